"""Hybrid A*: the path of a car to a nearby point, along arcs in both gears.

Positions are in the heading frame, with the car at (0, 0). Costs are in turning radii.
"""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Record, Table
from rbl_sim.control.robust.params import Params
from rbl_sim.control.robust.planning import constants as const
from rbl_sim.control.robust.planning.constants import ARC_ANGLE, GRID_RADIUS, HEADINGS
from rbl_sim.control.robust.planning.discs import Disc
from rbl_sim.control.robust.planning.heap import HEAP_ENTRY, HeapEntry, pop, push
from rbl_sim.control.robust.state import State


class Arc(NamedTuple):
    """The first part of a path."""

    x: float  # m, the point to drive to
    y: float  # m
    gear: float  # 1 for forward, -1 for reverse
    steering: float  # from -1 to 1, the mean fraction of the maximum steering angle


class _Node(Record):
    x: float  # m
    y: float  # m
    yaw: float  # rad
    gear: float  # of the step that led here
    steering: float  # of that step: -1, 0 or 1
    cost: float  # from the start; inf if the path collides
    parent: int


_NODE = _Node.dtype
# The motion primitives are straight, left and right, first forwards and then in reverse.
_FORWARD_PRIMITIVES, _ALL_PRIMITIVES = 3, 6


@compiled
def hybrid_astar(
    params: Params, state: State, discs: Table[Disc], goal_x: float, goal_y: float
) -> Arc:
    """Search a path to the goal. If none is found, the path leads to the most promising node."""
    turning_radius = params.drive.turning_radius
    goal_radius = const.GOAL_RADIUS * params.goal.target_tolerance
    size = const.MAX_SEARCH_NODES
    nodes: Table[_Node] = np.empty(size, _NODE)  # type: ignore[assignment]
    heap: Table[HeapEntry] = np.empty(size, HEAP_ENTRY)  # type: ignore[assignment]
    closed = np.zeros((2 * GRID_RADIUS, 2 * GRID_RADIUS, HEADINGS, 2), np.bool_)
    _set_start(nodes[0], state.gear)
    heap[0].node, heap[0].priority = 0, 0.0
    heap_size, count, best, best_score = 1, 1, 0, math.inf
    while heap_size and count + _ALL_PRIMITIVES <= size:
        # Take the next node. Only one node is expanded for each cell, heading and gear.
        priority, index = heap[0].priority, pop(heap, heap_size)
        node, heap_size = nodes[index], heap_size - 1
        i = math.floor(node.x / (const.CELL_SIZE * turning_radius) + 0.5) + GRID_RADIUS
        j = math.floor(node.y / (const.CELL_SIZE * turning_radius) + 0.5) + GRID_RADIUS
        k, forwards = math.floor(node.yaw / ARC_ANGLE + 0.5) % HEADINGS, int(node.gear > 0)
        if not (0 <= i < len(closed) and 0 <= j < len(closed)) or closed[i, j, k, forwards]:
            continue
        closed[i, j, k, forwards] = True

        # Stop at the goal. Until then, remember the most promising node.
        if index and (node.x - goal_x) ** 2 + (node.y - goal_y) ** 2 < goal_radius**2:
            best = index
            break
        score = priority - const.FALLBACK_COST_DISCOUNT * node.cost
        if index and score < best_score:
            best, best_score = index, score

        # Expand the node by each motion primitive that does not collide.
        for primitive in range(_primitive_count(params)):
            child = nodes[count]
            _extend(params, state, discs, node, child, primitive, index == 0)
            if child.cost < math.inf:
                child.parent = index
                heuristic = _heuristic(child, goal_x, goal_y, goal_radius, turning_radius)
                push(heap, heap_size, count, child.cost + const.HEURISTIC_WEIGHT * heuristic)
                heap_size, count = heap_size + 1, count + 1

    # A car that is boxed in moves back and forth, so that its neighbours see it and yield.
    if best == 0:
        switches = state.car.keep_gear_cost > 0 and params.drive.can_reverse
        gear = -state.gear if switches else state.gear
        return Arc(gear * ARC_ANGLE * turning_radius, 0.0, gear, 0.0)
    return _first_arc(nodes, best)


@compiled
def yielding_arc(
    params: Params, state: State, discs: Table[Disc], goal_x: float, goal_y: float
) -> Arc:
    """The single arc with the lowest yield cost, or no motion if no arc gains enough.

    A manoeuvre of several arcs would only disturb the neighbours more.
    """
    best = Arc(0.0, 0.0, state.gear, 0.0)
    best_cost = _yield_cost(discs, 0.0, 0.0, goal_x, goal_y) - const.YIELD_MIN_GAIN
    nodes: Table[_Node] = np.empty(const.YIELD_STEPS + 1, _NODE)  # type: ignore[assignment]
    _set_start(nodes[0], 0.0)
    for primitive in range(_primitive_count(params)):
        for step in range(1, len(nodes)):
            node = nodes[step]
            _extend(params, state, discs, nodes[step - 1], node, primitive, step == 1)
            cost = _yield_cost(discs, node.x, node.y, goal_x, goal_y)
            cost += const.YIELD_MIN_GAIN * (node.gear != state.gear)
            if node.cost < math.inf and cost < best_cost:
                best, best_cost = Arc(node.x, node.y, node.gear, node.steering), cost
    return best


@subroutine
def _set_start(node: _Node, gear: float) -> None:
    node.x = node.y = node.yaw = node.steering = node.cost = 0.0
    node.gear, node.parent = gear, 0


@subroutine
def _primitive_count(params: Params) -> int:
    return _ALL_PRIMITIVES if params.drive.can_reverse else _FORWARD_PRIMITIVES


