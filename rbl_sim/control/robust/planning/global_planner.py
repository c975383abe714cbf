"""Waypoints on the known map, for a goal that is not in the line of sight."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.control.robust.planning import constants as const
from rbl_sim.control.robust.planning.cost_to_go import CostToGo
from rbl_sim.control.robust.planning.distance_field import DistanceField, distance_at
from rbl_sim.control.robust.state import MAPPED
from rbl_sim.messages import Bools, Floats, Ints, X, Y

_Position = tuple[float, float]
_ONE_ROW = np.zeros(1, np.int64)


class Route(NamedTuple):
    length: float  # m to the goal
    is_blocked: bool  # even the best path has a place at which the robot does not fit


class _TemporaryCost(NamedTuple):
    radius: float  # m
    cost: float  # m
    end_time: float  # s


class GlobalPlanner:
    """The planner of one robot.

    ``radius`` is the free space (m) that the robot needs about its centre, and ``point_error`` is
    the error bound (m) of an obstacle point. The paths lie on ``field``. Measurements are matched
    to ``prior`` alone, by default the same field, because safety depends on their labels.
    """

    def __init__(
        self,
        field: DistanceField,
        goal: _Position,
        radius: float,
        point_error: float,
        prior: DistanceField | None = None,
    ) -> None:
        self.field, self.goal = field, (float(goal[X]), float(goal[Y]))
        self._prior = field if prior is None else prior
        self._radius, self._point_error = radius, point_error
        self.margins = np.array([[radius, point_error]], float)  # as ``match_and_look`` takes them
        self._goals = np.array([self.goal])
        self._costs: dict[_Position, _TemporaryCost] = {}

    def with_goal(self, goal: _Position) -> "GlobalPlanner":
        """Return the same robot's planner for another goal, with no temporary costs."""
        return GlobalPlanner(self.field, goal, self._radius, self._point_error, self._prior)

    def with_field(self, field: DistanceField) -> "GlobalPlanner":
        """Return the planner for the same goal and temporary costs on another map."""
        planner = GlobalPlanner(field, self.goal, self._radius, self._point_error, self._prior)
        planner._costs = dict(self._costs)
        return planner

    def add_cost(self, position: _Position, radius: float, cost: float, end_time: float) -> None:
        """Until ``end_time`` (s), a path through this disc (m) counts as ``cost`` metres longer.

        The costs at one position add up. The disc should span a gap between two obstacles.
        """
        if math.dist(position, self.goal) > radius:  # else no path avoids it
            earlier = self._costs[position].cost if position in self._costs else 0.0
            self._costs[position] = _TemporaryCost(radius, earlier + cost, end_time)
            self.__dict__.pop("_cost_to_go", None)

    def expire_costs(self, time: float) -> bool:
        """Remove the temporary costs that have ended. Returns whether there were any."""
        ended = [position for position, one in self._costs.items() if one.end_time <= time]
        for position in ended:
            del self._costs[position]
            self.__dict__.pop("_cost_to_go", None)
        return bool(ended)

    def update(self, ego: Floats, points: Floats, labels: Ints, waypoint: Floats) -> None:
        """Label the points on the map. Write ``waypoint`` if the goal is not in sight."""
        field, goal, radius = self.field, self.goal, self._radius
        position = x, y = ego[X], ego[Y]
        if not math.isfinite(x + y):
            return  # the controller reports this error
        is_seen, measured = np.zeros(1, bool), (points, np.array([0, len(points)]), labels)
        maps, egos = (self._prior[:], field[:]), ego[None]
        match_and_look(maps, self.margins, _ONE_ROW, egos, self._goals, measured, is_seen)
        if not is_seen.item() or (self._costs and self._line_has_cost(position)):
            cost_to_go = self._cost_to_go
            cost_to_go.expand_to(node := cost_to_go.node_at(x, y))
            waypoint[:] = _find_waypoint(field, cost_to_go.next_nodes, node, position, goal, radius)

    def sees_goal(self, position: _Position, tolerance: float = math.inf) -> bool:
        """Whether the straight line is the path, and the robot fits within ``tolerance`` (m)."""
        is_free = _is_line_free(self.field[:], position, self.goal, self._radius, tolerance)
        return is_free and not self._line_has_cost(position)

    def path(self, position: _Position, max_nodes: int = 2 * const.WAYPOINT_HORIZON) -> Floats:
        """The positions (n, 2) of the first nodes of the path from ``position`` to the goal."""
        cost_to_go = self._cost_to_go
        cost_to_go.expand_to(node := cost_to_go.node_at(*position))
        return _follow(self.field, cost_to_go.next_nodes, node, max_nodes)

    def route(self, position: _Position, tolerance: float) -> Route:
        """Measure the path to the goal region, whose radius is ``tolerance`` (m)."""
        if self.sees_goal(position, tolerance):
            return Route(math.dist(position, self.goal), is_blocked=False)
        path = self.path(position, self.field.distances.size)
        length, distance = _measure(self.field, path, position, self.goal, tolerance)
        return Route(length, distance < self._radius - self.field.spacing / 2)

    def _line_has_cost(self, position: _Position) -> bool:
        start = complex(*position)
        line = complex(*self.goal) - start or 1e-9
        for center, one in self._costs.items():
            offset = complex(*center) - start
            if abs(offset - line * min(max((offset / line).real, 0.0), 1.0)) < one.radius:
                return True
        return False

    @cached_property
    def _cost_to_go(self) -> CostToGo:
        cost_to_go = CostToGo(self.field, self.goal, self._radius)
        for position, one in self._costs.items():
            cost_to_go.add_cost(position, one.radius, one.cost)
        return cost_to_go


