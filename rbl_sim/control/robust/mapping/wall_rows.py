"""Find the obstacle points that form a row long enough to be a wall."""

import numpy as np
from numpy.typing import NDArray

from rbl_sim.compiled import compiled


@compiled
def in_long_rows(
    points: NDArray[np.complex128], max_step: float, min_length: float, min_points: int
) -> NDArray[np.complex128]:
    """The points of the long rows. They come in the order of their bearings; lengths are in m.

    A step above ``max_step`` starts a new row. A row may pass the end of the scan.
    """
    count, first = len(points), 0
    for i in range(count):
        if abs(points[i] - points[i - 1]) > max_step:
            first = i
            break

    # The indices start at ``first - count``, so that the negative ones wrap round.
    found, kept, start = np.empty(count, np.complex128), 0, first - count
    while start < first:
        stop, length = start + 1, 0.0
        while stop < first and not abs(points[stop] - points[stop - 1]) > max_step:
            length = max(length, abs(points[stop] - points[start]))
            stop += 1
        if length > min_length and stop - start >= min_points:
            for i in range(start, stop):
                found[kept] = points[i]
                kept += 1
        start = stop
    return found[:kept]
