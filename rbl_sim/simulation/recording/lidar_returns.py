"""A few of the lidars' returns, where their robots took them to lie. They are for drawing."""

import cmath

import numpy as np

from rbl_sim.geometry.shapes import transform
from rbl_sim.messages import ROLL, YAW, Belief, Floats, Ints, PointCloud, Scan, X, Y, Z
from rbl_sim.simulation.sensor_pipeline import Delivery

MOST_HITS = 128  # of one frame
_FLOOR = 0.03  # m; returns that lie lower are left out
_SAMPLED = 8192  # of a cloud's points, at the least, are looked at


class Sweep:
    """A lidar's frame, taken as if all at its stamp, when its robot's odometry gave ``state``."""

    def __init__(self, data: Scan | PointCloud, state: Floats) -> None:
        self.data, self._state = data, state
        self._points: Floats | None = None

    def points(self) -> Floats:
        """(n, 3) in the odometry frame. Most frames are overtaken before anyone asks."""
        if self._points is None:
            data, state = self.data, self._state.tolist()
            pose = transform(state[X : Z + 1], *state[ROLL : YAW + 1]) @ data.body_from_sensor
            floor = max(_FLOOR, state[Z] / 3)  # from the air, noise and tilt lift the floor more
            if isinstance(data, Scan):
                rays = _thin(np.isfinite(data.ranges).nonzero()[0])
                local = (data.ranges[rays] * np.exp(1j * data.angles[rays])).view(float)
                points = local.reshape(-1, 2) @ pose[:3, :2].T + pose[:3, 3]
            else:
                # An odd step does not keep to the same few columns of a spinning lidar.
                sample = data.points[:: len(data.points) // _SAMPLED | 1]
                above = (sample @ pose[2, :3] > floor - pose[2, 3]).nonzero()[0]
                points = sample[_thin(above)] @ pose[:3, :3].T + pose[:3, 3]
            self._points = points[points[:, Z] > floor]
        return self._points


def _thin(indices: np.ndarray) -> np.ndarray:
    if len(indices) <= MOST_HITS:
        return indices
    return indices[np.arange(MOST_HITS) * len(indices) // MOST_HITS]


class Sweeps:
    """The newest frame that each lidar has delivered."""

    def __init__(self) -> None:
        self._newest: dict[int, dict[int, Sweep]] = {}  # by robot and slot

    def on_delivery(self, delivery: Delivery) -> None:
        slot, data = delivery.slot, delivery.data
        if isinstance(data, Scan | PointCloud):
            own = self._newest.setdefault(delivery.robot, {})
            if slot not in own or data.stamp >= own[slot].data.stamp:
                own[slot] = Sweep(data, delivery.odometry)

    def hits(self, robots: Ints, belief: Belief) -> dict[int, Floats]:
        """(n, 3) in the world frame, by row of ``belief``, of the robots that have lidars."""
        found = {}
        for row, robot in enumerate(robots.tolist() if self._newest else ()):
            if sweeps := self._newest.get(robot):
                found[row] = np.concatenate([sweep.points() for sweep in sweeps.values()])
                if belief.odometry is not None and belief.odometry is not belief.states:
                    _carry(found[row], belief.odometry[row], belief.states[row])
        return found


def _carry(points: Floats, odometry: Floats, state: Floats) -> None:
    """Move points into the world, for a robot whose ``odometry`` stands for this ``state``."""
    flat = points[:, X] - odometry[X] + 1j * (points[:, Y] - odometry[Y])
    flat *= cmath.exp(1j * (state[YAW] - odometry[YAW]))
    points[:, X], points[:, Y] = flat.real + state[X], flat.imag + state[Y]
