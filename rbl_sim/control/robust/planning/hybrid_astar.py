"""A car's way to a point nearby, in either gear, by hybrid A*.

All is in the heading frame, with the body's origin at (0, 0). Costs are in turning radii.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.control.robust.planning.heap import pop, push
from rbl_sim.control.robust.planning.keep_out_discs import DISC_RADIUS, DISC_X, DISC_Y, ROOM, WEIGHT
from rbl_sim.control.robust.state import Member
from rbl_sim.messages import Floats, Ints

Arc = tuple[float, float, float, float]  # a point of it, the gear, and the mean share of full lock

_X, _Y, _YAW, _GEAR, _LOCK, _COST, _PARENT = range(7)  # of a node
_NODE_SIZE = 7

_HEADINGS = 28
STEP = math.tau / _HEADINGS
_GRID, _HALF_GRID = 0.7 * STEP, 24  # one node is kept for each cell, heading and gear
_MOST_NODES = 1500
_GREED = 1.5
_CUSP, _SHUT, _GRAZING = 0.6, 2.5, 1.5  # of a change of gear, of a step into the fence, near a disc
_COMFORT, _GIVE = 0.12, 0.01  # m outside a disc where grazing begins, and inside it where ways end
_LOOK_AHEAD = 3  # steps
_WORTH_MOVING, _HOMESICK = 0.025, 0.15  # m of unease, and that of a metre from home


@compiled
def search_arcs(me: Member, discs: Floats, goal_x: float, goal_y: float) -> Arc:
    """If the search runs out, the way leads as near to the goal as it has got."""
    nodes, near_enough = np.zeros((_MOST_NODES, _NODE_SIZE)), 2 * me.slack
    items, ranks = np.zeros(_MOST_NODES, np.int64), np.zeros(_MOST_NODES)
    closed = np.zeros((2 * _HALF_GRID, 2 * _HALF_GRID, _HEADINGS, 2), np.bool_)
    nodes[0, _GEAR], waiting, count, best, least = me.gear, 1, 1, 0, math.inf
    while waiting and count + 6 <= _MOST_NODES:
        rank, index = ranks[0], pop(items, ranks, waiting)
        node, waiting = nodes[index], waiting - 1
        i = math.floor(node[_X] / (_GRID * me.turning_radius) + 0.5) + _HALF_GRID
        j = math.floor(node[_Y] / (_GRID * me.turning_radius) + 0.5) + _HALF_GRID
        k, forwards = math.floor(node[_YAW] / STEP + 0.5) % _HEADINGS, int(node[_GEAR] > 0)
        if not (0 <= i < len(closed) and 0 <= j < len(closed)) or closed[i, j, k, forwards]:
            continue
        closed[i, j, k, forwards] = True
        if index and (node[_X] - goal_x) ** 2 + (node[_Y] - goal_y) ** 2 < near_enough**2:
            best = index
            break
        if index and rank - 0.7 * node[_COST] < least:
            best, least = index, rank - 0.7 * node[_COST]
        for choice in range(6 if me.reverses else 3):
            new = nodes[count]
            _extend(me, discs, node, new, choice, index == 0)
            if new[_COST] < math.inf:
                new[_PARENT], rest = index, _estimate(me, new, goal_x, goal_y, near_enough)
                push(items, ranks, waiting, count, new[_COST] + _GREED * rest)
                waiting, count = waiting + 1, count + 1
    if best == 0:  # hemmed in: it rocks to and fro, which asks its neighbours for room
        gear = -me.gear if me.grudge > 0 and me.reverses else me.gear
        return gear * STEP * me.turning_radius, 0.0, gear, 0.0
    return _first_stretch(nodes, best, items)


@compiled
def step_aside(me: Member, discs: Floats, home_x: float, home_y: float) -> Arc:
    """The one arc that best makes way, if any is worth it. To shunt would only add to the stir."""
    best, least = (0.0, 0.0, me.gear, 0.0), _unease(discs, 0.0, 0.0, home_x, home_y) - _WORTH_MOVING
    nodes = np.zeros((5, _NODE_SIZE))
    for choice in range(6 if me.reverses else 3):
        for step in range(1, len(nodes)):
            node = nodes[step]
            _extend(me, discs, nodes[step - 1], node, choice, step == 1)
            unease = _unease(discs, node[_X], node[_Y], home_x, home_y)
            unease += _WORTH_MOVING * (node[_GEAR] != me.gear)
            if node[_COST] < math.inf and unease < least:
                best, least = (node[_X], node[_Y], node[_GEAR], node[_LOCK]), unease
    return best


@subroutine
def _unease(discs: Floats, x: float, y: float, home_x: float, home_y: float) -> float:
    """In metres: how far a place is within others' room, and a little for how far from home."""
    unease = _HOMESICK * math.sqrt((x - home_x) ** 2 + (y - home_y) ** 2)
    for row in range(len(discs)):
        distance = math.sqrt((discs[row, DISC_X] - x) ** 2 + (discs[row, DISC_Y] - y) ** 2)
        unease += max(discs[row, DISC_RADIUS] + discs[row, ROOM] - distance, 0.0)
    return unease


