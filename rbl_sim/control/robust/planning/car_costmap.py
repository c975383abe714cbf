"""The costmap of hybrid A*, with the cost-to-go of a point that can move in any direction.

Arguments and results are in the heading frame, with the car at (0, 0). The grid itself is fixed in
the world frame.
"""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.control.robust.params import Params
from rbl_sim.control.robust.planning import constants as const
from rbl_sim.control.robust.planning.constants import COSTMAP_RADIUS, COSTMAP_SIZE
from rbl_sim.control.robust.planning.costmap import (
    Grid,
    add_disc_costs,
    add_map_costs,
    grid_about,
    predict_discs,
)
from rbl_sim.control.robust.planning.discs import Disc
from rbl_sim.control.robust.planning.distance_field import DistanceField
from rbl_sim.control.robust.planning.heap import HEAP_ENTRY, HeapEntry, pop, push
from rbl_sim.control.robust.state import CarPlan, State
from rbl_sim.messages import VX, VY, YAW, Floats, Ints, X, Y

_MIDDLE = COSTMAP_RADIUS * COSTMAP_SIZE + COSTMAP_RADIUS


class _Search(NamedTuple):
    """Dijkstra's search from the goal. It goes only as far as the nodes that are asked for."""

    costs_to_go: Floats  # in nodes
    successors: Ints  # the flat index of the next node on the cheapest path to the goal
    heap: Table[HeapEntry]
    heap_size: Ints  # (1,)


class CarCostmap(NamedTuple):
    grid: Grid
    cos: float  # of the car's yaw
    sin: float
    goal_x: float  # m
    goal_y: float  # m
    costs: Floats  # of each node, for each unit of length, before ``CAR_COST_WEIGHT``
    search: _Search  # it has no nodes if the car heads straight for the goal


@subroutine
def needs_route(state: State) -> bool:
    """Whether a car plans the whole route to its waypoint, and ignores the local planner."""
    return state.progress.stall_level > 0 and not state.route.is_queueing


@compiled
def build_car_costmap(
    params: Params,
    state: State,
    ego: Floats,
    discs: Table[Disc],
    field: DistanceField,
    goal: Floats,
) -> CarCostmap:
    """``discs`` are in the cell frame, and ``goal`` in the world frame. Also stores the route."""
    grid, plan = grid_about(params, ego), state.car.plan
    predicted = discs.copy()
    predicted = predicted[: predict_discs(discs, math.hypot(ego[VX], ego[VY]), predicted)]
    for row in range(len(predicted)):
        predicted[row].radius += const.CAR_DISC_PADDING
    costs = np.zeros((COSTMAP_SIZE, COSTMAP_SIZE))
    add_disc_costs(costs, grid, predicted)
    if plan.has_route:
        _discount_route(costs, grid, plan)
    add_map_costs(costs, grid, params, field)

    size = COSTMAP_SIZE if needs_route(state) else 0
    # Each of 8 edges may push a node.
    heap: Table[HeapEntry] = np.empty(8 * size * size, HEAP_ENTRY)  # type: ignore[assignment]
    successors = np.empty(size * size, np.int64)
    search = _Search(np.empty((size, size)), successors, heap, np.empty(1, np.int64))
    plan.has_route = size > 0
    if plan.has_route:
        goal_i, goal_j = (goal[X] - grid.x) / grid.spacing, (goal[Y] - grid.y) / grid.spacing
        _start_search(search, goal_i, goal_j)
        _expand_to(search, costs, COSTMAP_RADIUS, COSTMAP_RADIUS)
        node = _MIDDLE
        for index in range(len(plan.route)):
            node = successors[node]
            plan.route[index].x = grid.x + node // COSTMAP_SIZE * grid.spacing
            plan.route[index].y = grid.y + node % COSTMAP_SIZE * grid.spacing

    cos, sin, x, y = math.cos(ego[YAW]), math.sin(ego[YAW]), goal[X] - ego[X], goal[Y] - ego[Y]
    x, y = cos * x + sin * y, cos * y - sin * x
    return CarCostmap(grid, cos, sin, x, y, costs, search)


@subroutine
def cost_at(costmap: CarCostmap, x: float, y: float) -> float:
    """What each unit of length costs at (x, y), besides the length."""
    return const.CAR_COST_WEIGHT * _interpolate(costmap.costs, _to_grid(costmap, x, y))


