"""The navigation of one robot through a building: its map, its path and its right of way."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from rbl_sim.config.interfaces import Profile
from rbl_sim.config.schema.map_walls import Walls
from rbl_sim.config.schema.obstacles import Obstacle
from rbl_sim.control.robust.constants import MAP_BORDER
from rbl_sim.control.robust.mapping.constants import WAIT_COST_PERIOD
from rbl_sim.control.robust.mapping.recovery import Recovery
from rbl_sim.control.robust.mapping.replanner import Replanner
from rbl_sim.control.robust.mapping.shared_goal import SharedGoal
from rbl_sim.control.robust.margins import Margins
from rbl_sim.control.robust.passages.neighbors import Track
from rbl_sim.control.robust.passages.passage_map import PassageMap, find_passages, lane_width
from rbl_sim.control.robust.passages.right_of_way import RightOfWay
from rbl_sim.control.robust.planning.distance_field import DistanceField, distance_field_of
from rbl_sim.control.robust.planning.global_planner import match_and_look
from rbl_sim.control.robust.state import Inputs
from rbl_sim.messages import RADIUS, TRACK_VX, TRACK_VY, Floats, Ints, X, Y

_Position = tuple[float, float]


def map_of(robot: Profile) -> DistanceField:
    """The distance field of the robot's map. Robots with the same map get the same grid."""
    return distance_field_of(robot.mapped_obstacles, _border(robot))


def _border(robot: Profile) -> int:
    peers = robot.peers
    radius = max(robot.radius + robot.controller.margin, peers.max_diameter / 2 + peers.margin)
    return math.ceil(radius + MAP_BORDER)


@lru_cache(maxsize=8)
def _passages_of(
    obstacles: tuple[Obstacle | Walls, ...], border: int, lane: float, min_radius: float
) -> PassageMap:
    return find_passages(distance_field_of(obstacles, border), lane, min_radius)


