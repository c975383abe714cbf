"""Steer the cars: a few times a second, each chooses a gear, a lock and a point to drive to."""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.control.robust.planning.hybrid_astar import STEP, search_arcs, step_aside
from rbl_sim.control.robust.planning.keep_out_discs import (
    DISC_RADIUS,
    DISC_X,
    DISC_Y,
    REMEMBERED,
    ROOM,
    SORT,
    WEIGHT,
)
from rbl_sim.control.robust.state import Member
from rbl_sim.lloyd.planes import NX, NY, OFFSET
from rbl_sim.messages import VX, VY, YAW, Floats, Ints, X, Y

_PERIOD = 0.3  # s
_STANDING = 0.04  # m/s
_FAITH = 0.8  # turning radii by which a new gear is favoured; standing spends this in a second
_THERE = 0.05  # m


@compiled
def steer_cars(
    team: Member,
    rows: Ints,
    states: Floats,
    discs: Floats,
    offsets: Ints,
    planes: Floats,
    plane_offsets: Ints,
    gains: Floats,
    targets: Floats,
    ways: Floats,
) -> None:
    """Replace each moving car's target by a point of its way there, and fill in its ``ways``."""
    near = np.empty_like(discs)
    for i in range(len(rows)):
        me, state = team[rows[i]], states[i]
        if me.turning_radius == 0 or gains[i] == 0:
            continue
        cos, sin = math.cos(state[YAW]), math.sin(state[YAW])
        if (cos * state[VX] + sin * state[VY]) * me.gear < _STANDING:
            me.grudge += me.elapsed * _FAITH
        else:
            me.grudge *= math.exp(-me.elapsed)
        if me.time - me.arc_time > _PERIOD:
            own = near[: _gather(me, discs[offsets[i] : offsets[i + 1]], cos, sin, near)]
            _find_openings(me, state, planes[plane_offsets[i] : plane_offsets[i + 1]])
            if me.hosting:
                x, y = me.goal_x - state[X], me.goal_y - state[Y]
                x, y, gear, me.lock = step_aside(me, own, cos * x + sin * y, cos * y - sin * x)
            else:
                x, y = targets[i, X] - state[X], targets[i, Y] - state[Y]
                x, y, gear, me.lock = search_arcs(me, own, cos * x + sin * y, cos * y - sin * x)
            if gear != me.gear:
                me.gear, me.grudge = gear, -_FAITH
            length = math.sqrt(x * x + y * y)
            if length > 1.4 * me.turning_radius and abs(me.lock) < 0.5:  # the way leads on
                further = max(min(me.way, 1.15 * me.cell_radius) / length, 1.0)
                x, y = x * further, y * further
            me.arc_x, me.arc_y = state[X] + cos * x - sin * y, state[Y] + sin * x + cos * y
            me.arc_time = me.time
        targets[i, X], targets[i, Y], ways[i, 0], ways[i, 1] = me.arc_x, me.arc_y, me.gear, me.lock
        if me.hosting and (me.arc_x - state[X]) ** 2 + (me.arc_y - state[Y]) ** 2 < _THERE**2:
            gains[i] = 0.0


@subroutine
def _gather(me: Member, discs: Floats, cos: float, sin: float, out: Floats) -> int:
    """Copy the near discs into the heading frame, and return their number."""
    count = 0
    for row in range(len(discs)):
        x, y, radius = discs[row, DISC_X], discs[row, DISC_Y], discs[row, DISC_RADIUS]
        out[count, DISC_X], out[count, DISC_Y] = cos * x + sin * y, cos * y - sin * x
        out[count, DISC_RADIUS], out[count, ROOM] = radius, discs[row, ROOM]
        out[count, WEIGHT] = min(discs[row, WEIGHT], 1.0)
        is_near = x * x + y * y < (radius + 2.5 * me.turning_radius) ** 2
        count += is_near and discs[row, WEIGHT] > 0 and discs[row, SORT] != REMEMBERED
    return count


@subroutine
def _find_openings(me: Member, state: Floats, planes: Floats) -> None:
    """Note how far, from 0 to 1, the fence shuts the first step in each gear and at each lock."""
    for forwards in range(2):
        for side in range(3):
            gear, lock, room = 2 * forwards - 1, side - 1, 1.0
            slip = gear * lock * STEP / 2 + math.atan(lock * me.rear_axle / me.turning_radius)
            cos, sin = gear * math.cos(state[YAW] + slip), gear * math.sin(state[YAW] + slip)
            for row in range(len(planes)):
                nx, ny = planes[row, NX], planes[row, NY]
                closing = (nx * cos + ny * sin) * 0.4 * STEP * me.turning_radius
                if closing > 0:
                    gap = planes[row, OFFSET] - nx * state[X] - ny * state[Y]
                    room = min(room, gap / closing)
            me.shut[forwards, side] = 1 - room
