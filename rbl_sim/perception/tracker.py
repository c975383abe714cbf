"""Follow neighbours through time and across sensors, in each robot's odometry frame."""

import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.config.parts import TrackerSettings
from rbl_sim.messages import (
    RADIUS,
    TRACK_SIZE,
    YAW,
    Detections,
    Floats,
    Ints,
    Ragged,
    X,
    Y,
)
from rbl_sim.perception.association import pair_cheapest_first
from rbl_sim.perception.planar import move_pair, turn_covariance
from rbl_sim.perception.tracker_filter import (
    FILTER_SIZE,
    HEARD,
    HITS,
    LISTED,
    STAMP,
    VELOCITY,
    correct,
    mismatch,
    report,
    start,
)

_CONFIRMED = 3  # hits; a track with fewer is reported too, but coasts only briefly
_BRIEFLY = 0.3  # s


class Tracker:
    """The tracks of several robots, a row each. No robot's row reads another's."""

    def __init__(self, settings: Sequence[TrackerSettings]) -> None:
        self._tuning = np.array([(one.coast, one.agility**2) for one in settings])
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
            self._filters = np.concatenate([self._filters, np.zeros_like(self._filters)], axis=1)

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
    work = np.empty((4, 2))
    for frame in range(first, len(robots)):
        robot = robots[frame]
        tracks, count = filters[robot], counts[robot]
        coast, density = tuning[robot, 0], tuning[robot, 1]
        found = _to_world(bodies[offsets[frame] : offsets[frame + 1]], states[frame])
        if count + len(found) > len(tracks):
            return frame
        costs = np.empty((len(found), count))
        for i in range(len(found)):
            for j in range(count):
                costs[i, j] = mismatch(tracks[j], found[i], stamp, density)
        partners = pair_cheapest_first(costs)
        seen = np.zeros(len(tracks), np.bool_)
        for i in range(len(found)):
            j = partners[i]
            if j < 0:
                j, count = count, count + 1
                start(tracks[j], found[i], stamp)
            else:
                correct(tracks[j], found[i], stamp, density, work)
            tracks[j, HEARD], tracks[j, LISTED], seen[j] = time, 1.0 if complete else 0.0, True
            tracks[j, HITS] += 1
        kept = 0
        for j in range(count):
            if seen[j] or not _is_gone(tracks[j], found, complete, stamp, time, coast):
                for column in range(FILTER_SIZE):
                    tracks[kept, column] = tracks[j, column]
                kept += 1
        counts[robot] = kept
    return len(robots)


@compiled
def _to_world(bodies: Floats, state: Floats) -> Floats:
    c, s = math.cos(state[YAW]), math.sin(state[YAW])
    found = bodies.copy()
    for i in range(len(found)):
        move_pair(found[i], X, c, s, state[X], state[Y])
        turn_covariance(found[i], c, s)
    return found


@compiled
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
def _report(
    filters: Floats, counts: Ints, tuning: Floats, robots: Ints, time: float
) -> tuple[Floats, Ints]:
    offsets = np.zeros(len(robots) + 1, np.int64)
    for i in range(len(robots)):
        offsets[i + 1] = offsets[i] + counts[robots[i]]
    tracks = np.empty((offsets[-1], TRACK_SIZE))
    for i in range(len(robots)):
        robot = robots[i]
        for j in range(counts[robot]):
            out = tracks[offsets[i] + j]
            report(filters[robot, j], time, tuning[robot, 0], tuning[robot, 1], out)
    return tracks, offsets
