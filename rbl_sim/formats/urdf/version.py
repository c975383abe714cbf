"""Rewrite what URDF 1.1 adds, quaternions and capsules, in the terms of URDF 1.0.

PyBullet ignores ``quat_xyzw``, and the sensors have no capsule. Every reader gets the rewritten
tree, so the engines, the sensors and the video all have the same geometry.
"""

import math
from collections.abc import Callable
from copy import deepcopy
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from rbl_sim.formats.urdf.elements import roll_pitch_yaw
from rbl_sim.formats.urdf.mesh_shapes import MAX_PART_SIZE
from rbl_sim.formats.xml import InvalidElement, numbers
from rbl_sim.geometry.shapes import transform
from rbl_sim.messages import Floats


def rewrite_as_urdf_1_0(robot: Element, warn: Callable[[str], None]) -> None:
    """Change the tree in place. The geometry stays the same."""
    is_1_0 = robot.attrib.pop("version", "1.0").strip() == "1.0"
    origins = [*robot.iterfind("joint/origin"), *robot.iterfind("link/*/origin")]
    origins = [origin for origin in origins if "quat_xyzw" in origin.attrib]
    if origins and is_1_0:
        warn(
            'quat_xyzw needs <robot version="1.1">, or ROS ignores it. It is read here, '
            "except in an <origin> that has rpy too"
        )
    for origin in origins:
        if "rpy" not in origin.attrib:
            origin.set("rpy", " ".join(map(repr, roll_pitch_yaw(_rotation(origin)))))
        elif not is_1_0:
            raise InvalidElement(origin, "an <origin> has both rpy and quat_xyzw; keep one")
        del origin.attrib["quat_xyzw"]
    for link in robot.iterfind("link"):
        for part in link.findall("*/geometry/capsule/../.."):
            link.extend(_split_capsule(part))


def _rotation(origin: Element) -> Floats:
    from scipy.spatial.transform import Rotation  # slow to import, and few files need it

    quaternion = numbers(origin, "quat_xyzw", 4)
    if math.hypot(*quaternion) < 1e-9:
        raise InvalidElement(origin, 'quat_xyzw must not be zero; "0 0 0 1" is no rotation')
    return np.asarray(Rotation.from_quat(quaternion).as_matrix())


def _split_capsule(part: Element) -> list[Element]:
    """Make a capsule its cylinder, and return a sphere for each end.

    A capsule's ``length`` is that of the cylinder, along z, without the two hemispheres.
    """
    capsule, origin = next(part.iterfind("geometry/capsule")), part.find("origin")
    (radius,), (length,) = numbers(capsule, "radius", 1), numbers(capsule, "length", 1)
    if min(radius, length) < 0 or max(radius, length / 2) > MAX_PART_SIZE:
        raise InvalidElement(
            capsule, f"the sizes of a capsule must lie between 0 and {MAX_PART_SIZE:g} m"
        )
    pose = transform(numbers(origin, "xyz", 3, "0 0 0"), *numbers(origin, "rpy", 3, "0 0 0"))
    if not length:
        capsule.tag = "sphere"
        return []
    capsule.tag = "cylinder"
    spheres = [Element(part.tag), Element(part.tag)]
    for sphere, z in zip(spheres, (-length / 2, length / 2), strict=True):
        SubElement(sphere, "origin", xyz=" ".join(map(repr, (pose @ (0, 0, z, 1))[:3].tolist())))
        SubElement(SubElement(sphere, "geometry"), "sphere", radius=repr(radius))
        sphere.extend([deepcopy(material) for material in part.iterfind("material")])
    return spheres
