"""A sample of each lidar's returns, placed by the robot's own pose estimate, for drawing."""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.geometry.shapes import transform
from rbl_sim.messages import ROLL, YAW, Belief, Floats, Ints, PointCloud, RawData, Scan, X, Y, Z
from rbl_sim.sensing.raycast.culling import sensor_pose
from rbl_sim.sensing.vectors import add, rotate

# All four were chosen by hand.
MAX_HITS = 128  # of one frame
_MIN_HEIGHT = 0.03  # m; returns that lie lower are left out
_MIN_SAMPLE = 8192  # points of a larger cloud that are examined
_MAX_SCANS = 16  # in one call; larger arrays would be mapped anew, and miss the cache

_LIDAR_DATA = Scan, PointCloud


class LidarFrame:
    """A lidar frame, without deskewing. ``state`` is the robot's odometry at the time stamp."""

    points: Floats  # (n, 3) m in the odometry frame, once ``place`` has computed them

    def __init__(self, data: Scan | PointCloud, state: Floats) -> None:
        self.data, self.state, self.is_placed = data, state, False


def place(frames: Iterable[LidarFrame]) -> None:
    """Compute the ``points`` of those frames that have none. Many frames are never asked for."""
    by_rays: dict[tuple[int, int], list[tuple[LidarFrame, Scan]]] = {}
    for frame in frames:
        if not frame.is_placed:
            frame.is_placed, data = True, frame.data
            if isinstance(data, Scan):
                by_rays.setdefault((id(data.angles), len(data.ranges)), []).append((frame, data))
            else:
                state = frame.state.tolist()
                frame.points = _cloud_points(data, state, _floor(state[Z]))
    for group in (part for whole in by_rays.values() for part in _chunks(whole)):
        points, counts = np.empty((len(group), MAX_HITS, 3)), np.empty(len(group), np.int64)
        _scan_points(
            np.array([scan.ranges for _, scan in group], float),
            np.ascontiguousarray(group[0][1].angles, float),
            np.array([scan.body_from_sensor for _, scan in group], float),
            np.array([frame.state for frame, _ in group]),
            points,
            counts,
        )
        for i, count in enumerate(counts.tolist()):
            group[i][0].points = points[i, :count]


def _chunks(scans: list[tuple[LidarFrame, Scan]]) -> Iterator[list[tuple[LidarFrame, Scan]]]:
    return (scans[start : start + _MAX_SCANS] for start in range(0, len(scans), _MAX_SCANS))


@subroutine
def _floor(height: float) -> float:
    """The height (m) up to which returns are left out. From the air, noise and tilt raise it."""
    return max(_MIN_HEIGHT, height / 3)


@compiled
def _scan_points(
    ranges: Floats, angles: Floats, mounts: Floats, states: Floats, points: Floats, counts: Ints
) -> None:
    """Write evenly spaced returns of each of B scans, without those of the floor."""
    rays, directions = np.empty(len(angles), np.int64), np.empty((len(angles), 2))
    for ray in range(len(angles)):
        directions[ray, X] = math.nan  # it is computed when a scan first needs it
    for scan in range(len(ranges)):
        count = 0
        for ray in range(min(ranges.shape[1], len(angles))):
            rays[count] = ray
            count += math.isfinite(ranges[scan, ray])
        rotation, position = sensor_pose(states, scan, mounts[scan])
        floor, chosen, kept = _floor(states[scan, Z]), min(count, MAX_HITS), 0
        for i in range(chosen):
            ray = rays[i if chosen == count else i * count // MAX_HITS]
            if math.isnan(directions[ray, X]):
                directions[ray, X], directions[ray, Y] = (
                    math.cos(angles[ray]),
                    math.sin(angles[ray]),
                )
            distance = ranges[scan, ray]
            local = distance * directions[ray, X], distance * directions[ray, Y], 0.0
            x, y, z = add(position, rotate(rotation, local))
            points[scan, kept, X], points[scan, kept, Y], points[scan, kept, Z] = x, y, z
            kept += z > floor
        counts[scan] = kept


def _cloud_points(cloud: PointCloud, state: list[float], floor: float) -> Floats:
    """Evenly spaced points of a cloud, of those above the height ``floor`` (m)."""
    pose = transform(state[X : Z + 1], *state[ROLL : YAW + 1]) @ cloud.body_from_sensor
    # An odd stride avoids sampling only a few columns of a spinning lidar.
    sample = cloud.points[:: len(cloud.points) // _MIN_SAMPLE | 1]
    above = (sample @ pose[2, :3] > floor - pose[2, 3]).nonzero()[0]
    if len(above) > MAX_HITS:
        above = above[np.arange(MAX_HITS) * len(above) // MAX_HITS]
    points = sample[above] @ pose[:3, :3].T + pose[:3, 3]
    return points[points[:, Z] > floor]


class LidarReturns:
    """The newest frame that each lidar has delivered."""

    def __init__(self) -> None:
        self._newest: dict[int, dict[int, LidarFrame]] = {}  # by robot and slot

    def on_frames(
        self, sources: Sequence[tuple[int, int]], frames: Sequence[RawData], odometry: Floats
    ) -> None:
        """Take a batch of delivered frames. Each source is a robot and a slot."""
        for i, ((robot, slot), data) in enumerate(zip(sources, frames, strict=True)):
            if isinstance(data, _LIDAR_DATA):
                own = self._newest.setdefault(robot, {})
                if slot not in own or data.stamp >= own[slot].data.stamp:
                    own[slot] = LidarFrame(data, odometry[i])

    def newest(self, robots: Ints) -> dict[int, list[LidarFrame]]:
        """Return the frames of those robots that have any, by row."""
        rows = enumerate(map(self._newest.get, robots.tolist() if self._newest else ()))
        return {row: [*frames.values()] for row, frames in rows if frames}


def hits_of(frames: dict[int, list[LidarFrame]], belief: Belief) -> dict[int, Floats]:
    """Return the points (n, 3) of placed frames in the world frame, by row of ``belief``."""
    found = {
        row: own[0].points if len(own) == 1 else np.concatenate([one.points for one in own])
        for row, own in frames.items()
    }
    if belief.odometry is not None and belief.odometry is not belief.states:
        for row in found:
            found[row] = found[row].copy()
            _odometry_to_world(found[row], belief.odometry[row], belief.states[row])
    return found


def _odometry_to_world(points: Floats, odometry: Floats, state: Floats) -> None:
    """Transform points in place, given one robot's pose in the odometry and the world frame."""
    flat = points[:, X] - odometry[X] + 1j * (points[:, Y] - odometry[Y])
    flat *= cmath.exp(1j * (state[YAW] - odometry[YAW]))
    points[:, X], points[:, Y] = flat.real + state[X], flat.imag + state[Y]
