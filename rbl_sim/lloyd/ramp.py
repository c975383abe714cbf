"""The deadlock rules as the paper's authors implemented them: ramps in place of first-order lags.

The target p̄ is always the goal rotated clockwise about the robot. The angle is the state.
"""

import math

from rbl_sim.compiled import inlined
from rbl_sim.lloyd.constants import MAX_DETOUR_ANGLE, RAMP_ANGLE_RATE, RAMP_BETA_RATE
from rbl_sim.lloyd.rules import next_beta


@inlined
def ramp_beta(beta: float, blocked: bool, nominal: float, minimum: float, dt: float) -> float:
    """β falls steadily while blocked, down to ``minimum``; it returns as in the paper."""
    if blocked:
        return max(beta - RAMP_BETA_RATE * dt, min(minimum, nominal))
    return next_beta(beta, blocked, nominal, minimum, dt)


@inlined
def ramp_angle(angle: float, blocked: bool, dt: float) -> float:
    """The angle rises to π/2 − ε while blocked, and otherwise falls to 0."""
    if blocked:
        return min(angle + RAMP_ANGLE_RATE * dt, MAX_DETOUR_ANGLE)
    return max(angle - RAMP_ANGLE_RATE * dt, 0.0)


@inlined
def ramp_target(goal_x: float, goal_y: float, angle: float) -> tuple[float, float]:
    """Return the goal, rotated clockwise about the robot by ``angle``."""
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * goal_x + sin * goal_y, cos * goal_y - sin * goal_x
