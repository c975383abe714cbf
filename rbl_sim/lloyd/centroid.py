"""The centroid of a cell under the weight exp(−|q − g|/β), as an integral along its edges.

With r = q − g and u = |r|/β, integrating along each ray from the target g leaves

    mass = ∮ f1(u) r × dq        moment = ∮ f2(u) r (r × dq)        centroid = g + moment/mass

    f1 = [1 − e^(−u) (1 + u)] / u²        f2 = [2 − e^(−u) (u² + 2u + 2)] / u³

For g outside the cell the constants 1 and 2 integrate to zero. Once g is well outside they are
dropped and e^(−u_min) is factored out, so that a far target does not underflow.

Each edge is walked from its point nearest to g, in Gauss–Legendre pieces that grow as the weight
fades. Opposite sides of a sliver almost cancel, which magnifies the error; when long pieces
cancel, the sum is taken again with a finer rule.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled, inlined
from rbl_sim.lloyd.cell import (
    ARC,
    LENGTH,
    PLANE,
    START_X,
    START_Y,
    TANGENT_X,
    TANGENT_Y,
    nearest_point,
)
from rbl_sim.messages import Floats

# The quick rule, then the fine one.
_ORDER = (5, 12)  # nodes to a piece
_SHORT_ORDER = (3, 12)  # and to one that is _SHORT
_CUTOFF = (16.0, 40.0)  # u − u_min beyond which the weight counts for nothing
_CORE = (0.4, 0.004)  # pieces stop shrinking this near to g, as a share of min(β, r_s)

_NODES, _WEIGHTS = np.zeros((2, max(_ORDER) + 1, max(_ORDER)))  # on [0, 1], a row for each order
for _order in (*_ORDER, *_SHORT_ORDER):
    _nodes, _weights = np.polynomial.legendre.leggauss(_order)
    _NODES[_order, :_order], _WEIGHTS[_order, :_order] = (_nodes + 1) / 2, _weights / 2

_SHORT = 0.36  # of the longest that a piece might be
_RISE = 3.0  # of u, along the first piece
_STRETCH = 1.5  # a piece's greatest length over its distance from g
_POLE_STRETCH = 0.8  # the same once the constants are dropped, which leaves a pole at g
_TURN = 1.1  # rad, along one piece of an arc
_OUTSIDE = 1.5  # u_min beyond which the constants are dropped
_BEARABLE = 12.0  # m: the quick rule stands while (r_s + β) × doubt / mass is less
_HORIZON = 1e6  # cell radii; a target further off pulls no differently
_ROUNDING = 1e-10  # m; a centroid this near to the line towards g lies on it
_SERIES = np.array([(-1) ** k / (math.factorial(k) * (k + 3)) for k in range(8, -1, -1)])  # of f2


@compiled
def centroid(
    cell: Floats, cell_radius: float, target_x: float, target_y: float, beta: float
) -> tuple[float, float]:
    """The weighted centroid, in the cell frame like the target. It always lies in the cell."""
    if len(cell) == 1:
        return disc_centroid(cell_radius, target_x, target_y, beta)
    shrink = min(1.0, _HORIZON * cell_radius / max(abs(target_x), abs(target_y)))
    gx, gy = target_x * shrink, target_y * shrink
    x, y = nearest_point(cell, cell_radius, gx, gy)
    u_min = math.sqrt((x - gx) ** 2 + (y - gy) ** 2) / beta
    for rule in range(2):
        mass, moment_x, moment_y, doubt = _integrate(cell, cell_radius, gx, gy, beta, u_min, rule)
        if (cell_radius + beta) * doubt < _BEARABLE * mass:
            break
    if mass > 0:  # else β is lost in rounding, and the nearest point is the answer
        x, y = gx + moment_x / mass, gy + moment_y / mass
    # A symmetric deadlock is unstable: left alone, rounding would grow and end it within seconds.
    square = gx * gx + gy * gy
    if (x * gy - y * gx) ** 2 < _ROUNDING**2 * square:
        along = (x * gx + y * gy) / square
        x, y = along * gx, along * gy
    return nearest_point(cell, cell_radius, x, y)


@compiled
def disc_centroid(
    cell_radius: float, target_x: float, target_y: float, beta: float
) -> tuple[float, float]:
    """The paper's c_S, the centroid of the whole disc. By symmetry, half the rim is enough."""
    distance = math.hypot(target_x, target_y)
    if distance == 0:
        return 0.0, 0.0
    g = min(distance, _HORIZON * cell_radius)
    u_min, curvature = max(g - cell_radius, 0.0) / beta, 1 / cell_radius
    for rule in range(2):
        core = _CORE[rule] * min(beta, cell_radius)
        mass, moment, _, doubt = _walk(
            cell_radius - g, 0.0, 0.0, 1.0, curvature, math.pi / curvature, beta, u_min, core, rule
        )
        if (cell_radius + beta) * doubt < _BEARABLE * mass:
            break
    pull = min(g + moment / mass, cell_radius) if mass > 0 else min(g, cell_radius)
    return pull * target_x / distance, pull * target_y / distance


