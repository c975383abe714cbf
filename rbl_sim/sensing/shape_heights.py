"""The heights at which a ray can hit each shape of a body. They let a 2D lidar skip most shapes."""

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Record, Table
from rbl_sim.geometry.shapes import BOX, HALF, KIND, POSITION, ROLE, ROTATION, STEERED_WHEEL
from rbl_sim.messages import Floats, Ints
from rbl_sim.sensing.vectors import Vector, add, dot, read_rotation, read_vector, scale, transpose

_MARGIN = 1e-3  # m, far above the rounding errors of ray casting; chosen by hand
_MAX_SHAPES = 64  # of a body whose pairs of shapes are compared; chosen by hand, to bound the time


class ShapeHeights(Record):
    """Heights (m) in the body frame."""

    low: float  # no point of the shape is lower
    high: float  # nor higher
    enclosed_low: float  # between these two, the shape lies inside another shape of its body
    enclosed_high: float


_SHAPE_HEIGHTS = ShapeHeights.dtype


@compiled
def shape_heights(shapes: Floats, starts: Ints) -> Table[ShapeHeights]:
    """The heights of all shapes. Body i has the rows from ``starts[i]`` to ``starts[i + 1]``."""
    heights = np.empty(len(shapes), _SHAPE_HEIGHTS)
    for body in range(len(starts) - 1):
        first, stop = starts[body], starts[body + 1]
        for row in range(first, stop):
            entry, middle = heights[row], shapes[row, POSITION + 2]
            half = _extent(shapes, row, (0.0, 0.0, 1.0)) + _MARGIN
            entry.low, entry.high = middle - half, middle + half

            # Take the tallest box that encloses the shape.
            entry.enclosed_low = entry.enclosed_high = 0.0
            for box in range(first, stop if stop - first <= _MAX_SHAPES else first):
                middle, half = shapes[box, POSITION + 2], shapes[box, HALF + 2] - _MARGIN
                is_taller = 2 * half > entry.enclosed_high - entry.enclosed_low
                if is_taller and _encloses(shapes, box, row):
                    entry.enclosed_low, entry.enclosed_high = middle - half, middle + half
    return heights  # type: ignore[return-value]


@subroutine
def _extent(shapes: Floats, row: int, axis: Vector) -> float:
    """Half the length, along a unit axis of the body frame, of the box around a shape."""
    x, y, z = transpose(read_rotation(shapes, row, ROTATION))
    return dot(
        (abs(dot(x, axis)), abs(dot(y, axis)), abs(dot(z, axis))), read_vector(shapes, row, HALF)
    )


@subroutine
def _encloses(shapes: Floats, box: int, row: int) -> bool:
    """Whether the shape ``box`` is an upright box whose footprint contains that of ``row``."""
    axes = transpose(read_rotation(shapes, box, ROTATION))
    is_steered = shapes[box, ROLE] == STEERED_WHEEL or shapes[row, ROLE] == STEERED_WHEEL
    if shapes[box, KIND] != BOX or axes[2][2] != 1.0 or is_steered:
        return False
    offset = add(
        read_vector(shapes, row, POSITION), scale(read_vector(shapes, box, POSITION), -1.0)
    )
    for i in range(2):
        if (
            abs(dot(offset, axes[i])) + _extent(shapes, row, axes[i])
            > shapes[box, HALF + i] - _MARGIN
        ):
            return False
    return True
