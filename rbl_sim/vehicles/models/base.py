"""What the MPC needs from a prediction model.

A model works in the heading frame of the instant at which the plan starts. Its state is the body
origin's x and y followed by four variables of its own. It has two inputs, each scaled to ±1.
"""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, Protocol

import casadi

from rbl_sim.vehicles.limits import Limits, Stage

Symbol = Any  # a scalar casadi.SX
Symbols = Sequence[Symbol]
Bounded = tuple[Symbol, Symbol, Symbol]  # lower bound, expression, upper bound

_SATURATION_POWER = 4  # chosen by hand; blends from ``lead`` to ``full_lead`` near the limit
_RELAXATION = 0.001  # chosen by hand; keeps the braking plan strictly feasible
TURN_TIME = 0.25  # s, chosen by hand; a yaw rate costs as much as the turn in this time


class Measured(NamedTuple):
    """The robot's motion when the plan starts."""

    forward: Symbol  # m/s
    left: Symbol  # m/s
    yaw_rate: Symbol  # rad/s
    steering: Symbol  # rad
    forward_acceleration: Symbol  # m/s², of a robot that tilts; else 0
    left_acceleration: Symbol


class Model(Hashable, Protocol):
    """Each method builds CasADi expressions."""

    def advance(self, state: Symbols, inputs: Symbols, stage: Stage, limits: Limits) -> Symbols:
        """The state after one step."""

    def velocity(self, state: Symbols, limits: Limits) -> Symbols:
        """The body origin's velocity, m/s."""

    def effort(self, state: Symbols, inputs: Symbols, limits: Limits) -> Symbols:
        """The inputs as speeds, m/s, whose squares are the paper's uᵀQu."""

    def turning(
        self, state: Symbols, inputs: Symbols, limits: Limits, heading: Symbol, steering: Symbol
    ) -> tuple[Symbols, Symbols]:
        """Errors from the reference heading, and the effort of turning, both in rad."""

    def bounds(
        self, state: Symbols, inputs: Symbols, braked: Symbols, limits: Limits
    ) -> list[Bounded]:
        """Limits besides the inputs' ±1. They must allow ``braked``, the braking plan's state."""

    def brake(self, state: Symbols, stage: Stage, limits: Limits) -> Symbols:
        """The inputs that stop the robot soonest."""

    def observe(self, measured: Measured) -> Symbols:
        """The model's own four state variables, from the measured motion."""

    def command(self, state: Symbols, inputs: Symbols, stage: Stage, limits: Limits) -> Symbols:
        """The command that makes the drive deliver these inputs over one period."""


def saturate(value: Symbol, limit: Symbol = 1) -> Symbol:
    return casadi.fmax(-limit, casadi.fmin(limit, value))


def lead(effort: Symbol, limits: Limits) -> Symbol:
    """The lead, in s, for an acceleration that is this fraction of its limit."""
    return limits.lead + (limits.full_lead - limits.lead) * saturate(effort) ** _SATURATION_POWER


def within(value: Symbol, limit: Symbol, braked: Symbol) -> Bounded:
    """Keep |value| within the limit or, for a robot beyond it, near its value under braking."""
    bound = casadi.fmax(limit, (1 + _RELAXATION) * casadi.fabs(braked) - _RELAXATION * limit)
    return -bound, value, bound
