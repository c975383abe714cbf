"""The policies of a team, each deciding on its robot's own belief."""

from collections.abc import Sequence

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.config.interfaces import Profile
from rbl_sim.control.policy.encoding import (
    AIM_X,
    AIM_Y,
    BETA,
    MIND_SIZE,
    TOP_SPEED,
    TRACE,
    TURN,
    observe,
    take_aim,
)
from rbl_sim.control.policy.settings import PolicySettings
from rbl_sim.control.policy.spaces import (
    ACTION_SIZES,
    OBSERVATION_SIZE,
    Policy,
    as_actions,
    steps_per_decision,
    top_speed,
)
from rbl_sim.control.settings import LbSettings
from rbl_sim.errors import SimulationError
from rbl_sim.messages import VX, VY, Belief, Floats, Ints, X, Y


class Pilots:
    """A robot decides on every few of its control steps, and holds the action in between."""

    def __init__(self, team: Sequence[Profile]) -> None:
        self._minds = np.zeros((len(team), MIND_SIZE))
        self._policies: list[Policy] = []
        self._policy_of = np.zeros(len(team), np.int64)
        for place, robot in enumerate(team):
            settings = robot.controller
            if not isinstance(settings, PolicySettings):
                raise TypeError(f"needs settings with a policy, not those of '{settings.kind}'")
            if (policy := settings.policy()) not in self._policies:
                self._policies.append(policy)
            self._policy_of[place] = self._policies.index(policy)
            self._action_size = ACTION_SIZES[settings.trained_as]
            gain, beta = (
                (settings.gain, settings.beta) if isinstance(settings, LbSettings) else (0, 0)
            )
            speed = top_speed(robot.vehicle.max_speed, gain, settings.cell_radius)
            sizes = robot.radius + settings.margin, robot.padding, robot.tolerance
            fixed = (*robot.goal, *sizes, settings.cell_radius, speed, beta)
            self._minds[place, : len(fixed)] = fixed
        self._periods = np.array([1 / one.controller.rate for one in team])  # s
        self._holds = np.array([steps_per_decision(one.controller.rate) for one in team])
        self._steps = np.zeros(len(team), np.int64)
        self._times = np.zeros(len(team))  # s, of the last step
        self.top_speeds = self._minds[:, TOP_SPEED].copy()  # (N,) m/s

    def aim(self, rows: Ints, belief: Belief) -> tuple[Floats, Floats]:
        """One control step: p̄ (B, 2) in the world frame, and β (B,)."""
        time = float(belief.time)
        due = np.flatnonzero(self._steps[rows] % self._holds[rows] == 0)
        self._steps[rows] += 1
        if len(due):
            seen = _observe(
                self._minds, rows, due, belief.states, *belief.tracks, *belief.obstacles
            )
            self._decide(rows[due], seen)
        return _aim(self._minds, self._times, self._periods, rows, time, belief.states)

    def _decide(self, rows: Ints, observations: Floats) -> None:
        numbers = self._policy_of[rows]
        for number in set(numbers.tolist()):
            own = numbers == number
            actions = self._policies[number](observations[own])
            try:
                held = as_actions(actions, int(own.sum()), self._action_size)
            except ValueError as error:
                raise SimulationError(f"a policy's {error}") from None
            self._minds[rows[own], TURN : TURN + self._action_size] = held


@compiled
def _observe(
    minds: Floats,
    rows: Ints,
    due: Ints,
    states: Floats,
    tracks: Floats,
    track_offsets: Ints,
    points: Floats,
    point_offsets: Ints,
) -> Floats:
    observations = np.empty((len(due), OBSERVATION_SIZE), np.float32)
    for place in range(len(due)):
        i = due[place]
        observe(
            minds[rows[i]],
            (states[i, X], states[i, Y], states[i, VX], states[i, VY]),
            tracks[track_offsets[i] : track_offsets[i + 1]],
            points[point_offsets[i] : point_offsets[i + 1]],
            observations[place],
        )
    return observations


@compiled
def _aim(
    minds: Floats, times: Floats, periods: Floats, rows: Ints, time: float, states: Floats
) -> tuple[Floats, Floats]:
    targets, betas = np.empty((len(rows), 2)), np.empty(len(rows))
    for i in range(len(rows)):
        mind, x, y = minds[rows[i]], states[i, X], states[i, Y]
        take_aim(mind, x, y, time - times[rows[i]] if mind[TRACE] else periods[rows[i]])
        times[rows[i]] = time
        targets[i, X], targets[i, Y], betas[i] = x + mind[AIM_X], y + mind[AIM_Y], mind[BETA]
    return targets, betas
