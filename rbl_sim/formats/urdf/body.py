"""Read a URDF's collision shapes, at its joints' zero positions, as one rigid body."""

from collections.abc import Callable
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from rbl_sim.formats.ros_paths import ResourceFinder, warn_once
from rbl_sim.formats.urdf.mesh_shapes import (
    LARGEST,
    MAX_ROBOT_TRIANGLES,
    MissingMesh,
    cover_shapes,
    covers,
    mesh_triangles,
)
from rbl_sim.formats.urdf.version import rewrite_as_urdf_1_0
from rbl_sim.formats.xml import InvalidElement, numbers, read_xml
from rbl_sim.geometry import shapes as geometry
from rbl_sim.geometry.shapes import COLOR, KIND, POSITION, ROLE, ROTATION, Body
from rbl_sim.messages import Floats

GREY = (0.5, 0.5, 0.5)
_MAX_PARTS = 2000  # of links, joints, visuals and collisions each


def read_urdf(path: Path) -> Element:
    """The ``<robot>`` of a file, as URDF 1.0."""
    robot = read_xml(path)
    try:
        normalize_robot(robot, lambda message: warn_once(f"{path}: {message}"))
    except InvalidElement as fault:
        raise fault.in_file(path) from None
    return robot


def normalize_robot(robot: Element, warn: Callable[[str], None]) -> None:
    """Check that the element is a URDF within the limits, and rewrite it as URDF 1.0."""
    if robot.tag != "robot":
        mend = "; convert SDF to URDF first" if robot.tag == "sdf" else ""
        raise InvalidElement(robot, f"a URDF starts with <robot>, not <{robot.tag}>{mend}")
    for part in ("link", "joint", "link/visual", "link/collision"):
        if len(robot.findall(part)) > _MAX_PARTS:
            raise InvalidElement(robot, f"it goes beyond the limit of {_MAX_PARTS:,} of <{part}>")
    rewrite_as_urdf_1_0(robot, warn)


def read_body(path: Path, flies: bool) -> Body:
    """The body, with its origin at the centre of the smallest circle that encloses it."""
    return body_of(read_urdf(path), path, flies)


def body_of(robot: Element, path: Path, flies: bool) -> Body:
    """The same for a ``<robot>`` that was read from ``path``."""
    finder = ResourceFinder(path.parent, (), warn_once)
    try:
        shapes, lowest = _shapes(robot, finder)
    except MissingMesh as fault:
        for mesh in robot.iterfind("link/collision/geometry/mesh"):
            finder.file(mesh.get("filename", ""))
        if names := ", ".join(sorted(finder.missing_packages)):
            fault.args = (
                f"{fault}. ROS packages not found: {names}. Add them to ROS_PACKAGE_PATH",
            )
        raise fault.in_file(path) from None
    except InvalidElement as fault:
        raise fault.in_file(path) from None
    x, y = _enclosing_center(geometry.outline_points(shapes)[:, :2])
    origin = (x, y, 0.0 if flies else lowest)
    shapes[:, POSITION : POSITION + 3] -= origin
    return Body(shapes, origin)


def _shapes(robot: Element, finder: ResourceFinder) -> tuple[Floats, float]:
    """The shapes in the root link's frame, and the lowest z of what they stand for."""
    palette = palette_of(robot)
    joints = {joint_link(joint, "child"): joint for joint in robot.findall("joint")}
    rows, lows = [], []
    meshes: dict[Element, Floats] = {}
    places: list[tuple[Floats, tuple[float, ...], int]] = []
    for link in robot.findall("link"):
        root_from_link, role = _place(link.get("name", ""), joints)
        visuals = link.findall("visual")
        for index, collision in enumerate(link.findall("collision")):
            is_plain = visuals and collision.find("material") is None
            color = color_of(visuals[: index + 1][-1] if is_plain else collision, palette)
            pose = root_from_link @ origin_of(collision)
            if (mesh := collision.find("geometry/mesh")) is None:
                rows.append(geometry.shape_row(*primitive(collision), pose, color, role))
                lows.append(geometry.outline_points(rows[-1][None])[:, 2].min())
                continue
            meshes[collision] = mesh_triangles(mesh, finder.folder, finder)
            if sum(map(len, meshes.values())) > MAX_ROBOT_TRIANGLES:
                raise InvalidElement(mesh, f"the robot has over {MAX_ROBOT_TRIANGLES:,} triangles")
            places.append((pose, color, role))
            lows.append((meshes[collision] @ pose[2, :3]).min() + pose[2, 3])
    for cover, place in zip(covers(list(meshes), list(meshes.values())), places, strict=True):
        rows += list(_placed(cover_shapes(cover), *place))
    if not rows:
        problem = "no link has a <collision> shape, so nothing could see or hit this robot"
        raise InvalidElement(robot, f"{problem}; 'rbl-sim import-robot' makes some of its visuals")
    return np.array(rows), float(min(lows))


def _placed(shapes: Floats, pose: Floats, color: tuple[float, ...], role: int) -> Floats:
    """A mesh's shapes on its link. Each would turn about its own centre, so only one may turn."""
    turn, rotations = pose[:3, :3], shapes[:, ROTATION : ROTATION + 9]
    rotations[:] = (turn @ rotations.reshape(-1, 3, 3)).reshape(-1, 9)
    shapes[:, POSITION : POSITION + 3] = shapes[:, POSITION : POSITION + 3] @ turn.T + pose[:3, 3]
    shapes[:, COLOR : COLOR + 3] = color
    shapes[:, ROLE] = role if shapes[:, KIND].tolist() == [geometry.CYLINDER] else geometry.FIXED
    return shapes


def _place(link: str, joints: dict[str, Element]) -> tuple[Floats, int]:
    """A link's pose in the root link's frame, and the role that its joints give it."""
    pose: Floats = np.eye(4)
    axes = []
    for _ in range(len(joints) + 1):
        if link not in joints:
            break
        joint = joints[link]
        if joint.get("type") in ("continuous", "revolute"):
            axes.append(np.array(numbers(joint.find("axis"), "xyz", 3, "1 0 0")))
        origin = origin_of(joint)
        pose, axes = origin @ pose, [origin[:3, :3] @ axis for axis in axes]
        link = joint_link(joint, "parent")
    else:
        raise InvalidElement(joints[link], f"the joints form a loop through link '{link}'")
    upright = tuple(bool(abs(axis[2]) > 0.9) for axis in axes)
    roles: dict[tuple[bool, ...], int] = {
        (False,): geometry.WHEEL,
        (False, True): geometry.STEERED_WHEEL,
        (True,): geometry.ROTOR,
    }
    return pose, roles.get(upright, geometry.FIXED)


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
    if min(half) < 0 or max(half) > LARGEST:
        raise InvalidElement(
            shape, f"the sizes of a {shape.tag} must lie between 0 and {LARGEST:g} m"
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


def origin_of(element: Element) -> Floats:
    """The pose (4, 4) that its ``<origin>`` states."""
    origin = element.find("origin")
    position = numbers(origin, "xyz", 3, "0 0 0")
    if max(map(abs, position)) > LARGEST:
        raise InvalidElement(
            element, f"its origin lies over {LARGEST:g} m away; a URDF is in metres"
        )
    return geometry.transform(position, *numbers(origin, "rpy", 3, "0 0 0"))


def joint_link(joint: Element, end: str) -> str:
    """The name of a joint's "parent" or "child"."""
    element = joint.find(end)
    if element is None or "link" not in element.attrib:
        raise InvalidElement(joint, f"joint '{joint.get('name')}' needs <{end} link=...>")
    return element.attrib["link"]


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
