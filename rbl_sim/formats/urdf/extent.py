"""How far the shapes of some URDF links reach, along or around an axis."""

from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from rbl_sim.formats.ros_paths import ResourceFinder
from rbl_sim.formats.urdf.elements import frame_along, origin_of, primitive
from rbl_sim.formats.urdf.mesh_shapes import mesh_triangles
from rbl_sim.geometry import shapes
from rbl_sim.messages import Floats

_ANGLES = np.linspace(0, 2 * np.pi, 72, endpoint=False)  # rad; 5° steps miss 0.1% of a radius


@dataclass(frozen=True)
class Extent:
    """A set of balls whose convex hull is that of some shapes. A vertex is a ball of radius 0."""

    centers: Floats  # (n, 3) m
    radii: Floats  # (n,) m

    def along(self, directions: Floats, origin: Floats) -> Floats:
        """How far (m) the shapes reach from ``origin`` in each of the unit directions (k, 3)."""
        offsets = self.centers - origin
        return np.array([(offsets @ direction + self.radii).max() for direction in directions])

    def around(self, axis: Floats, origin: Floats) -> Floats:
        """The same for directions all around an axis. The values are equal for a round part."""
        plane = frame_along(axis)[:, :2]
        return self.along(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]) @ plane.T, origin)

    def swept_radius(self, axis: Floats, origin: Floats) -> float:
        """The radius (m) that the shapes sweep when they turn about an axis."""
        distances = np.linalg.norm(np.cross(self.centers - origin, axis), axis=1)
        return float((distances + self.radii).max())

    @property
    def lowest(self) -> float:
        return float((self.centers[:, 2] - self.radii).min())


def extent_of(links: dict[Element, Floats], tag: str, finder: ResourceFinder) -> Extent | None:
    """Return the extent of the links' ``<collision>`` or ``<visual>`` shapes, if they have any.

    ``links`` maps each ``<link>`` to its pose (4, 4).
    """
    centers, radii = [], []
    for link, link_pose in links.items():
        for part in link.iterfind(tag):
            points, radius = _vertices(part, finder)
            pose = link_pose @ origin_of(part)
            centers.append(points @ pose[:3, :3].T + pose[:3, 3])
            radii.append(np.full(len(points), radius))
    return Extent(np.vstack(centers), np.concatenate(radii)) if centers else None


def _vertices(part: Element, finder: ResourceFinder) -> tuple[Floats, float]:
    """Return a shape's vertices (n, 3), and the radius (m) of the ball around each."""
    if (mesh := part.find("geometry/mesh")) is not None:
        return mesh_triangles(mesh, finder.folder, finder).reshape(-1, 3), 0.0
    kind, half = primitive(part)
    if kind == shapes.SPHERE:
        return np.zeros((1, 3)), half[0]
    shape = shapes.shape_row(kind, half, np.eye(4), (0, 0, 0))
    return shapes.outline_points(shape[None]), 0.0
