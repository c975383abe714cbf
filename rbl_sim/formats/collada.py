"""The triangles of a COLLADA scene. As in RViz, its unit applies and its ``up_axis`` does not."""

from collections.abc import Iterator
from functools import cache
from xml.etree.ElementTree import Element

import numpy as np

from rbl_sim.messages import Floats, Ints

MAX_TRIANGLES = 2_000_000
_MAX_NODES, _MAX_DEPTH = 50_000, 100  # with each instance counted


def collada_triangles(root: Element) -> Floats:
    """Return the triangles (n, 3, 3) in m. Raises ``ValueError`` or ``LookupError`` if damaged."""
    by_url = {f"#{element.get('id')}": element for element in root.iter() if element.get("id")}
    unit = root.find("asset/unit")
    metres = 1.0 if unit is None else float(unit.get("meter", "1").replace(",", "."))
    chosen = root.find("scene/instance_visual_scene")
    scene = root.find(".//visual_scene") if chosen is None else by_url[chosen.get("url", "")]
    if scene is None:
        raise ValueError("it has no <visual_scene>")

    @cache
    def triangles_of(geometry: Element) -> Floats:
        pieces: list[Floats] = [np.empty((0, 3, 3))]
        count = 0
        for piece in _faces(geometry, by_url):
            pieces.append(piece)
            _check_triangle_count(count := count + len(piece))
        return np.concatenate(pieces)

    placed: list[tuple[Floats, Floats]] = []
    stack, visits, total = [(scene, np.diag([metres] * 3 + [1.0]), 0)], 0, 0
    while stack:
        node, pose, depth = stack.pop()
        if (visits := visits + 1 + len(node)) > 10 * _MAX_NODES or depth > _MAX_DEPTH:
            raise ValueError(f"its scene goes beyond {_MAX_NODES:,} nodes or {_MAX_DEPTH} levels")
        for child in node:
            if child.tag in ("matrix", "translate", "rotate", "scale"):
                pose = pose @ _transform_of(child)
        for child in node:
            if child.tag in ("node", "instance_node"):
                inner = child if child.tag == "node" else by_url[child.get("url", "")]
                stack.append((inner, pose, depth + 1))
            elif child.tag == "instance_geometry":
                placed.append((triangles_of(by_url[child.get("url", "")]), pose))
                _check_triangle_count(total := total + len(placed[-1][0]))
            elif child.tag == "instance_controller":
                raise ValueError("skinned meshes are not read")
    moved = [triangles @ pose[:3, :3].T + pose[:3, 3] for triangles, pose in placed]
    return np.concatenate([np.empty((0, 3, 3)), *moved])


def triangulate(corners: Ints, counts: Ints) -> Ints:
    """Split polygons into triangle fans (n, 3). Polygon i has the next ``counts[i]`` corners."""
    if (counts < 0).any() or counts.sum() != len(corners) or (corners < 0).any():
        raise ValueError("its faces do not match its vertices")
    pieces = np.maximum(counts - 2, 0)
    _check_triangle_count(int(pieces.sum()))
    first = np.repeat(np.cumsum(counts) - counts, pieces)
    step = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    return corners[np.column_stack((first, first + step + 1, first + step + 2))]


def _check_triangle_count(triangles: int) -> None:
    if triangles > MAX_TRIANGLES:
        raise ValueError(f"it has more than {MAX_TRIANGLES:,} triangles")


def _values(element: Element | None) -> Floats:
    text = "" if element is None else element.text or ""
    text = text.replace(",", ".")  # some exporters write decimal commas
    return np.array(text.split(), dtype=float)


def _transform_of(element: Element) -> Floats:
    values, pose = _values(element), np.eye(4)
    if element.tag == "matrix":
        return values.reshape(4, 4)
    if element.tag == "translate":
        pose[:3, 3] = values
    elif element.tag == "scale":
        pose[:3, :3] *= values
    elif values[3]:
        cross = np.cross(np.eye(3), values[:3] / np.linalg.norm(values[:3]))
        angle = np.radians(values[3])
        pose[:3, :3] += np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross
    return pose


def _faces(geometry: Element, by_url: dict[str, Element]) -> Iterator[Floats]:
    sources: dict[str, Floats] = {}
    for group in geometry.iterfind("mesh/*"):
        if group.tag not in ("triangles", "polylist", "polygons", "trifans", "tristrips"):
            continue
        inputs = {one.get("semantic"): one for one in group.iterfind("input")}
        stride = 1 + max(int(one.get("offset", "0")) for one in group.iterfind("input"))
        offset, source = int(inputs["VERTEX"].get("offset", "0")), inputs["VERTEX"].attrib["source"]
        if source not in sources:
            sources[source] = _positions(by_url[source], by_url)
        lists = [_values(one)[offset::stride].astype(np.int64) for one in group.iter("p")]
        corners = np.concatenate([np.empty(0, np.int64), *lists])
        if group.tag == "tristrips":
            strips = [np.column_stack((one[:-2], one[1:-1], one[2:])).ravel() for one in lists]
            corners = np.concatenate([corners[:0], *strips])
        if group.tag in ("triangles", "tristrips"):
            counts = np.full(len(corners) // 3, 3)
        elif group.tag == "polylist":
            counts = _values(group.find("vcount")).astype(np.int64)
        else:
            counts = np.array([len(one) for one in lists], np.int64)
        yield sources[source][triangulate(corners, counts)]


def _positions(vertices: Element, by_url: dict[str, Element]) -> Floats:
    inputs = {one.get("semantic"): one.get("source", "") for one in vertices.iterfind("input")}
    source = by_url[inputs["POSITION"]]
    accessor = source.find("technique_common/accessor")
    stride = 3 if accessor is None else int(accessor.get("stride", "3"))
    if stride < 3:
        raise ValueError("a vertex has fewer than three numbers")
    return _values(source.find("float_array")).reshape(-1, stride)[:, :3]
