"""Where to go: the centroid of the cell, weighted along a detour. Safety is not decided here.

β shrinks with the way that is left, so the centroid ends on the goal itself.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.control.robust.behaviors.deadlock_resolution import (
    PATIENCE,
    knocks,
    note_progress,
    parks,
    veer,
)
from rbl_sim.control.robust.planning.keep_out_discs import (
    DISC_RADIUS,
    DISC_X,
    DISC_Y,
    REMEMBERED,
    ROOM,
    SORT,
)
from rbl_sim.control.robust.state import Member
from rbl_sim.lloyd.cell import build_cell
from rbl_sim.lloyd.centroid import centroid
from rbl_sim.lloyd.planes import new_planes, set_plane
from rbl_sim.lloyd.ramp import ramp_angle, ramp_beta, ramp_target
from rbl_sim.messages import YAW, Floats, Ints, X, Y

_LEAST_BETA = 0.03  # m, while it is blocked
_BETA_SLOPE = 0.2  # of the way that is left
_CREEP = 0.4  # m/s, back to its goal among neighbours


@compiled
def set_courses(
    team: Member, rows: Ints, states: Floats, discs: Floats, offsets: Ints, targets: Floats
) -> tuple[Floats, Floats]:
    """Turn the waypoints in ``targets`` into targets. Returns ``gains`` and ``ways``."""
    gains, ways, planes = np.zeros(len(rows)), np.zeros((len(rows), 2)), new_planes(len(discs))
    for i in range(len(rows)):
        me, state, own = team[rows[i]], states[i], discs[offsets[i] : offsets[i + 1]]
        x, y = targets[i, X] - state[X], targets[i, Y] - state[Y]
        leg = math.sqrt(x * x + y * y + 1e-18)
        veer(me, own, state, x / leg, y / leg)
        me.angle = ramp_angle(me.angle, me.stalled > PATIENCE, me.elapsed)
        x, y = ramp_target(x / leg, y / leg, max(me.angle, me.veer))  # the course, of length 1

        me.beta = ramp_beta(me.beta, me.blocked, me.wanted_beta, _LEAST_BETA, me.elapsed)
        beta = min(me.beta, me.tolerance / 20 + _BETA_SLOPE * max(me.way - 2 * me.tolerance, 0.0))
        pull, backs_off = max(me.way, leg), knocks(me)  # it need not slow down for a corner
        if backs_off:  # towards the middle of its cell
            pull, beta = 0.0, me.cell_radius
        cell = build_cell(planes[: _cut(me, own, planes)], me.cell_radius)
        wish_x, wish_y = centroid(cell, me.cell_radius, x * pull, y * pull, beta)
        wish = math.sqrt(wish_x**2 + wish_y**2 + 1e-18)
        if backs_off and wish > me.courtesy:
            wish_x, wish_y = wish_x * me.courtesy / wish, wish_y * me.courtesy / wish
            wish = me.courtesy

        note_progress(me, state, wish)
        if not (parks(me, wish_x, wish_y) or me.halted):
            creeps = me.home and me.company and not me.hosting
            gains[i] = min(me.gain, _CREEP / wish) if creeps else me.gain
        if me.turning_radius == 0:
            lean = 0.0 if me.home or backs_off else max(min(me.courtesy, me.way) / 2 - wish, 0.0)
            wish_x, wish_y = _fit(me, state, wish_x + lean * x, wish_y + lean * y, backs_off)
        elif not (me.hosting or backs_off or me.way < 1.5 * me.tolerance):
            ahead = min(max(leg, min(me.way, 2 * me.turning_radius)), me.cell_radius)
            wish_x, wish_y = x * ahead, y * ahead  # a car finds its own way there
        targets[i, X], targets[i, Y], ways[i, 0] = state[X] + wish_x, state[Y] + wish_y, me.gear
    return gains, ways


@subroutine
def _cut(me: Member, discs: Floats, planes: Floats) -> int:
    """Write the cell's planes, each of which touches a disc, and return their number."""
    count = 0
    for row in range(len(discs)):
        x, y = discs[row, DISC_X], discs[row, DISC_Y]
        distance = math.sqrt(x * x + y * y)
        offset = distance - discs[row, DISC_RADIUS] - discs[row, ROOM]
        if distance > 0:
            set_plane(planes, count, x / distance, y / distance, offset)
        else:
            set_plane(planes, count, -me.escape_x, -me.escape_y, offset)
        count += offset < me.cell_radius and discs[row, SORT] != REMEMBERED
    return count


@subroutine
def _fit(me: Member, state: Floats, x: float, y: float, backs_off: bool) -> tuple[float, float]:
    """Choose the gear for a target, and move a far one further: it recedes as the robot comes."""
    wish = math.sqrt(x * x + y * y + 1e-18)
    ahead = (math.cos(state[YAW]) * x + math.sin(state[YAW]) * y) / wish
    is_near = me.home or backs_off or wish < 0.4 * me.cell_radius
    me.gear = -1.0 if me.reverses and is_near and ahead < -0.25 * me.gear else 1.0
    if me.braking == math.inf:
        return x, y
    further = max(min(1 + (wish / me.cell_radius) ** 2, me.way / wish), 1.0)
    return x * further, y * further
