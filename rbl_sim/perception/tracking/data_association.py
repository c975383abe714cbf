"""Pair two sets by cost, with no identities given. Only pairs that lie near are weighed."""

import numpy as np

from rbl_sim.compiled import compiled, inlined, subroutine
from rbl_sim.messages import Floats, Ints, X, Y

REACH = 2  # a square's columns are X, Y and this: half its side
POINT, SQUARE = range(2)  # a pair's columns


@compiled
def candidate_pairs(points: Floats, squares: Floats) -> Ints:
    """All pairs (k, 2) of a point and a square that holds it, in the order of the squares.

    The points are sorted into as many strips, along the axis on which they are most spread, and
    a square searches the strips that it covers.
    """
    count = len(points)
    (left, width), (bottom, height) = _span(points, X), _span(points, Y)
    along, across, low = (X, Y, left) if width >= height else (Y, X, bottom)
    density = count / max(max(width, height), 1e-9)  # strips per metre
    starts, members = np.empty(count + 2, np.int64), np.empty(count, np.int64)
    sides = np.empty(count)  # where each member lies across the strips
    for strip in range(count + 2):
        starts[strip] = 0
    for i in range(count):
        starts[_strip(points[i, along], low, density, count)] += 1
    for strip in range(count + 1):
        starts[strip + 1] += starts[strip]
    for i in range(count):
        home = _strip(points[i, along], low, density, count)
        starts[home] -= 1
        place = np.uint64(starts[home])
        members[place], sides[place] = i, points[i, across]

    pairs, found = np.empty((count * len(squares), 2), np.int64), 0
    for j in range(len(squares)):
        middle, side, reach = squares[j, along], squares[j, across], squares[j, REACH]
        first = np.uint64(starts[_strip(middle - reach, low, density, count)])
        stop = np.uint64(starts[_strip(middle + reach, low, density, count) + np.uint64(1)])
        for member in range(first, stop):
            if abs(sides[member] - side) <= reach:
                i = members[member]
                pairs[found, POINT], pairs[found, SQUARE] = i, j
                found += abs(points[i, along] - middle) <= reach
    return pairs[:found]


@subroutine
def _span(points: Floats, axis: int) -> tuple[float, float]:
    """The least coordinate, and how far the others reach from it."""
    least, most = np.inf, -np.inf
    for i in range(len(points)):
        least, most = min(least, points[i, axis]), max(most, points[i, axis])
    return least, most - least


@inlined
def _strip(x: float, low: float, density: float, last: int) -> np.uint64:
    """Unsigned, because numba checks every other index for a count from the end."""
    place = (x - low) * density
    return np.uint64(int(min(place, last)) if place > 0 else 0)


@compiled
def greedy_assignment(pairs: Ints, costs: Floats, points: int, squares: int) -> Ints:
    """For each point, its row of ``pairs`` or -1. A cost of inf forbids a pair.

    Each round joins the points and squares that are each other's cheapest, which gives the same
    pairs as taking the cheapest pair that is left, again and again. Of equals, the first wins.
    """
    # Both hold the points, then the squares: the pair that each has joined, and its best offer.
    joined, best = np.empty(points + squares, np.int64), np.empty(points + squares, np.int64)
    for party in range(len(joined)):
        joined[party] = -1
    contested = True
    while contested:
        for party in range(len(best)):
            best[party] = -1
        for pair in range(len(pairs)):
            i, j = pairs[pair, POINT], points + pairs[pair, SQUARE]
            if costs[pair] < np.inf and joined[i] < 0 and joined[j] < 0:
                if best[i] < 0 or costs[pair] < costs[best[i]]:
                    best[i] = pair
                if best[j] < 0 or costs[pair] < costs[best[j]]:
                    best[j] = pair
        contested = False
        for i in range(points):
            if best[i] >= 0:
                j = points + pairs[best[i], SQUARE]
                if best[j] == best[i]:
                    joined[i] = joined[j] = best[i]
                else:
                    contested = True
    return joined[:points]
