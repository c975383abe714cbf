"""Contact within a step, for fast bodies that are larger than their circles.

An engine tells of contact only where a step ends, and by then such bodies may be past each other.
"""

import math

import numpy as np

from rbl_sim.geometry.shapes import Body
from rbl_sim.messages import YAW, Floats, X, Y
from rbl_sim.physics.footprints import overlap
from rbl_sim.scenario.scenario import Scenario

_SPACING = 0.02  # m between the places that are tried, unless the body is smaller


class Passing:
    """``before`` and ``states`` are the movers' live states at the two ends of the step."""

    def __init__(self, scenario: Scenario, before: Floats, states: Floats) -> None:
        self._before, self._states, self._walls = before, states, scenario.walls
        self._obstacles, people = scenario.settings.obstacles, scenario.settings.people
        self._bodies = [one.body for one in (*scenario.robots, *people)]  # type: ignore[attr-defined]
        self._juts = [robot.radius < robot.body.radius for robot in scenario.robots]

    def touched(self, robot: int, other: int) -> bool:
        """Whether their footprints met on the way. ``other`` counts as in ``Scenario.names``."""
        if not (self._juts[robot] or (other < len(self._juts) and self._juts[other])):
            return False  # their circles tell
        start, end, movers = self._before[robot], self._states[robot], len(self._bodies)
        if other < movers:
            return self._met(robot, self._bodies[other], self._before[other], self._states[other])
        if other - movers < len(self._obstacles) or self._walls is None:
            still = [self._obstacles[other - movers]]
        else:
            reach = self._bodies[robot].radius + math.dist(start[: Y + 1], end[: Y + 1])
            boxes = np.flatnonzero(self._walls.gaps(end[X], end[Y]) < reach)
            still = [self._walls.box(box) for box in boxes.tolist()]
        return any(self._met(robot, one.body, one.state, one.state) for one in still)

    def _met(self, robot: int, other: Body, start: Floats, end: Floats) -> bool:
        body = self._bodies[robot]
        firsts = np.array([self._before[robot], start])
        changes = np.array([self._states[robot], end]) - firsts
        changes[:, YAW] = (changes[:, YAW] + math.pi) % math.tau - math.pi
        offset, way = (complex(*(pair[0] - pair[1])[: Y + 1]) for pair in (firsts, changes))
        if (count := math.ceil(abs(way) / min(_SPACING, body.radius))) < 2:
            return False
        middle, half = -(offset / way).real, (body.radius + other.radius) / abs(way)
        near = range(
            max(int((middle - half) * count), 1), min(int((middle + half) * count) + 1, count)
        )
        places = (firsts + changes * step / count for step in near)
        return any(overlap((body, own), (other, theirs)) for own, theirs in places)
