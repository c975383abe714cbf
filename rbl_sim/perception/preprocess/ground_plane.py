"""Remove the robot's tilt from its data, and fit the ground plane despite errors in that tilt."""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import PITCH, ROLL, Floats, X, Y, Z
from rbl_sim.perception.preprocess import constants as const


class HeightRange(NamedTuple):
    """The robot's level: the heights above the floor between which a return counts."""

    low: float  # m
    high: float  # m


class GroundPlane(NamedTuple):
    """A point is on the floor if its height is below ``margin + slope * distance``."""

    plane: Floats  # (4,): a point in the sensor frame has the height plane · (x, y, z, 1)
    margin: float  # m
    slope: float  # m/m


def sensor_pose(state: Floats, body_from_sensor: Floats) -> Floats:
    """The sensor's pose (3, 4) in the heading frame, but with z measured from the floor."""
    mount = np.ascontiguousarray(body_from_sensor, dtype=float)
    return tilted_pose(float(state[ROLL]), float(state[PITCH]), float(state[Z]), mount)


def robot_level(state: Floats, band: tuple[float, float], slack: float) -> HeightRange:
    """The robot's height ``band``, measured from the floor and widened by ``slack`` (m)."""
    return HeightRange(float(state[Z]) + band[0] - slack, float(state[Z]) + band[1] + slack)


@compiled
def tilted_pose(roll: float, pitch: float, height: float, mount: Floats) -> Floats:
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
    """A stride that leaves enough points for ``fit_ground_plane``.

    It has none of the factors 2, 3 and 5, so that it does not pick the same columns in every row.
    """
    stride = max(count // const.GROUND_SAMPLES, 1)
    while math.gcd(stride, 2 * 3 * 5) > 1:
        stride += 1
    return stride


@compiled
def fit_ground_plane(samples: Floats, pose: Floats) -> GroundPlane:
    """Fit the floor to points (n, 3) in the sensor frame, by iterated weighted least squares.

    The fit starts from ``pose`` and narrows its inlier gate in each iteration. The gate rejects
    only points above the plane, because nothing lies below the floor.
    """
    # Transform the samples to the level frame, and keep those near the expected floor.
    points, distances = np.empty((len(samples), 3)), np.empty(len(samples))
    sensor_height, count = pose[2, 3], 0
    first_slope = const.TILT_GATE * const.TILT_ERROR
    height_gate = const.HEIGHT_GATE * sensor_height
    for i in range(len(samples)):
        for axis in range(3):
            points[count, axis] = (
                pose[axis, 0] * samples[i, 0]
                + pose[axis, 1] * samples[i, 1]
                + pose[axis, 2] * samples[i, 2]
            )
        distances[count] = distance = math.sqrt(points[count, X] ** 2 + points[count, Y] ** 2)
        if points[count, Z] < 0 and const.MIN_GROUND_DISTANCE < distance < const.MAX_DISTANCE:
            points[count, Z] += sensor_height
            count += (
                abs(points[count, Z])
                < height_gate + const.CANDIDATE_MARGIN + first_slope * distance
            )

    # Fit z = a x + b y + c. The names of the sums give their factors, with w for the constant 1.
    a = b = c = 0.0
    inliers = 0
    for iteration in range(const.GROUND_ITERATIONS):
        slope = first_slope * const.SLOPE_DECAY**iteration
        offset = const.INLIER_MARGIN + height_gate * const.OFFSET_DECAY**iteration
        xx = yy = const.GROUND_PRIOR
        ww = const.GROUND_PRIOR / (const.HEIGHT_PRIOR_SOFTENING + sensor_height**2) ** 2
        xy = xw = yw = xz = yz = wz = 0.0
        inliers = 0
        for i in range(count):
            x, y, z, distance = points[i, X], points[i, Y], points[i, Z], distances[i]
            if z - a * x - b * y - c < offset + slope * distance:
                w = 1 / (const.WEIGHT_SOFTENING + distance * distance)
                xx, xy, yy = xx + w * x * x, xy + w * x * y, yy + w * y * y
                xw, yw, ww = xw + w * x, yw + w * y, ww + w
                xz, yz, wz = xz + w * x * z, yz + w * y * z, wz + w * z
                inliers += 1
        # Eliminate c from the normal equations, and solve for a and b.
        xx, xy, yy = xx - xw * xw / ww, xy - xw * yw / ww, yy - yw * yw / ww
        xz, yz = xz - xw * wz / ww, yz - yw * wz / ww
        det = xx * yy - xy * xy
        a, b = (xz * yy - yz * xy) / det, (yz * xx - xz * xy) / det
        c = (wz - a * xw - b * yw) / ww

    # Express the plane in the sensor frame.
    plane = np.empty(4)
    for axis in range(3):
        plane[axis] = pose[2, axis] - a * pose[0, axis] - b * pose[1, axis]
    plane[3] = sensor_height - c
    slope = const.FITTED_SLOPE_ERROR if inliers >= const.MIN_GROUND_INLIERS else const.TILT_ERROR
    return GroundPlane(plane, const.FLOOR_ROUGHNESS, slope)
