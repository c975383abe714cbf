"""Give each rotor of a URDF the disc that its blades sweep, as a collision shape."""

import math
from collections.abc import Iterable
from itertools import combinations
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from rbl_sim.errors import InputError
from rbl_sim.formats.urdf.elements import ROTARY, frame_along, origin_element, origin_of
from rbl_sim.formats.urdf.extent import Extent
from rbl_sim.formats.urdf.link_tree import LinkTree
from rbl_sim.formats.xml import InvalidElement, numbers
from rbl_sim.messages import Floats

_THINNEST = 0.001  # m, of a disc, as in import-robot
_DISC = 0.995  # of the swept radius; shapes that reach this far all around are a disc already
# Of the largest rotors that fit between the hubs. A Crazyflie's have 0.83 and an F450's 0.8.
MIN_ROTOR_FRACTION = 0.4


def largest_rotor_radius(hubs: Iterable[Floats]) -> float:
    """The radius (m) at which the discs around two of these hubs (3,) touch, seen from above."""
    return min((math.dist(a[:2], b[:2]) for a, b in combinations(hubs, 2)), default=0.0) / 2


def add_rotor_discs(robot: Element, tree: LinkTree, rotors: list[Element]) -> list[Element]:
    """Returns the rotors of unknown size: with no ``prop_radius``, and at most a motor's shape.

    That attribute of ``<properties>`` is the convention of gym-pybullet-drones, as is a fixed
    joint whose link has its centre of mass at the hub.
    """
    stated = numbers(robot.find("properties"), "prop_radius", 1, "0")[0]
    hubs = {rotor: _hub(tree, rotor) for rotor in rotors}
    radii = {rotor: _add_disc(tree, rotor, hub, stated) for rotor, hub in hubs.items()}
    smallest = 0.0 if stated > 0 else MIN_ROTOR_FRACTION * largest_rotor_radius(hubs.values())
    return [rotor for rotor, radius in radii.items() if radius <= smallest]


def _hub(tree: LinkTree, rotor: Element) -> Floats:
    pose, inertial = tree.joint_pose(rotor), tree.child_link(rotor).find("inertial")
    if rotor.get("type") not in ROTARY and inertial is not None:
        pose = pose @ origin_of(inertial)
    return pose[:3, 3]


def _add_disc(tree: LinkTree, rotor: Element, hub: Floats, radius: float) -> float:
    """Add a disc of at least this radius (m) that covers the rotor. Returns the disc's radius."""
    pose, link = tree.joint_pose(rotor), tree.child_link(rotor)
    axis = tree.axis(rotor) if rotor.get("type") in ROTARY else np.array([0.0, 0.0, 1.0])
    solid, visible = tree.extent(rotor), _visible_extent(tree, rotor)
    if (
        solid
        and visible
        and _DISC * visible.swept_radius(axis, hub) <= solid.swept_radius(axis, hub)
    ):
        visible = None
    above, below = 0.0, 0.0
    if extents := [one for one in (solid, visible) if one]:
        radius = max(radius, *(one.swept_radius(axis, hub) for one in extents))
        above, below = np.max([one.along(np.array([axis, -axis]), hub) for one in extents], axis=0)
    if radius <= 0 or (solid and solid.around(axis, hub).min() >= _DISC * radius):
        return radius

    disc = np.eye(4)
    disc[:3, :3], disc[:3, 3] = frame_along(axis), hub + axis * (above - below) / 2
    collision = SubElement(link, "collision")
    collision.append(origin_element(np.linalg.inv(pose) @ disc))
    size = {"radius": f"{radius:.12g}", "length": f"{max(above + below, _THINNEST):.12g}"}
    SubElement(SubElement(collision, "geometry"), "cylinder", size)
    return radius


def _visible_extent(tree: LinkTree, rotor: Element) -> Extent | None:
    try:
        return tree.extent(rotor, "visual")
    except (InvalidElement, InputError):  # a run needs no visual mesh
        return None
