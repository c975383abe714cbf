"""Replaces the tracker where each control step gets exact detections and needs no velocities."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import AGE, RADIUS, TRACK_SIZE, YAW, Detections, Floats, Ints, Ragged, X, Y
from rbl_sim.perception.tracking.times import Times, per_row
from rbl_sim.perception.tracking.tracker import row_offsets


class PassthroughTracker:
    """Reports each robot's last detections as its tracks, which is much faster than filtering."""

    def __init__(self, robots: int) -> None:
        self._bodies = np.zeros((robots, 8, 3))  # x, y and radius, in the odometry frame
        self._counts = np.zeros(robots, np.int64)
        self._stamps = np.zeros(robots)

    def update(
        self, robots: Ints, found: Detections, states: Floats, stamp: Times, time: Times
    ) -> None:
        while not _store(self._bodies, self._counts, robots, *found.bodies, states):
            more = self._bodies.shape[1] // 2 + 1
            self._bodies = np.pad(self._bodies, ((0, 0), (0, more), (0, 0)))
        self._stamps[robots] = stamp

    def tracks(self, robots: Ints, time: Times) -> Ragged:
        times = per_row(time, len(robots))
        return Ragged(*_report(self._bodies, self._counts, self._stamps, robots, times))


@compiled
def _store(
    bodies: Floats, counts: Ints, robots: Ints, found: Floats, offsets: Ints, states: Floats
) -> bool:
    """Store the detections in the odometry frame. Return False if ``bodies`` is too small."""
    for i in range(len(robots)):
        robot, count = robots[i], offsets[i + 1] - offsets[i]
        if count > bodies.shape[1]:
            return False
        counts[robot], cos, sin = count, math.cos(states[i, YAW]), math.sin(states[i, YAW])
        for j in range(count):
            x, y = found[offsets[i] + j, X], found[offsets[i] + j, Y]
            bodies[robot, j, X] = states[i, X] + cos * x - sin * y
            bodies[robot, j, Y] = states[i, Y] + sin * x + cos * y
            bodies[robot, j, RADIUS] = found[offsets[i] + j, RADIUS]
    return True


@compiled
def _report(
    bodies: Floats, counts: Ints, stamps: Floats, robots: Ints, times: Floats
) -> tuple[Floats, Ints]:
    offsets = row_offsets(counts, robots)
    tracks = np.zeros((offsets[-1], TRACK_SIZE))
    for i in range(len(robots)):
        for j in range(counts[robots[i]]):
            for column in range(3):
                tracks[offsets[i] + j, column] = bodies[robots[i], j, column]
            tracks[offsets[i] + j, AGE] = times[i] - stamps[robots[i]]
    return tracks, offsets
