"""Cluster the returns that hang in the air, on a grid seen from above."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats, Ints
from rbl_sim.perception.preprocess.virtual_scan import PRAY, PX, PY, PZ

_CELL = 0.15  # m; returns in cells that touch are one cluster
_TALLEST = 0.5  # m; a cell whose returns span more holds something that stands on the floor
_MOST_CELLS = 250  # from the sensor to the edge of the grid


@compiled
def floating_clusters(
    returns: Floats, level: tuple[float, float], resolution: float, farthest: float
) -> tuple[Ints, Ints]:
    """The floating returns within ``farthest``, ordered by cluster, and where each cluster starts.

    Nothing floats in or next to a cell whose returns are tall or reach an edge of ``level``.
    The rays i of the floating returns become -1 - i, which keeps them out of the fan.
    """
    cell = max(_CELL, farthest / _MOST_CELLS)
    side = 2 * int(farthest / cell) + 5
    heads, chain = np.empty(side * side, np.int64), np.empty(len(returns), np.int64)
    order, starts = np.empty(len(returns), np.int64), np.empty(len(returns) + 1, np.int64)
    occupied, waiting = np.empty(len(returns), np.int64), np.empty(len(returns), np.int64)
    for place in range(side * side):
        heads[place] = 0
    cells = 0
    for i in range(len(returns)):
        x, y = returns[i, PX], returns[i, PY]
        if x * x + y * y < farthest * farthest:
            own = np.uint64(int(x * (1 / cell) + side / 2) * side + int(y * (1 / cell) + side / 2))
            if heads[own] == 0:
                occupied[cells] = own
                cells += 1
            chain[i], heads[own] = heads[own], i + 1
    standing = 0
    for k in range(cells):
        link, low, high = heads[occupied[k]], math.inf, -math.inf
        gap = 1.1 * resolution * math.sqrt(returns[link - 1, PX] ** 2 + returns[link - 1, PY] ** 2)
        while link and high - low <= _TALLEST:
            low, high = min(low, returns[link - 1, PZ]), max(high, returns[link - 1, PZ])
            link = chain[link - 1]
        if high - low > _TALLEST or low < level[0] + gap or high > level[1] - gap:
            waiting[standing] = occupied[k]
            standing += 1
    for k in range(standing):
        for near in range(9):
            heads[waiting[k] + (near // 3 - 1) * side + near % 3 - 1] = 0
    count = clusters = 0
    for k in range(cells):
        if heads[occupied[k]] <= 0:
            continue
        starts[clusters], waiting[0], pending = count, occupied[k], 1
        heads[occupied[k]] *= -1  # a negative head marks a cell that is already in a cluster
        clusters += 1
        while pending:
            pending -= 1
            place = waiting[pending]
            link = -heads[place]
            while link:
                order[count] = link - 1
                returns[link - 1, PRAY] = -1 - returns[link - 1, PRAY]
                link = chain[link - 1]
                count += 1
            for near in range(9):
                neighbor = place + (near // 3 - 1) * side + near % 3 - 1
                if heads[neighbor] > 0:
                    heads[neighbor] *= -1
                    waiting[pending] = neighbor
                    pending += 1
    starts[clusters] = count
    return order, starts[: clusters + 1]
