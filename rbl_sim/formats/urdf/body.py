"""Read a URDF's collision shapes, at its joints' zero positions, as one rigid body."""

from collections.abc import Callable
from itertools import islice
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from rbl_sim.formats.ros_paths import ResourceFinder, warn_once
from rbl_sim.formats.urdf.elements import ROTARY, color_of, origin_of, palette_of, primitive
from rbl_sim.formats.urdf.link_tree import LinkTree
from rbl_sim.formats.urdf.mesh_shapes import (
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

_VERTICAL_COSINE = 0.9  # of a joint axis with z, above which it is vertical; chosen by hand
# A shape's role, by whether each rotary joint from its link up to the root is vertical.
_ROLES: dict[tuple[bool, ...], int] = {
    (False,): geometry.WHEEL,
    (False, True): geometry.STEERED_WHEEL,
    (True,): geometry.ROTOR,
}
_MAX_PARTS = 2000  # of links, joints, visuals and collisions each


def read_urdf(path: Path) -> Element:
    """The ``<robot>`` of a file, as URDF 1.0."""
    robot = read_xml(path)
    try:
        normalize_robot(robot, lambda message: warn_once(f"{path}: {message}"))
    except InvalidElement as error:
        raise error.in_file(path) from None
    return robot


def normalize_robot(robot: Element, warn: Callable[[str], None]) -> None:
    """Check that the element is a URDF within the limits, and rewrite it as URDF 1.0."""
    if robot.tag != "robot":
        fix = "; convert SDF to URDF first" if robot.tag == "sdf" else ""
        raise InvalidElement(robot, f"a URDF starts with <robot>, not <{robot.tag}>{fix}")
    for part in ("link", "joint", "link/visual", "link/collision"):
        if len(robot.findall(part)) > _MAX_PARTS:
            raise InvalidElement(robot, f"it goes beyond the limit of {_MAX_PARTS:,} of <{part}>")
    rewrite_as_urdf_1_0(robot, warn)


def read_body(path: Path, flies: bool) -> Body:
    """Read the body. Its origin is the centre of the smallest circle that encloses it."""
    return body_of(read_urdf(path), path, flies)


def body_of(robot: Element, path: Path, flies: bool) -> Body:
    """Return the body of a ``<robot>`` that was read from ``path``."""
    finder = ResourceFinder(path.parent, (), warn_once)
    try:
        shapes, lowest = _shapes(robot, finder)
    except MissingMesh as error:
        for mesh in robot.iterfind("link/collision/geometry/mesh"):
            finder.file(mesh.get("filename", ""))
        if names := ", ".join(sorted(finder.missing_packages)):
            error.args = (
                f"{error}. ROS packages not found: {names}. Add them to ROS_PACKAGE_PATH",
            )
        raise error.in_file(path) from None
    except InvalidElement as error:
        raise error.in_file(path) from None
    x, y = _enclosing_center(geometry.outline_points(shapes)[:, :2])
    origin = (x, y, 0.0 if flies else lowest)
    shapes[:, POSITION : POSITION + 3] -= origin
    return Body(shapes, origin)


def _shapes(robot: Element, finder: ResourceFinder) -> tuple[Floats, float]:
    """Return the shapes in the root link's frame, and the lowest z of the original geometry."""
    palette = palette_of(robot)
    tree = LinkTree(robot)
    rows, lowest_heights = [], []
    meshes: dict[Element, Floats] = {}
    placements: list[tuple[Floats, tuple[float, ...], int]] = []
    for link in robot.findall("link"):
        name = link.get("name", "")
        root_from_link, role = tree.link_pose(name), _role(name, tree)
        visuals = link.findall("visual")
        for index, collision in enumerate(link.findall("collision")):
            is_plain = visuals and collision.find("material") is None
            color = color_of(visuals[: index + 1][-1] if is_plain else collision, palette)
            pose = root_from_link @ origin_of(collision)
            if (mesh := collision.find("geometry/mesh")) is None:
                rows.append(geometry.shape_row(*primitive(collision), pose, color, role))
                lowest_heights.append(geometry.outline_points(rows[-1][None])[:, 2].min())
                continue
            meshes[collision] = mesh_triangles(mesh, finder.folder, finder)
            if sum(map(len, meshes.values())) > MAX_ROBOT_TRIANGLES:
                raise InvalidElement(mesh, f"the robot has over {MAX_ROBOT_TRIANGLES:,} triangles")
            placements.append((pose, color, role))
            lowest_heights.append((meshes[collision] @ pose[2, :3]).min() + pose[2, 3])
    for cover, placement in zip(
        covers(list(meshes), list(meshes.values())), placements, strict=True
    ):
        rows += list(_placed(cover_shapes(cover), *placement))
    if not rows:
        problem = "no link has a <collision> shape, so nothing could see or hit this robot"
        raise InvalidElement(robot, f"{problem}; 'rbl-sim import-robot' makes some of its visuals")
    return np.array(rows), float(min(lowest_heights))


def _placed(shapes: Floats, pose: Floats, color: tuple[float, ...], role: int) -> Floats:
    """Move a mesh's shapes to their link. Only a single cylinder keeps a rotating role."""
    rotation, rotations = pose[:3, :3], shapes[:, ROTATION : ROTATION + 9]
    rotations[:] = (rotation @ rotations.reshape(-1, 3, 3)).reshape(-1, 9)
    shapes[:, POSITION : POSITION + 3] = (
        shapes[:, POSITION : POSITION + 3] @ rotation.T + pose[:3, 3]
    )
    shapes[:, COLOR : COLOR + 3] = color
    shapes[:, ROLE] = role if shapes[:, KIND].tolist() == [geometry.CYLINDER] else geometry.FIXED
    return shapes


def _role(link: str, tree: LinkTree) -> int:
    """Return how a link's shapes move on the body: as a wheel, a rotor, or not at all."""
    axes = (
        tree.joint_pose(joint)[:3, :3] @ numbers(joint.find("axis"), "xyz", 3, "1 0 0")
        for joint in tree.chain(link)
        if joint.get("type") in ROTARY
    )
    is_vertical = tuple(bool(abs(axis[2]) > _VERTICAL_COSINE) for axis in islice(axes, 3))
    return _ROLES.get(is_vertical, geometry.FIXED)


def _enclosing_center(points: Floats) -> tuple[float, float]:
    """Return the centre of the smallest enclosing circle, to 0.1 mm, by a shrinking grid search."""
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
