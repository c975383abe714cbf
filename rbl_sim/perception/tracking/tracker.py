"""Follow neighbours through time and across sensors, in each robot's odometry frame."""

import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.config.interfaces import TrackerSettings
from rbl_sim.messages import (
    RADIUS,
    TRACK_SIZE,
    VAR_X,
    VAR_Y,
    YAW,
    Bools,
    Detections,
    Floats,
    Ints,
    Ragged,
    X,
    Y,
)
from rbl_sim.perception.tracking.data_association import (
    POINT,
    REACH,
    SQUARE,
    candidate_pairs,
    greedy_assignment,
)
from rbl_sim.perception.tracking.kalman_filter import (
    FILTER_SIZE,
    HEARD,
    HITS,
    LISTED,
    STAMP,
    VELOCITY,
    correct,
    gate,
    mismatch,
    report,
    start,
)
from rbl_sim.perception.tracking.transforms import rotate_covariance, transform_vector

_CONFIRMED = 3  # hits; a track with fewer is reported too, but coasts only briefly
_BRIEFLY = 0.3  # s


class Tracker:
    """The tracks of several robots, a row each. No robot's row reads another's."""

    def __init__(self, settings: Sequence[TrackerSettings]) -> None:
        self._tuning = np.array([(one.max_coast_time, one.process_noise**2) for one in settings])
        self._filters = np.zeros((len(settings), 8, FILTER_SIZE))
        self._counts = np.zeros(len(settings), np.int64)

    def update(
        self, robots: Ints, found: Detections, states: Floats, stamp: float, time: float
    ) -> None:
        """At ``time``, take in frames from ``stamp``, when the robots had these ``states``."""
        done = 0
        while True:
            done = _update(
                self._filters,
                self._counts,
                self._tuning,
                robots,
                *found.bodies,
                found.complete,
                states,
                stamp,
                time,
                done,
            )
            if done == len(robots):
                return
            # Room for a power of two would put all robots' tracks in the same sets of the cache.
            more = self._filters.shape[1] // 2 + 1
            self._filters = np.pad(self._filters, ((0, 0), (0, more), (0, 0)))

    def tracks(self, robots: Ints, time: float) -> Ragged:
        """Each robot's tracks, moved on to ``time``."""
        return Ragged(*_report(self._filters, self._counts, self._tuning, robots, time))


@compiled
def _update(
    filters: Floats,
    counts: Ints,
    tuning: Floats,
    robots: Ints,
    bodies: Floats,
    offsets: Ints,
    complete: bool,
    states: Floats,
    stamp: float,
    time: float,
    first: int,
) -> int:
    """Work through the frames from ``first`` on. Stops at one that needs more room."""
    seen = np.empty(filters.shape[1], np.bool_)
    for frame in range(first, len(robots)):
        robot = robots[frame]
        tracks, count = filters[robot], counts[robot]
        coast, density = tuning[robot, 0], tuning[robot, 1]
        found = bodies[offsets[frame] : offsets[frame + 1]].copy()
        if count + len(found) > len(tracks):
            return frame
        _to_world(found, states[frame])
        gates = np.empty((count, 3))
        _place_gates(tracks, found, stamp, density, gates)
        pairs = candidate_pairs(found, gates)
        costs = np.empty(len(pairs))
        _weigh(tracks, found, pairs, stamp, density, costs)
        homes = greedy_assignment(pairs, costs, len(found), count)
        for j in range(count):
            seen[j] = False
        for i in range(len(found)):
            if homes[i] >= 0:
                homes[i] = pairs[homes[i], SQUARE]
        count = _take_in(tracks, count, found, homes, stamp, density)
        for i in range(len(found)):
            j = homes[i]
            tracks[j, HEARD], tracks[j, LISTED], seen[j] = time, 1.0 if complete else 0.0, True
            tracks[j, HITS] += 1
        counts[robot] = _forget(tracks[:count], seen, found, complete, stamp, time, coast)
    return len(robots)


# The loops over tracks are subroutines, in which taking a row of a table costs nothing.
@subroutine
def _to_world(found: Floats, state: Floats) -> None:
    c, s = math.cos(state[YAW]), math.sin(state[YAW])
    for i in range(len(found)):
        transform_vector(found[i], X, c, s, state[X], state[Y])
        rotate_covariance(found[i], c, s)


@subroutine
def _place_gates(
    tracks: Floats, found: Floats, stamp: float, density: float, gates: Floats
) -> None:
    variance = radius = 0.0
    for i in range(len(found)):
        variance = max(variance, max(found[i, VAR_X], found[i, VAR_Y]))
        radius = max(radius, abs(found[i, RADIUS]))
    for j in range(len(gates)):
        gates[j, X], gates[j, Y], gates[j, REACH] = gate(
            tracks[j], stamp, density, variance, radius
        )


@subroutine
def _weigh(
    tracks: Floats, found: Floats, pairs: Ints, stamp: float, density: float, costs: Floats
) -> None:
    for k in range(len(pairs)):
        costs[k] = mismatch(tracks[pairs[k, SQUARE]], found[pairs[k, POINT]], stamp, density)


@subroutine
def _take_in(
    tracks: Floats, count: int, found: Floats, homes: Ints, stamp: float, density: float
) -> int:
    """Correct each detection's track, or start one where its home is -1. Returns the new count."""
    for i in range(len(found)):
        if homes[i] < 0:
            homes[i], count = count, count + 1
            start(tracks[homes[i]], found[i], stamp)
        else:
            correct(tracks[homes[i]], found[i], stamp, density)
    return count


@subroutine
def _forget(
    tracks: Floats,
    seen: Bools,
    found: Floats,
    complete: bool,
    stamp: float,
    time: float,
    coast: float,
) -> int:
    """Move the tracks that stay to the front, and count them."""
    kept = 0
    for j in range(len(tracks)):
        if seen[j] or not _is_gone(tracks[j], found, complete, stamp, time, coast):
            if kept < j:
                for column in range(FILTER_SIZE):
                    tracks[kept, column] = tracks[j, column]
            kept += 1
    return kept


@subroutine
def _is_gone(
    track: Floats, found: Floats, complete: bool, stamp: float, time: float, coast: float
) -> bool:
    """Whether to forget a track that this frame did not show."""
    if time - track[HEARD] > (coast if track[HITS] >= _CONFIRMED else min(coast, _BRIEFLY)):
        return True
    dt = stamp - track[STAMP]
    if dt <= 0:
        return False
    if complete and track[LISTED] > 0:
        return True
    x, y = track[X] + dt * track[VELOCITY], track[Y] + dt * track[VELOCITY + 1]
    for i in range(len(found)):  # a body of about its size, or larger, stands in its place
        distance = math.sqrt((found[i, X] - x) ** 2 + (found[i, Y] - y) ** 2)
        if distance < 0.7 * found[i, RADIUS] and track[RADIUS] < 1.3 * found[i, RADIUS]:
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
    filters: Floats, counts: Ints, tuning: Floats, robots: Ints, time: float
) -> tuple[Floats, Ints]:
    offsets = row_offsets(counts, robots)
    tracks = np.empty((offsets[-1], TRACK_SIZE))
    for i in range(len(robots)):
        robot = robots[i]
        own = tracks[offsets[i] : offsets[i + 1]]
        _report_all(filters[robot], time, tuning[robot, 0], tuning[robot, 1], own)
    return tracks, offsets


@subroutine
def _report_all(filters: Floats, time: float, coast: float, density: float, tracks: Floats) -> None:
    for j in range(len(tracks)):
        report(filters[j], time, coast, density, tracks[j])
