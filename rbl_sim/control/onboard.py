"""All that runs on a robot: stamped sensor data and its own state in, commands out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rbl_sim.config.interfaces import Controller, Detector, Profile
from rbl_sim.control.detection import detect_all, detect_one, frame_count, joined
from rbl_sim.control.external import ExternalController
from rbl_sim.control.follower import Follower
from rbl_sim.control.frames import Frames
from rbl_sim.control.mission import Mission
from rbl_sim.control.plugin_adapter import as_controller
from rbl_sim.control.staggered_belief import StaggeredBelief
from rbl_sim.control.watchdog import RawHash, SensorWatchdog
from rbl_sim.errors import SimulationError
from rbl_sim.geometry.distance_field import DistanceField
from rbl_sim.messages import (
    COMMAND_SIZE,
    FORWARD,
    LEFT,
    TURN,
    YAW,
    Belief,
    Detections,
    Floats,
    Guidance,
    Ints,
    RawData,
    X,
    Y,
)
from rbl_sim.perception.fitting.background import NO_BACKGROUND, Background, background_of
from rbl_sim.perception.tracking.obstacle_memory import ObstacleMemory
from rbl_sim.perception.tracking.passthrough import PassthroughTracker
from rbl_sim.perception.tracking.times import Times, per_row
from rbl_sim.perception.tracking.tracker import Tracker


def _are_finite(first: Floats, second: Floats) -> bool:
    return math.isfinite(np.vdot(first, first) + np.vdot(second, second))  # quicker than sum()


def _background(robot: Profile, field: DistanceField | None = None) -> Background:
    from rbl_sim.control.robust.navigator import map_of  # only robots with a map need the planners

    min_radius = robot.peers.min_diameter / 2 or robot.radius
    return background_of(field or map_of(robot), *robot.pose_sigmas, min_radius)


def _team_key(robot: Profile) -> tuple[type, bool]:
    """Robots share a controller if they have the same kind, and all or none need a global path."""
    return type(robot.controller), getattr(robot.controller, "needs_global_path", False)


def _build_controller(team: Sequence[Profile]) -> Controller:
    controller = as_controller(type(team[0].controller).build(team))
    _, needs_global_path = _team_key(team[0])
    if not needs_global_path:
        return controller
    from rbl_sim.control.global_path import GlobalPathFollower

    return GlobalPathFollower(controller, team)


class Onboard:
    """The onboard software of one robot or many.

    Several robots are served in one call, for speed. They share no data: each row
    of each array belongs to one robot, and depends on that robot's inputs alone. The
    ``states`` arguments are the robots' own odometry, and ``slots`` are indices of their sensors.
    """

    def __init__(self, profiles: Sequence[Profile]) -> None:
        self._detectors = [
            [settings.build(profile) if settings else None for settings in profile.detectors]
            for profile in profiles
        ]
        self._backgrounds = {
            robot: _background(profile)
            for robot, profile in enumerate(profiles)
            if profile.mapped_obstacles
            and any(hasattr(one, "set_background") for one in self._detectors[robot])
        }
        self._with_online_walls: set[int] = set()  # the robots that have ever mapped a wall
        self._tracker: Tracker | PassthroughTracker
        if all(one.has_exact_sensing and not one.controller.needs_velocities for one in profiles):
            self._tracker = PassthroughTracker(len(profiles))
        else:
            self._tracker = Tracker(
                [one.tracker for one in profiles], [one.detectors for one in profiles]
            )
        self._obstacles = ObstacleMemory([len(profile.detectors) for profile in profiles])
        self._watchdog = SensorWatchdog(profiles)
        self._frames = Frames(len(profiles))
        self.follower = Follower(profiles)
        self._controllers: list[Controller] = []
        self._controller_of = np.zeros(len(profiles), np.int64)
        self._row_of = np.zeros(len(profiles), np.int64)
        # The robots with the same kind of controller form a team, and each has a row in its team.
        for key in dict.fromkeys(map(_team_key, profiles)):
            team = [i for i, one in enumerate(profiles) if _team_key(one) == key]
            self._controller_of[team], self._row_of[team] = len(self._controllers), range(len(team))
            self._controllers.append(_build_controller([profiles[i] for i in team]))
        self._profiles = profiles
        self.missions = [Mission(profile) for profile in profiles]
        self._on_mission = {i for i, one in enumerate(self.missions) if not one.is_trivial}
        self.advanced: list[int] = []  # the robots that began their next goal in the last ``act``
        self.beliefs: list[tuple[Ints, Belief]] = []  # of the last ``act``, with each one's robots
        self._has_fixes = False
        self.targets = np.full((len(profiles), 2), np.nan)  # m, the last target of each robot
        # This is called after each control step.
        self.watcher: Callable[[Ints, Belief, Guidance], None] | None = None

    @property
    def takes_staggered_steps(self) -> bool:
        """Whether ``act`` takes a time for each robot, and no robot will change its goal in it."""
        return not self._on_mission and all(
            getattr(one, "takes_staggered_beliefs", False) for one in self._controllers
        )

    def detect(self, robot: int, slot: int, data: RawData, state: Floats) -> Detections:
        """Run the detector of one sensor. ``state`` is the robot's odometry at ``data.stamp``."""
        detector, background, _ = self._receive(robot, slot, data, state)
        return detect_one(detector, data, state, background)

    def _receive(
        self, robot: int, slot: int, data: RawData, state: Floats
    ) -> tuple[Detector, Background, RawHash]:
        """Show a frame to all that read it before its detector does."""
        detector = self._detectors[robot][slot]
        if detector is None:
            raise SimulationError(f"robot {robot} has no detector for its sensor {slot}")
        raw_hash = self._watchdog.hash_raw_frame(robot, slot, data)
        controller = self._controllers[self._controller_of.item(robot)]
        if receive_frame := getattr(controller, "receive_frame", None):
            receive_frame(self._row_of.item(robot), slot, data)
        if online_walls := getattr(controller, "online_walls", None):
            walls = online_walls(self._row_of.item(robot))
            if walls or robot in self._with_online_walls:  # None returns to the prior map
                self._backgrounds[robot] = _background(self._profiles[robot], walls)
                self._with_online_walls.add(robot)
        if (background := self._backgrounds.get(robot)) is None:
            return detector, NO_BACKGROUND, raw_hash
        if self._has_fixes:
            state = self._frames.states_in_world(np.array([robot]), state[None])[0]
        return detector, background.at(state.item(X), state.item(Y), state.item(YAW)), raw_hash

    def perceive(
        self,
        robots: Ints,
        slots: Ints,
        frames: Sequence[RawData],
        states: Floats,
        stamp: Times,
        time: Times,
    ) -> list[Detections]:
        """``detect`` and ``observe`` these frames. Returns the result of ``detect_all``."""
        received = map(self._receive, robots.tolist(), slots.tolist(), frames, states)
        detectors, backgrounds, hashes = zip(*received, strict=True)
        parts = detect_all(detectors, frames, states, backgrounds)
        if len(batches := joined(parts)) == 1:
            self.observe(robots, slots, batches[0], states, stamp, time, hashes)
            return parts
        stamps, times, start = per_row(stamp, len(robots)), per_row(time, len(robots)), 0
        for found in batches:
            own = slice(start, start + frame_count(found))
            at, start = (stamps[own], times[own]), own.stop
            self.observe(robots[own], slots[own], found, states[own], *at, hashes[own])
        return parts

    def observe(
        self,
        robots: Ints,
        slots: Ints,
        found: Detections,
        states: Floats,
        stamp: Times,
        time: Times,
        hashes: Sequence[RawHash] = (),
    ) -> None:
        """At ``time``, add the detections captured at ``stamp``, when the robots had ``states``.

        A robot may have several frames, in the order of their arrival. ``hashes`` are as in
        ``SensorWatchdog.update``.
        """
        stamps, times = per_row(stamp, len(robots)), per_row(time, len(robots))
        if not _are_finite(found.bodies.values, found.obstacles.values):
            raise SimulationError(f"a detector gave NaN or inf at {times.min():.3f} s")
        is_fresh = self._watchdog.update(robots, slots, found, states, stamps, hashes)
        if is_fresh is not None:
            kept = np.flatnonzero(is_fresh)
            robots, slots, found, states = robots[kept], slots[kept], found.take(kept), states[kept]
            stamps, times = stamps[kept], times[kept]
        self._tracker.update(robots, found, states, stamps, times)
        self._obstacles.update(robots, slots, found.obstacles, states, stamps)

    def locate(self, robots: Ints, fixes: Floats, states: Floats, stamp: float) -> None:
        """Add pose fixes (B, 3) of x, y and yaw from ``stamp``, when the robots had ``states``."""
        self._frames.correct(robots, fixes, states, stamp)
        self._has_fixes = True

    def believe(self, robots: Ints, states: Floats, time: Times) -> Belief:
        """The robots' belief at ``time``, in the world frame."""
        tracks, points = self._tracker.tracks(robots, time), self._obstacles.points(robots)
        stamps = self._watchdog.stamps.take(robots, axis=0)
        known = states, tracks, points, states, stamps
        if isinstance(time, np.ndarray):
            return self._frames.to_world(robots, StaggeredBelief(math.nan, *known, times=time))
        return self._frames.to_world(robots, Belief(time, *known))

    def track_ids(self, robot: int) -> Ints | None:
        """The ids of a robot's tracks, in the order of its belief; None if nothing is tracked."""
        if isinstance(self._tracker, PassthroughTracker):
            return None
        return self._tracker.records(robot)["identity"].copy()

    def set_goal(self, robot: int, goal: tuple[float, float], yaw: float | None = None) -> None:
        """Replace the rest of a robot's mission by one goal (m), with an optional heading (rad)."""
        mission = self.missions[robot]
        if goal != mission.goal:
            self._change_goal(robot, goal)
        mission.replace(goal, yaw)
        if not mission.is_trivial:
            self._on_mission.add(robot)

    def _change_goal(self, robot: int, goal: tuple[float, float]) -> None:
        index = int(self._controller_of[robot])
        if change_goal := getattr(self._controllers[index], "change_goal", None):
            change_goal(int(self._row_of[robot]), goal)
            return
        # This controller may have read its goal only once. The rest of its team keep their state.
        profile = replace(self._profiles[robot], goal=goal, later_goals=())
        rebuilt = _build_controller([profile])
        if np.count_nonzero(self._controller_of == index) == 1:
            self._controllers[index] = rebuilt
        else:
            self._controller_of[robot] = len(self._controllers)
            self._controllers.append(rebuilt)
        self._row_of[robot] = 0

    def is_goal_unreachable(self, robot: int) -> bool:
        """Whether the robot's controller reports that it has no path to the current goal."""
        report = getattr(self._controllers[self._controller_of[robot]], "is_goal_unreachable", None)
        return bool(report and report(int(self._row_of[robot])))

    def hold_command(self, robot: int, forward: float, left: float, yaw_rate: float) -> None:
        """Give an ``external`` robot the twist that its next control steps send."""
        controller = self._controllers[self._controller_of[robot]]
        assert isinstance(controller, ExternalController)
        controller.hold(int(self._row_of[robot]), forward, left, yaw_rate)

    def act(self, robots: Ints, states: Floats, time: Times) -> Floats:
        """One control step: the commands (B, COMMAND_SIZE) of robots with these ``states``."""
        self.advanced, self.beliefs = [], []
        if self._on_mission:
            self._update_missions(robots, states, float(time))
        if len(self._controllers) == 1:
            return self._run_controller(self._controllers[0], robots, states, time)
        commands = np.empty((len(robots), COMMAND_SIZE))
        for index in np.unique(self._controller_of[robots]):
            due = self._controller_of[robots] == index
            controller = self._controllers[index]
            own = time[due] if isinstance(time, np.ndarray) else time
            commands[due] = self._run_controller(controller, robots[due], states[due], own)
        return commands

    def _update_missions(self, robots: Ints, states: Floats, time: float) -> None:
        estimates = self._frames.states_in_world(robots, states)
        for robot, estimate in zip(robots.tolist(), estimates, strict=True):
            mission = self.missions[robot]
            if mission.is_trivial:
                self._on_mission.discard(robot)
            elif mission.update(time, estimate):
                self._change_goal(robot, mission.goal)
                self.advanced.append(robot)

    def _final_turns(self, robots: Ints, belief: Belief, guidance: Guidance) -> dict[int, float]:
        """Return the yaw rates of the robots that stand at their last goals, by row."""
        turns = {
            i: self.missions[robot].final_turn(belief.time, belief.states[i], guidance, i)
            for i, robot in enumerate(robots.tolist())
        }
        return {i: turn for i, turn in turns.items() if turn is not None}

    def _run_controller(
        self, controller: Controller, robots: Ints, states: Floats, time: Times
    ) -> Floats:
        rows, belief = self._row_of.take(robots), self.believe(robots, states, time)
        guidance = controller.guide(rows, belief)
        if not _are_finite(guidance.targets, guidance.planes.values):
            raise SimulationError(f"a controller gave NaN or inf at {np.min(time):.3f} s")
        self.beliefs.append((robots, belief))
        self.targets[robots] = guidance.targets
        commands = self.follower.commands(robots, belief.states, time, guidance)
        if write_commands := getattr(controller, "write_commands", None):
            write_commands(rows, commands)  # direct commands, which need no follower
        turns = self._final_turns(robots, belief, guidance) if self._on_mission else {}
        turns |= self._watchdog.probing_turns(robots, time)
        for i, turn in turns.items():
            commands[i] = 0.0, 0.0, turn
        controller.filter_commands(rows, belief, guidance, commands)
        for i, turn in turns.items():
            # A filter may stop the turn. It may not point the sensors along a path of zero length.
            if commands[i, TURN] and not (commands[i, FORWARD] or commands[i, LEFT]):
                commands[i, TURN] = turn
        if self.watcher:
            self.watcher(robots, belief, guidance)
        return commands
