"""What a baseline makes of one robot's tracks and obstacle points."""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.config.interfaces import Profile
from rbl_sim.config.specifications import escape_bearing
from rbl_sim.control.baselines.settings import BaselineSettings
from rbl_sim.messages import (
    COV_XY,
    RADIUS,
    TRACK_VX,
    TRACK_VY,
    VAR_RADIUS,
    VAR_X,
    VAR_Y,
    Floats,
    X,
    Y,
)

# A body's or a wall's row, in the world's axes about the robot: the unit vector to it, its
# distance, and the least distance to keep. A wall is a line across that vector.
NX, NY, DISTANCE, SEPARATION = range(4)
# A body goes on with its velocity and its covariance, in which that of its radius is included.
BODY_VX, BODY_VY, XX, XY, YY = range(4, 9)
# A wall goes on with where it ends, in m to the left of that vector.
RIGHT_END, LEFT_END = 4, 5

_COINCIDENT = 1e-9  # m
_FLUSH = 1e-6  # m by which a point may stand before a wall and be part of it
_NO_WALLS = np.empty((0, 6))


class Surroundings:
    """``place`` is the robot's in its team, and only parts robots that stand in one spot."""

    def __init__(self, robot: Profile, settings: BaselineSettings, place: int) -> None:
        self._scale = 1 + settings.inflation
        self.wall_gap = self._scale * robot.radius + settings.margin  # m
        self._body_gap = self.wall_gap + self._scale * robot.padding
        self._escape = escape_bearing(robot.goal, place)

    def bodies(self, at: complex, tracks: Floats, reach: float) -> Floats:
        """The rows (n, 9) of the bodies whose centres are within ``reach``."""
        rows = np.empty((len(tracks), 9))
        sizes = (self._body_gap, self._scale, self._escape)
        return rows[: _bodies(tracks, at.real, at.imag, reach, *sizes, rows)]

    def walls(self, at: complex, points: Floats, reach: float) -> Floats:
        """A few walls (n, 6) that hide all the points within ``reach``, the nearest first."""
        if not len(points):
            return _NO_WALLS
        rows = np.empty((len(points), 6))
        return rows[: _walls(points, at.real, at.imag, reach, self.wall_gap, self._escape, rows)]


@compiled
def _bodies(
    tracks: Floats,
    x: float,
    y: float,
    reach: float,
    gap: float,
    scale: float,
    escape: float,
    rows: Floats,
) -> int:
    count = 0
    for i in range(len(tracks)):
        if _locate(tracks[i, X] - x, tracks[i, Y] - y, escape, rows, count) <= reach:
            rows[count, SEPARATION] = gap + scale * tracks[i, RADIUS]
            rows[count, BODY_VX], rows[count, BODY_VY] = tracks[i, TRACK_VX], tracks[i, TRACK_VY]
            rows[count, XX] = tracks[i, VAR_X] + tracks[i, VAR_RADIUS]
            rows[count, YY] = tracks[i, VAR_Y] + tracks[i, VAR_RADIUS]
            rows[count, XY] = tracks[i, COV_XY]
            count += 1
    return count


@compiled
def _walls(
    points: Floats, x: float, y: float, reach: float, gap: float, escape: float, rows: Floats
) -> int:
    """The nearest point makes a wall, just long enough to hide the points behind it; and so on."""
    kept = count = 0
    for i in range(len(points)):
        count += _locate(points[i, X] - x, points[i, Y] - y, escape, rows, count) <= reach
    while kept < count:
        nearest = kept
        for i in range(kept, count):
            if rows[i, DISTANCE] < rows[nearest, DISTANCE]:
                nearest = i
        for column in range(3):
            rows[kept, column], rows[nearest, column] = rows[nearest, column], rows[kept, column]
        nx, ny, distance = rows[kept, NX], rows[kept, NY], rows[kept, DISTANCE]
        right = left = 0.0
        remaining = kept + 1
        for i in range(kept + 1, count):
            cosine = nx * rows[i, NX] + ny * rows[i, NY]
            if cosine > 0 and rows[i, DISTANCE] * cosine >= distance - _FLUSH:
                aside = distance * (nx * rows[i, NY] - ny * rows[i, NX]) / cosine
                right, left = min(right, aside), max(left, aside)
            else:
                for column in range(3):
                    rows[remaining, column] = rows[i, column]
                remaining += 1
        rows[kept, SEPARATION], rows[kept, RIGHT_END], rows[kept, LEFT_END] = gap, right, left
        kept, count = kept + 1, remaining
    return kept


@subroutine
def _locate(x: float, y: float, escape: float, rows: Floats, row: int) -> float:
    distance = math.sqrt(x * x + y * y)
    if distance < _COINCIDENT:
        distance = _COINCIDENT
        x, y = -distance * math.cos(escape), -distance * math.sin(escape)
    rows[row, NX], rows[row, NY], rows[row, DISTANCE] = x / distance, y / distance, distance
    return distance
