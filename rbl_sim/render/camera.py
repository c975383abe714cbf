"""A pinhole camera, and the fixed oblique one that frames a run.

Image coordinates are in pixels, u to the right and v down. The pixel in row r and column c covers
c <= u < c + 1 and r <= v < r + 1. Depth is measured along the optical axis.
"""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.geometry import transform
from rbl_sim.messages import PITCH, ROLL, YAW, Floats, X, Z
from rbl_sim.runs.run import Run
from rbl_sim.sensing.vectors import Rotation, Vector, add, rotate, scale, unrotate

Box = tuple[float, float, float, float]  # px: left, top, right, bottom

_ELEVATION = math.radians(44)
_HEADINGS = math.radians(100), math.radians(10)  # of the view; the second suits action along y
_WORTH_TURNING = 1.3  # how much larger the second heading must show the action
_DISTANCE = 4.0  # in radii of the action
_LEAST_RADIUS = 1.0  # m, so that a lone robot does not fill the picture
_COMPASS = np.array([(math.cos(a), math.sin(a)) for a in np.arange(24) * math.tau / 24])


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
    return unrotate(camera.axes, ((u - camera.center_u) * step, (v - camera.center_v) * step, 1.0))


def view_axes(heading: float, elevation: float) -> Rotation:
    """The axes of an upright camera that looks along ``heading``, ``elevation`` downwards."""
    ch, sh = math.cos(heading), math.sin(heading)
    ce, se = math.cos(elevation), math.sin(elevation)
    return (sh, -ch, 0.0), (-se * ch, -se * sh, -ce), (ce * ch, ce * sh, -se)


def frame_action(run: Run, viewport: Box) -> Camera:
    """The camera that shows every path, ring, goal and obstacle, as large as fits ``viewport``."""
    points = _action(run)
    usual, turned = (_fit(points, view_axes(one, _ELEVATION), viewport) for one in _HEADINGS)
    return turned if turned.focal > _WORTH_TURNING * usual.focal else usual


def _fit(points: Floats, axes: Rotation, viewport: Box) -> Camera:
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    radius = np.linalg.norm(points - middle, axis=1).max()
    x, y, z = (middle - _DISTANCE * radius * np.array(axes[2])).tolist()
    seen = project(Camera((x, y, z), axes, 1.0, 0.0, 0.0), points)[:, :2]
    low, high, corners = seen.min(axis=0), seen.max(axis=0), np.reshape(viewport, (2, 2))
    focal = float(((corners[1] - corners[0]) / (high - low)).min())
    u, v = (corners.mean(axis=0) - focal * (low + high) / 2).tolist()
    return Camera((x, y, z), axes, focal, u, v)


def _action(run: Run) -> Floats:
    """Points (n, 3) whose convex hull holds all that must be seen."""
    parts = []
    for robot, goal in enumerate(run.goals):
        body, path = run.bodies[robot], run.positions[:, robot]
        places = np.vstack([path[:, :2], goal])
        outermost = places[(places @ _COMPASS.T).argmax(axis=0)]
        rim = outermost + 1.02 * max(run.radii[robot], body.radius) * _COMPASS
        parts += [_lifted(rim, 0.0), _lifted(rim, path[:, 2].max() + body.band[1])]
    others = run.bodies[len(run.names) :]
    at_start = zip(others, [*run.people_states[0], *run.obstacle_states], strict=True)
    for body, state in (*at_start, *zip(others, run.people_states[-1], strict=False)):
        pose = transform(state[X : Z + 1], state[ROLL], state[PITCH], state[YAW])
        parts.append(body.outline @ pose[:3, :3].T + pose[:3, 3])
    points = np.vstack(parts)
    middle = (points.min(axis=0) + points.max(axis=0))[:2] / 2
    return np.vstack([points, _lifted(middle + _LEAST_RADIUS * _COMPASS, 0.0)])


def _lifted(points: Floats, height: float) -> Floats:
    return np.column_stack([points, np.full(len(points), height)])
