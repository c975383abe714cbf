"""The primitive shapes that replace a URDF's collision meshes in sensors, the monitor and video.

Computing them takes seconds, so ``import-robot`` stores them in a ``<cover>`` within each
``<collision>``. Other URDF readers ignore that tag. A digest ties the shapes to the mesh: after a
change to either, they are computed again.
"""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from rbl_sim.formats.collada import MAX_TRIANGLES
from rbl_sim.formats.meshes import read_mesh
from rbl_sim.formats.ros_paths import ResourceFinder, warn_once
from rbl_sim.formats.xml import InvalidElement, numbers
from rbl_sim.geometry.shapes import COLOR, SHAPE_SIZE
from rbl_sim.messages import Floats

MAX_ROBOT_TRIANGLES = 3 * MAX_TRIANGLES
MAX_PART_SIZE = 100.0  # m; a larger part is most likely in millimetres
_CACHE: dict[tuple[str, ...], list[Element]] = {}  # the covers of the robots last read


class MissingMesh(InvalidElement):
    """Its file is nowhere to be found."""


def mesh_triangles(mesh: Element, folder: Path, finder: ResourceFinder | None = None) -> Floats:
    """The triangles (n, 3, 3) of a ``<mesh>`` in a URDF that lies in ``folder``, scaled."""
    name = mesh.get("filename", "")
    words = mesh.get("scale", "").split()  # PyBullet lets a uniform scale have any count
    scale = (numbers(mesh, "scale", len(words) if len(set(words)) == 1 else 3, "1 1 1") * 3)[:3]
    if not all(scale):
        raise InvalidElement(mesh, f"the scale of mesh '{name}' must not be 0")
    if (path := (finder or ResourceFinder(folder, (), warn_once)).file(name)) is None:
        raise MissingMesh(mesh, f"cannot find the mesh '{name}'")
    triangles = read_mesh(path) * scale
    if (size := np.abs(triangles).max()) > MAX_PART_SIZE:
        fix = 'if it is in millimetres, give it scale="0.001 0.001 0.001"'
        raise InvalidElement(mesh, f"mesh '{name}' reaches {size:.0f} m; {fix}")
    return triangles[:, ::-1] if np.prod(np.sign(scale)) < 0 else triangles


def covers(collisions: Sequence[Element], meshes: Sequence[Floats]) -> list[Element]:
    """A ``<cover>`` for each collision's mesh: the stored ones if all are fresh, else new ones."""
    keys = tuple(hashlib.sha256(mesh.astype("<f4").tobytes()).hexdigest() for mesh in meshes)
    stored = [
        cover
        for collision, key in zip(collisions, keys, strict=True)
        if (cover := collision.find("cover")) is not None
        and cover.get("digest") == _digest(key, cover.text or "")
    ]
    if len(stored) == len(keys):
        return stored
    if keys not in _CACHE:
        if len(_CACHE) >= 16:
            _CACHE.clear()
        _CACHE[keys] = _compute_covers(meshes, keys)
    return _CACHE[keys]


def cover_shapes(cover: Element) -> Floats:
    """The table (n, SHAPE_SIZE) of a ``<cover>``, in its mesh's frame, without colours."""
    rows = np.array((cover.text or "").split(), dtype=float).reshape(-1, COLOR)
    if not len(rows) or not np.isfinite(rows).all():
        raise InvalidElement(cover, "this <cover> is damaged; remove it")
    return np.pad(rows, ((0, 0), (0, SHAPE_SIZE - COLOR)))


def _compute_covers(meshes: Sequence[Floats], keys: Sequence[str]) -> list[Element]:
    from rbl_sim.geometry.mesh_cover import cover

    size = max(float(np.ptp(mesh, axis=(0, 1)).max()) for mesh in meshes)
    elements = []
    for found, key in zip(cover(meshes, min(max(0.01 * size, 0.002), 0.005)), keys, strict=True):
        rows = (found.shapes[:, :COLOR].round(8) + 0.0).tolist()
        text = "\n" + "".join(" ".join(f"{x:.9g}" for x in row) + "\n" for row in rows)
        elements.append(Element("cover", digest=_digest(key, text), excess=f"{found.excess:.4f}"))
        elements[-1].text = text
    return elements


def _digest(key: str, text: str) -> str:
    return hashlib.sha256(" ".join([key, *text.split()]).encode()).hexdigest()[:16]
