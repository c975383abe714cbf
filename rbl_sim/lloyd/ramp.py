"""The rules as the paper's authors implemented them: ramps in place of first-order lags.

The target p̄ is always the goal turned clockwise about the robot, by an angle that is the state.
"""

import math

from rbl_sim.compiled import inlined
from rbl_sim.lloyd.rules import TURN, next_beta

_TURN_RATE = 1.0  # rad/s
_SHRINK_RATE = 1.0  # m/s


@inlined
def ramp_beta(beta: float, blocked: bool, wanted: float, least: float, dt: float) -> float:
    """β falls steadily while blocked, down to ``least``; it returns as in the paper."""
    if blocked:
        return max(beta - _SHRINK_RATE * dt, min(least, wanted))
    return next_beta(beta, blocked, wanted, least, dt)


@inlined
def ramp_angle(angle: float, blocked: bool, dt: float) -> float:
    """The angle rises to π/2 − ε while blocked, and else falls to 0."""
    return min(angle + _TURN_RATE * dt, TURN) if blocked else max(angle - _TURN_RATE * dt, 0.0)


@inlined
def ramp_target(goal_x: float, goal_y: float, angle: float) -> tuple[float, float]:
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * goal_x + sin * goal_y, cos * goal_y - sin * goal_x
