"""Keep the obstacle points of each sensor's newest frame, in its robot's odometry frame."""

import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import YAW, Floats, Ints, Ragged, X, Y
from rbl_sim.perception.tracking.times import Times, per_row


class ObstacleMemory:
    """The obstacle points of several robots. ``sensor_counts`` gives each robot's sensor count."""

    def __init__(self, sensor_counts: Sequence[int]) -> None:
        self._first = np.cumsum([0, *sensor_counts])
        self._points = np.zeros((self._first[-1], 4, 2))
        self._counts = np.zeros(self._first[-1], np.int64)
        self._stamps = np.full(self._first[-1], -np.inf)

    def update(
        self, robots: Ints, slots: Ints, found: Ragged, states: Floats, stamp: Times
    ) -> None:
        """Store frames from the sensors in these ``slots``, unless newer frames are stored."""
        frames = self._first, robots, slots, *found, states, per_row(stamp, len(robots))
        while not _store(self._points, self._counts, self._stamps, *frames):
            self._points = np.concatenate([self._points, np.zeros_like(self._points)], axis=1)

    def points(self, robots: Ints) -> Ragged:
        return Ragged(*_gather(self._points, self._counts, self._first, robots))


@compiled
def _store(
    points: Floats,
    counts: Ints,
    stamps: Floats,
    first: Ints,
    robots: Ints,
    slots: Ints,
    found: Floats,
    offsets: Ints,
    states: Floats,
    frame_stamps: Floats,
) -> bool:
    """Store the points in the odometry frame. Return False if ``points`` is too small."""
    for frame in range(len(robots)):
        sensor, count = first[robots[frame]] + slots[frame], offsets[frame + 1] - offsets[frame]
        if count > points.shape[1]:
            return False
        if frame_stamps[frame] >= stamps[sensor]:
            stamps[sensor], counts[sensor] = frame_stamps[frame], count
            c, s = math.cos(states[frame, YAW]), math.sin(states[frame, YAW])
            for i in range(count):
                x, y = found[offsets[frame] + i, X], found[offsets[frame] + i, Y]
                points[sensor, i, X] = states[frame, X] + c * x - s * y
                points[sensor, i, Y] = states[frame, Y] + s * x + c * y
    return True


@compiled
def _gather(points: Floats, counts: Ints, first: Ints, robots: Ints) -> tuple[Floats, Ints]:
    offsets = np.empty(len(robots) + 1, np.int64)
    offsets[0] = 0
    for i in range(len(robots)):
        offsets[i + 1] = offsets[i]
        for sensor in range(first[robots[i]], first[robots[i] + 1]):
            offsets[i + 1] += counts[sensor]
    gathered = np.empty((offsets[-1], 2))
    row = 0
    for robot in robots:
        for sensor in range(first[robot], first[robot + 1]):
            for i in range(counts[sensor]):
                gathered[row, X], gathered[row, Y] = points[sensor, i, X], points[sensor, i, Y]
                row += 1
    return gathered, offsets
