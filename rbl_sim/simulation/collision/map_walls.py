"""Collisions with a map's walls. A map can have very many, so each robot has a neighbour list."""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.config.schema.map_walls import Walls
from rbl_sim.messages import Floats, Ints, X, Y
from rbl_sim.physics.engine import Engine
from rbl_sim.simulation.collision.clearance import (
    Extent,
    RoundedBox,
    obstacle_distance,
    segment_distance,
)
from rbl_sim.simulation.constants import (
    CONTACT_MARGIN,
    MAX_STEP_DISTANCE,
    WALL_CONTACT_MARGIN,
    WALL_LIST_DISTANCE,
)

_INITIAL_CAPACITY = 64  # boxes in a neighbour list; it grows as needed


def wall_boxes(walls: Walls) -> Table[RoundedBox]:
    boxes = RoundedBox.zeros(len(walls))
    (boxes["x"], boxes["y"]), (boxes["half_x"], boxes["half_y"]) = walls.centers.T, walls.halves.T
    boxes["yaw"], boxes["top"] = walls.yaw, walls.top
    return boxes


class _NeighbourLists(NamedTuple):
    centers: Floats  # (robots, 2) m, where each list was built
    radii: Floats  # (robots,) m about the centre in which it is valid; -1 if it is not built
    boxes: Ints  # (robots, capacity)
    counts: Ints  # (robots,)

    @staticmethod
    def empty(robots: int, capacity: int) -> "_NeighbourLists":
        boxes, counts = np.empty((robots, capacity), np.int64), np.zeros(robots, np.int64)
        return _NeighbourLists(np.zeros((robots, 2)), np.full(robots, -1.0), boxes, counts)


class WallClearance:
    """Gives each robot's clearance over a step, exactly as if every box were measured.

    A distance changes by no more than the robot moves. Let the robot be within s of the point where
    its list was built. Then the nearest box is among those that were at most 2 s farther from that
    point than the box that was nearest there.
    """

    def __init__(self, boxes: Table[RoundedBox], robots: int) -> None:
        self._boxes, self._lists = boxes, _NeighbourLists.empty(robots, _INITIAL_CAPACITY)
        self.clearances = np.empty(robots)  # m; inf above the walls

    def measure(self, states: Floats, previous: Floats, extents: Table[Extent]) -> tuple[int, bool]:
        """Fill ``clearances``. Return the nearest robot, and whether any robot is near a wall."""
        while True:
            nearest, any_near = _measure(
                states, previous, extents, self._boxes, self._lists, self.clearances
            )
            if nearest >= 0:
                return nearest, any_near
            self._lists = _NeighbourLists.empty(len(self.clearances), 2 * self._lists.counts.max())


class WallLoader:
    """Adds each box to the engine just before a robot can reach it. All would slow every step."""

    def __init__(self, walls: Walls, engine: Engine, bounding_radii: Floats) -> None:
        """``bounding_radii`` (robots,) m are those of the robots' bounding spheres."""
        self._walls, self._engine, self._bounding_radii = walls, engine, bounding_radii
        self._centers = np.full((len(bounding_radii), 2), np.inf)
        self._near: list[list[int]] = [[] for _ in bounding_radii]
        self._bodies: dict[int, int] = {}  # the engine's number for each box that it has
        self.update()

    def update(self) -> None:
        """Call after each step."""
        states = self._engine.states
        while (robot := _first_outdated(states, self._centers)) >= 0:
            x, y = self._centers[robot] = states[robot, X : Y + 1]
            is_near = (
                self._walls.gaps(x, y)
                < self._bounding_radii[robot] + WALL_LIST_DISTANCE + MAX_STEP_DISTANCE
            )
            self._near[robot] = np.flatnonzero(is_near).tolist()
            for box in self._near[robot]:
                if box not in self._bodies:
                    self._bodies[box] = self._engine.add_obstacle(self._walls.box(box))

    def touches(self, robot: int) -> bool:
        near, (x, y) = self._near[robot], self._engine.states[robot, X : Y + 1]
        gaps = self._walls.gaps(x, y, near)
        return any(
            self._engine.touching(robot, self._bodies[near[k]])
            for k in np.argsort(gaps)
            if gaps[k] < self._bounding_radii[robot] + WALL_CONTACT_MARGIN
        )


@compiled
def _first_outdated(states: Floats, centers: Floats) -> int:
    """Return the first robot that has moved too far from its list's centre, or -1."""
    for i in range(len(centers)):
        if (
            math.hypot(states[i, X] - centers[i, X], states[i, Y] - centers[i, Y])
            > WALL_LIST_DISTANCE
        ):
            return i
    return -1


@compiled
def _measure(
    states: Floats,
    previous: Floats,
    extents: Table[Extent],
    boxes: Table[RoundedBox],
    lists: _NeighbourLists,
    clearances: Floats,
) -> tuple[int, bool]:
    """As ``WallClearance.measure``. The nearest robot is -1 if a list is too short."""
    nearest, any_near = 0, False
    centers, radii, listed, counts = lists
    for i in range(len(clearances)):
        x, y, minimum = states[i, X], states[i, Y], math.inf
        dx, dy = x - previous[i, X], y - previous[i, Y]
        moved = math.sqrt(dx * dx + dy * dy)

        # Rebuild the list if this step may leave the circle in which the list is valid.
        if math.hypot(x - centers[i, X], y - centers[i, Y]) + moved > radii[i]:
            centers[i, X], centers[i, Y], radii[i] = x, y, WALL_LIST_DISTANCE + moved
            counts[i] = _list_near(boxes, x, y, 2 * (WALL_LIST_DISTANCE + moved), listed[i])
            if counts[i] > listed.shape[1]:
                return -1, False

        # Measure the listed boxes, unless the robot flies above the walls.
        for k in range(counts[i] if extents[i].low <= boxes[0].top else 0):
            box = boxes[listed[i, k]]
            if obstacle_distance(box, x, y) - moved < minimum:
                minimum = min(minimum, segment_distance(box, x, y, dx, dy))
        body_radius, safety_radius = extents[i].body_radius, extents[i].safety_radius
        clearances[i] = minimum - safety_radius
        any_near = any_near or is_near_wall(clearances[i], body_radius, safety_radius)
        if clearances[i] < clearances[nearest]:
            nearest = i
    return nearest, any_near


@subroutine
def is_near_wall(clearance: float, body_radius: float, safety_radius: float) -> bool:
    """Return whether a robot's safety circle overlaps a wall, or its body may touch one."""
    return clearance < max(body_radius - safety_radius + CONTACT_MARGIN / 2, 0.0)


@subroutine
def _list_near(boxes: Table[RoundedBox], x: float, y: float, spread: float, found: Ints) -> int:
    """Count the boxes at most ``spread`` farther than the nearest, and list as many as fit."""
    minimum, count = math.inf, 0
    for box in range(len(boxes)):
        minimum = min(minimum, obstacle_distance(boxes[box], x, y))
    for box in range(len(boxes)):
        if obstacle_distance(boxes[box], x, y) <= minimum + spread:
            if count < len(found):
                found[count] = box
            count += 1
    return count
