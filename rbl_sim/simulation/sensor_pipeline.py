"""The pipeline from the ground truth, through the sensors and their delays, to the trackers."""

from collections import deque
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from rbl_sim.config.random_streams import stream_key
from rbl_sim.control.detection import by_frame
from rbl_sim.control.onboard import Onboard
from rbl_sim.messages import Bools, Detections, Floats, Ints, RawData
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.sensing.oracle.sensor import Oracle, PastStates
from rbl_sim.sensing.scene import Scene
from rbl_sim.sensing.sensor import Sensor
from rbl_sim.sensing.settings import OracleSettings
from rbl_sim.simulation.constants import MAX_DEFERRED_STEPS, MAX_SCAN_BATCH
from rbl_sim.simulation.history import History
from rbl_sim.simulation.timing.clock import Timer, Timers, last_step_of
from rbl_sim.simulation.timing.fault_schedule import FaultSchedule
from rbl_sim.simulation.timing.frame_queue import (
    COMPLETE_ORACLE,
    NEVER,
    PARTIAL_ORACLE,
    RAW,
    SINGLE,
    Arrivals,
    FrameQueue,
    Source,
)
from rbl_sim.simulation.timing.links import Links
from rbl_sim.simulation.world_state import WorldState


class Delivery(NamedTuple):
    """A raw frame that has reached its detector."""

    robot: int
    slot: int
    taken: float  # s, the true time of the capture
    arrived: float  # s
    data: RawData
    found: Detections
    true_state: Floats  # (STATE_SIZE,) its robot's true state when it was taken
    odometry: Floats  # (STATE_SIZE,) its robot's odometry at the time stamp
    true_mount: Floats  # (4, 4)


class _Capture(NamedTuple):
    step: int
    data: Any  # a raw frame, or the detections of one frame
    true_state: Floats  # (STATE_SIZE,) of its robot


