"""Fit circles to the near side of a disc, a post or a leg."""

import math

from rbl_sim.compiled import subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.perception.fitting import constants as const
from rbl_sim.perception.fitting.hypotheses import Hypothesis
from rbl_sim.perception.fitting.outline import Outline, OutlinePoint


@subroutine
def _fit_along_line(
    points: Table[OutlinePoint], ux: float, uy: float, ox: float, oy: float, radius: float
) -> float:
    """The s for which a circle about (ox, oy) + s (ux, uy) best fits the points."""
    total = weights = 0.0
    for k in range(len(points)):
        x, y = points[k].x - ox, points[k].y - oy
        depth_squared = max(radius * radius - (x * uy - y * ux) ** 2, 0.0)
        weight = points[k].weight * (depth_squared + const.RIM_WEIGHT * radius * radius)
        total += weight * (x * ux + y * uy + math.sqrt(depth_squared))
        weights += weight
    return total / weights


@subroutine
def _write_circle(
    points: Table[OutlinePoint], x: float, y: float, radius: float, spacing: float, out: Hypothesis
) -> None:
    """Write a circle and its cost. It is one of a series whose radii are ``spacing`` apart."""
    cost = 0.0
    for k in range(len(points)):
        point = points[k]
        dx, dy = point.x - x, point.y - y
        square = dx * dx + dy * dy + 1e-12
        noise = point.relative_variance * (dx * point.x + dy * point.y) ** 2 / square
        cost += point.weight * ((math.sqrt(square) - radius) ** 2 - noise)
    out.x, out.y, out.radius, out.cost, out.cov_xy = x, y, radius, cost, 0.0
    out.var_x = out.var_y = out.var_radius = spacing * spacing / 12  # of a uniform distribution


@subroutine
def min_circle_cost(points: Table[OutlinePoint]) -> float:
    """A lower bound on any circle's cost: no residuals, and the largest allowance for noise."""
    cost = 0.0
    for k in range(len(points)):
        cost -= (
            points[k].weight * points[k].relative_variance * (points[k].x ** 2 + points[k].y ** 2)
        )
    return cost


@subroutine
def circle_hypotheses(
    outline: Outline, step: float, max_radius: float, out: Table[Hypothesis]
) -> int:
    """Write hypotheses and count them. Each circle touches the ray that passes a free end."""
    # Find the angle that the outline subtends, and its bisector u.
    points, right, left = outline.points, outline.right.ray, outline.left.ray
    cross = right.dir_x * left.dir_y - right.dir_y * left.dir_x
    angle = math.atan2(cross, right.dir_x * left.dir_x + right.dir_y * left.dir_y) + step
    ux, uy = right.dir_x + left.dir_x, right.dir_y + left.dir_y
    scale = 1 / math.sqrt(ux * ux + uy * uy + 1e-12)
    ux, uy = ux * scale, uy * scale
    sine = min(math.sin(abs(angle) / 2), const.MAX_HALF_ANGLE_SINE)
    middle = points[len(points) // 2]
    nearest = math.sqrt(middle.x**2 + middle.y**2)

    # With two free ends, the centre is on the bisector, and radius = distance × sine.
    if outline.right.is_free and outline.left.is_free:
        distance = nearest / (1 - sine)
        for _ in range(const.CIRCLE_ITERATIONS):
            change = _fit_along_line(points, ux, uy, 0.0, 0.0, distance * sine) - distance
            distance += change / (
                1 - min(sine, const.MAX_STEP_SINE)
            )  # the radius grows with the distance
        _write_circle(points, distance * ux, distance * uy, distance * sine, 0.0, out[0])
        return 1

    # Otherwise try radii from the smallest that spans the outline to the largest that rays allow.
    first, last = points[0], points[len(points) - 1]
    dx, dy = last.x - first.x, last.y - first.y
    chord = math.sqrt(dx * dx + dy * dy + 1e-12)
    smallest = max(chord / 2, min(right.range, left.range) * sine)
    max_angle = min(angle + outline.right.opening + outline.left.opening, const.MAX_SUBTENDED_ANGLE)
    max_sine = math.sin(max_angle / 2)
    largest = min(max_radius, nearest * max_sine / (1 - max_sine))
    spacing = max(largest - smallest, 0.0) / const.CIRCLE_RADII
    for i in range(const.CIRCLE_RADII):
        radius = smallest + (i + 0.5) * spacing
        if outline.right.is_free or outline.left.is_free:  # the centre is beside the tangent ray
            tangent = right if outline.right.is_free else left
            ux, uy = tangent.dir_x, tangent.dir_y
            side = (radius - tangent.range * step / 2) * (1 if outline.right.is_free else -1)
            ox, oy = -side * uy, side * ux
        else:  # the centre is on the chord's perpendicular bisector
            ux, uy = dy / chord, -dx / chord
            ox, oy = first.x + dx / 2, first.y + dy / 2
        along = _fit_along_line(points, ux, uy, ox, oy, radius)
        _write_circle(points, ox + along * ux, oy + along * uy, radius, spacing, out[i])
    return const.CIRCLE_RADII