@subroutine
def cost_to_go(costmap: CarCostmap, x: float, y: float) -> float:
    """The cost (m) from (x, y) to the goal."""
    search = costmap.search
    if not len(search.successors):
        return math.sqrt((costmap.goal_x - x) ** 2 + (costmap.goal_y - y) ** 2)
    i, j = _to_grid(costmap, x, y)
    for corner in range(4):
        _expand_to(search, costmap.costs, int(i) + corner // 2, int(j) + corner % 2)
    return _interpolate(search.costs_to_go, (i, j)) * costmap.grid.spacing


@subroutine
def look_ahead_point(costmap: CarCostmap, x: float, y: float) -> tuple[float, float]:
    """A point some nodes along the cheapest path from (x, y), or else the goal."""
    if not len(costmap.search.successors):
        return costmap.goal_x, costmap.goal_y
    grid, (i, j) = costmap.grid, _to_grid(costmap, x, y)
    _expand_to(costmap.search, costmap.costs, int(i + 0.5), int(j + 0.5))
    node = int(i + 0.5) * COSTMAP_SIZE + int(j + 0.5)
    for _ in range(const.ROUTE_LOOK_AHEAD):
        node = costmap.search.successors[node]
    x = (node // COSTMAP_SIZE - grid.robot_i) * grid.spacing
    y = (node % COSTMAP_SIZE - grid.robot_j) * grid.spacing
    return costmap.cos * x + costmap.sin * y, costmap.cos * y - costmap.sin * x


@subroutine
def _to_grid(costmap: CarCostmap, x: float, y: float) -> tuple[float, float]:
    grid, last = costmap.grid, COSTMAP_SIZE - 1 - 1e-6
    i = grid.robot_i + (costmap.cos * x - costmap.sin * y) / grid.spacing
    j = grid.robot_j + (costmap.sin * x + costmap.cos * y) / grid.spacing
    return min(max(i, 0.0), last), min(max(j, 0.0), last)


@subroutine
def _interpolate(values: Floats, position: tuple[float, float]) -> float:
    i, j = int(position[0]), int(position[1])
    u, v = position[0] - i, position[1] - j
    near = (1 - v) * values[i, j] + v * values[i, j + 1]
    far = (1 - v) * values[i + 1, j] + v * values[i + 1, j + 1]
    return float((1 - u) * near + u * far)


@compiled
def _discount_route(costs: Floats, grid: Grid, plan: CarPlan) -> None:
    """Lower the costs along the previous route, so that the car keeps to one gap of a crowd."""
    is_done, width = np.zeros((COSTMAP_SIZE, COSTMAP_SIZE), np.bool_), const.ROUTE_HALF_WIDTH
    for index in range(len(plan.route)):
        k = int((plan.route[index].x - grid.x) / grid.spacing + 0.5)
        m = int((plan.route[index].y - grid.y) / grid.spacing + 0.5)
        for i in range(max(k - width, 0), min(k + width + 1, COSTMAP_SIZE)):
            for j in range(max(m - width, 0), min(m + width + 1, COSTMAP_SIZE)):
                if not is_done[i, j]:
                    costs[i, j], is_done[i, j] = costs[i, j] * const.ROUTE_DISCOUNT, True


@subroutine
def _start_search(search: _Search, goal_i: float, goal_j: float) -> None:
    """Search from the goal, or from the edge of the grid if the goal lies beyond that edge."""
    costs_to_go, successors, heap, _ = search
    is_beyond = max(abs(goal_i - COSTMAP_RADIUS), abs(goal_j - COSTMAP_RADIUS)) > COSTMAP_RADIUS
    heap_size = 0
    for i in range(COSTMAP_SIZE):
        for j in range(COSTMAP_SIZE):
            node, square = i * COSTMAP_SIZE + j, (i - goal_i) ** 2 + (j - goal_j) ** 2
            is_edge = max(abs(i - COSTMAP_RADIUS), abs(j - COSTMAP_RADIUS)) == COSTMAP_RADIUS
            costs_to_go[i, j], successors[node] = math.inf, node
            if square < 1 or (is_edge and is_beyond):
                costs_to_go[i, j] = math.sqrt(square)
                push(heap, heap_size, node, costs_to_go[i, j])
                heap_size += 1
    search.heap_size[0] = heap_size


@subroutine
def _expand_to(search: _Search, costs: Floats, i: int, j: int) -> None:
    """Make the cost-to-go of this node final, and so the whole of its path."""
    if search.heap_size[0] and search.heap[0].priority < search.costs_to_go[i, j]:
        _expand(search, costs, i, j)


@subroutine
def _expand(search: _Search, costs: Floats, last_i: int, last_j: int) -> None:
    (costs_to_go, successors, heap, _), heap_size = search, search.heap_size[0]
    while heap_size and heap[0].priority < costs_to_go[last_i, last_j]:
        priority, node, heap_size = heap[0].priority, pop(heap, heap_size), heap_size - 1
        i, j = node // COSTMAP_SIZE, node % COSTMAP_SIZE
        if priority > costs_to_go[np.uint64(i), np.uint64(j)]:
            continue
        for di in range(-1, 2):  # with constant bounds, the compiler unrolls both loops
            for dj in range(-1, 2):
                if (di or dj) and 0 <= i + di < COSTMAP_SIZE and 0 <= j + dj < COSTMAP_SIZE:
                    k, m = np.uint64(i + di), np.uint64(j + dj)
                    length = math.sqrt(2) if di and dj else 1.0
                    cost = priority + length * (1 + const.CAR_COST_WEIGHT * costs[k, m])
                    if cost < costs_to_go[k, m]:
                        other = node + di * COSTMAP_SIZE + dj
                        costs_to_go[k, m], successors[np.uint64(other)] = cost, node
                        push(heap, heap_size, other, cost)
                        heap_size += 1
    search.heap_size[0] = heap_size
