"""The smallest enclosing circle of noisy returns."""

import math

import numpy as np

from rbl_sim.compiled import subroutine
from rbl_sim.compiled.records import Record, Table
from rbl_sim.messages import Ints
from rbl_sim.perception.fitting import constants as const
from rbl_sim.perception.preprocess.virtual_scan import Return

_ANGLES = np.arange(const.HULL_DIRECTIONS) * 2 * np.pi / const.HULL_DIRECTIONS
_COSINES, _SINES = np.cos(_ANGLES), np.sin(_ANGLES)


class Circle(Record):
    x: float  # m
    y: float  # m
    radius: float  # m
    returns: int  # how many it encloses


class SupportPoint(Record):
    """The outermost return in one direction."""

    x: float  # m
    y: float  # m
    extent: float  # m along that direction
    sigma: float  # m, the standard deviation of its range


CIRCLE, SUPPORT_POINT = Circle.dtype, SupportPoint.dtype


@subroutine
def _is_outside(point: SupportPoint, x: float, y: float, radius_squared: float) -> bool:
    return (point.x - x) ** 2 + (point.y - y) ** 2 > radius_squared + 1e-10


@subroutine
def smallest_circle(points: Table[SupportPoint]) -> tuple[float, float, float]:
    """The centre and radius of the smallest circle that encloses a few points (Welzl, 1991)."""
    x, y, square = points[0].x, points[0].y, 0.0
    for i in range(1, len(points)):
        a = points[i]
        if not _is_outside(a, x, y, square):
            continue
        x, y, square = a.x, a.y, 0.0
        for j in range(i):
            if not _is_outside(points[j], x, y, square):
                continue
            bx, by = points[j].x - a.x, points[j].y - a.y  # the circle through two points
            b = bx * bx + by * by
            x, y, square = a.x + bx / 2, a.y + by / 2, b / 4
            for k in range(j):
                if _is_outside(points[k], x, y, square):
                    cx, cy = points[k].x - a.x, points[k].y - a.y  # the circle through three
                    c, twice = cx * cx + cy * cy, 2 * (bx * cy - by * cx)
                    dx, dy = (cy * b - by * c) / twice, (bx * c - cx * b) / twice
                    x, y, square = a.x + dx, a.y + dy, dx * dx + dy * dy
    return x, y, math.sqrt(square)


@subroutine
def enclose(
    returns: Table[Return],
    members: Ints,
    labels: Ints,
    label: int,
    circle: Circle,
    support: Table[SupportPoint],
) -> None:
    """Write the enclosing circle of the members that have this ``label``.

    ``support`` is scratch space, with one record for each of ``HULL_DIRECTIONS``.
    """
    # Find the outermost return in each direction.
    for d in range(const.HULL_DIRECTIONS):
        support[d].extent = -math.inf
    count = 0
    for k in range(len(members)):
        if labels[k] == label:
            count += 1
            point = returns[int(members[k])]
            x, y = point.x, point.y
            for d in range(const.HULL_DIRECTIONS):
                outer, extent = support[d], x * _COSINES[d] + y * _SINES[d]
                if extent > outer.extent:
                    outer.x, outer.y, outer.extent, outer.sigma = x, y, extent, point.sigma
    circle.radius, circle.returns = 0.0, count
    if count == 0:
        return

    # The largest of n normal errors is about √(2 ln n) sigmas. Remove it along each point's ray.
    candidates = max(count / const.RETURNS_PER_CANDIDATE, 1.0)
    excess = const.EXTREME_NOISE_SHARE * math.sqrt(2 * math.log(candidates))
    for d in range(const.HULL_DIRECTIONS):
        outer = support[d]
        scale = 1 - excess * outer.sigma * outer.extent / (outer.x**2 + outer.y**2 + 1e-12)
        outer.x *= scale
        outer.y *= scale
    circle.x, circle.y, circle.radius = smallest_circle(support)
