"""Estimate the clock of a topic's stamps as a function of the recorder's clock.

A message is recorded at its stamp, plus the offset between the clocks, plus a transport delay
that is never negative. The messages with the least delay therefore trace the offset. The map is
piecewise linear through them, because NTP slews a clock by tenths of a second within a minute,
and a simulator's real-time factor varies.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rbl_sim.messages import Floats, Ints

_WINDOW = 1.0  # s per knot; a TurtleBot3's offset was seen to slew by 0.03 s in this time
_WINDOW_MESSAGES = 8  # per knot at least, so that one of them is likely to be on time
_QUANTILE = 0.1  # of a window's delays; not the minimum, which one wrong stamp would decide
_GAP = 0.5  # s, and five usual steps, without a message: a simulator may have been paused
_RATE_SPAN = 1.0  # s between two messages, below which jitter hides the rate
_END_KNOTS = 4  # whose rate extends a segment to its end; they span about 3 s


@dataclass(frozen=True)
class ClockMap:
    """A non-decreasing map from the recorder's time to the time of the stamps."""

    recorded: Floats  # (n,) s, the knots on the recorder's clock
    stamps: Floats  # (n,) s, the same instants on the clock of the stamps
    rate: float = 1.0  # s of the stamps per s of the recorder; it holds beyond the knots

    def __call__(self, recorded: Floats) -> Floats:
        inside = np.clip(recorded, self.recorded[0], self.recorded[-1])
        return np.interp(inside, self.recorded, self.stamps) + self.rate * (recorded - inside)

    @property
    def offsets(self) -> Floats:
        """s by which the stamps are ahead of the recorder's clock, at each knot."""
        return self.stamps - self.recorded

    @property
    def offset(self) -> float:
        return float(np.median(self.offsets))


def fit_clock_map(recorded: Floats, stamps: Floats) -> ClockMap:
    """From the times (s) at which messages were recorded, and their stamps."""
    order = np.argsort(recorded, kind="stable")
    recorded, stamps = recorded[order], stamps[order]
    steps = np.diff(recorded)
    usual = float(np.median(steps)) if len(steps) else 0.0
    segments = np.split(np.arange(len(order)), np.flatnonzero(steps > max(_GAP, 5 * usual)) + 1)
    windows = [_windows(segment, recorded) for segment in segments]

    # The rate decides which messages were on time, and those messages give a better rate.
    rate, knots = _rate(segments, recorded, stamps), segments
    for _ in range(2):
        delays = rate * (recorded - recorded[0]) - (stamps - stamps[0])
        knots = [np.array([_on_time(window, delays) for window in some]) for some in windows]
        rate = _rate(knots, recorded, stamps, rate)

    # Each segment is extended to its first and last message, so that a pause stays in its gap.
    knot_times, knot_stamps = [], []
    for segment, chosen in zip(segments, knots, strict=True):
        times = np.unique(recorded[[segment[0], *chosen, segment[-1]]])
        knot_times.append(times)
        start, end = (
            ClockMap(recorded[chosen], stamps[chosen], _rate([near], recorded, stamps, rate))
            for near in (chosen[:_END_KNOTS], chosen[-_END_KNOTS:])
        )
        knot_stamps.append(np.where(times < recorded[chosen[0]], start(times), end(times)))
    rising = np.maximum.accumulate(np.concatenate(knot_stamps))
    return ClockMap(np.concatenate(knot_times), rising, rate)


def _windows(segment: Ints, recorded: Floats) -> list[Ints]:
    """Of equal duration, so that a burst after a stall shares its window with fresh messages."""
    times = recorded[segment]
    count = int(min(float(np.ptp(times)) / _WINDOW, len(segment) / _WINDOW_MESSAGES))
    edges = np.linspace(times[0], times[-1], count + 1)[1:-1]
    return [window for window in np.split(segment, np.searchsorted(times, edges)) if len(window)]


def _on_time(window: Ints, delays: Floats) -> int:
    """The index of a message with nearly the least delay in the window."""
    rank = int(np.ceil(_QUANTILE * (len(window) - 1))) if len(window) > 2 else 0
    return int(window[np.argsort(delays[window])[rank]])


def _rate(segments: list[Ints], recorded: Floats, stamps: Floats, default: float = 1.0) -> float:
    """The median slope between messages that lie half a segment apart (Theil's estimator)."""
    slopes = []
    for segment in segments:
        first, second = segment[: len(segment) // 2], segment[(len(segment) + 1) // 2 :]
        spans = recorded[second] - recorded[first]
        long = spans >= _RATE_SPAN
        slopes.append((stamps[second] - stamps[first])[long] / spans[long])
    found = np.concatenate(slopes)
    return max(float(np.median(found)), 0.0) if len(found) else default
