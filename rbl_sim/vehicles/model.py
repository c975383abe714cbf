"""What the MPC needs from a prediction model.

A model works in the heading frame of the instant at which the plan starts. Its state is the body
origin's x and y followed by four numbers of its own, and it has two inputs, each scaled to ±1.
"""

from collections.abc import Hashable, Sequence
from typing import Any, Protocol

import casadi

from rbl_sim.vehicles.limits import Limits, Stage

Symbol = Any  # a scalar casadi.SX
Symbols = Sequence[Symbol]
Bounded = tuple[Symbol, Symbol, Symbol]  # lower bound, expression, upper bound

MODEL_STATE_SIZE = 6
TURN_TIME = 0.25  # s; a yaw rate costs as much as the heading error that it mends in this time


class Model(Hashable, Protocol):
    """The first six methods build CasADi expressions; the last two work on numbers."""

    def advance(self, state: Symbols, inputs: Symbols, stage: Stage, limits: Limits) -> Symbols:
        """The state after one step."""

    def velocity(self, state: Symbols, limits: Limits) -> Symbols:
        """The body origin's velocity, m/s."""

    def effort(self, state: Symbols, inputs: Symbols, limits: Limits) -> Symbols:
        """The inputs as speeds, m/s, whose squares are the paper's uᵀQu."""

    def turning(
        self, state: Symbols, inputs: Symbols, limits: Limits, heading: Symbol, steering: Symbol
    ) -> tuple[Symbols, Symbols]:
        """Errors from the wanted heading, and the effort of turning, both in rad."""

    def bounds(
        self, state: Symbols, inputs: Symbols, braked: Symbols, limits: Limits
    ) -> list[Bounded]:
        """Limits besides the inputs' ±1. They admit ``braked``, the state had it braked so far."""

    def brake(self, state: Symbols, stage: Stage, limits: Limits) -> Symbols:
        """The inputs that stop it soonest."""

    def observe(self, forward: float, left: float, yaw_rate: float, steering: float) -> Symbols:
        """The model's own four numbers, from the measured motion."""

    def command(
        self, state: Sequence[float], inputs: Sequence[float], stage: Stage, limits: Limits
    ) -> tuple[float, float, float]:
        """The command that makes the drive deliver these inputs over one period."""


def clip(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))


def saturate(value: Symbol) -> Symbol:
    """Cut an expression to ±1."""
    return casadi.fmax(-1, casadi.fmin(1, value))


def within(value: Symbol, limit: Symbol, braked: Symbol) -> Bounded:
    """Keep |value| within the limit or, for a robot found beyond it, near what braking leaves."""
    bound = casadi.fmax(limit, 1.001 * casadi.fabs(braked) - 0.001 * limit)
    return -bound, value, bound
