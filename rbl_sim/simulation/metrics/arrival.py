"""Who has reached its goal, when, and how fast."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import VX, VY, Bools, Floats, X, Y
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.simulation.timing.clock import steps_in

STANDSTILL_SPEED = 0.05  # m/s


class Arrival:
    """``states`` is the live truth."""

    def __init__(self, scenario: Scenario, states: Floats) -> None:
        self._states, self._rate = states, scenario.physics_rate
        self._goals = np.array([robot.goal for robot in scenario.robots])
        self._tolerance = scenario.settings.goal_tolerance
        self._settle_steps = steps_in(scenario.settings.settle_time, self._rate)
        self._rest = STANDSTILL_SPEED if self._settle_steps else math.inf
        self._last = states[:, : Y + 1].copy()
        self._paths = np.zeros(len(self._goals))  # m, each until it first reached its goal
        self._reached = np.full(len(self._goals), np.inf)  # s
        self._since: int | None = None
        self.inside = np.zeros(len(self._goals), bool)
        self.travel_time: float | None = None

    def check(self, step: int) -> bool:
        """Whether all have been in their goal regions together, at rest for ``settle_time``."""
        if self.travel_time is not None:
            return True
        if not _update(
            self._states,
            self._goals,
            self._tolerance,
            self._rest,
            step / self._rate,
            self._last,
            self._paths,
            self._reached,
            self.inside,
        ):
            self._since = None
            return False
        if self._since is None:
            self._since = step
        if step - self._since >= self._settle_steps:
            self.travel_time = self._since / self._rate
        return self.travel_time is not None

    def mean_speed(self, end: float) -> float:
        """The paper's: each robot's path over its time until it first reached its goal."""
        times = np.minimum(self._reached, end)
        moved = times > 0
        return float(np.mean(self._paths[moved] / times[moved])) if moved.any() else 0.0


@compiled
def _update(
    states: Floats,
    goals: Floats,
    tolerance: float,
    rest: float,
    time: float,
    last: Floats,
    paths: Floats,
    reached: Floats,
    inside: Bools,
) -> bool:
    everyone = True
    for i in range(len(goals)):
        x, y = states[i, X], states[i, Y]
        inside[i] = (x - goals[i, X]) ** 2 + (y - goals[i, Y]) ** 2 <= tolerance**2
        if reached[i] == np.inf:
            paths[i] += math.sqrt((x - last[i, X]) ** 2 + (y - last[i, Y]) ** 2)
            last[i, X], last[i, Y] = x, y
            reached[i] = time if inside[i] else np.inf
        everyone = everyone and inside[i] and states[i, VX] ** 2 + states[i, VY] ** 2 <= rest**2
    return everyone
