"""A sparse occupancy grid of what a robot has seen standing still, and its prior map lacks.

Positions are complex numbers x + iy, in m in the world frame.
"""

import math

import numpy as np
from numpy.typing import NDArray

from rbl_sim.config.interfaces import Profile
from rbl_sim.control.robust.mapping import constants as const
from rbl_sim.control.robust.mapping.wall_rows import in_long_rows
from rbl_sim.messages import Bools, Floats

Positions = NDArray[np.complex128]
Cells = NDArray[np.void]

# A cell keeps the position that was measured in it, so the grid does not make a door narrower.
# A wall is a surface. A blocker is a circle, and may be a neighbour that can still yield.
CELL = np.dtype([("position", complex), ("radius", float), ("is_wall", bool), ("misses", np.int64)])
_CANDIDATE = np.dtype([("position", complex), ("radius", float), ("first", float), ("last", float)])
_SECTOR = math.tau / const.CLEARING_SECTORS  # rad


class OccupancyGrid:
    def __init__(self, robot: Profile) -> None:
        self._robot = robot
        self.is_object_level = all(view.detects_centers for view in robot.views)
        diameters = const.MIN_WALL_DIAMETERS * (robot.peers.max_diameter + robot.peers.margin)
        self._min_wall_length = max(const.MIN_WALL_LENGTH, diameters)
        self.cells: Cells = np.zeros(0, CELL)
        self._candidates: Cells = np.zeros(0, _CANDIDATE)
        self._previous_walls: Positions = np.zeros(0, complex)

    def add_walls(self, points: Positions, here: complex = 0j) -> Cells:
        """Add the ``points`` that lie on a wall in two successive calls. Returns the new cells.

        The points come in the order of their bearings. Those of an ``oracle`` are never robots.
        """
        if not self.is_object_level:
            limits = const.MAX_WALL_STEP, self._min_wall_length, const.MIN_WALL_POINTS
            rows = in_long_rows(points, *limits)
            if len(self.cells):
                rows = np.concatenate([rows, self._beside_walls(points, here)])
            points = rows
            previous = self._previous_walls
            self._previous_walls = points
            if len(points):
                points = points[_distances(points, previous) < const.STANDING_TOLERANCE]
        return self._add(points, np.zeros(len(points)), is_wall=True)

    def see_no_walls(self) -> None:
        """``add_walls`` on an empty grid, for too few points to form a wall."""
        self._previous_walls = self._previous_walls[:0]

    def watch(self, time: float, positions: Positions, radii: Floats) -> None:
        """Time for how long each of these circles has stood."""
        known = self._candidates
        known = known[time - known["last"] < const.MAX_UNSEEN_TIME]
        known["last"][_distances(known["position"], positions) < const.STANDING_TOLERANCE] = time
        is_new = _distances(positions, known["position"]) >= const.STANDING_TOLERANCE / 2
        new = np.zeros(np.count_nonzero(is_new), _CANDIDATE)
        new["position"], new["radius"] = positions[is_new], radii[is_new]
        new["first"] = new["last"] = time
        self._candidates = np.concatenate([known, new])

    def add_blockers(
        self,
        time: float,
        path: Positions,
        radius: float,
        min_radius: float = 0.0,
        wait: float = const.STANDING_TIME,
    ) -> Cells:
        """Add what has stood for ``wait`` (s) in the way of a disc on ``path``.

        Each blocker gets at least ``min_radius`` (m). Returns the new cells.
        """
        known = self._candidates
        known = known[(known["last"] == time) & (time - known["first"] >= wait)]
        known["radius"] = np.maximum(known["radius"], min_radius)
        gaps = _distances(known["position"], path) - known["radius"] - radius
        known = known[gaps < const.BLOCKING_GAP]
        return self._add(known["position"], known["radius"], is_wall=False)

    def clear(
        self, here: complex, yaw: float, points: Positions, bodies: Positions, radii: Floats
    ) -> bool:
        """Remove the cells that the sensors see through. Returns whether there were any."""
        if not len(cells := self.cells):
            return False
        offsets = cells["position"] - here
        distances, bearings = np.abs(offsets), np.angle(offsets)
        ranges = _free_ranges(points - here, bodies - here, radii)[_sectors(bearings)]
        is_free = self._in_view(distances, bearings - yaw)
        is_free &= ranges > distances + const.CLEARING_DEPTH
        if self.is_object_level:  # one point does not show what else its obstacle covers or hides
            is_free &= ~cells["is_wall"] & (distances < const.BLOCKING_RANGE)
        cells["misses"] = (cells["misses"] + 1) * is_free
        self.cells = cells[cells["misses"] < const.CLEARING_MISSES]
        return len(self.cells) < len(cells)

    def forget(self, keep_walls: bool) -> None:
        self.cells = self.cells[self.cells["is_wall"] & keep_walls]

    def _add(self, positions: Positions, radii: Floats, is_wall: bool) -> Cells:
        if not len(positions):
            return self.cells[:0]
        keys, rows = np.unique(_keys(positions), return_index=True)
        is_alike = (self.cells["is_wall"] == is_wall) & (self.cells["radius"] >= radii.min())
        known = self.cells["position"][is_alike]
        rows = rows[~np.isin(keys, _keys(known))]
        new = np.zeros(len(rows), CELL)
        new["position"], new["radius"], new["is_wall"] = positions[rows], radii[rows], is_wall
        self.cells = np.concatenate([self.cells, new])
        return new

    def _beside_walls(self, points: Positions, here: complex) -> Positions:
        """The end face of a wall is no long row. It matters only when the robot passes it."""
        walls = self.cells["position"][self.cells["is_wall"]]
        reach = self._robot.radius + const.GAP_LOOK_AHEAD / 2
        points, walls = points[np.abs(points - here) < reach], walls[np.abs(walls - here) < reach]
        return points[_distances(points, walls) < const.CELL_SIZE]

    def _in_view(self, distances: Floats, bearings: Floats) -> Bools:
        is_seen = np.zeros(len(distances), bool)
        for view in self._robot.views:
            is_covered = distances < min(view.range - const.CLEARING_DEPTH, const.CLEARING_RANGE)
            if view.fov < math.tau - _SECTOR:
                half = max(view.fov / 2 - const.VIEW_EDGE, 0.0)
                is_covered &= np.cos(bearings - view.yaw) > math.cos(half)
                is_covered &= distances > self._robot.radius + const.BLIND_RANGE
            is_seen |= is_covered
        return is_seen


