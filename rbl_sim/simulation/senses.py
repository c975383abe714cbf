"""The way from the true scene to the robots' trackers: capture, loss, time stamp, delay.

A frame is captured, stamped ``unstamped_latency`` later with the time and the robot's own state
as they are then, and handed over ``latency`` after that.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rbl_sim.config.parts import SensorSettings
from rbl_sim.config.scenario import Scenario
from rbl_sim.config.seeds import stream_key
from rbl_sim.control.onboard import Onboard
from rbl_sim.messages import Detections, Floats, Ints, RawData
from rbl_sim.sensing.draws import uniforms
from rbl_sim.sensing.oracle import Oracle
from rbl_sim.sensing.scene import Scene
from rbl_sim.sensing.sensor import Sensor
from rbl_sim.sensing.settings import OracleSettings
from rbl_sim.simulation.clock import DelayLine, Timer, Timers, split_by, steps_in

_WARM_FRAMES = 3  # that each sensor has delivered when the run starts


@dataclass(frozen=True)
class _Frames:
    """One raw frame, or the frames of several oracles, on their way."""

    sensors: Ints
    data: RawData | Detections

    def take(self, places: Ints | None) -> "_Frames":
        if places is None or not isinstance(self.data, Detections):
            return self
        return _Frames(self.sensors[places], self.data.take(places))


class Senses:
    """All sensors of the fleet. They are on before the start, so no robot sets off blind."""

    def __init__(
        self, scenario: Scenario, scene: Scene, onboard: Onboard, control_timers: Sequence[Timer]
    ) -> None:
        self._scene, self._onboard, self._rate = scene, onboard, scenario.physics_rate
        places = [
            (robot, slot)
            for robot, spec in enumerate(scenario.robots)
            for slot in range(len(spec.settings.sensors))
        ]
        settings = [scenario.robots[robot].settings.sensors[slot] for robot, slot in places]
        keys = [stream_key(scenario.seed, "sensor", *place) for place in places]
        self._robots, self._slots = np.array(places, np.int64).reshape(-1, 2).T.copy()
        self._hidden = self._in_steps([one.unstamped_latency for one in settings])
        self._latencies = self._in_steps([one.latency for one in settings])
        self._dropouts = np.array([one.dropout for one in settings])
        self._dropout_keys = np.array([stream_key(key, "dropout") for key in keys], np.int64)
        timers = [
            self._timer(i, one, keys[i], control_timers[places[i][0]])
            for i, one in enumerate(settings)
        ]
        self._timers = Timers(timers, self._rate)
        noise_keys = np.array([stream_key(key, "noise") for key in keys], np.int64)
        self._is_oracle = np.array([isinstance(one, OracleSettings) for one in settings], bool)
        self._oracle_rows = np.cumsum(self._is_oracle) - 1
        self._oracle = Oracle(
            [one for one in settings if isinstance(one, OracleSettings)],
            self._robots[self._is_oracle],
            noise_keys[self._is_oracle],
        )
        self._raw: dict[int, Sensor] = {
            i: settings[i].build(places[i][0], int(noise_keys[i]))
            for i in np.flatnonzero(~self._is_oracle).tolist()
        }
        self._unstamped: DelayLine[_Frames] = DelayLine()
        self._stamped: DelayLine[tuple[_Frames, int, Floats]] = DelayLine()
        self.first_step = min(self._timers.soonest, 0)

    def _in_steps(self, seconds: Sequence[float]) -> Ints:
        return np.array([steps_in(one, self._rate) for one in seconds], np.int64)

    def _timer(self, sensor: int, settings: SensorSettings, key: int, control: Timer) -> Timer:
        delay = int(self._hidden[sensor] + self._latencies[sensor])
        if settings.rate is None:  # each frame arrives just as a control step begins
            return replace(control, lead=delay)
        timer = Timer.of(settings, settings.rate, key)
        frames = math.ceil((timer.phase + delay / self._rate) / timer.period) + _WARM_FRAMES - 1
        return replace(timer, first=-frames)

    def advance(self, step: int, own_states: Floats) -> None:
        """Do what is due. ``own_states`` are the robots' estimates of their present states."""
        sensors, frames = self._timers.due(step)
        if len(sensors):
            kept = uniforms(self._dropout_keys[sensors], frames) >= self._dropouts[sensors]
            self._capture(step, sensors[kept], frames[kept])
        for batch in self._unstamped.take(step):
            for delay, places in split_by(self._latencies[batch.sensors]):
                part = batch.take(places)
                self._stamped.put(
                    step + delay, (part, step, own_states[self._robots[part.sensors]])
                )
        for batch, stamp, states in self._stamped.take(step):
            self._deliver(batch, states, stamp / self._rate, step / self._rate)

    def _capture(self, step: int, sensors: Ints, frames: Ints) -> None:
        is_oracle = self._is_oracle[sensors]
        if is_oracle.any():
            oracles = sensors[is_oracle]
            found = self._oracle.capture(self._scene, self._oracle_rows[oracles], frames[is_oracle])
            for delay, places in split_by(self._hidden[oracles]):
                self._unstamped.put(step + delay, _Frames(oracles, found).take(places))
        for i in np.flatnonzero(~is_oracle).tolist():
            stamp = step + int(self._hidden[sensors[i]])
            data = self._raw[sensors[i]].capture(self._scene, int(frames[i]), stamp / self._rate)
            self._unstamped.put(stamp, _Frames(sensors[i : i + 1], data))

    def _deliver(self, batch: _Frames, states: Floats, stamp: float, time: float) -> None:
        robots, slots, found = self._robots[batch.sensors], self._slots[batch.sensors], batch.data
        if not isinstance(found, Detections):
            found = self._onboard.detect(robots[0], slots[0], found, states[0])
        self._onboard.observe(robots, slots, found, states, stamp, time)
