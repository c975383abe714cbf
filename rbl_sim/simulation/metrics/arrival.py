"""The arrival metrics: which robots have reached their goals, when, and at what mean speed."""

import math
from typing import Annotated

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Record, Shape, Table
from rbl_sim.messages import VX, VY, Bools, Floats, X, Y
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.simulation.constants import STANDSTILL_SPEED
from rbl_sim.simulation.timing.clock import steps_in


class _Journey(Record):
    goal: Annotated[Floats, Shape(2)]  # m
    last_position: Annotated[Floats, Shape(2)]  # m
    path_length: float  # m, until the robot first reached its goal region
    arrival_time: float  # s, of that event; inf before it


class Arrival:
    """``states`` is a live view of the robots' ground truth."""

    def __init__(self, scenario: Scenario, states: Floats) -> None:
        self._states, self._rate = states, scenario.physics_rate
        self._journeys = journeys = _Journey.zeros(len(scenario.robots))
        journeys["goal"] = [robot.goal for robot in scenario.robots]
        journeys["last_position"], journeys["arrival_time"] = states[:, : Y + 1], np.inf
        self._tolerance = scenario.settings.goal_tolerance
        self._settle_steps = steps_in(scenario.settings.settle_time, self._rate)
        self._max_speed = STANDSTILL_SPEED if self._settle_steps else math.inf
        self._since: int | None = None
        self.at_goal = np.zeros(len(journeys), bool)
        self.travel_time: float | None = None

    def check(self, step: int) -> bool:
        """Return whether all robots have been at their goals, at rest for ``settle_time``."""
        if self.travel_time is not None:
            return True
        time = step / self._rate
        if not _update(
            self._states, self._journeys, self._tolerance, self._max_speed, time, self.at_goal
        ):
            self._since = None
            return False
        if self._since is None:
            self._since = step
        if step - self._since >= self._settle_steps:
            self.travel_time = self._since / self._rate
        return self.travel_time is not None

    def mean_speed(self, end: float) -> float:
        """Return the paper's metric: the mean of path length over time, until first arrival."""
        times = np.minimum(self._journeys["arrival_time"], end)
        moved = times > 0
        lengths = self._journeys["path_length"]
        return float(np.mean(lengths[moved] / times[moved])) if moved.any() else 0.0


@compiled
def _update(
    states: Floats,
    journeys: Table[_Journey],
    tolerance: float,
    max_speed: float,
    time: float,
    at_goal: Bools,
) -> bool:
    """Return whether all robots are in their goal regions, and no faster than ``max_speed``."""
    everyone = True
    for i in range(len(journeys)):
        journey, x, y = journeys[i], states[i, X], states[i, Y]
        goal, last = journey.goal, journey.last_position
        at_goal[i] = (x - goal[X]) ** 2 + (y - goal[Y]) ** 2 <= tolerance**2
        if journey.arrival_time == np.inf:
            journey.path_length += math.sqrt((x - last[X]) ** 2 + (y - last[Y]) ** 2)
            last[X], last[Y] = x, y
            journey.arrival_time = time if at_goal[i] else np.inf
        is_slow = states[i, VX] ** 2 + states[i, VY] ** 2 <= max_speed**2
        everyone = everyone and at_goal[i] and is_slow
    return everyone
