"""Find each robot's nearest neighbour without trying all pairs.

Plain NumPy, since importing SciPy's trees would take most of the second that ``check`` has.
"""

import math
from collections import defaultdict
from itertools import product

import numpy as np

from rbl_sim.messages import Floats, Ints


def nearest_discs(centers: Floats, radii: Floats, bands: Floats) -> tuple[Floats, Ints]:
    """Find, for each centre, the nearest edge of another disc with an overlapping height band.

    Returns the distances (inf if there is no such disc) and the lowest index at that distance. This
    is a sweep: the discs are sorted along the longer axis, and each disc searches in both
    directions until no nearer disc is possible.
    """
    along = centers[:, np.ptp(centers[:, :2], axis=0).argmax()]
    order, count, widest = np.argsort(along), len(radii), radii.max()
    distances, nearest = np.full(count, np.inf), np.zeros(count, np.int64)
    ranks, directions, shift = np.tile(np.arange(count), 2), np.repeat([1, -1], count), 0
    while len(ranks):
        shift += 1
        ahead = ranks + shift * directions
        own, other = order[ranks], order[ahead % count]
        may_be_nearer = (ahead >= 0) & (ahead < count)
        may_be_nearer &= np.abs(along[other] - along[own]) - widest <= distances[own]
        ranks, directions, own, other = (
            ranks[may_be_nearer],
            directions[may_be_nearer],
            own[may_be_nearer],
            other[may_be_nearer],
        )
        gaps = np.hypot(*(centers[other, :2] - centers[own, :2]).T) - radii[other]
        gaps[(bands[other, 0] > bands[own, 1]) | (bands[other, 1] < bands[own, 0])] = np.inf
        for side in (directions > 0, directions < 0):  # on one side, no disc is named twice
            i, j, gap = own[side], other[side], gaps[side]
            better = (gap < distances[i]) | ((gap == distances[i]) & (j < nearest[i]))
            distances[i[better]], nearest[i[better]] = gap[better], j[better]
    return distances, nearest


class DiscGrid:
    """A spatial hash of discs, which tests for a clearance of ``gap`` at overlapping heights."""

    def __init__(self, radii: Floats, bands: Floats, gap: float) -> None:
        self._sizes, self._gap = np.column_stack((radii, bands)).tolist(), gap
        self._side = 2 * float(radii.max()) + gap
        self._cells: defaultdict[tuple[int, int], list[tuple[float, ...]]] = defaultdict(list)

    def add(self, disc: int, x: float, y: float) -> None:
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
