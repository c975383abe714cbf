"""Split a virtual scan into segments, each of which may be the near side of one convex body."""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Record, Table
from rbl_sim.messages import Floats, Ints, X, Y
from rbl_sim.perception.fitting import constants as const
from rbl_sim.perception.preprocess.virtual_scan import Ray, VirtualScan, end_point, ray_at
from rbl_sim.perception.tables import empty_table


class Segment(Record):
    """A slice of the list of the rays that hit a surface."""

    start: int
    stop: int


SEGMENT = Segment.dtype


@subroutine
def _max_range_step(ray: Ray, other: Ray, step: float) -> float:
    """The largest change of range along one surface: a step, noise, and an oblique incidence."""
    noise = const.BREAKPOINT_SIGMAS * math.sqrt(ray.sigma**2 + other.sigma**2)
    return const.OUTLINE_STEP + noise + const.MAX_INCIDENCE_TANGENT * step * ray.range


@subroutine
def chord_length(scan: VirtualScan, first: int, last: int) -> float:
    """The distance between the end points of two rays."""
    (ax, ay), (bx, by) = end_point(scan, first), end_point(scan, last)
    return math.sqrt((ax - bx) ** 2 + (ay - by) ** 2)


@subroutine
def _find_runs(scan: VirtualScan, step: float, hits: Ints, starts: Ints) -> int:
    """Breakpoint detection: fill ``hits`` and the ``starts`` of its runs, and count the runs."""
    count = runs = 0
    i = 0
    while i < len(scan):
        if not scan[i].hit:
            i += 1
            continue
        starts[runs] = count
        runs += 1
        while True:
            hits[np.uint64(count)] = i
            count += 1

            # Usually the next ray continues the surface.
            if i + 1 < len(scan):
                ray, other = ray_at(scan, i), ray_at(scan, i + 1)
                if other.hit & (abs(other.range - ray.range) < const.OUTLINE_STEP):
                    i += 1
                    continue

            # Find the next return on the same surface, across dropouts and narrow gaps.
            here, following, dropouts = scan[i].range, -1, 0
            for j in range(i + 1, len(scan)):
                change = scan[j].range - here
                if scan[j].hit and (
                    abs(change) < const.OUTLINE_STEP
                    or abs(change) < _max_range_step(scan[i], scan[j], step)
                ):
                    following = j
                    break
                if scan[j].range == 0 and (
                    dropouts < const.BRIDGED_RAYS or dropouts * step * here < const.MAX_GAP
                ):
                    dropouts += 1
                elif change < 0 or (j - i - dropouts + 0.5) * step * here > const.MAX_GAP:
                    break
            if following < 0:
                break
            i = following
        i += 1
    starts[runs] = count
    return runs


@subroutine
def _thickness(points: Floats, count: int) -> float:
    """The width (m) of the strip that holds the first ``count`` points, along their chord."""
    dx, dy = points[count - 1, X] - points[0, X], points[count - 1, Y] - points[0, Y]
    low, high = math.inf, -math.inf
    for k in range(count):
        offset = points[k, X] * dy - points[k, Y] * dx
        low, high = min(low, offset), max(high, offset)
    return (high - low) / math.sqrt(dx * dx + dy * dy)


