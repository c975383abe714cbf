"""Find each robot's nearest neighbour without trying all pairs.

Plain NumPy, since importing SciPy's trees would take most of the second that ``check`` has.
"""

import math
from collections import defaultdict
from itertools import product

import numpy as np

from rbl_sim.messages import Floats, Ints


def nearest_discs(centers: Floats, radii: Floats, bands: Floats) -> tuple[Floats, Ints]:
    """From each centre to the nearest rim of another disc whose height band meets its own.

    Returns the distances, inf where there is none, and the first disc that is so near. It sorts
    along the longer side, and looks further from each disc for as long as a nearer one may come.
    """
    along = centers[:, np.ptp(centers[:, :2], axis=0).argmax()]
    order, count, widest = np.argsort(along), len(radii), radii.max()
    least, which = np.full(count, np.inf), np.zeros(count, np.int64)
    ranks, ways, shift = np.tile(np.arange(count), 2), np.repeat([1, -1], count), 0
    while len(ranks):
        shift += 1
        ahead = ranks + shift * ways
        own, other = order[ranks], order[ahead % count]
        hopeful = (ahead >= 0) & (ahead < count)
        hopeful &= np.abs(along[other] - along[own]) - widest <= least[own]
        ranks, ways, own, other = ranks[hopeful], ways[hopeful], own[hopeful], other[hopeful]
        gaps = np.hypot(*(centers[other, :2] - centers[own, :2]).T) - radii[other]
        gaps[(bands[other, 0] > bands[own, 1]) | (bands[other, 1] < bands[own, 0])] = np.inf
        for side in (ways > 0, ways < 0):  # on one side, no disc is named twice
            i, j, gap = own[side], other[side], gaps[side]
            better = (gap < least[i]) | ((gap == least[i]) & (j < which[i]))
            least[i[better]], which[i[better]] = gap[better], j[better]
    return least, which


class Discs:
    """Discs that are laid one by one, in square cells, to keep ``gap`` between those at a level."""

    def __init__(self, radii: Floats, bands: Floats, gap: float) -> None:
        self._sizes, self._gap = np.column_stack((radii, bands)).tolist(), gap
        self._side = 2 * float(radii.max()) + gap
        self._cells: defaultdict[tuple[int, int], list[tuple[float, ...]]] = defaultdict(list)

    def lay(self, disc: int, x: float, y: float) -> None:
        self._cells[self._cell(x, y)].append((x, y, *self._sizes[disc]))

    def has_room(self, disc: int, x: float, y: float) -> bool:
        (radius, low, high), (i, j) = self._sizes[disc], self._cell(x, y)
        return all(
            math.hypot(u - x, v - y) - other - radius >= self._gap or bottom > high or top < low
            for cell in product((i - 1, i, i + 1), (j - 1, j, j + 1))
            for u, v, other, bottom, top in self._cells.get(cell, ())
        )

    def _cell(self, x: float, y: float) -> tuple[int, int]:
        return math.floor(x / self._side), math.floor(y / self._side)
