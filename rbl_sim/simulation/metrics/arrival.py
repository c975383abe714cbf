"""The arrival metrics: which robots have reached their goals, when, and at what mean speed.

The robots choose their current goals from their own estimates. This module judges them by the
ground truth, and passes nothing back.
"""

import math
from typing import Annotated

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Record, Shape, Table
from rbl_sim.messages import VX, VY, YAW, Bools, Floats, Ints, X, Y
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.simulation.constants import STANDSTILL_SPEED
from rbl_sim.simulation.timing.clock import steps_in

_LONG_WAY = 1e9  # steps; it keeps a bound finite


class Journey(Record):
    goal: Annotated[Floats, Shape(2)]  # m, the current one
    goal_yaw: float  # rad; NaN for any heading
    has_goal: bool  # an external robot may have none
    is_last: bool  # no goal follows the current one
    is_reached: bool  # the robot has been in the current goal region
    goals_reached: int
    goals_missed: int  # waypoints that the robot left behind without entering their regions
    missed_in_mission: bool  # it has missed one since its mission was last replaced
    last_position: Annotated[Floats, Shape(2)]  # m
    path_length: float  # m, in the whole run
    length_to_goal: float  # m, until the robot first reached its last goal
    arrival_time: float  # s, of that event; inf before it


class Arrival:
    """``states`` is a live view of the robots' ground truth."""

    def __init__(self, scenario: Scenario, states: Floats) -> None:
        self._states, self._rate, robots = states, float(scenario.physics_rate), scenario.robots
        self.journeys = journeys = Journey.zeros(len(robots))
        journeys["last_position"] = states[:, : Y + 1]
        settings = scenario.settings
        self._settle_steps = steps_in(settings.settle_time, self._rate)
        max_speed = STANDSTILL_SPEED if self._settle_steps else math.inf
        self._limits = float(settings.goal_tolerance), float(settings.goal_yaw_tolerance), max_speed
        self._count = np.zeros(1, np.int64)  # work space
        self._since: float | None = None
        self.at_goal = np.zeros(len(journeys), bool)  # also true for a robot with no goal
        self.travel_time: float | None = None
        self._goal_log: list[tuple[float, int, float, float]] = []
        for index, robot in enumerate(robots):
            yaw, is_last = robot.settings.goal_yaw, not robot.settings.waypoints
            self._begin(index, 0.0, robot.goals[0], yaw, is_last)
        journeys["has_goal"] = [robot.has_goal for robot in robots]

    def check(self, step: float) -> bool:
        """Return whether all robots have been at their goals, at rest for ``settle_time``."""
        return self.check_block(step, self._states[None], self._count)

    def check_block(self, first: float, states: Floats, counts: Ints) -> bool:
        """Call ``check`` for the steps from ``first`` on. The run must not end before the last.

        ``states`` are (steps, movers, STATE_SIZE). ``counts`` gets the number of robots at their
        last goals, for each step.
        """
        has_arrived = self.travel_time is not None  # the run goes on only to see a collision
        at_goal, limits = self.at_goal.copy() if has_arrived else self.at_goal, self._limits
        streak = _update_steps(
            states, self.journeys, *limits, float(first), self._rate, at_goal, counts
        )
        if has_arrived:
            return True
        last = first + (len(states) - 1)
        if streak < len(states) or self._since is None:
            self._since = last - (streak - 1) if streak else None
        if self._since is not None and last - self._since >= self._settle_steps:
            self.travel_time = self._since / self._rate
        return self.travel_time is not None

    def earliest_end(self, step: int, top_speeds: Floats) -> int:
        """Return a step before which ``check`` cannot succeed, given bounds (m/s) on the speeds."""
        if self.travel_time is not None:
            return step + 1
        if self._since is not None:
            return max(int(self._since) + self._settle_steps, step + 1)
        time = _time_to_go(self._states, self.journeys, self._limits[0], top_speeds)
        return step + max(int(min(time * self._rate, _LONG_WAY)), 1) + self._settle_steps

    def pass_waypoint(
        self, robot: int, time: float, goal: tuple[float, float], yaw: float | None, is_last: bool
    ) -> None:
        """The robot believes that it has reached its waypoint, and heads for ``goal``."""
        journey = self.journeys[robot]
        if not journey.is_reached:
            if math.dist(journey.goal, self._states[robot, : Y + 1]) <= self._limits[0]:
                journey.goals_reached += 1
            else:
                journey.goals_missed += 1
                journey.missed_in_mission = True
        self._begin(robot, time, goal, yaw, is_last)

    def replace_mission(
        self, robot: int, time: float, goal: tuple[float, float], yaw: float | None
    ) -> None:
        """The robot has one new goal, so the fleet has not arrived."""
        self.journeys[robot].missed_in_mission = False
        self._begin(robot, time, goal, yaw, True)
        self._since = self.travel_time = None

    def goal_changes(self) -> Floats:
        """Return ``Run.goal_changes``."""
        log = np.array(self._goal_log, float)
        robots = log[:, 1].astype(np.int64)
        return log[np.bincount(robots)[robots] > 1]

    def mean_speed(self, end: float) -> float:
        """Return the paper's metric: the mean of path length over time, until first arrival."""
        times = np.minimum(self.journeys["arrival_time"], end)
        moved = times > 0
        lengths = self.journeys["length_to_goal"]
        return float(np.mean(lengths[moved] / times[moved])) if moved.any() else 0.0

    def _begin(
        self, robot: int, time: float, goal: tuple[float, float], yaw: float | None, is_last: bool
    ) -> None:
        journey = self.journeys[robot]
        journey.goal[:] = goal
        journey.goal_yaw = yaw if is_last and yaw is not None else math.nan
        journey.has_goal, journey.is_last, journey.is_reached = True, is_last, False
        journey.arrival_time, self.at_goal[robot] = math.inf, False
        self._goal_log.append((time, robot, *goal))


