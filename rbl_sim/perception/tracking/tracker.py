"""Multi-object tracking across frames and sensors, in each robot's odometry frame.

Each frame passes through gating, data association, the filters' update and track management.
"""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.config.interfaces import DetectorSettings, TrackerSettings
from rbl_sim.messages import (
    RADIUS,
    TRACK_SIZE,
    VAR_X,
    VAR_Y,
    YAW,
    Detections,
    Floats,
    Ints,
    Ragged,
    X,
    Y,
)
from rbl_sim.perception.detectors.settings import RangeDetectorSettings, ScanDetectorSettings
from rbl_sim.perception.shape.contour import CONTOUR_SIZE, as_contours
from rbl_sim.perception.shape.size_prior import SizePrior, size_prior
from rbl_sim.perception.tables import empty_table
from rbl_sim.perception.tracking import constants as const
from rbl_sim.perception.tracking.data_association import (
    POINT,
    REACH,
    SQUARE,
    candidate_pairs,
    optimal_assignment,
)
from rbl_sim.perception.tracking.observation import (
    Frame,
    Observations,
    gather_observations,
)
from rbl_sim.perception.tracking.times import Times, per_row
from rbl_sim.perception.tracking.track import (
    Track,
    TrackerParams,
    association_cost,
    gate,
    report_track,
)
from rbl_sim.perception.tracking.track_management import (
    delete_lost,
    start_tracks,
    update_gaits,
    update_tracks,
)
from rbl_sim.perception.tracking.walkers import LEG_GROUP, NONE, LegGroup, group_legs

_NO_CONTOURS = np.empty((0, CONTOUR_SIZE)), np.empty(0, np.int64)


