"""Approximate meshes from outside with boxes, cylinders and spheres.

Each piece of the surface gets the enclosing primitive that protrudes least from the mesh. The worst
piece is split in two, until all pieces are within the tolerance or the limit on shapes is reached.
Every triangle always lies inside the primitives, so a ray from outside never hits them later than
it hits the mesh.
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, product

import numpy as np

from rbl_sim.geometry.mesh_surfaces import Solid, cut, samples
from rbl_sim.geometry.shapes import BOX, CYLINDER, HALF, KIND, POSITION, ROTATION, SPHERE, shape_row
from rbl_sim.messages import Floats

MAX_SHAPES = 200  # for all meshes of a robot; each mesh gets at least one
_MAX_VOXELS = 1e8  # for all meshes; beyond it the tolerance grows
_PADDING = 2e-6  # m added all round, against rounding
_GRID = np.array(list(product(np.linspace(-1, 1, 6), repeat=3)))
_ON_BOX = _GRID[np.abs(_GRID).max(axis=1) == 1]
_ROUNDING = np.abs(_ON_BOX[:, :2]).max(axis=1) / (np.hypot(*_ON_BOX[:, :2].T) + 1e-300)
_PROBES = {  # points on each kind of shape, with half extents of 1
    BOX: _ON_BOX,
    CYLINDER: np.column_stack((_ON_BOX[:, :2] * _ROUNDING[:, None], _ON_BOX[:, 2])),
    SPHERE: _ON_BOX / np.linalg.norm(_ON_BOX, axis=1, keepdims=True),
}
# A coarse search, and then a fine search around its best angle.
_SEARCH_ANGLES = np.radians(np.arange(0, 90, 3)), np.radians(np.linspace(-2, 2, 21))


@dataclass(frozen=True)
class Cover:
    shapes: Floats  # (n, SHAPE_SIZE), in the mesh's frame
    excess: float  # m, the largest measured protrusion from the mesh


@dataclass(frozen=True)
class _Piece:
    triangles: Floats  # (n, 3, 3)
    shape: Floats  # (SHAPE_SIZE,)
    excess: float  # m
    cost: float  # m⁴, the square of the excess, summed over the shape's surface


def cover(meshes: Sequence[Floats], tolerance: float, max_shapes: int = MAX_SHAPES) -> list[Cover]:
    """Cover each mesh (n, 3, 3) to within ``tolerance`` m, with about ``max_shapes`` in all."""
    extents = np.array([np.ptp(mesh, axis=(0, 1)) for mesh in meshes])
    while (extents / tolerance + 4).prod(axis=1).clip(max=1e7).sum() > _MAX_VOXELS:
        tolerance *= 1.3
    solids = [Solid(mesh, tolerance) for mesh in meshes]
    done: list[list[_Piece]] = [[] for _ in meshes]
    queue: list[tuple[float, int, int, _Piece]] = []
    serial = count()

    def add(mesh_index: int, piece: _Piece) -> None:
        if piece.excess <= solids[mesh_index].spacing:
            done[mesh_index].append(piece)
        else:
            heapq.heappush(queue, (-piece.excess * piece.cost, next(serial), mesh_index, piece))

    for mesh_index, mesh in enumerate(meshes):
        add(mesh_index, _fit(mesh, solids[mesh_index], np.eye(3)))
    for _ in range(max_shapes - len(meshes)):
        if queue:
            *_, mesh_index, piece = heapq.heappop(queue)
            for half in _split(piece, solids[mesh_index]):
                add(mesh_index, half)
    for *_, mesh_index, piece in queue:
        done[mesh_index].append(piece)
    return [
        Cover(np.array([piece.shape for piece in pieces]), max(piece.excess for piece in pieces))
        for pieces in done
    ]


def _fit(triangles: Floats, solid: Solid, inherited: Floats) -> _Piece:
    points = triangles.reshape(-1, 3)
    shapes = [
        one
        for axes in _candidate_axes(triangles, inherited)
        for one in _enclosing_shapes(points, axes)
    ]
    sizes = np.array([_area(shape) for shape in shapes])
    likely = np.argsort(sizes.round(9), kind="stable")[:3]
    gaps = solid.gaps(np.vstack([_probes(shapes[i]) for i in likely])).reshape(len(likely), -1)
    costs = (gaps**2).mean(axis=1) * sizes[likely]
    fits = gaps.max(axis=1) <= solid.spacing
    best = int(fits.argmax() if fits.any() else costs.argmin())
    return _Piece(triangles, shapes[likely[best]], float(gaps[best].max()), float(costs[best]))


def _candidate_axes(triangles: Floats, inherited: Floats) -> Iterator[Floats]:
    """Axes (3, 3), by columns, that may suit a surface. No two give the same box."""
    subset = triangles[:: 1 + len(triangles) // 2000]
    normals = np.cross(subset[:, 1] - subset[:, 0], subset[:, 2] - subset[:, 0])
    areas = np.linalg.norm(normals, axis=1)
    facing = np.linalg.eigh((normals / (areas[:, None] + 1e-300)).T @ normals)[1]
    frames = [np.eye(3), inherited]
    frames += [_tightest(subset.reshape(-1, 3), facing[:, column]) for column in (2, 0)]
    if areas.max() > 0:
        frames.append(_tightest(subset.reshape(-1, 3), normals[areas.argmax()] / areas.max()))
    for index, axes in enumerate(frames):
        if all(np.abs(axes.T @ other).max(axis=0).min() < 1 - 1e-7 for other in frames[:index]):
            yield axes


def _tightest(points: Floats, axis: Floats) -> Floats:
    """The axes with this z whose rectangle about the points is the smallest."""
    x = np.eye(3)[np.abs(axis).argmin()]
    x = (x - axis * (x @ axis)) / np.sqrt(1 - (x @ axis) ** 2)
    y = np.cross(axis, x)
    flat, angle = points @ x + 1j * (points @ y), 0.0
    for angles in _SEARCH_ANGLES:
        rotated = np.exp(-1j * (angle + angles))[:, None] * flat
        angle += angles[(np.ptp(rotated.real, axis=1) * np.ptp(rotated.imag, axis=1)).argmin()]
    cos, sin = np.cos(angle), np.sin(angle)
    return np.column_stack((cos * x + sin * y, cos * y - sin * x, axis))


def _enclosing_shapes(points: Floats, axes: Floats) -> Iterator[Floats]:
    """The box with these axes that encloses the points, and whichever round shapes are smaller."""
    local = axes.T @ points.T
    low, high = local.min(axis=1), local.max(axis=1)
    half, pose = (high - low) / 2 + _PADDING, np.eye(4)
    pose[:3, :3], pose[:3, 3] = axes, axes @ (low + high) / 2
    yield shape_row(BOX, half.tolist(), pose, (0, 0, 0))
    squares = (local - (low + high)[:, None] / 2) ** 2
    total = squares.sum(axis=0)
    if (radius := np.sqrt(total.max()) + _PADDING) ** 3 * np.pi / 6 < half.prod():
        yield shape_row(SPHERE, [radius] * 3, pose, (0, 0, 0))
    for axis, radius in enumerate(np.sqrt((total - squares).max(axis=1)) + _PADDING):
        if np.pi / 4 * radius**2 * half[axis] < half.prod():
            pose[:3, :3] = np.roll(axes, 2 - axis, axis=1)
            yield shape_row(CYLINDER, (radius, radius, half[axis]), pose, (0, 0, 0))


def _area(shape: Floats) -> float:
    x, y, z = shape[HALF : HALF + 3].tolist()
    if shape[KIND] == BOX:
        return float(8 * (x * y + y * z + z * x))
    return float(4 * np.pi * x * x if shape[KIND] == SPHERE else 2 * np.pi * x * (x + 2 * z))


def _axes(shape: Floats) -> Floats:
    return shape[ROTATION : ROTATION + 9].reshape(3, 3)


def _probes(shape: Floats) -> Floats:
    local = _PROBES[int(shape[KIND])] * shape[HALF : HALF + 3]
    return np.asarray(local @ _axes(shape).T + shape[POSITION : POSITION + 3])


def _split(piece: _Piece, solid: Solid) -> list[_Piece]:
    """The better of two cuts: the one that saves the most volume, and one across the middle."""
    axes, half = _axes(piece.shape), piece.shape[HALF : HALF + 3]
    longest = axes[:, half.argmax()]
    planes = [(longest, float(longest @ piece.shape[POSITION : POSITION + 3]))]
    subset = piece.triangles[:: 1 + len(piece.triangles) // 3000]
    planes += _volume_saving_plane(samples(subset, half.max() / 8), axes, solid.spacing)
    trials = [
        [_fit(side, solid, axes) for side in cut(piece.triangles, *plane) if len(side)]
        for plane in planes
    ]
    return min(trials, key=lambda halves: (len(halves) < 2, sum(one.cost for one in halves)))


def _volume_saving_plane(
    points: Floats, axes: Floats, padding: float
) -> list[tuple[Floats, float]]:
    """Return the cut across an axis that minimises the two boxes' volume, if it saves 5%."""
    local = points @ axes
    min_volume, planes = 0.95 * (np.ptp(local, axis=0) + padding).prod(), []
    for axis in range(3):
        ordered = local[np.argsort(local[:, axis], kind="stable")]
        below, above = (
            np.maximum.accumulate(run) - np.minimum.accumulate(run) + padding
            for run in (ordered, ordered[::-1])
        )
        below, above, coordinates = below[:-1], above[-2::-1], ordered[:, axis]
        volumes = below.prod(axis=1) + above.prod(axis=1)
        volumes[np.diff(coordinates) < 2 * _PADDING] = np.inf
        if volumes[best := volumes.argmin()] < min_volume:
            min_volume = volumes[best]
            wider_below = below[best].prod() / below[best, axis] > (
                above[best].prod() / above[best, axis]
            )
            offset = (
                coordinates[best] + _PADDING if wider_below else coordinates[best + 1] - _PADDING
            )
            planes = [(axes[:, axis], float(offset))]
    return planes
