"""Read and write single URDF elements: origins, axes, primitive shapes and colours."""

import math
from xml.etree.ElementTree import Element

import numpy as np

from rbl_sim.formats.urdf.mesh_shapes import MAX_PART_SIZE
from rbl_sim.formats.xml import InvalidElement, numbers
from rbl_sim.geometry import shapes as geometry
from rbl_sim.messages import Floats

GREY = (0.5, 0.5, 0.5)
ROTARY = ("revolute", "continuous")  # the joint types that rotate


def origin_of(element: Element) -> Floats:
    """The pose (4, 4) that its ``<origin>`` states."""
    origin = element.find("origin")
    position = numbers(origin, "xyz", 3, "0 0 0")
    if max(map(abs, position)) > MAX_PART_SIZE:
        raise InvalidElement(
            element, f"its origin lies over {MAX_PART_SIZE:g} m away; a URDF is in metres"
        )
    return geometry.transform(position, *numbers(origin, "rpy", 3, "0 0 0"))


def origin_element(pose: Floats) -> Element:
    """Return the ``<origin>`` that states a pose (4, 4)."""
    position, angles = pose[:3, 3], roll_pitch_yaw(pose[:3, :3])
    xyz, rpy = (" ".join(f"{value:.12g}" for value in values) for values in (position, angles))
    return Element("origin", xyz=xyz, rpy=rpy)


def roll_pitch_yaw(rotation: Floats) -> tuple[float, float, float]:
    """The angles (rad) of a rotation matrix (3, 3), exact also at a pitch of 90°."""
    is_vertical = math.hypot(*rotation[:2, 0]) <= 1e-9
    yaw = 0.0 if is_vertical else math.atan2(rotation[1, 0], rotation[0, 0])
    cos, sin = math.cos(yaw), math.sin(yaw)
    rest = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]) @ rotation
    return math.atan2(-rest[1, 2], rest[1, 1]), math.atan2(-rest[2, 0], rest[0, 0]), yaw


def frame_along(axis: Floats) -> Floats:
    """A rotation (3, 3) whose z is this unit axis."""
    y = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    y /= np.linalg.norm(y)
    return np.column_stack([np.cross(y, axis), y, axis])


def joint_link(joint: Element, end: str) -> str:
    """The name of a joint's "parent" or "child"."""
    element = joint.find(end)
    if element is None or "link" not in element.attrib:
        raise InvalidElement(joint, f"joint '{joint.get('name')}' needs <{end} link=...>")
    return element.attrib["link"]


def joint_axis(joint: Element) -> Floats:
    """The unit axis in the child link's frame."""
    axis = np.array(numbers(joint.find("axis"), "xyz", 3, "1 0 0"))
    if (length := float(np.linalg.norm(axis))) < 1e-9:
        raise InvalidElement(
            joint, f"joint '{joint.get('name')}' moves, so its axis must not be 0 0 0"
        )
    return axis / length


def primitive(part: Element) -> tuple[int, list[float]]:
    """The kind and the half extents of a ``<visual>`` or a ``<collision>`` that is no mesh."""
    if (shape := part.find("geometry/box")) is not None:
        kind, half = geometry.BOX, [side / 2 for side in numbers(shape, "size", 3)]
    elif (shape := part.find("geometry/cylinder")) is not None:
        radius, length = numbers(shape, "radius", 1) + numbers(shape, "length", 1)
        kind, half = geometry.CYLINDER, [radius, radius, length / 2]
    elif (shape := part.find("geometry/sphere")) is not None:
        kind, half = geometry.SPHERE, numbers(shape, "radius", 1) * 3
    else:
        shapes = "a box, a cylinder, a sphere, a capsule or a mesh"
        raise InvalidElement(part, f"a {part.tag} shape must be {shapes}")
    if min(half) < 0 or max(half) > MAX_PART_SIZE:
        raise InvalidElement(
            shape, f"the sizes of a {shape.tag} must lie between 0 and {MAX_PART_SIZE:g} m"
        )
    return kind, half


def palette_of(robot: Element) -> dict[str | None, Element]:
    """The ``<color>`` of each material's name, wherever it is first given."""
    materials = [*robot.iterfind("material"), *robot.iterfind("link/visual/material")]
    colors = ((one.get("name"), one.find("color")) for one in reversed(materials))
    return {name: color for name, color in colors if name and color is not None}


def color_of(part: Element, palette: dict[str | None, Element]) -> tuple[float, ...]:
    material = part.find(".//material")
    if material is None:
        return GREY
    color = next(material.iterfind("color"), palette.get(material.get("name")))
    return tuple(min(max(x, 0.0), 1.0) for x in numbers(color, "rgba", 4, "0.5 0.5 0.5 1")[:3])
