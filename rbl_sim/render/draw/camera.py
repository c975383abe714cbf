"""A pinhole camera.

Image coordinates are in pixels, u to the right and v down. The pixel in row r and column c covers
c <= u < c + 1 and r <= v < r + 1. Depth is measured along the optical axis.
"""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats
from rbl_sim.sensing.vectors import Rotation, Vector, add, rotate, rotate_inverse, scale

Box = tuple[float, float, float, float]  # px: left, top, right, bottom


class Camera(NamedTuple):
    eye: Vector  # m, in the world frame
    axes: Rotation  # its right, down and forward, in the world frame
    focal: float  # px
    center_u: float  # px, where the optical axis meets the image
    center_v: float


def project(camera: Camera, points: Floats) -> Floats:
    """World points (..., 3) as (..., 3) of u, v and depth."""
    flat = np.array(points, dtype=float, order="C").reshape(-1, 3)
    _project_in_place(camera, flat)
    return flat.reshape(points.shape)


@compiled
def _project_in_place(camera: Camera, points: Floats) -> None:
    for i in range(len(points)):
        point = points[i, 0], points[i, 1], points[i, 2]
        points[i, 0], points[i, 1], points[i, 2] = project_point(camera, point)


@compiled
def project_point(camera: Camera, point: Vector) -> Vector:
    """``project``, for compiled code."""
    x, y, depth = rotate(camera.axes, add(point, scale(camera.eye, -1.0)))
    factor = camera.focal / depth
    return camera.center_u + factor * x, camera.center_v + factor * y, depth


@compiled
def ray(camera: Camera, u: float, v: float) -> Vector:
    """The world direction through an image point, of such a length that t is the depth."""
    step = 1.0 / camera.focal
    return rotate_inverse(
        camera.axes, ((u - camera.center_u) * step, (v - camera.center_v) * step, 1.0)
    )


def view_axes(heading: float, elevation: float) -> Rotation:
    """The axes of an upright camera that looks along ``heading``, ``elevation`` downwards."""
    ch, sh = math.cos(heading), math.sin(heading)
    ce, se = math.cos(elevation), math.sin(elevation)
    return (sh, -ch, 0.0), (-se * ch, -se * sh, -ce), (ce * ch, ce * sh, -se)
