"""The errors of detections, and their correlation over time."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rbl_sim.logs.log import MatchedDetections, Points
from rbl_sim.messages import Bools, Floats, Ints

_LONGEST_GAP = 5.5  # periods; after a longer one the target had left the view. Chosen by hand
_SMALLEST_BAND = 0.04  # of all detections; chosen by hand


@dataclass(frozen=True)
class FrameTiming:
    """The intervals between consecutive detections of the same observer and target."""

    matches: MatchedDetections

    @cached_property
    def gaps(self) -> Floats:
        """(n,) s; inf for a pair's first."""
        times, pairs = self.matches.times, self.matches.pairs
        return np.append(np.inf, np.where(np.diff(pairs) == 0, np.diff(times), np.inf))

    @cached_property
    def period(self) -> float | None:
        """s between frames: the mean of the shortest common gaps."""
        if len(gaps := self.gaps[np.isfinite(self.gaps) & (self.gaps > 1e-4)]) < 10:
            return None
        usual = np.quantile(gaps, 0.3, method="lower")
        return float(gaps[abs(gaps / usual - 1) < 0.5].mean())

    @cached_property
    def frames(self) -> Floats:
        """(n,) periods since the one before; 0 where a new segment begins."""
        counts = self.gaps / self.period if self.period else np.zeros(len(self.gaps))
        return np.where(counts < _LONGEST_GAP, np.round(counts), 0)

    @cached_property
    def consecutive(self) -> Ints:
        """The indices of those that come one frame after the one before."""
        return np.flatnonzero(self.frames == 1)

    def truth_before(self, latency: float) -> Points:
        """The ground truth ``latency`` s earlier, extrapolated linearly before a segment."""
        times, truth = self.matches.times, self.matches.truth
        begins = self.frames == 0
        segment = np.cumsum(begins) - 1
        first = np.flatnonzero(begins)[segment]
        last = np.append(np.flatnonzero(begins)[1:], len(times))[segment] - 1
        clock = np.cumsum(np.where(begins, 1.0, self.gaps))  # rises through all segments
        low = np.clip(
            np.searchsorted(clock, clock - latency) - 1, first, np.maximum(last - 1, first)
        )
        high = np.minimum(low + 1, last)
        fraction = (clock - latency - clock[low]) / np.maximum(clock[high] - clock[low], 1e-9)
        distances, turns = abs(truth), np.angle(truth[high] * truth[low].conj())
        distance = distances[low] + fraction * (distances[high] - distances[low])
        return np.maximum(distance, 1e-3) * np.exp(1j * (np.angle(truth[low]) + fraction * turns))

    def correlation(self, errors: Floats, usable: Bools | None = None) -> float | None:
        """The correlation of errors one frame apart."""
        later = self.consecutive
        later = later if usable is None else later[usable[later] & usable[later - 1]]
        if len(later) < 10 or not (errors[later].std() > 1e-9 < errors[later - 1].std()):
            return None
        return float(np.corrcoef(errors[later], errors[later - 1])[0, 1])


def band_edges(ranges: Floats) -> Floats:
    """The edges of range bands, at round numbers from 0 to inf. Sparse bands are merged."""
    step = 2.0 ** round(math.log2(max(float(np.ptp(ranges)), 0.1) / 5))
    edges, min_count = [0.0], max(_SMALLEST_BAND * len(ranges), 25)
    for edge in step * (ranges.min() // step + np.arange(1, 9)):
        if (
            min(np.sum((ranges >= edges[-1]) & (ranges < edge)), np.sum(ranges >= edge))
            >= min_count
        ):
            edges.append(edge)
    return np.array([*edges, np.inf])


def polar_errors(seen: Points, truth: Points) -> Floats:
    """(2, n) m: of the range, and of the bearing as an arc at the true range."""
    return np.array([abs(seen) - abs(truth), np.angle(seen * truth.conj()) * abs(truth)])
