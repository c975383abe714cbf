"""The sensor watchdog: when each sensor last delivered a fresh frame."""

import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Record, Table
from rbl_sim.config.interfaces import Profile
from rbl_sim.messages import YAW, Bools, Detections, Floats, Ints, RawData, X, Y

_MIN_MOTION = 1e-3  # m plus rad after which a live frame must differ; chosen by hand
_HASH_MODULUS = 2**52 - 47  # so that a float holds the hash exactly
_RAW_ARRAYS = ("ranges", "points", "depth", "color", "pixels")  # one for each kind of raw data


class _Monitor(Record):
    """The state of the watchdog for one sensor."""

    is_enabled: bool
    raw_hash: float  # of the newest raw frame; 0 if the sensor gives no raw data
    checksum: float  # of the last frame that differed from its predecessor; 0 for an empty frame
    x: float  # m, the pose of the robot at that frame
    y: float  # m
    yaw: float  # rad


def _hash(content: np.ndarray) -> int:
    """A positive hash. A CRC of a point cloud would take as long as the detection does."""
    words = np.frombuffer(content, np.uint64, content.nbytes // 8)
    return 1 + int(np.bitwise_xor.reduce(words)) % _HASH_MODULUS


class SensorWatchdog:
    """Keeps the time stamp of each sensor's newest fresh frame, and detects frozen sensors.

    A frozen sensor repeats its last frame with new time stamps. So a frame of a noisy sensor is
    stale if it equals the previous one bit for bit, although the robot has moved. A frozen frame
    that has no noise, or is empty, cannot be told from a live one. The check applies only to robots
    whose controller sets ``rejects_repeats``.
    """

    def __init__(self, profiles: Sequence[Profile]) -> None:
        sensors = max(*(len(robot.detectors) for robot in profiles), 1)
        self.stamps = np.full((len(profiles), sensors), -np.inf)  # s
        self._monitors = _Monitor.zeros(self.stamps.size)  # in the order of ``stamps.flat``
        self._is_enabled = self._monitors["is_enabled"].reshape(self.stamps.shape)
        self._raw_hashes = self._monitors["raw_hash"].reshape(self.stamps.shape)
        for is_enabled, robot in zip(self._is_enabled, profiles, strict=True):
            if robot.controller.rejects_repeats:
                is_enabled[: len(robot.views)] = [view.is_noisy for view in robot.views]

    def hash_raw_frame(self, robot: int, slot: int, data: RawData) -> None:
        """Call this before ``update``. The detections of a frozen frame can change with motion."""
        if self._is_enabled[robot, slot]:
            for name in _RAW_ARRAYS:
                if (content := getattr(data, name, None)) is not None:
                    self._raw_hashes[robot, slot] = _hash(np.ascontiguousarray(content))
                    return

    def update(
        self, robots: Ints, slots: Ints, found: Detections, states: Floats, stamp: float
    ) -> Bools | None:
        """Check one frame of each robot. Returns which frames are fresh, or None if all are."""
        is_fresh, frames = np.empty(len(robots), bool), (*found.bodies, *found.obstacles)
        sensors = self.stamps, self._monitors
        all_fresh = _update(sensors, robots, slots, frames, states, stamp, is_fresh)
        return None if all_fresh else is_fresh


@compiled
def _update(
    sensors: tuple[Floats, Table[_Monitor]],
    robots: Ints,
    slots: Ints,
    frames: tuple[Floats, Ints, Floats, Ints],
    states: Floats,
    stamp: float,
    is_fresh: Bools,
) -> bool:
    (stamps, monitors), (bodies, body_offsets, points, point_offsets) = sensors, frames
    all_fresh = True
    for i in range(len(robots)):
        robot, slot, state = robots[i], slots[i], states[i]
        monitor = monitors[robot * stamps.shape[1] + slot]

        # Sum the detections. If there are any, prefer the hash of the raw frame.
        checksum = 0.0
        if monitor.is_enabled:
            for row in range(body_offsets[i], body_offsets[i + 1]):
                checksum += bodies[row, X] + math.pi * bodies[row, Y]
            for row in range(point_offsets[i], point_offsets[i + 1]):
                checksum += points[row, X] + math.pi * points[row, Y]
        if checksum and monitor.raw_hash:
            checksum = monitor.raw_hash

        # The frame is stale if the robot has moved since the checksum last changed.
        if checksum == 0 or checksum != monitor.checksum:
            monitor.checksum = checksum
            monitor.x, monitor.y, monitor.yaw = state[X], state[Y], state[YAW]
        motion = abs(state[X] - monitor.x) + abs(state[Y] - monitor.y)
        is_fresh[i] = motion + abs(state[YAW] - monitor.yaw) < _MIN_MOTION
        all_fresh = all_fresh and is_fresh[i]
        if is_fresh[i]:
            stamps[robot, slot] = max(stamps[robot, slot], stamp)
    return all_fresh
