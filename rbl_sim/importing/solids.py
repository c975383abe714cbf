"""Load the shapes of each link, and replace those that are missing."""

from collections.abc import Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from rbl_sim.errors import InputError
from rbl_sim.formats.meshes import FORMATS
from rbl_sim.formats.ros_paths import ResourceFinder
from rbl_sim.formats.urdf.elements import color_of, origin_of, palette_of, primitive
from rbl_sim.formats.urdf.mesh_shapes import MAX_ROBOT_TRIANGLES, MissingMesh, mesh_triangles
from rbl_sim.formats.xml import InvalidElement
from rbl_sim.geometry.mesh_surfaces import Solid, cut, samples
from rbl_sim.importing.model import Link
from rbl_sim.importing.parts import MESH, Part, points_of
from rbl_sim.importing.request import Notes, Request, listed
from rbl_sim.importing.substitute_shapes import add_substitute_shapes

# m by which a visual shape may protrude from the collision shapes; chosen by hand
_TOLERANCE = 0.002
_UP = np.array([0.0, 0.0, 1.0])


def load_parts(
    robot: Element, root: Link, request: Request, finder: ResourceFinder, notes: Notes
) -> None:
    """Fill in the links' ``visuals`` and ``collisions``."""
    palette, triangles = palette_of(robot), 0
    lost: list[str] = []
    unseen: list[str] = []
    shapeless: dict[Link, Element] = {}
    for link in root.tree():
        lacks: dict[str, Element] = {}
        for tag, parts in (("visual", link.visuals), ("collision", link.collisions)):
            for element in link.element.iterfind(tag):
                try:
                    part = _part(link, element, finder)
                except (MissingMesh, InputError) as error:
                    name = next(element.iterfind("geometry/mesh")).get("filename", "")
                    if isinstance(error, InputError) and name.lower().endswith(FORMATS):
                        notes.warn(str(error))
                    lost.append(name)
                    lacks[tag] = element
                    continue
                if (triangles := triangles + len(part.triangles)) > MAX_ROBOT_TRIANGLES:
                    raise InvalidElement(
                        element, f"its meshes exceed {MAX_ROBOT_TRIANGLES:,} triangles"
                    )
                if part.kind == MESH or max(part.half) > 0:
                    parts.append(replace(part, color=color_of(element, palette)))
        if (visual := link.element.find("visual")) is not None:
            color = color_of(visual, palette)
            link.collisions = [replace(part, color=color) for part in link.collisions]
        if "collision" in lacks and link.visuals and "visual" not in lacks:
            problem = f"the collision mesh of link '{link.name}' is missing or cannot be read"
            notes.warn(f"{problem}, so its visual shapes are used")
            link.collisions += link.visuals
        elif "collision" in lacks:
            shapeless[link] = lacks["collision"]
        elif lacks and not link.collisions and request.visuals:
            unseen.append(link.name)
    if lost:
        notes.warn(f"these meshes are missing, or are not STL, OBJ or DAE: {listed(lost)}")
    if missing_packages := finder.missing_packages_message():
        notes.warn(missing_packages)
    if unseen:
        names = ", ".join(unseen)
        notes.warn(f"the body may be too small: {names} had only a mesh that is missing")
    add_substitute_shapes(root, shapeless, missing_packages, notes)
    if not root.solids():
        raise InvalidElement(robot, "no link has a shape, so nothing could see or hit this robot")


def _part(link: Link, element: Element, finder: ResourceFinder) -> Part:
    pose = link.pose @ origin_of(element)
    if (mesh := element.find("geometry/mesh")) is not None:
        triangles = mesh_triangles(mesh, finder.folder, finder)
        return Part(link.name, MESH, pose, triangles=triangles)
    kind, half = primitive(element)
    return Part(link.name, kind, pose, tuple(half))


def protruding_visuals(
    visuals: Sequence[Part], collisions: Sequence[Part], floor: float
) -> list[Part]:
    """The visual shapes that a real sensor would see beyond the collision shapes.

    What lies below the ``floor`` is cut off, or the robot would stand on it.
    """
    if not visuals:
        return []
    spacing = max(float(np.ptp(points_of(visuals), axis=0).max()) / 100, _TOLERANCE)
    meshes = [part for part in collisions if part.kind == MESH]
    solid: Solid | None = None
    extra = []
    for part in visuals:
        if any(_is_same(part, other) for other in meshes):
            continue
        points = samples(part.surface, spacing)
        points = points[points[:, 2] > floor]
        for other in collisions:
            points = points if other.kind == MESH else points[~other.contains(points, _TOLERANCE)]
        if len(points) and meshes:
            solid = solid or Solid(np.concatenate([one.surface for one in meshes]), _TOLERANCE)
            points = points[solid.gaps(points) > solid.spacing]
        if not len(points):
            continue
        if part.points[:, 2].min() < floor - 1e-4:
            above = cut(part.surface, _UP, floor + _TOLERANCE)[1]
            part = Part(part.link, MESH, np.eye(4), triangles=above, color=part.color)
        if part.kind != MESH or len(part.triangles):
            extra.append(part)
    return extra


def _is_same(one: Part, other: Part) -> bool:
    return np.array_equal(one.triangles, other.triangles) and np.allclose(one.pose, other.pose)