@compiled
def _time_to_go(
    states: Floats, journeys: Table[Journey], tolerance: float, top_speeds: Floats
) -> float:
    """Return the minimum time (s) in which every robot could be in its goal region."""
    longest = 0.0
    for i in range(len(journeys)):
        goal = journeys[i].goal
        distance = math.hypot(states[i, X] - goal[X], states[i, Y] - goal[Y])
        if journeys[i].has_goal:
            longest = max(longest, (distance - tolerance) / top_speeds[i])
    return longest


@compiled
def _update_steps(
    steps: Floats,
    journeys: Table[Journey],
    tolerance: float,
    yaw_tolerance: float,
    max_speed: float,
    first: float,
    rate: float,
    at_goal: Bools,
    counts: Ints,
) -> int:
    """Return in how many steps in a row, up to the last, ``_update`` has succeeded."""
    streak, limits = 0, (tolerance, yaw_tolerance, max_speed)
    for step in range(len(steps)):
        time = (first + step) / rate
        streak = streak + 1 if _update(steps[step], journeys, limits, time, at_goal) else 0
        counts[step] = 0
        for i in range(len(journeys)):
            counts[step] += at_goal[i] and journeys[i].has_goal
    return streak


@subroutine
def _update(
    states: Floats,
    journeys: Table[Journey],
    limits: tuple[float, float, float],
    time: float,
    at_goal: Bools,
) -> bool:
    """Return whether some robot has a goal, and all those are at their last goals, slowly."""
    (tolerance, yaw_tolerance, max_speed), everyone, anyone = limits, True, False
    for i in range(len(journeys)):
        journey, x, y = journeys[i], states[i, X], states[i, Y]
        goal, last = journey.goal, journey.last_position
        journey.path_length += math.sqrt((x - last[X]) ** 2 + (y - last[Y]) ** 2)
        last[X], last[Y] = x, y
        if journey.arrival_time == np.inf:
            journey.length_to_goal = journey.path_length
        if not journey.has_goal:
            at_goal[i] = True
            continue

        is_inside = (x - goal[X]) ** 2 + (y - goal[Y]) ** 2 <= tolerance**2
        if is_inside and not math.isnan(journey.goal_yaw):
            error = (states[i, YAW] - journey.goal_yaw + math.pi) % math.tau - math.pi
            is_inside = abs(error) <= yaw_tolerance
        if is_inside and not journey.is_reached:
            journey.is_reached = True
            journey.goals_reached += 1
        at_goal[i] = is_inside and journey.is_last and not journey.missed_in_mission
        if at_goal[i]:
            journey.arrival_time = min(journey.arrival_time, time)
        is_slow = states[i, VX] ** 2 + states[i, VY] ** 2 <= max_speed**2
        everyone, anyone = everyone and at_goal[i] and is_slow, True
    return everyone and anyone
