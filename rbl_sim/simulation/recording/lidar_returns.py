"""A sample of each lidar's returns, placed by the robot's own pose estimate, for drawing."""

import cmath
import math
from typing import TYPE_CHECKING

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.geometry.shapes import transform
from rbl_sim.messages import ROLL, YAW, Belief, Floats, Ints, PointCloud, Scan, X, Y, Z
from rbl_sim.sensing.raycast.culling import sensor_pose
from rbl_sim.sensing.vectors import add, rotate

if TYPE_CHECKING:  # or the kernel would be compiled again whenever the pipeline changes
    from rbl_sim.simulation.sensor_pipeline import Delivery

# All three were chosen by hand.
MAX_HITS = 128  # of one frame
_MIN_HEIGHT = 0.03  # m; returns that lie lower are left out
_MIN_SAMPLE = 8192  # points of a larger cloud that are examined


class _LidarFrame:
    """A lidar frame, without deskewing. ``state`` is the robot's odometry at the time stamp."""

    def __init__(self, data: Scan | PointCloud, state: Floats) -> None:
        self.data, self._state = data, state
        self._points: Floats | None = None

    def points(self) -> Floats:
        """Return points (n, 3) in the odometry frame. Most frames are never asked for them."""
        if self._points is None:
            data, state = self.data, self._state
            # From the air, noise and tilt lift the floor more.
            floor = max(_MIN_HEIGHT, state.item(Z) / 3)
            if isinstance(data, Scan):
                ranges = np.ascontiguousarray(data.ranges, float)
                angles = np.ascontiguousarray(data.angles, float)
                mount = np.ascontiguousarray(data.body_from_sensor, float)
                self._points = _scan_points(ranges, angles, mount, state, floor)
            else:
                self._points = _cloud_points(data, state.tolist(), floor)
        return self._points


@compiled
def _scan_points(
    ranges: Floats, angles: Floats, mount: Floats, state: Floats, floor: float
) -> Floats:
    """Evenly spaced returns of a scan, without those below the height ``floor`` (m)."""
    rays, count = np.empty(len(ranges), np.int64), 0
    for ray in range(min(len(ranges), len(angles))):
        rays[count] = ray
        count += math.isfinite(ranges[ray])
    rotation, position = sensor_pose(state[None], 0, mount)
    points, kept = np.empty((min(count, MAX_HITS), 3)), 0
    for i in range(len(points)):
        ray = rays[i * count // len(points)]
        local = ranges[ray] * math.cos(angles[ray]), ranges[ray] * math.sin(angles[ray]), 0.0
        x, y, z = add(position, rotate(rotation, local))
        points[kept, X], points[kept, Y], points[kept, Z] = x, y, z
        kept += z > floor
    return points[:kept]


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
        self._newest: dict[int, dict[int, _LidarFrame]] = {}  # by robot and slot

    def on_delivery(self, delivery: "Delivery") -> None:
        slot, data = delivery.slot, delivery.data
        if isinstance(data, Scan | PointCloud):
            own = self._newest.setdefault(delivery.robot, {})
            if slot not in own or data.stamp >= own[slot].data.stamp:
                own[slot] = _LidarFrame(data, delivery.odometry)

    def hits(self, robots: Ints, belief: Belief) -> dict[int, Floats]:
        """Return points (n, 3) in the world frame, by row of ``belief``, for robots with lidars."""
        found = {}
        for row, robot in enumerate(robots.tolist() if self._newest else ()):
            if frames := self._newest.get(robot):
                parts = [frame.points() for frame in frames.values()]
                found[row] = parts[0] if len(parts) == 1 else np.concatenate(parts)
                if belief.odometry is not None and belief.odometry is not belief.states:
                    found[row] = found[row].copy()
                    _odometry_to_world(found[row], belief.odometry[row], belief.states[row])
        return found


def _odometry_to_world(points: Floats, odometry: Floats, state: Floats) -> None:
    """Transform points in place, given one robot's pose in the odometry and the world frame."""
    flat = points[:, X] - odometry[X] + 1j * (points[:, Y] - odometry[Y])
    flat *= cmath.exp(1j * (state[YAW] - odometry[YAW]))
    points[:, X], points[:, Y] = flat.real + state[X], flat.imag + state[Y]
