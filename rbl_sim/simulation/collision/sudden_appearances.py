"""Classify the collisions with recorded pedestrians who appeared too near for a robot to stop."""

import math

from rbl_sim.messages import VX, VY, Floats, X, Y
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.scenario.validation.visibility import reaction_time


class SuddenAppearances:
    """A collision is *sudden* if it begins within the robot's stopping time and distance.

    Both count from the pedestrian's appearance. They cover the reaction time from the robot's data
    sheets, and then braking from the speed that the robot had. A collision beyond the stopping
    distance is not sudden. A sudden collision still makes a run unsafe.
    """

    def __init__(self, scenario: Scenario) -> None:
        robots, people = scenario.robots, scenario.settings.people
        appearances = [(one.presence[0], party) for party, one in enumerate(people, len(robots))]
        self._pending = sorted(
            (appearance for appearance in appearances if appearance[0] > 0), reverse=True
        )
        self._robots = robots
        self._appeared: dict[int, tuple[float, Floats]] = {}  # the time, and the robots' states

    def __bool__(self) -> bool:
        """Whether any pedestrian has yet to appear."""
        return bool(self._pending)

    def update(self, time: float, states: Floats) -> None:
        while self._pending and self._pending[-1][0] <= time + 1e-6:
            self._appeared[self._pending.pop()[1]] = time, states[: len(self._robots)].copy()

    def is_sudden(self, robot: int, other: int, time: float, position: tuple[float, float]) -> bool:
        if other not in self._appeared:
            return False
        (appeared, states), one = self._appeared[other], self._robots[robot]
        if not any(sensor.dropout < 1 for sensor in one.settings.sensors):
            return time == appeared  # no warning would have been early enough
        then, reaction = states[robot].tolist(), reaction_time(one)
        if time - appeared <= reaction:
            return True
        speed = math.hypot(then[VX], then[VY])
        braking = speed / (one.vehicle.max_acceleration or math.inf)
        is_within_distance = math.dist(position, (then[X], then[Y])) <= speed * (
            reaction + braking / 2
        )
        return is_within_distance and time - appeared <= reaction + braking
