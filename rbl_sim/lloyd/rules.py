"""The paper's two rules against deadlock, and the reset. Points are in the cell frame.

While a robot is blocked, the first rule shrinks β and the second moves the target p̄ towards the
goal e turned clockwise about the robot. Otherwise both return. All four motions are first-order
lags of 1 s, solved exactly over a step, so they run alike at any control rate.
"""

import math

from rbl_sim.compiled import inlined
from rbl_sim.lloyd.centroid import disc_centroid

TURN = math.pi / 2 - 0.05  # rad, the paper's π/2 − ε
TURNED = 0.1  # p̄ has reached the turned goal once within this share of the goal's distance
_COS, _SIN = math.cos(TURN), math.sin(TURN)


def free_pull(cell_radius: float, beta: float) -> float:
    """The paper's d(p, c_S): how far the free disc's centroid lies for a goal at distance r_s."""
    return disc_centroid(cell_radius, cell_radius, 0.0, beta)[0]


@inlined
def is_blocked(
    centroid_x: float,
    centroid_y: float,
    target_x: float,
    target_y: float,
    beta: float,
    cell_radius: float,
    stuck_distance: float,
    deflection: float,
    least_pull: float,
) -> bool:
    """‖c_A − p‖ < d1 and ‖c_A − c_S‖ > d2, with c_S the centroid of the free disc.

    ``least_pull`` is ``free_pull`` for any β at least as large, or 0. A further target and a
    smaller β only pull harder, which mostly settles the second test without c_S.
    """
    distance = math.sqrt(centroid_x**2 + centroid_y**2)
    if distance >= stuck_distance:
        return False
    if target_x**2 + target_y**2 >= cell_radius**2 and least_pull - distance > deflection:
        return True
    free_x, free_y = disc_centroid(cell_radius, target_x, target_y, beta)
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
