"""A contour: what one frame shows of one body, before any shape is assumed.

A detector passes contours to the tracker beside its detections. The tracker can then combine the
faces that different frames show.
"""

import math
from typing import Annotated

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Record, Shape, Table
from rbl_sim.messages import Floats
from rbl_sim.perception.shape import constants as const

NO_DETECTION = -1


class Contour(Record):
    """Positions and directions are in the level frame, whose origin is the sensor.

    Every field is a float, so that a table of contours is also a float array of ``CONTOUR_SIZE``
    columns, which a ``Ragged`` can hold.
    """

    # Its row in the frame's detections. A *fragment* has NO_DETECTION: one frame cannot tell it
    # from a piece of a wall, so it may update a track but never starts one.
    detection: float
    x: float  # m, the centre of its detection, or the middle of a fragment
    y: float  # m
    leg_radius: float  # m, of its own circle if that is narrower than a person; or else 0
    pair: float  # the row of the detection that joins it with another leg, or NO_DETECTION
    sensor_x: float  # m, in the heading frame
    sensor_y: float  # m
    point_count: float
    points: Annotated[Floats, Shape(const.CONTOUR_POINTS, 2)]  # m: both ends, then the rest
    point_sigma: float  # m, the noise of one point
    # The body lies between the two nearest rays that pass behind it. These are their unit normals,
    # which point towards the body. A normal is zero if no ray passes on that side.
    limits: Annotated[Floats, Shape(2, 2)]
    # For each of these rays, the sine of incidence below which a face may give no returns.
    grazing_sines: Annotated[Floats, Shape(2)]
    heading: float  # rad, the direction of a face; only its value modulo 90° has a meaning
    heading_variance: float  # rad²
    box_log_odds: float  # how much better a rectangle fits than a circle; unused in a fragment
    var_x: float  # m², the covariance of the error in the position of the whole contour
    cov_xy: float
    var_y: float
    age: float  # s from its measurement until the frame's stamp


CONTOUR = Contour.dtype
CONTOUR_SIZE = CONTOUR.itemsize // 8


@subroutine
def point_count(contour: Contour) -> int:
    return int(contour.point_count)


@subroutine
def chord(contour: Contour) -> float:
    """The distance (m) between its two end returns."""
    ends = contour.points
    return math.sqrt((ends[0, 0] - ends[1, 0]) ** 2 + (ends[0, 1] - ends[1, 1]) ** 2)


@subroutine
def max_width(contour: Contour) -> float:
    """The distance (m) between its two limiting rays, at its position; inf if one is missing."""
    width = 0.0
    for side in range(2):
        nx, ny = contour.limits[side, 0], contour.limits[side, 1]
        width += nx * contour.x + ny * contour.y if nx or ny else math.inf
    return width


@compiled
def as_contours(rows: Floats) -> Table[Contour]:
    """Name the columns of a contiguous array (n, CONTOUR_SIZE), without copying it."""
    return rows.reshape(-1).view(CONTOUR)  # type: ignore[return-value]
