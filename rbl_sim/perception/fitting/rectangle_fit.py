"""Guess a rectangle from one or two of its faces.

Each way to share the knots between two perpendicular faces has a closed-form least-squares fit
(Shen, Pendleton and Ang, "Efficient L-shape fitting of laser scanner data for vehicle pose
estimation", 2015). The rays then bound each side's length from below and, where they pass it, from
above; a broad prior on size and aspect fills in the rest.
"""

import math

from rbl_sim.compiled import subroutine
from rbl_sim.messages import COV_XY, RADIUS, VAR_RADIUS, VAR_X, VAR_Y, Floats, X, Y
from rbl_sim.perception.fitting.outline import (
    COST,
    DARK,
    KX,
    KY,
    OPENING,
    ROUGHNESS,
    SPREAD,
    WEIGHT,
)
from rbl_sim.perception.preprocess.virtual_scan import RANGE, SIGMA, UX, UY

WORK_SIZE = 11
_SUM, _SX, _SY, _SXX, _SXY, _SYY, _FIT, _AX, _AY, _NEAR_A, _NEAR_B = range(WORK_SIZE)
_USUAL_ASPECT, _LARGEST_ASPECT = 1.6, 2.0
_CORNER_COST = 2.0  # for the freedom of a second face
_WORTH_A_GUESS = 6.0  # cost above the best fit
_GRAZING = 0.16  # the sine of the angle below which a face may run on and return nothing


@subroutine
def _prior(a: float, b: float, radius: float, max_radius: float) -> float:
    """How usual a body with these sides is, from 0 to 1."""
    aspect = (_LARGEST_ASPECT - max(a, b) / min(a, b)) / (_LARGEST_ASPECT - _USUAL_ASPECT)
    size = 5 * (1 - radius / max_radius)
    return max(0.0, min(1.0, aspect)) * max(0.0, min(1.0, size))


@subroutine
def _reach(end: Floats, dx: float, dy: float, offset: float) -> tuple[float, float]:
    """How far a face is seen to run along (dx, dy), and how much farther it may run.

    ``offset`` is the face's distance from the sensor. The last return's own range is weighed
    against the point where its ray meets the face, which is better unless the ray grazes.
    """
    along = end[UX] * dx + end[UY] * dy
    across = max(abs(end[UX] * dy - end[UY] * dx), 1e-3)
    trust = (end[SIGMA] * across) ** 2
    trust /= trust + ROUGHNESS**2 + 0.15 * end[SIGMA] ** 2
    distance = end[RANGE] + trust * (offset / across - end[RANGE])
    if end[OPENING] > 1.5 or (end[DARK] and across < _GRAZING):
        return distance * along, math.inf
    tangent = math.tan(end[OPENING])
    closing = across - along * tangent
    return distance * along, distance * tangent / closing if closing > 0 else math.inf


@subroutine
def _complete(fit: Floats, one_face: bool, ends: Floats, max_radius: float, guess: Floats) -> None:
    """Average over the side lengths that the rays allow. Face A runs along a, face B along b."""
    ax, ay, near_a, near_b = fit[_AX], fit[_AY], fit[_NEAR_A], fit[_NEAR_B]
    longest = 1.8 * max_radius
    far_a, more_a = _reach(ends[0], ax, ay, near_b)
    if one_face:
        near_a, before = _reach(ends[1], -ax, -ay, near_b)
        near_a, far_b, more_b = -near_a, near_b, math.inf
    else:
        far_b, more_b = _reach(ends[1], -ay, ax, near_a)
        before = 0.0
    seen_a, seen_b = max(far_a - near_a, 0.01), max(far_b - near_b, 0.01)
    more_a, before = min(more_a, longest), min(before, longest)
    forward = more_a / (more_a + before + 1e-12)
    more_a = min(more_a + before, longest - seen_a, _LARGEST_ASPECT * (seen_b + more_b) - seen_a)
    more_b = min(more_b, longest - seen_b, _LARGEST_ASPECT * (seen_a + max(more_a, 0.0)) - seen_b)
    more_a, more_b = max(more_a, 0.0), max(more_b, 0.0)
    steps_a, steps_b = min(1 + int(more_a / 0.08), 5), min(1 + int(more_b / 0.08), 5)
    total = likeliest = sa = sb = sr = saa = sab = sbb = srr = 0.0
    for i in range(steps_a):
        extra = more_a * (i + 0.5) / steps_a
        centre_a = seen_a / 2 + extra * (forward - 0.5)
        for j in range(steps_b):
            a, b = seen_a + extra, seen_b + more_b * (j + 0.5) / steps_b
            radius = math.sqrt(a * a + b * b) / 2
            weight = _prior(a, b, radius, max_radius) + 1e-9
            likeliest = max(likeliest, weight)
            total += weight
            sa += weight * centre_a
            sb += weight * b / 2
            sr += weight * radius
            saa += weight * (centre_a**2 + extra**2 * forward * (1 - forward) / 3)
            sab += weight * centre_a * b / 2
            sbb += weight * b * b / 4
            srr += weight * radius * radius
    sa, sb, sr = sa / total, sb / total, sr / total
    saa = saa / total - sa * sa + (more_a / steps_a) ** 2 / 48
    sbb = sbb / total - sb * sb + (more_b / steps_b) ** 2 / 48
    sab = sab / total - sa * sb
    guess[X] = (near_a + sa) * ax - (near_b + sb) * ay
    guess[Y] = (near_a + sa) * ay + (near_b + sb) * ax
    guess[RADIUS], guess[VAR_RADIUS] = sr, max(srr / total - sr * sr, 0.0)
    guess[VAR_X] = saa * ax * ax - 2 * sab * ax * ay + sbb * ay * ay
    guess[VAR_Y] = saa * ay * ay + 2 * sab * ax * ay + sbb * ax * ax
    guess[COV_XY] = (saa - sbb) * ax * ay + sab * (ax * ax - ay * ay)
    guess[COST] = fit[_FIT] - 2 * math.log(max(likeliest, 0.02))
    if likeliest < 0.2 and max(seen_a, seen_b) > 1.4 * max_radius:
        guess[RADIUS], guess[COST] = math.inf, fit[_FIT]


