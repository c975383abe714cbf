"""The pipeline from the ground truth, through the sensors and their delays, to the trackers."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rbl_sim.config.random_streams import stream_key
from rbl_sim.control.onboard import Onboard
from rbl_sim.messages import Detections, Floats, Ints, RawData
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.sensing.oracle.sensor import Oracle
from rbl_sim.sensing.scene import Scene
from rbl_sim.sensing.sensor import Sensor
from rbl_sim.sensing.settings import OracleSettings
from rbl_sim.simulation.timing.clock import Timer, Timers
from rbl_sim.simulation.timing.fault_schedule import FaultSchedule
from rbl_sim.simulation.timing.links import Links, MessageBatch, RawFrames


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


class SensorPipeline:
    """All sensors of the fleet. They run before the start, so every robot starts with data."""

    def __init__(
        self, scenario: Scenario, scene: Scene, onboard: Onboard, control_timers: Sequence[Timer]
    ) -> None:
        self._scene, self._onboard, self._rate = scene, onboard, scenario.physics_rate
        fleet = [robot.settings for robot in scenario.robots]
        sensor_ids = [
            (robot, slot) for robot, one in enumerate(fleet) for slot in range(len(one.sensors))
        ]
        settings = [fleet[robot].sensors[slot] for robot, slot in sensor_ids]
        keys = [stream_key(scenario.seed, "sensor", *one) for one in sensor_ids]
        self._robots, self._slots = np.array(sensor_ids, np.int64).reshape(-1, 2).T.copy()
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
        self._last_frames: dict[int, tuple[int, RawData | Detections]] = {}  # of those that freeze
        # Called for each frame that is sent: its robots, their stamps' steps, and its true step.
        self.watcher: Callable[[Ints, Ints, int], None] | None = None
        self.listeners: list[Callable[[Delivery], None]] = []  # add them before the first step
        self._true_states: dict[tuple[int, int], tuple[int, Floats]] = {}  # by sensor and frame
        self._last_true_states: dict[int, Floats] = {}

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
        self._true_mounts = {
            i: settings[i].mount.true_body_from_sensor(int(noise_keys[i])) for i in self._raw
        }
        plugin_sensors = {i for i in self._raw if settings[i].produces is Detections}
        self._unbatched = plugin_sensors.union(self._freezes.affected)

    def reseed(self, seed: int) -> None:
        """A plugin's sensor that has no ``reseed`` keeps its noise."""
        for source in (self._links, self._timers, self._oracle, *self._raw.values()):
            if reseed := getattr(source, "reseed", None):
                reseed(seed)

    def advance(self, step: int, odometry: Floats) -> None:
        """Capture and deliver what is due."""
        sensors, frames = self._timers.due(step)
        if len(sensors):
            kept = self._links.is_delivered(sensors, frames)
            if self._deaths.affected:
                kept &= ~self._deaths.is_active(step, sensors)
            if not all(kept.tolist()):
                sensors, frames = sensors[kept], frames[kept]
            if len(sensors):
                self._capture(step, sensors, frames)
        for batch in self._links.receive(step, odometry):
            robots, slots = self._robots[batch.senders], self._slots[batch.senders]
            times = batch.stamp / self._rate, step / self._rate
            if isinstance(batch.data, Detections):
                self._onboard.observe(robots, slots, batch.data, batch.states, *times)
                continue
            found = self._onboard.perceive(robots, slots, batch.data, batch.states, *times)
            for index in range(len(found) if self.listeners else 0):
                self._notify_listeners(step, batch, index, found[index])

    def _notify_listeners(
        self, step: int, batch: MessageBatch, index: int, found: Detections
    ) -> None:
        sensor = batch.senders.item(index)
        taken, true_state = self._true_states.pop((sensor, batch.frames.item(index)))
        source = int(self._robots[sensor]), int(self._slots[sensor])
        times = taken / self._rate, step / self._rate
        poses = true_state, batch.states[index], self._true_mounts[sensor]
        delivery = Delivery(*source, *times, batch.data[index], found, *poses)
        for listener in self.listeners:
            listener(delivery)

    def _keep_true_state(self, step: int, taken: int, sensor: int, frame: int) -> None:
        if not self.listeners:
            return
        if taken == step:  # else the sensor is frozen, and sends an old frame again
            self._last_true_states[sensor] = self._scene.states[self._robots[sensor]].copy()
        self._true_states[sensor, frame] = taken, self._last_true_states[sensor]

    def _capture(self, step: int, sensors: Ints, frames: Ints) -> None:
        """Capture oracles in one batch, raw frames in another, and all other sensors singly."""
        if not (self._raw or self._freezes.affected):
            self._capture_oracles(step, sensors, frames)
            return
        raw, oracles, raw_frames = [], [], RawFrames()
        stamps = self._links.unstamped_steps
        for i, (sensor, frame) in enumerate(zip(sensors.tolist(), frames.tolist(), strict=True)):
            if sensor in self._unbatched:
                self._capture_or_repeat(step, sensors[i : i + 1], frames[i : i + 1])
            elif sensor in self._raw:
                stamp = (step + stamps[sensor]) / self._rate
                raw_frames.append(self._raw[sensor].capture(self._scene, frame, stamp))
                raw.append(i)
                self._keep_true_state(step, step, sensor, frame)
            else:
                oracles.append(i)
        if raw:
            is_subset = len(raw) < len(sensors)
            sent = (sensors[raw], frames[raw]) if is_subset else (sensors, frames)
            self._send(step, step, MessageBatch(*sent, raw_frames))
        if oracles:
            is_subset = len(oracles) < len(sensors)
            self._capture_oracles(
                step, *((sensors[oracles], frames[oracles]) if is_subset else (sensors, frames))
            )

    def _capture_oracles(self, step: int, sensors: Ints, frames: Ints) -> None:
        rows = self._oracle_rows[sensors]
        complete = self._oracle.complete[rows]  # a batch has one such flag
        mixed = len(set(complete.tolist())) > 1
        for part in (complete, ~complete) if mixed else (slice(None),):
            found = self._oracle.capture(self._scene, rows[part], frames[part])
            self._send(step, step, MessageBatch(sensors[part], frames[part], found))

    def _send(self, step: int, taken: int, batch: MessageBatch) -> None:
        self._links.send(step, batch)
        if self.watcher:
            stamps = step + np.take(self._links.unstamped_steps, batch.senders)
            self.watcher(self._robots[batch.senders], stamps, taken)

    def _capture_or_repeat(self, step: int, one: Ints, frame: Ints) -> None:
        """Capture one sensor's frame. A frozen sensor repeats its last frame with a new stamp."""
        sensor, taken = one.item(), step
        stamp = (step + self._links.unstamped_steps[sensor]) / self._rate
        if sensor in self._last_frames and self._freezes.is_active(step, one).item():
            taken, data = self._last_frames[sensor]
        elif sensor in self._raw:
            data = self._raw[sensor].capture(self._scene, frame.item(), stamp)
        else:
            data = self._oracle.capture(self._scene, self._oracle_rows[one], frame)
        self._last_frames[sensor] = taken, data
        if isinstance(data, Detections):
            self._send(step, taken, MessageBatch(one, frame, data))
        else:
            self._keep_true_state(step, taken, sensor, frame.item())
            self._send(
                step, taken, MessageBatch(one, frame, RawFrames([replace(data, stamp=stamp)]))
            )
