"""Hold a URDF's joints that are no part of the drive, so that the robot keeps its outline.

A held joint becomes a fixed joint. A motor would give way under a heavy arm or a low effort limit,
and PyBullet has none for a floating or a planar joint.
"""

from collections.abc import Collection
from xml.etree.ElementTree import Element

import numpy as np

from rbl_sim.errors import unknown
from rbl_sim.formats.urdf.body import origin_of
from rbl_sim.formats.urdf.link_tree import Extent, LinkTree, joint_axis, origin_element
from rbl_sim.formats.xml import InvalidElement, numbers
from rbl_sim.geometry.shapes import Body

ROTARY = ("revolute", "continuous")
_MOVABLE = (*ROTARY, "prismatic", "planar", "floating", "spherical")
_UP = np.array([0.0, 0.0, 1.0])
_VERTICAL = 0.95  # cosine; a swivel's axis may lean by 18°, as for steering in import-robot
_ROUND = 0.9  # a wheel's least radius over its greatest; an octagon has 0.92 and a square 0.71
_HANGING = 0.3  # of its radius, by which a wheel may hang above the floor, as in import-robot
_KNUCKLE = 3.0  # wheel radii that a swivel may sweep; a caster's trail is below 2 radii


def movable_joints(robot: Element) -> list[Element]:
    return [joint for joint in robot.iterfind("joint") if joint.get("type") in _MOVABLE]


def rest_position(joint: Element, robot: Element) -> float:
    """rad or m: zero, or the nearest position that its limits or its ``<mimic>`` allow."""
    factor, offset, seen = 1.0, 0.0, {joint}
    while (
        joint.get("type") in (*ROTARY, "prismatic") and (mimic := joint.find("mimic")) is not None
    ):
        joints = {one.get("name", ""): one for one in robot.iterfind("joint")}
        if (leader := mimic.get("joint", "")) not in joints:
            raise InvalidElement(mimic, "<mimic>: " + unknown("joint", leader, joints))
        if (joint := joints[leader]) in seen:
            raise InvalidElement(mimic, f"joints mimic each other in a loop through '{leader}'")
        seen.add(joint)
        offset += factor * numbers(mimic, "offset", 1, "0")[0]
        factor *= numbers(mimic, "multiplier", 1, "1")[0]
    if joint.get("type") not in ("revolute", "prismatic"):
        return offset
    lower, upper = (numbers(joint.find("limit"), key, 1, "0")[0] for key in ("lower", "upper"))
    return offset + factor * (min(max(0.0, lower), upper) if lower <= upper else 0.0)


def hold(joint: Element, position: float = 0.0) -> None:
    """Make it a fixed joint at this position (rad or m)."""
    if position:
        motion = np.eye(4)
        if joint.get("type") in ROTARY:
            from scipy.spatial.transform import Rotation  # slow to import

            motion[:3, :3] = Rotation.from_rotvec(position * joint_axis(joint)).as_matrix()
        else:
            motion[:3, 3] = position * joint_axis(joint)
        origin = origin_element(origin_of(joint) @ motion)
        joint[:] = [origin, *(child for child in joint if child.tag != "origin")]
    joint.set("type", "fixed")
    joint[:] = [child for child in joint if child.tag in ("origin", "parent", "child")]


def passive_joints(
    tree: LinkTree, body: Body, driven: Collection[Element], steers: bool
) -> set[Element]:
    """The joints that must stay free: undriven wheels, their rollers, and swivels.

    Wheels and rollers are round, so they keep the outline as they turn. A swivel must keep its
    wheel inside the body's circle, unless the robot ``steers``: only a car's tyres grip sideways,
    so only a car would drag a held swivel.
    """
    rotary = [joint for joint in tree.joints if joint.get("type") in ROTARY]
    extents = {joint: extent for joint in rotary if (extent := tree.extent(joint))}
    wheels: dict[Element, float] = {}  # with their radii, m
    on_wheels: set[Element] = set()
    swivels: list[tuple[Element, Extent]] = []
    for joint, extent in extents.items():
        axis, carried = tree.axis(joint), tree.below(joint)[1:]
        if abs(axis[2]) > _VERTICAL and joint not in on_wheels:
            swivels.append((joint, extent))
            continue
        radii = extent.around(axis, tree.poses[joint][:3, 3])
        stands = extent.lowest - body.origin[2] <= _HANGING * radii.max()
        is_round = radii.min() >= _ROUND * radii.max()
        is_passive = is_round and (stands or joint in on_wheels)
        if joint in driven or (is_passive and not any(one in driven for one in carried)):
            wheels[joint] = float(radii.max())
            on_wheels.update(carried)

    free = set(wheels)
    for joint, extent in swivels:
        carried, pivot = tree.below(joint)[1:], tree.poses[joint][:3, 3]
        sweep = extent.swept_radius(_UP, pivot)
        is_caster = sweep <= _KNUCKLE * max((wheels.get(one, 0.0) for one in carried), default=0.0)
        stays_inside = np.hypot(*(pivot - body.origin)[:2]) + sweep <= body.radius
        if is_caster and (steers or (stays_inside and not any(one in driven for one in carried))):
            free.add(joint)
    return free.difference(driven)
