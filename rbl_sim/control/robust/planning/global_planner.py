"""Waypoints on the known map, for where a straight line to the goal will not do."""

import math
from functools import cached_property

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.control.robust.planning.cost_to_go import Field
from rbl_sim.control.robust.planning.distance_field import Chart, clearance_at
from rbl_sim.control.robust.safety.obstacle_planes import ON_MAP
from rbl_sim.messages import SEEN_BOUND, Floats, Ints, X, Y

_BERTH = 0.35  # m that a short cut keeps, if its ends have as much
_ON_THE_MAP = 0.1  # m; a point this near to a mapped surface is part of it
_INSIDE = 0.02  # m; no robot's centre can be this near to one


class Route:
    """One robot's way to its goal. ``radius`` is what it needs free about its centre."""

    def __init__(
        self,
        chart: Chart,
        goal: tuple[float, float],
        radius: float,
        error: float,
    ) -> None:
        self._chart = chart
        self._goal, self._radius, self._error = goal, radius, error

    def survey(
        self, state: Floats, tracks: Floats, points: Floats, sorts: Ints, waypoint: Floats
    ) -> None:
        """Mark the ``points`` that the map explains; move ``waypoint`` if the goal is hidden.

        A wall's end or a post can pass for a body. Such ``tracks`` get the bound of a point.
        """
        chart = self._chart.clearances, self._chart.frame
        x, y = state[X], state[Y]
        if not math.isfinite(x + y):
            return  # the controller reports it
        if not _survey(*chart, x, y, *self._goal, self._radius, self._error, tracks, points, sorts):
            field = self._field
            field.settle(node := field.node_at(x, y))
            way = field.next_nodes, node
            waypoint[:] = _look_ahead(*chart, *way, x, y, *self._goal, self._radius)

    @cached_property
    def _field(self) -> Field:
        return Field(self._chart, self._goal, self._radius)


@subroutine
def _is_clear(
    clearances: Floats, frame: Floats, x: float, y: float, to_x: float, to_y: float, radius: float
) -> bool:
    """Whether the line keeps ``radius`` from the map, or as much as its ends do."""
    ends = min(clearance_at(clearances, frame, x, y), clearance_at(clearances, frame, to_x, to_y))
    needed = min(radius, ends - 0.01)
    length, done = math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2), 0.0
    while done < length:
        share = done / length
        room = (
            clearance_at(clearances, frame, x + share * (to_x - x), y + share * (to_y - y)) - needed
        )
        if room < 0:
            return False
        done += max(room, frame[2])
    return True


@compiled
def _survey(
    clearances: Floats,
    frame: Floats,
    x: float,
    y: float,
    goal_x: float,
    goal_y: float,
    radius: float,
    error: float,
    tracks: Floats,
    points: Floats,
    sorts: Ints,
) -> bool:
    for row in range(len(points)):
        if clearance_at(clearances, frame, points[row, X], points[row, Y]) < _ON_THE_MAP + error:
            sorts[row] = ON_MAP
    for row in range(len(tracks)):
        if clearance_at(clearances, frame, tracks[row, X], tracks[row, Y]) < _INSIDE:
            tracks[row, SEEN_BOUND] = min(tracks[row, SEEN_BOUND], error)
    return _is_clear(clearances, frame, x, y, goal_x, goal_y, radius)


@compiled
def _look_ahead(
    clearances: Floats,
    frame: Floats,
    next_nodes: np.ndarray,
    node: int,
    x: float,
    y: float,
    goal_x: float,
    goal_y: float,
    radius: float,
) -> tuple[float, float]:
    """The last node of the way that is in sight."""
    height, best_x, best_y = clearances.shape[1], goal_x, goal_y
    for count in range(160):
        node_x, node_y = frame[0] + node // height * frame[2], frame[1] + node % height * frame[2]
        if count % 4 == 0:
            if count > 4 and not _is_clear(
                clearances, frame, x, y, node_x, node_y, radius + _BERTH
            ):
                break
            best_x, best_y = node_x, node_y
        node = next_nodes[node]
        if node < 0:
            break
    return best_x, best_y