@subroutine
def _find_concavity(
    scan: VirtualScan, hits: Ints, max_width: float, means: Floats, hull: Ints
) -> int:
    """The index in ``hits`` at which to split a run that is not convex, or 0."""
    count = len(hits)
    if count < const.MIN_SPLIT_RETURNS:
        return 0

    # Average the returns in groups, against noise.
    sigma = ray_at(scan, hits[count // 2]).sigma
    size = min(int((sigma / const.GROUP_SIGMA) ** 2 + 0.5), count // const.MIN_GROUPS)
    size = max(1, size, count // const.TARGET_GROUPS)
    groups = count // size
    for g in range(groups):
        x = y = 0.0
        for k in range(np.uint64(g * size), np.uint64((g + 1) * size)):
            px, py = end_point(scan, hits[k])
            x, y = x + px, y + py
        means[g, X], means[g, Y] = x * (1 / size), y * (1 / size)
    allowed, sigmas = const.MAX_CONCAVITY, const.CONCAVITY_SIGMAS
    if chord_length(scan, hits[0], hits[count - 1]) > max_width:
        allowed, sigmas = const.LONG_RUN_CONCAVITY, const.LONG_RUN_SIGMAS
    allowed += sigmas * sigma / math.sqrt(size)
    if _thickness(means, groups) < allowed:  # a straight run needs no hull
        return 0

    # Build the near side of their convex hull.
    corners = 0
    for g in range(groups):
        x, y = means[g, X], means[g, Y]
        while corners >= 2:
            a, b = np.uint64(hull[corners - 2]), np.uint64(hull[corners - 1])
            ax, ay = means[a, X], means[a, Y]
            if (means[b, X] - ax) * (y - ay) - (means[b, Y] - ay) * (x - ax) < 0:
                break
            corners -= 1
        hull[corners] = g
        corners += 1

    # Find the group that lies deepest behind the hull.
    max_depth, deepest = 0.0, 0
    for corner in range(corners - 1):
        start, stop = hull[corner], hull[corner + 1]
        if stop > start + 1:
            ax, ay = means[start, X], means[start, Y]
            dx, dy = means[stop, X] - ax, means[stop, Y] - ay
            scale = 1 / math.sqrt(dx * dx + dy * dy + 1e-12)
            for g in range(start + 1, stop):
                depth = ((means[g, X] - ax) * dy - (means[g, Y] - ay) * dx) * scale
                if depth > max_depth:
                    max_depth, deepest = depth, g
    if max_depth < allowed:
        return 0

    # Split at the largest step of range in or next to that group.
    split, largest = 0, -1.0
    for k in range(max(1, (deepest - 1) * size + 1), min(count, (deepest + 2) * size)):
        change = abs(ray_at(scan, hits[k]).range - ray_at(scan, hits[k - 1]).range)
        if change > largest:
            split, largest = k, change
    return split


@subroutine
def _continues_side(scan: VirtualScan, edge: int, last: int, index: int, depth: float) -> bool:
    """Whether an isolated return next to ``last`` continues a side that is seen almost edge-on."""
    is_adjacent, distance = abs(index - last) <= 1 + const.BRIDGED_RAYS, scan[index].range
    return is_adjacent and distance > scan[last].range and distance - scan[edge].range < depth


@compiled
def segment_scan(scan: VirtualScan, step: float, max_width: float) -> tuple[Ints, Table[Segment]]:
    """The indices of the rays that hit a surface, and the segments of that list.

    ``step`` (rad) is the angle between rays, and ``max_width`` (m) the largest body's diameter.
    """
    lists, means = np.empty((3, len(scan) + 1), np.int64), np.empty((len(scan), 2))
    hits, starts, hull = lists[0], lists[1], lists[2]
    segments: Table[Segment] = empty_table(len(scan), SEGMENT)
    runs = _find_runs(scan, step, hits, starts)
    count = used = 0
    for run in range(runs):
        # A short run is a segment, unless the run before it has absorbed it.
        start, stop = starts[run], starts[run + 1]
        if stop - start < const.MIN_RUN_RETURNS:
            if start >= used:
                segments[count].start, segments[count].stop = start, stop
                count += 1
            continue

        # A long run absorbs the short runs on both sides that continue it.
        first, last = hits[start], hits[stop - 1]
        depth = min(
            const.SIDE_DEPTH_CHORDS * chord_length(scan, first, last),
            const.SIDE_DEPTH_WIDTHS * max_width,
        )
        other = run - 1
        while (
            other >= 0 and starts[other] >= used and start - starts[other] < const.MIN_RUN_RETURNS
        ):
            if not _continues_side(scan, first, hits[start], hits[start - 1], depth):
                break
            start = starts[other]
            count -= 1
            other -= 1
        other = run + 1
        while other < runs and starts[other + 1] - stop < const.MIN_RUN_RETURNS:
            if not _continues_side(scan, last, hits[stop - 1], hits[stop], depth):
                break
            stop = starts[other + 1]
            other += 1
        used = stop

        # Split it at concavities until every piece is convex.
        piece = count
        segments[count].start, segments[count].stop = start, stop
        count += 1
        while piece < count:
            start, stop = segments[piece].start, segments[piece].stop
            split = _find_concavity(scan, hits[start:stop], max_width, means, hull)
            if split:
                segments[piece].stop = segments[count].start = start + split
                segments[count].stop = stop
                count += 1
            else:
                piece += 1
    return hits, segments[:count]
