"""Communication links: latency, message loss, and late time stamps."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Record, Table
from rbl_sim.config.random_streams import reseeded, stream_key
from rbl_sim.config.schema.clocks import Clocked, Lossy
from rbl_sim.messages import Bools, Floats, Ints
from rbl_sim.sensing.noise.random_streams import normal, uniform
from rbl_sim.simulation.constants import SPIKE_SHAPE, STEP_TOLERANCE, WARM_UP_FRAMES
from rbl_sim.simulation.timing.clock import DelayLine, Timer, steps_in

_NO_STATES = np.empty((0, 0))


class MessageBatch(NamedTuple):
    """One message from each of several senders.

    With more than one sender, ``data`` must be an array or have an array's ``take``.
    """

    senders: Ints
    frames: Ints
    data: Any
    stamp: int = 0  # the step that its time stamp names
    states: Floats = _NO_STATES  # its robots' odometry at that step

    def split(self, delays: list[int]) -> list[tuple[int, "MessageBatch"]]:
        """Return the parts that have the same delay, each with that delay."""
        distinct = set(delays)
        if len(distinct) == 1:
            return [(delays[0], self)]
        each = np.array(delays)
        return [(delay, self._take(np.flatnonzero(each == delay))) for delay in sorted(distinct)]

    def _take(self, indices: Ints) -> "MessageBatch":
        data = self.data[indices] if isinstance(self.data, np.ndarray) else self.data.take(indices)
        return MessageBatch(self.senders[indices], self.frames[indices], data)


class FixedDelays:
    """A constant delay for each sender, in steps."""

    def __init__(self, seconds: Sequence[float], rate: float) -> None:
        self.steps = [steps_in(delay, rate) for delay in seconds]
        self._all_equal = len(set(self.steps)) == 1

    def split(self, batch: MessageBatch) -> list[tuple[int, MessageBatch]]:
        if self._all_equal and len(batch.senders):
            return [(self.steps[0], batch)]
        return batch.split([self.steps[sender] for sender in batch.senders.tolist()])


class _Latency(Record):
    mean: float  # steps
    jitter: float  # steps, a standard deviation
    spike_mean: float  # steps
    spike_probability: float


class Latencies:
    """Draws each message's latency, in steps."""

    def __init__(self, settings: Sequence[Clocked], keys: Sequence[int], rate: float) -> None:
        rows = [
            (s.latency, s.latency_jitter, s.spike_latency, s.spike_probability) for s in settings
        ]
        self._models = _Latency.view(np.array(rows, float).reshape(-1, 4) * (rate, rate, rate, 1))
        self._keys = np.array([stream_key(key, "latency") for key in keys], np.int64)
        self.vary = any(s.latency_jitter or s.spike_probability for s in settings)
        self._fixed = FixedDelays([s.latency for s in settings], rate)
        self.fixed_steps = np.array(self._fixed.steps, np.int64)  # they hold unless ``vary``

    def reseed(self, seed: int) -> None:
        if self.vary:
            self._keys[:] = reseeded(self._keys, seed)

    def split(self, batch: MessageBatch) -> list[tuple[int, MessageBatch]]:
        if not self.vary:
            return self._fixed.split(batch)
        return batch.split(self.draw(batch.senders, batch.frames).tolist())

    def draw(self, senders: Ints, frames: Ints) -> Ints:
        if not self.vary:
            return self.fixed_steps[senders]
        return _latencies(self._models, self._keys, senders, frames)


@compiled
def _latencies(models: Table[_Latency], keys: Ints, senders: Ints, frames: Ints) -> Ints:
    steps = np.empty(len(senders), np.int64)
    for i in range(len(senders)):
        model, key, draw = models[senders[i]], keys[senders[i]], 3 * frames[i]
        delay = max(model.mean + model.jitter * normal(key, draw), 0.0)
        if uniform(key, draw + 1) < model.spike_probability:
            delay += (
                model.spike_mean
                * (SPIKE_SHAPE - 1)
                * (uniform(key, draw + 2) ** (-1 / SPIKE_SHAPE) - 1)
            )
        steps[i] = math.ceil(delay - STEP_TOLERANCE)
    return steps


