"""Turn one robot's tracks and obstacle points into the neighbours and walls of a baseline."""

import math

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Record, Table
from rbl_sim.config.interfaces import Profile
from rbl_sim.config.specifications import escape_bearing
from rbl_sim.control.baselines.constants import COINCIDENT_DISTANCE, WALL_TOLERANCE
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


class Neighbor(Record):
    """A tracked body, relative to the robot and in the world's axes."""

    nx: float  # the unit vector towards it
    ny: float
    distance: float  # m, to its centre
    separation: float  # m, the minimum distance to keep
    vx: float  # m/s
    vy: float  # m/s
    var_x: float  # m², the covariance of its position, with the variance of its radius added
    cov_xy: float  # m²
    var_y: float  # m²


class Wall(Record):
    """A line segment across the direction (nx, ny) from the robot."""

    nx: float
    ny: float
    distance: float  # m
    separation: float  # m, the minimum distance to keep
    right_end: float  # m to the left of that direction, so at most 0
    left_end: float  # m to the left of that direction


_NO_WALLS = Wall.zeros(0)


class Surroundings:
    """``index`` is the robot's in its team. It only separates robots at the same position."""

    def __init__(self, robot: Profile, inflation: float, index: int) -> None:
        scale = 1 + inflation
        self.wall_gap = scale * robot.radius + robot.controller.margin  # m
        self._sizes = self.wall_gap + scale * robot.padding, scale
        self._neighbors = Neighbor.zeros(0)  # reused by each call
        self._escape = escape_bearing(robot.goal, index)

    def neighbors(self, position: complex, tracks: Floats, reach: float) -> Table[Neighbor]:
        """Return the bodies whose centres are within ``reach``. The next call overwrites them."""
        if len(tracks) > len(self._neighbors):
            self._neighbors = Neighbor.zeros(2 * len(tracks))
        rows = self._neighbors
        return rows[: _find_neighbors(tracks, position, reach, *self._sizes, self._escape, rows)]

    def walls(self, position: complex, points: Floats, reach: float) -> Table[Wall]:
        """Return a few walls that hide all the points within ``reach``, the nearest first."""
        if not len(points):
            return _NO_WALLS
        rows = Wall.zeros(len(points))
        return rows[: _fit_walls(points, position, reach, self.wall_gap, self._escape, rows)]


@compiled
def _find_neighbors(
    tracks: Floats,
    position: complex,
    reach: float,
    gap: float,
    scale: float,
    escape: float,
    rows: Table[Neighbor],
) -> int:
    count = 0
    for i in range(len(tracks)):
        row, dx, dy = rows[count], tracks[i, X] - position.real, tracks[i, Y] - position.imag
        row.nx, row.ny, row.distance = _polar(dx, dy, escape)
        if row.distance <= reach:
            row.separation = gap + scale * tracks[i, RADIUS]
            row.vx, row.vy = tracks[i, TRACK_VX], tracks[i, TRACK_VY]
            row.var_x = tracks[i, VAR_X] + tracks[i, VAR_RADIUS]
            row.var_y = tracks[i, VAR_Y] + tracks[i, VAR_RADIUS]
            row.cov_xy = tracks[i, COV_XY]
            count += 1
    return count


@compiled
def _fit_walls(
    points: Floats, position: complex, reach: float, gap: float, escape: float, rows: Table[Wall]
) -> int:
    """The nearest point makes a wall, just long enough to hide the points behind it; and so on."""
    # List the points within reach. The rows from ``kept`` to ``count`` are points not yet hidden.
    kept = count = 0
    for i in range(len(points)):
        row, dx, dy = rows[count], points[i, X] - position.real, points[i, Y] - position.imag
        row.nx, row.ny, row.distance = _polar(dx, dy, escape)
        count += row.distance <= reach

    while kept < count:
        # Swap the nearest point to the front, where it becomes a wall.
        wall = nearest = rows[kept]
        for i in range(kept, count):
            if rows[i].distance < nearest.distance:
                nearest = rows[i]
        nx, ny, distance = nearest.nx, nearest.ny, nearest.distance
        nearest.nx, nearest.ny, nearest.distance = wall.nx, wall.ny, wall.distance
        wall.nx, wall.ny, wall.distance = nx, ny, distance

        # Extend the wall over the points behind it, and keep the other points.
        right = left = 0.0
        remaining = kept + 1
        for i in range(kept + 1, count):
            point = rows[i]
            cosine = nx * point.nx + ny * point.ny
            if cosine > 0 and point.distance * cosine >= distance - WALL_TOLERANCE:
                lateral = distance * (nx * point.ny - ny * point.nx) / cosine
                right, left = min(right, lateral), max(left, lateral)
            else:
                row = rows[remaining]
                row.nx, row.ny, row.distance = point.nx, point.ny, point.distance
                remaining += 1
        wall.separation, wall.right_end, wall.left_end = gap, right, left
        kept, count = kept + 1, remaining
    return kept


@subroutine
def _polar(x: float, y: float, escape: float) -> tuple[float, float, float]:
    """Return the unit vector and the length. A zero vector points away from ``escape``."""
    distance = math.sqrt(x * x + y * y)
    if distance < COINCIDENT_DISTANCE:
        distance = COINCIDENT_DISTANCE
        x, y = -distance * math.cos(escape), -distance * math.sin(escape)
    return x / distance, y / distance, distance
