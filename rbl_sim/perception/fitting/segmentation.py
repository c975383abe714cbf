"""Cut a fan into runs of returns that may each be the near side of one convex body."""

import math

import numpy as np

from rbl_sim.compiled import subroutine
from rbl_sim.messages import Floats, Ints
from rbl_sim.perception.preprocess.virtual_scan import HIT, RANGE, SIGMA, ray_x, ray_y

_STEP = 0.10  # m, the largest step in one body's outline, as from a wheel to the chassis
_SLIT = 0.04  # m, the widest gap in one body that rays may pass through
_NOTCH = 0.075  # m, the deepest hollow in one body's outline
_SEAM = 0.03  # m, the hollow at which a run that is too long for one body is cut
_LOST_RAYS = 3  # invalid readings in a row that never end a run


@subroutine
def _jump(fan: Floats, i: int, j: int, step: float) -> float:
    """The largest change of range along one surface: a step, noise, and 75° of incidence."""
    return _STEP + 3.5 * math.hypot(fan[i, SIGMA], fan[j, SIGMA]) + 3.7 * step * fan[i, RANGE]


@subroutine
def _chord(fan: Floats, i: int, j: int) -> float:
    return math.sqrt((ray_x(fan, i) - ray_x(fan, j)) ** 2 + (ray_y(fan, i) - ray_y(fan, j)) ** 2)


@subroutine
def _link(fan: Floats, step: float, rays: Ints, starts: Ints) -> int:
    """List the returns in ``rays``, and where each unbroken run of them starts; count the runs."""
    count = runs = 0
    i = 0
    while i < len(fan):
        if fan[i, HIT] == 0:
            i += 1
            continue
        starts[runs] = count
        runs += 1
        while True:
            rays[count] = i
            count += 1
            here, following, lost = fan[i, RANGE], -1, 0
            for j in range(i + 1, len(fan)):
                change = fan[j, RANGE] - here
                if fan[j, HIT] > 0 and (
                    abs(change) < _STEP or abs(change) < _jump(fan, i, j, step)
                ):
                    following = j
                    break
                if fan[j, RANGE] == 0 and (lost < _LOST_RAYS or lost * step * here < _SLIT):
                    lost += 1
                elif change < 0 or (j - i - lost + 0.5) * step * here > _SLIT:
                    break
            if following < 0:
                break
            i = following
        i += 1
    starts[runs] = count
    return runs


@subroutine
def _hollow(fan: Floats, rays: Ints, widest: float, work: Floats, hull: Ints) -> int:
    """Where to cut a run that is not convex, or 0. Returns are averaged in groups against noise."""
    count = len(rays)
    if count < 5:
        return 0
    sigma = fan[rays[count // 2], SIGMA]
    size = max(1, min(int((sigma / 0.012) ** 2 + 0.5), count // 6), count // 100)
    groups, corners = count // size, 0
    for g in range(groups):
        x = y = 0.0
        for k in range(np.uint64(g * size), np.uint64((g + 1) * size)):
            x += ray_x(fan, rays[k])
            y += ray_y(fan, rays[k])
        x, y = x * (1 / size), y * (1 / size)
        work[g, 0], work[g, 1] = x, y
        while corners >= 2:
            a, b = np.uint64(hull[corners - 2]), np.uint64(hull[corners - 1])
            ax, ay = work[a, 0], work[a, 1]
            turn = (work[b, 0] - ax) * (y - ay) - (work[b, 1] - ay) * (x - ax)
            if turn < 0:
                break
            corners -= 1
        hull[corners] = g
        corners += 1
    deepest, place = 0.0, 0
    for corner in range(corners - 1):
        start, stop = hull[corner], hull[corner + 1]
        if stop > start + 1:
            ax, ay = work[start, 0], work[start, 1]
            dx, dy = work[stop, 0] - ax, work[stop, 1] - ay
            scale = 1 / math.sqrt(dx * dx + dy * dy + 1e-12)
            for g in range(start + 1, stop):
                depth = ((work[g, 0] - ax) * dy - (work[g, 1] - ay) * dx) * scale
                if depth > deepest:
                    deepest, place = depth, g
    allowed = _SEAM if _chord(fan, rays[0], rays[count - 1]) > widest else _NOTCH
    if deepest < allowed + (3.0 if allowed == _NOTCH else 4.5) * sigma / math.sqrt(size):
        return 0
    cut, largest = 0, -1.0
    for k in range(max(1, (place - 1) * size + 1), min(count, (place + 2) * size)):
        change = abs(fan[rays[k], RANGE] - fan[rays[k - 1], RANGE])
        if change > largest:
            cut, largest = k, change
    return cut


@subroutine
def _is_flank(fan: Floats, edge: int, last: int, ray: int, depth: float) -> bool:
    """Whether a lone return close to ``last`` continues a side that is seen almost edge-on."""
    behind = fan[ray, RANGE] - fan[edge, RANGE]
    return (
        abs(ray - last) <= 1 + _LOST_RAYS and fan[ray, RANGE] > fan[last, RANGE] and behind < depth
    )


@subroutine
def segment(fan: Floats, step: float, widest: float, lists: Ints, spans: Ints, work: Floats) -> int:
    """List the rays that end on a surface, and count the spans of that list that belong together.

    ``step`` is the angle between rays and ``widest`` the largest body's diameter. The rays go into
    the first of ``lists`` (3, rays + 1), the spans into ``spans`` (rays, 2). The other lists and
    ``work`` (rays, 2 or more) are room to work.
    """
    rays, starts, hull = lists[0], lists[1], lists[2]
    runs = _link(fan, step, rays, starts)
    count = taken = 0
    for run in range(runs):
        first, end = starts[run], starts[run + 1]
        if end - first < 3:
            if first >= taken:
                spans[count, 0], spans[count, 1] = first, end
                count += 1
            continue
        low, high = rays[first], rays[end - 1]
        depth = min(1.8 * _chord(fan, low, high), 0.7 * widest)
        other = run - 1
        while other >= 0 and starts[other] >= taken and first - starts[other] < 3:
            if not _is_flank(fan, low, rays[first], rays[first - 1], depth):
                break
            first = starts[other]
            count -= 1
            other -= 1
        other = run + 1
        while other < runs and starts[other + 1] - end < 3:
            if not _is_flank(fan, high, rays[end - 1], rays[end], depth):
                break
            end = starts[other + 1]
            other += 1
        taken = end
        piece = count
        spans[count, 0], spans[count, 1] = first, end
        count += 1
        while piece < count:
            first, end = spans[piece, 0], spans[piece, 1]
            cut = _hollow(fan, rays[first:end], widest, work, hull)
            if cut:
                spans[piece, 1] = spans[count, 0] = first + cut
                spans[count, 1] = end
                count += 1
            else:
                piece += 1
    return count