class Links:
    """Carries the frames of many senders. Each sender is on one of the ``robots``.

    A frame is stamped ``unstamped_latency`` after its capture, with the time and the robot's
    odometry at that moment. It is delivered one ``latency`` later, so frames can arrive out of
    order.
    """

    def __init__(
        self, settings: Sequence[Lossy], robots: Ints, keys: Sequence[int], rate: float
    ) -> None:
        self._settings, self._robots, self._keys, self._rate = settings, robots, keys, rate
        self._stamp_delays = FixedDelays([s.unstamped_latency for s in settings], rate)
        self.unstamped_steps = self._stamp_delays.steps
        self.latencies = Latencies(settings, keys, rate)
        self._dropouts = np.array([s.dropout for s in settings], float)
        self.loses_frames = bool(self._dropouts.any())
        self._correlations = np.array([_loss_correlation(s) for s in settings], float)
        self._loss_keys = np.array([stream_key(key, "dropout") for key in keys], np.int64)
        self._lost = np.full(len(settings), -1)  # 1 if the last frame was lost; -1 at the start
        self._unstamped: DelayLine[MessageBatch] = DelayLine()
        self._stamped: DelayLine[MessageBatch] = DelayLine()

    def reseed(self, seed: int) -> None:
        self.latencies.reseed(seed)
        self._loss_keys[:] = reseeded(self._loss_keys, seed)

    def timer(self, sender: int, control: Timer | None = None) -> Timer:
        """Return a sender's timer, which starts early enough to have data at the start of the run.

        A sender with no rate of its own delivers a frame at each step of the ``control`` timer.
        """
        settings = self._settings[sender]
        delay = self.unstamped_steps[sender] + steps_in(settings.latency, self._rate)
        if settings.rate is None and control:
            return replace(control, lead=delay)
        timer = Timer.of(settings, settings.rate or self._rate, self._keys[sender])
        frames = math.ceil((timer.phase + delay / self._rate) / timer.period) + WARM_UP_FRAMES - 1
        return replace(timer, first=-frames)

    def is_delivered(self, senders: Ints, frames: Ints) -> Bools:
        """Return which of these frames are not lost. Call it for every frame, in order."""
        kept, model = np.empty(len(senders), bool), (self._dropouts, self._correlations)
        _draw_losses(*model, self._loss_keys, self._lost, senders, frames, kept)
        return kept

    def send(self, step: int, batch: MessageBatch) -> None:
        for delay, part in self._stamp_delays.split(batch):
            self._unstamped.put(step + delay, part)

    def receive(self, step: int, odometry: Floats) -> Sequence[MessageBatch]:
        """Return what arrives on this step. Call it on every step."""
        for batch in self._unstamped.take(step):
            for delay, part in self.latencies.split(batch):
                states = odometry.take(self._robots[part.senders], axis=0)
                self._stamped.put(
                    step + delay, MessageBatch(part.senders, part.frames, part.data, step, states)
                )
        return self._stamped.take(step)


def _loss_correlation(settings: Lossy) -> float:
    """Return the probability that a frame is lost or delivered just as the previous one was.

    Otherwise the frame gets an independent draw. Independent losses already come in bursts with a
    mean length of 1 / (1 - dropout), and bursts are never made shorter.
    """
    return 1 - 1 / max(settings.burst_length * (1 - settings.dropout), 1)


@compiled
def _draw_losses(
    dropouts: Floats,
    correlations: Floats,
    keys: Ints,
    lost: Ints,
    senders: Ints,
    frames: Ints,
    kept: Bools,
) -> None:
    """Advance each sender's two-state Markov chain of losses, and fill ``kept``."""
    for i in range(len(senders)):
        sender = senders[i]
        if lost[sender] < 0 or uniform(keys[sender], 2 * frames[i] + 1) >= correlations[sender]:
            lost[sender] = uniform(keys[sender], 2 * frames[i]) < dropouts[sender]
        kept[i] = lost[sender] == 0
