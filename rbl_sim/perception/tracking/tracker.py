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
from rbl_sim.perception.detectors.settings import ClusterSettings, ScanDetectorSettings
from rbl_sim.perception.shape.contour import CONTOUR_SIZE, Contour, as_contours
from rbl_sim.perception.shape.size_prior import SizePrior, set_footprints
from rbl_sim.perception.tracking import constants as const
from rbl_sim.perception.tracking.data_association import (
    POINT,
    REACH,
    SQUARE,
    candidate_pairs,
    greedy_assignment,
)
from rbl_sim.perception.tracking.kalman_filter import predicted_position
from rbl_sim.perception.tracking.matrices import Vector
from rbl_sim.perception.tracking.observation import (
    NO_CONTOUR,
    Frame,
    Observations,
    farthest_point,
    gather_observations,
    odometry_position,
)
from rbl_sim.perception.tracking.track import (
    Track,
    TrackerParams,
    association_cost,
    gate,
    report_track,
    start_track,
    update_track,
)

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
            if fitting := tuple(one for one in own if isinstance(one, ClusterSettings)):
                self._params["prior"][robot] = _size_prior(fitting)
        self._tracks = np.zeros((len(settings), 8), Track.dtype)
        self._counts = np.zeros((2, len(settings)), np.int64)  # tracks now, and ever started

    def update(
        self, robots: Ints, found: Detections, states: Floats, stamp: float, time: float
    ) -> None:
        """At ``time``, fuse frames from ``stamp``, when the robots had these ``states``."""
        # Plain tuples enter compiled code about 1 µs faster than named ones.
        tables = found.bodies[:] + (_NO_CONTOURS if found.contours is None else found.contours[:])
        frame, done = (stamp, time, found.complete), 0
        while True:
            done = _update(
                self._tracks, self._counts, self._params, robots, tables, states, frame, done
            )
            if done == len(robots):
                return
            # A capacity that is a power of two would put all rows in the same sets of the cache.
            old, capacity = self._tracks, self._tracks.shape[1]
            self._tracks = np.zeros((len(old), capacity + capacity // 2 + 1), Track.dtype)
            self._tracks[:, :capacity] = old

    def tracks(self, robots: Ints, time: float) -> Ragged:
        """Each robot's tracks, predicted to ``time``."""
        return Ragged(*_report(self._tracks, self._counts[0], self._params, robots, time))

    def records(self, robot: int) -> Table[Track]:
        """A copy of one robot's tracks in full, in the order of ``tracks``."""
        return cast("Table[Track]", self._tracks[robot, : self._counts[0, robot]].copy())


def _size_prior(detectors: Sequence[ClusterSettings]) -> SizePrior:
    detectors = detectors or (ScanDetectorSettings(),)
    prior = SizePrior.zeros(1)[0]
    prior.max_radius = max(one.max_radius for one in detectors)
    prior.person_radius = max(one.person_radius for one in detectors)
    set_footprints(prior, (footprint for one in detectors for footprint in one.footprints))
    return prior


@compiled
def _update(
    all_tracks: np.ndarray,
    counts: Ints,
    params: Table[TrackerParams],
    robots: Ints,
    tables: tuple[Floats, Ints, Floats, Ints],
    states: Floats,
    frame_fields: tuple[float, float, bool],
    first: int,
) -> int:
    """Process ``robots[first:]``. Stop at a robot whose row is too short, and return its index."""
    (rows, offsets, contour_rows, contour_offsets), (stamp, time, complete) = tables, frame_fields
    all_contours = as_contours(contour_rows)
    has_contours = len(contour_offsets) > 0
    for i in range(first, len(robots)):
        robot, x, y, yaw = int(robots[i]), states[i, X], states[i, Y], states[i, YAW]
        tracks, count, own = all_tracks[robot], counts[0, robot], params[robot]
        if count + offsets[i + 1] - offsets[i] > len(tracks):
            return i
        frame = Frame(stamp, time, complete, has_contours, x, y, yaw, math.cos(yaw), math.sin(yaw))
        start, stop = (contour_offsets[i], contour_offsets[i + 1]) if has_contours else (0, 0)
        detections = rows[offsets[i] : offsets[i + 1]]
        seen = gather_observations(detections, all_contours[start:stop], frame)

        # Gating: find the pairs of an observation and a track that could match.
        gates = np.empty((count, 3))
        _compute_gates(tracks, seen.rows, stamp, own.noise_density, gates)
        pairs = candidate_pairs(seen.rows, gates)

        # Data association: give each observation the index of its track, or -1.
        costs = np.empty(len(pairs))
        _compute_costs(tracks, seen, pairs, frame, own.noise_density, costs)
        assigned = greedy_assignment(pairs, costs, len(seen.rows), count)
        for j in range(len(assigned)):
            if assigned[j] >= 0:
                assigned[j] = pairs[assigned[j], SQUARE]

        # Update tracks, start new ones, and delete those that are lost.
        _update_tracks(tracks[:count], seen, assigned, frame, own)
        total = _start_tracks(tracks, count, seen, assigned, frame, own)
        for j in range(count, total):
            tracks[j].identity = counts[1, robot]
            counts[1, robot] += 1
        counts[0, robot] = _delete_lost(tracks[:total], frame, own.max_coast_time)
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
def _position(track: Track, frame: Frame) -> Vector:
    return predicted_position(track.motion, frame.stamp - track.motion.stamp)


@subroutine
def _distance(a: Vector, b: Vector) -> float:
    return math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2)


@subroutine
def _mark_observed(track: Track, frame: Frame, is_detection: bool) -> None:
    track.received, track.from_complete_frame = frame.received, frame.complete
    track.is_matched, track.hits = True, track.hits + 1
    if is_detection:
        track.detected = frame.received


@subroutine
def _is_alone(tracks: Table[Track], detection: Floats, frame: Frame) -> bool:
    """Whether no confirmed track without an observation lies in the detection's circle."""
    centre = Vector(detection[X], detection[Y])
    for j in range(len(tracks)):
        track = tracks[j]
        if track.is_matched or track.hits < const.CONFIRMATION_HITS:
            continue
        if _distance(_position(track, frame), centre) < detection[RADIUS]:
            return False
    return True


@subroutine
def _update_tracks(
    tracks: Table[Track], seen: Observations, assigned: Ints, frame: Frame, params: TrackerParams
) -> None:
    for j in range(len(tracks)):
        tracks[j].is_matched = False
    for i in range(len(assigned)):
        if assigned[i] >= 0:
            _mark_observed(tracks[int(assigned[i])], frame, i < seen.detection_count)
    for i in range(len(assigned)):
        if assigned[i] >= 0:
            is_alone = frame.has_contours and _is_alone(tracks, seen.rows[i], frame)
            update_track(tracks[int(assigned[i])], seen, i, frame, params, is_alone)


@subroutine
def _is_part_of_track(tracks: Table[Track], contour: Contour, frame: Frame) -> bool:
    """Whether the contour lies in the circle of a matched track, as half of a split body does."""
    middle = odometry_position(contour, Vector(contour.points[0, 0], contour.points[0, 1]), frame)
    for j in range(len(tracks)):
        track = tracks[j]
        centre, limit = _position(track, frame), track.radius + const.SPLIT_MARGIN
        is_near = track.is_matched and _distance(middle, centre) < limit
        if is_near and farthest_point(contour, centre, frame) < limit:
            return True
    return False


@subroutine
def _start_tracks(
    tracks: Table[Track],
    count: int,
    seen: Observations,
    assigned: Ints,
    frame: Frame,
    params: TrackerParams,
) -> int:
    """Start a track for each detection that no track explains. Return the number of tracks."""
    total = count
    for i in range(seen.detection_count):
        k = int(seen.contour_of[i])
        if assigned[i] < 0 and not (
            k != NO_CONTOUR and _is_part_of_track(tracks[:count], seen.contours[k], frame)
        ):
            start_track(tracks[total], seen, i, frame, params.prior)
            _mark_observed(tracks[total], frame, True)
            total += 1
    return total


@subroutine
def _delete_lost(tracks: Table[Track], frame: Frame, max_coast_time: float) -> int:
    """Move the tracks that remain to the front, and count them."""
    for j in range(len(tracks)):
        if not tracks[j].is_matched and _is_lost(tracks, j, frame, max_coast_time):
            tracks[j].hits = 0
    kept = 0
    for j in range(len(tracks)):
        if tracks[j].hits > 0:
            if kept < j:
                tracks[kept] = tracks[j]
            kept += 1
    return kept


@subroutine
def _is_lost(tracks: Table[Track], index: int, frame: Frame, max_coast_time: float) -> bool:
    """Whether to delete a track that has no observation in this frame."""
    track = tracks[index]
    if track.hits < const.CONFIRMATION_HITS:
        max_coast_time = min(max_coast_time, const.TENTATIVE_COAST_TIME)
    if frame.received - track.received > max_coast_time:
        return True
    if frame.stamp <= track.motion.stamp:
        return False
    if frame.complete and track.from_complete_frame:
        return True

    # The track is a duplicate if a body of about its size, or larger, is where it should be.
    # If that body's track is the younger one, it inherits the identity and the shape.
    position = _position(track, frame)
    for j in range(len(tracks)):
        other = tracks[j]
        if (
            other.is_matched
            and track.radius < const.REPLACED_SIZE * other.radius
            and _distance(position, _position(other, frame))
            < const.REPLACED_DISTANCE * other.radius
        ):
            if other.hits < track.hits:
                other.identity, other.hits = track.identity, track.hits
                if other.shape.box_log_odds < track.shape.box_log_odds:
                    other.shape = track.shape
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
