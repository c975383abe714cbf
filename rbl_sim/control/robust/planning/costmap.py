"""What each node of the detour's grid costs to pass, beyond its length. Lengths are in nodes."""

import math

from rbl_sim.compiled import subroutine
from rbl_sim.control.robust.planning.distance_field import clearance_at
from rbl_sim.control.robust.planning.keep_out_discs import DISC_RADIUS, DISC_X, DISC_Y, WEIGHT
from rbl_sim.control.robust.state import Member
from rbl_sim.messages import Floats, X, Y

HALF = 30  # from the middle of the grid to its edge
SIDE = 2 * HALF + 1
PER_COURTESY = 3
COMFORT = 1.2  # of gap, within which the toll rises

Grid = tuple[float, float, float]  # m: the first node's x and y in the world, and the spacing

_PRICE = 0.6  # at a gap of 0
_IN_A_WALL = 8.0  # times that
_NEAR = 4  # from the robot, within which its habits count
_KEEP_RIGHT, _STUBBORN, _STUBBORN_CAR = 0.3, 0.4, 1.0
_LOYAL, _DISLOYAL = 0.4, 1.5  # on the tolls along its old way, before and after it has stalled
_LOYAL_FOR = 4.0  # s


@subroutine
def paint_discs(discs: Floats, tolls: Floats, own_x: float, own_y: float, step: float) -> None:
    """For a robot at the node (own_x, own_y)."""
    for row in range(len(discs)):
        x, y = own_x + discs[row, DISC_X] / step, own_y + discs[row, DISC_Y] / step
        rim = discs[row, DISC_RADIUS] / step + COMFORT
        for i in range(max(math.ceil(x - rim), 0), min(math.ceil(x + rim), SIDE)):
            for j in range(max(math.ceil(y - rim), 0), min(math.ceil(y + rim), SIDE)):
                depth = max(rim - math.sqrt((i - x) ** 2 + (j - y) ** 2), 0.0) / COMFORT
                tolls[i, j] += discs[row, WEIGHT] * _PRICE * depth * min(depth, 2.0)


@subroutine
def paint_old_way(me: Member, tolls: Floats, done: Floats, grid: Grid) -> None:
    """Neighbours count less along the way that it has chosen. ``done`` is zeros, and stays so."""
    share = _LOYAL + (_DISLOYAL - _LOYAL) * min(max(me.stalled - _LOYAL_FOR, 0.0) / 3, 1.0)
    for mark in (1.0, 0.0):
        for row in range(me.way_count):
            x = int((me.old_way[row, X] - grid[X]) / grid[2] + 0.5)
            y = int((me.old_way[row, Y] - grid[Y]) / grid[2] + 0.5)
            for i in range(max(x - 2, 0), min(x + 3, SIDE)):
                for j in range(max(y - 2, 0), min(y + 3, SIDE)):
                    tolls[i, j] *= share if mark > done[i, j] else 1.0
                    done[i, j] = mark


@subroutine
def paint_map(me: Member, clearances: Floats, frame: Floats, tolls: Floats, grid: Grid) -> None:
    """``clearances`` and ``frame`` are a ``Chart``'s."""
    step = grid[2]
    rim = (me.point_gap + me.point_error + me.tracking) / step + COMFORT
    for i in range(SIDE):
        j = 0
        while j < SIDE:
            clearance = clearance_at(clearances, frame, grid[X] + i * step, grid[Y] + j * step)
            depth = (rim - clearance / step) / COMFORT
            if depth > 0:
                tolls[i, j] += _PRICE * depth**2 * (1 if depth < 1 else _IN_A_WALL)
            j += max(int(min(-depth * COMFORT, SIDE)), 1)


@subroutine
def paint_habits(me: Member, habits: Floats, straight: float, yaw: float) -> None:
    """All keep to the right, and none changes its mind or its heading for nothing."""
    stubborn = (_STUBBORN_CAR if me.turning_radius else _STUBBORN) * (1 + 2 * me.frustration)
    old_x, old_y, cos, sin = math.cos(me.course), math.sin(me.course), math.cos(yaw), math.sin(yaw)
    left_x, left_y = -math.sin(straight), math.cos(straight)
    for i in range(-_NEAR, _NEAR + 1):
        for j in range(-_NEAR, _NEAR + 1):
            length = math.sqrt(i * i + j * j)
            if 0 < length <= _NEAR:
                x, y = i / length, j / length
                ahead = abs(x * cos + y * sin) if me.turning_radius else x * cos + y * sin
                habits[HALF + i, HALF + j] = (
                    _KEEP_RIGHT * max(x * left_x + y * left_y, 0.0)
                    + stubborn * (1 - x * old_x - y * old_y)
                    + me.turn_cost / me.courtesy * (1 - ahead)
                )