@subroutine
def _yield_cost(discs: Table[Disc], x: float, y: float, goal_x: float, goal_y: float) -> float:
    """The overlap (m) of a position with the discs, plus a term for its distance from the goal."""
    cost = const.YIELD_GOAL_WEIGHT * math.sqrt((x - goal_x) ** 2 + (y - goal_y) ** 2)
    for row in range(len(discs)):
        disc = discs[row]
        distance = math.sqrt((disc.x - x) ** 2 + (disc.y - y) ** 2)
        cost += max(disc.radius + disc.yield_margin - distance, 0.0)
    return cost


@subroutine
def _extend(
    params: Params,
    state: State,
    discs: Table[Disc],
    parent: _Node,
    child: _Node,
    primitive: int,
    is_first: bool,
) -> None:
    """Write the node that one motion primitive leads to."""
    # Integrate the bicycle model over one step, at the mean heading.
    gear = 1.0 if primitive < _FORWARD_PRIMITIVES else -1.0
    steering = (primitive + 1) % 3 - 1
    travel, turn = gear * ARC_ANGLE * params.drive.turning_radius, gear * steering * ARC_ANGLE
    cos, sin = math.cos(parent.yaw + turn / 2), math.sin(parent.yaw + turn / 2)
    child.x = parent.x + travel * cos - turn * params.drive.rear_axle * sin
    child.y = parent.y + travel * sin + turn * params.drive.rear_axle * cos
    child.yaw, child.gear, child.steering = parent.yaw + turn, gear, steering

    # The step costs its length, and more for steering or a gear switch.
    cost = ARC_ANGLE * (1 + const.STEERING_COST * abs(steering))
    cost += const.GEAR_SWITCH_COST * (gear != parent.gear)
    if is_first:
        blockage = state.car.blockage[int(gear > 0), steering + 1]
        cost += state.car.keep_gear_cost * (gear == state.gear) + const.BLOCKAGE_COST * blockage

    # It costs more near a disc. It may leave a disc, but may not go deeper into one.
    for row in range(len(discs)):
        disc = discs[row]
        squared_distance = (disc.x - child.x) ** 2 + (disc.y - child.y) ** 2
        inflated_radius = disc.radius + const.DISC_INFLATION
        if squared_distance < inflated_radius**2:
            depth = (inflated_radius - math.sqrt(squared_distance)) / const.DISC_INFLATION
            slope = min(depth, const.QUADRATIC_DEPTH)
            cost += ARC_ANGLE * const.DISC_CONTACT_COST * disc.weight * depth * slope
            squared_before = (disc.x - parent.x) ** 2 + (disc.y - parent.y) ** 2
            if squared_distance < min(squared_before, (disc.radius - const.DISC_PENETRATION) ** 2):
                cost = math.inf
    child.cost = parent.cost + cost


@compiled
def _first_arc(nodes: Table[_Node], last: int) -> Arc:
    """Summarise the start of the path that ends at the node ``last``."""
    reversed_path, length = np.empty(len(nodes), np.int64), 0
    while last:
        reversed_path[length], length, last = last, length + 1, nodes[last].parent
    path = reversed_path[:length][::-1]

    # Count the steps until the first gear switch, and average the steering of the first few.
    gear, steering_sum, steps = nodes[path[0]].gear, 0.0, 0
    while steps < length and nodes[path[steps]].gear == gear:
        steering_sum += nodes[path[steps]].steering if steps < const.LOOK_AHEAD_STEPS else 0.0
        steps += 1
    used = min(steps, const.LOOK_AHEAD_STEPS)
    end, steering = nodes[path[used - 1]], steering_sum / used

    # If the path continues in that gear, move the target farther, so that the car does not brake.
    scale = steps / used
    if abs(steering) >= const.STRAIGHT_STEERING:
        scale = min(scale, const.MAX_CURVE_EXTENSION)
    return Arc(scale * end.x, scale * end.y, gear, steering)


@subroutine
def _heuristic(
    node: _Node, goal_x: float, goal_y: float, goal_radius: float, turning_radius: float
) -> float:
    """The cost from a node to the goal in free space."""
    cos, sin = math.cos(node.yaw), math.sin(node.yaw)
    dx, dy = goal_x - node.x, goal_y - node.y
    along, across = cos * dx + sin * dy, abs(cos * dy - sin * dx)
    cost = const.GEAR_SWITCH_COST * (along * node.gear < -goal_radius)
    along, across = abs(along), max(across - const.HEURISTIC_LATERAL_TOLERANCE * goal_radius, 0.0)
    return cost + _free_path_cost(along / turning_radius, across / turning_radius)


@subroutine
def _free_path_cost(x: float, y: float) -> float:
    """The cost to a point ahead and to the left, with any final heading, in turning radii.

    The left turning circle has its centre at (0, 1), and the right one at (0, −1).
    """
    # A point outside the left circle is reached by an arc and then a tangent.
    squared_tangent = x * x + y * y - 2 * y
    if squared_tangent >= 0:
        tangent = math.sqrt(squared_tangent)
        return tangent + math.atan2(x, 1 - y) - math.atan(tangent)

    # For a point inside it, the car first reverses along the right circle. The two centres and the
    # point then form a triangle with the sides 2, 1 and d. The law of cosines gives both arcs.
    d_squared = x * x + (y + 1) ** 2
    reverse = math.acos(min((d_squared + 3) / (4 * math.sqrt(d_squared)), 1.0))
    reverse -= math.atan2(x, y + 1)
    forward = math.acos(max((5 - d_squared) / 4, -1.0))
    switch_cost = const.GEAR_SWITCH_COST * min(const.HEURISTIC_SWITCH_GAIN * reverse, 1.0)
    return reverse + forward + switch_cost
