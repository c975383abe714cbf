"""The half-planes that keep a robot clear of its neighbours.

A table of planes (n, 3) has rows (nx, ny, b) with |n| = 1, and allows the points q with n·q <= b.
All coordinates are in the *cell frame*, which has the world's axes and the robot at its origin.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled, inlined
from rbl_sim.lloyd.constants import COINCIDENT_DISTANCE, PRUNING_TOLERANCE
from rbl_sim.messages import Floats

NX, NY, OFFSET = range(3)
PLANE_SIZE = 3


@inlined
def neighbor_plane(
    x: float, y: float, separation: float, escape_x: float, escape_y: float
) -> tuple[float, float, float]:
    """Return the paper's plane for a neighbour at (x, y). It lies at min(d/2, d − Δ) towards it.

    d is the neighbour's distance, and Δ, ``separation``, is the sum of both radii. A neighbour at
    the robot's own position has no bearing, so the robot leaves along the unit vector ``escape``.
    """
    distance = math.sqrt(x * x + y * y)
    if distance < COINCIDENT_DISTANCE:
        return -escape_x, -escape_y, -separation
    return x / distance, y / distance, min(distance / 2, distance - separation)


@inlined
def set_plane(planes: Floats, row: int, nx: float, ny: float, offset: float) -> None:
    planes[row, NX], planes[row, NY], planes[row, OFFSET] = nx, ny, offset


@compiled
def prune_planes(planes: Floats, separation: float) -> int:
    """Drop the redundant planes of points that share one ``separation``; return how many remain.

    The nearest point is kept. Points at least ``separation`` behind its plane are dropped, because
    that plane already keeps the robot clear of them. This repeats for the remaining points. The
    kept planes move to the top of the table.
    """
    kept, count = 0, len(planes)
    while kept < count:
        # Move the nearest remaining plane to the kept ones.
        nearest = kept
        for row in range(kept + 1, count):
            if planes[row, OFFSET] < planes[nearest, OFFSET]:
                nearest = row
        nx, ny, offset = planes[nearest, NX], planes[nearest, NY], planes[nearest, OFFSET]
        set_plane(planes, nearest, planes[kept, NX], planes[kept, NY], planes[kept, OFFSET])
        set_plane(planes, kept, nx, ny, offset)
        kept += 1

        # Drop the points that this plane already covers.
        remaining = kept
        for row in range(kept, count):
            other_x, other_y, other = planes[row, NX], planes[row, NY], planes[row, OFFSET]
            distance = max(2 * other, other + separation)  # the inverse of neighbor_plane
            if distance * (nx * other_x + ny * other_y) - offset < separation - PRUNING_TOLERANCE:
                set_plane(planes, remaining, other_x, other_y, other)
                remaining += 1
        count = remaining
    return kept


@compiled
def new_planes(count: int) -> Floats:
    """Allocate a table for this many planes."""
    return np.empty((count, PLANE_SIZE))
