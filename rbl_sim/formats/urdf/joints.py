"""Hold a URDF's joints that are no part of the drive, so that the robot keeps its outline.

A held joint becomes a fixed joint. A motor would give way under a heavy arm or a low effort limit,
and PyBullet has none for a floating or a planar joint.
"""

from collections.abc import Collection
from xml.etree.ElementTree import Element

import numpy as np

from rbl_sim.formats.urdf.elements import ROTARY, origin_element
from rbl_sim.formats.urdf.extent import Extent
from rbl_sim.formats.urdf.link_tree import LinkTree, joint_transform
from rbl_sim.geometry.shapes import Body

_MOVABLE = (*ROTARY, "prismatic", "planar", "floating", "spherical")
_UP = np.array([0.0, 0.0, 1.0])
_VERTICAL = 0.95  # cosine; a swivel's axis may lean by 18°, as for steering in import-robot
_ROUND = 0.9  # a wheel's minimum over its maximum radius; an octagon has 0.92, and a square 0.71
_HANGING = 0.3  # of its radius, by which a wheel may hang above the floor, as in import-robot
_KNUCKLE = 3.0  # wheel radii that a swivel may sweep; a caster's trail is below 2 radii


def movable_joints(robot: Element) -> list[Element]:
    return [joint for joint in robot.iterfind("joint") if joint.get("type") in _MOVABLE]


def hold(joint: Element, position: float = 0.0) -> None:
    """Make it a fixed joint at this position (rad or m)."""
    if position:
        origin = origin_element(joint_transform(joint, position))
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
        axis, carried = tree.axis(joint), tree.subtree(joint)[1:]
        if abs(axis[2]) > _VERTICAL and joint not in on_wheels:
            swivels.append((joint, extent))
            continue
        radii = extent.around(axis, tree.joint_pose(joint)[:3, 3])
        touches_floor = extent.lowest - body.origin[2] <= _HANGING * radii.max()
        is_round = radii.min() >= _ROUND * radii.max()
        is_passive = is_round and (touches_floor or joint in on_wheels)
        if joint in driven or (is_passive and not any(one in driven for one in carried)):
            wheels[joint] = float(radii.max())
            on_wheels.update(carried)

    free = set(wheels)
    for joint, extent in swivels:
        carried, pivot = tree.subtree(joint)[1:], tree.joint_pose(joint)[:3, 3]
        sweep = extent.swept_radius(_UP, pivot)
        is_caster = sweep <= _KNUCKLE * max((wheels.get(one, 0.0) for one in carried), default=0.0)
        stays_inside = np.hypot(*(pivot - body.origin)[:2]) + sweep <= body.radius
        if is_caster and (steers or (stays_inside and not any(one in driven for one in carried))):
            free.add(joint)
    return free.difference(driven)
