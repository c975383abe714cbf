"""The cell: a disc about the robot, cut by half-planes. All is in the cell frame.

A cell is the table of its edges (m, EDGE_SIZE). Each runs anticlockwise, as a straight piece of
one plane or a true arc of the disc.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled, inlined
from rbl_sim.lloyd.planes import NX, NY, OFFSET, set_plane
from rbl_sim.messages import Floats

# An edge: the row of its plane or ARC, where it starts, its unit tangent there, and its length.
PLANE, START_X, START_Y, TANGENT_X, TANGENT_Y, LENGTH = range(6)
EDGE_SIZE = 6
ARC = -1

# A polygon's corner: x, y, and the row of the plane along which the next side runs.
_X, _Y, _SIDE = range(3)

# As shares of the disc's radius:
_ROUNDING = 1e-12
_FIRST_RING = 0.2
_GRAZE = 1e-9  # a cut or a gap too small to count
_THINNEST = 1e-7  # area over perimeter, below which a cell is empty


@compiled
def build_cell(planes: Floats, cell_radius: float) -> Floats:
    """The cell that these planes leave of the disc. It always has an interior.

    If they leave nothing, as among overlapping robots, all planes retreat by the least common
    distance that opens a cell: the place where the worst overlap is smallest.
    """
    edges = np.empty((2 * len(planes) + 1, EDGE_SIZE))
    retreat, too_little, enough = 0.0, 0.0, cell_radius
    count = _trace(planes, cell_radius, retreat, edges)
    if count == 0:
        for row in range(len(planes)):
            enough = max(enough, cell_radius - planes[row, OFFSET])
        for _ in range(40):
            retreat = (too_little + enough) / 2
            if _trace(planes, cell_radius, retreat, edges) == 0:
                too_little = retreat
            else:
                enough = retreat
        count = _trace(planes, cell_radius, enough, edges)
    return edges[:count]


@compiled
def bounding_planes(planes: Floats, cell: Floats, out: Floats) -> int:
    """Copy the planes that bound the cell to the top of ``out``, nearest first; return how many."""
    count = 0
    for edge in range(len(cell)):
        row = int(cell[edge, PLANE])
        if row != ARC:
            place = count
            while place > 0 and out[place - 1, OFFSET] > planes[row, OFFSET]:
                set_plane(
                    out, place, out[place - 1, NX], out[place - 1, NY], out[place - 1, OFFSET]
                )
                place -= 1
            set_plane(out, place, planes[row, NX], planes[row, NY], planes[row, OFFSET])
            count += 1
    return count


@compiled
def nearest_point(cell: Floats, cell_radius: float, x: float, y: float) -> tuple[float, float]:
    """The point of the cell that is nearest to (x, y): that point itself, if it is inside."""
    distance = math.sqrt(x * x + y * y)
    if distance > cell_radius:
        rim_x, rim_y = x * cell_radius / distance, y * cell_radius / distance
    else:
        rim_x, rim_y = x, y
    allowed, least, best_x, best_y = True, math.inf, rim_x, rim_y
    for edge in range(len(cell)):
        if cell[edge, PLANE] != ARC:
            x0, y0 = cell[edge, START_X], cell[edge, START_Y]
            tx, ty = cell[edge, TANGENT_X], cell[edge, TANGENT_Y]
            if tx * (rim_y - y0) < ty * (rim_x - x0):
                allowed = False
            along = min(max(tx * (x - x0) + ty * (y - y0), 0.0), cell[edge, LENGTH])
            foot_x, foot_y = x0 + along * tx, y0 + along * ty
            square = foot_x * (foot_x - 2 * x) + foot_y * (foot_y - 2 * y)  # less x² + y²
            if square < least:
                least, best_x, best_y = square, foot_x, foot_y
    return (rim_x, rim_y) if allowed else (best_x, best_y)


@compiled
def _trace(planes: Floats, radius: float, retreat: float, edges: Floats) -> int:
    """Write the cell's edges and return how many there are, or 0 if it is empty."""
    polygons = np.empty((2, len(planes) + 4, 3))  # the current one, and room for the next
    for corner in range(4):
        polygons[0, corner, _X] = 2 * radius if corner < 2 else -2 * radius
        polygons[0, corner, _Y] = 2 * radius if 0 < corner < 3 else -2 * radius
        polygons[0, corner, _SIDE] = ARC
    current, corners, nearest = 0, 4, math.inf
    for row in range(len(planes)):
        nearest = min(nearest, planes[row, OFFSET] + retreat)
    reach = radius * (1 - _GRAZE)
    if nearest >= reach:
        _set_edge(edges, 0, ARC, radius, 0.0, 0.0, 1.0, 2 * math.pi * radius)
        return 1
    # The nearest planes go first. In a crowd they leave so little that most others are past it.
    low, high = -math.inf, min(nearest + _FIRST_RING * radius, reach)
    for _ in range(2):
        for row in range(len(planes)):
            nx, ny, offset = planes[row, NX], planes[row, NY], planes[row, OFFSET] + retreat
            if not low <= offset < high:
                continue
            worst, deepest = -1, offset + _ROUNDING * radius
            for corner in range(corners):
                depth = nx * polygons[current, corner, _X] + ny * polygons[current, corner, _Y]
                if depth > deepest:
                    worst, deepest = corner, depth
            if worst >= 0:
                corners = _cut(polygons, current, corners, worst, nx, ny, offset, row)
                current = 1 - current
                if corners == 0:
                    return 0
        square = 0.0
        for corner in range(corners):
            x, y = polygons[current, corner, _X], polygons[current, corner, _Y]
            square = max(square, x * x + y * y)
        low, high = high, min(math.sqrt(square), reach)
    return _round_off(polygons[current], corners, planes, radius, retreat, edges)


