"""The room that an occupancy map leaves: how far its walls are, and which parts connect."""

import math
from functools import cached_property

import numpy as np

from rbl_sim.messages import Bools, Floats, Ints

_SPACING = 0.05  # m; coarser cells are divided
_MOST_NODES = 4_000_000  # unless the map has more cells than that
_FAR = 1e6  # m
_WITHIN_WALLS = 1000  # how much more a node counts there, in the choice of the main region


class Floor:
    """A lattice on the corners of the ``blocked`` cells, at whose nodes distances are exact.

    Points are complex: the lower left ``corner`` of the cells, and the ``turn`` of their rows.
    """

    def __init__(
        self, blocked: Bools, resolution: float, corner: complex, turn: complex, enclosed: bool
    ) -> None:
        parts = min(
            math.ceil(resolution / _SPACING - 1e-6), math.isqrt(_MOST_NODES // blocked.size)
        )
        if parts > 1:
            blocked, resolution = blocked.repeat(parts, 0).repeat(parts, 1), resolution / parts
        self.spacing, self._enclosed = resolution, enclosed
        self._corner, self._step = corner, turn * resolution
        self._blocked = np.pad(blocked, 1, constant_values=enclosed)
        self._room = self._distances(self._blocked)
        self._regions: dict[float, Ints] = {}

    def _distances(self, cells: Bools) -> Floats:
        """(rows, columns) m from each node to the nearest of the padded ``cells``."""
        import cv2

        touched = cells[1:, 1:] | cells[1:, :-1] | cells[:-1, 1:] | cells[:-1, :-1]
        if not touched.any():
            return np.full(touched.shape, _FAR, np.float32)
        steps = cv2.distanceTransform((~touched).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
        return np.asarray(steps * np.float32(self.spacing))

    @cached_property
    def _signed(self) -> Floats:
        return self._room - self._distances(~self._blocked)

    def clearances(self, x: Floats, y: Floats) -> Floats:
        """To the walls; negative within them. Beyond the lattice it is a lower bound."""
        from scipy.ndimage import map_coordinates

        places, (rows, columns) = (x + 1j * y - self._corner) / self._step, self._room.shape
        u, v = np.clip(places.real, 0, columns - 1), np.clip(places.imag, 0, rows - 1)
        near = map_coordinates(self._signed, [v, u], float, order=1, mode="nearest")
        beyond = self.spacing * np.hypot(places.real - u, places.imag - v)
        if self._enclosed:
            return np.asarray(near - beyond)
        return np.where(beyond > 0, np.hypot(near, beyond), near)

    def connects(self, start: complex, goal: complex, radius: float, tolerance: float) -> bool:
        """Whether a disc may get near the goal. It is false only if the disc surely cannot."""
        needed = math.floor(radius / self.spacing - 0.71) * self.spacing  # a node is that near
        if needed not in self._regions:
            fits = self._room > max(needed, 0) * (1 - 1e-6)
            fits[[0, -1]] = fits[:, [0, -1]] = not self._enclosed
            self._regions = {needed: _labels(fits)}
        regions = self._regions[needed]
        return bool(self._about(regions, start, 0.0) & self._about(regions, goal, tolerance))

    def _about(self, regions: Ints, point: complex, reach: float) -> set[int]:
        place, nodes = (point - self._corner) / self._step, int(reach / self.spacing)
        row, column = np.clip(np.rint([place.imag, place.real]), 0, np.subtract(regions.shape, 1))
        window = tuple(slice(int(max(at - nodes, 0)), int(at + nodes + 1)) for at in (row, column))
        return set(np.unique(regions[window]).tolist()) - {0}

    def main_region(self, radius: float, window: Floats | None) -> Floats:
        """The nodes (n, 2) of the largest connected part in which a disc keeps clear of the walls.

        ``window`` (2, 2) is the least and the greatest x and y. Floor about the outside of a
        building hardly counts, since a map may have much of it.
        """
        fits = self._room >= radius + 1e-4
        margin = math.ceil(radius / self.spacing)  # the disc stays on the map
        fits[:margin] = fits[-margin:] = fits[:, :margin] = fits[:, -margin:] = False
        rows, columns = np.nonzero(fits)
        places = self._corner + self._step * (columns + 1j * rows)
        spots = np.column_stack([places.real, places.imag]).round(9)
        if window is not None:
            fits[rows, columns] = ((spots >= window[0]) & (spots <= window[1])).all(axis=1)
        walled = [np.maximum.accumulate(self._blocked.any(axis=axis)) for axis in (1, 0)]
        ahead = [np.maximum.accumulate(self._blocked.any(axis=a)[::-1])[::-1] for a in (1, 0)]
        within = (walled[0] & ahead[0])[rows] & (walled[1] & ahead[1])[columns]
        labels = _labels(fits)[rows, columns]
        areas = np.bincount(labels, 1.0 + _WITHIN_WALLS * within, minlength=2)
        return spots[labels == 1 + areas[1:].argmax()]


def _labels(nodes: Bools) -> Ints:
    """A number for each connected part, diagonals included; 0 for the other nodes."""
    import cv2

    return np.asarray(cv2.connectedComponents(nodes.view(np.uint8), connectivity=8)[1])
