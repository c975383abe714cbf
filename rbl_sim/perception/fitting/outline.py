"""Boil a run of returns down to what the shape fits need: a few knots, and its two ends."""

import math

from rbl_sim.compiled import subroutine
from rbl_sim.messages import Floats, Ints
from rbl_sim.perception.preprocess.virtual_scan import HIT, RANGE, SIGMA, UX, UY, ray_x, ray_y

ROUGHNESS = 0.015  # m by which a real outline departs from a rectangle or a circle
_WALL_GAP = 0.4  # m, the widest gap in one wall

# A knot, the mean of neighbouring returns: its place, its weight (1/m²), and the variance of its
# range divided by that range squared.
KX, KY, WEIGHT, SPREAD = range(4)
KNOT_SIZE = 4

# An end: its last return, as the first columns of a ray, then the angle from there to the first
# ray that passes behind the body (π if none does), 1 if that is the very next ray, and 1 if it
# has no return, so that it may have been lost instead.
OPENING, FREE, DARK = 4, 5, 6
END_SIZE = 7

# A guess at the body: a detection's columns, then its cost (-2 log probability).
COST = 7
GUESS_SIZE = 8


@subroutine
def tie_knots(fan: Floats, rays: Ints, knots: Floats) -> int:
    """Average the returns into about ten knots, fewer in heavy noise; count them."""
    total = len(rays)
    sigma = fan[rays[total // 2], SIGMA]
    size = max((total + 9) // 10, min(int((sigma / 0.03) ** 2), total // 5))
    count = k = 0
    while k < total:
        start, x, y, variance = k, 0.0, 0.0, 0.0
        while k < min(total, start + size):
            ray = rays[k]
            if abs(fan[ray, RANGE] - fan[rays[start], RANGE]) > 0.05 + 4 * sigma:
                break
            x += ray_x(fan, ray)
            y += ray_y(fan, ray)
            variance += fan[ray, SIGMA] ** 2
            k += 1
        share = 1 / (k - start)
        x, y, variance = x * share, y * share, variance * share * share
        knots[count, KX], knots[count, KY] = x, y
        knots[count, WEIGHT] = 1 / (0.7 * variance + ROUGHNESS**2)
        knots[count, SPREAD] = variance / (x * x + y * y)
        count += 1
    return count


@subroutine
def find_end(
    fan: Floats, ray: int, way: int, knots: Floats, step: float, widest: float, end: Floats
) -> None:
    """Describe the end at ``ray``, looking on in the direction ``way`` (±1).

    Where something nearer, invalid readings or the edge of the view cut the run off, the body may
    go on: as far as the first ray that passes behind the line through the outer knots.
    """
    for column in range(OPENING):
        end[column] = fan[ray, column]
    end[OPENING], end[FREE], end[DARK] = math.pi, 0.0, 0.0
    last = len(knots) - 1
    nx, ny = knots[last, KY] - knots[0, KY], knots[0, KX] - knots[last, KX]
    scale = 1 / math.sqrt(nx * nx + ny * ny + 1e-12)
    nx, ny = nx * scale, ny * scale
    outer = last if way > 0 else 0
    line = nx * knots[outer, KX] + ny * knots[outer, KY]
    here, adjacent = fan[ray, RANGE], True
    for turns in range(1, int(min(widest / here, 1.5) / step) + 2):
        other = ray + way * turns
        if not 0 <= other < len(fan):
            return
        there = fan[other, RANGE]
        if there == 0:
            adjacent = adjacent and turns <= 3
            continue
        noise = fan[ray, SIGMA] + fan[other, SIGMA]
        if adjacent and there > here + (0.04 if fan[other, HIT] else 0.3) + 2.5 * noise:
            end[OPENING], end[FREE], end[DARK] = turns * step, 1.0, 1 - fan[other, HIT]
            return
        adjacent = False
        if there * (nx * fan[other, UX] + ny * fan[other, UY]) > line + 0.25 + 2.5 * noise:
            end[OPENING] = turns * step
            return


@subroutine
def lies_in_wall(
    fan: Floats, first: int, last: int, knots: Floats, step: float, longest: float
) -> bool:
    """Whether returns beyond the run's ends carry its line on, across gaps, for over ``longest``.

    Dark patches and glass break a real wall into pieces that each look free.
    """
    ax, ay, bx, by = knots[0, KX], knots[0, KY], knots[-1, KX], knots[-1, KY]
    length = math.sqrt((bx - ax) ** 2 + (by - ay) ** 2) + 1e-9
    for way in range(1, -2, -2):
        ray = reached = last if way > 0 else first
        while abs(ray - reached) * step * fan[reached, RANGE] < _WALL_GAP:
            ray += way
            if not 0 <= ray < len(fan):
                break
            if not fan[ray, HIT]:
                continue
            x, y = ray_x(fan, ray) - ax, ray_y(fan, ray) - ay
            along = (x * (bx - ax) + y * (by - ay)) / length
            aside = abs(x * (by - ay) - y * (bx - ax)) / length
            if 0 < along - length < 2 * _WALL_GAP:
                if aside < 0.03 + 2 * fan[ray, SIGMA] + 0.1 * (along - length):
                    bx, by, length, reached = ax + x, ay + y, math.sqrt(x * x + y * y), ray
                if length > longest:
                    return True
        ax, ay, bx, by = bx, by, ax, ay
    return False
