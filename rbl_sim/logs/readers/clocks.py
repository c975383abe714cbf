"""Put all topics of a bag on one clock: that of the pose's stamps.

One-way messages cannot tell a clock that is behind from a constant latency. So a measurement keeps
its stamps unless no latency can explain them, and a doubtful case gets a warning.
"""

from __future__ import annotations

import logging
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from rbl_sim.logs.log import ClockReport
from rbl_sim.logs.readers.clock_map import ClockMap, fit_clock_map
from rbl_sim.messages import Floats

EACH = "each"  # as in --map clock=each
Role = Literal["pose", "command", "scan", "detections", "truth", "clock"]

_TRANSPORT = 0.03  # s; a local network delivers its quickest messages sooner
_ROUNDING = 0.001  # s by which a message may seem to arrive before its stamp
_DOUBTFUL = 0.1  # s of latency that is unusual for a driver; the period of a 10 Hz sensor
_MAX_LATENCY = 2.0  # s; no usable measurement is later
_SAME_RATE = 0.02  # NTP was seen to change a clock's mean rate by up to 0.01
_LOG = logging.getLogger(__name__)


@dataclass(frozen=True)
class Timing:
    """When the messages of a topic were stamped and recorded."""

    topic: str
    role: Role
    recorded: Floats  # (n,) s
    stamps: Floats  # (n,) s; 0 for a message with no stamp

    @cached_property
    def is_stamped(self) -> bool:
        """Stamps that never advance were set once, and are ignored."""
        stamps = self.stamps[self.stamps != 0]
        return len(stamps) == len(self.stamps) == 1 or (len(stamps) > 1 and np.ptp(stamps) > 0)

    @cached_property
    def clock(self) -> ClockMap:
        stamped = self.stamps != 0
        return fit_clock_map(self.recorded[stamped], self.stamps[stamped])

    @cached_property
    def duration(self) -> float:
        """s that a measurement may take after its stamp: a scan is sent when its sweep ends."""
        steps = np.diff(self.stamps)
        return max(float(np.median(steps)), 0.0) if self.role == "scan" and len(steps) else 0.0

    @cached_property
    def filled_stamps(self) -> Floats:
        """The stamps, with an estimate between its neighbours for each one that is zero."""
        missing = self.stamps == 0
        earliest = np.maximum.accumulate(np.where(missing, -np.inf, self.stamps))
        latest = np.minimum.accumulate(np.where(missing, np.inf, self.stamps)[::-1])[::-1]
        return np.where(missing, np.clip(self.clock(self.recorded), earliest, latest), self.stamps)

    @property
    def is_on_recorder_clock(self) -> bool:
        offsets = self.clock.offsets
        in_time = -_TRANSPORT - self.duration <= self.clock.offset <= _ROUNDING
        return in_time and float(np.ptp(offsets)) <= 2 * _TRANSPORT

    def latency(self, clock: ClockMap) -> float:
        """s by which the quickest messages are late, if ``clock`` is that of their stamps."""
        return float(np.median(clock(self.clock.recorded) - self.clock.stamps))