def _keys(positions: Positions) -> NDArray[np.int64]:
    scaled = np.round(positions / const.CELL_SIZE)
    return (scaled.real.astype(np.int64) << 32) + scaled.imag.astype(np.int64)


def _distances(positions: Positions, others: Positions) -> Floats:
    """From each position to the nearest of the others."""
    return np.abs(positions[:, None] - others).min(axis=1, initial=math.inf)


def _sectors(bearings: Floats) -> NDArray[np.int64]:
    return np.rint(bearings / _SECTOR).astype(np.int64) % const.CLEARING_SECTORS


def _free_ranges(points: Positions, bodies: Positions, radii: Floats) -> Floats:
    """How far (m) each sector and both of its neighbours are free. The robot is at the origin."""
    ranges = np.full(const.CLEARING_SECTORS, math.inf)
    np.minimum.at(ranges, _sectors(np.angle(points)), np.abs(points))
    if len(bodies):
        local = bodies * np.exp(-1j * _SECTOR * np.arange(const.CLEARING_SECTORS))[:, None]
        is_hit = (local.real > 0) & (np.abs(local.imag) < radii + const.CLEARING_DEPTH)
        ranges = np.minimum(ranges, np.where(is_hit, local.real - radii, math.inf).min(axis=1))
    wrapped = np.concatenate([ranges[-1:], ranges, ranges[:1]])
    return np.minimum(ranges, np.minimum(wrapped[:-2], wrapped[2:]))
