"""Cut and sample surfaces of triangles (n, 3, 3), and measure how far points lie outside them."""

import numpy as np
from scipy.spatial import ConvexHull, cKDTree

from rbl_sim.messages import Floats

_MAX_VOXELS = 200  # along a side
_MAX_SAMPLES = 2_000_000  # beyond the corners


def hull(points: Floats) -> Floats:
    """The triangles of the convex hull, which may be flat.

    Of very many points, only the farthest in each of a thousand directions count. That loses up to
    0.4% of a ball's radius.
    """
    points = np.vstack([points.reshape(-1, 3)] * (1 + (points.size < 15)))
    if len(points) > 3000:
        cells = ((points - points.min(axis=0)) * (2000 / np.ptp(points, axis=0).max())).astype(int)
        points = points[np.unique(cells @ (1, 1 << 11, 1 << 22), return_index=True)[1]]
        farthest = [
            (chunk @ points.T).argmax(axis=1) for chunk in np.array_split(_directions(), 100)
        ]
        points = points[np.tile(np.unique(np.concatenate(farthest)), 2)]
    return points[ConvexHull(points, qhull_options="QJ").simplices]


def _directions() -> Floats:
    """The axes, and a Fibonacci spiral over the sphere."""
    z, azimuths = np.linspace(-1, 1, 1000), np.arange(1000) * np.pi * (3 - np.sqrt(5))
    level = np.sqrt(1 - z * z)
    spiral = np.column_stack((level * np.cos(azimuths), level * np.sin(azimuths), z))
    return np.vstack([np.eye(3), -np.eye(3), spiral])


def cut(triangles: Floats, normal: Floats, offset: float) -> tuple[Floats, Floats]:
    """The surface below the plane normal · x = offset, and the surface above it."""
    heights = triangles @ normal - offset
    above = heights > 0
    count = above.sum(axis=1)
    sides = [[triangles[count == 0]], [triangles[count == 3]]]
    for side in (0, 1):  # of the corner that is alone
        crossing = np.flatnonzero(count == 2 - side)
        order = ((above[crossing] == side).argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = triangles[crossing[:, None], order].transpose(1, 0, 2)
        ha, hb, hc = heights[crossing[:, None], order].T[..., None]
        ab, ac = a + (b - a) * ha / (ha - hb), a + (c - a) * ha / (ha - hc)
        sides[side].append(np.stack((a, ab, ac), axis=1))
        sides[1 - side] += [np.stack((ab, b, c), axis=1), np.stack((ab, c, ac), axis=1)]
    return np.concatenate(sides[0]), np.concatenate(sides[1])


def samples(triangles: Floats, spacing: float) -> Floats:
    """Points (n, 3) on the surface, about ``spacing`` apart or closer, with all its corners."""
    edges = np.linalg.norm(np.roll(triangles, -1, axis=1) - triangles, axis=2)
    order = (edges.argmax(axis=1)[:, None] + np.arange(3)) % 3
    a, b, c = triangles[np.arange(len(triangles))[:, None], order].transpose(1, 0, 2)
    length = edges.max(axis=1)
    height = np.linalg.norm(np.cross(b - a, c - a), axis=1) / (length + 1e-300)
    while True:
        along, across = (np.ceil(x / spacing).astype(np.int64) + 1 for x in (length, height))
        counts = np.where(length > spacing, along * across, 0)
        if counts.sum() <= _MAX_SAMPLES:
            break
        spacing *= 1.3
    owner = np.repeat(np.arange(len(counts)), counts)
    row, column = np.divmod(
        np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner], along[owner]
    )
    u, v = column / (along[owner] - 1), row / np.maximum(across[owner] - 1, 1)
    base = a[owner] + (b - a)[owner] * u[:, None]
    return np.vstack([triangles.reshape(-1, 3), base + (c[owner] - base) * v[:, None]])


class Solid:
    """What a surface encloses: all that is hidden along each of the six axis directions.

    So the surface need not be closed, nor its triangles face outwards. ``spacing`` is the
    resolution (m), which is coarser than asked for where the surface is very large.
    """

    def __init__(self, triangles: Floats, spacing: float) -> None:
        extent = np.ptp(triangles, axis=(0, 1))
        self.spacing = spacing = max(spacing, float(extent.max()) / _MAX_VOXELS)
        self._corner = triangles.min(axis=(0, 1)) - 1.5 * spacing
        self._shape = (extent / spacing).astype(np.int64) + 4
        points = samples(triangles, 0.7 * spacing)
        fine = ((points - self._corner) * (2 / spacing)).astype(np.int64)
        kept = np.unique(np.ravel_multi_index(fine.T, 2 * self._shape), return_index=True)[1]
        self._tree = cKDTree(points[kept], leafsize=32, balanced_tree=False)
        surface = np.zeros(self._shape, bool)
        surface[tuple(fine.T // 2)] = True
        self._inside = ~surface
        for axis in range(3):
            self._inside &= np.logical_or.accumulate(surface, axis)
            self._inside &= np.flip(np.logical_or.accumulate(np.flip(surface, axis), axis), axis)

    def gaps(self, points: Floats) -> Floats:
        """How far (m) each point lies outside. It errs upwards, by about half the spacing."""
        voxels = ((points - self._corner) / self.spacing).astype(np.int64).clip(0, self._shape - 1)
        outside = ~self._inside[tuple(voxels.T)]
        gaps = np.zeros(len(points))
        gaps[outside] = self._tree.query(points[outside], eps=0.3)[0]
        return gaps
