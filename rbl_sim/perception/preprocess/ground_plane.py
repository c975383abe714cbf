"""Take the robot's tilt out of its data, and find the floor in spite of errors in that tilt."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import PITCH, ROLL, Floats, Z

TILT_ERROR = math.radians(1.0)  # of the robot's estimate of its roll and pitch
_FLOOR_ROUGHNESS = 0.025  # m; whatever is lower is floor
_SAMPLES = 1200


def sensor_pose(state: Floats, body_from_sensor: Floats) -> Floats:
    """The sensor's pose (3, 4) in the heading frame, but with z measured from the floor."""
    mount = np.ascontiguousarray(body_from_sensor, dtype=float)
    return tilted(float(state[ROLL]), float(state[PITCH]), float(state[Z]), mount)


def own_level(state: Floats, band: tuple[float, float], slack: float) -> tuple[float, float]:
    """The heights above the floor between which a return counts."""
    return float(state[Z]) + band[0] - slack, float(state[Z]) + band[1] + slack


@compiled
def tilted(roll: float, pitch: float, height: float, mount: Floats) -> Floats:
    """``sensor_pose`` for compiled code."""
    cr, sr, cp, sp = math.cos(roll), math.sin(roll), math.cos(pitch), math.sin(pitch)
    pose = np.empty((3, 4))
    for column in range(4):
        x, y, z = mount[0, column], mount[1, column], mount[2, column]
        y, z = cr * y - sr * z, sr * y + cr * z
        pose[0, column], pose[1, column], pose[2, column] = cp * x + sp * z, y, cp * z - sp * x
    pose[2, 3] += height
    return pose


def sample_stride(count: int) -> int:
    """A stride that leaves enough points for ``find_floor``, and is no multiple of a row."""
    stride = max(count // _SAMPLES, 1)
    while math.gcd(stride, 30) > 1:
        stride += 1
    return stride


@compiled
def find_floor(samples: Floats, pose: Floats) -> tuple[Floats, float, float]:
    """Fit the floor to points (n, 3) in the sensor frame.

    Gives the plane (4,) for which ``plane · (x, y, z, 1)`` is a point's height, and the margin
    m + s·distance, as (m, s), below which that height means floor. The fit starts from ``pose``
    and narrows its gate; it shuns points above the plane, since only the floor lies below all else.
    """
    level = np.empty((len(samples), 4))
    count = 0
    for i in range(len(samples)):
        for axis in range(3):
            level[count, axis] = (
                pose[axis, 0] * samples[i, 0]
                + pose[axis, 1] * samples[i, 1]
                + pose[axis, 2] * samples[i, 2]
            )
        distance = math.sqrt(level[count, 0] ** 2 + level[count, 1] ** 2)
        level[count, 3] = distance
        if level[count, 2] < 0 and 0.05 < distance < 1e3:
            level[count, 2] += pose[2, 3]
            count += abs(level[count, 2]) < 0.05 * pose[2, 3] + 0.01 + 2.5 * TILT_ERROR * distance
    a = b = c = 0.0
    inliers = 0
    for stage in range(6):
        gate = 2.5 * TILT_ERROR * 0.6**stage
        lift = 0.005 + 0.05 * pose[2, 3] * 0.8**stage
        xx = yy = 0.5  # these pull the fit towards the estimate where the data say little
        ww = 0.5 / (0.01 + pose[2, 3] ** 2) ** 2
        xy = xw = yw = xz = yz = wz = 0.0
        inliers = 0
        for i in range(count):
            x, y, z, distance = level[i, 0], level[i, 1], level[i, 2], level[i, 3]
            if z - a * x - b * y - c < lift + gate * distance:
                w = 1 / (0.25 + distance * distance)
                xx, xy, yy = xx + w * x * x, xy + w * x * y, yy + w * y * y
                xw, yw, ww = xw + w * x, yw + w * y, ww + w
                xz, yz, wz = xz + w * x * z, yz + w * y * z, wz + w * z
                inliers += 1
        xx, xy, yy = xx - xw * xw / ww, xy - xw * yw / ww, yy - yw * yw / ww
        xz, yz = xz - xw * wz / ww, yz - yw * wz / ww
        determinant = xx * yy - xy * xy
        a, b = (xz * yy - yz * xy) / determinant, (yz * xx - xz * xy) / determinant
        c = (wz - a * xw - b * yw) / ww
    plane = np.empty(4)
    for axis in range(3):
        plane[axis] = pose[2, axis] - a * pose[0, axis] - b * pose[1, axis]
    plane[3] = pose[2, 3] - c
    return plane, _FLOOR_ROUGHNESS, 0.004 if inliers >= 20 else TILT_ERROR
