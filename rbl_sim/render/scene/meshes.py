"""Boxes, cylinders and spheres as triangles. PyBullet's own are coarse, with rounded normals."""

import numpy as np

from rbl_sim.geometry.shapes import BOX, CYLINDER
from rbl_sim.messages import Floats

_SIDES = 40


def wavefront(kind: int, half: Floats) -> str:
    """``triangles``, scaled to these half extents, as the text of an OBJ file."""
    corners, normals = triangles(kind)
    lines = [f"v {x:.6f} {y:.6f} {z:.6f}" for x, y, z in corners * half]
    lines += [f"vn {x:.6f} {y:.6f} {z:.6f}" for x, y, z in normals]
    faces = np.arange(1, len(corners) + 1).reshape(-1, 3)
    return "\n".join([*lines, *(f"f {a}//{a} {b}//{b} {c}//{c}" for a, b, c in faces), ""])


def triangles(kind: int) -> tuple[Floats, Floats]:
    """The corners (3 n, 3) of a shape with half extents of 1, anticlockwise, and their normals."""
    if kind == BOX:
        face = np.array([[(-1, -1, 1), (1, -1, 1)], [(-1, 1, 1), (1, 1, 1)]], dtype=float)
        up = np.broadcast_to([0.0, 0.0, 1.0], face.shape)
        grids = [
            (np.roll(face * flip, turn, axis=2), np.roll(up * flip, turn, axis=2))
            for flip in ((1, 1, 1), (1, -1, -1))
            for turn in range(3)
        ]
    elif kind == CYLINDER:
        grids = [
            (_revolve([(0, -1), (1, -1)]), _revolve([(0, -1), (0, -1)])),
            (_revolve([(1, -1), (1, 1)]), _revolve([(1, 0), (1, 0)])),
            (_revolve([(1, 1), (0, 1)]), _revolve([(0, 1), (0, 1)])),
        ]
    else:
        ball = _revolve([(np.sin(a), -np.cos(a)) for a in np.linspace(0, np.pi, _SIDES // 2)])
        grids = [(ball, ball)]
    corners, normals = (
        np.vstack([_triangulate(grid) for grid in each]) for each in zip(*grids, strict=True)
    )
    return corners, normals


def _revolve(profile: list[tuple[float, float]]) -> Floats:
    """The grid (points, sides + 1, 3) of a profile of radii and heights, turned about z."""
    angles = np.linspace(0, 2 * np.pi, _SIDES + 1)
    return np.array([[(r * np.cos(a), r * np.sin(a), z) for a in angles] for r, z in profile])


def _triangulate(grid: Floats) -> Floats:
    """Two triangles for each square of a grid."""
    a, b, c, d = grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]
    return np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3)
