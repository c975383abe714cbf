"""A robot's URDF as it is simulated. The radius, the sensors and both engines share this shape."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from rbl_sim.config.base import normalize_name
from rbl_sim.config.interfaces import DriveSettings
from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.errors import InputError
from rbl_sim.formats.urdf.body import body_of, read_urdf
from rbl_sim.formats.urdf.elements import ROTARY
from rbl_sim.formats.urdf.extent import extent_of
from rbl_sim.formats.urdf.joints import hold, movable_joints, passive_joints
from rbl_sim.formats.urdf.link_tree import LinkTree, rest_position
from rbl_sim.formats.urdf.rotors import add_rotor_discs
from rbl_sim.formats.xml import InvalidElement
from rbl_sim.geometry.shapes import Body

_MAX_LISTED_JOINTS = 6  # joints in one warning
_VISUAL_TOLERANCE = 0.01  # m beyond the body's circle; chosen, to pass over trim and coarse meshes


@dataclass(frozen=True, eq=False)
class SimulatedUrdf:
    """The joints outside the drive are fixed, and each rotor is a disc."""

    robot: Element  # the <robot>; copy it before changing it
    folder: Path  # against which its meshes are found
    body: Body
    held_joints: tuple[str, ...]
    unsized_rotors: tuple[str, ...]

    def warnings(self) -> Iterator[str]:
        if self.held_joints:
            names = _listed(self.held_joints)
            yield f"these joints are no part of the drive, and are held still: {names}"
        if self.unsized_rotors:
            yield (
                f"the size of the rotors {_listed(self.unsized_rotors)} is unknown, so the verdict "
                "leaves their blades out; give each rotor's link a <collision> cylinder as large "
                "as its propeller, or the URDF <properties prop_radius=...>"
            )
        if reaches := self._visuals_outside:
            yield (
                f"the visual shapes of {_listed(tuple(reaches))} reach "
                f"{max(reaches.values()):.3f} m from the centre, beyond the body's radius of "
                f"{self.body.radius:.3f} m, and the verdict leaves them out; give them a "
                "<collision>, or use 'rbl-sim import-robot', which adds one"
            )

    @cached_property
    def _visuals_outside(self) -> dict[str, float]:
        """The links that are drawn beyond the body's circle, each with its reach (m)."""
        tree, reaches = LinkTree(self.robot, self.folder), {}
        for link in self.robot.iterfind("link"):
            with suppress(InvalidElement, InputError):  # a run needs no visual mesh
                pose = tree.link_pose(link.get("name", ""))
                if extent := extent_of({link: pose}, "visual", tree.finder):
                    reach = extent.swept_radius(np.eye(3)[2], np.array(self.body.origin))
                    if reach > self.body.radius + _VISUAL_TOLERANCE:
                        reaches[link.get("name", "")] = reach
        return reaches


def read_simulated_urdf(path: Path, drive: DriveSettings, vehicle: Vehicle) -> SimulatedUrdf:
    robot = read_urdf(path)
    try:
        return _prepare(robot, path, drive.model_dump(), vehicle)
    except InvalidElement as error:
        raise error.in_file(path) from None


def _prepare(robot: Element, path: Path, drive: dict[str, Any], vehicle: Vehicle) -> SimulatedUrdf:
    named = _named_joints(robot, [value for key, value in drive.items() if key != "kind"])
    driven = {joint for joint in named if joint.get("type") in ROTARY}
    others = [joint for joint in movable_joints(robot) if joint not in driven]

    # Only a rotary joint that rests at zero can be a passive wheel. The others set the pose.
    positions = {joint: rest_position(joint, robot) for joint in others}
    for joint, position in positions.items():
        if position or joint.get("type") not in ROTARY or vehicle.flies:
            hold(joint, position)

    tree = LinkTree(robot, path.parent)
    rotors = [joint for joint in _named_joints(robot, drive.get("rotors")) if joint in tree.joints]
    unsized = add_rotor_discs(robot, tree, rotors)
    body = body_of(robot, path, vehicle.flies)

    if undecided := {joint for joint in others if joint.get("type") in ROTARY}:
        undecided -= passive_joints(tree, body, driven, steers=vehicle.traits.steers)
    for joint in undecided:
        hold(joint)
    if undecided:  # the same outline, but these shapes must not be animated as wheels
        body = body_of(robot, path, vehicle.flies)
    held = [joint for joint in others if joint.get("type") == "fixed"]
    return SimulatedUrdf(robot, path.parent, body, _names(held), _names(unsized))


def _named_joints(robot: Element, setting: Any) -> list[Element]:
    """The joints that a drive's setting names at any depth, since a plugin has keys of its own."""
    if isinstance(setting, str):
        joints = robot.findall("joint")
        exact = [joint for joint in joints if joint.get("name") == setting]
        return exact or [
            joint
            for joint in joints
            if normalize_name(joint.get("name", "")) == normalize_name(setting)
        ]
    if isinstance(setting, dict):
        setting = list(setting.values())
    items = setting if isinstance(setting, list | tuple) else ()
    return [joint for item in items for joint in _named_joints(robot, item)]


def _names(joints: list[Element]) -> tuple[str, ...]:
    return tuple(joint.get("name", "") for joint in joints)


def _listed(names: tuple[str, ...]) -> str:
    more = f" and {len(names) - _MAX_LISTED_JOINTS} more" if len(names) > _MAX_LISTED_JOINTS else ""
    return ", ".join(names[:_MAX_LISTED_JOINTS]) + more
