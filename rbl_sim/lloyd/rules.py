"""The paper's two rules against deadlock, and the reset. Points are in the cell frame.

While a robot is blocked, the first rule shrinks β and the second moves the target p̄ towards the
goal e turned clockwise about the robot. Otherwise both return. All four motions are first-order
lags of 1 s, solved exactly over a step, so they run alike at any control rate.
"""

import math

from rbl_sim.compiled import inlined

TURN = math.pi / 2 - 0.05  # rad, the paper's π/2 − ε
TURNED = 0.1  # p̄ has reached the turned goal once within this share of the goal's distance
_COS, _SIN = math.cos(TURN), math.sin(TURN)


@inlined
def is_stuck(centroid_x: float, centroid_y: float, stuck_distance: float) -> bool:
    """‖c_A − p‖ < d1: the first half of being blocked."""
    return centroid_x**2 + centroid_y**2 < stuck_distance**2


@inlined
def is_deflected(
    centroid_x: float, centroid_y: float, free_x: float, free_y: float, deflection: float
) -> bool:
    """‖c_A − c_S‖ > d2, with c_S the centroid of the free disc: the second half."""
    return (centroid_x - free_x) ** 2 + (centroid_y - free_y) ** 2 > deflection**2


@inlined
def turned_goal(goal_x: float, goal_y: float) -> tuple[float, float]:
    """R(π/2 − ε) e."""
    return _COS * goal_x + _SIN * goal_y, _COS * goal_y - _SIN * goal_x


@inlined
def next_beta(beta: float, blocked: bool, wanted: float, least: float, dt: float) -> float:
    """dβ/dt = −β while blocked, down to ``least``; else −(β − β^D)."""
    rest = 0.0 if blocked else wanted
    return max(rest + (beta - rest) * math.exp(-dt), min(least, wanted))


@inlined
def next_target(
    target_x: float, target_y: float, blocked: bool, goal_x: float, goal_y: float, dt: float
) -> tuple[float, float]:
    """dp̄/dt = −(p̄ − R e) while blocked; else −(p̄ − e)."""
    rest_x, rest_y = turned_goal(goal_x, goal_y) if blocked else (goal_x, goal_y)
    decay = math.exp(-dt)
    return rest_x + (target_x - rest_x) * decay, rest_y + (target_y - rest_y) * decay


@inlined
def is_turned(target_x: float, target_y: float, goal_x: float, goal_y: float) -> bool:
    """p̄ = R e, which a lag only ever nears: the first half of the reset's condition."""
    x, y = turned_goal(goal_x, goal_y)
    return (target_x - x) ** 2 + (target_y - y) ** 2 < TURNED**2 * (goal_x**2 + goal_y**2)


@inlined
def is_shortcut(straight_x: float, straight_y: float, centroid_x: float, centroid_y: float) -> bool:
    """‖p − c̄_A‖ > ‖p − c_A‖, with c̄_A the centroid for the goal itself: the second half."""
    return straight_x**2 + straight_y**2 > centroid_x**2 + centroid_y**2
