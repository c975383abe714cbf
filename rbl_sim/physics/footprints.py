"""Test two bodies for overlap. Each is its convex footprint, extruded over its height band."""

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
    """Test two (body, state) pairs. Upright cylinders are exact; tangency is no overlap."""
    one, other = _world_footprint(*first), _world_footprint(*second)
    if one.band[0] >= other.band[1] or other.band[0] >= one.band[1]:
        return False
    if one.radius and other.radius:
        return bool(np.hypot(*(one.corners[0] - other.corners[0])) < one.radius + other.radius)
    if one.radius or other.radius:
        circle, polygon = (one, other) if one.radius else (other, one)
        return _distance(polygon.corners, circle.corners[0]) < circle.radius
    return not (
        _has_separating_edge(one.corners, other.corners)
        or _has_separating_edge(other.corners, one.corners)
    )


def _world_footprint(body: Body, state: Floats) -> _Footprint:
    """Return the footprint in the world frame."""
    if state[ROLL] or state[PITCH]:
        pose = transform((state[X], state[Y], state[Z]), state[ROLL], state[PITCH], state[YAW])
        return _convex_footprint(_solid_hull(body) @ pose[:3, :3].T + pose[:3, 3])
    local = _body_footprint(body)
    cos, sin = np.cos(state[YAW]), np.sin(state[YAW])
    corners = local.corners @ np.array([[cos, sin], [-sin, cos]]) + state[X : Y + 1]
    return _Footprint(corners, local.radius, (local.band[0] + state[Z], local.band[1] + state[Z]))


@lru_cache(maxsize=4096)
def _body_footprint(body: Body) -> _Footprint:
    """Return the footprint in the body frame."""
    shape = body.shapes[0]
    if len(body.shapes) == 1 and shape[KIND] == CYLINDER and abs(shape[ROTATION + 8]) == 1:
        return _Footprint(shape[None, POSITION : POSITION + 2], shape[HALF], body.band)
    return _convex_footprint(body.outline)


@lru_cache(maxsize=256)
def _solid_hull(body: Body) -> Floats:
    return _hull_vertices(body.outline, 3)


def _convex_footprint(points: Floats) -> _Footprint:
    corners = _hull_vertices(points, 2)[:, :2]
    return _Footprint(corners, 0.0, (points[:, 2].min(), points[:, 2].max()))


def _hull_vertices(points: Floats, axes: int) -> Floats:
    """Return the vertices of the convex hull in the first ``axes`` coordinates."""
    from scipy.spatial import ConvexHull  # slow to import

    return np.asarray(points[ConvexHull(points[:, :axes]).vertices])


def _has_separating_edge(polygon: Floats, points: Floats) -> bool:
    """Return whether one of the polygon's edges has all the points on its outer side."""
    edges = np.roll(polygon, -1, axis=0) - polygon
    normals = np.column_stack((edges[:, 1], -edges[:, 0]))
    return bool(((normals @ points.T).min(axis=1) >= (normals * polygon).sum(axis=1)).any())


def _distance(polygon: Floats, point: Floats) -> float:
    """Return the distance from a point to a polygon, which is 0 inside the polygon."""
    if not _has_separating_edge(polygon, point[None]):
        return 0.0
    edges, offsets = np.roll(polygon, -1, axis=0) - polygon, point - polygon
    along = np.clip((offsets * edges).sum(axis=1) / (edges * edges).sum(axis=1), 0, 1)
    return float(np.linalg.norm(offsets - along[:, None] * edges, axis=1).min())
