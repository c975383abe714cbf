"""When each of a robot's sensors last told it something new."""

import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.config.interfaces import Profile
from rbl_sim.messages import YAW, Bools, Detections, Floats, Ints, RawData, X, Y

_MOVED = 1e-3  # m and rad
_CONTENTS = ("ranges", "points", "depth", "color", "pixels")  # of the kinds of raw data
_CHECKSUM, _X, _Y, _YAW, _RAW, _WATCHED = range(6)


def _fingerprint(content: np.ndarray) -> int:
    """Above 0, and exact as a float. A CRC of a point cloud would take as long as its detection."""
    words = np.frombuffer(content, np.uint64, content.nbytes // 8)
    return 1 + int(np.bitwise_xor.reduce(words)) % (2**52 - 47)


class Freshness:
    """A frozen sensor stamps its last frame anew. So a noisy sensor's frame that is the same to the
    last bit, although the robot has moved, is no news. A frame with no noise, or one that shows
    nothing, cannot be told from a live one. Only controllers that reject repeats are watched over.
    """

    def __init__(self, profiles: Sequence[Profile]) -> None:
        shape = len(profiles), max(*(len(robot.detectors) for robot in profiles), 1)
        self.stamps = np.full(shape, -np.inf)  # s, (robots, sensors)
        self._marks = np.zeros((*shape, 6))  # the last new frame, and the robot's pose then
        for marks, robot in zip(self._marks, profiles, strict=True):
            if robot.controller.rejects_repeats:
                marks[: len(robot.views), _WATCHED] = [view.is_noisy for view in robot.views]

    def note_raw(self, robot: int, slot: int, data: RawData) -> None:
        """Call this before ``update``: what is detected in a frame also depends on the motion."""
        if self._marks[robot, slot, _WATCHED]:
            for name in _CONTENTS:
                if (content := getattr(data, name, None)) is not None:
                    self._marks[robot, slot, _RAW] = _fingerprint(np.ascontiguousarray(content))
                    return

    def update(
        self, robots: Ints, slots: Ints, found: Detections, states: Floats, stamp: float
    ) -> Bools | None:
        """Take in frames. Returns which of them are news, or None if all are."""
        frames, news = (*found.bodies, *found.obstacles), np.empty(len(robots), bool)
        all_new = _update(self.stamps, self._marks, robots, slots, *frames, states, stamp, news)
        return None if all_new else news


@compiled
def _update(
    stamps: Floats,
    marks: Floats,
    robots: Ints,
    slots: Ints,
    bodies: Floats,
    body_offsets: Ints,
    points: Floats,
    point_offsets: Ints,
    states: Floats,
    stamp: float,
    news: Bools,
) -> bool:
    all_new = True
    for i in range(len(robots)):
        checksum, mark, state = 0.0, marks[robots[i], slots[i]], states[i]
        if mark[_WATCHED]:
            for row in range(body_offsets[i], body_offsets[i + 1]):
                checksum += bodies[row, X] + math.pi * bodies[row, Y]
            for row in range(point_offsets[i], point_offsets[i + 1]):
                checksum += points[row, X] + math.pi * points[row, Y]
        if checksum and mark[_RAW]:
            checksum = mark[_RAW]
        if checksum == 0 or checksum != mark[_CHECKSUM]:
            mark[_CHECKSUM], mark[_X], mark[_Y], mark[_YAW] = (
                checksum,
                state[X],
                state[Y],
                state[YAW],
            )
        moved = abs(state[X] - mark[_X]) + abs(state[Y] - mark[_Y]) + abs(state[YAW] - mark[_YAW])
        news[i] = moved < _MOVED
        all_new = all_new and news[i]
        if news[i]:
            stamps[robots[i], slots[i]] = max(stamps[robots[i], slots[i]], stamp)
    return all_new
