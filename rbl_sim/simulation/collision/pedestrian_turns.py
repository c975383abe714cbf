"""People who turn within a physics step, and so leave the straight line that the monitor judges.

A world is refused if a robot could do so. A recorded track is not: it may jump at any rate.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from rbl_sim.config.schema.people import Pedestrian
from rbl_sim.messages import Floats, Y
from rbl_sim.scenario.validation.size_limits import MAX_PATH_DEVIATION
from rbl_sim.simulation.collision.clearance import HIGH, LOW, RADIUS
from rbl_sim.simulation.timing.clock import ROUNDING


class Corners:
    """``people`` are numbered after the ``robots``; ``rate`` is that of the physics."""

    def __init__(self, people: Sequence[Pedestrian], robots: int, rate: float) -> None:
        self._robots, self._rate = robots, rate
        # By step: each such person, the shares of the step at its ends and knots, and the places.
        self._ways: dict[int, list[tuple[int, Floats, np.ndarray]]] = {}
        for party, person in enumerate(people, robots):
            knots = person.knots
            steps, places = knots[:, 0] * rate, knots[:, 1:] @ (1, 1j)
            ends = np.ceil(steps - ROUNDING)
            first, last = (np.interp(end, steps, places) for end in (ends - 1, ends))
            strays = np.abs(last + (steps - ends) * (last - first) - places) > MAX_PATH_DEVIATION
            for end in np.unique(ends[strays & (ends > 0)]).tolist():
                within = steps[slice(*np.searchsorted(steps, (end - 1, end)))]
                marks = np.concatenate([[end - 1], within, [end]])
                way = party, marks - marks[0], np.interp(marks, steps, places)
                self._ways.setdefault(int(end), []).append(way)

    def clearances(
        self, time: float, before: Floats, states: Floats, sizes: Floats
    ) -> Iterator[tuple[int, int, float]]:
        """A robot, such a person at its level, and their clearance over the step to ``time``."""
        for party, shares, places in self._ways.get(round(time * self._rate), ()):
            own = sizes[: self._robots]
            level = (own[:, LOW] <= sizes[party, HIGH]) & (own[:, HIGH] >= sizes[party, LOW])
            robots = np.flatnonzero(level)
            start, end = (one[robots, : Y + 1] @ (1, 1j) for one in (before, states))
            offsets = places - start[:, None] - np.outer(end - start, shares)
            offsets, legs = offsets[:, :-1], np.diff(offsets)
            along = -(offsets * legs.conj()).real / (np.abs(legs) ** 2 + 1e-300)
            distances = np.abs(offsets + along.clip(0, 1) * legs).min(axis=1)
            gaps = distances - own[robots, RADIUS] - sizes[party, RADIUS]
            for robot, gap in zip(robots.tolist(), gaps.tolist(), strict=True):
                yield robot, party, gap