class Navigator:
    """Gives each control step its goal and its waypoint."""

    def __init__(self, robot: Profile, margins: Margins) -> None:
        self._robot, self._time = robot, -math.inf
        self.has_prior_map = bool(robot.mapped_obstacles)
        self.replanner = Replanner(robot, margins, prior := map_of(robot))
        self.prior, self._planner = prior, self.replanner.planner
        self._waited = 0.0  # s at a passage, which have not yet been added to its cost
        self._stop: _Position | None = None  # where it rests, recovers, or waits for its turn
        self._recovery = Recovery(robot)
        # Robots with only one goal each stay there, so they share the space and take no turns.
        self._shared_goal = SharedGoal(robot.radius) if robot.later_goals else None

    @property
    def goal(self) -> _Position:
        """Where the robot goes now (m): its goal, or the place at which it waits or rests."""
        return self._planner.goal

    @property
    def field(self) -> DistanceField:
        """The prior map, and what the robot has added to it. All of its planners use this."""
        return self._planner.field

    def path(self, position: _Position) -> Floats:
        """The positions (n, 2) of the first nodes of the global path to ``goal``."""
        return self._planner.path(position)

    def is_idle(self, time: float, sees_goal: bool) -> bool:
        """Whether ``update`` may be left out: the goal is the waypoint, and no mapping is due."""
        is_direct = (sees_goal or not self.has_prior_map) and self._planner.field is self.prior
        return is_direct and not self.replanner.is_due(time)

    def change_goal(self, goal: _Position) -> None:
        self.replanner.change_goal(goal)
        self._planner, self._waited = self.replanner.planner, 0.0
        self._stop, self._shared_goal = None, SharedGoal(self._robot.radius)
        self._recovery.place = None

    @cached_property
    def _passages(self) -> PassageMap:
        robot, peers = self._robot, self._robot.peers
        lane = lane_width(peers)
        return _passages_of(robot.mapped_obstacles, _border(robot), lane, peers.min_diameter / 2)

    @cached_property
    def has_passages(self) -> bool:
        return self.has_prior_map and bool(self._passages.entrances)

    @cached_property
    def right_of_way(self) -> RightOfWay:
        return RightOfWay(self._passages, self._robot.peers, 2 * self._robot.radius)

    def update(
        self,
        time: float,
        ego: Floats,
        tracks: Floats,
        points: Floats,
        labels: Ints,
        waypoint: Floats,
        sees_goal: bool = False,
    ) -> None:
        """``sees_goal`` is from ``PriorMaps.look``, which has then also labelled the points."""
        dt, self._time = time - self._time if self._time > -math.inf else 0.0, time
        if not math.isfinite(ego[X] + ego[Y]):
            return  # the controller reports this error
        replanner, has_passages = self.replanner, self.has_passages
        if has_passages:
            self._give_way(dt, ego, tracks)
        if self._planner.field is not self.prior or (self.has_prior_map and not sees_goal):
            waypoint[:] = self.goal
            self._planner.update(ego, points, labels, waypoint)
        goal = self.goal
        if replanner.is_due(time):
            is_waiting = has_passages and (
                self.right_of_way.waiting_place is not None
                or self.right_of_way.max_advance < math.inf
            )
            replanner.update(time, ego, (tracks, points, labels), is_waiting)
            had_stop = self._stop is not None
            self._choose_stop(time, complex(ego[X], ego[Y]), tracks)
            if self._stop or had_stop or not has_passages:
                self._head_for(self._stop)
        if self.goal != goal:
            waypoint[:] = self.goal

    def _choose_stop(self, time: float, here: complex, tracks: Floats) -> None:
        progress, shared = self.replanner.progress, self._shared_goal
        is_enclosed = self.replanner.is_enclosed  # by neighbours, who may want this robot's place
        if progress.is_resting:
            if self._stop is None and is_enclosed:
                self._stop = self._recovery.choose_place(here, tracks, self.field)
            self._stop = self._stop or (here.real, here.imag)
            return
        if shared is not None:
            goal = complex(*self.replanner.planner.goal)
            shared.update(time, here, goal, tracks, progress.is_stuck)
        recovery, was_recovering = self._recovery, self._recovery.place is not None
        is_walled_in = progress.is_blocked and not is_enclosed  # it will rest
        stuck_time = 0.0 if is_walled_in else progress.stuck_time
        recovery.update(time, here, stuck_time, tracks, self.field)
        if was_recovering and recovery.place is None:
            progress.restart()
        elif recovery.place and not was_recovering and self.has_passages:
            self._charge(here, stuck_time)  # the gap may be too tight, and another route quicker
        self._stop = recovery.place or (shared.place if shared else None)

    def _head_for(self, place: _Position | None) -> None:
        """Plan to this place on the present map. None stands for the goal."""
        to_goal = self.replanner.planner
        if place is None:
            self._planner = to_goal
        elif place != self.goal or self.field is not to_goal.field:
            self._planner = to_goal.with_goal(place)

    def _give_way(self, dt: float, ego: Floats, tracks: Floats) -> None:
        rules, passages, neighbors = self.right_of_way, self._passages, []
        for track in tracks.tolist():  # a body whose centre is at a wall is a part of that wall
            position = complex(track[X], track[Y])
            if (
                self.prior.distances[passages.nodes_at(position)]
                > self._robot.peers.min_diameter / 4
            ):
                velocity = complex(track[TRACK_VX], track[TRACK_VY])
                neighbors.append(Track(position, velocity, track[RADIUS]))
        path = self.replanner.planner.path((ego[X], ego[Y]))
        rules.update(dt, path.view(np.complex128)[:, 0], neighbors)
        if self._stop is None:
            place = rules.waiting_place
            self._head_for(None if place is None else (place.real, place.imag))
            self._charge_for_waiting(dt)

    def _charge_for_waiting(self, dt: float) -> None:
        entrance = self.right_of_way.awaited_entrance
        if not self.right_of_way.is_near:
            self._waited = 0.0
        elif entrance is not None:
            self._waited += dt
            if self._waited > WAIT_COST_PERIOD:
                self._charge(entrance.position, self._waited)
                self._waited = 0.0

    def _charge(self, position: complex, lost_time: float) -> None:
        """A place costs the distance that the robot could have driven in the time lost there."""
        cost = lost_time * (self._robot.vehicle.max_speed or 1.0)
        self.replanner.add_cost((position.real, position.imag), self._passages.lane_width, cost)


class PriorMaps:
    """Does the usual work of the global planners for a batch of robots, with one call for each map.

    A robot whose map has passages is left out, because its goal may change within a control step.
    """

    def __init__(self, navigators: Sequence[Navigator]) -> None:
        maps: dict[int, tuple[DistanceField, Floats]] = {}
        for row, one in enumerate(navigators):
            if one.has_prior_map and not one.has_passages:
                if id(one.prior) not in maps:
                    maps[id(one.prior)] = one.prior, np.full((len(navigators), 2), np.nan)
                maps[id(one.prior)][1][row] = one.replanner.planner.margins[0]
        self._maps = list(maps.values())

    def look(self, inputs: Inputs, goals: Floats) -> list[bool]:
        """Label the points on the prior maps, and return which robots see their goals on them."""
        is_seen = np.zeros(len(goals), bool)
        measured = inputs.points, inputs.point_offsets, inputs.point_labels
        for prior, margins in self._maps:
            maps = prior[:], prior[:]
            match_and_look(maps, margins, inputs.rows, inputs.egos, goals, measured, is_seen)
        return list(is_seen.tolist())
