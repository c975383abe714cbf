"""The kinematic tree of a URDF. Runs and ``import-robot`` both traverse a URDF through it."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from rbl_sim.errors import unknown
from rbl_sim.formats.ros_paths import ResourceFinder, warn_once
from rbl_sim.formats.urdf.elements import ROTARY, joint_axis, joint_link, origin_of
from rbl_sim.formats.urdf.extent import Extent, extent_of
from rbl_sim.formats.xml import InvalidElement, numbers
from rbl_sim.messages import Floats


class LinkTree:
    """The links and joints of a ``<robot>``, with poses in the frame of the root link.

    Args:
        robot: The ``<robot>`` element.
        folder: The folder against which its meshes are found.
        transform: Gives the pose (4, 4) of a joint's child link in its parent link's frame. The
            default puts every joint at position zero.
    """

    def __init__(
        self,
        robot: Element,
        folder: Path = Path(),
        transform: Callable[[Element], Floats] = origin_of,
    ) -> None:
        self.finder = ResourceFinder(folder, (), warn_once)
        self._transform = cache(transform)
        self._poses: dict[str, Floats] = {}
        self._links = {link.get("name", ""): link for link in robot.iterfind("link")}
        self._parent_joints = {joint_link(one, "child"): one for one in robot.iterfind("joint")}
        self._child_joints: dict[str, list[Element]] = defaultdict(list)
        for child, joint in self._parent_joints.items():
            if child in self._links:
                self._child_joints[joint_link(joint, "parent")].append(joint)
        self.roots = [name for name in self._links if name not in self._parent_joints]
        top_joints = [joint for root in self.roots for joint in self.child_joints(root)]
        self.joints = [joint for top in top_joints for joint in self.subtree(top)]  # parents first

    def child_joints(self, link: str) -> list[Element]:
        return self._child_joints[link]

    def child_link(self, joint: Element) -> Element:
        return self._links[joint_link(joint, "child")]

    def subtree(self, joint: Element) -> list[Element]:
        """Return the joint and all joints below it, parents first."""
        joints = [joint]
        for one in joints:
            joints += self.child_joints(joint_link(one, "child"))
        return joints

    def chain(self, link: str) -> list[Element]:
        """Return the joints from a link up to its root."""
        joints: list[Element] = []
        while (joint := self._parent_joints.get(link)) is not None:
            if len(joints) > len(self._parent_joints):
                raise InvalidElement(joint, f"the joints form a loop through link '{link}'")
            joints.append(joint)
            link = joint_link(joint, "parent")
        return joints

    def link_pose(self, link: str) -> Floats:
        """Return the pose (4, 4) of a link."""
        if link not in self._poses:
            pose: Floats = np.eye(4)
            for joint in self.chain(link):
                pose = self._transform(joint) @ pose
            self._poses[link] = pose
        return self._poses[link]

    def joint_pose(self, joint: Element) -> Floats:
        """Return the pose (4, 4) of a joint's child link."""
        return self.link_pose(joint_link(joint, "child"))

    def axis(self, joint: Element) -> Floats:
        """Return the unit axis (3,) of a joint."""
        return self.joint_pose(joint)[:3, :3] @ joint_axis(joint)

    def extent(self, joint: Element, tag: str = "collision") -> Extent | None:
        """Return the extent of the ``<collision>`` or ``<visual>`` shapes below a joint, if any."""
        links = {self.child_link(one): self.joint_pose(one) for one in self.subtree(joint)}
        return extent_of(links, tag, self.finder)


def joint_type(joint: Element) -> str:
    return joint.get("type", "").strip().lower()


def rest_position(joint: Element, robot: Element) -> float:
    """Return the position (rad or m) nearest to zero that the limits and ``<mimic>`` allow."""
    # Follow the mimic tags to an independent joint: position = offset + factor * its position.
    factor, offset, visited = 1.0, 0.0, {joint}
    while (
        joint_type(joint) in (*ROTARY, "prismatic") and (mimic := joint.find("mimic")) is not None
    ):
        joints = {one.get("name", ""): one for one in robot.iterfind("joint")}
        if (leader := mimic.get("joint", "")) not in joints:
            raise InvalidElement(mimic, "<mimic>: " + unknown("joint", leader, joints))
        if (joint := joints[leader]) in visited:
            raise InvalidElement(mimic, f"joints mimic each other in a loop through '{leader}'")
        visited.add(joint)
        offset += factor * numbers(mimic, "offset", 1, "0")[0]
        factor *= numbers(mimic, "multiplier", 1, "1")[0]
        if not math.isfinite(factor + offset):
            raise InvalidElement(mimic, "the <mimic> multipliers overflow; check their values")
    if joint_type(joint) not in ("revolute", "prismatic"):
        return offset
    lower, upper = (numbers(joint.find("limit"), key, 1, "0")[0] for key in ("lower", "upper"))
    return offset + factor * (min(max(0.0, lower), upper) if lower <= upper else 0.0)


def joint_transform(joint: Element, position: float) -> Floats:
    """Return the pose (4, 4) of the child link in its parent's frame at a position (rad or m)."""
    motion = np.eye(4)
    if position and joint_type(joint) in ROTARY:
        from scipy.spatial.transform import Rotation  # slow to import

        motion[:3, :3] = Rotation.from_rotvec(position * joint_axis(joint)).as_matrix()
    elif position:
        motion[:3, 3] = position * joint_axis(joint)
    return origin_of(joint) @ motion
