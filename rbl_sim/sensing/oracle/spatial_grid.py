"""A spatial hash grid that finds the bodies near a point, however widely the fleet is spread.

Cell (i, j) is stored in bucket ``(i + stride j) mod buckets``. There are at least stride² buckets,
so the cells of a window that is less than ``stride`` cells wide all have different buckets.
"""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats, Ints, X, Y


class Grid(NamedTuple):
    members: Ints  # bodies, by bucket
    starts: Ints  # (buckets + 1,) where each bucket begins in ``members``
    density: float  # cells per metre
    stride: int


@compiled
def build_grid(states: Floats, first: int, stop: int, cell: float, queries: int) -> Grid:
    """Sort the bodies ``first`` to ``stop - 1`` into square cells of side ``cell`` (m)."""
    count, density = stop - first, 1.0 / cell
    stride = int(math.sqrt(count)) | 1 if queries > 4 else 1  # a few queries do not repay sorting
    buckets = 1
    while buckets < stride * stride:
        buckets *= 2
    members, starts = np.empty(count, np.int64), np.empty(buckets + 1, np.int64)
    if buckets == 1:
        starts[0], starts[1] = 0, count
        for index in range(count):
            members[index] = first + index
        return Grid(members, starts, density, stride)
    # Sort the bodies by bucket, with a counting sort.
    bucket_of = np.empty(count, np.int64)
    for bucket in range(buckets + 1):
        starts[bucket] = 0
    for index in range(count):
        x, y = states[first + index, X] * density, states[first + index, Y] * density
        bucket_of[index] = (math.floor(x) + stride * math.floor(y)) & (buckets - 1)
        starts[bucket_of[index]] += 1
    for bucket in range(buckets):
        starts[bucket + 1] += starts[bucket]
    for index in range(count - 1, -1, -1):
        starts[bucket_of[index]] -= 1
        members[starts[bucket_of[index]]] = first + index
    return Grid(members, starts, density, stride)


@compiled
def candidates(grid: Grid, x: float, y: float, radius: float, found: Ints) -> int:
    """Write a superset of the bodies within ``radius`` of (x, y) into ``found``, and count it."""
    members, starts, density, stride = grid
    if 2.0 * radius * density + 2.0 > stride or not abs(x) + abs(y) < 1e12:
        for index in range(len(members)):
            found[index] = members[index]
        return len(members)
    count = 0
    for j in range(math.floor((y - radius) * density), math.floor((y + radius) * density) + 1):
        for i in range(math.floor((x - radius) * density), math.floor((x + radius) * density) + 1):
            bucket = (i + stride * j) & (len(starts) - 2)
            for index in range(starts[bucket], starts[bucket + 1]):
                found[count] = members[index]
                count += 1
    return count
