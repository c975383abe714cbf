"""Recorded people appear from nowhere. Tell the collisions that no robot could have avoided."""

import math

from rbl_sim.messages import VX, VY, Floats, X, Y
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.scenario.validation.visibility import reaction_time


class Entries:
    """A collision is *sudden* if it begins within the time and the way that the robot needs to
    stand after the person appeared: its reaction time by its data sheets, and then braking from
    the speed that it had. One that drives on beyond that way is not excused."""

    def __init__(self, scenario: Scenario) -> None:
        robots, people = scenario.robots, scenario.settings.people
        entries = [(one.presence[0], party) for party, one in enumerate(people, len(robots))]
        self._waiting = sorted((entry for entry in entries if entry[0] > 0), reverse=True)
        self._robots = robots
        self._seen: dict[int, tuple[float, Floats]] = {}  # when each appeared; the robots' states

    def watch(self, time: float, states: Floats) -> None:
        while self._waiting and self._waiting[-1][0] <= time + 1e-6:
            self._seen[self._waiting.pop()[1]] = time, states[: len(self._robots)].copy()

    def is_sudden(self, robot: int, other: int, time: float, place: tuple[float, float]) -> bool:
        if other not in self._seen:
            return False
        (appeared, states), one = self._seen[other], self._robots[robot]
        if not any(sensor.dropout < 1 for sensor in one.settings.sensors):
            return time == appeared  # no warning would have been early enough
        then, reaction = states[robot].tolist(), reaction_time(one)
        if time - appeared <= reaction:
            return True
        speed = math.hypot(then[VX], then[VY])
        braking = speed / (one.vehicle.max_acceleration or math.inf)
        is_within_way = math.dist(place, (then[X], then[Y])) <= speed * (reaction + braking / 2)
        return is_within_way and time - appeared <= reaction + braking
