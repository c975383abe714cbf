"""Reduce a segment to its outline, which the shape fits use: a few points and the two ends."""

import math
from typing import NamedTuple

from rbl_sim.compiled import subroutine
from rbl_sim.compiled.records import Record, Table
from rbl_sim.messages import Ints
from rbl_sim.perception.fitting import constants as const
from rbl_sim.perception.preprocess.virtual_scan import Ray, VirtualScan, ray_at


class OutlinePoint(Record):
    """The mean of neighbouring returns."""

    x: float  # m, in the level frame
    y: float  # m
    weight: float  # 1/m²
    relative_variance: float  # the variance of its range, divided by that range squared


class OutlineEnd(Record):
    ray: Ray  # the last ray that hits the body
    opening: float  # rad from there to the first ray that passes behind the body; π if none does
    is_free: bool  # whether that is the next ray, so that the body is seen to end here
    may_be_dropout: bool  # whether that next ray has no return


OUTLINE_POINT, OUTLINE_END = OutlinePoint.dtype, OutlineEnd.dtype


class Outline(NamedTuple):
    """The near side of one body, in the order of rising bearing."""

    points: Table[OutlinePoint]
    right: OutlineEnd
    left: OutlineEnd


@subroutine
def average_returns(scan: VirtualScan, hits: Ints, points: Table[OutlinePoint]) -> int:
    """Average a segment's returns into about ten points, or fewer in heavy noise; count them."""
    total = len(hits)
    sigma = ray_at(scan, hits[total // 2]).sigma
    for_noise = min(int((sigma / const.POINT_SIGMA) ** 2), total // const.MIN_OUTLINE_POINTS)
    size = max((total + const.OUTLINE_POINTS - 1) // const.OUTLINE_POINTS, for_noise)
    max_step = const.POINT_DEPTH + const.POINT_DEPTH_SIGMAS * sigma
    count = k = 0
    while k < total:
        start, x, y, variance = k, 0.0, 0.0, 0.0
        while k < min(total, start + size):
            ray = ray_at(scan, hits[k])
            if abs(ray.range - ray_at(scan, hits[start]).range) > max_step:
                break
            x += ray.dir_x * ray.range
            y += ray.dir_y * ray.range
            variance += ray.sigma**2
            k += 1
        point, share = points[count], 1 / (k - start)
        point.x, point.y, variance = x * share, y * share, variance * share * share
        point.weight = 1 / (const.NORMAL_NOISE_SHARE * variance + const.ROUGHNESS**2)
        point.relative_variance = variance / (point.x * point.x + point.y * point.y)
        count += 1
    return count


@subroutine
def find_end(
    scan: VirtualScan,
    index: int,
    direction: int,
    points: Table[OutlinePoint],
    step: float,
    max_width: float,
    end: OutlineEnd,
) -> None:
    """Describe the end at ray ``index``, from the rays beyond it in the ``direction`` (±1).

    A nearer object, invalid readings or the edge of the view can truncate a segment. The body may
    then continue as far as the first ray that passes behind the line through the outer points.
    """
    ray = scan[index]
    end.ray = ray
    end.opening, end.is_free, end.may_be_dropout = math.pi, False, False

    # The line through the outer points is n · p = offset.
    first, last = points[0], points[len(points) - 1]
    nx, ny = last.y - first.y, first.x - last.x
    scale = 1 / math.sqrt(nx * nx + ny * ny + 1e-12)
    nx, ny = nx * scale, ny * scale
    outer = last if direction > 0 else first
    offset = nx * outer.x + ny * outer.y

    is_adjacent = True
    for steps in range(1, int(min(max_width / ray.range, const.MAX_OPENING) / step) + 2):
        if not 0 <= index + direction * steps < len(scan):
            return
        other = ray_at(scan, index + direction * steps)
        if other.range == 0:
            is_adjacent = is_adjacent and steps <= const.BRIDGED_RAYS
            continue
        noise = const.END_SIGMAS * (ray.sigma + other.sigma)
        depth = const.FREE_END_DEPTH if other.hit else const.FREE_END_EMPTY_DEPTH
        if is_adjacent and other.range > ray.range + depth + noise:
            end.opening, end.is_free, end.may_be_dropout = steps * step, True, not other.hit
            return
        is_adjacent = False
        if (
            other.range * (nx * other.dir_x + ny * other.dir_y)
            > offset + const.PASSING_DEPTH + noise
        ):
            end.opening = steps * step
            return


@subroutine
def lies_in_wall(
    scan: VirtualScan,
    first: int,
    last: int,
    points: Table[OutlinePoint],
    step: float,
    min_length: float,
) -> bool:
    """Whether returns beyond a segment's ends extend its line, across gaps, past ``min_length``.

    Dark patches and glass break a real wall into pieces whose ends all seem free.
    """
    ax, ay, bx, by = points[0].x, points[0].y, points[-1].x, points[-1].y
    length = math.sqrt((bx - ax) ** 2 + (by - ay) ** 2) + 1e-9
    for direction in range(1, -2, -2):
        # Move b outwards to each return that lies on the line from a to b. Then swap the ends.
        index = reached = last if direction > 0 else first
        spacing = step * ray_at(scan, reached).range
        ux, uy = (bx - ax) / length, (by - ay) / length
        while abs(index - reached) * spacing < const.MAX_WALL_GAP:
            index += direction
            if not 0 <= index < len(scan):
                break
            ray = ray_at(scan, index)
            x, y = ray.dir_x * ray.range - ax, ray.dir_y * ray.range - ay
            beyond, lateral = x * ux + y * uy - length, abs(x * uy - y * ux)
            is_beyond = ray.hit & (beyond > 0) & (beyond < 2 * const.MAX_WALL_GAP)
            tolerance = const.WALL_ROUGHNESS + const.WALL_SIGMAS * ray.sigma
            if is_beyond & (lateral < tolerance + const.WALL_ANGLE * beyond):
                bx, by, length, reached = ax + x, ay + y, math.sqrt(x * x + y * y), index
                ux, uy, spacing = x / length, y / length, step * ray.range
            if (length > min_length) & is_beyond:
                return True
        ax, ay, bx, by = bx, by, ax, ay
    return False
