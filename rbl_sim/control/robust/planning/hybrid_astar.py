"""Hybrid A*: the path of a car on its costmap, along arcs in both gears (Dolgov et al. 2008).

The heuristic is the cost-to-go of a point, plus the cost of turning into the path of that point.
Positions are in the heading frame, with the car at (0, 0). Costs are in turning radii.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.control.robust.params import Params
from rbl_sim.control.robust.planning import constants as const
from rbl_sim.control.robust.planning.car_costmap import (
    CarCostmap,
    cost_at,
    cost_to_go,
    look_ahead_point,
)
from rbl_sim.control.robust.planning.constants import ARC_ANGLE
from rbl_sim.control.robust.planning.heap import HEAP_ENTRY, HeapEntry, pop, push
from rbl_sim.control.robust.planning.motion_primitives import (
    ALL_PRIMITIVES,
    CLOSED_SHAPE,
    NODE,
    Arc,
    Node,
    close,
    extend,
    first_arc,
    gear_of,
    primitive_count,
    set_start,
)
from rbl_sim.control.robust.state import CarPlan, State


@compiled
def plan_car_path(params: Params, state: State, costmap: CarCostmap) -> Arc:
    """Search a path, but keep the previous one unless the new one is clearly cheaper.

    Otherwise noise would reverse the direction of a multi-point turn again and again.
    """
    plan, size = state.car.plan, const.MAX_SEARCH_NODES
    nodes: Table[Node] = np.empty(size + len(plan.primitives), NODE)  # type: ignore[assignment]
    best = _search(params, state, costmap, nodes[:size])

    # Drive the rest of the previous path from the present pose, on the present costmap.
    _drop_driven_steps(plan, ARC_ANGLE * params.drive.turning_radius)
    if plan.has_route and plan.end - plan.start >= const.MIN_KEPT_STEPS:
        last = 0
        for step in range(plan.start, plan.end):
            _extend(params, state, costmap, nodes, last, size + step, plan.primitives[step])
            last = size + step
        old_cost = nodes[last].cost + _heuristic(params, costmap, nodes[last])
        new_cost = nodes[best].cost + _heuristic(params, costmap, nodes[best])
        if old_cost < new_cost + const.PATH_HYSTERESIS:
            return first_arc(state, nodes, last)
    _store(plan, nodes, best)
    return first_arc(state, nodes, best)


@compiled
def _search(params: Params, state: State, costmap: CarCostmap, nodes: Table[Node]) -> int:
    """Return the last node of a path to the goal or to the horizon, or the most promising node."""
    turning_radius = params.drive.turning_radius
    goal_radius = const.GOAL_RADIUS * params.goal.target_tolerance
    horizon = const.ROUTE_HORIZON * turning_radius if state.car.plan.has_route else math.inf
    heap: Table[HeapEntry] = np.empty(len(nodes), HEAP_ENTRY)  # type: ignore[assignment]
    closed, start_cost = np.zeros(CLOSED_SHAPE, np.int64), cost_to_go(costmap, 0.0, 0.0)
    set_start(nodes[0], state.gear)
    heap[0].node, heap[0].priority = 0, 0.0
    heap_size, count, best, best_score = 1, 1, 0, math.inf
    while heap_size and count + ALL_PRIMITIVES <= len(nodes):
        # Take the next node. Only one node is expanded for each cell, heading and gear.
        priority, index = heap[0].priority, pop(heap, heap_size)
        node, heap_size = nodes[index], heap_size - 1
        if not close(closed, node, turning_radius):
            continue

        # Stop at the goal or at the horizon. Until then, remember the most promising node.
        to_goal = math.sqrt((node.x - costmap.goal_x) ** 2 + (node.y - costmap.goal_y) ** 2)
        is_far = node.x**2 + node.y**2 > horizon**2
        has_gained = is_far and cost_to_go(costmap, node.x, node.y) < start_cost
        if index and (to_goal < goal_radius or has_gained):
            return index
        score = priority - const.FALLBACK_COST_DISCOUNT * node.cost
        if index and score < best_score:
            best, best_score = index, score

        for primitive in range(primitive_count(params)):
            _extend(params, state, costmap, nodes, index, count, primitive)
            heuristic = _heuristic(params, costmap, nodes[count])
            push(heap, heap_size, count, nodes[count].cost + const.HEURISTIC_WEIGHT * heuristic)
            heap_size, count = heap_size + 1, count + 1
    return best


@subroutine
def _extend(
    params: Params,
    state: State,
    costmap: CarCostmap,
    nodes: Table[Node],
    parent: int,
    child: int,
    primitive: int,
) -> None:
    """Neighbours may yield, so a path may cross them. But it should switch gear in free space."""
    extend(params, state, nodes, parent, child, primitive)
    start, end = nodes[parent], nodes[child]
    end.cost += ARC_ANGLE * cost_at(costmap, end.x, end.y)
    if parent and end.gear != start.gear:
        end.cost += const.CUSP_LENGTH * cost_at(costmap, start.x, start.y)


@subroutine
def _drop_driven_steps(plan: CarPlan, step_length: float) -> None:
    while plan.start < plan.end and plan.driven > step_length / 2:
        gear = gear_of(plan.primitives[plan.start])
        plan.start, plan.driven = plan.start + 1, plan.driven - step_length
        if plan.start < plan.end and gear_of(plan.primitives[plan.start]) != gear:
            plan.driven = 0.0


@subroutine
def _store(plan: CarPlan, nodes: Table[Node], last: int) -> None:
    length, index = 0, last
    while index:
        length, index = length + 1, nodes[index].parent
    plan.start, plan.end, plan.driven = 0, min(length, len(plan.primitives)), 0.0
    while last:
        length -= 1
        if length < plan.end:
            plan.primitives[length] = nodes[last].primitive
        last = nodes[last].parent


@subroutine
def _heuristic(params: Params, costmap: CarCostmap, node: Node) -> float:
    radius = params.drive.turning_radius
    goal_radius = const.GOAL_RADIUS * params.goal.target_tolerance
    x, y = look_ahead_point(costmap, node.x, node.y)
    cos, sin, dx, dy = math.cos(node.yaw), math.sin(node.yaw), x - node.x, y - node.y
    along, across = cos * dx + sin * dy, abs(cos * dy - sin * dx)
    across = max(across - const.HEURISTIC_LATERAL_TOLERANCE * goal_radius, 0.0)

    # Turning costs what the car's path to that point costs more than the straight line.
    turning = _free_path_cost(abs(along) / radius, across / radius)
    turning += const.GEAR_SWITCH_COST * (along * node.gear < -goal_radius)
    turning = max(turning - math.sqrt(dx * dx + dy * dy) / radius, 0.0)
    return cost_to_go(costmap, node.x, node.y) / radius + turning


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
