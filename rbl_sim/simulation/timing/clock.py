"""Time in whole physics steps: timers with their own rate, phase and jitter, and delay lines."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Record, Table
from rbl_sim.config.random_streams import reseeded, stream_key
from rbl_sim.config.schema.clocks import Clocked
from rbl_sim.messages import Ints
from rbl_sim.sensing.noise.random_streams import normal
from rbl_sim.simulation.constants import SCHEDULE_STEPS, STEP_TOLERANCE

if TYPE_CHECKING:
    from rbl_sim.scenario.scenario import Scenario

_Item = TypeVar("_Item")

_NO_EVENTS = np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, np.int64)


def steps_in(seconds: float, rate: float) -> int:
    """Convert a time to steps. It is rounded up, so that no delay is shorter than it was set."""
    return math.ceil(seconds * rate - STEP_TOLERANCE)


def last_step_of(scenario: "Scenario") -> int:
    """Return the step on which the duration is over."""
    return max(steps_in(scenario.settings.duration, scenario.physics_rate), 1)


@dataclass(frozen=True)
class Timer:
    """Event k fires at ``phase + k period + jitter``, rounded up to a step, minus ``lead``."""

    period: float  # s
    phase: float  # s
    jitter: float  # s, a standard deviation; clipped at half a period, so events keep their order
    key: int
    first: int = 0  # the number of the first event; below 0, it runs before the start
    lead: int = 0
    is_shared: bool = False  # another timer fires at the same times, so both keep their key

    @staticmethod
    def of(settings: Clocked, rate: float, key: int) -> "Timer":
        return Timer(1 / rate, settings.phase or 0.0, settings.jitter, stream_key(key, "jitter"))


class _TimerState(Record):
    period: float  # steps
    phase: float  # steps
    jitter: float  # steps
    key: int
    lead: int  # steps
    event: int  # the number of the next event
    step: int  # on which that event fires


class Timers:
    """Many timers. Ask for the events of every step, in order."""

    def __init__(self, timers: Sequence[Timer], rate: float) -> None:
        self._states = states = _TimerState.zeros(len(timers))
        states[:] = [
            (
                one.period * rate,
                one.phase * rate,
                one.jitter * rate,
                one.key,
                one.lead,
                one.first,
                0,
            )
            for one in timers
        ]
        states["step"] = [_next_step(state) for state in states]
        self.first_step = int(states["step"].min(initial=2**62))  # on which a timer fires
        # The events from step ``_first`` until before ``_scheduled``, and each step's first index.
        self._first = self._scheduled = self.first_step
        self._agenda, self._starts = _NO_EVENTS, [0]
        self._jittery = [i for i, one in enumerate(timers) if one.jitter and not one.is_shared]

    def reseed(self, seed: int) -> None:
        """Draw new jitter for the events that are not yet scheduled."""
        if self._jittery:
            keys = self._states["key"]
            keys[self._jittery] = reseeded(keys[self._jittery], seed)

    def due(self, step: int) -> tuple[Ints, Ints]:
        """Return the timers that fire on this step, and the number of each one's event."""
        return self.between(step, step)[:2]

    def between(self, first: int, last: int) -> tuple[Ints, Ints, Ints]:
        """Return the timer, the number and the step of each event from ``first`` to ``last``."""
        if last < self.first_step:
            return _NO_EVENTS
        first = max(first, self.first_step)
        if first >= self._scheduled:
            fired, numbers, steps, starts = _schedule(self._states, first)
            self._agenda, self._starts = (fired, numbers, steps), starts.tolist()
            self._first, self._scheduled = first, first + SCHEDULE_STEPS
        if last >= (end := self._scheduled):
            parts = zip(self.between(first, end - 1), self.between(end, last), strict=True)
            fired, numbers, steps = map(np.concatenate, parts)
            return fired, numbers, steps
        start, stop = self._starts[first - self._first], self._starts[last + 1 - self._first]
        if start == stop:
            return _NO_EVENTS
        fired, numbers, steps = self._agenda
        return fired[start:stop], numbers[start:stop], steps[start:stop]


@compiled
def _next_step(timer: _TimerState) -> int:
    """Return the step on which the timer's next event fires."""
    period, event, shift = timer.period, timer.event, 0.0
    if timer.jitter > 0:
        shift = min(max(timer.jitter * normal(timer.key, event), -period / 2), period / 2)
    step = math.ceil(timer.phase + event * period + shift - STEP_TOLERANCE)
    return (max(step, 0) if event >= 0 else step) - timer.lead


@compiled
def _schedule(timers: Table[_TimerState], first: int) -> tuple[Ints, Ints, Ints, Ints]:
    """List the events from step ``first``: timers, event numbers, steps, and each step's start."""
    fired = np.empty(SCHEDULE_STEPS * len(timers), np.int64)
    numbers = np.empty(SCHEDULE_STEPS * len(timers), np.int64)
    steps = np.empty(SCHEDULE_STEPS * len(timers), np.int64)
    starts, count = np.empty(SCHEDULE_STEPS + 1, np.int64), 0
    for step in range(first, first + SCHEDULE_STEPS):
        starts[step - first] = count
        for i in range(len(timers)):
            timer = timers[i]
            if timer.step <= step:
                fired[count], numbers[count], steps[count] = i, timer.event, step
                count += 1
                timer.event += 1
                timer.step = max(_next_step(timer), step + 1)  # at most one event in a step
    starts[SCHEDULE_STEPS] = count
    return fired, numbers, steps, starts


class DelayLine(Generic[_Item]):
    """Holds each item until its step."""

    def __init__(self) -> None:
        self._waiting: defaultdict[int, list[_Item]] = defaultdict(list)

    def put(self, step: int, item: _Item) -> None:
        self._waiting[step].append(item)

    def take(self, step: int) -> Sequence[_Item]:
        return self._waiting.pop(step, ())