@compiled
def _integrate(
    cell: Floats, radius: float, gx: float, gy: float, beta: float, u_min: float, rule: int
) -> tuple[float, float, float, float]:
    """The mass, both moments, and the doubt: a sum of the pieces' masses that cannot cancel."""
    mass = moment_x = moment_y = doubt = 0.0
    core = _CORE[rule] * min(beta, radius)
    for edge in range(len(cell)):
        x0, y0 = cell[edge, START_X], cell[edge, START_Y]
        tx, ty = cell[edge, TANGENT_X], cell[edge, TANGENT_Y]
        # Places are lengths along the edge. The distance to g rises for `half` either side of
        # `foot`, and on a circle it does so again every lap.
        high = cell[edge, LENGTH]
        if cell[edge, PLANE] == ARC:
            curvature, half, laps = 1 / radius, math.pi * radius, 2
            foot = radius * math.atan2(x0 * gy - y0 * gx, x0 * gx + y0 * gy)
        else:
            curvature, half, laps = 0.0, math.inf, 1
            foot = tx * (gx - x0) + ty * (gy - y0)
        for walk in range(2 * laps):
            middle = foot if walk < 2 else foot + 2 * half
            if walk % 2 == 0:
                sense, start, end = 1.0, max(middle, 0.0), min(middle + half, high)
            else:
                sense, start, end = -1.0, min(middle, high), max(middle - half, 0.0)
            length = sense * (end - start)
            if length <= 0:
                continue
            if curvature > 0:
                cos, sin = math.cos(start * curvature), math.sin(start * curvature)
                x, y = cos * x0 - sin * y0, sin * x0 + cos * y0
                dx, dy = -sense * y * curvature, sense * x * curvature
            else:
                x, y, dx, dy = x0 + start * tx, y0 + start * ty, sense * tx, sense * ty
            part, part_x, part_y, part_doubt = _walk(
                x - gx, y - gy, dx, dy, sense * curvature, length, beta, u_min, core, rule
            )
            mass += sense * part
            moment_x += sense * part_x
            moment_y += sense * part_y
            doubt += part_doubt
    return mass, moment_x, moment_y, doubt


@compiled
def _walk(
    x: float,
    y: float,
    dx: float,
    dy: float,
    curvature: float,
    length: float,
    beta: float,
    u_min: float,
    core: float,
    rule: int,
) -> tuple[float, float, float, float]:
    """Integrate from r = (x, y) along the unit vector (dx, dy), on a path leading away from g."""
    mass = moment_x = moment_y = doubt = 0.0
    outside, per_beta, bend = u_min > _OUTSIDE, 1 / beta, abs(curvature)
    while length > 0:
        distance = math.sqrt(x * x + y * y)
        faded = max(distance * per_beta - u_min, 0.0)
        if outside and faded > _CUTOFF[rule]:
            break
        scale = max(distance, core)
        slope, rise = abs(x * dx + y * dy) / scale, beta * (_RISE + faded)
        longest = 2 * rise / (slope + math.sqrt(slope * slope + 2 * rise * (1 / scale + bend)))
        longest = min(longest, (_POLE_STRETCH if outside else _STRETCH) * scale, _TURN / bend)
        step = min(longest, length)
        length -= step
        span = step if bend == 0 else 2 * math.tan(step * bend / 2) / bend
        piece, order, share = 0.0, _ORDER[rule], 1.0 if distance < core else step / longest
        if share < _SHORT:
            order, share = _SHORT_ORDER[rule], share / _SHORT
        for node in range(order):
            rx, ry, tx, ty, speed = _advance(x, y, dx, dy, curvature, span * _NODES[order, node])
            f1, f2 = _radial(math.sqrt(rx * rx + ry * ry) * per_beta, u_min, outside)
            swept = (rx * ty - ry * tx) * speed * span * _WEIGHTS[order, node]
            piece += f1 * swept
            moment_x += f2 * swept * rx
            moment_y += f2 * swept * ry
        mass += piece
        doubt += abs(piece) * share**4  # the error falls faster still as a piece shortens
        x, y, dx, dy, _ = _advance(x, y, dx, dy, curvature, span)
    return mass, moment_x, moment_y, doubt


@inlined
def _advance(
    x: float, y: float, dx: float, dy: float, curvature: float, t: float
) -> tuple[float, float, float, float, float]:
    """The point, the tangent and ds/dt at t = 2 tan(κs/2)/κ, which needs no sine or cosine."""
    if curvature == 0:
        return x + t * dx, y + t * dy, dx, dy, 1.0
    a = curvature * t / 2
    speed = 1 / (1 + a * a)
    cos, sin = (1 - a * a) * speed, 2 * a * speed
    x, y = x + t * speed * (dx - a * dy), y + t * speed * (dy + a * dx)
    return x, y, cos * dx - sin * dy, sin * dx + cos * dy, speed


@inlined
def _radial(u: float, u_min: float, outside: bool) -> tuple[float, float]:
    """f1 and f2."""
    constant, weight = (0.0, math.exp(min(u_min - u, 1.0))) if outside else (1.0, math.exp(-u))
    if u < 0.1:  # the closed forms cancel here
        f2 = 0.0
        for term in range(len(_SERIES)):
            f2 = f2 * u + _SERIES[term]
        return (u * f2 + weight) / 2, f2
    inverse = 1 / u
    f1 = (constant - weight * (1 + u)) * inverse * inverse
    return f1, (2 * f1 - weight) * inverse
