"""Write a segment's outline as a contour, for the tracker."""

import math

from rbl_sim.compiled import subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.messages import Floats, X, Y
from rbl_sim.perception.fitting import constants as const
from rbl_sim.perception.fitting.l_shape_fit import LShape
from rbl_sim.perception.fitting.outline import Outline, OutlineEnd, OutlinePoint
from rbl_sim.perception.fitting.systematic_error import SystematicError
from rbl_sim.perception.shape.constants import CONTOUR_POINTS
from rbl_sim.perception.shape.contour import NO_DETECTION, Contour


@subroutine
def _write_end(end: OutlineEnd, outer: OutlinePoint, side: int, contour: Contour) -> None:
    """Write the last return (side 0: right, 1: left), and the ray that limits the body there."""
    ray = end.ray
    gain = const.ROUGHNESS**2 / (const.ROUGHNESS**2 + ray.sigma**2)
    mean_range = math.sqrt(outer.x**2 + outer.y**2)
    distance = mean_range + gain * (ray.range - mean_range)
    contour.points[side, 0], contour.points[side, 1] = ray.dir_x * distance, ray.dir_y * distance
    contour.limits[side, 0] = contour.limits[side, 1] = 0.0
    contour.grazing_sines[side] = const.DROPOUT_SINE if end.may_be_dropout else const.GRAZING_SINE
    if end.opening <= const.MAX_OPENING:
        turn = 2 * side - 1
        cos, sin = math.cos(end.opening), turn * math.sin(end.opening)
        contour.limits[side, 0] = turn * (sin * ray.dir_x + cos * ray.dir_y)
        contour.limits[side, 1] = turn * (sin * ray.dir_y - cos * ray.dir_x)


@subroutine
def _open_end(outer: OutlinePoint, side: int, contour: Contour) -> None:
    """End the contour at this point, and let the body continue beyond it."""
    contour.points[side, 0], contour.points[side, 1] = outer.x, outer.y
    contour.limits[side, 0] = contour.limits[side, 1] = 0.0


@subroutine
def _stray_points(points: Table[OutlinePoint], direction: int) -> int:
    """How many points at the start (direction 1) or the end (-1) lie beyond a wide gap.

    Segmentation joins them as a face that the rays graze. They may as well be of an object that
    shows behind the body's edge, so they must not lengthen a side.
    """
    first, stray = 0 if direction > 0 else len(points) - 1, 0
    for k in range(min(const.MAX_STRAY_POINTS, (len(points) - 3) // 2)):
        a, b = points[first + direction * k], points[first + direction * (k + 1)]
        if (a.x - b.x) ** 2 + (a.y - b.y) ** 2 > const.STRAY_GAP**2:
            stray = k + 1
    return stray


@subroutine
def _write_heading(outline: Outline, fits: Table[LShape], best: float, contour: Contour) -> None:
    """Average the L-shapes' directions modulo 90°, as unit vectors at four times their angle."""
    count = len(fits)
    misfit = max(1.0, best / count)
    total = sum_cos = sum_sin = 0.0
    for k in range(count):
        if fits[k].cost < best + const.HYPOTHESIS_COST_MARGIN * misfit:
            weight = math.exp((best - fits[k].cost) / (const.TEMPERATURE * misfit))
            cos, sin = fits[k].ax ** 2 - fits[k].ay ** 2, 2 * fits[k].ax * fits[k].ay
            total += weight
            sum_cos += weight * (cos * cos - sin * sin)
            sum_sin += weight * 2 * cos * sin
    contour.heading = math.atan2(sum_sin, sum_cos) / 4

    # The variance is the spread of those directions, plus that of a line fitted to the points.
    resultant = min(max(math.sqrt(sum_cos**2 + sum_sin**2) / total, 1e-3), 1.0)
    sums = fits[count - 1].sums
    scatter = max(sums.xx + sums.yy - (sums.x**2 + sums.y**2) / sums.w, 1.0)
    contour.heading_variance = (
        -math.log(resultant) / 8 + const.HEADING_INFLATION * misfit / scatter
    ) + const.HEADING_SIGMA**2


@subroutine
def write_contour(outline: Outline, fits: Table[LShape], box_cost: float, contour: Contour) -> None:
    """Write a fragment, but for the position's covariance, which ``set_variance`` writes."""
    start, stop = _stray_points(outline.points, 1), _stray_points(outline.points, -1)
    count = len(outline.points) - start - stop
    points = outline.points[start : start + count]
    _write_end(outline.right, points[0], 0, contour)
    _write_end(outline.left, points[count - 1], 1, contour)
    if start:
        _open_end(points[0], 0, contour)
    if stop:
        _open_end(points[count - 1], 1, contour)
    kept = min(count, CONTOUR_POINTS - 2)
    for k in range(kept):
        point = points[k * (count - 1) // max(kept - 1, 1)]
        contour.points[2 + k, 0], contour.points[2 + k, 1] = point.x, point.y
    for k in range(2 + kept, CONTOUR_POINTS):
        contour.points[k, 0] = contour.points[k, 1] = 0.0
    middle = points[count // 2]
    contour.detection, contour.x, contour.y = NO_DETECTION, middle.x, middle.y
    contour.leg_radius, contour.pair = 0.0, NO_DETECTION
    contour.point_count = 2 + kept
    contour.point_sigma = math.sqrt(middle.relative_variance * (middle.x**2 + middle.y**2))
    _write_heading(outline, fits, box_cost, contour)
    contour.box_log_odds = 0.0
    contour.age = (outline.right.ray.age + outline.left.ray.age) / 2


@subroutine
def set_box_odds(contour: Contour, box_cost: float, circle_cost: float, point_count: int) -> None:
    misfit = max(1.0, min(box_cost, circle_cost) / point_count)
    contour.box_log_odds = (circle_cost - box_cost) / (const.TEMPERATURE * misfit)


@subroutine
def set_variance(contour: Contour, variance: float) -> None:
    contour.var_x, contour.cov_xy, contour.var_y = variance, 0.0, variance


@subroutine
def finish_contour(contour: Contour, bodies: Floats, pose: Floats, error: SystematicError) -> None:
    """Find the contour's detection among ``bodies``, and add the sensor's position and error.

    A contour whose detection was suppressed, or merged with another one, stays a fragment.
    """
    for i in range(len(bodies)):
        if bodies[i, X] == contour.x and bodies[i, Y] == contour.y:
            contour.detection = i
    contour.sensor_x, contour.sensor_y = pose[X, 3], pose[Y, 3]
    across_x, across_y = -error.bearing * contour.y, error.bearing * contour.x
    contour.var_x += error.calibration**2 + across_x**2
    contour.var_y += error.calibration**2 + across_y**2
    contour.cov_xy += across_x * across_y
