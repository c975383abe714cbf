"""A sample of each lidar's returns, placed by the robot's own pose estimate, for drawing."""

import cmath

import numpy as np

from rbl_sim.geometry.shapes import transform
from rbl_sim.messages import ROLL, YAW, Belief, Floats, Ints, PointCloud, Scan, X, Y, Z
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
            data, state = self.data, self._state.tolist()
            pose = transform(state[X : Z + 1], *state[ROLL : YAW + 1]) @ data.body_from_sensor
            floor = max(
                _MIN_HEIGHT, state[Z] / 3
            )  # from the air, noise and tilt lift the floor more
            if isinstance(data, Scan):
                rays = _subsample(np.isfinite(data.ranges).nonzero()[0])
                local = (data.ranges[rays] * np.exp(1j * data.angles[rays])).view(float)
                points = local.reshape(-1, 2) @ pose[:3, :2].T + pose[:3, 3]
            else:
                # An odd stride avoids sampling only a few columns of a spinning lidar.
                sample = data.points[:: len(data.points) // _MIN_SAMPLE | 1]
                above = (sample @ pose[2, :3] > floor - pose[2, 3]).nonzero()[0]
                points = sample[_subsample(above)] @ pose[:3, :3].T + pose[:3, 3]
            self._points = points[points[:, Z] > floor]
        return self._points


def _subsample(indices: np.ndarray) -> np.ndarray:
    if len(indices) <= MAX_HITS:
        return indices
    return indices[np.arange(MAX_HITS) * len(indices) // MAX_HITS]


class LidarReturns:
    """The newest frame that each lidar has delivered."""

    def __init__(self) -> None:
        self._newest: dict[int, dict[int, _LidarFrame]] = {}  # by robot and slot

    def on_delivery(self, delivery: Delivery) -> None:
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
                found[row] = np.concatenate([frame.points() for frame in frames.values()])
                if belief.odometry is not None and belief.odometry is not belief.states:
                    _odometry_to_world(found[row], belief.odometry[row], belief.states[row])
        return found


def _odometry_to_world(points: Floats, odometry: Floats, state: Floats) -> None:
    """Transform points in place, given one robot's pose in the odometry and the world frame."""
    flat = points[:, X] - odometry[X] + 1j * (points[:, Y] - odometry[Y])
    flat *= cmath.exp(1j * (state[YAW] - odometry[YAW]))
    points[:, X], points[:, Y] = flat.real + state[X], flat.imag + state[Y]
