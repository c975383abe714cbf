"""Read STL, OBJ and COLLADA files as triangles (n, 3 corners, 3), and write binary STL."""

import re
from pathlib import Path

import numpy as np

from rbl_sim.errors import InputError
from rbl_sim.formats.collada import MAX_TRIANGLES, collada_triangles, triangulate
from rbl_sim.formats.text import read_text
from rbl_sim.formats.xml import read_xml
from rbl_sim.messages import Floats

_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
_HEADER = 84  # bytes of a binary STL, the last four being its count of triangles
_VERTEX = re.compile(r"\bvertex[ \t]+(\S+)[ \t]+(\S+)[ \t]+(\S+)", re.IGNORECASE)
FORMATS = ".stl", ".obj", ".dae"


def read_mesh(path: Path) -> Floats:
    """The triangles, in the file's own axes. Only COLLADA states a unit, and comes in metres."""
    suffix = path.suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"{path}: only STL, OBJ and DAE meshes are read; convert it to one")
    try:
        with np.errstate(all="ignore"):
            if suffix == ".dae":
                triangles = collada_triangles(read_xml(path))
            else:
                triangles = _stl(path) if suffix == ".stl" else _obj(read_text(path))
        if len(triangles) > MAX_TRIANGLES:
            raise ValueError(f"it has more than {MAX_TRIANGLES:,} triangles")
        if not (np.abs(triangles) < 1e9).all():
            raise ValueError("a vertex is not a finite number")
        if not len(triangles) or not np.ptp(triangles, axis=(0, 1)).any():
            raise ValueError("it holds no triangles")
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from None
    except (ValueError, LookupError, OverflowError) as error:
        problem = error if isinstance(error, ValueError) else "it refers to a part that it lacks"
        raise InputError(f"{path}: cannot read the mesh: {problem}; export it again") from None
    return triangles


def stl_bytes(triangles: Floats) -> bytes:
    facets = np.zeros(len(triangles), _FACET)
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    facets["normal"] = normals / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300)
    facets["corners"] = triangles
    return b"rbl-sim".ljust(_HEADER - 4) + len(facets).to_bytes(4, "little") + facets.tobytes()


def _stl(path: Path) -> Floats:
    """Binary files may begin with "solid" too, so the length decides."""
    with path.open("rb") as file:
        header, size = file.read(_HEADER), path.stat().st_size
        count = int.from_bytes(header[-4:], "little")
        if count and 0 <= size - _HEADER - count * _FACET.itemsize < _FACET.itemsize:
            facets = np.fromfile(file, _FACET, min(count, MAX_TRIANGLES + 1))
            return facets["corners"].astype(float)
    if b"\0\0" in header or b"solid" not in header.replace(b"\0", b"").lower():
        raise ValueError("it is no STL file, or is cut short")
    text = read_text(path)
    corners = np.array(_VERTEX.findall(text), dtype=float)
    if len(corners) % 3 or "endsolid" not in text[-1000:].lower():
        raise ValueError("it is cut short")
    return corners.reshape(-1, 3, 3)


def _obj(text: str) -> Floats:
    vertices: list[list[str]] = []
    corners: list[int] = []
    counts: list[int] = []
    for line in re.sub(r"\\\r?\n", " ", text).splitlines():
        kind, *words = line.partition("#")[0].split() or [""]
        if kind == "v":
            if len(words) < 3:
                raise ValueError("a vertex has fewer than three numbers")
            vertices.append(words[:3])
        elif kind == "f":
            indices = [int(word.partition("/")[0]) for word in words]
            corners += [index - 1 if index > 0 else len(vertices) + index for index in indices]
            counts.append(len(indices))
    points = np.array(vertices, dtype=float).reshape(-1, 3)
    return points[triangulate(np.array(corners, np.int64), np.array(counts, np.int64))]
