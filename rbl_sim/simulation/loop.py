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
from rbl_sim.physics.kinematic import KinematicEngine
from rbl_sim.runs.run import Run
from rbl_sim.scenario.profiles import profiles_of
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.simulation.collision.monitor import Monitor
from rbl_sim.simulation.command_pipeline import CommandPipeline
from rbl_sim.simulation.constants import MAX_OVERTIME, MIN_BLOCK_STEPS
from rbl_sim.simulation.localization_pipeline import LocalizationPipeline
from rbl_sim.simulation.look_ahead import LookAhead, block_steps, top_speeds
from rbl_sim.simulation.metrics.arrival import Arrival
from rbl_sim.simulation.metrics.perception_scores import PerceptionScore
from rbl_sim.simulation.plugin_state import plugins_of
from rbl_sim.simulation.recording.belief_recorder import BeliefRecorder
from rbl_sim.simulation.recording.frame_recorder import FrameRecorder
from rbl_sim.simulation.recording.growable_array import GrowableArray
from rbl_sim.simulation.sensor_pipeline import SensorPipeline
from rbl_sim.simulation.summary import summarise
from rbl_sim.simulation.timing.clock import last_step_of, steps_in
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
        odometry, timers = self._localization.odometry, self._command_pipeline.timers
        self.sensor_pipeline = SensorPipeline(scenario, world_state, odometry, self.onboard, timers)
        self._has_plugins = bool(plugins_of(scenario))
        self._look_ahead: LookAhead | None = None
        is_regular = self._command_pipeline.is_regular
        if isinstance(engine, KinematicEngine) and is_regular and not world_state.has_crowd:
            pipelines = self.sensor_pipeline, self._command_pipeline
            self._look_ahead = LookAhead(engine, world_state, *pipelines, self.onboard, self._rate)
        self._block_steps, self._top_speeds = block_steps(scenario), top_speeds(scenario)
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
        self._belief_watcher: object = None  # ``onboard.watcher``, if it serves ``_beliefs`` alone
        self._deferred_instants: list[float] = []  # s, recorded but for their beliefs
        self._frames: FrameRecorder | None = None
        self.step = -1  # the last physics step that was taken; step 0 moves nothing
        self.last_step = last_step_of(scenario)
        self.has_ended = self._is_stopped = False
        self._record_period = 1 / scenario.record_rate  # s
        self._next_record = 0  # the step of the next recorded instant
        self._recorded_step = -1  # that of the last one
        self.writes_scenario = True  # into the result; a run that is never saved needs none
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
        self.sensor_pipeline.batch_listeners.append(recorder.lidar_returns.on_frames)
        return recorder

    def record_beliefs(self) -> None:
        is_first = self.onboard.watcher is None
        self._beliefs = self.watch_beliefs()
        self._belief_watcher = self.onboard.watcher if is_first else None

    def record_frames(self, recorder: FrameRecorder) -> None:
        self._frames = recorder
        self.sensor_pipeline.listeners.append(recorder.on_delivery)

    def run(self, progress: Progress = None) -> Run:
        self.advance(self.last_step, progress)
        return self.result()

    def advance(self, until: int, progress: Progress = None, in_blocks: bool = True) -> None:
        """Take the physics steps up to ``until``, or until the run ends.

        ``in_blocks`` allows the look-ahead and deferred sensing, which change no result. With
        them, the calls of ``progress`` come early or late, so they must not read or change the run.
        """
        started = perf_counter()
        with compile_timer() as compiling:
            if self.step < 0:
                self._warm_up()
            while self.step < until and not self.has_ended:
                if self._reseeds_done < len(self._reseeds):
                    self.sensor_pipeline.catch_up()
                    self._apply_reseeds()
                start, may_reorder = self.step, in_blocks and self._may_reorder()
                look_ahead = self._look_ahead if may_reorder else None
                step = self._block_end(until) if look_ahead else start + 1
                defers = may_reorder and not look_ahead
                self._defer_beliefs(defers and self._block_steps >= MIN_BLOCK_STEPS)
                if look_ahead and step - start >= MIN_BLOCK_STEPS:
                    has_arrived = self._take_block(look_ahead, step, progress)
                else:
                    self.step = step = start + 1
                    has_arrived = self._step(step, defers)
                self.has_ended = (has_arrived and self._may_end(step)) or step == self.last_step
                # The end is recorded by ``result``, because a new goal may yet continue the run.
                if step >= self._next_record and not self.has_ended:
                    self._record()
                    if progress:
                        progress(step / self._rate, self.arrived_count)
            self.sensor_pipeline.catch_up()
            self._defer_beliefs(False)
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
    def commands(self) -> Floats:
        """(robots, COMMAND_SIZE) a live view of the commands that the drives have."""
        return self._command_pipeline.commands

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

    def _step(self, step: int, defers_sensing: bool) -> bool:
        """Take one physics step, and return whether the fleet has arrived."""
        if step:
            self.world_state.advance(step)
        self._monitor.check(step / self._rate)
        self._sense(step, defers_sensing)
        robots, numbers = self._command_pipeline.due(step)
        if defers_sensing:
            self.sensor_pipeline.serve(robots)
        self._command_pipeline.advance(step, robots, numbers, self._localization.odometry)
        for robot in self.onboard.advanced if len(robots) else ():
            mission = self.onboard.missions[robot]
            goal = mission.goal, mission.goal_yaw, not mission.has_later_goals
            self._arrival.pass_waypoint(robot, step / self._rate, *goal)
        if len(robots) and (due := self._score.due(robots, numbers)):
            self.score(np.array(due), step)
        if self.watcher:
            self.watcher(step, robots)
        return self._arrival.check(step)

    def _warm_up(self) -> None:
        """Run the sensors before the start."""
        first = min(self.sensor_pipeline.first_step, self._localization.first_step)
        if (look_ahead := self._look_ahead) and self._may_reorder():
            for step in range(first, 0, self._block_steps):
                look_ahead.warm_up(step, min(step + self._block_steps, 0) - 1)
        else:
            for step in range(first, 0):
                self._sense(step)

    def _may_reorder(self) -> bool:
        """All watchers but the recorder of beliefs rely on calls in the order of time.

        A plugin may do so too. For example, it may write each frame into the same array.
        """
        if self.watcher or self.sensor_pipeline.watcher or not self._localization.is_exact:
            return False
        is_watched = self._has_plugins or bool(self.sensor_pipeline.listeners)
        is_watched |= self.onboard.watcher is not self._belief_watcher
        return not is_watched and self.onboard.takes_staggered_steps

    def _block_end(self, until: int) -> int:
        """Return the last step of the next block. Nothing that ends a run may come earlier."""
        end = min(self.step + self._block_steps, until, self.last_step) if self.step >= 0 else 0
        if self._reseeds_done < len(self._reseeds):
            end = min(end, self._reseeds[self._reseeds_done][0])
        if end - self.step < MIN_BLOCK_STEPS:
            return end
        return min(end, self._arrival.earliest_end(self.step, self._top_speeds))

    def _take_block(self, look_ahead: LookAhead, last: int, progress: Progress) -> bool:
        """Take the steps up to ``last``, and record those before it. Returns as ``_step``."""
        start, count, recorded = self.step, len(self._recordings[0]), []
        block = look_ahead.advance(start, last)
        while (step := max(self._next_record, self._recorded_step + 1, start + 1)) < last:
            recorded.append(step - start)
            self._plan_record(step, count + len(recorded))
        rows, is_recorded = np.array(recorded, np.int64), np.zeros(len(block.states), bool)
        is_recorded[rows] = True

        states, arrived = block.states[1:], np.empty(len(block.states), np.int64)
        show, times = self.world_state.show, (start + rows) / self._rate
        clearances = self._monitor.check_block(start + 1, states, is_recorded[1:], show)
        has_arrived = self._arrival.check_block(start + 1, states, arrived[1:])
        scored = block.states, block.control_steps, block.beliefs
        totals = self._score.add_block(start, *scored, rows)
        tables = (table[rows] for table in (block.states, block.commands, block.targets))
        parts = times, *tables, clearances, totals
        for recording, part in zip(self._recordings, parts, strict=True):
            recording.extend(part)
        if self._beliefs:
            self._beliefs.record_block(times)
        self.step = last
        if progress:
            for time, arrived_count in zip(times.tolist(), arrived[rows].tolist(), strict=True):
                progress(time, arrived_count)
        return has_arrived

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

    def score(self, robots: Ints, step: int) -> None:
        """Add these robots' present tracks to the perception score."""
        belief = self.belief(robots, step)
        self._score.add(robots, belief.tracks, belief.states)

    def _sense(self, step: int, is_deferred: bool = False) -> None:
        self._localization.advance(step)
        self.sensor_pipeline.advance(step, is_deferred)

    def _defer_beliefs(self, defers: bool) -> None:
        """Store the beliefs of single steps a block at a time, which is quicker."""
        if not self._beliefs:
            return
        if self._beliefs.in_block and (not defers or self.step % self._block_steps == 0):
            self._beliefs.record_block(np.array(self._deferred_instants))
            self._deferred_instants = []
        self._beliefs.in_block = defers

    def _record(self) -> None:
        parts = self._instant(self.step / self._rate, self._monitor.take_recent())
        for recording, part in zip(self._recordings, parts, strict=True):
            recording.append(part)
        if self._beliefs and self._beliefs.in_block:
            self._deferred_instants.append(self.step / self._rate)
        elif self._beliefs:
            self._beliefs.record(last=self.has_ended)
        self._plan_record(self.step, len(self._recordings[0]))

    def _plan_record(self, step: int, count: int) -> None:
        """Note that ``count`` instants are recorded, the last of them on this step."""
        self._recorded_step = step
        self._next_record = steps_in(count * self._record_period, self._rate)

    def _instant(self, time: float, clearance: float) -> tuple[Floats | float, ...]:
        """Return the values that are recorded at one instant."""
        arrays = self.world_state.movers, self._command_pipeline.commands, self.onboard.targets
        return time, *arrays, clearance, self._score.totals()

    def result(self) -> Run:
        """Record the last instant, and return the run. Call it once, after the end."""
        self._defer_beliefs(False)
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
            scenario=self.scenario.to_yaml() if self.writes_scenario else "",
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
