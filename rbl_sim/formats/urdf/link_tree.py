"""A URDF's links as a tree, with their poses and their extents in the root link's frame."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from rbl_sim.formats.ros_paths import ResourceFinder, warn_once
from rbl_sim.formats.urdf.body import joint_link, origin_of, primitive
from rbl_sim.formats.urdf.mesh_shapes import mesh_triangles
from rbl_sim.formats.xml import InvalidElement, numbers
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


class LinkTree:
    """All joints are at zero. A link is identified by the ``<joint>`` that carries it."""

    def __init__(self, robot: Element, folder: Path) -> None:
        self._finder = ResourceFinder(folder, (), warn_once)
        self._links = {link.get("name", ""): link for link in robot.iterfind("link")}
        carriers = {joint_link(joint, "child"): joint for joint in robot.iterfind("joint")}
        self._children: dict[str, list[Element]] = defaultdict(list)
        for child, joint in carriers.items():
            if child in self._links:
                self._children[joint_link(joint, "parent")].append(joint)
        roots = [name for name in self._links if name not in carriers]
        # Parents come before their children.
        self.joints = [j for root in roots for top in self._children[root] for j in self.below(top)]
        self.poses: dict[Element, Floats] = {}  # (4, 4) of each joint's child link
        for joint in self.joints:
            parent = carriers.get(joint_link(joint, "parent"))
            parent_pose = np.eye(4) if parent is None else self.poses[parent]
            self.poses[joint] = parent_pose @ origin_of(joint)

    def link(self, joint: Element) -> Element:
        return self._links[joint_link(joint, "child")]

    def below(self, joint: Element) -> list[Element]:
        """The joint itself, and all joints that it carries."""
        found = [joint]
        for one in found:
            found += self._children[joint_link(one, "child")]
        return found

    def axis(self, joint: Element) -> Floats:
        return self.poses[joint][:3, :3] @ joint_axis(joint)

    def extent(self, joint: Element, tag: str = "collision") -> Extent | None:
        """Of the ``<collision>`` or ``<visual>`` shapes that the joint carries, if it has any."""
        return self.extent_of({self.link(one): self.poses[one] for one in self.below(joint)}, tag)

    def extent_of(self, links: dict[Element, Floats], tag: str) -> Extent | None:
        """The same for these ``<link>`` elements, each with its pose (4, 4)."""
        centers, radii = [], []
        for link, link_pose in links.items():
            for part in link.iterfind(tag):
                points, radius = self._vertices(part)
                pose = link_pose @ origin_of(part)
                centers.append(points @ pose[:3, :3].T + pose[:3, 3])
                radii.append(np.full(len(points), radius))
        return Extent(np.vstack(centers), np.concatenate(radii)) if centers else None

    def _vertices(self, part: Element) -> tuple[Floats, float]:
        if (mesh := part.find("geometry/mesh")) is not None:
            return mesh_triangles(mesh, self._finder.folder, self._finder).reshape(-1, 3), 0.0
        kind, half = primitive(part)
        if kind == shapes.SPHERE:
            return np.zeros((1, 3)), half[0]
        shape = shapes.shape_row(kind, half, np.eye(4), (0, 0, 0))
        return shapes.outline_points(shape[None]), 0.0


def joint_axis(joint: Element) -> Floats:
    """The unit axis in the child link's frame."""
    axis = np.array(numbers(joint.find("axis"), "xyz", 3, "1 0 0"))
    if (length := float(np.linalg.norm(axis))) < 1e-9:
        raise InvalidElement(
            joint, f"joint '{joint.get('name')}' moves, so its axis must not be 0 0 0"
        )
    return axis / length


def frame_along(axis: Floats) -> Floats:
    """A rotation (3, 3) whose z is this unit axis."""
    y = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    y /= np.linalg.norm(y)
    return np.column_stack([np.cross(y, axis), y, axis])


def origin_element(pose: Floats) -> Element:
    """The ``<origin>`` that states a pose (4, 4). It is exact at a pitch of 90° too."""
    yaw = np.arctan2(pose[1, 0], pose[0, 0])
    rest = shapes.transform((0, 0, 0), 0, 0, -yaw) @ pose
    angles = np.arctan2(-rest[1, 2], rest[1, 1]), np.arctan2(-rest[2, 0], rest[0, 0]), yaw
    xyz, rpy = (" ".join(f"{value:.12g}" for value in three) for three in (pose[:3, 3], angles))
    return Element("origin", xyz=xyz, rpy=rpy)
