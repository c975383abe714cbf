"""The cheapest path among the neighbours, by A* on a costmap about the robot.

Neighbours are soft obstacles, because they may yield. Passing close to one costs a little, and
passing through it costs more. So a path always exists, and it leads round a crowd or through the
widest gap in the crowd.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.control.robust.params import Params
from rbl_sim.control.robust.planning import constants as const
from rbl_sim.control.robust.planning.car_costmap import needs_route
from rbl_sim.control.robust.planning.constants import COSTMAP_RADIUS, COSTMAP_SIZE
from rbl_sim.control.robust.planning.costmap import (
    Grid,
    add_disc_costs,
    add_map_costs,
    grid_about,
    node_spacing,
    predict_discs,
    write_direction_costs,
)
from rbl_sim.control.robust.planning.discs import Disc
from rbl_sim.control.robust.planning.distance_field import DistanceField
from rbl_sim.control.robust.planning.heap import HEAP_ENTRY, HeapEntry, pop, push
from rbl_sim.control.robust.state import State
from rbl_sim.messages import VX, VY, YAW, Floats, Ints, X, Y


@compiled
def plan_local_paths(
    team_params: Table[Params],
    team_states: Table[State],
    rows: Ints,
    egos: Floats,
    team_discs: tuple[Table[Disc], Ints],
    indexed_field: tuple[int, DistanceField],
    targets: Floats,
) -> None:
    """Replace each waypoint in ``targets`` by a point of the path to it that is in direct reach.

    Only the robots whose map is this distance field are served.
    """
    (discs, offsets), (field_index, field) = team_discs, indexed_field
    predicted = discs.copy()
    for i in range(len(rows)):
        params, state, ego = team_params[rows[i]], team_states[rows[i]], egos[i]
        if params.planning.field_index != field_index:
            continue
        plan = state.local_planner
        is_near_goal = state.progress.distance_to_go < const.NEAR_GOAL * params.goal.tolerance
        is_stalled = state.progress.stall_level > const.STALLED_LEVEL
        is_in_line = state.route.is_queueing or (state.route.is_in_passage and not is_stalled)
        is_waiting = state.yielding.is_yielding or state.safety.must_brake
        has_own_route = params.drive.turning_radius > 0 and needs_route(state)
        if is_waiting or is_near_goal or is_in_line or has_own_route:
            plan.plan_time, plan.has_detour = -math.inf, False
            continue

        # Plan again when it is time. A search is needed only if the straight line is not free.
        speed = math.sqrt(ego[VX] ** 2 + ego[VY] ** 2)
        rate_factor = 1 + speed / const.DOUBLE_RATE_SPEED
        if (state.time - plan.plan_time) * rate_factor > const.LOCAL_PLAN_PERIOD:
            x, y = targets[i, X] - ego[X], targets[i, Y] - ego[Y]
            own = predicted[: predict_discs(discs[offsets[i] : offsets[i + 1]], speed, predicted)]
            plan.has_detour = not _is_line_free(
                own, x, y, const.INFLATION * node_spacing(params) / 2
            )
            if plan.has_detour:
                x, y = _plan_detour(params, state, ego, own, field, x, y)
            plan.target.x, plan.target.y = ego[X] + x, ego[Y] + y
            plan.plan_time, plan.direction = state.time, math.atan2(y, x)
        if plan.has_detour:
            targets[i, X], targets[i, Y] = plan.target.x, plan.target.y


@compiled
def _plan_detour(
    params: Params,
    state: State,
    ego: Floats,
    discs: Table[Disc],
    field: DistanceField,
    x: float,
    y: float,
) -> tuple[float, float]:
    """Search a path to the waypoint (x, y), and return the target. Both are in the cell frame."""
    grid = grid_about(params, ego)
    spacing = grid.spacing
    costs = np.zeros((COSTMAP_SIZE, COSTMAP_SIZE))
    direction_costs = np.zeros((COSTMAP_SIZE, COSTMAP_SIZE))
    add_disc_costs(costs, grid, discs)
    add_map_costs(costs, grid, params, field)
    write_direction_costs(direction_costs, params, state, math.atan2(y, x), ego[YAW])
    path = _search(costs, direction_costs, grid.robot_i + x / spacing, grid.robot_j + y / spacing)

    if len(path) < const.MIN_TARGET_NODES:
        return x, y
    node = _farthest_shortcut(costs, grid, path)
    i, j = node // COSTMAP_SIZE, node % COSTMAP_SIZE
    return (i - grid.robot_i) * spacing, (j - grid.robot_j) * spacing


@subroutine
def _is_line_free(discs: Table[Disc], end_x: float, end_y: float, clearance: float) -> bool:
    """Whether the line from the robot keeps ``clearance`` from each disc that lies beside it."""
    for row in range(len(discs)):
        x, y = discs[row].x, discs[row].y
        fraction = (x * end_x + y * end_y) / (end_x**2 + end_y**2 + 1e-12)
        squared_distance = (x - fraction * end_x) ** 2 + (y - fraction * end_y) ** 2
        if 0 < fraction < 1 and squared_distance < (discs[row].radius + clearance) ** 2:
            return False
    return True


@compiled
def _search(costmap: Floats, direction_costs: Floats, goal_i: float, goal_j: float) -> Ints:
    """A* from the middle of the grid to the goal, or to the edge if that comes first.

    Returns the nodes of the path from its end backwards, without the middle.
    """
    size = COSTMAP_SIZE**2
    costs, parents = np.full(size, math.inf), np.empty(size, np.int64)
    is_closed = np.zeros(size, np.bool_)
    # Each of 8 edges may push a node.
    heap: Table[HeapEntry] = np.empty(8 * size, HEAP_ENTRY)  # type: ignore[assignment]
    node = start = COSTMAP_RADIUS * COSTMAP_SIZE + COSTMAP_RADIUS
    costs[start], heap[0].node, heap[0].priority, heap_size = 0.0, start, 0.0, 1
    while heap_size:
        node, heap_size = pop(heap, heap_size), heap_size - 1
        i, j = node // COSTMAP_SIZE, node % COSTMAP_SIZE
        is_at_edge = max(abs(i - COSTMAP_RADIUS), abs(j - COSTMAP_RADIUS)) == COSTMAP_RADIUS
        if is_at_edge or (i - goal_i) ** 2 + (j - goal_j) ** 2 < 1:
            break
        if is_closed[node]:
            continue
        is_closed[node] = True
        for k in range(i - 1, i + 2):
            for m in range(j - 1, j + 2):
                other, length = k * COSTMAP_SIZE + m, 1.0 if k == i or m == j else math.sqrt(2)
                cost = costs[node] + length * (1 + costmap[k, m] + direction_costs[k, m])
                if cost < costs[other] and not is_closed[other]:
                    costs[other], parents[other] = cost, node
                    distance = math.sqrt((k - goal_i) ** 2 + (m - goal_j) ** 2)
                    push(heap, heap_size, other, cost + const.GRID_HEURISTIC_WEIGHT * distance)
                    heap_size += 1

    path, count = np.empty(size, np.int64), 0
    while node != start:
        path[count], count, node = node, count + 1, parents[node]
    return path[:count]


@subroutine
def _farthest_shortcut(costs: Floats, grid: Grid, path: Ints) -> int:
    """The farthest node of the path that a straight line reaches at about the same cost."""
    best, path_cost = path[len(path) - const.MIN_TARGET_NODES], 0.0
    for count in range(1, min(len(path), const.MAX_TARGET_NODES) + 1):
        node = path[len(path) - count]
        i, j, line_cost = node // COSTMAP_SIZE, node % COSTMAP_SIZE, 0.0
        path_cost += costs[i, j]
        for step in range(1, count + 1):
            x = grid.robot_i + (i - grid.robot_i) * step / count
            y = grid.robot_j + (j - grid.robot_j) * step / count
            line_cost += costs[int(x + 0.5), int(y + 0.5)]
        max_cost = const.SHORTCUT_COST_FACTOR * path_cost + const.SHORTCUT_COST_TOLERANCE
        if count > const.MIN_TARGET_NODES and line_cost <= max_cost:
            best = node
    return best
