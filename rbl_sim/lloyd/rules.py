"""The paper's two deadlock rules, and the reset. Points are in the cell frame.

While a robot is blocked, the first rule shrinks β and the second moves the target p̄ towards the
goal e rotated clockwise about the robot. Otherwise both return. All four motions are first-order
lags of 1 s, solved exactly over a step, so they behave the same at any control rate.
"""

import math

from rbl_sim.compiled import inlined
from rbl_sim.lloyd.centroid import disc_centroid
from rbl_sim.lloyd.constants import DETOUR_TOLERANCE, MAX_DETOUR_ANGLE

Point = tuple[float, float]  # m

_COS, _SIN = math.cos(MAX_DETOUR_ANGLE), math.sin(MAX_DETOUR_ANGLE)


def free_centroid_distance(cell_radius: float, beta: float) -> float:
    """Return the paper's d(p, c_S): the free disc's centroid distance for a goal at r_s."""
    return disc_centroid(cell_radius, cell_radius, 0.0, beta)[0]


@inlined
def is_blocked(
    centroid: Point,
    target: Point,
    beta: float,
    cell_radius: float,
    stuck_distance: float,
    deflection: float,
    free_distance: float,
) -> bool:
    """Test ‖c_A − p‖ < d1 and ‖c_A − c_S‖ > d2, where c_S is the centroid of the free disc.

    ``free_distance`` is ``free_centroid_distance`` for any β at least as large, or 0. A farther
    target and a smaller β only move c_S farther out, so the second test seldom needs c_S itself.
    """
    (centroid_x, centroid_y), (target_x, target_y) = centroid, target
    distance = math.sqrt(centroid_x**2 + centroid_y**2)
    if distance >= stuck_distance:
        return False
    if target_x**2 + target_y**2 >= cell_radius**2 and free_distance - distance > deflection:
        return True
    free_x, free_y = disc_centroid(cell_radius, target_x, target_y, beta)
    return (centroid_x - free_x) ** 2 + (centroid_y - free_y) ** 2 > deflection**2


@inlined
def rotated_goal(goal_x: float, goal_y: float) -> tuple[float, float]:
    """Return R(π/2 − ε) e."""
    return _COS * goal_x + _SIN * goal_y, _COS * goal_y - _SIN * goal_x


@inlined
def next_beta(beta: float, blocked: bool, nominal: float, minimum: float, dt: float) -> float:
    """Integrate dβ/dt = −β while blocked, down to ``minimum``, and otherwise −(β − β^D)."""
    final = 0.0 if blocked else nominal
    return max(final + (beta - final) * math.exp(-dt), min(minimum, nominal))


@inlined
def next_target(
    target_x: float, target_y: float, blocked: bool, goal_x: float, goal_y: float, dt: float
) -> tuple[float, float]:
    """Integrate dp̄/dt = −(p̄ − R e) while blocked, and otherwise −(p̄ − e)."""
    final_x, final_y = rotated_goal(goal_x, goal_y) if blocked else (goal_x, goal_y)
    decay = math.exp(-dt)
    return final_x + (target_x - final_x) * decay, final_y + (target_y - final_y) * decay


@inlined
def is_fully_rotated(target_x: float, target_y: float, goal_x: float, goal_y: float) -> bool:
    """Test the reset's first condition, p̄ = R e, with a tolerance: a lag only approaches it."""
    x, y = rotated_goal(goal_x, goal_y)
    error = (target_x - x) ** 2 + (target_y - y) ** 2
    return error < DETOUR_TOLERANCE**2 * (goal_x**2 + goal_y**2)


@inlined
def is_shortcut(direct: Point, centroid: Point) -> bool:
    """Test the reset's second condition, ‖p − c̄_A‖ > ‖p − c_A‖. ``direct`` is c̄_A, for the goal."""
    return direct[0] ** 2 + direct[1] ** 2 > centroid[0] ** 2 + centroid[1] ** 2
