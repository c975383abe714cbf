"""Give each rotor of a URDF the disc that its blades sweep, as a collision shape."""

from xml.etree.ElementTree import Element, SubElement

import numpy as np

from rbl_sim.config.joints import ROTARY
from rbl_sim.config.link_tree import Extent, LinkTree, frame_along, origin_element
from rbl_sim.config.markup import BadElement, numbers
from rbl_sim.config.urdf import origin_of

_THINNEST = 0.001  # m, of a disc, as in import-robot
_DISC = 0.995  # of the swept radius; shapes that reach this far all around are a disc already


def add_rotor_disc(robot: Element, tree: LinkTree, rotor: Element) -> bool:
    """Returns whether the rotor's size is known: from its shapes, or from ``prop_radius``.

    That attribute of ``<properties>`` is the convention of gym-pybullet-drones, as is a fixed
    joint whose link has its centre of mass at the hub.
    """
    pose, link = tree.poses[rotor], tree.link(rotor)
    hub, axis = pose[:3, 3], np.array([0.0, 0.0, 1.0])
    if rotor.get("type") in ROTARY:
        axis = tree.axis(rotor)
    elif (inertial := link.find("inertial")) is not None:
        hub = (pose @ origin_of(inertial))[:3, 3]

    radius = numbers(robot.find("properties"), "prop_radius", 1, "0")[0]
    solid, above, below = tree.extent(rotor), 0.0, 0.0
    if blades := solid or _visible_extent(tree, rotor):
        radius = max(radius, blades.swept_radius(axis, hub))
        above, below = blades.along(np.array([axis, -axis]), hub)
    if radius <= 0:
        return False
    if solid and solid.around(axis, hub).min() >= _DISC * radius:
        return True

    disc = np.eye(4)
    disc[:3, :3], disc[:3, 3] = frame_along(axis), hub + axis * (above - below) / 2
    collision = SubElement(link, "collision")
    collision.append(origin_element(np.linalg.inv(pose) @ disc))
    size = {"radius": f"{radius:.12g}", "length": f"{max(above + below, _THINNEST):.12g}"}
    SubElement(SubElement(collision, "geometry"), "cylinder", size)
    return True


def _visible_extent(tree: LinkTree, rotor: Element) -> Extent | None:
    try:
        return tree.extent(rotor, "visual")
    except BadElement:  # a run needs no visual, so a missing mesh only leaves the size unknown
        return None
