"""Write the repaired robot as a URDF with its meshes, which needs no other file."""

import hashlib
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from rbl_sim.formats.meshes import stl_bytes
from rbl_sim.formats.urdf.elements import roll_pitch_yaw
from rbl_sim.formats.urdf.mesh_shapes import covers, mesh_triangles
from rbl_sim.geometry.shapes import BOX, CYLINDER
from rbl_sim.importing.parts import MESH, Part, shift
from rbl_sim.importing.repair import RigidLink
from rbl_sim.messages import Floats

URDF = "robot.urdf"
_BASE_FRAMES = ("base_link", "base_footprint")  # whose poses OnboardStack may be given
_MOMENTS = {"ixx": 0, "ixy": 1, "ixz": 2, "iyy": 4, "iyz": 5, "izz": 8}


def write_urdf(name: str, rigids: Sequence[RigidLink], folder: Path) -> float:
    """Write the URDF, and return the largest protrusion (m) of the shapes that cover its meshes."""
    robot = Element("robot", name=name)
    files: dict[bytes, str] = {}
    for rigid in rigids:
        link = SubElement(robot, "link", name=rigid.link.name)
        inertial = SubElement(link, "inertial")
        _origin(inertial, shift(rigid.inertial.center - rigid.origin))
        SubElement(inertial, "mass", value=_words([rigid.inertial.mass]))
        moments = {key: f"{rigid.inertial.tensor.flat[at]:.9g}" for key, at in _MOMENTS.items()}
        SubElement(inertial, "inertia", moments)
        drawn = {part.link for part in rigid.visuals}
        shown = rigid.visuals + [part for part in rigid.collisions if part.link not in drawn]
        for tag, parts in (("visual", shown), ("collision", rigid.collisions)):
            for part in parts:
                element = SubElement(link, tag)
                _origin(element, shift(-rigid.origin) @ part.pose)
                _geometry(SubElement(element, "geometry"), part, files)
                label = bytes(round(255 * channel) for channel in part.color).hex()
                material = SubElement(element, "material", name=f"rgb_{label}")
                SubElement(material, "color", rgba=_words([*part.color, 1]))
        if rigid.parent:
            kind = "fixed" if rigid.axis is None else "continuous"
            joint = SubElement(robot, "joint", name=rigid.link.joint.name, type=kind)
            SubElement(joint, "parent", link=rigid.parent.link.name)
            SubElement(joint, "child", link=rigid.link.name)
            _origin(joint, shift(rigid.origin - rigid.parent.origin))
            if rigid.axis is not None:
                SubElement(joint, "axis", xyz=_words(rigid.axis))
    for base in rigids[0].link.tree():  # these frames outlive the merging of fixed links
        if base.name.endswith(_BASE_FRAMES):
            frame = SubElement(robot, "frame", name=base.name)
            _origin(frame, shift(-rigids[0].origin) @ base.pose)
    for content, path in files.items():
        (folder / path).parent.mkdir(exist_ok=True)
        (folder / path).write_bytes(content)
    collisions = robot.findall("link/collision/geometry/mesh/../..")
    meshes = [mesh_triangles(one, folder) for one in robot.iterfind("link/collision/geometry/mesh")]
    found = covers(collisions, meshes)
    for collision, cover in zip(collisions, found, strict=True):
        collision.append(cover)
    ElementTree.indent(robot)
    ElementTree.ElementTree(robot).write(folder / URDF, "utf-8", xml_declaration=True)
    return max((float(cover.attrib["excess"]) for cover in found), default=0.0)


def _words(values: Iterable[float]) -> str:
    return " ".join(f"{round(value, 12) + 0.0:.10g}" for value in values)


def _origin(element: Element, pose: Floats) -> None:
    angles = roll_pitch_yaw(pose[:3, :3])
    SubElement(element, "origin", xyz=_words(pose[:3, 3]), rpy=_words(angles))


def _geometry(element: Element, part: Part, files: dict[bytes, str]) -> None:
    if part.kind == MESH:
        content = stl_bytes(part.triangles)
        stem = re.sub(r"[^A-Za-z0-9_]+", "_", part.link)[:40]
        name = f"meshes/{stem}-{hashlib.sha256(content).hexdigest()[:8]}.stl"
        SubElement(element, "mesh", filename=files.setdefault(content, name))
    elif part.kind == BOX:
        SubElement(element, "box", size=_words(2 * half for half in part.half))
    elif part.kind == CYLINDER:
        radius, length = _words(part.half[:1]), _words([2 * part.half[2]])
        SubElement(element, "cylinder", radius=radius, length=length)
    else:
        SubElement(element, "sphere", radius=_words(part.half[:1]))
