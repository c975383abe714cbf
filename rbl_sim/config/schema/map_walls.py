"""The occupied cells of a map as upright boxes, which match the cells exactly."""

import cmath
import math
from functools import cached_property

import numpy as np

from rbl_sim.config.schema.obstacles import Box
from rbl_sim.geometry.free_space import FreeSpace
from rbl_sim.geometry.rectangle_cover import cover
from rbl_sim.geometry.shapes import Body
from rbl_sim.messages import STATE_SIZE, YAW, Bools, Floats, X, Y

MAX_BOXES, MAX_WALL_CELLS = 200_000, 8_000_000

_MAX_BOX_LENGTH = 2.0  # m; chosen by hand, as culling by a box's centre needs short boxes
# cells of unknown space that get boxes; no robot gets deeper without a collision
_UNKNOWN_DEPTH = 2


class Walls:
    """The walls of a map: one obstacle for layouts and planners, many boxes for engines and
    sensors.

    ``occupied`` and ``unknown`` (rows, columns) are the blocking cells, the lowest row first.
    ``origin`` is the pose of their lower left corner, and ``top`` is the height (m) of the walls.
    The space beyond the cells is free, unless the border has unknown cells and no free ones. Raises
    ``ValueError`` if the walls exceed the size limits.
    """

    def __init__(
        self,
        occupied: Bools,
        unknown: Bools,
        resolution: float,
        origin: tuple[float, float, float],
        top: float,
        mapped: bool = True,
    ) -> None:
        self.top, self.mapped, self.yaw = top, mapped, origin[2]
        self._rotation, self._resolution = cmath.rect(1, self.yaw), resolution
        corner, free = complex(*origin[:2]), ~(occupied | unknown)
        self._enclosed = bool(_border(unknown).any() and not _border(free).any())
        if self._enclosed and free.any():  # SLAM leaves a wide margin
            rows, columns = (_span(np.asarray(~unknown.all(axis=axis))) for axis in (1, 0))
            occupied, unknown, free = (one[rows, columns] for one in (occupied, unknown, free))
            corner += self._rotation * resolution * complex(columns.start, rows.start)
        self._corner, self._occupied, self._unknown = corner, occupied, unknown

        built = occupied | (unknown & _dilated(free, outside=not self._enclosed))
        fix = "crop the map, clean it of speckle or lower its resolution"
        if np.count_nonzero(built) > MAX_WALL_CELLS:
            raise ValueError(f"its walls are beyond the limit of {MAX_WALL_CELLS:,} cells; {fix}")
        boxes = cover(built, max(int(_MAX_BOX_LENGTH / resolution), 1))
        if len(boxes) > MAX_BOXES:
            raise ValueError(f"its walls take {len(boxes):,} boxes, over {MAX_BOXES:,}; {fix}")
        self.halves: Floats = boxes[:, [3, 2]] * (resolution / 2)  # (n, 2) m, in the map's frame
        self._local_centers = boxes[:, [1, 0]] * resolution + self.halves
        points = corner + self._rotation * (self._local_centers @ (1, 1j))
        self.centers: Floats = np.column_stack([points.real, points.imag])  # (n, 2) m

    def __len__(self) -> int:
        return len(self.centers)

    def box(self, index: int) -> Box:
        size = (*(2 * self.halves[index]).tolist(), self.top)
        return Box.model_construct(center=tuple(self.centers[index]), size=size, yaw=self.yaw)

    @cached_property
    def bodies(self) -> list[Body]:
        """Boxes of one size share a body."""
        _, firsts, size_indices = np.unique(
            self.halves @ (1, 1j), return_index=True, return_inverse=True
        )
        bodies = [self.box(first).body for first in firsts]
        return [bodies[sort] for sort in size_indices.tolist()]

    @property
    def states(self) -> Floats:
        states = np.zeros((len(self), STATE_SIZE))
        states[:, [X, Y]], states[:, YAW] = self.centers, self.yaw
        return states

    @property
    def extent(self) -> Floats:
        """The minimum and the maximum x and y (2, 2) of the boxes."""
        cos, sin = abs(self._rotation.real), abs(self._rotation.imag)
        halves = self.halves @ np.array([[cos, sin], [sin, cos]])
        if not len(self):
            return np.tile([self._corner.real, self._corner.imag], (2, 1))
        return np.array([(self.centers - halves).min(0), (self.centers + halves).max(0)])

    @cached_property
    def floor(self) -> FreeSpace:
        blocked = self._occupied | self._unknown
        return FreeSpace(blocked, self._resolution, self._corner, self._rotation, self._enclosed)

    def cell_type_at(self, x: float, y: float) -> str:
        """Return "wall", "unknown", "free", or "outside" for free space beyond the map."""
        point = (complex(x, y) - self._corner) / self._rotation / self._resolution
        cell, (rows, columns) = (
            (math.floor(point.imag), math.floor(point.real)),
            self._unknown.shape,
        )
        if not (0 <= cell[0] < rows and 0 <= cell[1] < columns):
            return "unknown" if self._enclosed else "outside"
        return "wall" if self._occupied[cell] else "unknown" if self._unknown[cell] else "free"

    def gaps(self, x: float, y: float, boxes: slice | list[int] = slice(None)) -> Floats:
        """Return the signed horizontal distance (m) from a point to each box, negative inside."""
        point = (complex(x, y) - self._corner) / self._rotation
        along, across = (
            np.abs(self._local_centers[boxes] - (point.real, point.imag)) - self.halves[boxes]
        ).T
        inside = np.minimum(np.maximum(along, across), 0)
        return np.sqrt(np.maximum(along, 0) ** 2 + np.maximum(across, 0) ** 2) + inside

    def distance(self, x: float, y: float) -> float:
        """Return the signed distance (m) from a point to the nearest blocking cell."""
        nearest = float(self.gaps(x, y).min(initial=math.inf))
        return -abs(nearest) if self.cell_type_at(x, y) == "unknown" else nearest

    def distances(self, x: Floats, y: Floats) -> Floats:
        """``distance`` for many points, interpolated: see ``FreeSpace``."""
        return self.floor.clearances(x, y)


def _border(cells: Bools) -> Bools:
    return np.concatenate([cells[0], cells[-1], cells[:, 0], cells[:, -1]])


def _span(known: Bools) -> slice:
    first, last = np.flatnonzero(known)[[0, -1]].tolist()
    return slice(max(first - _UNKNOWN_DEPTH, 0), last + 1 + _UNKNOWN_DEPTH)


def _dilated(cells: Bools, outside: bool) -> Bools:
    """The cells within ``_UNKNOWN_DEPTH`` of these, diagonals included."""
    cells = np.pad(cells, _UNKNOWN_DEPTH, constant_values=outside)
    for _ in range(_UNKNOWN_DEPTH):
        cells = cells[2:] | cells[1:-1] | cells[:-2]
        cells = cells[:, 2:] | cells[:, 1:-1] | cells[:, :-2]
    return cells
