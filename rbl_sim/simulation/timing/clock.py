"""Time in whole physics steps: timers with their own rate, phase and jitter, and delay lines."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Generic, TypeVar

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.config.random_streams import stream_key
from rbl_sim.config.schema.clocks import Clocked
from rbl_sim.messages import Floats, Ints
from rbl_sim.sensing.noise.random_streams import normal

_Item = TypeVar("_Item")
ROUNDING = 1e-6  # steps
_SPAN = 64  # steps that are scheduled at once
_NOBODY = np.zeros(0, np.int64), np.zeros(0, np.int64)


def steps_in(seconds: float, rate: float) -> int:
    """Rounded up, so that no delay comes out shorter than it was set."""
    return math.ceil(seconds * rate - ROUNDING)


@dataclass(frozen=True)
class Timer:
    """Event k falls at ``phase + k period + jitter``, on the next step, less ``lead`` steps."""

    period: float  # s
    phase: float  # s
    jitter: float  # s, a standard deviation; cut at half a period, so events keep their order
    key: int
    first: int = 0  # the number of the first event; below 0, it runs before the start
    lead: int = 0

    @staticmethod
    def of(settings: Clocked, rate: float, key: int) -> "Timer":
        return Timer(1 / rate, settings.phase or 0.0, settings.jitter, stream_key(key, "jitter"))


class Timers:
    """Many timers, polled once per step."""

    def __init__(self, timers: Sequence[Timer], rate: float) -> None:
        rows = [(one.period, one.phase, one.jitter) for one in timers]
        self._timing = np.array(rows).reshape(-1, 3) * rate
        self._keys = np.array([one.key for one in timers], np.int64)
        self._leads = np.array([one.lead for one in timers], np.int64)
        self._events = np.array([one.first for one in timers], np.int64)
        steps = [_step_of(self._timing[i], one.key, one.first) for i, one in enumerate(timers)]
        self._steps = np.array(steps, np.int64) - self._leads
        self.first_step = int(self._steps.min(initial=2**62))  # on which one fires
        self._scheduled = self.first_step  # the step before which all are in ``_agenda``
        self._agenda: dict[int, tuple[Ints, Ints]] = {}

    def due(self, step: int) -> tuple[Ints, Ints]:
        """The timers that fire on this step, and the number of each one's event."""
        if step >= self._scheduled:
            fired, events, starts = _schedule(
                self._timing, self._keys, self._leads, self._events, self._steps, step
            )
            self._scheduled = step + _SPAN
            self._agenda = {
                later: (fired[start:stop], events[start:stop])
                for later, (start, stop) in enumerate(pairwise(starts.tolist()), step)
                if start < stop
            }
        return self._agenda.get(step, _NOBODY)


@compiled
def _step_of(timing: Floats, key: int, event: int) -> int:
    period, phase, jitter = timing[0], timing[1], timing[2]
    shift = min(max(jitter * normal(key, event), -period / 2), period / 2) if jitter > 0 else 0.0
    step = math.ceil(phase + event * period + shift - ROUNDING)
    return max(step, 0) if event >= 0 else step


@compiled
def _schedule(
    timing: Floats, keys: Ints, leads: Ints, events: Ints, steps: Ints, first: int
) -> tuple[Ints, Ints, Ints]:
    """The timers and events of the ``_SPAN`` steps from ``first``, and where each step's begin."""
    fired, numbers = np.empty(_SPAN * len(steps), np.int64), np.empty(_SPAN * len(steps), np.int64)
    starts, count = np.empty(_SPAN + 1, np.int64), 0
    for step in range(first, first + _SPAN):
        starts[step - first] = count
        for i in range(len(steps)):
            if steps[i] <= step:
                fired[count], numbers[count] = i, events[i]
                count += 1
                events[i] += 1
                steps[i] = max(_step_of(timing[i], keys[i], events[i]) - leads[i], step + 1)
    starts[_SPAN] = count
    return fired, numbers, starts


class DelayLine(Generic[_Item]):
    """Holds each item until its step."""

    def __init__(self) -> None:
        self._waiting: defaultdict[int, list[_Item]] = defaultdict(list)

    def put(self, step: int, item: _Item) -> None:
        self._waiting[step].append(item)

    def take(self, step: int) -> Sequence[_Item]:
        return self._waiting.pop(step, ())
