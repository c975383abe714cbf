"""Keep one robot's map up to date, and its path to the goal on that map."""

import math

import numpy as np

from rbl_sim.config.interfaces import Profile
from rbl_sim.control.robust.mapping import constants as const
from rbl_sim.control.robust.mapping.occupancy_grid import Cells, OccupancyGrid, Positions
from rbl_sim.control.robust.mapping.online_field import add_cells, covers, field_with
from rbl_sim.control.robust.mapping.progress import ProgressMonitor
from rbl_sim.control.robust.margins import Margins
from rbl_sim.control.robust.planning.constants import PREFERRED_CLEARANCE
from rbl_sim.control.robust.planning.distance_field import DistanceField
from rbl_sim.control.robust.planning.global_planner import GlobalPlanner, Route
from rbl_sim.control.robust.state import MAPPED
from rbl_sim.messages import RADIUS, TRACK_VX, TRACK_VY, YAW, Floats, Ints, X, Y

_Position = tuple[float, float]
_PATH_SAMPLES = np.linspace(0.0, 1.0, 16)


class Replanner:
    """``planner`` leads to the goal. It is replaced whenever the map has changed enough."""

    def __init__(self, robot: Profile, margins: Margins, prior: DistanceField) -> None:
        self._robot, self._prior, error = robot, prior, margins.point_error
        self._inflation = robot.radius + robot.controller.margin + margins.tracking_margin + error
        self._reach = self._inflation + PREFERRED_CLEARANCE
        # The safe region keeps this much more from a point that the prior map does not explain.
        extra = robot.padding + margins.overhang + margins.tracking_margin
        self._point_radius = extra + const.TIGHT_GAP
        self.planner = GlobalPlanner(prior, robot.goal, self._inflation, error)
        self.walls = prior  # the prior map and the walls of the grid, without its blockers
        self.grid, self.progress = OccupancyGrid(robot), ProgressMonitor(robot.tolerance)
        self._time = self._plan_time = -math.inf  # s, of the last update and of the last search
        self._traffic_time = -math.inf  # s, when a neighbour last moved nearby
        self._has_changed = False  # the grid, since the last search
        self.is_enclosed = False  # blockers close every path, so the planner ignores them
        self.is_in_gap = False  # the path ahead is narrow, and no neighbour moves nearby

    @property
    def has_added_walls(self) -> bool:
        return self.walls is not self._prior

    def is_due(self, time: float) -> bool:
        return time - self._time >= const.MAPPING_PERIOD

    def change_goal(self, goal: _Position) -> None:
        self.progress = ProgressMonitor(self._robot.tolerance)
        self.grid.forget(keep_walls=True)
        self.walls, self.is_enclosed = field_with(self._prior, self.grid.cells, self._reach), False
        self.planner = self.planner.with_goal(goal).with_field(self.walls)

    def add_cost(self, position: _Position, radius: float, cost: float) -> None:
        """Make a path through this disc (m) count as ``cost`` metres longer, for a while."""
        self.planner.add_cost(position, radius, cost, self._time + const.COST_LIFETIME)
        self._plan_time, self._has_changed = -math.inf, True
        self.progress.change_path(math.inf)

    def update(
        self, time: float, ego: Floats, seen: tuple[Floats, Floats, Ints], is_waiting: bool
    ) -> None:
        """``seen`` holds the tracks, the obstacle points and their labels."""
        dt, self._time = min(time - self._time, 2 * const.MAPPING_PERIOD), time
        position, progress = (ego.item(X), ego.item(Y)), self.progress
        if time >= progress.retry_time:  # any obstacle that is out of view may have gone
            progress.retry()
            self.grid.forget(keep_walls=False)
            self._plan_time, self._has_changed = -math.inf, True
        self._has_changed |= self.planner.expire_costs(time)
        self._map(complex(*position), ego[YAW], seen, is_waiting)

        route = self._route(self.planner, position)
        period = const.URGENT_REPLAN_PERIOD if route.is_blocked else const.REPLAN_PERIOD
        if self._has_changed and time - self._plan_time >= period:
            previous, route = route, self._replan(position)
            progress.change_path(route.length - previous.length)
        self.is_in_gap = not route.is_blocked and self._has_gap_ahead(position)
        distance = math.dist(position, self.planner.goal)
        is_blocked = route.is_blocked or self.is_enclosed
        dt *= is_blocked or not is_waiting
        progress.update(time, dt, distance, route.length, is_blocked)

    def _route(self, planner: GlobalPlanner, position: _Position) -> Route:
        if planner.field is self._prior and not self._robot.mapped_obstacles:
            return Route(math.dist(position, planner.goal), is_blocked=False)
        return planner.route(position, self._robot.tolerance)

    def _map(
        self, here: complex, yaw: float, seen: tuple[Floats, Floats, Ints], is_waiting: bool
    ) -> None:
        (tracks, table, labels), grid, is_stuck = seen, self.grid, self.progress.is_stuck
        min_points = 1 if grid.is_object_level else const.MIN_WALL_POINTS
        if len(table) < min_points and not (is_stuck or len(grid.cells)):
            return  # the usual case in open space
        needs_row = not (is_stuck or len(grid.cells) or grid.is_object_level)
        if needs_row and len(table) - labels.tolist().count(MAPPED) < min_points:
            grid.see_no_walls()  # the usual case in a building that has a map
            return
        points = np.ascontiguousarray(table, float).view(complex)[:, 0]
        unmapped = points[labels != MAPPED]
        self._insert(grid.add_walls(unmapped, here))
        if not (is_stuck or len(grid.cells)):
            return
        bodies, radii = tracks[:, X] + 1j * tracks[:, Y], tracks[:, RADIUS]
        self._has_changed |= grid.clear(here, yaw, points, bodies, radii)
        is_moving = np.hypot(tracks[:, TRACK_VX], tracks[:, TRACK_VY]) > const.MOVING_SPEED
        if (is_moving & (np.abs(bodies - here) < const.BLOCKING_RANGE)).any():
            self._traffic_time = self._time
        if is_stuck:
            positions = np.concatenate([bodies, unmapped])
            radii = np.concatenate([radii, np.zeros(len(unmapped))])
            is_near = np.abs(positions - here) < const.BLOCKING_RANGE
            grid.watch(self._time, positions[is_near], radii[is_near])
            if not is_waiting:
                # With no traffic to explain why the robot is stuck, a narrow gap is too narrow.
                is_alone = self._time - self._traffic_time > const.STANDING_TIME
                path, min_radius = self._path_ahead(here), self._point_radius * is_alone
                # In a crowd, each neighbour may still make room, and a blocker would soon be stale.
                crowd = np.count_nonzero(is_near[: len(bodies)])
                if self._robot.vehicle.traits.steers and crowd >= const.CAR_CROWD:
                    return
                wait = const.STANDING_TIME * (1 if is_alone else crowd or 1)
                new = grid.add_blockers(self._time, path, self._inflation, min_radius, wait)
                self._insert(new[:0] if self.is_enclosed else new)

    def _has_gap_ahead(self, position: _Position) -> bool:
        field = self.planner.field
        if field is self._prior or self._traffic_time == self._time:
            return False
        path = self.planner.path(position, math.ceil(const.GAP_LOOK_AHEAD / field.spacing))
        i, j = np.rint((path - (field.x, field.y)) / field.spacing).astype(int).T
        return bool(field.distances[i, j].min() < self._inflation + self._point_radius)

    def _path_ahead(self, here: complex) -> Positions:
        if self.planner.sees_goal((here.real, here.imag)):
            offset = complex(*self.planner.goal) - here
            scale = const.BLOCKING_RANGE / max(abs(offset), const.BLOCKING_RANGE)
            return here + offset * scale * _PATH_SAMPLES
        return self.planner.path((here.real, here.imag)).view(np.complex128)[:, 0]

    def _insert(self, cells: Cells) -> None:
        """Show new cells to all planners at once. The search follows when it is due."""
        if not len(cells):
            return
        self._has_changed, field = True, self.planner.field
        is_own = field is not self._prior and cells["is_wall"].all()
        if is_own and covers(field, cells, self._reach):
            add_cells(field, cells, self._reach)
        else:
            self._plan_time = -math.inf

    def _replan(self, position: _Position) -> Route:
        self._plan_time, self._has_changed, cells = self._time, False, self.grid.cells
        self.walls = field_with(self._prior, cells[cells["is_wall"]], self._reach)
        self.is_enclosed = False
        if not cells["is_wall"].all():
            self.planner = self.planner.with_field(field_with(self._prior, cells, self._reach))
            if not (route := self._route(self.planner, position)).is_blocked:
                return route
            self.is_enclosed = True  # go on, since parked robots yield only to one that comes near
        self.planner = self.planner.with_field(self.walls)
        return self._route(self.planner, position)