class SensorPipeline:
    """All sensors of the fleet. They run before the start, so every robot starts with data.

    A sensor measures the ``history`` at the step of its capture, so the work can be done later
    than that step, for many frames at a time. An oracle's frame is computed when it arrives. All
    other frames are computed in the order of their steps, and stored until they arrive.
    """

    def __init__(
        self,
        scenario: Scenario,
        world: WorldState,
        odometry: Floats,
        onboard: Onboard,
        control_timers: Sequence[Timer],
    ) -> None:
        self._onboard, self._rate = onboard, scenario.physics_rate
        self._scene = _with_own_states(world.scene)  # it shows the step that is being captured
        fleet = [robot.settings for robot in scenario.robots]
        self._ids = sensor_ids = [
            (robot, slot) for robot, one in enumerate(fleet) for slot in range(len(one.sensors))
        ]
        settings = [fleet[robot].sensors[slot] for robot, slot in sensor_ids]
        keys = [stream_key(scenario.seed, "sensor", *one) for one in sensor_ids]
        self._robots, slots = np.array(sensor_ids, np.int64).reshape(-1, 2).T.copy()
        self._links = Links(settings, self._robots, keys, self._rate)
        timers = [
            self._links.timer(i, control_timers[robot]) for i, (robot, _) in enumerate(sensor_ids)
        ]
        self._timers = Timers(timers, self._rate)
        self.first_step = min(self._timers.first_step, 0)

        faults = [
            [f for f in fleet[robot].faults if f.sensor in (None, slot)]
            for robot, slot in sensor_ids
        ]
        self._deaths = FaultSchedule("sensor_death", faults, self._rate)
        self._freezes = FaultSchedule("sensor_freeze", faults, self._rate)
        self._last_captures: dict[int, _Capture] = {}  # of the sensors that freeze
        # Called for the frames that are sent: their robots, their stamps' steps, and the true step.
        self.watcher: Callable[[Ints, Ints, int], None] | None = None
        self.listeners: list[Callable[[Delivery], None]] = []
        # Called for each batch of raw frames, in any order of the robots, with their odometry.
        self.batch_listeners: list[Callable[[list[tuple[int, int]], list[Any], Floats], None]] = []
        self.newest_frames: dict[tuple[int, int], RawData] = {}  # delivered, by robot and slot

        noise_keys = np.array([stream_key(key, "noise") for key in keys], np.int64)
        is_oracle = np.array([isinstance(one, OracleSettings) for one in settings], bool)
        self._oracle_rows = np.cumsum(is_oracle) - 1
        self._oracle = Oracle(
            [one for one in settings if isinstance(one, OracleSettings)],
            self._robots[is_oracle],
            noise_keys[is_oracle],
            [timers[i].period for i in np.flatnonzero(is_oracle)],
        )
        self._raw: dict[int, Sensor] = {
            i: settings[i].build(sensor_ids[i][0], int(noise_keys[i]))
            for i in np.flatnonzero(~is_oracle).tolist()
        }
        self._batch_keys = {
            i: one.batch_key  # type: ignore[attr-defined]
            for i, one in self._raw.items()
            if hasattr(one, "capture_together") and i not in self._freezes.affected
        }
        self._true_mounts = {
            i: settings[i].mount.true_body_from_sensor(int(noise_keys[i])) for i in self._raw
        }

        kinds = np.full(len(settings), RAW)
        kinds[is_oracle] = np.where(self._oracle.complete, COMPLETE_ORACLE, PARTIAL_ORACLE)
        plugin_sensors = [i for i in self._raw if settings[i].produces is Detections]
        kinds[[*plugin_sensors, *self._freezes.affected]] = SINGLE
        sources = Source.zeros(len(settings))
        sources["robot"], sources["slot"], sources["kind"] = self._robots, slots, kinds
        sources["unstamped_steps"] = self._links.unstamped_steps
        self._queue = FrameQueue(sources, len(fleet), self._rate, last_step_of(scenario))
        self._has_one_kind = len(set(kinds.tolist())) <= 1
        self._stored_sensors = set(np.flatnonzero(kinds <= RAW).tolist())
        # The shortest nominal latency in steps, if all frames are stored; otherwise 0.
        latencies = self._links.latencies.fixed_steps.tolist()
        self.stored_latency: int = min(latencies, default=0) if (kinds <= RAW).all() else 0
        self._uncaptured: deque[tuple[int, int, int]] = deque()  # a step, a sensor and a frame
        self._stored: dict[tuple[int, int], _Capture] = {}  # by sensor and frame
        self._limits = np.empty(len(fleet), np.int64)  # work space
        self.history = History(world.movers, odometry, self.first_step, self._oldest_needed)
        self._present = self._steps_behind = 0  # the last step of ``advance``, and those deferred

    def _oldest_needed(self) -> int:
        oldest = self._queue.oldest_capture()
        return min(oldest, self._uncaptured[0][0]) if self._uncaptured else oldest

    def reseed(self, seed: int) -> None:
        """Frames on their way keep their noise, and so does a plugin that has no ``reseed``."""
        for step, sensor, frame, cohort in self._queue.single_out_oracles():
            taken = np.array([step - self.history.first])
            past = PastStates(self.history.states, taken, np.array([cohort]))
            rows = self._oracle_rows[sensor : sensor + 1]
            found = self._oracle.capture(self._scene, rows, np.array([frame]), past)
            self._stored[sensor, frame] = _Capture(step, found, np.empty(0))
            self._has_one_kind = False
        for source in (self._links, self._timers, self._oracle, *self._raw.values()):
            if reseed := getattr(source, "reseed", None):
                reseed(seed)

    def advance(self, step: int, is_deferred: bool = False) -> None:
        """Capture and deliver what is due on the present step, or defer that to ``serve``."""
        if not self._ids or step < self.first_step:
            return
        self.history.store(step)
        self.schedule(step, step)
        self._present, self._steps_behind = step, self._steps_behind + 1
        if not is_deferred or self._steps_behind >= MAX_DEFERRED_STEPS:
            self.catch_up()

    def serve(self, robots: Ints) -> None:
        """Catch up if a frame has reached one of these robots, which are about to act.

        Nothing else reads a frame, so the frames of several steps can form one batch.
        """
        if self._steps_behind and self._queue.has_arrivals(robots, self._present):
            self.catch_up()

    def catch_up(self) -> None:
        """Do the captures and the deliveries that ``advance`` has deferred."""
        if not self._steps_behind:
            return
        step, self._steps_behind = self._present, 0
        if self._uncaptured:
            self.capture(step)
        if step >= self._queue.next_arrival:
            self._limits.fill(step)
            self.deliver(step, self._limits)

    def schedule(self, first: int, last: int) -> None:
        """Draw the losses and the latencies of the frames of the steps ``first`` to ``last``."""
        sensors, frames, steps = self._timers.between(first, last)
        if not len(sensors):
            return
        if self._links.loses_frames or self._deaths.affected:
            kept = self._links.is_delivered(sensors, frames)
            for step in set(steps.tolist()) if self._deaths.affected else ():
                kept &= (steps != step) | ~self._deaths.is_active(step, sensors)
            sensors, frames, steps = sensors[kept], frames[kept], steps[kept]
        self._queue.put(sensors, frames, steps, self._links.latencies.draw(sensors, frames))
        if self._stored_sensors or self.watcher:
            events = zip(steps.tolist(), sensors.tolist(), frames.tolist(), strict=True)
            for step, sensor, frame in events:
                if sensor in self._stored_sensors:
                    self._uncaptured.append((step, sensor, frame))
                elif self.watcher:
                    self._notify_watcher(self.watcher, step, step, sensor)

    def capture(self, present: int) -> None:
        """Compute the frames to be stored, up to this step."""
        waiting, keys = self._uncaptured, self._batch_keys
        while waiting and waiting[0][0] <= present:
            due = [waiting.popleft()]
            key = keys.get(due[0][1])
            while waiting and waiting[0][0] <= present and len(due) < MAX_SCAN_BATCH:
                if keys.get(waiting[0][1]) != key:
                    break
                due.append(waiting.popleft())
            if key:
                self._capture_scans(due)
            else:
                self._capture_each(due)

    def _capture_scans(self, due: list[tuple[int, int, int]]) -> None:
        """Capture the frames of 2D lidars that have one ``batch_key``, in one call."""
        states, first, delays = self.history.states, self.history.first, self._links.unstamped_steps
        lidars: list[Any] = [self._raw[sensor] for _, sensor, _ in due]
        frames = [(frame, step - first) for step, _, frame in due]
        stamps = [(step + delays[sensor]) / self._rate for step, sensor, _ in due]
        scans = lidars[0].capture_together(lidars, self._scene, states, frames, stamps)
        for (step, sensor, frame), scan in zip(due, scans, strict=True):
            true_state = states[step - first, self._ids[sensor][0]].copy()
            self._stored[sensor, frame] = _Capture(step, scan, true_state)
            if self.watcher:
                self._notify_watcher(self.watcher, step, step, sensor)

    def _capture_each(self, due: list[tuple[int, int, int]]) -> None:
        """A frozen sensor repeats its last frame."""
        scene, history, freezes, shown = self._scene, self.history, self._freezes, None
        for step, sensor, frame in due:
            if step != shown:
                scene.states[: scene.movers], shown = history.states[step - history.first], step
            stamp = (step + self._links.unstamped_steps[sensor]) / self._rate
            last = self._last_captures.get(sensor)
            if last is None or not freezes.is_active(step, np.array([sensor])).item():
                true_state = scene.states[self._ids[sensor][0]].copy()
                last = _Capture(step, self._measure(sensor, frame, stamp), true_state)
            if sensor in freezes.affected:
                self._last_captures[sensor] = last
                if not isinstance(last.data, Detections):
                    last = last._replace(data=replace(last.data, stamp=stamp))
            self._stored[sensor, frame] = last
            if self.watcher:
                self._notify_watcher(self.watcher, step, last.step, sensor)

    def deliver(self, present: int, limits: Ints, urgent: int = NEVER) -> Bools:
        """Deliver the frames that reach each robot by its step in ``limits``.

        The history must hold all bodies up to the step ``present``, and each robot up to its limit.
        All frames wait unless a robot whose limit is at most ``urgent`` has one. Returns the robots
        that wait for no frame.
        """
        history = self.history
        arrivals = self._queue.take(present, limits, history.odometry, history.first, urgent)
        count = len(arrivals.kinds)
        if self._has_one_kind and count:
            self._deliver_batch(present, arrivals)
        elif count:
            changes = np.flatnonzero(arrivals.kinds[1:] != arrivals.kinds[:-1]) + 1
            for start, stop in pairwise([0, *changes.tolist(), count]):
                self._deliver_batch(present, arrivals.part(start, stop))
        return self._queue.is_served

    def _deliver_batch(self, present: int, batch: Arrivals) -> None:
        """Deliver frames of one kind."""
        kind = batch.kinds.item(0)
        if kind >= COMPLETE_ORACLE:
            past = PastStates(self.history.states, batch.taken - self.history.first, batch.cohorts)
            rows = self._oracle_rows[batch.sensors]
            self._observe(batch, self._oracle.capture(self._scene, rows, batch.numbers, past))
            return
        keys = list(zip(batch.sensors.tolist(), batch.numbers.tolist(), strict=True))
        if self._uncaptured and not all(map(self._stored.__contains__, keys)):
            self.capture(present)
        captures = list(map(self._stored.pop, keys))
        if kind == RAW:
            self._perceive(batch, captures)
            return
        for i, capture in enumerate(captures):
            if isinstance(capture.data, Detections):
                self._observe(batch.part(i, i + 1), capture.data)
            else:
                self._perceive(batch.part(i, i + 1), [capture])

    def _observe(self, batch: Arrivals, found: Detections) -> None:
        robots, slots = batch.robots, batch.slots
        self._onboard.observe(robots, slots, found, batch.odometry, batch.stamps, batch.times)

    def _perceive(self, batch: Arrivals, captures: list[_Capture]) -> None:
        frames, newest = [capture.data for capture in captures], self.newest_frames
        parts = self._onboard.perceive(
            batch.robots, batch.slots, frames, batch.odometry, batch.stamps, batch.times
        )
        sensors = batch.sensors.tolist()
        sources = [self._ids[sensor] for sensor in sensors]
        for batch_listener in self.batch_listeners:
            batch_listener(sources, frames, batch.odometry)
        results = by_frame(parts) if self.listeners else []
        for i, (source, data) in enumerate(zip(sources, frames, strict=True)):
            if source not in newest or data.stamp >= newest[source].stamp:
                newest[source] = data
            if results:
                times = captures[i].step / self._rate, batch.times.item(i)
                poses = captures[i].true_state, batch.odometry[i], self._true_mounts[sensors[i]]
                delivery = Delivery._make((*source, *times, data, results[i], *poses))
                for listener in self.listeners:
                    listener(delivery)

    def _measure(self, sensor: int, frame: int, stamp: float) -> RawData | Detections:
        if sensor in self._raw:
            return self._raw[sensor].capture(self._scene, frame, stamp)
        rows = self._oracle_rows[sensor : sensor + 1]
        return self._oracle.capture(self._scene, rows, np.array([frame]))

    def _notify_watcher(
        self, watcher: Callable[[Ints, Ints, int], None], step: int, taken: int, sensor: int
    ) -> None:
        stamp = step + self._links.unstamped_steps[sensor]
        watcher(self._robots[sensor : sensor + 1], np.array([stamp]), taken)


def _with_own_states(scene: Scene) -> Scene:
    own = copy(scene)
    own.states = scene.states.copy()
    own.arrays = scene.arrays._replace(states=own.states)
    return own
