"""Complete an L-shape to a rectangle.

The rays bound each side's length from below and, where they pass the side, from above. A broad
prior on size and aspect ratio weights the lengths between those bounds.
"""

import math
from typing import NamedTuple

from rbl_sim.compiled import subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.perception.fitting import constants as const
from rbl_sim.perception.fitting.hypotheses import Hypothesis
from rbl_sim.perception.fitting.l_shape_fit import LShape
from rbl_sim.perception.fitting.outline import Outline, OutlineEnd

_ASPECT_SLOPE = 1 / (const.MAX_ASPECT - const.USUAL_ASPECT)  # of the prior


class Sides(NamedTuple):
    """What the rays say about a rectangle's sides, along an ``LShape``'s a and b. All are in m."""

    start_a: float  # where the seen part of face A starts
    seen_a: float  # the seen lengths
    seen_b: float
    hidden_a: float  # the most that may be hidden of each
    hidden_b: float
    forward: float  # the share of ``hidden_a`` that lies beyond the end of face A, not before it


@subroutine
def _prior(a: float, b: float, radius: float, max_radius: float) -> float:
    """The prior weight, from 0 to 1, of a body with these sides."""
    aspect = (const.MAX_ASPECT - max(a, b) / min(a, b)) * _ASPECT_SLOPE
    size = const.SIZE_PRIOR_SLOPE * (1 - radius * (1 / max_radius))
    return max(0.0, min(1.0, aspect)) * max(0.0, min(1.0, size))


@subroutine
def _face_extent(end: OutlineEnd, dx: float, dy: float, offset: float) -> tuple[float, float]:
    """How far a face is seen to extend along (dx, dy), and how much farther it may extend.

    ``offset`` is the face's distance from the sensor. The last return's range is blended with the
    range at which its ray meets the face, which is more accurate unless the ray grazes the face.
    """
    ray = end.ray
    along = ray.dir_x * dx + ray.dir_y * dy
    across = max(abs(ray.dir_x * dy - ray.dir_y * dx), 1e-3)
    gain = (ray.sigma * across) ** 2
    gain /= gain + const.ROUGHNESS**2 + const.FACE_VARIANCE_SHARE * ray.sigma**2
    distance = ray.range + gain * (offset / across - ray.range)
    if end.opening > const.MAX_OPENING or (end.may_be_dropout and across < const.GRAZING_SINE):
        return distance * along, math.inf
    tangent = math.tan(end.opening)
    closing = across - along * tangent
    return distance * along, distance * tangent / closing if closing > 0 else math.inf


@subroutine
def bound_sides(fit: LShape, one_face: bool, outline: Outline, max_radius: float) -> Sides:
    """Bound the lengths of both sides by the rays, the largest size and the largest aspect."""
    start_a, start_b, longest = fit.corner_a, fit.corner_b, const.MAX_SIDE * max_radius
    end_a, hidden_a = _face_extent(outline.right, fit.ax, fit.ay, start_b)
    if one_face:
        start_a, before = _face_extent(outline.left, -fit.ax, -fit.ay, start_b)
        start_a, end_b, hidden_b = -start_a, start_b, math.inf
    else:
        end_b, hidden_b = _face_extent(outline.left, -fit.ay, fit.ax, start_a)
        before = 0.0
    seen_a, seen_b = max(end_a - start_a, const.MIN_SIDE), max(end_b - start_b, const.MIN_SIDE)
    hidden_a, before = min(hidden_a, longest), min(before, longest)
    forward = hidden_a / (hidden_a + before + 1e-12)
    by_aspect = const.MAX_ASPECT * (seen_b + hidden_b) - seen_a
    hidden_a = max(min(hidden_a + before, longest - seen_a, by_aspect), 0.0)
    by_aspect = const.MAX_ASPECT * (seen_a + hidden_a) - seen_b
    hidden_b = max(min(hidden_b, longest - seen_b, by_aspect), 0.0)
    return Sides(start_a, seen_a, seen_b, hidden_a, hidden_b, forward)


@subroutine
def _write_rectangle(fit: LShape, sides: Sides, max_radius: float, out: Hypothesis) -> None:
    """Write the mean and the covariance over all side lengths that the rays allow."""
    start_a, seen_a, seen_b, hidden_a, hidden_b, forward = sides

    # On a grid of lengths, sum the moments of the centre (along a and b) and of the radius (r).
    steps_a = min(1 + int(hidden_a / const.SIDE_GRID_STEP), const.MAX_SIDE_STEPS)
    steps_b = min(1 + int(hidden_b / const.SIDE_GRID_STEP), const.MAX_SIDE_STEPS)
    step_a, step_b = hidden_a / steps_a, hidden_b / steps_b
    total = best_prior = sa = sb = sr = saa = sab = sbb = srr = 0.0
    for i in range(steps_a):
        extra = (i + 0.5) * step_a
        centre_a = seen_a / 2 + extra * (forward - 0.5)
        for j in range(steps_b):
            a, b = seen_a + extra, seen_b + (j + 0.5) * step_b
            radius = math.sqrt(a * a + b * b) / 2
            weight = _prior(a, b, radius, max_radius) + 1e-9
            best_prior = max(best_prior, weight)
            total += weight
            sa += weight * centre_a
            sb += weight * b / 2
            sr += weight * radius
            saa += weight * (centre_a**2 + extra**2 * (forward * (1 - forward) / 3))
            sab += weight * centre_a * b / 2
            sbb += weight * b * b / 4
            srr += weight * radius * radius

    # A length that is uniform within a grid step h adds (h/2)² / 12 to the centre's variance.
    scale = 1 / total
    mean_a, mean_b, mean_radius = sa * scale, sb * scale, sr * scale
    var_a = saa * scale - mean_a * mean_a + step_a**2 * (1 / 48)
    var_b = sbb * scale - mean_b * mean_b + step_b**2 * (1 / 48)
    cov_ab = sab * scale - mean_a * mean_b

    # Rotate into the level frame.
    ax, ay = fit.ax, fit.ay
    out.x = (start_a + mean_a) * ax - (fit.corner_b + mean_b) * ay
    out.y = (start_a + mean_a) * ay + (fit.corner_b + mean_b) * ax
    out.radius, out.var_radius = mean_radius, max(srr * scale - mean_radius * mean_radius, 0.0)
    out.var_x = var_a * ax * ax - 2 * cov_ab * ax * ay + var_b * ay * ay
    out.var_y = var_a * ay * ay + 2 * cov_ab * ax * ay + var_b * ax * ax
    out.cov_xy = (var_a - var_b) * ax * ay + cov_ab * (ax * ax - ay * ay)
    out.cost = fit.cost - 2 * math.log(max(best_prior, const.MIN_PRIOR))
    if (
        best_prior < const.OVERSIZED_PRIOR
        and max(seen_a, seen_b) > const.OVERSIZED_SIDE * max_radius
    ):
        out.radius, out.cost = math.inf, fit.cost


@subroutine
def rectangle_hypotheses(
    fits: Table[LShape],
    best_cost: float,
    outline: Outline,
    max_radius: float,
    out: Table[Hypothesis],
) -> int:
    """Write a hypothesis for each good L-shape, and count them."""
    count, written = len(fits), 0
    for k in range(count):
        if fits[k].cost < best_cost + const.HYPOTHESIS_COST_MARGIN * max(1.0, best_cost / count):
            sides = bound_sides(fits[k], k == count - 1, outline, max_radius)
            _write_rectangle(fits[k], sides, max_radius, out[written])
            written += 1
    return written
