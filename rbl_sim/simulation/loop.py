"""The simulation loop. Each step moves all bodies, checks for collisions, senses and controls."""

from bisect import insort
from collections.abc import Callable
from operator import itemgetter
from time import perf_counter

import numpy as np

from rbl_sim.compiled import compile_timer
from rbl_sim.config.schema.reseeds import Reseed
from rbl_sim.control.onboard import Onboard
from rbl_sim.messages import Belief, Floats, Guidance, Ints
from rbl_sim.physics.engine import Engine
from rbl_sim.runs.run import Run
from rbl_sim.scenario.profiles import profiles_of
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.simulation.collision.monitor import Monitor
from rbl_sim.simulation.command_pipeline import CommandPipeline
from rbl_sim.simulation.constants import MAX_OVERTIME
from rbl_sim.simulation.localization_pipeline import LocalizationPipeline
from rbl_sim.simulation.metrics.arrival import Arrival
from rbl_sim.simulation.metrics.perception_scores import PerceptionScore
from rbl_sim.simulation.recording.belief_recorder import BeliefRecorder
from rbl_sim.simulation.recording.frame_recorder import FrameRecorder
from rbl_sim.simulation.recording.growable_array import GrowableArray
from rbl_sim.simulation.sensor_pipeline import SensorPipeline
from rbl_sim.simulation.summary import summarise
from rbl_sim.simulation.timing.clock import steps_in
from rbl_sim.simulation.world_state import WorldState

Progress = Callable[[float, int], None] | None


