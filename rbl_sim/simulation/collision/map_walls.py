"""A map's walls in a run. There can be very many, so each robot keeps a list of those near it."""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.config.schema.map_walls import Walls
from rbl_sim.messages import Floats, Ints, X, Y
from rbl_sim.physics.engine import Engine
from rbl_sim.simulation.collision.clearance import (
    BODY_RADIUS,
    LOW,
    RADIUS,
    TOP,
    obstacle_distance,
    passing_distance,
)

_LEASH = 0.25  # m that a robot may go before its list is made anew
_SLACK = 2  # the column of an anchor, after X and Y, that holds how far its list is good for
_AHEAD = 0.25  # m that a robot cannot cover in one physics step


def wall_table(walls: Walls) -> Floats:
    """The boxes in the columns of ``clearance``."""
    rest = np.tile([0.0, walls.yaw, walls.top], (len(walls), 1))
    return np.hstack([walls.centers, walls.halves, rest])


class WallGauge:
    """Each robot's clearance over a step: the same as if every box were measured.

    A distance changes by no more than the robot moves. So while it is within s of where its list
    was made, the nearest box is among those that were within 2 s of the nearest then.
    """

    def __init__(self, table: Floats, robots: int) -> None:
        self._table, self._anchors = table, np.full((robots, 3), -1.0)
        self._lists, self._counts = np.empty((robots, 64), np.int64), np.zeros(robots, np.int64)
        self.clearances = np.empty(robots)  # m; inf above the walls

    def measure(self, states: Floats, before: Floats, sizes: Floats) -> tuple[int, bool]:
        """Fill ``clearances``. Returns the nearest robot, and whether any overlaps or may touch."""
        while True:
            lists = self._anchors, self._lists, self._counts
            nearest, is_near = _measure(states, before, sizes, self._table, *lists, self.clearances)
            if nearest >= 0:
                return nearest, is_near
            self._lists = np.empty((len(self._counts), 2 * self._counts.max()), np.int64)
            self._anchors[:, _SLACK] = -1.0


class SolidWalls:
    """Hands the engine each box before a robot can reach it, as all would slow every step."""

    def __init__(self, walls: Walls, engine: Engine, reaches: Floats) -> None:
        """``reaches`` (robots,) m are the radii of balls about their origins that hold them."""
        self._walls, self._engine, self._reaches = walls, engine, reaches
        self._anchors = np.full((len(reaches), 2), np.inf)
        self._near: list[list[int]] = [[] for _ in reaches]
        self._bodies: dict[int, int] = {}  # the engine's number for each box that it has
        self.follow()

    def follow(self) -> None:
        """Call after each step."""
        states = self._engine.states
        while (robot := _strayed(states, self._anchors)) >= 0:
            x, y = self._anchors[robot] = states[robot, X : Y + 1]
            is_near = self._walls.gaps(x, y) < self._reaches[robot] + _LEASH + _AHEAD
            self._near[robot] = np.flatnonzero(is_near).tolist()
            for box in self._near[robot]:
                if box not in self._bodies:
                    self._bodies[box] = self._engine.add_obstacle(self._walls.box(box))

    def touches(self, robot: int) -> bool:
        near, (x, y) = self._near[robot], self._engine.states[robot, X : Y + 1]
        gaps = self._walls.gaps(x, y, near)
        return any(
            self._engine.touching(robot, self._bodies[near[place]])
            for place in np.argsort(gaps)
            if gaps[place] < self._reaches[robot] + _AHEAD / 10
        )


@compiled
def _strayed(states: Floats, anchors: Floats) -> int:
    """The first robot that is off its leash, or -1."""
    for i in range(len(anchors)):
        if math.hypot(states[i, X] - anchors[i, X], states[i, Y] - anchors[i, Y]) > _LEASH:
            return i
    return -1


@compiled
def _measure(
    states: Floats,
    before: Floats,
    sizes: Floats,
    table: Floats,
    anchors: Floats,
    lists: Ints,
    counts: Ints,
    clearances: Floats,
) -> tuple[int, bool]:
    """The nearest robot is -1 if a list has too little room."""
    nearest, is_near = 0, False
    for i in range(len(clearances)):
        x, y, least = states[i, X], states[i, Y], math.inf
        dx, dy = x - before[i, X], y - before[i, Y]
        way = math.sqrt(dx * dx + dy * dy)
        if math.hypot(x - anchors[i, X], y - anchors[i, Y]) + way > anchors[i, _SLACK]:
            anchors[i, X], anchors[i, Y], anchors[i, _SLACK] = x, y, _LEASH + way
            counts[i] = _list_near(table, x, y, 2 * (_LEASH + way), lists[i])
            if counts[i] > lists.shape[1]:
                return -1, False
        for place in range(counts[i] if sizes[i, LOW] <= table[0, TOP] else 0):
            box = table[lists[i, place]]
            if obstacle_distance(box, x, y) - way < least:
                least = min(least, passing_distance(box, x, y, dx, dy))
        clearances[i] = least - sizes[i, RADIUS]
        is_near = is_near or may_meet(sizes, i, clearances[i])
        if clearances[i] < clearances[nearest]:
            nearest = i
    return nearest, is_near


@subroutine
def may_meet(sizes: Floats, robot: int, clearance: float) -> bool:
    """Whether its circle overlaps a wall, or its body is near enough to touch one."""
    return clearance < max(sizes[robot, BODY_RADIUS] - sizes[robot, RADIUS] + 0.005, 0.0)


@subroutine
def _list_near(table: Floats, x: float, y: float, spread: float, found: Ints) -> int:
    """The boxes within ``spread`` of the nearest one's distance, as far as there is room."""
    least, count = math.inf, 0
    for box in range(len(table)):
        least = min(least, obstacle_distance(table[box], x, y))
    for box in range(len(table)):
        if obstacle_distance(table[box], x, y) <= least + spread:
            if count < len(found):
                found[count] = box
            count += 1
    return count