class Clocks:
    """The times of a bag's messages on one clock.

    ``reference`` is the topic whose stamps give that clock; None takes the recorder's clock to be
    the same as all stamps'. With ``align_each``, every topic is taken to have a clock of its own.
    """

    def __init__(self, path: Path, reference: Timing | None, align_each: bool = False) -> None:
        self._path, self._reference, self._align_each = path, reference, align_each
        self._aligned: dict[str, float] = {}
        self._doubted: set[str] = set()
        self._clock: ClockMap | None = None  # None: the recorder's
        if reference and not reference.is_on_recorder_clock:
            self._clock = reference.clock
            self._warn_of_offset(reference)

    def report(self) -> ClockReport | None:
        if self._reference is None:
            return None
        clock = self._reference.clock
        return ClockReport(
            topic=self._reference.topic,
            offset=clock.offset,
            min_offset=float(clock.offsets.min()),
            max_offset=float(clock.offsets.max()),
            rate=clock.rate,
            applied=self._clock is not None,
            other_clocks=dict(self._aligned),
        )

    def from_recorder(self, recorded: Floats) -> Floats:
        return self._clock(recorded) if self._clock else recorded

    def times(self, timing: Timing) -> Floats:
        """The time (s) of each message."""
        if not timing.is_stamped:
            return self.from_recorder(timing.recorded)
        stamps = timing.filled_stamps
        if not self._has_own_clock(timing):
            return stamps
        own = timing.clock
        inside = np.clip(stamps, own.stamps[0], own.stamps[-1])
        recorded = np.interp(inside, own.stamps, own.recorded) + (stamps - inside) / (own.rate or 1)
        return self.from_recorder(recorded) - timing.duration

    def delays(self, timing: Timing) -> Floats | None:
        """s from each stamp until the message was recorded, if the clocks determine that."""
        is_reference = timing is self._reference and self._clock is not None
        if not timing.is_stamped or is_reference or self._has_own_clock(timing):
            return None
        for arrivals in (self.from_recorder(timing.recorded), timing.recorded):
            delays = arrivals - self.times(timing)  # the second serves if the pose is the later one
            if -_ROUNDING <= np.median(delays) <= _MAX_LATENCY:
                return delays
        return None

    def _has_own_clock(self, timing: Timing) -> bool:
        reference = self._reference
        if reference is None or timing is reference:
            return False
        if timing.topic in self._aligned:
            return True
        if (
            timing.recorded[0] > reference.recorded[-1]
            or timing.recorded[-1] < reference.recorded[0]
        ):
            return False  # a converter wrote topic after topic, so its times are useless
        latency = timing.latency(reference.clock)
        excess = latency - np.clip(latency, 0, timing.duration)
        if self._align_each or timing.role == "command":
            is_own = abs(excess) > _TRANSPORT
        else:
            # No latency explains stamps from the future beside stamps that are on time.
            pairs = (timing, reference), (reference, timing)
            is_split = any(
                one.clock.offset > _DOUBTFUL and other.is_on_recorder_clock for one, other in pairs
            )
            is_own = is_split or abs(excess) > _MAX_LATENCY
        is_doubtful = excess < -_DOUBTFUL or (excess > _DOUBTFUL and timing.role != "detections")
        if is_own:
            self._aligned[timing.topic] = -latency
            _LOG.warning(
                f"{self._path}: {timing.topic} has another clock, {_lead(-latency)} that of "
                f"{reference.topic}. Its messages are aligned by the times at which they were "
                "recorded, so its latency is unknown"
            )
        elif is_doubtful and timing.topic not in self._doubted:
            self._doubted.add(timing.topic)
            _LOG.warning(
                f"{self._path}: the stamps of {timing.topic} are {_lead(-latency)} those of "
                f"{reference.topic} on arrival, which is read as latency. If the two topics "
                f"come from computers whose clocks differ, add --map clock={EACH}"
            )
        return bool(is_own)

    def _warn_of_offset(self, reference: Timing) -> None:
        clock = reference.clock
        low, high = clock.offsets.min(), clock.offsets.max()
        if max(-low, high) <= _TRANSPORT:
            return
        found = f"are {_lead(clock.offset)} the recorder's clock"
        if abs(clock.rate - 1) > _SAME_RATE:
            found += f" and run at {clock.rate:.3f} times its rate, as simulated time does"
        elif high - low > _TRANSPORT:
            found += f" (the offset drifts between {low:+.3f} and {high:+.3f} s)"
        advice = ""
        if low > -_MAX_LATENCY and high < 0:
            advice = ". If the clocks agree and this is the topic's latency, add --map clock="
        _LOG.warning(
            f"{self._path}: clock offset: the stamps of {reference.topic} {found}. "
            f"The recorder's times are converted to the clock of these stamps{advice}"
        )


def choose_reference(timings: Collection[Timing], align_each: bool = False) -> Timing | None:
    """The topic that best gives the clock of the pose: ``/clock``, if the stamps follow it."""
    simulated = next((one for one in timings if one.role == "clock"), None)
    order: list[Role] = ["pose", "truth", "scan", "detections", "command"]
    stamped = [one for role in order for one in timings if one.role == role and one.is_stamped]
    if (
        simulated
        and simulated.is_stamped
        and (not stamped or abs(stamped[0].latency(simulated.clock)) < _MAX_LATENCY)
    ):
        return simulated
    if not stamped:
        return None
    first = stamped[0]
    is_only_late = first.clock.offsets.min() > -_MAX_LATENCY and first.clock.offset <= _ROUNDING
    has_same_rate = abs(first.clock.rate - 1) <= _SAME_RATE
    if first.role in ("scan", "detections") and is_only_late and has_same_rate and not align_each:
        return None  # a sensor's latency is no evidence of another clock
    return first


def _lead(offset: float) -> str:
    return f"{abs(offset):.3f} s {'ahead of' if offset > 0 else 'behind'}"
