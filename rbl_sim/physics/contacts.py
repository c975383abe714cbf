"""Find every contact between two bodies in PyBullet, without reading those with the floor.

Most of PyBullet's contact points are wheels on the floor, and reading them in every step is slow.
So a broad phase first lists the pairs that can touch, and PyBullet is asked about those alone.

The broad phase is conservative. Each robot has a bounding sphere that holds all its links in every
position of its joints (``Rig.bounding_radius``). Bullet finds contacts at the start of a step, so
the sphere also grows by the robot's motion in that step. Each obstacle has Bullet's own
axis-aligned bounding box.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Table
from rbl_sim.messages import Floats, Ints
from rbl_sim.physics.constants import BOUNDING_SPHERE_MARGIN, BOUNDING_SPHERE_SCALE
from rbl_sim.physics.motion import BodyMotion
from rbl_sim.physics.quiet import pybullet
from rbl_sim.physics.rig import Rig

_BODY_A, _BODY_B, _DISTANCE, _NORMAL_FORCE = 1, 2, 8, 9  # indices in PyBullet's contact point


class _Bounds(NamedTuple):
    radii: Floats  # (robots,) m, of the bounding spheres
    centers: Floats  # (robots, 3) m, at the previous call; NaN before the first
    boxes: Floats  # (obstacles, 2, 3) m, the lower and the upper corner


def _is_contact(point: Sequence[float]) -> bool:
    """Bullet also lists points that are only near. They count if the bodies overlap or push."""
    return point[_DISTANCE] < 0 or point[_NORMAL_FORCE] > 0


class ContactReader:
    """Reads the contacts of the robots of ``rigs``. Bodies are given by PyBullet's ids."""

    def __init__(self, client: int, floor: int, rigs: Sequence[Rig]) -> None:
        self._client, self._floor = client, floor
        self._bodies = [body for rig in rigs for body in rig.bodies]  # the obstacles follow
        radii = np.repeat([rig.bounding_radius for rig in rigs], [len(rig.bodies) for rig in rigs])
        self._bounds = _Bounds(
            radii * BOUNDING_SPHERE_SCALE + BOUNDING_SPHERE_MARGIN,
            np.full((len(radii), 3), np.nan),
            np.empty((0, 2, 3)),
        )
        # With more pairs than robots, it is quicker to read all contact points at once.
        self._pairs = np.empty((len(radii), 2), np.int64)
        self._count = 0

    def add_obstacle(self, body: int) -> None:
        self._bodies.append(body)
        boxes = np.concatenate([self._bounds.boxes, [pybullet.getAABB(body, -1, self._client)]])
        self._bounds = self._bounds._replace(boxes=boxes)

    def update(self, motions: Table[BodyMotion]) -> None:
        """Run the broad phase. Call it at the start and after every step."""
        self._count = _candidate_pairs(motions, *self._bounds, self._pairs)

    def touching(self, first: int, second: int) -> bool:
        """Return whether two bodies were in contact in the last step."""
        points = pybullet.getContactPoints(first, second, physicsClientId=self._client)
        return any(map(_is_contact, points))

    def contacts(self) -> set[tuple[int, int]]:
        """Return all pairs that were in contact in the last step, the floor aside."""
        if self._count <= len(self._pairs):
            candidates = self._pairs[: self._count].tolist()
            pairs = ((self._bodies[i], self._bodies[j]) for i, j in candidates)
            return {pair for pair in pairs if self.touching(*pair)}
        floor = self._floor
        return {
            (point[_BODY_A], point[_BODY_B])
            for point in pybullet.getContactPoints(physicsClientId=self._client)
            if point[_BODY_B] != floor and point[_BODY_A] != floor and _is_contact(point)
        }


@compiled
def _candidate_pairs(
    motions: Table[BodyMotion], radii: Floats, centers: Floats, boxes: Floats, pairs: Ints
) -> int:
    """Count the pairs whose bounds overlap, and list as many of them as ``pairs`` can hold."""
    # Move each sphere, and grow it so that it still holds the robot at the start of the step.
    robots, swept = len(radii), radii.copy()
    for i in range(robots):
        squared = 0.0
        for axis in range(3):
            squared += (motions[i].position[axis] - centers[i, axis]) ** 2
            centers[i, axis] = motions[i].position[axis]
        if not math.isnan(squared):
            swept[i] += math.sqrt(squared)

    # Test each sphere against the later spheres, and against the nearest point of each box.
    count = 0
    for i in range(robots):
        for j in range(i + 1, robots + len(boxes)):
            squared = 0.0
            if j < robots:
                reach = swept[i] + swept[j]
                for axis in range(3):
                    squared += (centers[i, axis] - centers[j, axis]) ** 2
            else:
                reach = swept[i]
                for axis in range(3):
                    below = boxes[j - robots, 0, axis] - centers[i, axis]
                    above = centers[i, axis] - boxes[j - robots, 1, axis]
                    squared += max(below, above, 0.0) ** 2
            if squared <= reach * reach:
                if count < len(pairs):
                    pairs[count, 0], pairs[count, 1] = i, j
                count += 1
    return count
