"""The room that an occupancy map leaves: how far its walls are, and which parts connect."""

import math
from functools import cached_property

import numpy as np

from rbl_sim.messages import Bools, Floats, Ints

_SPACING = 0.05  # m; coarser cells are divided
_MOST_NODES = 4_000_000  # unless the map has more cells than that
_FAR = 1e6  # m
_WITHIN_WALLS = 1000  # how much more a node counts there, in the choice of the main region
_KEPT = 4  # main regions

Window = tuple[complex, complex]  # a rectangle's centre, and half of its size along x and y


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
        self._main: dict[tuple[float, Window | None], Ints] = {}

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

    def main_region(self, radius: float, window: Window | None) -> Ints:
        """The nodes of the largest connected part in which a disc keeps clear of the walls.

        Floor about the outside of a building hardly counts, since a map may have much of it.
        """
        if (radius, window) not in self._main:
            if len(self._main) >= _KEPT:
                self._main.clear()
            self._main[radius, window] = self._main_region(radius, window)
        return self._main[radius, window]

    def places(self, nodes: Ints | int) -> np.ndarray:
        rows, columns = np.divmod(nodes, self._room.shape[1])
        return np.asarray(np.round(self._corner + self._step * (columns + 1j * rows), 9))

    def _main_region(self, radius: float, window: Window | None) -> Ints:
        fits = self._room >= radius + 1e-4
        margin = math.ceil(radius / self.spacing)  # the disc stays on the map
        fits[:margin] = fits[-margin:] = fits[:, :margin] = fits[:, -margin:] = False
        if window is not None:
            (middle, reach), nodes = window, np.flatnonzero(fits)
            apart = self.places(nodes) - middle
            fits.flat[nodes] = (abs(apart.real) <= reach.real) & (abs(apart.imag) <= reach.imag)
        labels = _labels(fits)
        areas = np.bincount(labels.ravel(), minlength=2)
        if self._blocked.any():
            rows, columns = (np.flatnonzero(self._blocked.any(axis=axis)) for axis in (1, 0))
            within = labels[rows[0] : rows[-1], columns[0] : columns[-1]]
            areas += _WITHIN_WALLS * np.bincount(within.ravel(), minlength=len(areas))
        return np.flatnonzero(labels == 1 + areas[1:].argmax())


def _labels(nodes: Bools) -> Ints:
    """A number for each connected part, diagonals included; 0 for the other nodes."""
    import cv2

    return np.asarray(cv2.connectedComponents(nodes.view(np.uint8), connectivity=8)[1])
