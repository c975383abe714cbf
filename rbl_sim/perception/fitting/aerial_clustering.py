"""Cluster the airborne returns, as connected components of a horizontal grid."""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Table
from rbl_sim.messages import Ints
from rbl_sim.perception.fitting import constants as const
from rbl_sim.perception.preprocess.ground_plane import HeightRange
from rbl_sim.perception.preprocess.virtual_scan import Return


class Clusters(NamedTuple):
    """Cluster i has the returns ``members[starts[i] : starts[i + 1]]``."""

    members: Ints
    starts: Ints


@compiled
def cluster_airborne(
    returns: Table[Return], level: HeightRange, resolution: float, max_range: float
) -> Clusters:
    """Cluster the airborne returns within ``max_range``, and set their ``is_airborne``.

    A cell is *grounded* if its returns span a large height or reach an edge of ``level``. No return
    in or next to such a cell is airborne. ``resolution`` (rad) is the angle between rays.
    """
    # Keep each cell's returns in a linked list. A link is an index plus 1, and 0 ends the list.
    size = max(const.CLUSTER_CELL, max_range / const.MAX_GRID_CELLS)
    side = 2 * int(max_range / size) + 5  # with a border of empty cells
    heads, links = np.empty(side * side, np.int64), np.empty(len(returns), np.int64)
    members, starts = np.empty(len(returns), np.int64), np.empty(len(returns) + 1, np.int64)
    occupied, stack = np.empty(len(returns), np.int64), np.empty(len(returns), np.int64)
    for cell in range(side * side):
        heads[cell] = 0
    cells = 0
    for i in range(len(returns)):
        x, y = returns[i].x, returns[i].y
        if x * x + y * y < max_range * max_range:
            own = np.uint64(int(x * (1 / size) + side / 2) * side + int(y * (1 / size) + side / 2))
            if heads[own] == 0:
                occupied[cells] = own
                cells += 1
            links[i], heads[own] = heads[own], i + 1

    # Empty the grounded cells and their neighbours.
    grounded = 0
    for k in range(cells):
        link, low, high = int(heads[occupied[k]]), math.inf, -math.inf
        gap = (
            const.LEVEL_EDGE_RAYS
            * resolution
            * math.sqrt(returns[link - 1].x ** 2 + returns[link - 1].y ** 2)
        )
        while link and high - low <= const.MAX_AERIAL_HEIGHT:
            low, high = min(low, returns[link - 1].z), max(high, returns[link - 1].z)
            link = links[link - 1]
        if high - low > const.MAX_AERIAL_HEIGHT or low < level.low + gap or high > level.high - gap:
            stack[grounded] = occupied[k]
            grounded += 1
    for k in range(grounded):
        for near in range(9):
            heads[stack[k] + (near // 3 - 1) * side + near % 3 - 1] = 0

    # Flood-fill the remaining cells. A negative head marks a cell that is already in a cluster.
    count = clusters = 0
    for k in range(cells):
        if heads[occupied[k]] <= 0:
            continue
        starts[clusters], stack[0], pending = count, occupied[k], 1
        heads[occupied[k]] *= -1
        clusters += 1
        while pending:
            pending -= 1
            cell = stack[pending]
            link = -heads[cell]
            while link:
                members[count], returns[link - 1].is_airborne = link - 1, True
                link = links[link - 1]
                count += 1
            for near in range(9):
                neighbor = cell + (near // 3 - 1) * side + near % 3 - 1
                if heads[neighbor] > 0:
                    heads[neighbor] *= -1
                    stack[pending] = neighbor
                    pending += 1
    starts[clusters] = count
    return Clusters(members, starts[: clusters + 1])