@compiled
def match_and_look(
    maps: tuple[tuple[Any, ...], tuple[Any, ...]],
    margins: Floats,
    rows: Ints,
    egos: Floats,
    goals: Floats,
    measured: tuple[Floats, Ints, Ints],
    is_seen: Bools,
) -> None:
    """The work of every control step, for B robots: label the points, and look for the goal.

    ``maps`` holds the fields of the prior map and of the map to plan on. Each robot's row of
    ``margins`` has its radius and its point error (m), or NaN if the robot is to be left out.
    ``measured`` holds the obstacle points, their offsets and their labels.
    """
    prior, field = DistanceField(*maps[0]), DistanceField(*maps[1])
    points, offsets, labels = measured
    for i in range(len(rows)):
        radius, point_error = margins[rows[i], 0], margins[rows[i], 1]
        position, goal = (egos[i, X], egos[i, Y]), (goals[i, X], goals[i, Y])
        if not math.isnan(radius) and math.isfinite(position[X] + position[Y]):
            first, stop = offsets[i], offsets[i + 1]
            _label_mapped_points(prior, point_error, points[first:stop], labels[first:stop])
            is_seen[i] = _has_line_of_sight(field, position, goal, radius)


@compiled
def _is_line_free(
    fields: tuple[Any, ...], position: _Position, goal: _Position, radius: float, tolerance: float
) -> bool:
    field = DistanceField(*fields)  # a plain tuple enters compiled code faster
    fits = distance_at(field, goal[X], goal[Y]) > radius - tolerance
    return fits and _has_line_of_sight(field, position, goal, radius)


@subroutine
def _label_mapped_points(
    field: DistanceField, point_error: float, points: Floats, labels: Ints
) -> None:
    max_distance = const.MAPPED_POINT_DISTANCE + point_error
    for row in range(len(points)):
        if distance_at(field, points[row, X], points[row, Y]) < max_distance:
            labels[row] = MAPPED


@subroutine
def _has_line_of_sight(
    field: DistanceField, start: _Position, end: _Position, radius: float
) -> bool:
    """Whether the line keeps ``radius`` from the map, or as much as its ends do."""
    (x, y), (end_x, end_y) = start, end
    at_ends = min(distance_at(field, x, y), distance_at(field, end_x, end_y))
    needed = min(radius, at_ends - const.END_CLEARANCE_TOLERANCE)

    # Sphere tracing: each step along the line is as long as the clearance at its start.
    length, travelled = math.sqrt((end_x - x) ** 2 + (end_y - y) ** 2), 0.0
    while travelled < length:
        fraction = travelled / length
        distance = distance_at(field, x + fraction * (end_x - x), y + fraction * (end_y - y))
        if distance - needed < 0:
            return False
        travelled += max(distance - needed, field.spacing)
    return True


@compiled
def _find_waypoint(
    field: DistanceField,
    next_nodes: NDArray[np.int32],
    node: int,
    position: _Position,
    goal: _Position,
    radius: float,
) -> _Position:
    """Follow the path from ``node``, and return its last node that is in the line of sight."""
    height, waypoint = field.distances.shape[1], goal
    for count in range(const.WAYPOINT_HORIZON):
        if count % const.WAYPOINT_STRIDE == 0:
            i, j = node // height, node % height
            candidate = field.x + i * field.spacing, field.y + j * field.spacing
            if count > const.WAYPOINT_STRIDE and not _has_line_of_sight(
                field, position, candidate, radius + const.SHORTCUT_CLEARANCE
            ):
                break
            waypoint = candidate
        node = next_nodes[node]
        if node < 0:
            break
    return waypoint


@compiled
def _follow(
    field: DistanceField, next_nodes: NDArray[np.int32], node: int, max_nodes: int
) -> Floats:
    count, last, height = 0, node, field.distances.shape[1]
    while last >= 0 and count < max_nodes:
        last, count = next_nodes[last], count + 1
    path = np.empty((count, 2))
    for row in range(count):
        path[row, X] = field.x + node // height * field.spacing
        path[row, Y] = field.y + node % height * field.spacing
        node = next_nodes[node]
    return path


@compiled
def _measure(
    field: DistanceField, path: Floats, start: _Position, goal: _Position, tolerance: float
) -> tuple[float, float]:
    """The length of the path, and its least distance from the map outside the goal region (m).

    The first nodes do not count while they lead away from an obstacle.
    """
    (x, y), length, least, previous, is_leaving = start, 0.0, math.inf, -math.inf, True
    for row in range(len(path)):
        length += math.hypot(path[row, X] - x, path[row, Y] - y)
        x, y = path[row, X], path[row, Y]
        distance = distance_at(field, x, y)
        is_leaving, previous = is_leaving and distance > previous, distance
        if not is_leaving and math.hypot(goal[X] - x, goal[Y] - y) > tolerance:
            least = min(least, distance)
    return length + math.hypot(goal[X] - x, goal[Y] - y), least
