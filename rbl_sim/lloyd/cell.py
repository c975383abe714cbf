"""The Lloyd cell: a disc around the robot, clipped by half-planes.

All coordinates are in the cell frame, which has the world's axes and the robot at its origin. A
cell is the table of its edges. Each edge runs anticlockwise, and is either a straight segment of
one plane or an exact arc of the disc.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled, inlined
from rbl_sim.compiled.records import Record, Table
from rbl_sim.lloyd.constants import (
    CLIP_TOLERANCE,
    FIRST_PASS_DEPTH,
    MIN_CUT,
    MIN_THICKNESS,
    RELAXATION_BISECTIONS,
    SWEEP_TOLERANCE,
)
from rbl_sim.lloyd.planes import NX, NY, OFFSET, set_plane
from rbl_sim.messages import Floats

ARC = -1  # in place of the row of a plane


class Edge(Record):
    """One edge of a cell."""

    plane: int  # the row of the plane that it lies on, or ARC
    start_x: float  # m
    start_y: float  # m
    tangent_x: float  # the unit tangent at the start
    tangent_y: float
    length: float  # m


class _Corner(Record):
    """One corner of the convex polygon that the planes enclose."""

    x: float  # m
    y: float  # m
    plane: int  # the row of the plane along which the next side runs, or ARC


Cell = Table[Edge]
_EDGE, _CORNER = Edge.dtype, _Corner.dtype


@compiled
def build_cell(planes: Floats, cell_radius: float) -> Cell:
    """Clip the disc by these planes. The result always has an interior.

    If the planes leave nothing, as among overlapping robots, they all move outwards by the smallest
    common distance that opens a cell. That cell lies where the worst overlap is smallest.
    """
    edges: Cell = np.empty(2 * len(planes) + 1, _EDGE)  # type: ignore[assignment]
    relaxation, too_small, enough = 0.0, 0.0, cell_radius
    count = _clip_disc(planes, cell_radius, relaxation, edges)

    # The cell is empty: find the smallest relaxation by bisection.
    if count == 0:
        for row in range(len(planes)):
            enough = max(enough, cell_radius - planes[row, OFFSET])
        for _ in range(RELAXATION_BISECTIONS):
            relaxation = (too_small + enough) / 2
            if _clip_disc(planes, cell_radius, relaxation, edges) == 0:
                too_small = relaxation
            else:
                enough = relaxation
        count = _clip_disc(planes, cell_radius, enough, edges)
    return edges[:count]


@compiled
def bounding_planes(planes: Floats, cell: Cell, out: Floats) -> int:
    """Copy the planes that bound the cell to ``out``, nearest first, and return their number."""
    count = 0
    for index in range(len(cell)):
        row = cell[index].plane
        if row != ARC:
            slot = count  # an insertion sort
            while slot > 0 and out[slot - 1, OFFSET] > planes[row, OFFSET]:
                set_plane(out, slot, out[slot - 1, NX], out[slot - 1, NY], out[slot - 1, OFFSET])
                slot -= 1
            set_plane(out, slot, planes[row, NX], planes[row, NY], planes[row, OFFSET])
            count += 1
    return count


@compiled
def nearest_point(cell: Cell, cell_radius: float, x: float, y: float) -> tuple[float, float]:
    """Project (x, y) onto the cell. A point inside the cell is returned as it is."""
    # Project onto the disc.
    distance = math.sqrt(x * x + y * y)
    if distance > cell_radius:
        disc_x, disc_y = x * cell_radius / distance, y * cell_radius / distance
    else:
        disc_x, disc_y = x, y

    # If that point violates a plane, the answer is the nearest point of a straight edge.
    feasible, minimum, best_x, best_y = True, math.inf, disc_x, disc_y
    for index in range(len(cell)):
        edge = cell[index]
        if edge.plane != ARC:
            x0, y0, tx, ty = edge.start_x, edge.start_y, edge.tangent_x, edge.tangent_y
            if tx * (disc_y - y0) < ty * (disc_x - x0):
                feasible = False
            along = min(max(tx * (x - x0) + ty * (y - y0), 0.0), edge.length)
            foot_x, foot_y = x0 + along * tx, y0 + along * ty
            square = foot_x * (foot_x - 2 * x) + foot_y * (foot_y - 2 * y)  # distance² − x² − y²
            if square < minimum:
                minimum, best_x, best_y = square, foot_x, foot_y
    return (disc_x, disc_y) if feasible else (best_x, best_y)


@compiled
def _clip_disc(planes: Floats, radius: float, relaxation: float, edges: Cell) -> int:
    """Write the cell's edges and return their number, which is 0 if the cell is empty."""
    # Start with a square around the disc. The table has room for two polygons: the present one
    # begins at row ``first``, and each clip writes its result to the other half.
    capacity = len(planes) + 4
    corners: Table[_Corner] = np.empty(2 * capacity, _CORNER)  # type: ignore[assignment]
    for index in range(4):
        corners[index].x = 2 * radius if index < 2 else -2 * radius
        corners[index].y = 2 * radius if 0 < index < 3 else -2 * radius
        corners[index].plane = ARC
    first, count, nearest = 0, 4, math.inf

    # If no plane cuts the disc, the cell is one full circle.
    for row in range(len(planes)):
        nearest = min(nearest, planes[row, OFFSET] + relaxation)
    max_offset = radius * (1 - MIN_CUT)
    if nearest >= max_offset:
        _set_edge(edges[0], ARC, (radius, 0.0), (0.0, 1.0), 2 * math.pi * radius)
        return 1

    # Clip in two passes, the nearest planes first. In a crowd these leave so small a polygon that
    # the second pass can skip most other planes.
    low, high = -math.inf, min(nearest + FIRST_PASS_DEPTH * radius, max_offset)
    for _ in range(2):
        for row in range(len(planes)):
            nx, ny, offset = planes[row, NX], planes[row, NY], planes[row, OFFSET] + relaxation
            if not low <= offset < high:
                continue
            worst, deepest = -1, offset + CLIP_TOLERANCE * radius
            for index in range(count):
                depth = nx * corners[first + index].x + ny * corners[first + index].y
                if depth > deepest:
                    worst, deepest = index, depth
            if worst >= 0:
                count = _clip_polygon(corners, first, count, worst, (nx, ny, offset), row)
                first = capacity - first
                if count == 0:
                    return 0
        square = 0.0
        for index in range(first, first + count):
            x, y = corners[index].x, corners[index].y
            square = max(square, x * x + y * y)
        low, high = high, min(math.sqrt(square), max_offset)
    return _intersect_with_disc(corners[first : first + count], planes, radius, relaxation, edges)


