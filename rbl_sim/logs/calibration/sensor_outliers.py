"""Find the detections in a log that were matched to the wrong target.

A sensor's own large errors must stay in its fit, so a detection is left out in two cases only:

- It is far from its own target, and lies on another target of the log at that time.
- It is beyond the gate and far beyond the noise, and the oracle's one-frame outliers do not
  describe it: the error lasts for several frames, or it is one of a few with no tail leading to it,
  or the fault is in the ground truth.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rbl_sim.logs.calibration.sensor_errors import FrameTiming, band_edges
from rbl_sim.logs.calibration.sensor_fit import MIN_DETECTIONS, estimate_latency
from rbl_sim.logs.exclusions import Cause, Exclusion, TimeRange, overlaps, requested_exclusions
from rbl_sim.logs.log import MatchedDetections, Points
from rbl_sim.logs.matches import GATE
from rbl_sim.logs.plausibility import check_detections
from rbl_sim.messages import Bools, Floats

# In robust standard deviations. Assumed; set 7 of MRCLAM, which has no wrong match, loses no row.
_ON_TARGET, _OFF_TARGET, _GROSS = 4.0, 6.0, 8.0
_MIN_DEVIATION = 0.005  # m
_MIN_SEPARATION = 0.2  # m between the centres of two targets
_NEARER = 3.0  # how many times nearer to the other target a wrong match is
_PERSISTENCE = 0.5  # of an error's size, by which the next frame's differs if the error lasts
_TAIL_RATIO = 3.0  # gross errors for each error of half that size, at most, in a heavy tail
_FEW_SHARE, _FEW_COUNT = 0.01, 5  # more one-frame errors than both are a trait of the sensor
_MERGE_GAP = 2.0  # s between detections that are reported as one interval


@dataclass(frozen=True)
class FilteredDetections:
    path: Path
    kept: MatchedDetections
    excluded: MatchedDetections
    exclusions: list[Exclusion]


def without_wrong_matches(
    matches: MatchedDetections, path: Path, ranges: Iterable[TimeRange] = (), automatic: bool = True
) -> FilteredDetections:
    """Leave out the detections in ``ranges`` and, if ``automatic``, the wrong matches."""
    if not len(matches.times):
        return FilteredDetections(path, matches, matches, [])
    origin = float(matches.times.min())
    times = matches.times - origin
    exclusions = [
        one._replace(detections=int(overlaps([one], times, times).sum()))
        for one in requested_exclusions(ranges, path, origin, float(times.max()))
    ]
    kept = ~overlaps(exclusions, times, times)
    if automatic and kept.sum() >= MIN_DETECTIONS:
        rows, remaining = np.flatnonzero(kept), select(matches, kept)
        check_detections(str(path), remaining, warn=False)  # a wrong unit or sign is no outlier
        for cause, found in _wrong_matches(remaining).items():
            kept[rows[found]] = False
            wrong = np.sort(times[rows[found]])
            exclusions += [
                Exclusion(float(group[0]), float(group[-1]), cause, len(group))
                for group in np.split(wrong, np.flatnonzero(np.diff(wrong) > _MERGE_GAP) + 1)
                if len(group)
            ]
    exclusions.sort(key=lambda one: one.start)
    return FilteredDetections(path, select(matches, kept), select(matches, ~kept), exclusions)


def select(matches: MatchedDetections, rows: Bools) -> MatchedDetections:
    return replace(
        matches,
        times=matches.times[rows],
        pairs=matches.pairs[rows],
        seen=matches.seen[rows],
        truth=matches.truth[rows],
        delays=None if matches.delays is None else matches.delays[rows],
    )


def _wrong_matches(matches: MatchedDetections) -> dict[Cause, Bools]:
    frame_timing, seen = FrameTiming(matches), matches.seen
    truth = frame_timing.truth_before(estimate_latency(frame_timing))
    noise = _RobustNoise.of(seen, truth)
    # A wrong truth in one row enters the delayed truth of the next, which is not at fault.
    truth = np.where(abs(seen - matches.truth) < abs(seen - truth), matches.truth, truth)
    distances, scores = abs(seen - truth), noise.scores(truth)

    # Other targets are known only at the times of their own detections.
    wrong_target = np.zeros(len(seen), bool)
    off_target = (scores > _OFF_TARGET) & (distances > _MIN_SEPARATION)
    for pair in np.unique(matches.pairs) if off_target.any() else ():
        own = matches.pairs == pair
        times = matches.times[own]
        nearest = np.interp(matches.times, times, np.arange(len(times))).round().astype(int)
        other = truth[own][nearest]
        wrong_target |= (
            off_target
            & (abs(times[nearest] - matches.times) <= 1.5 * (frame_timing.period or 0.0))
            & (noise.scores(other) < _ON_TARGET)
            & (_NEARER * abs(seen - other) < distances)
        )

    # A size of 1 is the threshold of a gross error.
    sizes = np.minimum(scores / _GROSS, distances / GATE)
    lasts, later, errors = (
        np.zeros(len(seen), bool),
        np.flatnonzero(frame_timing.frames),
        seen - truth,
    )
    for one, neighbour in ((later, later - 1), (later - 1, later)):
        lasts[one] |= abs(errors[one] - errors[neighbour]) < _PERSISTENCE * distances[one]
    gross = (sizes > 1) & ~wrong_target
    count, in_tail = (gross & ~lasts).sum(), ((sizes > 0.5) & (sizes <= 1) & ~lasts).sum()
    has_tail = in_tail >= _FEW_COUNT and count <= _TAIL_RATIO * in_tail
    if has_tail or count > max(_FEW_SHARE * len(seen), _FEW_COUNT):
        gross &= lasts | _truth_is_implausible(frame_timing, trusted=sizes <= 1)
    return {Cause.WRONG_TARGET: wrong_target, Cause.GROSS_ERROR: gross}


def _truth_is_implausible(frame_timing: FrameTiming, trusted: Bools) -> Bools:
    """Where the ground truth jumps and the detection does not, or is out of view."""
    seen, truth = frame_timing.matches.seen, frame_timing.matches.truth
    found = abs(np.angle(truth)) > abs(np.angle(truth[trusted])).max(initial=0.0)
    later = np.flatnonzero(frame_timing.frames)
    for one, neighbour in ((later, later - 1), (later - 1, later)):
        jumps = _NEARER * abs(seen[one] - seen[neighbour]) < abs(truth[one] - truth[neighbour])
        found[one] |= jumps & trusted[neighbour]
    return found


@dataclass(frozen=True)
class _RobustNoise:
    """The median and the deviation of the errors, in each detection's band of measured range."""

    seen: Points  # (n,)
    bias: Floats  # (2, n) m, along and across the line of sight
    deviation: Floats  # (2, n) m

    @staticmethod
    def of(seen: Points, truth: Points) -> "_RobustNoise":
        errors = _errors(seen, truth)
        bands = np.digitize(abs(seen), band_edges(abs(seen))[1:-1])
        bias, deviation = np.empty_like(errors), np.empty_like(errors)
        for band in np.unique(bands):
            inside = bands == band
            bias[:, inside] = np.median(errors[:, inside], axis=1, keepdims=True)
            spread = np.median(abs(errors - bias)[:, inside], axis=1, keepdims=True)
            deviation[:, inside] = np.maximum(1.4826 * spread, _MIN_DEVIATION)
        return _RobustNoise(seen, bias, deviation)

    def scores(self, targets: Points) -> Floats:
        """The Mahalanobis distance of each detection from its entry in ``targets``."""
        return np.hypot(*((_errors(self.seen, targets) - self.bias) / self.deviation))


def _errors(seen: Points, truth: Points) -> Floats:
    """(2, n) m: of the range, and of the bearing as an arc at the measured range."""
    return np.array([abs(seen) - abs(truth), np.angle(seen * truth.conj()) * abs(seen)])
