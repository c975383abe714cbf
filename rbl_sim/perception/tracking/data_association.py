"""Data association: gating with square gates, then assignment.

The tracker matches observations (the points) to tracks (the squares) by optimal assignment. The
perception scores match tracks to the ground truth by greedy assignment, the nearest first.
"""

from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled, inlined, subroutine
from rbl_sim.messages import Floats, Ints, X, Y

REACH = 2  # the columns of a square gate are X, Y and this: its half width (m)
POINT, SQUARE = range(2)  # the columns of a pair: the indices of its point and of its gate
_LAST_RESORT_GAIN = 1e-6  # too small to displace any pair that is worth its cost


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
    lists = np.empty((2, count + 2), np.int64)
    starts, members = lists[0], lists[1]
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


class _Graph(NamedTuple):
    """The allowed pairs, as a linked list for each point."""

    pairs: Ints  # (k, 2)
    gains: Floats  # (k,) what each pair saves, against leaving its point and its gate unmatched
    first: Ints  # (points,) the point's first pair, or -1
    following: Ints  # (k,) the next pair of the same point, or -1


class _Matching(NamedTuple):
    """A partial solution, in which each point has the pair whose gain less price is the largest."""

    assigned: Ints  # (points,) a pair, or -1
    owner: Ints  # (squares,) a point, or -1
    prices: Floats  # (squares,) the dual variables; 0 for a free gate


class _Search(NamedTuple):
    """The work space of Dijkstra's algorithm over the gates."""

    distances: Floats  # (squares,) inf outside a search
    via: Ints  # (squares,) the last pair on the shortest path to the gate
    reached: Ints  # (squares,) the gates with a finite distance, the settled ones first


@compiled
def optimal_assignment(
    pairs: Ints, costs: Floats, points: int, squares: int, unmatched_cost: float
) -> Ints:
    """For each point, its row of ``pairs`` or -1, so that the total cost is the smallest.

    Leaving one point and one gate unmatched costs ``unmatched_cost``. So a good pair is not broken
    up to make two poor ones. A pair that costs more than that is assigned only if its point and its
    gate are both left over. A cost of inf forbids a pair.

    This is the shortest augmenting path method of Jonker and Volgenant (1987) on a sparse graph.
    It searches only from the points whose cheapest gate is taken.
    """
    size = max(points, squares, len(pairs))
    ints, floats = np.empty((6, size), np.int64), np.empty((3, size))
    graph = _Graph(pairs, floats[0], ints[0], ints[1])
    matching = _Matching(ints[2, :points], ints[3, :squares], floats[1])
    _solve(graph, costs, unmatched_cost, matching, _Search(floats[2], ints[4], ints[5]))
    return matching.assigned


@subroutine
def _solve(
    graph: _Graph, costs: Floats, unmatched_cost: float, matching: _Matching, search: _Search
) -> None:
    (pairs, gains, first, following), (assigned, owner, prices) = graph, matching
    for i in range(len(assigned)):
        first[i] = assigned[i] = -1
    for j in range(len(owner)):
        owner[j], prices[j], search.distances[j] = -1, 0.0, np.inf

    # Link each point's pairs, and find its best one.
    for pair in range(len(pairs)):
        if costs[pair] < np.inf:
            i, gain = pairs[pair, POINT], unmatched_cost - costs[pair]
            gains[pair] = gain if gain > _LAST_RESORT_GAIN else _LAST_RESORT_GAIN / (2 - gain)
            following[pair], first[i] = first[i], pair
            if assigned[i] < 0 or gains[pair] > gains[assigned[i]]:
                assigned[i] = pair

    # A point keeps that pair if the gate is still free. A gate with a price is never free.
    for i in range(len(assigned)):
        if assigned[i] >= 0:
            j = pairs[assigned[i], SQUARE]
            if owner[j] < 0:
                owner[j] = i
            else:
                assigned[i] = -1
                _augment(graph, matching, search, i)


@subroutine
def _augment(graph: _Graph, matching: _Matching, search: _Search, start: int) -> None:
    """Add the point ``start`` by the chain of reassignments that loses the least.

    The chain ends at a free gate, or with a point that stays unmatched.
    """
    pairs, gains, first, following = graph
    (assigned, owner, prices), (distances, via, reached) = matching, search
    point, offset, settled, count = start, 0.0, 0, 0
    shortest, dropped, end = 0.0, start, -1
    while True:
        # Relax the pairs of the point. ``offset`` is the loss if the point stays unmatched.
        if offset < shortest:
            shortest, dropped = offset, point
        pair = first[point]
        while pair >= 0:
            j = pairs[pair, SQUARE]
            distance = offset - gains[pair] + prices[j]
            if settled:  # rounding must not reopen a settled gate
                distance = max(distance, distances[reached[settled - 1]])
            if distance < distances[j]:
                if distances[j] == np.inf:
                    reached[count] = j
                    count += 1
                distances[j], via[j] = distance, pair
            pair = following[pair]

        # Settle the nearest gate, and continue from its owner.
        for k in range(settled + 1, count):
            if distances[reached[k]] < distances[reached[settled]]:
                reached[settled], reached[k] = reached[k], reached[settled]
        if settled == count or distances[reached[settled]] >= shortest:
            break
        j = reached[settled]
        if owner[j] < 0:
            shortest, end = distances[j], j
            break
        point, settled = owner[j], settled + 1
        offset = distances[j] + gains[assigned[point]] - prices[j]

    # Raise the prices of the settled gates, and reassign along the path.
    for k in range(count):
        if k < settled:
            prices[reached[k]] += shortest - distances[reached[k]]
        distances[reached[k]] = np.inf
    if end < 0 and dropped != start:
        end, assigned[dropped] = pairs[assigned[dropped], SQUARE], -1
    while end >= 0:
        point = pairs[via[end], POINT]
        previous, assigned[point], owner[end] = assigned[point], via[end], point
        end = pairs[previous, SQUARE] if previous >= 0 else -1
