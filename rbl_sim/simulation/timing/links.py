"""What befalls a message on its way: delay, loss, and a time stamp that may come late."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.config.random_streams import stream_key
from rbl_sim.config.schema.clocks import Clocked, Lossy
from rbl_sim.messages import Bools, Floats, Ints, RawData
from rbl_sim.sensing.noise.random_streams import normal, uniform
from rbl_sim.simulation.timing.clock import ROUNDING, DelayLine, Timer, steps_in

_TAIL = 2.5  # the shape of a spike's Lomax distribution: P(extra > x) falls as x to the -2.5
_WARM_FRAMES = 3  # that each sender has delivered when the run starts
_NO_STATES = np.empty((0, 0))


class Bundle(list[RawData]):
    """A raw frame from each of several sensors."""

    def take(self, places: Ints) -> "Bundle":
        return Bundle(self[place] for place in places.tolist())


class MessageBatch(NamedTuple):
    """One message from each of several senders. With more than one, ``data`` is an array or has
    an array's ``take``."""

    senders: Ints
    frames: Ints
    data: Any
    stamp: int = 0  # the step that its time stamp names
    states: Floats = _NO_STATES  # its robots' odometry at that step

    def split(self, delays: list[int]) -> list[tuple[int, "MessageBatch"]]:
        """The parts that have the same delay."""
        distinct = set(delays)
        if len(distinct) == 1:
            return [(delays[0], self)]
        each = np.array(delays)
        return [(delay, self._take(np.flatnonzero(each == delay))) for delay in sorted(distinct)]

    def _take(self, places: Ints) -> "MessageBatch":
        data = self.data[places] if isinstance(self.data, np.ndarray) else self.data.take(places)
        return MessageBatch(self.senders[places], self.frames[places], data)


class FixedDelays:
    """A number of steps for each sender."""

    def __init__(self, seconds: Sequence[float], rate: float) -> None:
        self.steps = [steps_in(delay, rate) for delay in seconds]
        self._alike = len(set(self.steps)) == 1

    def split(self, batch: MessageBatch) -> list[tuple[int, MessageBatch]]:
        if self._alike and len(batch.senders):
            return [(self.steps[0], batch)]
        return batch.split([self.steps[sender] for sender in batch.senders.tolist()])


class Latencies:
    """Draws each message's latency, in steps."""

    def __init__(self, settings: Sequence[Clocked], keys: Sequence[int], rate: float) -> None:
        rows = [
            (s.latency, s.latency_jitter, s.spike_latency, s.spike_probability) for s in settings
        ]
        self._figures = np.array(rows).reshape(-1, 4) * (rate, rate, rate, 1)
        self._keys = np.array([stream_key(key, "latency") for key in keys], np.int64)
        self.vary = any(s.latency_jitter or s.spike_probability for s in settings)
        self._fixed = FixedDelays([s.latency for s in settings], rate)

    def split(self, batch: MessageBatch) -> list[tuple[int, MessageBatch]]:
        if not self.vary:
            return self._fixed.split(batch)
        delays = _latencies(self._figures, self._keys, batch.senders, batch.frames)
        return batch.split(delays.tolist())


@compiled
def _latencies(figures: Floats, keys: Ints, senders: Ints, frames: Ints) -> Ints:
    steps = np.empty(len(senders), np.int64)
    for i in range(len(senders)):
        row, key, draw = figures[senders[i]], keys[senders[i]], 3 * frames[i]
        delay = max(row[0] + row[1] * normal(key, draw), 0.0)
        if uniform(key, draw + 1) < row[3]:
            delay += row[2] * (_TAIL - 1) * (uniform(key, draw + 2) ** (-1 / _TAIL) - 1)
        steps[i] = math.ceil(delay - ROUNDING)
    return steps


class Links:
    """Carries the frames of many senders, each on one of the ``robots``.

    A frame is stamped ``unstamped_latency`` after its capture, with the time and the robot's
    odometry as they are then, and handed over a ``latency`` after that. So frames can overtake.
    """

    def __init__(
        self, settings: Sequence[Lossy], robots: Ints, keys: Sequence[int], rate: float
    ) -> None:
        self._settings, self._robots, self._keys, self._rate = settings, robots, keys, rate
        self._hiding = FixedDelays([s.unstamped_latency for s in settings], rate)
        self.unstamped_steps = self._hiding.steps
        self._latencies = Latencies(settings, keys, rate)
        self._losses = np.array([(s.dropout, _persistence(s)) for s in settings]).reshape(-1, 2)
        self._loss_keys = np.array([stream_key(key, "dropout") for key in keys], np.int64)
        self._lost = np.full(len(settings), -1)  # whether the last frame was; -1 before the first
        self._unstamped: DelayLine[MessageBatch] = DelayLine()
        self._stamped: DelayLine[MessageBatch] = DelayLine()

    def timer(self, sender: int, control: Timer | None = None) -> Timer:
        """A sender's clock, which starts early enough for data to be there at the start.

        With no rate of its own, it is timed so that a frame arrives with each ``control`` step.
        """
        settings = self._settings[sender]
        delay = self.unstamped_steps[sender] + steps_in(settings.latency, self._rate)
        if settings.rate is None and control:
            return replace(control, lead=delay)
        timer = Timer.of(settings, settings.rate or self._rate, self._keys[sender])
        frames = math.ceil((timer.phase + delay / self._rate) / timer.period) + _WARM_FRAMES - 1
        return replace(timer, first=-frames)

    def is_delivered(self, senders: Ints, frames: Ints) -> Bools:
        """Which of these frames get through. Call it for every frame, in order."""
        kept = np.empty(len(senders), bool)
        _survivors(self._losses, self._loss_keys, self._lost, senders, frames, kept)
        return kept

    def send(self, step: int, batch: MessageBatch) -> None:
        for delay, part in self._hiding.split(batch):
            self._unstamped.put(step + delay, part)

    def receive(self, step: int, odometry: Floats) -> Sequence[MessageBatch]:
        """What arrives on this step. Call it on every step."""
        for batch in self._unstamped.take(step):
            for delay, part in self._latencies.split(batch):
                states = odometry.take(self._robots[part.senders], axis=0)
                self._stamped.put(
                    step + delay, MessageBatch(part.senders, part.frames, part.data, step, states)
                )
        return self._stamped.take(step)


def _persistence(settings: Lossy) -> float:
    """The chance that a frame shares the last one's fate, instead of drawing its own.

    Independent losses already come in runs of 1 / (1 - dropout), and none are made shorter.
    """
    return 1 - 1 / max(settings.burst_length * (1 - settings.dropout), 1)


@compiled
def _survivors(
    losses: Floats, keys: Ints, lost: Ints, senders: Ints, frames: Ints, kept: Bools
) -> None:
    for i in range(len(senders)):
        sender = senders[i]
        if lost[sender] < 0 or uniform(keys[sender], 2 * frames[i] + 1) >= losses[sender, 1]:
            lost[sender] = uniform(keys[sender], 2 * frames[i]) < losses[sender, 0]
        kept[i] = lost[sender] == 0
