"""The cells of an occupancy map as upright boxes, which stand exactly where the cells do."""

import cmath
import math
from functools import cached_property

import numpy as np

from rbl_sim.config.schema.obstacles import Box
from rbl_sim.geometry.free_space import Floor
from rbl_sim.geometry.rectangle_cover import cover
from rbl_sim.geometry.shapes import Body
from rbl_sim.messages import STATE_SIZE, YAW, Bools, Floats, X, Y

MAX_BOXES, MAX_WALL_CELLS = 200_000, 8_000_000

_LONGEST = 2.0  # m; what culls by a box's centre gains nothing from a long one
_SHELL = 2  # cells of unknown space that are built; nothing gets deeper without a collision


class Walls:
    """To layouts and planners it is one obstacle, and to engines and sensors many boxes.

    ``occupied`` and ``unknown`` (rows, columns) are the cells that block, the lowest row first.
    ``origin`` is the pose of their lower left corner. Beyond them lies open floor, unless the rim
    has unknown cells and no free ones. Raises ``ValueError`` past the limits.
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
        self._turn, self._resolution = cmath.rect(1, self.yaw), resolution
        corner, free = complex(*origin[:2]), ~(occupied | unknown)
        self._enclosed = bool(_rim(unknown).any() and not _rim(free).any())
        if self._enclosed and free.any():  # SLAM leaves a wide margin
            rows, columns = (_span(np.asarray(~unknown.all(axis=axis))) for axis in (1, 0))
            occupied, unknown, free = (one[rows, columns] for one in (occupied, unknown, free))
            corner += self._turn * resolution * complex(columns.start, rows.start)
        self._corner, self._occupied, self._unknown = corner, occupied, unknown

        built = occupied | (unknown & _grown(free, outside=not self._enclosed))
        mend = "crop the map, clean it of speckle or lower its resolution"
        if np.count_nonzero(built) > MAX_WALL_CELLS:
            raise ValueError(f"its walls are beyond the limit of {MAX_WALL_CELLS:,} cells; {mend}")
        boxes = cover(built, max(int(_LONGEST / resolution), 1))
        if len(boxes) > MAX_BOXES:
            raise ValueError(f"its walls take {len(boxes):,} boxes, over {MAX_BOXES:,}; {mend}")
        self.halves: Floats = boxes[:, [3, 2]] * (resolution / 2)  # (n, 2) m, in the map's frame
        self._middles = boxes[:, [1, 0]] * resolution + self.halves
        places = corner + self._turn * (self._middles @ (1, 1j))
        self.centers: Floats = np.column_stack([places.real, places.imag])  # (n, 2) m

    def __len__(self) -> int:
        return len(self.centers)

    def box(self, index: int) -> Box:
        size = (*(2 * self.halves[index]).tolist(), self.top)
        return Box.model_construct(center=tuple(self.centers[index]), size=size, yaw=self.yaw)

    @cached_property
    def bodies(self) -> list[Body]:
        """Boxes of one size share a body."""
        _, firsts, sorts = np.unique(self.halves @ (1, 1j), return_index=True, return_inverse=True)
        bodies = [self.box(first).body for first in firsts]
        return [bodies[sort] for sort in sorts.tolist()]

    @property
    def states(self) -> Floats:
        states = np.zeros((len(self), STATE_SIZE))
        states[:, [X, Y]], states[:, YAW] = self.centers, self.yaw
        return states

    @property
    def extent(self) -> Floats:
        """The least and the greatest x and y (2, 2) that the boxes cover."""
        cos, sin = abs(self._turn.real), abs(self._turn.imag)
        halves = self.halves @ np.array([[cos, sin], [sin, cos]])
        if not len(self):
            return np.tile([self._corner.real, self._corner.imag], (2, 1))
        return np.array([(self.centers - halves).min(0), (self.centers + halves).max(0)])

    @cached_property
    def floor(self) -> Floor:
        blocked = self._occupied | self._unknown
        return Floor(blocked, self._resolution, self._corner, self._turn, self._enclosed)

    def cell_type_at(self, x: float, y: float) -> str:
        """What lies there: "wall", "unknown", "free", or "outside" for floor beyond the map."""
        place = (complex(x, y) - self._corner) / self._turn / self._resolution
        cell, (rows, columns) = (
            (math.floor(place.imag), math.floor(place.real)),
            self._unknown.shape,
        )
        if not (0 <= cell[0] < rows and 0 <= cell[1] < columns):
            return "unknown" if self._enclosed else "outside"
        return "wall" if self._occupied[cell] else "unknown" if self._unknown[cell] else "free"

    def gaps(self, x: float, y: float, boxes: slice | list[int] = slice(None)) -> Floats:
        """From a point to the side of each box, seen from above; negative inside it."""
        place = (complex(x, y) - self._corner) / self._turn
        along, across = (
            np.abs(self._middles[boxes] - (place.real, place.imag)) - self.halves[boxes]
        ).T
        inside = np.minimum(np.maximum(along, across), 0)
        return np.sqrt(np.maximum(along, 0) ** 2 + np.maximum(across, 0) ** 2) + inside

    def distance(self, x: float, y: float) -> float:
        """From a point to the nearest cell that blocks; negative in one."""
        nearest = float(self.gaps(x, y).min(initial=math.inf))
        return -abs(nearest) if self.cell_type_at(x, y) == "unknown" else nearest

    def distances(self, x: Floats, y: Floats) -> Floats:
        """``distance`` for many points, interpolated: see ``Floor``."""
        return self.floor.clearances(x, y)


def _rim(cells: Bools) -> Bools:
    return np.concatenate([cells[0], cells[-1], cells[:, 0], cells[:, -1]])


def _span(known: Bools) -> slice:
    first, last = np.flatnonzero(known)[[0, -1]].tolist()
    return slice(max(first - _SHELL, 0), last + 1 + _SHELL)


def _grown(cells: Bools, outside: bool) -> Bools:
    """The cells within ``_SHELL`` of these, diagonals included."""
    cells = np.pad(cells, _SHELL, constant_values=outside)
    for _ in range(_SHELL):
        cells = cells[2:] | cells[1:-1] | cells[:-2]
        cells = cells[:, 2:] | cells[:, 1:-1] | cells[:, :-2]
    return cells
