"""Data association: gating with square gates, then greedy nearest-neighbour assignment.

The tracker matches detections (the points) to tracks (the squares). The perception scores match
tracks to the ground truth in the same way.
"""

import numpy as np

from rbl_sim.compiled import compiled, inlined, subroutine
from rbl_sim.messages import Floats, Ints, X, Y

REACH = 2  # the columns of a square gate are X, Y and this: its half width (m)
POINT, SQUARE = range(2)  # the columns of a pair: the indices of its point and of its gate


@compiled
def candidate_pairs(points: Floats, squares: Floats) -> Ints:
    """All pairs (k, 2) of a point and a square gate that contains it, in the order of the gates.

    The points are sorted into strips along the axis on which they are largest spread. There are as
    many strips as points, and each gate searches only the strips that it covers.
    """
    count = len(points)
    (left, width), (bottom, height) = _span(points, X), _span(points, Y)
    along, across, low = (X, Y, left) if width >= height else (Y, X, bottom)
    density = count / max(max(width, height), 1e-9)  # strips per metre

    # Sort the points by strip, with a counting sort.
    starts, members = np.empty(count + 2, np.int64), np.empty(count, np.int64)
    offsets = np.empty(count)  # where each member lies across the strips
    for strip in range(count + 2):
        starts[strip] = 0
    for i in range(count):
        starts[_strip(points[i, along], low, density, count)] += 1
    for strip in range(count + 1):
        starts[strip + 1] += starts[strip]
    for i in range(count):
        own_strip = _strip(points[i, along], low, density, count)
        starts[own_strip] -= 1
        slot = np.uint64(starts[own_strip])
        members[slot], offsets[slot] = i, points[i, across]

    # Test the points in the strips that each gate covers.
    pairs, found = np.empty((count * len(squares), 2), np.int64), 0
    for j in range(len(squares)):
        middle, offset, half_width = squares[j, along], squares[j, across], squares[j, REACH]
        first = np.uint64(starts[_strip(middle - half_width, low, density, count)])
        stop = np.uint64(starts[_strip(middle + half_width, low, density, count) + np.uint64(1)])
        for member in range(first, stop):
            if abs(offsets[member] - offset) <= half_width:
                i = members[member]
                pairs[found, POINT], pairs[found, SQUARE] = i, j
                found += abs(points[i, along] - middle) <= half_width
    return pairs[:found]


@subroutine
def _span(points: Floats, axis: int) -> tuple[float, float]:
    """The smallest coordinate on this axis, and the distance from it to the largest."""
    smallest, largest = np.inf, -np.inf
    for i in range(len(points)):
        smallest, largest = min(smallest, points[i, axis]), max(largest, points[i, axis])
    return smallest, largest - smallest


@inlined
def _strip(x: float, low: float, density: float, last: int) -> np.uint64:
    """The index of x's strip. It is unsigned, which saves numba's test for a negative index."""
    index = (x - low) * density
    return np.uint64(int(min(index, last)) if index > 0 else 0)


@compiled
def greedy_assignment(pairs: Ints, costs: Floats, points: int, squares: int) -> Ints:
    """For each point, its row of ``pairs`` or -1. A cost of inf forbids a pair.

    Each round assigns the points and gates that are each other's cheapest choice. The result is
    that of repeatedly taking the cheapest remaining pair. Among equal costs, the first pair wins.
    """
    # Both arrays list the points, then the gates: the assigned pair, and the cheapest free pair.
    assigned, best = np.empty(points + squares, np.int64), np.empty(points + squares, np.int64)
    for node in range(len(assigned)):
        assigned[node] = -1
    has_conflicts = True
    while has_conflicts:
        for node in range(len(best)):
            best[node] = -1
        for pair in range(len(pairs)):
            i, j = pairs[pair, POINT], points + pairs[pair, SQUARE]
            if costs[pair] < np.inf and assigned[i] < 0 and assigned[j] < 0:
                if best[i] < 0 or costs[pair] < costs[best[i]]:
                    best[i] = pair
                if best[j] < 0 or costs[pair] < costs[best[j]]:
                    best[j] = pair
        has_conflicts = False
        for i in range(points):
            if best[i] >= 0:
                j = points + pairs[best[i], SQUARE]
                if best[j] == best[i]:
                    assigned[i] = assigned[j] = best[i]
                else:
                    has_conflicts = True
    return assigned[:points]
