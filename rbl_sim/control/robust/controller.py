"""``rbl-robust`` for a team: a fence about each robot, a course within it, and a guard."""

import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.config.interfaces import Profile
from rbl_sim.control.robust.behaviors.car_steering import steer_cars
from rbl_sim.control.robust.behaviors.nominal import set_courses
from rbl_sim.control.robust.margins import Budget
from rbl_sim.control.robust.planning.distance_field import Chart, chart_of
from rbl_sim.control.robust.planning.global_planner import Route
from rbl_sim.control.robust.planning.keep_out_discs import survey
from rbl_sim.control.robust.planning.local_planner import find_detours
from rbl_sim.control.robust.safety.obstacle_planes import OFF_MAP
from rbl_sim.control.robust.safety.region_update import enclose
from rbl_sim.control.robust.safety.safety_filter import vet_commands
from rbl_sim.control.robust.state import MEMBER, enrol
from rbl_sim.errors import SimulationError
from rbl_sim.lloyd.planes import PLANE_SIZE
from rbl_sim.messages import Belief, Floats, Guidance, Ints, Ragged


class RobustController:
    """Follow each call of ``guide`` by one of ``filter_commands``, for the same robots."""

    def __init__(self, team: Sequence[Profile]) -> None:
        self._team = np.zeros(len(team), MEMBER)
        self._goals = np.array([robot.goal for robot in team], float)
        sensors = max(len(robot.views) for robot in team)
        self._stale_after = np.full((len(team), max(sensors, 1)), np.nan)  # NaN: no such sensor
        self._charts: list[Chart] = []
        self._routes: dict[int, Route] = {}
        for place, robot in enumerate(team):
            budget = Budget.of(robot)
            enrol(self._team[place], robot, budget, place)
            self._stale_after[place, : len(robot.views)] = budget.stale_after
            chart = chart_of(
                robot.mapped_obstacles, math.ceil(robot.radius + robot.controller.margin + 1)
            )
            if chart not in self._charts:
                self._charts.append(chart)
            self._team[place]["chart"] = self._charts.index(chart)
            if robot.mapped_obstacles:
                error = budget.point_error
                radius = robot.radius + robot.controller.margin + budget.tracking + error
                self._routes[place] = Route(chart, robot.goal, radius, error)
        self._has_cars = bool(self._team["turning_radius"].any())
        self._fences = Ragged(np.empty((0, PLANE_SIZE)), np.zeros(1, np.int64))

    def guide(self, rows: Ints, belief: Belief) -> Guidance:
        team, time, states = self._team, float(belief.time), belief.states
        points, point_offsets = belief.obstacles
        targets, sorts = self._goals.take(rows, axis=0), np.empty(len(points), np.int64)
        sorts.fill(OFF_MAP)
        for i, row in enumerate(rows.tolist() if self._routes else ()):
            if route := self._routes.get(row):
                own = slice(point_offsets[i], point_offsets[i + 1])
                route.survey(states[i], belief.tracks.table(i), points[own], sorts[own], targets[i])

        seen = (*belief.tracks, points, point_offsets, sorts)
        odometry = states if belief.odometry is None else belief.odometry
        stamps = belief.stamps
        if stamps is None:
            stamps = np.full((len(rows), self._stale_after.shape[1]), time)
        finite, radii, fences, fence_offsets, bounds, offsets = enclose(
            team, self._stale_after, rows, time, states, odometry, stamps, *seen
        )
        if not finite:
            raise SimulationError("a controller was given a position or radius that is not finite")
        self._fences, planes = Ragged(fences, fence_offsets), Ragged(bounds, offsets)

        discs = survey(team, rows, states, targets, *seen)
        self._choose_ways(rows, belief, discs, targets)
        gains, ways = set_courses(team, rows, states, *discs, targets)
        if self._has_cars:
            steer_cars(team, rows, states, *discs, *planes, gains, targets, ways)
        return Guidance(targets, gains, planes, radii, ways=ways)

    def _choose_ways(
        self, rows: Ints, belief: Belief, discs: tuple[Floats, Ints], targets: Floats
    ) -> None:
        """Replace each waypoint in ``targets`` by the point to head for. A policy may do this."""
        team, states = self._team, belief.states
        for number, chart in enumerate(self._charts):
            find_detours(team, rows, states, *discs, number, chart.clearances, chart.frame, targets)

    def _set_betas(self, rows: Ints, betas: Floats) -> None:
        self._team["beta"][rows] = self._team["wanted_beta"][rows] = betas

    def filter_commands(
        self, rows: Ints, belief: Belief, guidance: Guidance, commands: Floats
    ) -> None:
        vet_commands(self._team, rows, belief.states, guidance.targets, *self._fences, commands)
