"""Find flying bodies. They are skeletal, so rays reach all parts and no outline can be fitted."""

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
from rbl_sim.perception.fitting.body_fit import without_doubles
from rbl_sim.perception.fitting.enclosing_circle import DIRECTIONS, enclose
from rbl_sim.perception.preprocess.field_of_view import ViewLimits, in_view
from rbl_sim.perception.preprocess.virtual_scan import PRAY, PSIGMA, PX, PY, PZ, RANGE

_MOST_PER_CLUSTER = 10  # bodies
_THINNEST = 0.012  # m, the least standard deviation of a flier's heights; less is a flat top
_ROWS_APART = 0.05  # m; where rays are closer, a flier shows its height even to a few of them
_CLOSEST = 1.2  # radii; a centre that is nearer to another belongs to a fragment


@subroutine
def _share(returns: Floats, members: Ints, owners: Ints, circles: Floats) -> int:
    """Give each return to the nearest centre; find the one that is farthest from its own."""
    worst, farthest = -1.0, 0
    for k in range(len(members)):
        x, y, least = returns[members[k], PX], returns[members[k], PY], math.inf
        for part in range(len(circles)):
            square = (x - circles[part, X]) ** 2 + (y - circles[part, Y]) ** 2
            if square < least:
                owners[k], least = part, square
        if least > worst:
            worst, farthest = least, members[k]
    return farthest


@subroutine
def _divide(
    returns: Floats, members: Ints, largest: float, owners: Ints, circles: Floats, work: Floats
) -> int:
    """Cover a cluster with as few circles as will do, by k-means; count them, 0 if none will."""
    seed = members[0]
    for parts in range(1, len(circles) + 1):
        circles[parts - 1, X], circles[parts - 1, Y] = returns[seed, PX], returns[seed, PY]
        for _ in range(1 if parts == 1 else 6):
            seed = _share(returns, members, owners, circles[:parts])
            for part in range(parts):
                x = y = count = 0.0
                for k in range(len(members)):
                    if owners[k] == part:
                        x, y = x + returns[members[k], PX], y + returns[members[k], PY]
                        count += 1
                if count:
                    circles[part, X], circles[part, Y] = x / count, y / count
        widest = 0.0
        for part in range(parts):
            enclose(returns, members, owners, part, circles[part], work)
            widest = max(widest, circles[part, RADIUS])
        if widest <= largest:
            return parts
    return 0


@compiled
def find_airborne(
    returns: Floats,
    clusters: tuple[Ints, Ints],
    fan: Floats,
    step: float,
    pose: Floats,
    view: ViewLimits,
    usual: float,
    max_radius: float,
) -> Floats:
    """Detections in the level frame, from the result of ``floating_clusters``.

    Thin rotors slip between the rays and the near side hides the far one. So the smallest enclosing
    circle is too small and too near, and what it lacks of the ``usual`` radius sets both the
    correction and the uncertainty. A shared cluster, the edge of the view and the shadow of
    something in the ``fan`` add to the latter.
    """
    (order, starts), ray_count = clusters, len(fan)
    has_edges = (ray_count + 1.5) * step < 2 * math.pi
    bodies = np.empty((_MOST_PER_CLUSTER * len(starts), DETECTION_SIZE))
    supports, owners = np.empty(len(bodies), np.int64), np.empty(len(order), np.int64)
    circles, work = np.empty((_MOST_PER_CLUSTER, 4)), np.empty((DIRECTIONS, 4))
    count = 0
    for cluster in range(len(starts) - 1):
        members = order[starts[cluster] : starts[cluster + 1]]
        total, squares, cut, cropped = 0.0, 0.0, False, False
        for k in range(len(members)):
            height, ray = returns[members[k], PZ], -1 - returns[members[k], PRAY]
            total, squares = total + height, squares + height * height
            cut = cut or (has_edges and not 2 <= ray < ray_count - 2)
            x, y = returns[members[k], PX], returns[members[k], PY]
            for side in range(-2, 3):
                beside = int(ray) + side
                if not 0 <= beside < ray_count:
                    beside %= ray_count
                cut = cut or fan[beside, RANGE] ** 2 < x * x + y * y
            cropped = cropped or not in_view(x, y, height - pose[2, 3], pose, view, step)
        is_thin = squares / len(members) - (total / len(members)) ** 2 < _THINNEST**2
        spacing = step * math.hypot(returns[members[0], PX], returns[members[0], PY])
        is_top = is_thin and not cropped and (len(members) > 25 or spacing < _ROWS_APART)
        if len(members) < 2 or is_top:
            continue
        cut = cut or cropped
        sigma = returns[members[0], PSIGMA]
        parts = _divide(
            returns, members, min(max_radius, 1.25 * usual + sigma), owners, circles, work
        )
        for part in range(parts):
            x, y, seen = circles[part, X], circles[part, Y], circles[part, RADIUS]
            if circles[part, 3] < 2:
                continue
            distance, lacking = math.sqrt(x * x + y * y + 1e-6), max(usual - seen, 0.0)
            variance = 0.033**2 + 0.2 * sigma**2 + 0.25 * (distance * step) ** 2
            variance += (0.4 * lacking) ** 2 + (parts > 1) * 0.055**2 + cut * 0.08**2
            shift = 0.02 + 0.35 * lacking
            body, supports[count] = bodies[count], int(circles[part, 3])
            body[X], body[Y] = x * (1 + shift / distance), y * (1 + shift / distance)
            body[RADIUS] = seen + max(shift, lacking)
            body[VAR_X], body[COV_XY], body[VAR_Y] = variance, 0.0, variance
            body[VAR_RADIUS] = variance / 2
            count += 1
    return without_doubles(bodies[:count], supports, _CLOSEST)
