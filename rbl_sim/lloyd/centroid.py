"""The centroid of a cell under the weight exp(−|q − g|/β), as an integral along its edges.

    q      a point of the cell            r = q − g
    g      the target, the paper's p̄      u = |r| / β, and u_min is its minimum over the cell

Integrating in closed form along each ray from g leaves

    mass = ∮ f1(u) r × dq        moment = ∮ f2(u) r (r × dq)        centroid = g + moment/mass

    f1 = [1 − e^(−u) (1 + u)] / u²        f2 = [2 − e^(−u) (u² + 2u + 2)] / u³

For g outside the cell, the constants 1 and 2 integrate to zero. Once g is well outside, they are
dropped and e^(−u_min) is factored out, so that the weight of a far target does not underflow.

Each edge is integrated from its point nearest to g, in Gauss–Legendre pieces that grow as the
weight decays. Opposite sides of a thin cell almost cancel, which magnifies the error. When long
pieces cancel, the integral is computed again with a finer rule.
"""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled, inlined
from rbl_sim.lloyd.cell import ARC, Cell, nearest_point
from rbl_sim.lloyd.constants import (
    COARSE_ERROR_LIMIT,
    CORE_RADIUS,
    CUTOFF,
    FIRST_RISE,
    MAX_ASPECT,
    MAX_ASPECT_WITH_POLE,
    MAX_PIECE_ANGLE,
    MAX_TARGET_DISTANCE,
    ORDER,
    OUTSIDE_U,
    SERIES_U,
    SHORT_ORDER,
    SHORT_PIECE,
    SYMMETRY_TOLERANCE,
)

# The Gauss–Legendre rules on [0, 1], with one row for each order.
_NODES, _WEIGHTS = np.zeros((2, max(ORDER) + 1, max(ORDER)))
for _order in (*ORDER, *SHORT_ORDER):
    _nodes, _weights = np.polynomial.legendre.leggauss(_order)
    _NODES[_order, :_order], _WEIGHTS[_order, :_order] = (_nodes + 1) / 2, _weights / 2

# The Taylor coefficients of f2, highest power first.
_SERIES = np.array([(-1) ** k / (math.factorial(k) * (k + 3)) for k in range(8, -1, -1)])


class _Quadrature(NamedTuple):
    """What all pieces of one integral share."""

    beta: float  # m
    u_min: float
    core_radius: float  # m; pieces stop shrinking this near to g
    rule: int  # 0 for the coarse rule, 1 for the fine one


@compiled
def centroid(
    cell: Cell, cell_radius: float, target_x: float, target_y: float, beta: float
) -> tuple[float, float]:
    """Return the weighted centroid, which always lies in the cell. All is in the cell frame."""
    if len(cell) == 1:
        return disc_centroid(cell_radius, target_x, target_y, beta)

    # Limit the target's distance, and find the cell's point of greatest weight.
    shrink = min(1.0, MAX_TARGET_DISTANCE * cell_radius / max(abs(target_x), abs(target_y)))
    gx, gy = target_x * shrink, target_y * shrink
    x, y = nearest_point(cell, cell_radius, gx, gy)
    u_min = math.sqrt((x - gx) ** 2 + (y - gy) ** 2) / beta

    # Integrate with the coarse rule and, if its error may be large, with the fine rule.
    for rule in range(2):
        quadrature = _Quadrature(beta, u_min, CORE_RADIUS[rule] * min(beta, cell_radius), rule)
        mass, moment_x, moment_y, error = _integrate_cell(cell, cell_radius, gx, gy, quadrature)
        if (cell_radius + beta) * error < COARSE_ERROR_LIMIT * mass:
            break
    if mass > 0:  # otherwise β is lost in rounding, and the nearest point is the answer
        x, y = gx + moment_x / mass, gy + moment_y / mass

    # Preserve exact symmetry. A symmetric deadlock is unstable, so rounding errors would grow and
    # end it within seconds.
    square = gx * gx + gy * gy
    if (x * gy - y * gx) ** 2 < SYMMETRY_TOLERANCE**2 * square:
        along = (x * gx + y * gy) / square
        x, y = along * gx, along * gy
    return nearest_point(cell, cell_radius, x, y)


@compiled
def disc_centroid(
    cell_radius: float, target_x: float, target_y: float, beta: float
) -> tuple[float, float]:
    """Return the paper's c_S, the centroid of the whole disc. By symmetry, half of it is enough."""
    distance = math.hypot(target_x, target_y)
    if distance == 0:
        return 0.0, 0.0
    g = min(distance, MAX_TARGET_DISTANCE * cell_radius)
    u_min, curvature = max(g - cell_radius, 0.0) / beta, 1 / cell_radius
    for rule in range(2):
        quadrature = _Quadrature(beta, u_min, CORE_RADIUS[rule] * min(beta, cell_radius), rule)
        mass, moment, _, error = _integrate_path(
            cell_radius - g, 0.0, 0.0, 1.0, curvature, math.pi / curvature, quadrature
        )
        if (cell_radius + beta) * error < COARSE_ERROR_LIMIT * mass:
            break
    offset = min(g + moment / mass, cell_radius) if mass > 0 else min(g, cell_radius)
    return offset * target_x / distance, offset * target_y / distance