@inlined
def _clip_polygon(
    corners: Table[_Corner],
    first: int,
    count: int,
    worst: int,
    plane: tuple[float, float, float],
    row: int,
) -> int:
    """Clip the polygon by one plane (Sutherland–Hodgman), and return its new number of corners.

    The result goes to the other half of ``corners``. Only the one run of corners around ``worst``
    is cut off, so rounding can never add more than one corner.
    """
    (nx, ny, offset), out, size, index = plane, len(corners) // 2 - first, 0, worst
    x0, y0, side = corners[first + worst].x, corners[first + worst].y, corners[first + worst].plane
    beyond0 = nx * x0 + ny * y0 - offset
    for _ in range(count):
        index = index + 1 if index + 1 < count else 0
        x1, y1 = corners[first + index].x, corners[first + index].y
        beyond1 = nx * x1 + ny * y1 - offset

        # Where a side crosses the plane, add a corner.
        if (beyond0 > 0) != (beyond1 > 0):
            fraction, corner = beyond0 / (beyond0 - beyond1), corners[out + size]
            corner.x, corner.y = x0 + fraction * (x1 - x0), y0 + fraction * (y1 - y0)
            corner.plane = row if beyond1 > 0 else side
            size += 1
            if beyond1 > 0:
                break

        # Keep a corner that the plane allows.
        x0, y0, side, beyond0 = x1, y1, corners[first + index].plane, beyond1
        if beyond1 <= 0:
            corner = corners[out + size]
            corner.x, corner.y, corner.plane = x0, y0, side
            size += 1
    return size


@inlined
def _intersect_with_disc(
    polygon: Table[_Corner], planes: Floats, radius: float, relaxation: float, edges: Cell
) -> int:
    """Write the edges of the polygon's part within the disc. Return their number, or 0."""
    # Keep the part of each side that lies within the disc.
    sides, twice_area, perimeter = 0, 0.0, 0.0
    for index in range(len(polygon)):
        corner, row = polygon[index], polygon[index].plane
        if row == ARC:
            continue
        nx, ny, offset = planes[row, NX], planes[row, NY], planes[row, OFFSET] + relaxation
        next_corner = polygon[index + 1 if index + 1 < len(polygon) else 0]
        half_chord = math.sqrt(max((radius - offset) * (radius + offset), 0.0))
        start = max(nx * corner.y - ny * corner.x, -half_chord)
        end = min(nx * next_corner.y - ny * next_corner.x, half_chord)
        if end > start:
            x, y = offset * nx - start * ny, offset * ny + start * nx
            _set_edge(edges[sides], row, (x, y), (-ny, nx), end - start)
            sides += 1
            twice_area += offset * (end - start)
            perimeter += end - start

    # Close each gap between two sides with an arc.
    count = sides
    for index in range(sides):
        side, next_side = edges[index], edges[index + 1 if index + 1 < sides else 0]
        x0 = side.start_x + side.length * side.tangent_x
        y0 = side.start_y + side.length * side.tangent_y
        x1, y1 = next_side.start_x, next_side.start_y
        if abs(x1 - x0) + abs(y1 - y0) > MIN_CUT * radius:
            sweep = math.atan2(x0 * y1 - y0 * x1, x0 * x1 + y0 * y1)
            if sweep < -SWEEP_TOLERANCE:
                sweep += 2 * math.pi
            if sweep > 0:
                _set_edge(edges[count], ARC, (x0, y0), (-y0 / radius, x0 / radius), sweep * radius)
                count += 1
                twice_area += sweep * radius * radius
                perimeter += sweep * radius
    return count if twice_area > 2 * MIN_THICKNESS * radius * perimeter else 0


@inlined
def _set_edge(
    edge: Edge, plane: int, start: tuple[float, float], tangent: tuple[float, float], length: float
) -> None:
    edge.plane, edge.length = plane, length
    edge.start_x, edge.start_y = start
    edge.tangent_x, edge.tangent_y = tangent
