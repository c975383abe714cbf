"""The solids of which a robot is made, each placed in the robot's frame."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rbl_sim.formats.urdf.elements import GREY
from rbl_sim.geometry.mesh_surfaces import hull
from rbl_sim.geometry.shapes import BOX, CYLINDER, SPHERE, outline_points, shape_row, transform
from rbl_sim.messages import Bools, Floats

MESH = -1  # a kind, beside those of ``geometry``
_AZIMUTHS, _POLARS = np.meshgrid(np.radians(range(0, 360, 10)), np.radians(range(0, 181, 10)))
_BALL = np.column_stack(
    [
        (np.sin(_POLARS) * np.cos(_AZIMUTHS)).ravel(),
        (np.sin(_POLARS) * np.sin(_AZIMUTHS)).ravel(),
        np.cos(_POLARS).ravel(),
    ]
)


@dataclass(frozen=True, eq=False)
class Part:
    """A box, a cylinder or a sphere as in ``geometry``, or a mesh."""

    link: str
    kind: int
    pose: Floats  # (4, 4)
    half: tuple[float, ...] = ()  # m; none for a mesh
    triangles: Floats = field(default_factory=lambda: np.empty((0, 3, 3)))  # in its own frame
    color: tuple[float, ...] = GREY
    is_substitute: bool = False  # its size is estimated from its inertia

    @cached_property
    def points(self) -> Floats:
        """(n, 3) in the robot's frame. They reach as far as the part does."""
        if self.kind == SPHERE:
            return np.asarray(_BALL * self.half[0] + self.pose[:3, 3])
        if self.kind == MESH:
            return self.surface.reshape(-1, 3)
        return outline_points(shape_row(self.kind, self.half, self.pose, self.color)[None])

    @cached_property
    def surface(self) -> Floats:
        """Its triangles (n, 3, 3) in the robot's frame."""
        return placed(self.pose, self.triangles) if self.kind == MESH else hull(self.points)

    @cached_property
    def volume(self) -> float:
        """m³; for a mesh, that of its convex hull."""
        if self.kind == MESH:
            faces = hull(self.triangles)
            return float(np.abs(np.linalg.det(faces - faces.mean(axis=(0, 1)))).sum() / 6)
        volume_factor = {BOX: 8, CYLINDER: 2 * np.pi, SPHERE: 4 / 3 * np.pi}[self.kind]
        return float(volume_factor * np.prod(self.half))

    def moved(self, by: Floats) -> Part:
        return replace(self, pose=by @ self.pose)

    def contains(self, points: Floats, slack: float) -> Bools:
        """Which points lie within ``slack`` m of a part that is no mesh."""
        local = np.abs((points - self.pose[:3, 3]) @ self.pose[:3, :3])
        if self.kind == SPHERE:
            return np.asarray(np.linalg.norm(local, axis=1) <= self.half[0] + slack)
        if self.kind == CYLINDER:
            local[:, 0] = np.hypot(local[:, 0], local[:, 1])
        return np.asarray((local <= np.add(self.half, slack)).all(axis=1))


def placed(pose: Floats, points: Floats) -> Floats:
    return np.asarray(points @ pose[:3, :3].T + pose[:3, 3])


def shift(offset: Floats) -> Floats:
    """The pose (4, 4) that only moves."""
    return transform(offset.tolist(), 0, 0, 0)


def points_of(parts: Iterable[Part]) -> Floats:
    return np.vstack([np.empty((0, 3)), *(part.points for part in parts)])


def about_axis(points: Floats, origin: Floats, axis: Floats) -> tuple[Floats, float, float]:
    """The centre, the radius and the half length of the cylinder that spinning points sweep."""
    along = (points - origin) @ axis
    radius = np.linalg.norm(points - origin - np.outer(along, axis), axis=1).max()
    return origin + axis * (along.min() + along.max()) / 2, float(radius), np.ptp(along) / 2
