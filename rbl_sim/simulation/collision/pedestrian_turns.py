"""Exact clearances for pedestrians who turn within a physics step.

The monitor assumes straight motion in each step. A world is refused if a robot could deviate from
that line. A recorded track is never refused, so its exact path is checked here.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from rbl_sim.compiled.records import Table
from rbl_sim.config.schema.people import Pedestrian
from rbl_sim.messages import Floats, Y
from rbl_sim.scenario.validation.size_limits import MAX_PATH_DEVIATION
from rbl_sim.simulation.collision.clearance import Extent
from rbl_sim.simulation.constants import STEP_TOLERANCE


class PedestrianTurns:
    """``people`` are numbered after the ``robots``; ``rate`` is that of the physics."""

    def __init__(self, people: Sequence[Pedestrian], robots: int, rate: float) -> None:
        self._robots, self._rate = robots, rate
        # By step: each pedestrian who turns, and the path's vertices as step fractions and x + iy.
        self._paths: dict[int, list[tuple[int, Floats, np.ndarray]]] = {}
        for party, person in enumerate(people, robots):
            knots = person.knots
            steps, positions = knots[:, 0] * rate, knots[:, 1:] @ (1, 1j)
            ends = np.ceil(steps - STEP_TOLERANCE)
            first, last = (np.interp(end, steps, positions) for end in (ends - 1, ends))
            deviates = (
                np.abs(last + (steps - ends) * (last - first) - positions) > MAX_PATH_DEVIATION
            )
            for end in np.unique(ends[deviates & (ends > 0)]).tolist():
                within = steps[slice(*np.searchsorted(steps, (end - 1, end)))]
                vertices = np.concatenate([[end - 1], within, [end]])
                path = party, vertices - vertices[0], np.interp(vertices, steps, positions)
                self._paths.setdefault(int(end), []).append(path)

    def __bool__(self) -> bool:
        """Whether any pedestrian turns within a step."""
        return bool(self._paths)

    def clearances(
        self, time: float, previous: Floats, states: Floats, extents: Table[Extent]
    ) -> Iterator[tuple[int, int, float]]:
        """Yield a robot, a turning pedestrian and their clearance in the step up to ``time``."""
        for party, fractions, positions in self._paths.get(round(time * self._rate), ()):
            own = extents[: self._robots]
            same_height = (own["low"] <= extents["high"][party]) & (
                own["high"] >= extents["low"][party]
            )
            robots = np.flatnonzero(same_height)
            start, end = (one[robots, : Y + 1] @ (1, 1j) for one in (previous, states))
            offsets = positions - start[:, None] - np.outer(end - start, fractions)
            offsets, segments = offsets[:, :-1], np.diff(offsets)
            along = -(offsets * segments.conj()).real / (np.abs(segments) ** 2 + 1e-300)
            distances = np.abs(offsets + along.clip(0, 1) * segments).min(axis=1)
            gaps = distances - own["safety_radius"][robots] - extents["safety_radius"][party]
            for robot, gap in zip(robots.tolist(), gaps.tolist(), strict=True):
                yield robot, party, gap