@subroutine
def _extend(me: Member, discs: Floats, old: Floats, new: Floats, choice: int, first: bool) -> None:
    """One step: straight, left or right, forwards for a ``choice`` under 3 and else backwards."""
    gear, lock = 1.0 if choice < 3 else -1.0, (choice + 1) % 3 - 1
    travel, turn = gear * STEP * me.turning_radius, gear * lock * STEP
    cos, sin = math.cos(old[_YAW] + turn / 2), math.sin(old[_YAW] + turn / 2)
    new[_X] = old[_X] + travel * cos - turn * me.rear_axle * sin
    new[_Y] = old[_Y] + travel * sin + turn * me.rear_axle * cos
    new[_YAW], new[_GEAR], new[_LOCK] = old[_YAW] + turn, gear, lock
    cost = STEP * (1 + 0.05 * abs(lock)) + _CUSP * (gear != old[_GEAR])
    if first:
        cost += me.grudge * (gear == me.gear) + _SHUT * me.shut[int(gear > 0), lock + 1]
    for row in range(len(discs)):
        x, y, radius = discs[row, DISC_X], discs[row, DISC_Y], discs[row, DISC_RADIUS]
        square = (x - new[_X]) ** 2 + (y - new[_Y]) ** 2
        if square < (radius + _COMFORT) ** 2:
            depth = (radius + _COMFORT - math.sqrt(square)) / _COMFORT
            cost += STEP * _GRAZING * discs[row, WEIGHT] * depth * min(depth, 2.0)
            if square < min((x - old[_X]) ** 2 + (y - old[_Y]) ** 2, (radius - _GIVE) ** 2):
                cost = math.inf
    new[_COST] = old[_COST] + cost


@subroutine
def _first_stretch(nodes: Floats, last: int, chain: Ints) -> Arc:
    """Of the way to the node ``last``. ``chain`` is scratch."""
    length = 0
    while last:
        chain[length], length, last = last, length + 1, int(nodes[last, _PARENT])
    gear, locks, steps = nodes[chain[length - 1], _GEAR], 0.0, 0
    while steps < length and nodes[chain[length - 1 - steps], _GEAR] == gear:
        locks += nodes[chain[length - 1 - steps], _LOCK] if steps < _LOOK_AHEAD else 0.0
        steps += 1
    ahead = min(steps, _LOOK_AHEAD)
    end, lock = nodes[chain[length - ahead]], locks / ahead
    further = steps / ahead if abs(lock) < 0.5 else min(steps / ahead, 1.5)  # the way goes on
    return further * end[_X], further * end[_Y], gear, lock


@subroutine
def _estimate(me: Member, node: Floats, goal_x: float, goal_y: float, near_enough: float) -> float:
    """The cost from a node on, were there no neighbours."""
    cos, sin = math.cos(node[_YAW]), math.sin(node[_YAW])
    dx, dy = goal_x - node[_X], goal_y - node[_Y]
    along, across = cos * dx + sin * dy, abs(cos * dy - sin * dx)
    cost = _CUSP * (along * node[_GEAR] < -near_enough)
    along, across = abs(along), max(across - 0.8 * near_enough, 0.0)
    return cost + _way_to(along / me.turning_radius, across / me.turning_radius)


@subroutine
def _way_to(x: float, y: float) -> float:
    """The shortest way to a point ahead and to the left, with any heading, in turning radii."""
    outside = x * x + y * y - 2 * y
    if outside >= 0:  # an arc, then straight on
        straight = math.sqrt(outside)
        return straight + math.atan2(x, 1 - y) - math.atan(straight)
    square = x * x + (y + 1) ** 2  # it backs away on the other lock first
    back = math.acos(min((square + 3) / (4 * math.sqrt(square)), 1.0)) - math.atan2(x, y + 1)
    return back + math.acos(max((5 - square) / 4, -1.0)) + _CUSP * min(4 * back, 1.0)