class Tracker:
    """The tracks of several robots, one row for each. No robot reads another robot's row."""

    def __init__(
        self,
        settings: Sequence[TrackerSettings],
        detectors: Sequence[Sequence[DetectorSettings | None]] | None = None,
    ) -> None:
        """Each robot's ``detectors`` give the prior on its neighbours' sizes."""
        self._params = TrackerParams.zeros(len(settings))
        self._params["max_coast_time"][:] = [one.max_coast_time for one in settings]
        self._params["noise_density"][:] = [one.process_noise**2 for one in settings]
        self._params["prior"][:] = _size_prior(())
        for robot, own in enumerate(detectors or ()):
            if fitting := tuple(one for one in own if isinstance(one, RangeDetectorSettings)):
                self._params["prior"][robot] = _size_prior(fitting)
        self._tracks = np.zeros((len(settings), 8), Track.dtype)
        self._counts = np.zeros((2, len(settings)), np.int64)  # tracks now, and ever started

    def update(
        self, robots: Ints, found: Detections, states: Floats, stamp: Times, time: Times
    ) -> None:
        """At ``time``, fuse frames from ``stamp``, when the robots had these ``states``."""
        # Plain tuples enter compiled code about 1 µs faster than named ones.
        tables = found.bodies[:] + (_NO_CONTOURS if found.contours is None else found.contours[:])
        frame, done = (per_row(stamp, len(robots)), per_row(time, len(robots)), found.complete), 0
        while True:
            done = _update(
                self._tracks, self._counts, self._params, robots, tables, states, frame, done
            )
            if done == len(robots):
                return
            # A capacity that is a power of two would put all rows in the same sets of the cache.
            old, capacity = self._tracks, self._tracks.shape[1]
            self._tracks = np.zeros((len(old), capacity + capacity // 2 + 1), Track.dtype)
            raw = f"V{old.itemsize}"  # NumPy would copy records field by field
            self._tracks.view(raw)[:, :capacity] = old.view(raw)

    def tracks(self, robots: Ints, time: Times) -> Ragged:
        """Each robot's tracks, predicted to ``time``."""
        times = per_row(time, len(robots))
        return Ragged(*_report(self._tracks, self._counts, self._params, robots, times))

    def records(self, robot: int) -> Table[Track]:
        """A copy of one robot's tracks in full, in the order of ``tracks``."""
        return cast("Table[Track]", self._tracks[robot, : self._counts[0, robot]].copy())


def _size_prior(detectors: Sequence[RangeDetectorSettings]) -> SizePrior:
    detectors = detectors or (ScanDetectorSettings(),)
    return size_prior(
        max(one.max_radius for one in detectors),
        max(one.person_radius for one in detectors),
        (footprint for one in detectors for footprint in one.footprints),
    )[0]


@compiled
def _update(
    all_tracks: np.ndarray,
    counts: Ints,
    params: Table[TrackerParams],
    robots: Ints,
    tables: tuple[Floats, Ints, Floats, Ints],
    states: Floats,
    frame_fields: tuple[Floats, Floats, bool],
    first: int,
) -> int:
    """Process ``robots[first:]``. Stop at a robot whose row is too short, and return its index."""
    rows, offsets, contour_rows, contour_offsets = tables
    stamps, times, complete = frame_fields
    all_contours = as_contours(contour_rows)
    has_contours = len(contour_offsets) > 0
    no_groups: Table[LegGroup] = empty_table(0, LEG_GROUP)
    for i in range(first, len(robots)):
        robot, x, y, yaw = int(robots[i]), states[i, X], states[i, Y], states[i, YAW]
        tracks, count, own = all_tracks[robot], counts[0, robot], params[robot]
        stamp, time = stamps[i], times[i]
        frame = Frame(stamp, time, complete, has_contours, x, y, yaw, math.cos(yaw), math.sin(yaw))
        start, stop = (contour_offsets[i], contour_offsets[i + 1]) if has_contours else (0, 0)
        if count + offsets[i + 1] - offsets[i] + stop - start > len(tracks):
            return i
        detections = rows[offsets[i] : offsets[i + 1]]
        seen = gather_observations(detections, all_contours[start:stop], frame)
        groups = no_groups
        if stop > start:
            seen, groups = group_legs(tracks[:count], seen, frame, own)

        # Gating: find the pairs of an observation and a track that could match.
        gates = np.empty((count, 3))
        _compute_gates(tracks, seen.rows, stamp, own.noise_density, gates)
        pairs = candidate_pairs(seen.rows, gates)

        # Data association: give each observation the index of its track, or -1.
        costs = np.empty(len(pairs))
        _compute_costs(tracks, seen, pairs, frame, own.noise_density, costs)
        _reserve_legs(tracks, groups, seen.detection_count, pairs, costs)
        assigned = optimal_assignment(pairs, costs, len(seen.rows), count, const.UNMATCHED_COST)
        for j in range(len(assigned)):
            if assigned[j] >= 0:
                assigned[j] = pairs[assigned[j], SQUARE]

        # Update tracks, start new ones, and delete those that are lost.
        update_tracks(tracks[:count], seen, assigned, frame, own)
        total = start_tracks(tracks, count, seen, assigned, frame, own)
        update_gaits(tracks[:total], groups, seen, assigned, frame)
        for j in range(count, total):
            tracks[j].identity = counts[1, robot]
            counts[1, robot] += 1
        counts[0, robot] = delete_lost(tracks[:total], frame, own.max_coast_time)
    return len(robots)


# The loops over tracks are subroutines, in which taking a row of a table costs nothing.
@subroutine
def _compute_gates(
    tracks: Table[Track], rows: Floats, stamp: float, q: float, gates: Floats
) -> None:
    variance = radius = 0.0
    for i in range(len(rows)):
        variance = max(variance, max(rows[i, VAR_X], rows[i, VAR_Y]))
        radius = max(radius, abs(rows[i, RADIUS]))
    for j in range(len(gates)):
        gates[j, X], gates[j, Y], gates[j, REACH] = gate(tracks[j], stamp, q, variance, radius)


@subroutine
def _compute_costs(
    tracks: Table[Track], seen: Observations, pairs: Ints, frame: Frame, q: float, costs: Floats
) -> None:
    for k in range(len(pairs)):
        costs[k] = association_cost(tracks[int(pairs[k, SQUARE])], seen, pairs[k, POINT], frame, q)


@subroutine
def _reserve_legs(
    tracks: Table[Track], groups: Table[LegGroup], detection_count: int, pairs: Ints, costs: Floats
) -> None:
    """Keep legs for the track that has taken them, and match nothing to a track that was split."""
    for k in range(len(pairs) if len(groups) else 0):
        i, j = int(pairs[k, POINT]), int(pairs[k, SQUARE])
        if tracks[j].hits == 0:
            costs[k] = np.inf
        elif i < detection_count and groups[i].track != NONE:
            costs[k] = const.RESERVED_COST if groups[i].track == j else np.inf


@compiled
def row_offsets(counts: Ints, robots: Ints) -> Ints:
    """The offsets of a ``Ragged`` in which each of ``robots`` has its count of rows."""
    offsets = np.empty(len(robots) + 1, np.int64)
    offsets[0] = 0
    for i in range(len(robots)):
        offsets[i + 1] = offsets[i] + counts[robots[i]]
    return offsets


@compiled
def _report(
    all_tracks: np.ndarray, counts: Ints, params: Table[TrackerParams], robots: Ints, times: Floats
) -> tuple[Floats, Ints]:
    offsets = row_offsets(counts[0], robots)
    rows = np.empty((offsets[-1], TRACK_SIZE))
    for i in range(len(robots)):
        robot, time = robots[i], times[i]
        _report_robot(all_tracks[robot], time, params[robot], rows[offsets[i] : offsets[i + 1]])
    return rows, offsets


@subroutine
def _report_robot(tracks: Table[Track], time: float, params: TrackerParams, rows: Floats) -> None:
    for j in range(len(rows)):
        report_track(tracks[j], time, params, rows[j])
