"""Find flying bodies. They are skeletal, so rays reach all parts and no outline can be fitted."""

import math

import numpy as np

from rbl_sim.compiled import compiled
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
from rbl_sim.perception.enclosing import enclose
from rbl_sim.perception.fan import PRAY, PSIGMA, PX, PY, PZ

_CELL = 0.2  # m; returns in cells that touch are one cluster
_TALLEST = 0.45  # m; a taller cluster stands on the floor
_MOST_PER_CLUSTER = 6  # bodies
_USUAL_SIZE = 0.65  # of max_radius: what a flying body is taken to be when little of it is seen


@compiled
def _cluster(returns: Floats, farthest: float) -> tuple[Ints, Ints]:
    """The returns within ``farthest``, ordered by cluster, and where each cluster starts."""
    cell = max(_CELL, farthest / 250)
    side = 2 * int(farthest / cell) + 5
    heads, chain = np.zeros(side * side, np.int64), np.empty(len(returns), np.int64)
    for i in range(len(returns)):
        x, y = returns[i, PX], returns[i, PY]
        if x * x + y * y < farthest * farthest:
            place = int(x / cell + side / 2) * side + int(y / cell + side / 2)
            chain[i], heads[place] = heads[place], i + 1
    order, starts = np.empty(len(returns), np.int64), np.empty(len(returns) + 1, np.int64)
    waiting = np.empty(8 * len(returns) + 1, np.int64)
    count = clusters = 0
    for seed in range(side * side):
        if heads[seed] == 0:
            continue
        starts[clusters], waiting[0], pending = count, seed, 1
        clusters += 1
        while pending:
            pending -= 1
            place = waiting[pending]
            link, heads[place] = heads[place], 0
            if link == 0:
                continue
            while link:
                order[count] = link - 1
                link = chain[link - 1]
                count += 1
            for row in range(place - side, place + side + 1, side):
                for neighbour in range(row - 1, row + 2):
                    if heads[neighbour]:
                        waiting[pending] = neighbour
                        pending += 1
    starts[clusters] = count
    return order, starts[: clusters + 1]


@compiled
def _share(returns: Floats, members: Ints, owners: Ints, circles: Floats) -> tuple[float, float]:
    """Give each return to the nearest centre; find the one that is farthest from its own."""
    worst, far_x, far_y = -1.0, 0.0, 0.0
    for k in range(len(members)):
        x, y, least = returns[members[k], PX], returns[members[k], PY], math.inf
        for part in range(len(circles)):
            square = (x - circles[part, X]) ** 2 + (y - circles[part, Y]) ** 2
            if square < least:
                owners[k], least = part, square
        if least > worst:
            worst, far_x, far_y = least, x, y
    return far_x, far_y


@compiled
def _divide(
    returns: Floats, members: Ints, max_radius: float, owners: Ints, circles: Floats
) -> int:
    """Cover a cluster with as few circles as will do, by Lloyd's iteration; 0 if none will."""
    circles[0, X], circles[0, Y] = returns[members[0], PX], returns[members[0], PY]
    for parts in range(1, len(circles) + 1):
        if parts > 1:
            far = _share(returns, members, owners, circles[: parts - 1])
            circles[parts - 1, X], circles[parts - 1, Y] = far
        largest = 0.0
        for _ in range(1 if parts == 1 else 5):
            _share(returns, members, owners, circles[:parts])
            largest = 0.0
            for part in range(parts):
                enclose(returns, members, owners, part, circles[part])
                largest = max(largest, circles[part, RADIUS])
        if largest <= 0.87 * max_radius:
            return parts
    return 0


@compiled
def find_airborne(
    returns: Floats, lowest: float, resolution: float, max_radius: float, farthest: float
) -> Floats:
    """Detections of the clusters that float above ``lowest``. Their rays i become -1 - i.

    The smallest enclosing circle can only be too small, and is off centre by no more than about
    what it lacks; so its shortfall from the usual size sets the uncertainty.
    """
    order, starts = _cluster(returns, farthest + max_radius)
    bodies = np.empty((_MOST_PER_CLUSTER * len(starts), DETECTION_SIZE))
    circles, owners = np.empty((_MOST_PER_CLUSTER, 4)), np.empty(len(returns), np.int64)
    count = 0
    for cluster in range(len(starts) - 1):
        members = order[starts[cluster] : starts[cluster + 1]]
        low, high = math.inf, -math.inf
        for i in members:
            low, high = min(low, returns[i, PZ]), max(high, returns[i, PZ])
        sigma = returns[members[0], PSIGMA]
        gap = resolution * math.sqrt(returns[members[0], PX] ** 2 + returns[members[0], PY] ** 2)
        if len(members) < 2 or high - low > _TALLEST + sigma or low < lowest + 1.1 * gap:
            continue
        for part in range(_divide(returns, members, max_radius, owners, circles)):
            seen, support = circles[part, RADIUS], circles[part, 3]
            if support == 0:
                continue
            lacking = max(_USUAL_SIZE * max_radius - seen, 0.0)
            sparse = min(1.0, 40 / support)
            variance = 0.02**2 + 0.25 * sigma**2 + 0.15 * gap**2 + sparse * (0.45 * lacking) ** 2
            body = bodies[count]
            body[X], body[Y] = circles[part, X], circles[part, Y]
            body[RADIUS] = seen + max(0.25 * gap, 0.8 * sparse * lacking)
            body[VAR_X], body[COV_XY], body[VAR_Y] = variance, 0.0, variance
            body[VAR_RADIUS] = variance / 2
            count += 1
            for k in range(len(members)):
                if owners[k] == part:
                    returns[members[k], PRAY] = -1 - returns[members[k], PRAY]
    return bodies[:count]
