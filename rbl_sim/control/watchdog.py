"""The sensor watchdog: when each sensor last delivered a fresh frame."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Record, Table
from rbl_sim.config.interfaces import Profile
from rbl_sim.messages import RADIUS, YAW, Bools, Detections, Floats, Ints, RawData, X, Y
from rbl_sim.perception.tracking.times import Times, per_row

# These values were chosen by hand.
_MIN_MOTION = 1e-3  # m plus rad after which a live frame of a noisy sensor must differ
_RESOLUTION = 0.02  # m plus rad; a sensor with no noise shows a change of this size
_MIN_RETURNS = 10  # different values in a raw frame that shows something
_PROBE_DELAY = 2.0  # s of suspicion before each probing turn
_PROBE_TIME = 0.5  # s for which that turn lasts
_PROBE_RATE = 0.2  # rad/s
_HASH_MODULUS = 2**52 - 47  # so that a float holds the hash exactly
_RAW_ARRAYS = ("ranges", "points", "depth", "color", "pixels")  # one for each kind of raw data

# A raw frame's hash, or 0 if it has none; and whether that frame is a repeat and shows something.
RawHash = tuple[int, bool]
_NO_HASH: RawHash = 0, False
_NO_HASHES = np.empty((0, 2))


class _Monitor(Record):
    """The state of the watchdog for one sensor."""

    is_enabled: bool
    min_motion: float  # m plus rad, after which a repeated frame is suspect
    checksum: float  # of the last frame that differed from its predecessor; 0 for an empty frame
    x: float  # m, the pose of the robot at that frame
    y: float  # m
    yaw: float  # rad


def _hash(content: np.ndarray) -> int:
    """A positive hash. A CRC of a point cloud would take as long as the detection does.

    The words are added, because equal values, as from a flat wall, would cancel in an XOR.
    """
    words = np.frombuffer(content, np.uint64, content.nbytes // 8)
    return 1 + _sum(words) % _HASH_MODULUS


@compiled
def _sum(words: np.ndarray) -> int:
    total = np.uint64(0)
    for i in range(len(words)):
        total += words[i]
    return total  # type: ignore[return-value]


class SensorWatchdog:
    """Keeps the time stamp of each sensor's newest fresh frame, and detects frozen sensors.

    A frozen sensor repeats its last frame with new time stamps. So a frame is stale if it equals
    the previous one bit for bit, although the robot has moved. With no noise, a live frame can
    repeat too: along a straight wall, which is recognised, or beside a neighbour that moves alike,
    which a small turn on the spot resolves. A frozen frame with no returns at all cannot be told
    from a live one. The check applies only to robots whose controller sets ``rejects_repeats``.
    """

    def __init__(self, profiles: Sequence[Profile]) -> None:
        sensors = max(*(len(robot.detectors) for robot in profiles), 1)
        self.stamps = np.full((len(profiles), sensors), -np.inf)  # s
        self._monitors = _Monitor.zeros(self.stamps.size)  # in the order of ``stamps.flat``
        self._hashes: dict[tuple[int, int], RawHash] = {}  # the newest, by robot and slot
        self._profiles = profiles
        self._suspects: dict[tuple[int, int], float] = {}  # s, since when, by robot and slot
        is_enabled = self._monitors["is_enabled"].reshape(self.stamps.shape)
        min_motions = self._monitors["min_motion"].reshape(self.stamps.shape)
        for index, robot in enumerate(profiles):
            for slot, view in enumerate(robot.views if robot.controller.rejects_repeats else ()):
                has_range = view.measures_range or view.detects_centers
                is_enabled[index, slot] = view.is_noisy or has_range
                min_motions[index, slot] = _MIN_MOTION if view.is_noisy else _RESOLUTION
        self._is_enabled: list[list[bool]] = is_enabled.tolist()

    def hash_raw_frame(self, robot: int, slot: int, data: RawData) -> RawHash:
        """Call this before ``update``. The detections of a frozen frame can change with motion."""
        newest = self._hashes.get((robot, slot), _NO_HASH)
        for name in _RAW_ARRAYS if self._is_enabled[robot][slot] else ():
            if (content := getattr(data, name, None)) is not None:
                new, is_suspect = _hash(np.ascontiguousarray(content)), False
                if new == newest[0]:
                    view = self._profiles[robot].views[slot]
                    is_suspect = view.is_noisy and view.measures_range and _has_returns(content)
                self._hashes[robot, slot] = newest = new, is_suspect
                break
        return newest

    def newest_hash(self, robot: int, slot: int) -> RawHash:
        return self._hashes.get((robot, slot), _NO_HASH)

    def update(
        self,
        robots: Ints,
        slots: Ints,
        found: Detections,
        states: Floats,
        stamp: Times,
        hashes: Sequence[RawHash] = (),
    ) -> Bools | None:
        """Check these frames, in order. Returns which frames are fresh, or None if all are.

        ``hashes`` are those of the raw frames. By default, each frame is its sensor's newest.
        """
        count, frames = len(robots), (*found.bodies, *found.obstacles)
        if self._hashes and not hashes:
            hashes = list(map(self.newest_hash, robots.tolist(), slots.tolist()))
        raw = np.array(hashes, float) if hashes else _NO_HASHES
        is_fresh, poses, stamps = np.empty(count, bool), np.empty((count, 3)), per_row(stamp, count)
        sensors = self.stamps, self._monitors
        all_fresh = _update(sensors, robots, slots, frames, states, stamps, raw, is_fresh, poses)
        if all_fresh and not self._suspects:
            return None
        for i, (robot, slot) in enumerate(zip(robots.tolist(), slots.tolist(), strict=True)):
            if self._profiles[robot].views[slot].is_noisy:
                continue
            stamp = stamps.item(i)
            if is_fresh[i] or _may_repeat(
                poses[i], states[i], found.bodies.table(i), found.obstacles.table(i)
            ):
                is_fresh[i], self.stamps[robot, slot] = True, max(self.stamps[robot, slot], stamp)
                self._suspects.pop((robot, slot), None)
            else:
                self._suspects.setdefault((robot, slot), stamp)
        return None if is_fresh.all() else is_fresh

    def probing_turns(self, robots: Ints, time: Times) -> dict[int, float]:
        """The yaw rates (rad/s), by row, that show whether a sensor with no noise is alive."""
        turns = {}
        for (robot, _), since in self._suspects.items():
            for row in np.flatnonzero(robots == robot).tolist():
                elapsed = per_row(time, len(robots)).item(row) - since
                count, phase = divmod(elapsed, _PROBE_DELAY + _PROBE_TIME)
                if phase > _PROBE_DELAY and not self._profiles[robot].vehicle.traits.steers:
                    turns[row] = -_PROBE_RATE if count % 2 else _PROBE_RATE
        return turns


def _has_returns(content: np.ndarray) -> bool:
    return len(np.unique(content[np.isfinite(content)])) >= _MIN_RETURNS


def _may_repeat(pose: Floats, state: Floats, bodies: Floats, points: Floats) -> bool:
    """Whether a static scene looks the same after this motion: all is wall, parallel to it."""
    x, y, yaw = pose
    motion = complex(state[X] - x, state[Y] - y) * cmath.rect(1, -state[YAW])
    if abs(state[YAW] - yaw) > _RESOLUTION / 2 or not motion:
        return False
    # In these coordinates, the real axis points along the motion.
    surface, centers = (
        one[:, : Y + 1] @ (1, 1j) * abs(motion) / motion for one in (points, bodies)
    )
    offsets = surface[:, None] - surface
    is_in_line = (abs(offsets.imag) < _RESOLUTION) & (abs(offsets.real) > 2 * _RESOLUTION)
    is_wall = is_in_line.any(axis=1) | (abs(surface.real) < _RESOLUTION)
    # A detector can take a piece of such a wall for a body.
    gaps = abs(centers.imag[:, None] - surface.imag) - bodies[:, RADIUS, None]
    return bool(is_wall.all() and (gaps < _RESOLUTION).any(axis=1).all())


@compiled
def _update(
    sensors: tuple[Floats, Table[_Monitor]],
    robots: Ints,
    slots: Ints,
    frames: tuple[Floats, Ints, Floats, Ints],
    states: Floats,
    frame_stamps: Floats,
    hashes: Floats,
    is_fresh: Bools,
    poses: Floats,
) -> bool:
    """Fill ``is_fresh``, and the ``poses`` (B, 3) at which each sensor's frames last changed."""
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
        if len(hashes):
            raw_hash, has_returns = hashes[i, 0], hashes[i, 1]
            if (checksum or has_returns) and raw_hash:
                checksum = raw_hash

        # The frame is stale if the robot has moved since the checksum last changed.
        if checksum == 0 or checksum != monitor.checksum:
            monitor.checksum = checksum
            monitor.x, monitor.y, monitor.yaw = state[X], state[Y], state[YAW]
        poses[i, 0], poses[i, 1], poses[i, 2] = monitor.x, monitor.y, monitor.yaw
        motion = abs(state[X] - monitor.x) + abs(state[Y] - monitor.y)
        is_fresh[i] = motion + abs(state[YAW] - monitor.yaw) < monitor.min_motion or not checksum
        all_fresh = all_fresh and is_fresh[i]
        if is_fresh[i]:
            stamps[robot, slot] = max(stamps[robot, slot], frame_stamps[i])
    return all_fresh
