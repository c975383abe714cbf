"""The half-planes that keep a robot clear of its neighbours.

A table of planes (n, 3) has rows (nx, ny, b) with |n| = 1, and allows the points q with n·q <= b.
All is in the *cell frame*: the world's axes, with the origin at the robot.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled, inlined
from rbl_sim.messages import Floats

NX, NY, OFFSET = range(3)
PLANE_SIZE = 3

_COINCIDENT = 1e-12  # m
_ROUNDING = 1e-9  # m


@inlined
def neighbor_plane(
    x: float, y: float, separation: float, escape_x: float, escape_y: float
) -> tuple[float, float, float]:
    """The paper's plane for a neighbour at (x, y): at min(d/2, d − Δ) towards it.

    d is the neighbour's distance and Δ, ``separation``, the sum of both radii. A neighbour in the
    robot's very place has no bearing, so the robot leaves along the unit vector ``escape``.
    """
    distance = math.sqrt(x * x + y * y)
    if distance < _COINCIDENT:
        return -escape_x, -escape_y, -separation
    return x / distance, y / distance, min(distance / 2, distance - separation)


@inlined
def set_plane(planes: Floats, row: int, nx: float, ny: float, offset: float) -> None:
    planes[row, NX], planes[row, NY], planes[row, OFFSET] = nx, ny, offset


@compiled
def thin_out(planes: Floats, separation: float) -> int:
    """Keep few of the planes of points that share one ``separation``, and return how many.

    The nearest point is kept, and those at least ``separation`` behind its plane are dropped, since
    that plane already keeps the robot clear of them; and so on. The kept planes move to the top.
    """
    kept, count = 0, len(planes)
    while kept < count:
        nearest = kept
        for row in range(kept + 1, count):
            if planes[row, OFFSET] < planes[nearest, OFFSET]:
                nearest = row
        nx, ny, offset = planes[nearest, NX], planes[nearest, NY], planes[nearest, OFFSET]
        set_plane(planes, nearest, planes[kept, NX], planes[kept, NY], planes[kept, OFFSET])
        set_plane(planes, kept, nx, ny, offset)
        kept += 1
        left = kept
        for row in range(kept, count):
            other_x, other_y, other = planes[row, NX], planes[row, NY], planes[row, OFFSET]
            distance = max(2 * other, other + separation)  # undoes neighbor_plane
            if distance * (nx * other_x + ny * other_y) - offset < separation - _ROUNDING:
                set_plane(planes, left, other_x, other_y, other)
                left += 1
        count = left
    return kept


@compiled
def new_planes(count: int) -> Floats:
    return np.empty((count, PLANE_SIZE))
