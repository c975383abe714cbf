"""The smallest circle about noisy returns."""

import math

import numpy as np

from rbl_sim.compiled import subroutine
from rbl_sim.messages import RADIUS, Floats, Ints, X, Y
from rbl_sim.perception.preprocess.virtual_scan import PSIGMA, PX, PY

DIRECTIONS = 16
_COSINES = np.cos(np.arange(DIRECTIONS) * 2 * np.pi / DIRECTIONS)
_SINES = np.sin(np.arange(DIRECTIONS) * 2 * np.pi / DIRECTIONS)


@subroutine
def _outside(points: Floats, i: int, x: float, y: float, square: float) -> bool:
    return (points[i, X] - x) ** 2 + (points[i, Y] - y) ** 2 > square + 1e-10


@subroutine
def smallest_circle(points: Floats) -> tuple[float, float, float]:
    """The centre and radius of the smallest circle about a few points (Welzl, 1991)."""
    x, y, square = points[0, X], points[0, Y], 0.0
    for i in range(1, len(points)):
        if not _outside(points, i, x, y, square):
            continue
        x, y, square = points[i, X], points[i, Y], 0.0
        for j in range(i):
            if not _outside(points, j, x, y, square):
                continue
            bx, by = points[j, X] - points[i, X], points[j, Y] - points[i, Y]
            b = bx * bx + by * by
            x, y, square = points[i, X] + bx / 2, points[i, Y] + by / 2, b / 4
            for k in range(j):
                if _outside(points, k, x, y, square):
                    cx, cy = points[k, X] - points[i, X], points[k, Y] - points[i, Y]
                    c, twice = cx * cx + cy * cy, 2 * (bx * cy - by * cx)
                    dx, dy = (cy * b - by * c) / twice, (bx * c - cx * b) / twice
                    x, y, square = points[i, X] + dx, points[i, Y] + dy, dx * dx + dy * dy
    return x, y, math.sqrt(square)


@subroutine
def enclose(
    returns: Floats, members: Ints, owners: Ints, part: int, circle: Floats, outer: Floats
) -> None:
    """Write x, y, radius and the number of returns of the members that ``part`` owns.

    The outermost return in each of 16 directions is first drawn back along its ray, by what noise
    is expected to have added to the largest of that many. ``outer`` (16, 4) is room to work.
    """
    for d in range(DIRECTIONS):
        outer[d, 2] = -math.inf
    count = 0
    for k in range(len(members)):
        if owners[k] == part:
            count += 1
            x, y = returns[members[k], PX], returns[members[k], PY]
            for d in range(DIRECTIONS):
                reach = x * _COSINES[d] + y * _SINES[d]
                if reach > outer[d, 2]:
                    outer[d, X], outer[d, Y], outer[d, 2] = x, y, reach
                    outer[d, 3] = returns[members[k], PSIGMA]
    circle[RADIUS], circle[3] = 0.0, count
    if count == 0:
        return
    excess = 0.8 * math.sqrt(2 * math.log(max(count / 10, 1.0)))
    for d in range(DIRECTIONS):
        square = outer[d, X] ** 2 + outer[d, Y] ** 2 + 1e-12
        scale = 1 - excess * outer[d, 3] * outer[d, 2] / square
        outer[d, X] *= scale
        outer[d, Y] *= scale
    circle[X], circle[Y], circle[RADIUS] = smallest_circle(outer)
