"""The fence's planes for obstacle points, in the cell frame.

A point that the map explains stands still, so the robot may use the whole gap to it. Any other may
be part of a half-hidden robot, and one may come round any corner: those get half of the gap.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.control.robust.safety.safe_region import half_gap_plane
from rbl_sim.control.robust.state import Member
from rbl_sim.lloyd.planes import NX, NY, OFFSET, set_plane
from rbl_sim.messages import Floats, Ints, X, Y

PLANES_PER_POINT = 4
OFF_MAP, ON_MAP, STRAY = range(3)  # the sorts of point

_MOST_TILT = 0.8  # a sine
_SECTORS = 48
_STEP = 0.6  # m of range from one sector to the next, that makes a corner
_BESIDE = 0.15  # of the range, or of a metre
_ONE_BODY = 0.5  # m; points this near to each other share a plane


@compiled
def fence_off_points(me: Member, planes: Floats, points: Floats, sorts: Ints, state: Floats) -> int:
    """Write the planes, and return their number. Marks the strays among ``sorts``."""
    own, x, y, count = (me.seen_x, me.seen_y), state[X], state[Y], 0
    solid = me.point_gap + me.point_error
    loose = solid + me.padding + me.overhang
    ranges = np.empty(len(points))
    for row in range(len(points)):
        ranges[row] = math.hypot(points[row, X] - x - me.seen_x, points[row, Y] - y - me.seen_y)
    if not me.lone_points:
        _mark_strays(points, sorts, ranges)
    if me.hides:
        count = _fence_off_corners(me, planes, points, sorts, ranges, x, y, loose)

    while True:  # the nearest point that no plane keeps clear yet gets the next one
        nearest, least = -1, 2 * me.fence_radius + loose
        for row in range(len(points)):
            if ranges[row] < least:
                nearest, least = row, ranges[row]
        if nearest < 0:
            return count
        ranges[nearest] = math.inf
        near_x, near_y, plane = points[nearest, X] - x, points[nearest, Y] - y, count
        if sorts[nearest] == ON_MAP and least > 0:
            # A surface faces the place from which its nearest point was seen.
            nx, ny = (near_x - me.seen_x) / least, (near_y - me.seen_y) / least
            set_plane(planes, plane, nx, ny, nx * near_x + ny * near_y - solid - me.tracking)
            count += planes[plane, OFFSET] < me.fence_radius
        else:
            gap = loose - me.overhang * (sorts[nearest] == STRAY)
            count = half_gap_plane(me, planes, count, own, near_x, near_y, gap)
        if count > plane and me.lone_points and me.point_error:
            count = _add_wedge(planes, plane, min(me.point_error / least, _MOST_TILT))
        for row in range(len(points)):
            dx, dy = points[row, X] - x, points[row, Y] - y
            behind = planes[plane, NX] * dx + planes[plane, NY] * dy - planes[plane, OFFSET]
            if me.lone_points:
                cleared = False
            elif sorts[row] == ON_MAP:
                cleared = behind >= solid - me.point_error / 2
            else:
                beside = (dx - near_x) ** 2 + (dy - near_y) ** 2 < _ONE_BODY**2
                cleared = (
                    beside and sorts[nearest] == OFF_MAP and behind >= min(loose, least) - 0.01
                )
            if cleared:
                ranges[row] = math.inf


@subroutine
def _mark_strays(points: Floats, sorts: Ints, ranges: Floats) -> None:
    """A point off the map with no other such beside it is no robot's side, but a mixed pixel, an
    outlier or a thin pole. It is avoided all the same, with no allowance for a circle about it."""
    for row in range(len(points)):
        if sorts[row] == OFF_MAP:
            sorts[row], reach = STRAY, _BESIDE * max(ranges[row], 1.0)
            for other in range(len(points)):
                dx, dy = points[other, X] - points[row, X], points[other, Y] - points[row, Y]
                if other != row and sorts[other] != ON_MAP and dx * dx + dy * dy < reach * reach:
                    sorts[row] = OFF_MAP
                    break


@subroutine
def _add_wedge(planes: Floats, plane: int, sin: float) -> int:
    """One noisy point does not tell which way a wall runs, and a robot that slid along the wrong
    plane would end in the wall. Turn the last plane both ways about its foot; return the count."""
    nx, ny, offset, cos = (
        planes[plane, NX],
        planes[plane, NY],
        planes[plane, OFFSET],
        math.sqrt(1 - sin**2),
    )
    set_plane(planes, plane + 1, cos * nx - sin * ny, cos * ny + sin * nx, cos * offset)
    set_plane(planes, plane + 2, cos * nx + sin * ny, cos * ny - sin * nx, cos * offset)
    return plane + 3


@compiled
def _fence_off_corners(
    me: Member,
    planes: Floats,
    points: Floats,
    sorts: Ints,
    ranges: Floats,
    x: float,
    y: float,
    gap: float,
) -> int:
    nearest, count = np.full(_SECTORS, -1), 0
    for row in range(len(points)):
        bearing = math.atan2(points[row, Y] - y, points[row, X] - x)
        sector = int((bearing / math.tau + 1) * _SECTORS) % _SECTORS
        if sorts[row] == ON_MAP and (nearest[sector] < 0 or ranges[row] < ranges[nearest[sector]]):
            nearest[sector] = row
    for sector in range(_SECTORS):
        row = nearest[sector]
        if row < 0:
            continue
        for other in (nearest[sector - 1], nearest[(sector + 1) % _SECTORS]):
            if other < 0 or ranges[other] > ranges[row] + _STEP:
                # What hides there is wholly behind the corner, so its centre is further on.
                further = 1 + me.overhang / max(ranges[row], 1e-9)
                dx, dy = (points[row, X] - x) * further, (points[row, Y] - y) * further
                count = half_gap_plane(me, planes, count, (me.seen_x, me.seen_y), dx, dy, gap)
                break
    return count
