"""Fit one or two perpendicular faces to an outline.

Each split of the points between two faces has a closed-form least-squares fit (Shen, Pendleton
and Ang, "Efficient L-shape fitting of laser scanner data for vehicle pose estimation", 2015).
"""

import math

from rbl_sim.compiled import subroutine
from rbl_sim.compiled.records import Record, Table
from rbl_sim.perception.fitting import constants as const
from rbl_sim.perception.fitting.outline import OutlinePoint


class Moments(Record):
    """Weighted sums over outline points, of 1, x, y, x², xy and y²."""

    w: float
    x: float
    y: float
    xx: float
    xy: float
    yy: float


class LShape(Record):
    """Face A runs along the unit vector a, and face B along b, which is a turned left by 90°.

    The faces meet at the corner ``corner_a`` a + ``corner_b`` b.
    """

    ax: float
    ay: float
    corner_a: float  # m; it has no meaning if only face A is seen
    corner_b: float  # m, which is also the distance of face A from the sensor
    cost: float  # the weighted sum of squared residuals; inf if the corner is concave
    sums: Moments  # of the points on face A


L_SHAPE = LShape.dtype


@subroutine
def _mean(w: float, x: float, y: float) -> tuple[float, float]:
    scale = 1 / (w + 1e-12)
    return x * scale, y * scale


@subroutine
def _scatter(
    w: float, x: float, y: float, xx: float, xy: float, yy: float
) -> tuple[float, float, float]:
    """Turn weighted sums into the scatter matrix about their mean."""
    scale = 1 / (w + 1e-12)
    return xx - x * x * scale, xy - x * y * scale, yy - y * y * scale


@subroutine
def fit_l_shapes(points: Table[OutlinePoint], fits: Table[LShape]) -> tuple[float, float]:
    """Fit every split; return the cost of a straight line and the lowest cost.

    In ``fits[k]`` the points up to k lie on face A and the others on face B. So the last fit is
    the straight line.
    """
    # Accumulate the sums.
    count = len(points)
    w = sx = sy = sxx = sxy = syy = 0.0
    for k in range(count):
        x, y, weight, sums = points[k].x, points[k].y, points[k].weight, fits[k].sums
        w, sx, sy = w + weight, sx + weight * x, sy + weight * y
        weight *= 1 - points[k].relative_variance  # removes the scatter that range noise adds
        sxx, sxy, syy = sxx + weight * x * x, sxy + weight * x * y, syy + weight * y * y
        sums.w, sums.x, sums.y, sums.xx, sums.xy, sums.yy = w, sx, sy, sxx, sxy, syy

    # The best a is the principal eigenvector of A's scatter matrix minus B's.
    # Each step has a loop of its own, so that the slow roots and divisions of several fits overlap.
    for k in range(count):
        fit, s = fits[k], fits[k].sums
        xxa, xya, yya = _scatter(s.w, s.x, s.y, s.xx, s.xy, s.yy)
        xxb, xyb, yyb = _scatter(w - s.w, sx - s.x, sy - s.y, sxx - s.xx, sxy - s.xy, syy - s.yy)
        half, mixed = (xxa - yya - xxb + yyb) / 2, xya - xyb
        root = math.sqrt(half * half + mixed * mixed)
        fit.ax = root + abs(half) if half > 0 else mixed
        fit.ay = mixed if half > 0 else root + abs(half)
        fit.cost = (xxa + yya + xxb + yyb) / 2 - root

    # Normalize a, so that b points away from the sensor.
    for k in range(count):
        fit = fits[k]
        scale = 1 / math.sqrt(fit.ax**2 + fit.ay**2 + 1e-30)
        scale = math.copysign(scale, fit.ax * fit.sums.y - fit.ay * fit.sums.x)
        fit.ax, fit.ay = fit.ax * scale, fit.ay * scale

    # Place the corner, which must be convex.
    best = math.inf
    for k in range(count):
        fit, s = fits[k], fits[k].sums
        (xa, ya), (xb, yb) = _mean(s.w, s.x, s.y), _mean(w - s.w, sx - s.x, sy - s.y)
        ax, ay = fit.ax, fit.ay
        fit.corner_a, fit.corner_b = a, b = ax * xb + ay * yb, ax * ya - ay * xa
        if k < count - 1:
            convexity = min(ax * xa + ay * ya - a, a, ax * yb - ay * xb - b)
            fit.cost += const.CORNER_COST if convexity > 0 else math.inf
        best = min(best, fit.cost)
    return fits[count - 1].cost, best
