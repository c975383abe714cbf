"""The rules by which a robot bears right, backs off and parks. They replace the paper's two."""

import math

from rbl_sim.compiled import subroutine
from rbl_sim.control.robust.planning.keep_out_discs import (
    DISC_RADIUS,
    DISC_VX,
    DISC_VY,
    DISC_X,
    DISC_Y,
)
from rbl_sim.control.robust.state import Member
from rbl_sim.messages import VX, VY, Floats, X, Y

PATIENCE = 10.0  # s stalled, after which the paper's second rule turns its target

_FORESIGHT = 5.0  # s
_MOST_VEER = 0.85  # rad
_VEER_RISE, _VEER_FALL = 0.2, 1.5  # s
_STUCK_DISTANCE = 0.1  # m, the paper's d1
_VEXED_AFTER, _VEXING, _CALMING = 1.5, 3.0, 15.0  # s
_KNOCK_PERIOD, _KNOCK_SHARE = 3.5, 0.35  # s, and of it
_WISH_LAG = 0.4  # s
_NAP = 3.0  # s for which a robot stays parked unless a guest comes
_TRYING = 2.0  # s in its goal region, after which it parks where it is
_HOST_STOPS, _HOST_STIRS = 0.07, 0.11  # m to its centroid


@subroutine
def veer(me: Member, discs: Floats, state: Floats, x: float, y: float) -> None:
    """Bear right of the unit course (x, y) in good time, while others head for the same place.

    All do so, and a crowd goes round instead of meeting in the middle.
    """
    speed, meetings = math.sqrt(state[VX] ** 2 + state[VY] ** 2), 0.0
    for row in range(len(discs)):
        disc = discs[row]
        if disc[DISC_VX] or disc[DISC_VY]:
            vx, vy = disc[DISC_VX] - speed * x, disc[DISC_VY] - speed * y
            when = -(disc[DISC_X] * vx + disc[DISC_Y] * vy) / (vx * vx + vy * vy + 1e-9)
            miss = math.sqrt((disc[DISC_X] + when * vx) ** 2 + (disc[DISC_Y] + when * vy) ** 2)
            if 0 < when < _FORESIGHT and when * speed < me.way:
                meetings += max(1 - miss / (1.5 * disc[DISC_RADIUS]), 0.0)
    wanted = min(1.5 * max(meetings - 0.6, 0.0), _MOST_VEER)
    wanted *= min(me.way / (2 * me.cell_radius), 1.0)
    lag = _VEER_RISE if wanted > me.veer else _VEER_FALL
    me.veer += (wanted - me.veer) * (1 - math.exp(-me.elapsed / lag))


@subroutine
def note_progress(me: Member, state: Floats, wish: float) -> None:
    """Update ``stalled``, ``frustration`` and ``blocked``; ``wish`` is the way to its centroid."""
    travelling = me.way > me.tolerance and not (me.hosting or me.halted)
    moved = math.sqrt((state[X] - me.mark_x) ** 2 + (state[Y] - me.mark_y) ** 2)
    me.stalled += me.elapsed
    change = 1 / _VEXING if me.stalled > _VEXED_AFTER else -1 / _CALMING
    me.frustration = min(max(me.frustration + change * me.elapsed, 0.0), 1.0)
    if moved > me.courtesy or me.stalled > 1.3 * PATIENCE or not travelling:
        me.mark_x, me.mark_y, me.stalled = state[X], state[Y], 0.0
    stuck = me.turning_radius == 0 and wish < min(_STUCK_DISTANCE, 0.3 * me.way)
    me.blocked = travelling and (stuck or me.stalled > PATIENCE)


@subroutine
def knocks(me: Member) -> bool:
    """One that waits backs off now and then. That makes room, and shows that it is not parked.

    Each has a period of its own, so that two do not keep in step.
    """
    period = _KNOCK_PERIOD * (1 + 0.2 * me.escape_x) * (1.7 if me.turning_radius else 1.0)
    period *= 2.5 if me.home else 1.0  # there, a host may be about to return or to yield
    turns = me.stalled / period - 0.7
    return turns > 0 and turns % 1 < _KNOCK_SHARE


@subroutine
def parks(me: Member, wish_x: float, wish_y: float) -> bool:
    """Whether to stay, with its centroid at this place."""
    share = 1 - math.exp(-me.elapsed / _WISH_LAG)
    me.wish_x += share * (wish_x - me.wish_x)
    me.wish_y += share * (wish_y - me.wish_y)
    urge, wish = math.sqrt(me.wish_x**2 + me.wish_y**2), math.sqrt(wish_x**2 + wish_y**2)
    me.since += me.elapsed
    if me.hosting:
        stays = urge < _HOST_STIRS if me.parked else max(urge, wish) < _HOST_STOPS
    elif me.parked:
        stays = me.way < 0.95 * me.tolerance and (urge < 2 * me.slack or me.since < _NAP)
    else:
        stays = me.way < 0.85 * me.tolerance and (wish < me.slack or me.since > _TRYING)
    if stays != me.parked or (not stays and (me.hosting or me.way >= 0.85 * me.tolerance)):
        me.since = 0.0
    me.parked = stays
    return stays
