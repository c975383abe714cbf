"""The cheapest way among the neighbours, by A* on a grid about the robot.

Neighbours are soft: grazing one costs a little and passing through costs more, since it may give
way. So there always is a way, and it leads round a crowd or through its widest gap.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.control.robust.planning.costmap import (
    COMFORT,
    HALF,
    PER_COURTESY,
    SIDE,
    paint_discs,
    paint_habits,
    paint_map,
    paint_old_way,
)
from rbl_sim.control.robust.planning.heap import pop, push
from rbl_sim.control.robust.planning.keep_out_discs import (
    DISC_RADIUS,
    DISC_VX,
    DISC_VY,
    DISC_X,
    DISC_Y,
    MAPPED,
    SORT,
    WEIGHT,
)
from rbl_sim.control.robust.state import WAY_LENGTH, Member
from rbl_sim.messages import VX, VY, YAW, Floats, Ints, X, Y

_PERIOD = 0.3  # s between searches at rest, and less at speed
_FORESIGHT = 2.5  # s
_GREED = 1.06  # on the straight line to the goal, which a grid cannot follow
_SIGHT = 20  # nodes along the way


@compiled
def find_detours(
    team: Member,
    rows: Ints,
    states: Floats,
    discs: Floats,
    offsets: Ints,
    chart: int,
    clearances: Floats,
    frame: Floats,
    targets: Floats,
) -> None:
    """For the robots that use this chart, replace each waypoint in ``targets`` by a point of the
    way there that is in plain sight."""
    foreseen = np.empty_like(discs)
    for i in range(len(rows)):
        me, state = team[rows[i]], states[i]
        if me.chart != chart:
            continue
        if me.hosting or me.halted or me.way < 1.5 * me.tolerance:
            me.via_time = -math.inf
            continue
        speed, step = math.sqrt(state[VX] ** 2 + state[VY] ** 2), me.courtesy / PER_COURTESY
        if (me.time - me.via_time) * (1 + speed / 2) > _PERIOD:
            x, y = targets[i, X] - state[X], targets[i, Y] - state[Y]
            own = foreseen[: _foresee(discs[offsets[i] : offsets[i + 1]], speed, foreseen)]
            me.detours = not _is_clear(own, x, y, COMFORT * step / 2)
            if me.detours:
                # The grid is fixed to the floor, so that its errors do not flicker.
                left = (math.floor(state[X] / step + 0.5) - HALF) * step
                low = (math.floor(state[Y] / step + 0.5) - HALF) * step
                own_x, own_y = (state[X] - left) / step, (state[Y] - low) / step
                tolls, habits = np.zeros((SIDE, SIDE)), np.zeros((SIDE, SIDE))
                paint_discs(own, tolls, own_x, own_y, step)
                paint_old_way(me, tolls, habits, (left, low, step))
                paint_map(me, clearances, frame, tolls, (left, low, step))
                paint_habits(me, habits, math.atan2(y, x), state[YAW])
                way = _search(tolls, habits, own_x + x / step, own_y + y / step)
                me.way_count = min((len(way) + 1) // 2, WAY_LENGTH)
                for row in range(me.way_count):
                    node = way[len(way) - 1 - 2 * row]
                    me.old_way[row, X] = left + node // SIDE * step
                    me.old_way[row, Y] = low + node % SIDE * step
                if len(way) >= 3:
                    node = _last_in_sight(tolls, way, own_x, own_y)
                    x, y = (node // SIDE - own_x) * step, (node % SIDE - own_y) * step
            else:
                me.way_count = 0
            me.via_x, me.via_y, me.via_time = state[X] + x, state[Y] + y, me.time
            me.course = math.atan2(y, x)
        if me.detours:
            targets[i, X], targets[i, Y] = me.via_x, me.via_y


@subroutine
def _foresee(discs: Floats, speed: float, out: Floats) -> int:
    """Copy the discs that count, to where they will be when met; return their number.

    One that has far to go until then counts less.
    """
    count = 0
    for row in range(len(discs)):
        disc = discs[row]
        gap = math.sqrt(disc[DISC_X] ** 2 + disc[DISC_Y] ** 2) - disc[DISC_RADIUS]
        pace = math.sqrt(disc[DISC_VX] ** 2 + disc[DISC_VY] ** 2)
        ahead = min(max(gap, 0.0) / (pace + speed + 0.3), _FORESIGHT)
        out[count, DISC_X] = disc[DISC_X] + ahead * disc[DISC_VX]
        out[count, DISC_Y] = disc[DISC_Y] + ahead * disc[DISC_VY]
        out[count, DISC_RADIUS] = disc[DISC_RADIUS]
        out[count, WEIGHT] = disc[WEIGHT] / (1 + pace * ahead / 2)
        count += disc[WEIGHT] > 0 and disc[SORT] != MAPPED
    return count


@subroutine
def _is_clear(discs: Floats, end_x: float, end_y: float, comfort: float) -> bool:
    """Whether the line from the robot keeps clear of each disc, or as clear as its ends do."""
    for row in range(len(discs)):
        x, y = discs[row, DISC_X], discs[row, DISC_Y]
        share = (x * end_x + y * end_y) / (end_x**2 + end_y**2 + 1e-12)
        square = (x - share * end_x) ** 2 + (y - share * end_y) ** 2
        if 0 < share < 1 and square < (discs[row, DISC_RADIUS] + comfort) ** 2:
            return False
    return True


@compiled
def _search(tolls: Floats, habits: Floats, goal_x: float, goal_y: float) -> Ints:
    """The nodes from the goal or the grid's edge back to its middle, which is left out."""
    costs, parents = np.full(SIDE**2, math.inf), np.empty(SIDE**2, np.int64)
    items, ranks = np.empty(8 * SIDE**2, np.int64), np.empty(8 * SIDE**2)
    done = np.zeros(SIDE**2, np.bool_)
    node = start = HALF * SIDE + HALF
    costs[start], items[0], ranks[0], waiting = 0.0, start, 0.0, 1
    while waiting:
        node, waiting = pop(items, ranks, waiting), waiting - 1
        i, j = node // SIDE, node % SIDE
        if max(abs(i - HALF), abs(j - HALF)) == HALF or (i - goal_x) ** 2 + (j - goal_y) ** 2 < 1:
            break
        if done[node]:
            continue
        done[node] = True
        for k in range(i - 1, i + 2):
            for m in range(j - 1, j + 2):
                other, length = k * SIDE + m, 1.0 if k == i or m == j else math.sqrt(2)
                cost = costs[node] + length * (1 + tolls[k, m] + habits[k, m])
                if cost < costs[other] and not done[other]:
                    costs[other], parents[other] = cost, node
                    rest = _GREED * math.sqrt((k - goal_x) ** 2 + (m - goal_y) ** 2)
                    push(items, ranks, waiting, other, cost + rest)
                    waiting += 1
    count = 0
    while node != start:
        items[count], count, node = node, count + 1, parents[node]
    return items[:count]


@subroutine
def _last_in_sight(tolls: Floats, way: Ints, own_x: float, own_y: float) -> int:
    """The farthest node of the way that a straight line reaches about as cheaply."""
    best, paid = way[len(way) - 3], 0.0
    for count in range(1, min(len(way), _SIGHT) + 1):
        node = way[len(way) - count]
        i, j, direct = node // SIDE, node % SIDE, 0.0
        paid += tolls[i, j]
        for part in range(1, count + 1):
            x, y = own_x + (i - own_x) * part / count, own_y + (j - own_y) * part / count
            direct += tolls[int(x + 0.5), int(y + 0.5)]
        if count > 3 and direct <= 1.1 * paid + 0.5:
            best = node
    return best