@inlined
def _cut(
    polygons: Floats, old: int, count: int, worst: int, nx: float, ny: float, b: float, row: int
) -> int:
    """Cut off the run of corners about ``worst``, into the other polygon; return its size.

    Taking one run only means that rounding can never add more than one corner.
    """
    new, size, corner = 1 - old, 0, worst
    x0, y0, side = polygons[old, worst, _X], polygons[old, worst, _Y], polygons[old, worst, _SIDE]
    beyond0 = nx * x0 + ny * y0 - b
    for _ in range(count):
        corner = corner + 1 if corner + 1 < count else 0
        x1, y1 = polygons[old, corner, _X], polygons[old, corner, _Y]
        beyond1 = nx * x1 + ny * y1 - b
        if (beyond0 > 0) != (beyond1 > 0):
            share = beyond0 / (beyond0 - beyond1)
            polygons[new, size, _X] = x0 + share * (x1 - x0)
            polygons[new, size, _Y] = y0 + share * (y1 - y0)
            polygons[new, size, _SIDE] = row if beyond1 > 0 else side
            size += 1
            if beyond1 > 0:
                break
        x0, y0, side, beyond0 = x1, y1, polygons[old, corner, _SIDE], beyond1
        if beyond1 <= 0:
            polygons[new, size, _X], polygons[new, size, _Y] = x0, y0
            polygons[new, size, _SIDE] = side
            size += 1
    return size


@inlined
def _round_off(
    polygon: Floats, corners: int, planes: Floats, radius: float, retreat: float, edges: Floats
) -> int:
    """Keep what the disc holds of the polygon's sides, and close the gaps with arcs."""
    sides, twice_area, perimeter = 0, 0.0, 0.0
    for corner in range(corners):
        row = int(polygon[corner, _SIDE])
        if row == ARC:
            continue
        nx, ny, offset = planes[row, NX], planes[row, NY], planes[row, OFFSET] + retreat
        following = corner + 1 if corner + 1 < corners else 0
        half_chord = math.sqrt(max((radius - offset) * (radius + offset), 0.0))
        start = max(nx * polygon[corner, _Y] - ny * polygon[corner, _X], -half_chord)
        end = min(nx * polygon[following, _Y] - ny * polygon[following, _X], half_chord)
        if end > start:
            x, y = offset * nx - start * ny, offset * ny + start * nx
            _set_edge(edges, sides, row, x, y, -ny, nx, end - start)
            sides += 1
            twice_area += offset * (end - start)
            perimeter += end - start
    count = sides
    for side in range(sides):
        following = side + 1 if side + 1 < sides else 0
        x0 = edges[side, START_X] + edges[side, LENGTH] * edges[side, TANGENT_X]
        y0 = edges[side, START_Y] + edges[side, LENGTH] * edges[side, TANGENT_Y]
        x1, y1 = edges[following, START_X], edges[following, START_Y]
        if abs(x1 - x0) + abs(y1 - y0) > _GRAZE * radius:
            sweep = math.atan2(x0 * y1 - y0 * x1, x0 * x1 + y0 * y1)
            if sweep < -1e-6:  # the least cut that counts leaves a far wider gap than this
                sweep += 2 * math.pi
            if sweep > 0:
                _set_edge(edges, count, ARC, x0, y0, -y0 / radius, x0 / radius, sweep * radius)
                count += 1
                twice_area += sweep * radius * radius
                perimeter += sweep * radius
    return count if twice_area > 2 * _THINNEST * radius * perimeter else 0


@inlined
def _set_edge(
    edges: Floats, edge: int, plane: int, x: float, y: float, tx: float, ty: float, length: float
) -> None:
    edges[edge, PLANE], edges[edge, START_X], edges[edge, START_Y] = plane, x, y
    edges[edge, TANGENT_X], edges[edge, TANGENT_Y], edges[edge, LENGTH] = tx, ty, length