@subroutine
def _scatter(
    weight: float, x: float, y: float, xx: float, xy: float, yy: float
) -> tuple[float, float, float, float, float]:
    """Sums to the mean and the scatter about it."""
    scale = 1 / (weight + 1e-12)
    return x * scale, y * scale, xx - x * x * scale, xy - x * y * scale, yy - y * y * scale


@subroutine
def fit_faces(knots: Floats, work: Floats) -> tuple[float, float]:
    """Fit every split into ``work``; give the cost of a straight line, and that of the best fit."""
    count = len(knots)
    w = sx = sy = sxx = sxy = syy = 0.0
    for k in range(count):
        x, y, weight = knots[k, KX], knots[k, KY], knots[k, WEIGHT]
        w, sx, sy = w + weight, sx + weight * x, sy + weight * y
        weight *= 1 - knots[k, SPREAD]  # takes out the scatter that noise adds along the ray
        sxx, sxy, syy = sxx + weight * x * x, sxy + weight * x * y, syy + weight * y * y
        work[k, _SUM], work[k, _SX], work[k, _SY] = w, sx, sy
        work[k, _SXX], work[k, _SXY], work[k, _SYY] = sxx, sxy, syy
    best = math.inf
    for k in range(count):  # knots up to k lie on face A, the others on face B
        wk, xk, yk = work[k, _SUM], work[k, _SX], work[k, _SY]
        xxk, xyk, yyk = work[k, _SXX], work[k, _SXY], work[k, _SYY]
        xa, ya, xxa, xya, yya = _scatter(wk, xk, yk, xxk, xyk, yyk)
        xb, yb, xxb, xyb, yyb = _scatter(w - wk, sx - xk, sy - yk, sxx - xxk, sxy - xyk, syy - yyk)
        half, mixed = (xxa - yya - xxb + yyb) / 2, xya - xyb
        root = math.sqrt(half * half + mixed * mixed)
        ax, ay = (half + root, mixed) if half > 0 else (mixed, root - half)
        scale = 1 / math.sqrt(ax * ax + ay * ay + 1e-30)
        if ax * ya - ay * xa < 0:
            scale = -scale
        ax, ay = ax * scale, ay * scale
        near_a, near_b = ax * xb + ay * yb, ax * ya - ay * xa
        cost = (xxa + yya + xxb + yyb) / 2 - root
        if k < count - 1:
            convex = ax * xa + ay * ya > near_a > 0 and ax * yb - ay * xb > near_b
            cost += _CORNER_COST if convex else math.inf
        work[k, _FIT], work[k, _AX], work[k, _AY] = cost, ax, ay
        work[k, _NEAR_A], work[k, _NEAR_B] = near_a, near_b
        best = min(best, cost)
    return work[count - 1, _FIT], best


@subroutine
def guess_rectangles(
    fits: Floats, best: float, ends: Floats, max_radius: float, guesses: Floats
) -> int:
    """Turn the good fits into guesses and count them. One that is too large has radius inf."""
    count, made = len(fits), 0
    for k in range(count):
        if fits[k, _FIT] < best + _WORTH_A_GUESS * max(1.0, best / count):
            _complete(fits[k], k == count - 1, ends, max_radius, guesses[made])
            made += 1
    return made
