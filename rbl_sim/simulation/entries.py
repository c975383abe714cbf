"""Recorded people appear from nowhere. Tell the collisions that no robot could have avoided."""

import math

import numpy as np

from rbl_sim.config.scenario import Scenario
from rbl_sim.config.sight import reaction_time
from rbl_sim.messages import VX, VY, Floats


class Entries:
    """A collision is *sudden* if it begins sooner after the person appeared than the robot takes
    to stand: its reaction time by its data sheets, and then braking from the speed that it had."""

    def __init__(self, scenario: Scenario) -> None:
        robots, people = scenario.robots, scenario.settings.people
        entries = [(one.stay[0], party) for party, one in enumerate(people, len(robots))]
        self._waiting = sorted((entry for entry in entries if entry[0] > 0), reverse=True)
        self._robots = robots
        self._seen: dict[int, tuple[float, Floats]] = {}  # when each appeared; the robots' speeds

    def watch(self, time: float, states: Floats) -> None:
        while self._waiting and self._waiting[-1][0] <= time + 1e-6:
            speeds = np.hypot(states[: len(self._robots), VX], states[: len(self._robots), VY])
            self._seen[self._waiting.pop()[1]] = time, speeds

    def is_sudden(self, robot: int, other: int, time: float) -> bool:
        if other not in self._seen:
            return False
        (appeared, speeds), one = self._seen[other], self._robots[robot]
        if not any(sensor.dropout < 1 for sensor in one.settings.sensors):
            return time == appeared  # no warning would have been early enough
        braking = speeds[robot] / (one.vehicle.max_acceleration or math.inf)
        return bool(time - appeared <= reaction_time(one) + braking)