@compiled
def _integrate_cell(
    cell: Cell, radius: float, gx: float, gy: float, quadrature: _Quadrature
) -> tuple[float, float, float, float]:
    """Return the mass, both moments and an error indicator, whose terms cannot cancel."""
    mass = moment_x = moment_y = error = 0.0
    for index in range(len(cell)):
        edge = cell[index]
        x0, y0, tx, ty = edge.start_x, edge.start_y, edge.tangent_x, edge.tangent_y

        # Find ``foot``, the arc length at which the edge is nearest to g. The distance to g rises
        # for the length ``half`` on either side of it, and on a circle this repeats every lap.
        if edge.plane == ARC:
            curvature, half, laps = 1 / radius, math.pi * radius, 2
            foot = radius * math.atan2(x0 * gy - y0 * gx, x0 * gx + y0 * gy)
        else:
            curvature, half, laps = 0.0, math.inf, 1
            foot = tx * (gx - x0) + ty * (gy - y0)

        # Integrate away from the foot in both directions, within the edge's ends.
        for branch in range(2 * laps):
            middle = foot if branch < 2 else foot + 2 * half
            if branch % 2 == 0:
                sign, start, end = 1.0, max(middle, 0.0), min(middle + half, edge.length)
            else:
                sign, start, end = -1.0, min(middle, edge.length), max(middle - half, 0.0)
            length = sign * (end - start)
            if length <= 0:
                continue
            if curvature > 0:
                cos, sin = math.cos(start * curvature), math.sin(start * curvature)
                x, y = cos * x0 - sin * y0, sin * x0 + cos * y0
                dx, dy = -sign * y * curvature, sign * x * curvature
            else:
                x, y, dx, dy = x0 + start * tx, y0 + start * ty, sign * tx, sign * ty
            part, part_x, part_y, part_error = _integrate_path(
                x - gx, y - gy, dx, dy, sign * curvature, length, quadrature
            )
            mass += sign * part
            moment_x += sign * part_x
            moment_y += sign * part_y
            error += part_error
    return mass, moment_x, moment_y, error


@compiled
def _integrate_path(
    x: float,
    y: float,
    dx: float,
    dy: float,
    curvature: float,
    length: float,
    quadrature: _Quadrature,
) -> tuple[float, float, float, float]:
    """Integrate from r = (x, y) along the unit vector (dx, dy), on a path leading away from g."""
    beta, u_min, core_radius, rule = quadrature
    mass = moment_x = moment_y = error = 0.0
    outside, per_beta, bend = u_min > OUTSIDE_U, 1 / beta, abs(curvature)
    while length > 0:
        # Stop once the weight is negligible.
        distance = math.sqrt(x * x + y * y)
        decay = max(distance * per_beta - u_min, 0.0)
        if outside and decay > CUTOFF[rule]:
            break

        # Limit the piece by the rise of u, by its distance from g, and by the angle that it turns.
        scale = max(distance, core_radius)
        slope, rise = abs(x * dx + y * dy) / scale, beta * (FIRST_RISE + decay)
        longest = 2 * rise / (slope + math.sqrt(slope * slope + 2 * rise * (1 / scale + bend)))
        aspect = MAX_ASPECT_WITH_POLE if outside else MAX_ASPECT
        longest = min(longest, aspect * scale, MAX_PIECE_ANGLE / bend)
        step = min(longest, length)
        length -= step

        # Sum over the piece's nodes. A short piece needs fewer of them.
        span = step if bend == 0 else 2 * math.tan(step * bend / 2) / bend
        piece, order, fraction = 0.0, ORDER[rule], 1.0 if distance < core_radius else step / longest
        if fraction < SHORT_PIECE:
            order, fraction = SHORT_ORDER[rule], fraction / SHORT_PIECE
        for node in range(order):
            rx, ry, tx, ty, speed = _point_at(x, y, dx, dy, curvature, span * _NODES[order, node])
            f1, f2 = _radial_integrals(math.sqrt(rx * rx + ry * ry) * per_beta, u_min, outside)
            swept = (rx * ty - ry * tx) * speed * span * _WEIGHTS[order, node]
            piece += f1 * swept
            moment_x += f2 * swept * rx
            moment_y += f2 * swept * ry
        mass += piece
        error += abs(piece) * fraction**4  # the true error falls even faster as a piece shortens
        x, y, dx, dy, _ = _point_at(x, y, dx, dy, curvature, span)
    return mass, moment_x, moment_y, error


@inlined
def _point_at(
    x: float, y: float, dx: float, dy: float, curvature: float, t: float
) -> tuple[float, float, float, float, float]:
    """Return the point, the tangent and ds/dt at t = 2 tan(κs/2)/κ, with no sine or cosine."""
    if curvature == 0:
        return x + t * dx, y + t * dy, dx, dy, 1.0
    a = curvature * t / 2
    speed = 1 / (1 + a * a)
    cos, sin = (1 - a * a) * speed, 2 * a * speed
    x, y = x + t * speed * (dx - a * dy), y + t * speed * (dy + a * dx)
    return x, y, cos * dx - sin * dy, sin * dx + cos * dy, speed


@inlined
def _radial_integrals(u: float, u_min: float, outside: bool) -> tuple[float, float]:
    """Return f1 and f2."""
    constant, weight = (0.0, math.exp(min(u_min - u, 1.0))) if outside else (1.0, math.exp(-u))
    if u < SERIES_U:
        f2 = 0.0
        for term in range(len(_SERIES)):
            f2 = f2 * u + _SERIES[term]
        return (u * f2 + weight) / 2, f2
    inverse = 1 / u
    f1 = (constant - weight * (1 + u)) * inverse * inverse
    return f1, (2 * f1 - weight) * inverse
