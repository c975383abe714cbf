"""Whether two bodies overlap, each taken as its convex footprint over its height band."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rbl_sim.geometry.shapes import CYLINDER, HALF, KIND, POSITION, ROTATION, Body, transform
from rbl_sim.messages import PITCH, ROLL, YAW, Floats, X, Y, Z


@dataclass(frozen=True, slots=True)
class _Footprint:
    """A convex polygon, or else a circle: one corner and a radius."""

    corners: Floats  # (n, 2) m, anticlockwise
    radius: float  # m
    band: tuple[float, float]  # m, the lowest and the highest z


def overlap(first: tuple[Body, Floats], second: tuple[Body, Floats]) -> bool:
    """Test two (body, state) pairs. Upright cylinders are exact circles; to graze is no overlap."""
    one, other = _place(*first), _place(*second)
    if one.band[0] >= other.band[1] or other.band[0] >= one.band[1]:
        return False
    if one.radius and other.radius:
        return bool(np.hypot(*(one.corners[0] - other.corners[0])) < one.radius + other.radius)
    if one.radius or other.radius:
        circle, polygon = (one, other) if one.radius else (other, one)
        return _distance(polygon.corners, circle.corners[0]) < circle.radius
    return not (_parts(one.corners, other.corners) or _parts(other.corners, one.corners))


def _place(body: Body, state: Floats) -> _Footprint:
    """The footprint in the world frame."""
    if state[ROLL] or state[PITCH]:
        pose = transform((state[X], state[Y], state[Z]), state[ROLL], state[PITCH], state[YAW])
        return _around(_solid_hull(body) @ pose[:3, :3].T + pose[:3, 3])
    level = _level(body)
    cos, sin = np.cos(state[YAW]), np.sin(state[YAW])
    corners = level.corners @ np.array([[cos, sin], [-sin, cos]]) + state[X : Y + 1]
    return _Footprint(corners, level.radius, (level.band[0] + state[Z], level.band[1] + state[Z]))


@lru_cache(maxsize=4096)
def _level(body: Body) -> _Footprint:
    """The footprint in the body frame."""
    shape = body.shapes[0]
    if len(body.shapes) == 1 and shape[KIND] == CYLINDER and abs(shape[ROTATION + 8]) == 1:
        return _Footprint(shape[None, POSITION : POSITION + 2], shape[HALF], body.band)
    return _around(body.outline)


@lru_cache(maxsize=256)
def _solid_hull(body: Body) -> Floats:
    return _corners(body.outline, 3)


def _around(points: Floats) -> _Footprint:
    corners = _corners(points, 2)[:, :2]
    return _Footprint(corners, 0.0, (points[:, 2].min(), points[:, 2].max()))


def _corners(points: Floats, axes: int) -> Floats:
    """The points that span the convex hull, as seen along the first axes."""
    from scipy.spatial import ConvexHull  # slow to import

    return np.asarray(points[ConvexHull(points[:, :axes]).vertices])


def _parts(polygon: Floats, points: Floats) -> bool:
    """Whether one of the polygon's edges has all the points on its outer side."""
    edges = np.roll(polygon, -1, axis=0) - polygon
    normals = np.column_stack((edges[:, 1], -edges[:, 0]))
    return bool(((normals @ points.T).min(axis=1) >= (normals * polygon).sum(axis=1)).any())


def _distance(polygon: Floats, point: Floats) -> float:
    """From a point to a polygon; 0 inside it."""
    if not _parts(polygon, point[None]):
        return 0.0
    edges, offsets = np.roll(polygon, -1, axis=0) - polygon, point - polygon
    along = np.clip((offsets * edges).sum(axis=1) / (edges * edges).sum(axis=1), 0, 1)
    return float(np.linalg.norm(offsets - along[:, None] * edges, axis=1).min())
