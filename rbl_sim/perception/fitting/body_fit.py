"""Find the bodies in a fan: segment it, guess shapes for each run, and blend the guesses."""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.messages import (
    COV_XY,
    DETECTION_SIZE,
    RADIUS,
    VAR_RADIUS,
    VAR_X,
    VAR_Y,
    Floats,
    Ints,
    X,
    Y,
)
from rbl_sim.perception.fitting.circle_fit import RADII, guess_circles
from rbl_sim.perception.fitting.outline import (
    COST,
    END_SIZE,
    FREE,
    GUESS_SIZE,
    KNOT_SIZE,
    KX,
    KY,
    OPENING,
    SPREAD,
    find_end,
    lies_in_wall,
    tie_knots,
)
from rbl_sim.perception.fitting.rectangle_fit import WORK_SIZE, fit_faces, guess_rectangles
from rbl_sim.perception.fitting.segmentation import segment
from rbl_sim.perception.preprocess.scan_filter import is_scrap, mend
from rbl_sim.perception.preprocess.virtual_scan import (
    RANGE,
    RAY_SIZE,
    SIGMA,
    open_circle,
    ray_x,
    ray_y,
)

_CLEARLY = 12.0  # the lead in cost that settles a question of shape
_MODEL_ERROR = 0.02  # m, for the parts of a body that stand out of its fitted shape
_CUT_ERROR = 0.04  # m more for a run that is cut off, whose corner may be a wheel's
_CAUTION = 1.3  # on the guesses' variance, since real shapes do not follow the prior
_LEG = 0.25  # m; a narrower convex run counts even if it is in line with a wall
_NEAREST = 0.135  # m between the centres of two bodies


@subroutine
def _blend(guesses: Floats, knots: int, body: Floats) -> float:
    """Write the guesses' weighted mean and covariance; give the chance that it is a body at all."""
    best = math.inf
    for g in range(len(guesses)):
        best = min(best, guesses[g, COST])
    softness = 2.5 * max(1.0, best / knots)  # an outline that fits nothing decides little
    for column in range(DETECTION_SIZE):
        body[column] = 0.0
    total = oversized = 0.0
    for g in range(len(guesses)):
        weight = math.exp((best - guesses[g, COST]) / softness)
        x, y, radius = guesses[g, X], guesses[g, Y], guesses[g, RADIUS]
        if radius == math.inf:
            oversized += weight
            continue
        total += weight
        for column in range(DETECTION_SIZE):
            body[column] += weight * guesses[g, column]
        body[VAR_X] += weight * x * x
        body[COV_XY] += weight * x * y
        body[VAR_Y] += weight * y * y
        body[VAR_RADIUS] += weight * radius * radius
    for column in range(DETECTION_SIZE):
        body[column] /= total
    body[VAR_X] -= body[X] ** 2
    body[COV_XY] -= body[X] * body[Y]
    body[VAR_Y] -= body[Y] ** 2
    body[VAR_RADIUS] -= body[RADIUS] ** 2
    return total / (total + oversized)


@subroutine
def _widen(body: Floats, knots: Floats, variance: float) -> None:
    """Add the errors that no guess knows of, and grow the circle until it covers the knots."""
    for column in range(VAR_X, DETECTION_SIZE):
        body[column] *= _CAUTION
    body[VAR_X] += variance
    body[VAR_Y] += variance
    body[VAR_RADIUS] += variance / 2
    for k in range(len(knots)):
        x, y = knots[k, KX], knots[k, KY]
        noise = math.sqrt(knots[k, SPREAD] * (x * x + y * y))
        reach = math.sqrt((x - body[X]) ** 2 + (y - body[Y]) ** 2) - 2 * noise
        body[RADIUS] = max(body[RADIUS], reach)


@subroutine
def _meets_wall(body: Floats, fan: Floats, rays: Ints, spans: Ints, widest: float) -> bool:
    """Whether the circle holds the end of a run that is too long to be a body."""
    for span in range(len(spans)):
        first, last = rays[spans[span, 0]], rays[spans[span, 1] - 1]
        ax, ay = ray_x(fan, first) - body[X], ray_y(fan, first) - body[Y]
        bx, by = ray_x(fan, last) - body[X], ray_y(fan, last) - body[Y]
        inside = min(ax * ax + ay * ay, bx * bx + by * by) < (body[RADIUS] + _MODEL_ERROR) ** 2
        if inside and (ax - bx) ** 2 + (ay - by) ** 2 > widest**2:
            return True
    return False


