"""``rbl-robust`` for a team: the stages of one control step, in order."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rbl_sim.compiled.records import Table
from rbl_sim.config.interfaces import Controller, Profile
from rbl_sim.control.robust.behaviors.car_steering import steer_cars
from rbl_sim.control.robust.behaviors.keep_out_discs import build_discs
from rbl_sim.control.robust.behaviors.nominal import set_nominal_targets
from rbl_sim.control.robust.margins import Margins, keys_of
from rbl_sim.control.robust.narrow_view.limits import looks_around
from rbl_sim.control.robust.narrow_view.look_around import LookAround
from rbl_sim.control.robust.narrow_view.team import NarrowViews
from rbl_sim.control.robust.navigator import Navigator, PriorMaps
from rbl_sim.control.robust.occlusions import OcclusionSpeedLimit
from rbl_sim.control.robust.params import Params, fill_params
from rbl_sim.control.robust.planning.discs import Disc
from rbl_sim.control.robust.planning.distance_field import DistanceField
from rbl_sim.control.robust.planning.local_planner import plan_local_paths
from rbl_sim.control.robust.safety.safe_region import build_safe_regions
from rbl_sim.control.robust.safety.safety_filter import filter_commands
from rbl_sim.control.robust.state import UNMAPPED, Inputs, initial_states
from rbl_sim.control.staggered_belief import times_of
from rbl_sim.errors import SimulationError
from rbl_sim.lloyd.planes import PLANE_SIZE
from rbl_sim.messages import Belief, Floats, Guidance, Ints, Ragged


class RobustController(Controller):
    """Follow each call of ``guide`` by one of ``filter_commands``, for the same robots."""

    def __init__(self, team: Sequence[Profile]) -> None:
        self._params = Params.zeros(len(team))
        self._states = initial_states([keys_of(robot).beta for robot in team])
        self._goals = np.array([robot.goal for robot in team], float)
        sensors = max(len(robot.views) for robot in team)
        self._max_frame_ages = np.full((len(team), max(sensors, 1)), np.nan)  # NaN: no such sensor
        # Each robot's ``RouteState`` as last written. Python is slow to write a record.
        self._route_flags = [(False, False, False)] * len(team)
        self._navigators: list[Navigator] = []
        self._occlusion_limits: dict[int, OcclusionSpeedLimit] = {}
        looking: dict[int, LookAround] = {}
        for index, robot in enumerate(team):
            margins = Margins.of(robot)
            fill_params(self._params[index], robot, margins, index)
            if robot.peers.person_speed and any(view.has_occlusion for view in robot.views):
                self._occlusion_limits[index] = OcclusionSpeedLimit(robot, margins)
            self._max_frame_ages[index, : len(robot.views)] = margins.max_frame_ages
            self._navigators.append(Navigator(robot, margins))
            if looks_around(robot, margins):
                looking[index] = LookAround(robot, margins)
        self._prior_maps = PriorMaps(self._navigators)
        self._narrow_views = NarrowViews(looking) if looking else None
        self.takes_staggered_beliefs = type(self) is RobustController and not looking
        self._index_fields()
        self._has_cars = bool(self._params["drive"]["turning_radius"].any())
        self._regions = Ragged(np.empty((0, PLANE_SIZE)), np.zeros(1, np.int64))

    def change_goal(self, row: int, goal: tuple[float, float]) -> None:
        """Give one robot a new goal (m). The histories that safety rests on are kept."""
        self._navigators[row].change_goal(goal)
        self._index_fields()
        self._head_for(row, goal)

    def is_goal_unreachable(self, row: int) -> bool:
        """Whether this robot has found no path to its goal, and has given up at least once."""
        return self._navigators[row].replanner.progress.is_unreachable

    def online_walls(self, row: int) -> DistanceField | None:
        """The map with the walls that this robot has added, or None if it has added none."""
        replanner = self._navigators[row].replanner
        return replanner.walls if replanner.has_added_walls else None

    def _index_fields(self) -> None:
        """List each distance field once. Robots share the prior map until they add to it."""
        fields = {id(navigator.field): navigator.field for navigator in self._navigators}
        indices = {key: index for index, key in enumerate(fields)}
        self._fields = list(fields.values())
        self._field_of = [indices[id(navigator.field)] for navigator in self._navigators]
        self._params["planning"]["field_index"] = self._field_of

    def _fields_of(self, rows: Ints) -> list[tuple[int, DistanceField]]:
        """The distance fields of these robots, each with its index."""
        indices = {self._field_of[row] for row in rows.tolist()}
        return [(index, self._fields[index]) for index in indices]

    def _head_for(self, row: int, goal: tuple[float, float]) -> None:
        params, state = self._params[row], self._states[row]
        params.goal.x, params.goal.y = self._goals[row] = goal
        state.local_planner.plan_time = state.car.plan_time = -math.inf
        state.car.commitment.time_left, state.car.plan.has_route = 0.0, False
        state.parking.is_parked, state.parking.timer, state.parking.extra_time = False, 0.0, 0.0
        state.yielding.is_at_goal = state.yielding.is_yielding = False

    def guide(self, rows: Ints, belief: Belief) -> Guidance:
        measured = belief
        if self._narrow_views:
            belief = self._narrow_views.recall(rows, measured)
        params, states, times, egos = self._params, self._states, times_of(belief), belief.states
        points, point_offsets = belief.obstacles
        labels = np.empty(len(points), np.int64)
        labels.fill(UNMAPPED)
        inputs = Inputs(times, rows, egos, *belief.tracks, points, point_offsets, labels)
        plain: Any = inputs[:]  # for kernels that only unpack it; this enters them faster

        # Each stage refines ``targets``, which start as the goals. The global planner replaces a
        # goal behind obstacles by a waypoint, and labels the points that the prior map explains.
        targets = self._goals.take(rows, axis=0)
        max_advances = self._navigate(inputs, belief.tracks, targets)

        # The safe regions go to the safety filter, and their bounding half-planes to the MPC.
        odometry = egos if belief.odometry is None else belief.odometry
        stamps = belief.stamps
        if stamps is None:
            stamps = times[:, None].repeat(self._max_frame_ages.shape[1], axis=1)
        is_finite, cell_radii, regions, region_offsets, bounds, bound_offsets = build_safe_regions(
            params, states, plain, odometry, stamps, self._max_frame_ages
        )
        if not is_finite:
            raise SimulationError("a controller was given a position or radius that is not finite")
        self._regions, planes = Ragged(regions, region_offsets), Ragged(bounds, bound_offsets)
        if self._narrow_views:
            self._narrow_views.remember(rows, measured, stamps, labels, point_offsets)
            self._narrow_views.suspend_stalls(rows, egos, states)

        # The nominal motion: a path among the neighbours, then the centroid of the Lloyd cell.
        discs = build_discs(params, states, plain, targets)
        self._plan_locally(rows, belief, discs, targets)
        gains, maneuvers = set_nominal_targets(params, states, rows, egos, discs, targets)
        for i, advance in max_advances.items():  # keep the place in a queue
            offset = targets[i] - egos[i, :2]
            is_car, distance = params[rows[i]].drive.turning_radius, math.hypot(*offset)
            if advance <= 0:
                gains[i] = 0.0
            elif advance < distance and not is_car:
                targets[i] = egos[i, :2] + offset * (advance / distance)
        for field in self._fields_of(rows) if self._has_cars else ():
            steer_cars(params, states, inputs, discs, field, planes, (targets, gains, maneuvers))
        return Guidance(targets, gains, planes, cell_radii, ways=maneuvers)

    def _navigate(self, inputs: Inputs, tracks: Ragged, targets: Floats) -> dict[int, float]:
        """Write the waypoints. Returns how far (m) each robot that queues may advance, by index."""
        max_advances, offsets = {}, inputs.point_offsets.tolist()
        in_sight = self._prior_maps.look(inputs, targets)
        steps = zip(inputs.rows.tolist(), inputs.times.tolist(), in_sight, strict=True)
        for i, (row, time, sees_goal) in enumerate(steps):
            if (navigator := self._navigators[row]).is_idle(time, sees_goal):
                continue
            own, goal = slice(offsets[i], offsets[i + 1]), navigator.goal
            seen = tracks.table(i), inputs.points[own], inputs.point_labels[own]
            navigator.update(time, inputs.egos[i], *seen, targets[i], sees_goal)
            if navigator.goal != goal:
                self._head_for(row, navigator.goal)
            if navigator.field is not self._fields[self._field_of[row]]:
                self._index_fields()
            is_near = is_inside = navigator.replanner.is_in_gap
            if navigator.has_passages and (rules := navigator.right_of_way).is_near:
                is_near, is_inside = rules.waiting_place is None, rules.is_inside
                if rules.max_advance < math.inf:
                    max_advances[i] = rules.max_advance
            if (flags := (is_near, is_inside, i in max_advances)) != self._route_flags[row]:
                route, self._route_flags[row] = self._states[row].route, flags
                route.is_near_passage, route.is_in_passage, route.is_queueing = flags
        return max_advances

    def filter_commands(
        self, rows: Ints, belief: Belief, guidance: Guidance, commands: Floats
    ) -> None:
        params, states, egos = self._params, self._states, belief.states
        for i, row in enumerate(rows.tolist() if self._occlusion_limits else ()):
            if limit := self._occlusion_limits.get(row):
                limit.apply(egos[i], belief.tracks.table(i), belief.obstacles.table(i), commands[i])
        targets, regions = guidance.targets, self._regions
        if self._narrow_views:
            targets, regions = self._narrow_views.restrict(rows, egos, targets, regions, commands)
        filter_commands(params, states, rows, egos, targets, regions, commands)

    def _plan_locally(
        self, rows: Ints, belief: Belief, discs: tuple[Table[Disc], Ints], targets: Floats
    ) -> None:
        """Replace each waypoint in ``targets`` by a local target. A policy may override this."""
        params, states, egos = self._params, self._states, belief.states
        for field in self._fields_of(rows):
            plan_local_paths(params, states, rows, egos, discs, field, targets)

    def _set_betas(self, rows: Ints, betas: Floats) -> None:
        nominal = self._states["nominal"]
        nominal["beta"][rows] = nominal["desired_beta"][rows] = betas
