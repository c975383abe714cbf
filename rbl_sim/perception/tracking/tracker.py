"""Multi-object tracking across frames and sensors, in each robot's odometry frame.

Each frame passes through gating, data association, the filters' update and track management.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.config.interfaces import TrackerSettings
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
from rbl_sim.perception.tracking import constants as const
from rbl_sim.perception.tracking.data_association import (
    POINT,
    REACH,
    SQUARE,
    candidate_pairs,
    greedy_assignment,
)
from rbl_sim.perception.tracking.kalman_filter import predicted_position
from rbl_sim.perception.tracking.track import (
    Track,
    TrackerParams,
    association_cost,
    gate,
    report_track,
    start_track,
    update_track,
)
from rbl_sim.perception.tracking.transforms import rotate_covariance, transform_vector


class _Frame(NamedTuple):
    stamp: float  # s, when it was captured
    received: float  # s, when it reached the tracker
    complete: bool  # whether it lists every body in range


class Tracker:
    """The tracks of several robots, one row for each. No robot reads another robot's row."""

    def __init__(self, settings: Sequence[TrackerSettings]) -> None:
        self._params = TrackerParams.zeros(len(settings))
        self._params["max_coast_time"][:] = [one.max_coast_time for one in settings]
        self._params["noise_density"][:] = [one.process_noise**2 for one in settings]
        self._tracks = np.zeros((len(settings), 8), Track.dtype)
        self._counts = np.zeros(len(settings), np.int64)

    def update(
        self, robots: Ints, found: Detections, states: Floats, stamp: float, time: float
    ) -> None:
        """At ``time``, fuse frames from ``stamp``, when the robots had these ``states``."""
        # Plain tuples enter compiled code about 1 µs faster than named ones.
        bodies, frame, done = found.bodies[:], (stamp, time, found.complete), 0
        while True:
            done = _update(
                self._tracks, self._counts, self._params, robots, bodies, states, frame, done
            )
            if done == len(robots):
                return
            # A capacity that is a power of two would put all rows in the same sets of the cache.
            old, capacity = self._tracks, self._tracks.shape[1]
            self._tracks = np.zeros((len(old), capacity + capacity // 2 + 1), Track.dtype)
            self._tracks[:, :capacity] = old

    def tracks(self, robots: Ints, time: float) -> Ragged:
        """Each robot's tracks, predicted to ``time``."""
        return Ragged(*_report(self._tracks, self._counts, self._params, robots, time))


@compiled
def _update(
    all_tracks: np.ndarray,
    counts: Ints,
    params: Table[TrackerParams],
    robots: Ints,
    bodies: tuple[Floats, Ints],
    states: Floats,
    frame_fields: tuple[float, float, bool],
    first: int,
) -> int:
    """Process ``robots[first:]``. Stop at a robot whose row is too short, and return its index."""
    (rows, offsets), frame = bodies, _Frame(*frame_fields)
    for i in range(first, len(robots)):
        robot = robots[i]
        tracks, count, q = all_tracks[robot], counts[robot], params[robot].noise_density
        detections = rows[offsets[i] : offsets[i + 1]].copy()
        if count + len(detections) > len(tracks):
            return i
        _to_odometry_frame(detections, states[i])

        # Gating: find the pairs of a detection and a track that could match.
        gates = np.empty((count, 3))
        _compute_gates(tracks, detections, frame.stamp, q, gates)
        pairs = candidate_pairs(detections, gates)

        # Data association: give each detection the index of its track, or -1.
        costs = np.empty(len(pairs))
        _compute_costs(tracks, detections, pairs, frame.stamp, q, costs)
        assigned = greedy_assignment(pairs, costs, len(detections), count)
        for j in range(len(detections)):
            if assigned[j] >= 0:
                assigned[j] = pairs[assigned[j], SQUARE]

        # Update or start tracks, and delete those that are lost.
        count = _fuse(tracks, count, detections, assigned, frame, q)
        counts[robot] = _delete_lost(
            tracks[:count], detections, frame, params[robot].max_coast_time
        )
    return len(robots)


# The loops over tracks are subroutines, in which taking a row of a table costs nothing.
@subroutine
def _to_odometry_frame(detections: Floats, state: Floats) -> None:
    c, s = math.cos(state[YAW]), math.sin(state[YAW])
    for i in range(len(detections)):
        transform_vector(detections[i], X, c, s, state[X], state[Y])
        rotate_covariance(detections[i], c, s)


@subroutine
def _compute_gates(
    tracks: Table[Track], detections: Floats, stamp: float, q: float, gates: Floats
) -> None:
    variance = radius = 0.0
    for i in range(len(detections)):
        variance = max(variance, max(detections[i, VAR_X], detections[i, VAR_Y]))
        radius = max(radius, abs(detections[i, RADIUS]))
    for j in range(len(gates)):
        gates[j, X], gates[j, Y], gates[j, REACH] = gate(tracks[j], stamp, q, variance, radius)


@subroutine
def _compute_costs(
    tracks: Table[Track], detections: Floats, pairs: Ints, stamp: float, q: float, costs: Floats
) -> None:
    for k in range(len(pairs)):
        track: Track = tracks[int(pairs[k, SQUARE])]
        costs[k] = association_cost(track, detections[pairs[k, POINT]], stamp, q)


@subroutine
def _fuse(
    tracks: Table[Track], count: int, detections: Floats, assigned: Ints, frame: _Frame, q: float
) -> int:
    """Update each detection's track, or start a track for it. Return the new number of tracks."""
    for j in range(count):
        tracks[j].is_matched = False
    for i in range(len(detections)):
        track = tracks[count if assigned[i] < 0 else int(assigned[i])]
        if assigned[i] < 0:
            start_track(track, detections[i], frame.stamp)
            count += 1
        else:
            update_track(track, detections[i], frame.stamp, q)
        track.received, track.from_complete_frame, track.is_matched = (
            frame.received,
            frame.complete,
            True,
        )
        track.hits += 1
    return count


@subroutine
def _delete_lost(
    tracks: Table[Track], detections: Floats, frame: _Frame, max_coast_time: float
) -> int:
    """Move the tracks that remain to the front, and count them."""
    kept = 0
    for j in range(len(tracks)):
        if tracks[j].is_matched or not _is_lost(tracks[j], detections, frame, max_coast_time):
            if kept < j:
                tracks[kept] = tracks[j]
            kept += 1
    return kept


@subroutine
def _is_lost(track: Track, detections: Floats, frame: _Frame, max_coast_time: float) -> bool:
    """Whether to delete a track that has no detection in this frame."""
    if track.hits < const.CONFIRMATION_HITS:
        max_coast_time = min(max_coast_time, const.TENTATIVE_COAST_TIME)
    if frame.received - track.received > max_coast_time:
        return True
    dt = frame.stamp - track.motion.stamp
    if dt <= 0:
        return False
    if frame.complete and track.from_complete_frame:
        return True

    # The track is also lost if a body of about its size, or larger, is where the track should be.
    x, y = predicted_position(track.motion, dt)
    for i in range(len(detections)):
        distance = math.sqrt((detections[i, X] - x) ** 2 + (detections[i, Y] - y) ** 2)
        radius = detections[i, RADIUS]
        if (
            distance < const.REPLACED_DISTANCE * radius
            and track.extent.radius < const.REPLACED_SIZE * radius
        ):
            return True
    return False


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
    all_tracks: np.ndarray, counts: Ints, params: Table[TrackerParams], robots: Ints, time: float
) -> tuple[Floats, Ints]:
    offsets = row_offsets(counts, robots)
    rows = np.empty((offsets[-1], TRACK_SIZE))
    for i in range(len(robots)):
        robot = robots[i]
        _report_robot(all_tracks[robot], time, params[robot], rows[offsets[i] : offsets[i + 1]])
    return rows, offsets


@subroutine
def _report_robot(tracks: Table[Track], time: float, params: TrackerParams, rows: Floats) -> None:
    for j in range(len(rows)):
        report_track(tracks[j], time, params, rows[j])
