"""A URDF's links and joints at rest, all in the frame of its root link."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

import numpy as np

from rbl_sim.config.base import normalize_name
from rbl_sim.errors import InputError, unknown
from rbl_sim.formats.urdf.elements import joint_axis, joint_link
from rbl_sim.formats.urdf.link_tree import LinkTree, joint_transform, joint_type, rest_position
from rbl_sim.formats.urdf.mesh_shapes import MAX_PART_SIZE
from rbl_sim.formats.xml import InvalidElement, numbers
from rbl_sim.importing.parts import Part
from rbl_sim.importing.request import listed
from rbl_sim.messages import Floats

_MAX_CHAIN = 100
_TYPES = "fixed", "continuous", "revolute", "prismatic", "floating", "planar", "spherical"


@dataclass(frozen=True)
class Joint:
    name: str
    kind: str
    axis: tuple[float, ...]  # of unit length, in its link's frame
    lower: float
    upper: float
    effort: float | None  # N m
    velocity: float | None  # rad/s

    @property
    def turns(self) -> bool:
        return self.kind in ("continuous", "revolute")

    @property
    def spins(self) -> bool:
        """Whether it can rotate without limit. CAD exporters leave both limits at 0."""
        stops = self.kind == "revolute" and 0 < self.upper - self.lower < 6.2
        return self.turns and not stops


@dataclass(eq=False)
class Link:
    """A link, with the joint that carries it. Its parts are filled in once it is placed."""

    name: str
    element: Element
    pose: Floats  # (4, 4)
    joint: Joint
    parent: Link | None = None
    children: list[Link] = field(default_factory=list)
    visuals: list[Part] = field(default_factory=list)
    collisions: list[Part] = field(default_factory=list)

    @property
    def position(self) -> Floats:
        return self.pose[:3, 3]

    @property
    def axis(self) -> Floats:
        """The axis of its joint, in the robot's frame."""
        return np.asarray(self.pose[:3, :3] @ self.joint.axis)

    def tree(self) -> list[Link]:
        """Itself and all that it carries, parents first."""
        links = [self]
        for link in links:
            links += link.children
        return links

    def ancestors(self) -> Iterator[Link]:
        link = self
        while link.parent:
            yield (link := link.parent)

    def solids(self) -> list[Part]:
        """The collision shapes of its tree, and the visual ones of links that have none."""
        return [part for link in self.tree() for part in link.collisions or link.visuals]

    def move(self, by: Floats) -> None:
        for link in self.tree():
            link.pose = by @ link.pose
            link.visuals = [part.moved(by) for part in link.visuals]
            link.collisions = [part.moved(by) for part in link.collisions]


def read_tree(robot: Element) -> Link:
    """The root link. A joint rests at 0, or as near as its limits and its ``<mimic>`` allow."""
    elements, joints = _by_name(robot, "link"), _by_name(robot, "joint")
    if not elements:
        fix = "if this file only defines macros, import the one that uses them"
        raise InvalidElement(robot, f"the robot has no <link>; {fix}")
    _check_joint_ends(joints, elements)

    def transform_at_rest(joint: Element) -> Floats:
        return joint_transform(
            joint, min(max(rest_position(joint, robot), -MAX_PART_SIZE), MAX_PART_SIZE)
        )

    tree = LinkTree(robot, transform=transform_at_rest)
    # An empty link with no joint is ignored.
    roots = [name for name in tree.roots if tree.child_joints(name) or len(elements[name])]
    roots = roots or tree.roots
    if len(roots) > 1:
        raise InvalidElement(elements[roots[1]], f"no joint connects the links {listed(roots)}")
    for name, element in elements.items():
        if len(tree.chain(name)) > _MAX_CHAIN:
            raise InvalidElement(
                element, f"its joints go beyond the limit of {_MAX_CHAIN} in a row"
            )

    fixed = Joint("", "fixed", (1, 0, 0), 0, 0, None, None)
    links = {name: Link(name, elements[name], np.eye(4), fixed) for name in roots}
    for element in tree.joints:
        joint, name = _joint(element), joint_link(element, "child")
        parent = links[joint_link(element, "parent")]
        links[name] = Link(name, elements[name], tree.link_pose(name), joint, parent)
        parent.children.append(links[name])
    return links[roots[0]]


def _check_joint_ends(joints: dict[str, Element], links: dict[str, Element]) -> None:
    """Require that each joint connects two known links, and that no link has two parents."""
    children: set[str] = set()
    for name, joint in joints.items():
        parent, child = joint_link(joint, "parent"), joint_link(joint, "child")
        for end in (parent, child):
            if end not in links:
                raise InvalidElement(joint, f"joint '{name}': " + unknown("link", end, links))
        if child in children:
            raise InvalidElement(joint, f"link '{child}' is the child of two joints; keep one")
        children.add(child)


def named(root: Link, option: str, names: tuple[str, ...]) -> list[Link]:
    """The links that an option names, by their joints or by themselves, in any letter case."""
    known = {link.name: link for link in root.tree()}
    known |= {link.joint.name: link for link in root.tree() if link.parent}
    links = []
    for name in names:
        matches = {
            link for key, link in known.items() if normalize_name(key) == normalize_name(name)
        }
        if name not in known and len(matches) != 1:
            raise InputError(f"{option}: " + unknown("joint or link", name, known))
        links.append(known.get(name) or matches.pop())
    if len(set(links)) < len(links):
        raise InputError(f"{option} names one part twice; keep one")
    return links


def _by_name(robot: Element, tag: str) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for element in robot.iterfind(tag):
        if not (name := element.get("name")):
            raise InvalidElement(element, f"a <{tag}> needs a name")
        if found.setdefault(name, element) is not element:
            raise InvalidElement(element, f"two {tag}s are called '{name}'; rename one")
    return found


def _joint(element: Element) -> Joint:
    name, kind = element.attrib["name"], joint_type(element)
    if kind not in _TYPES:
        raise InvalidElement(element, f"joint '{name}': " + unknown("type", kind, _TYPES))
    if kind not in ("continuous", "revolute", "prismatic"):
        return Joint(name, kind, (1, 0, 0), 0, 0, None, None)
    axis = tuple(joint_axis(element).tolist())
    limit = element.find("limit")
    lower, upper, effort, velocity = (
        numbers(limit, key, 1, "0")[0] for key in ("lower", "upper", "effort", "velocity")
    )
    limits = (effort if effort > 0 else None), (velocity if velocity > 0 else None)
    return Joint(name, kind, axis, lower, upper, *limits)
