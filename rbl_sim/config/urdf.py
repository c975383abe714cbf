"""Read a URDF's collision shapes, at its joints' zero positions, as one rigid body."""

from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from rbl_sim import geometry
from rbl_sim.errors import InputError
from rbl_sim.geometry import Body
from rbl_sim.messages import Floats

_GREY = (0.5, 0.5, 0.5)


def read_body(path: Path, flies: bool) -> Body:
    """The body, with its origin at the centre of the smallest circle that encloses it."""
    try:
        shapes = _shapes(ElementTree.parse(path).getroot())
    except OSError as error:
        raise InputError(f"{path}: cannot read the URDF: {error.strerror}") from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{path}: {error}") from None
    points = geometry.outline_points(shapes)
    x, y = _enclosing_center(points[:, :2])
    origin = (x, y, 0.0 if flies else float(points[:, 2].min()))
    shapes[:, geometry.POSITION : geometry.POSITION + 3] -= origin
    return Body(shapes, origin)


def _shapes(robot: Element) -> Floats:
    palette = {material.get("name"): material for material in robot.findall("material")}
    joints = {_attribute(joint, "child", "link"): joint for joint in robot.findall("joint")}
    rows = []
    for link in robot.findall("link"):
        root_from_link, role = _place(link.get("name", ""), joints)
        visuals = link.findall("visual")
        for index, collision in enumerate(link.findall("collision")):
            kind, half = _primitive(collision, link.get("name", ""))
            color = _color(visuals[min(index, len(visuals) - 1)], palette) if visuals else _GREY
            rows.append(
                geometry.shape_row(kind, half, root_from_link @ _origin(collision), color, role)
            )
    if not rows:
        raise ValueError("no link has a <collision> shape, so nothing could see or hit this robot")
    return np.array(rows)


def _place(link: str, joints: dict[str, Element]) -> tuple[Floats, int]:
    """A link's pose in the root link's frame, and the role that its joints give it."""
    pose: Floats = np.eye(4)
    axes = []
    for _ in range(len(joints) + 1):
        if link not in joints:
            break
        joint = joints[link]
        if joint.get("type") in ("continuous", "revolute"):
            axis = joint.find("axis")
            axes.append(np.array(_numbers(axis, "xyz", 3, "1 0 0")))
        pose = _origin(joint) @ pose
        axes = [_origin(joint)[:3, :3] @ axis for axis in axes]
        link = _attribute(joint, "parent", "link")
    else:
        raise ValueError(f"the joints form a loop through link '{link}'")
    upright = tuple(bool(abs(axis[2]) > 0.9) for axis in axes)
    roles: dict[tuple[bool, ...], int] = {
        (False,): geometry.WHEEL,
        (False, True): geometry.STEERED_WHEEL,
        (True,): geometry.ROTOR,
    }
    return pose, roles.get(upright, geometry.FIXED)


def _primitive(collision: Element, link: str) -> tuple[int, list[float]]:
    if (box := collision.find("geometry/box")) is not None:
        return geometry.BOX, [side / 2 for side in _numbers(box, "size", 3)]
    if (cylinder := collision.find("geometry/cylinder")) is not None:
        radius, length = _numbers(cylinder, "radius", 1) + _numbers(cylinder, "length", 1)
        return geometry.CYLINDER, [radius, radius, length / 2]
    if (sphere := collision.find("geometry/sphere")) is not None:
        return geometry.SPHERE, _numbers(sphere, "radius", 1) * 3
    raise ValueError(f"link '{link}': a collision shape must be a box, a cylinder or a sphere")


def _color(visual: Element, palette: dict[str | None, Element]) -> tuple[float, ...]:
    material = visual.find("material")
    if material is None:
        return _GREY
    color = material.find("color")
    if color is None:
        color = palette.get(material.get("name"), material).find("color")
    return _GREY if color is None else tuple(_numbers(color, "rgba", 4)[:3])


def _origin(element: Element) -> Floats:
    origin = element.find("origin")
    position = _numbers(origin, "xyz", 3, "0 0 0")
    return geometry.transform(position, *_numbers(origin, "rpy", 3, "0 0 0"))


def _attribute(joint: Element, tag: str, name: str) -> str:
    element = joint.find(tag)
    if element is None or name not in element.attrib:
        raise ValueError(f"joint '{joint.get('name')}' needs <{tag} {name}=...>")
    return element.attrib[name]


def _numbers(element: Element | None, name: str, count: int, default: str = "") -> list[float]:
    text = default if element is None else element.get(name, default)
    try:
        numbers = [float(word) for word in text.split()]
    except ValueError:
        numbers = []
    if len(numbers) != count or not np.isfinite(numbers).all():
        raise ValueError(f'{name}="{text}" must hold {count} finite number(s)')
    return numbers


def _enclosing_center(points: Floats) -> tuple[float, float]:
    """The centre of the smallest enclosing circle, to 0.1 mm, by zooming in on a grid."""
    points = np.unique(points.round(6), axis=0)
    center = (points.min(axis=0) + points.max(axis=0)) / 2
    steps = np.array([(x, y) for x in (0, -1, 1, -2, 2) for y in (0, -1, 1, -2, 2)])
    spacing = float(np.ptp(points, axis=0).max()) / 4
    while spacing > 1e-5:
        trials = center + spacing * steps
        squares = (points[:, 0] - trials[:, :1]) ** 2 + (points[:, 1] - trials[:, 1:]) ** 2
        best = squares.max(axis=1).argmin()
        center, distances = trials[best], np.sqrt(squares[best])
        spacing *= 0.7
        # The centre moves by less than 10 spacings from here on, so these can never be farthest.
        points = points[distances >= distances.max() - 20 * spacing]
    return round(float(center[0]), 4) + 0.0, round(float(center[1]), 4) + 0.0
