"""The errors of tracks against the true bodies.

A sample is one body in one scan that has at least ``MIN_RETURNS`` returns on that body. In each
scan, bodies and tracks are paired by optimal assignment of their centres.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rbl_sim.logs.log import Points, position_of
from rbl_sim.logs.scoring import constants as const
from rbl_sim.logs.scoring.ground_truth import TrueBody
from rbl_sim.logs.tracks import ScanDetections, Tracks, nearest_pairs
from rbl_sim.messages import BOUND, RADIUS, Bools, Floats, Ints

NO_TRACK = -1


@dataclass(frozen=True)
class TrackErrors:
    """A row for each sample, by time. The errors are NaN where the body has no track."""

    times: Floats  # s, on the log's clock
    bodies: Ints  # the index of the true body
    ids: Ints  # of its track, or NO_TRACK
    centre: Points  # m, the track's centre minus the true one, in the body's frame
    radius: Floats  # m, the track's radius minus the true one
    bound: Floats  # m, as the track reports it

    @property
    def is_tracked(self) -> Bools:
        return self.ids != NO_TRACK

    @property
    def required_bound(self) -> Floats:
        """m by which the track's circle must grow to contain the true circle."""
        return abs(self.centre) - self.radius

    def of_body(self, body: int) -> "TrackErrors":
        return TrackErrors(*(getattr(self, one.name)[self.bodies == body] for one in fields(self)))


class Scores(NamedTuple):
    """Lengths are in metres. A value is None if no sample gives it."""

    samples: int
    recall: float | None  # the fraction of samples with a track
    centre_rmse: float | None
    radius_rmse: float | None
    radius_bias: float | None
    coverage: float | None  # the fraction of tracked samples whose bound covers the true circle
    median_bound: float | None
    ids: int  # the number of different tracks of a body, summed over the bodies
    identity_switches: int  # how often a body's track differs from its previous one


def track_errors(found: ScanDetections, tracks: Tracks, bodies: Sequence[TrueBody]) -> TrackErrors:
    times = found.times
    poses = np.stack([body.poses(times) for body in bodies], axis=1)  # (scans, bodies, 3)
    has_pose = np.column_stack([body.marker.covers(times) for body in bodies])
    centres = np.where(has_pose, position_of(poses), np.nan)
    radii = np.array([body.outline.radius for body in bodies])
    gate = max(const.MATCH_GATE, radii.max())

    # Every body takes part in the assignment, so that a hidden body's track goes to no other.
    counts, rows = np.zeros(centres.shape, int), np.full(centres.shape, NO_TRACK)
    starts = np.searchsorted(tracks.indices, np.arange(len(times) + 1))
    for index, (start, stop) in enumerate(pairwise(starts)):
        returns = found.returns(index)
        for number, body in enumerate(bodies):
            local = (returns - centres[index, number]) * np.exp(-1j * poses[index, number, 2])
            counts[index, number] = (body.outline.distance(local) < const.ON_BODY_MARGIN).sum()
        paired, matches = nearest_pairs(centres[index], position_of(tracks.rows[start:stop]), gate)
        rows[index, paired] = start + matches

    # NO_TRACK selects a last row of NaN.
    scored = np.nonzero(counts >= const.MIN_RETURNS)
    estimates = np.vstack([tracks.rows, np.full(tracks.rows.shape[1], np.nan)])[rows[scored]]
    return TrackErrors(
        times[scored[0]],
        scored[1],
        np.append(tracks.ids, NO_TRACK)[rows[scored]],
        (position_of(estimates) - centres[scored]) * np.exp(-1j * poses[scored][:, 2]),
        estimates[:, RADIUS] - radii[scored[1]],
        estimates[:, BOUND],
    )


def scores(runs: Sequence[TrackErrors]) -> Scores:
    """Over the samples of all ``runs``. The counts are sums."""
    samples, ids, switches = sum(len(run.times) for run in runs), 0, 0
    for run in runs:
        for body in np.unique(run.bodies):
            sequence = run.ids[run.is_tracked & (run.bodies == body)]
            ids += len(np.unique(sequence))
            switches += int(np.count_nonzero(np.diff(sequence)))
    if not ids:
        return Scores(samples, 0.0 if samples else None, None, None, None, None, None, 0, 0)
    centre, radius, bound, required = (
        np.concatenate([getattr(run, name)[run.is_tracked] for run in runs])
        for name in ("centre", "radius", "bound", "required_bound")
    )
    return Scores(
        samples=samples,
        recall=len(centre) / samples,
        centre_rmse=float(np.sqrt(np.mean(abs(centre) ** 2))),
        radius_rmse=float(np.sqrt(np.mean(radius**2))),
        radius_bias=float(radius.mean()),
        coverage=float(np.mean(required <= bound)),
        median_bound=float(np.median(bound)),
        ids=ids,
        identity_switches=switches,
    )