@compiled
def without_doubles(bodies: Floats, support: Ints, closest: float) -> Floats:
    """Drop each body whose centre is within ``closest`` radii of one with more returns."""
    kept = np.empty((len(bodies), DETECTION_SIZE))
    count = 0
    for i in range(len(bodies)):
        double = False
        for j in range(len(bodies)):
            if support[j] > support[i] or (support[j] == support[i] and j < i):
                square = (bodies[i, X] - bodies[j, X]) ** 2 + (bodies[i, Y] - bodies[j, Y]) ** 2
                double = double or square < max(closest * bodies[j, RADIUS], _NEAREST) ** 2
        if not double:
            for column in range(DETECTION_SIZE):
                kept[count, column] = bodies[i, column]
            count += 1
    return kept[:count]


@compiled
def find_bodies(fan: Floats, step: float, max_radius: float, farthest: float) -> Floats:
    """Detections (n, DETECTION_SIZE) in the level frame, from rays that are ``step`` rad apart.

    A run that is cut off could be part of a wall. It counts only if rays pass behind it on both
    sides within a body's width, or if it is clearly convex.
    """
    if (len(fan) + 1.5) * step > 2 * math.pi:
        turned = np.empty((len(fan), RAY_SIZE))
        open_circle(fan, turned)
        fan = turned
    mend(fan, step)
    widest = 2 * max_radius
    lists, spans = np.empty((3, len(fan) + 1), np.int64), np.empty((len(fan), 2), np.int64)
    work, guesses = np.empty((len(fan), WORK_SIZE)), np.empty((len(fan) + RADII, GUESS_SIZE))
    rays, spans = lists[0], spans[: segment(fan, step, widest, lists, spans, work)]
    bodies, support = np.empty((len(spans), DETECTION_SIZE)), np.empty(len(spans), np.int64)
    all_knots, ends = np.empty((len(fan), KNOT_SIZE)), np.empty((2, END_SIZE))
    count = 0
    for span in range(len(spans)):
        returns = spans[span, 1] - spans[span, 0]
        first, last = rays[spans[span, 0]], rays[spans[span, 1] - 1]
        middle = rays[spans[span, 0] + returns // 2]
        distance, sigma = fan[middle, RANGE], fan[middle, SIGMA]
        dx, dy = ray_x(fan, last) - ray_x(fan, first), ray_y(fan, last) - ray_y(fan, first)
        chord = math.sqrt(dx * dx + dy * dy)
        too_wide = chord > widest + 3 * sigma or (last - first) * step > 3.0
        if returns < 2 or distance > farthest or too_wide:
            continue
        knots = all_knots[: tie_knots(fan, rays[spans[span, 0] : spans[span, 1]], all_knots)]
        find_end(fan, first, -1, knots, step, widest, ends[0])
        find_end(fan, last, 1, knots, step, widest, ends[1])
        free = ends[0, FREE] + ends[1, FREE]
        bounded = free == 2 or chord + distance * (ends[0, OPENING] + ends[1, OPENING]) < widest
        if free < 2 and returns < (3 if bounded else 6):
            continue
        straight, cornered = fit_faces(knots, work)
        made, rounded = guess_circles(knots, ends, step, max_radius, guesses), math.inf
        for g in range(made):
            rounded = min(rounded, guesses[g, COST])
        convex = straight - min(cornered, rounded) > _CLEARLY
        if not (bounded or (convex and (free > 0 or rounded < cornered - 2))):
            continue
        if (returns <= 8 or not convex) and is_scrap(fan, first, last, returns, chord):
            continue
        if (chord > _LEG or not convex) and lies_in_wall(
            fan, first, last, knots, step, 1.5 * widest
        ):
            continue
        made += guess_rectangles(work[: len(knots)], cornered, ends, max_radius, guesses[made:])
        body = bodies[count]
        if not _blend(guesses[:made], len(knots), body) > 0.5:
            continue
        unknown = _MODEL_ERROR**2 + (free < 2) * _CUT_ERROR**2
        _widen(body, knots, unknown + 3.8 * sigma**2 / returns + (distance * step) ** 2 / 6)
        if free < 2 and _meets_wall(body, fan, rays, spans, widest):
            continue  # the other face of a wall's corner
        if body[RADIUS] <= max_radius:
            support[count] = returns
            count += 1
    return without_doubles(bodies[:count], support, 0.8)
