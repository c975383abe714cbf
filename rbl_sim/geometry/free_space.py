"""The free space of an occupancy map: the distance to its walls, and its connected regions."""

import math
from functools import cached_property

import numpy as np

from rbl_sim.messages import Bools, Floats, Ints

_SPACING = 0.05  # m; coarser cells are subdivided; chosen by hand
_MAX_NODES = 4_000_000  # unless the map has more cells than that
_FAR = 1e6  # m
# The weight of a node within the walls' bounding box, for the main region; chosen by hand.
_INDOOR_WEIGHT = 1000
_CACHE_SIZE = 4  # main regions

Window = tuple[complex, complex]  # a rectangle's centre, and half of its size along x and y


class FreeSpace:
    """A distance field on the corners of the ``blocked`` cells, which is exact at these nodes.

    Points are complex numbers. ``corner`` is the lower left corner of the cells, and ``rotation``
    is the unit vector along their rows.
    """

    def __init__(
        self, blocked: Bools, resolution: float, corner: complex, rotation: complex, enclosed: bool
    ) -> None:
        parts = min(math.ceil(resolution / _SPACING - 1e-6), math.isqrt(_MAX_NODES // blocked.size))
        if parts > 1:
            blocked, resolution = blocked.repeat(parts, 0).repeat(parts, 1), resolution / parts
        self.spacing, self._enclosed = resolution, enclosed
        self._corner, self._step = corner, rotation * resolution
        self._blocked = np.pad(blocked, 1, constant_values=enclosed)
        self._distance_field = self._distances(self._blocked)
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
        return self._distance_field - self._distances(~self._blocked)

    def clearances(self, x: Floats, y: Floats) -> Floats:
        """Return the signed distances (m) to the walls. Beyond the map they are lower bounds."""
        from scipy.ndimage import map_coordinates

        cells = (x + 1j * y - self._corner) / self._step
        rows, columns = self._distance_field.shape
        u, v = np.clip(cells.real, 0, columns - 1), np.clip(cells.imag, 0, rows - 1)
        near = map_coordinates(self._signed, [v, u], float, order=1, mode="nearest")
        beyond = self.spacing * np.hypot(cells.real - u, cells.imag - v)
        if self._enclosed:
            return np.asarray(near - beyond)
        return np.where(beyond > 0, np.hypot(near, beyond), near)

    def connects(self, start: complex, goal: complex, radius: float, tolerance: float) -> bool:
        """Whether a disc may reach the goal region. False means that it certainly cannot."""
        needed = math.floor(radius / self.spacing - 0.71) * self.spacing  # 0.71 > √2 / 2
        if needed not in self._regions:
            fits = self._distance_field > max(needed, 0) * (1 - 1e-6)
            fits[[0, -1]] = fits[:, [0, -1]] = not self._enclosed
            self._regions = {needed: _labels(fits)}
        regions = self._regions[needed]
        return bool(
            self._regions_near(regions, start, 0.0) & self._regions_near(regions, goal, tolerance)
        )

    def _regions_near(self, regions: Ints, point: complex, reach: float) -> set[int]:
        local, nodes = (point - self._corner) / self._step, int(reach / self.spacing)
        row, column = np.clip(np.rint([local.imag, local.real]), 0, np.subtract(regions.shape, 1))
        window = tuple(slice(int(max(at - nodes, 0)), int(at + nodes + 1)) for at in (row, column))
        return set(np.unique(regions[window]).tolist()) - {0}

    def main_region(self, radius: float, window: Window | None) -> Ints:
        """Return the nodes of the largest connected region in which a disc is clear of the walls.

        Free space outside a building has a low weight, because a map may hold much of it.
        """
        if (radius, window) not in self._main:
            if len(self._main) >= _CACHE_SIZE:
                self._main.clear()
            self._main[radius, window] = self._main_region(radius, window)
        return self._main[radius, window]

    def positions(self, nodes: Ints | int) -> np.ndarray:
        rows, columns = np.divmod(nodes, self._distance_field.shape[1])
        return np.asarray(np.round(self._corner + self._step * (columns + 1j * rows), 9))

    def _main_region(self, radius: float, window: Window | None) -> Ints:
        fits = self._distance_field >= radius + 1e-4
        margin = math.ceil(radius / self.spacing)  # the disc stays on the map
        fits[:margin] = fits[-margin:] = fits[:, :margin] = fits[:, -margin:] = False
        if window is not None:
            (middle, reach), nodes = window, np.flatnonzero(fits)
            apart = self.positions(nodes) - middle
            fits.flat[nodes] = (abs(apart.real) <= reach.real) & (abs(apart.imag) <= reach.imag)
        labels = _labels(fits)
        areas = np.bincount(labels.ravel(), minlength=2)
        if self._blocked.any():
            rows, columns = (np.flatnonzero(self._blocked.any(axis=axis)) for axis in (1, 0))
            within = labels[rows[0] : rows[-1], columns[0] : columns[-1]]
            areas += _INDOOR_WEIGHT * np.bincount(within.ravel(), minlength=len(areas))
        return np.flatnonzero(labels == 1 + areas[1:].argmax())


def _labels(nodes: Bools) -> Ints:
    """A number for each connected part, diagonals included; 0 for the other nodes."""
    import cv2

    return np.asarray(cv2.connectedComponents(nodes.view(np.uint8), connectivity=8)[1])
