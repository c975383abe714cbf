"""What one frame offers the tracks: its detections, with their contours, and its fragments."""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.messages import COV_XY, DETECTION_SIZE, RADIUS, VAR_X, VAR_Y, Floats, Ints, X, Y
from rbl_sim.perception.shape.contour import NO_DETECTION, Contour, point_count
from rbl_sim.perception.tracking import constants as const
from rbl_sim.perception.tracking.matrices import Matrix, Vector
from rbl_sim.perception.tracking.transforms import rotate_covariance, transform_vector

NO_CONTOUR = -1


class Frame(NamedTuple):
    stamp: float  # s, when it was captured
    received: float  # s, when it reached the tracker
    complete: bool  # whether it lists every body in range
    has_contours: bool  # whether its detector gives contours
    x: float  # m, the robot's pose in the odometry frame at the stamp
    y: float  # m
    yaw: float  # rad
    cos: float  # of the yaw
    sin: float


class Observations(NamedTuple):
    """The detections, and after them the fragments."""

    rows: Floats  # (n, DETECTION_SIZE) in the odometry frame; a fragment's row only serves gating
    detection_count: int
    contours: Table[Contour]
    contour_of: Ints  # (n,) an index into ``contours``, or NO_CONTOUR


@compiled
def gather_observations(detections: Floats, contours: Table[Contour], frame: Frame) -> Observations:
    count = len(detections)
    rows = np.empty((count + len(contours), DETECTION_SIZE))
    contour_of = np.empty(len(rows), np.int64)
    for i in range(count):
        contour_of[i] = NO_CONTOUR
        for column in range(DETECTION_SIZE):
            rows[i, column] = detections[i, column]
    for k in range(len(contours)):
        contour = contours[k]
        if 0 <= contour.detection < len(detections):
            contour_of[int(contour.detection)] = k
        elif contour.detection == NO_DETECTION:
            for column in range(DETECTION_SIZE):
                rows[count, column] = 0.0
            rows[count, X] = contour.sensor_x + contour.x
            rows[count, Y] = contour.sensor_y + contour.y
            rows[count, RADIUS], contour_of[count] = const.FRAGMENT_RADIUS, k
            count += 1
    _to_odometry_frame(rows[:count], frame)
    return Observations(rows[:count], len(detections), contours, contour_of[:count])


@subroutine
def _to_odometry_frame(rows: Floats, frame: Frame) -> None:
    for i in range(len(rows)):
        transform_vector(rows[i], X, frame.cos, frame.sin, frame.x, frame.y)
        rotate_covariance(rows[i], frame.cos, frame.sin)


@subroutine
def detection_covariance(detection: Floats) -> Matrix:
    return Matrix(detection[VAR_X], detection[COV_XY], detection[COV_XY], detection[VAR_Y])


@subroutine
def odometry_position(contour: Contour, point: Vector, frame: Frame) -> Vector:
    """Transform a point of the contour's level frame."""
    x, y = contour.sensor_x + point.x, contour.sensor_y + point.y
    return Vector(frame.x + frame.cos * x - frame.sin * y, frame.y + frame.sin * x + frame.cos * y)


@subroutine
def odometry_covariance(contour: Contour, covariance: Matrix, frame: Frame) -> Matrix:
    """Add the contour's own error to a covariance in its level frame, and rotate the sum."""
    xx, yy = covariance.xx + contour.var_x, covariance.yy + contour.var_y
    xy, c, s = covariance.xy + contour.cov_xy, frame.cos, frame.sin
    mixed = c * s * (xx - yy) + (c * c - s * s) * xy
    return Matrix(
        c * c * xx - 2 * c * s * xy + s * s * yy,
        mixed,
        mixed,
        s * s * xx + 2 * c * s * xy + c * c * yy,
    )


@subroutine
def level_position(contour: Contour, point: Vector, frame: Frame) -> Vector:
    """The inverse of ``odometry_position``."""
    dx, dy = point.x - frame.x, point.y - frame.y
    x, y = frame.cos * dx + frame.sin * dy, frame.cos * dy - frame.sin * dx
    return Vector(x - contour.sensor_x, y - contour.sensor_y)


@subroutine
def farthest_point(contour: Contour, centre: Vector, frame: Frame) -> float:
    """The distance (m) from ``centre``, in the odometry frame, to the farthest contour point."""
    x, y = level_position(contour, centre, frame)
    square = 0.0
    for k in range(point_count(contour)):
        square = max(square, (contour.points[k, 0] - x) ** 2 + (contour.points[k, 1] - y) ** 2)
    return math.sqrt(square)