class Loop:
    """Connects the engine, the sensors, the onboard software, the monitor and the recorders."""

    def __init__(self, scenario: Scenario, engine: Engine) -> None:
        self._scenario, self._rate = scenario, scenario.physics_rate
        self.world_state = world_state = WorldState(scenario, engine)
        self.onboard = Onboard(profiles_of(scenario))
        self._localization = LocalizationPipeline(scenario, world_state.robots, self.onboard)
        self._command_pipeline = CommandPipeline(scenario, self.onboard, engine)
        self.sensor_pipeline = SensorPipeline(
            scenario, world_state.scene, self.onboard, self._command_pipeline.timers
        )
        self._monitor = monitor = Monitor(
            scenario, world_state.movers, world_state.touching, world_state.contacts
        )
        self._arrival = Arrival(scenario, world_state.robots)
        self._score = PerceptionScore(
            scenario, world_state.movers, monitor.movers, monitor.obstacles
        )
        # Called at the end of each step, with the robots that took a control step in it.
        self.watcher: Callable[[int, Ints], None] | None = None
        self._recordings = [GrowableArray(np.shape(part)) for part in self._instant(0.0, 0.0)]
        self._beliefs: BeliefRecorder | None = None
        self._frames: FrameRecorder | None = None
        self.step = -1  # the last physics step that was taken; step 0 moves nothing
        self.last_step = max(steps_in(scenario.settings.duration, self._rate), 1)
        self.has_ended = self._is_stopped = False
        self._next_record = 0  # the step of the next recorded instant
        self._recorded_step = -1  # that of the last one
        self._inputs = 0  # the goals and commands that came from outside
        self._wall_time = 0.0  # s
        # Each change of the seed, with the step after which it applies.
        self._reseeds = [(steps_in(one.at, self._rate), one) for one in scenario.settings.reseeds]
        self._reseeds.sort(key=itemgetter(0))
        self._reseeds_done = 0

    def watch_beliefs(self) -> BeliefRecorder:
        recorder = BeliefRecorder(len(self._scenario.robots), self.onboard.follower)
        earlier = self.onboard.watcher

        def on_control(robots: Ints, belief: Belief, guidance: Guidance) -> None:
            if earlier:
                earlier(robots, belief, guidance)
            recorder.on_control(robots, belief, guidance)

        self.onboard.watcher = on_control
        self.sensor_pipeline.listeners.append(recorder.lidar_returns.on_delivery)
        return recorder

    def record_beliefs(self) -> None:
        self._beliefs = self.watch_beliefs()

    def record_frames(self, recorder: FrameRecorder) -> None:
        self._frames = recorder
        self.sensor_pipeline.listeners.append(recorder.on_delivery)

    def run(self, progress: Progress = None) -> Run:
        self.advance(self.last_step, progress)
        return self.result()

    def advance(self, until: int, progress: Progress = None) -> None:
        """Take the physics steps up to ``until``, or until the run ends."""
        started = perf_counter()
        with compile_timer() as compiling:
            if self.step < 0:
                first = min(self.sensor_pipeline.first_step, self._localization.first_step)
                for step in range(first, 0):
                    self._sense(step)
            while self.step < until and not self.has_ended:
                if self._reseeds_done < len(self._reseeds):
                    self._apply_reseeds()
                self.step = step = self.step + 1
                self.has_ended = self._step(step) or step == self.last_step
                # The end is recorded by ``result``, because a new goal may yet continue the run.
                if step >= self._next_record and not self.has_ended:
                    self._record()
                    if progress:
                        progress(step / self._rate, self.arrived_count)
        self._wall_time += perf_counter() - started - compiling()

    def reseed(self, seed: int) -> None:
        """Continue with new noise after the present step."""
        reseed = Reseed.model_construct(at=self.step / self._rate, seed=seed)
        insort(self._reseeds, (self.step, reseed), key=itemgetter(0))

    def _apply_reseeds(self) -> None:
        for step, reseed in self._reseeds[self._reseeds_done :]:
            if step > self.step:
                return
            self.world_state.reseed(reseed.seed)
            for pipeline in (self._localization, self.sensor_pipeline, self._command_pipeline):
                pipeline.reseed(reseed.seed)
            self._reseeds_done += 1

    @property
    def monitor(self) -> Monitor:
        return self._monitor

    @property
    def scenario(self) -> Scenario:
        """The scenario that repeats this run. It includes the calls of ``reseed``."""
        if len(self._reseeds) == len(self._scenario.settings.reseeds):
            return self._scenario
        return self._scenario.with_reseeds(reseed for _, reseed in self._reseeds)

    @property
    def arrived_count(self) -> int:
        """The number of robots that are at their last goals."""
        return int((self._arrival.at_goal & self._arrival.journeys["has_goal"]).sum())

    @property
    def can_continue(self) -> bool:
        """Whether there is time left for a new goal."""
        return self.step < self.last_step and not self._is_stopped

    @property
    def end_reason(self) -> str:
        if self._is_stopped:
            return "it was stopped"
        return "all robots have arrived" if self.can_continue else "its duration is over"

    def has_goal(self, robot: int) -> bool:
        return bool(self._arrival.journeys[robot].has_goal)

    def set_goal(self, robot: int, goal: tuple[float, float], yaw: float | None) -> None:
        """Replace a robot's mission. A run that has ended on arrival continues."""
        mission = self.onboard.missions[robot]
        is_same = (goal, yaw) == (mission.goal, mission.goal_yaw) and not mission.has_later_goals
        if is_same and self.has_goal(robot) and not self._arrival.journeys[robot].missed_in_mission:
            return
        self.onboard.set_goal(robot, goal, yaw)
        self._arrival.replace_mission(robot, self.step / self._rate, goal, yaw)
        self._inputs, self.has_ended = self._inputs + 1, False
        if self.step >= self._next_record and self._recorded_step < self.step:
            self._record()

    def command(self, robot: int, forward: float, left: float, yaw_rate: float) -> None:
        self.onboard.hold_command(robot, forward, left, yaw_rate)
        self._command_pipeline.watchdog.note_external_command(robot)
        self._inputs += 1

    def stop(self) -> None:
        """End the run early. An arrival does not count, as a collision was then imminent."""
        self.has_ended = self._is_stopped = True
        self._arrival.travel_time = None

    def _step(self, step: int) -> bool:
        """Take one physics step, and return whether the run is over."""
        if step:
            self.world_state.advance(step)
        self._monitor.check(step / self._rate)
        self._sense(step)
        robots, numbers = self._command_pipeline.advance(step, self._localization.odometry)
        for robot in self.onboard.advanced if len(robots) else ():
            mission = self.onboard.missions[robot]
            goal = mission.goal, mission.goal_yaw, not mission.has_later_goals
            self._arrival.pass_waypoint(robot, step / self._rate, *goal)
        if len(robots) and (due := self._score.due(robots, numbers)):
            scored = np.array(due)
            belief = self.belief(scored, step)
            self._score.add(scored, belief.tracks, belief.states)
        if self.watcher:
            self.watcher(step, robots)
        return self._arrival.check(step) and self._may_end(step)

    def _may_end(self, step: int) -> bool:
        """Robots can arrive at full speed. A safe run must not end just before a crash."""
        since = step / self._rate - (self._arrival.travel_time or 0.0)
        overtime = since - self._scenario.settings.settle_time
        return (
            bool(self._monitor.collisions)
            or overtime >= MAX_OVERTIME
            or not self._monitor.is_collision_imminent()
        )

    def belief(self, robots: Ints, step: int) -> Belief:
        """Return what these robots believe on the present step."""
        states = self._localization.odometry.take(robots, axis=0)
        return self.onboard.believe(robots, states, step / self._rate)

    def _sense(self, step: int) -> None:
        self._localization.advance(step)
        self.sensor_pipeline.advance(step, self._localization.odometry)

    def _record(self) -> None:
        parts = self._instant(self.step / self._rate, self._monitor.take_recent())
        for recording, part in zip(self._recordings, parts, strict=True):
            recording.append(part)
        if self._beliefs:
            self._beliefs.record(last=self.has_ended)
        period = 1 / self._scenario.record_rate
        self._next_record = steps_in(len(self._recordings[0]) * period, self._rate)
        self._recorded_step = self.step

    def _instant(self, time: float, clearance: float) -> tuple[Floats | float, ...]:
        """Return the values that are recorded at one instant."""
        arrays = self.world_state.movers, self._command_pipeline.commands, self.onboard.targets
        return time, *arrays, clearance, self._score.totals()

    def result(self) -> Run:
        """Record the last instant, and return the run. Call it once, after the end."""
        if self._recorded_step < self.step:
            self._record()
        robots = self._scenario.robots
        times, movers, commands, targets, clearances, totals = map(
            GrowableArray.array, self._recordings
        )
        summary = summarise(self._scenario, self._monitor, self._arrival, float(times[-1])) | {
            "unreachable": [
                robot.name for i, robot in enumerate(robots) if self.onboard.is_goal_unreachable(i)
            ],
            "perception": self._score.summary(),
            "solver_failures": self.onboard.follower.failures,
            "sim_time": float(times[-1]),
            "wall_time": self._wall_time,
            "stopped_early": self._is_stopped,
            "external_inputs": self._inputs,
        }
        return Run(
            scenario=self.scenario.to_yaml(),
            summary=summary,
            names=tuple(robot.name for robot in robots),
            models=tuple(robot.model.name for robot in robots),
            radii=np.array([robot.radius for robot in robots]),
            goals=np.array([mission.last_goal for mission in self.onboard.missions]),
            goal_changes=self._arrival.goal_changes(),
            bodies=self.world_state.bodies,
            obstacle_states=self.world_state.obstacles,
            walls=len(self._scenario.walls or ()),
            times=times,
            states=movers[:, : len(robots)],
            people_states=movers[:, len(robots) :],
            commands=commands,
            targets=targets,
            clearances=clearances,
            perception_totals=totals,
            beliefs=self._beliefs.result() if self._beliefs else None,
            frames=self._frames.writer.finish() if self._frames else None,
        )
