"""Spare Bullet the test of a chassis against the floor, for as long as it cannot reach it.

The floor is a plane with no bounding box, so Bullet would test every shape against it in every
step. The lowest point of a body with radius r, whose belly is at height b in its own frame, is
no lower than z + min(b, b cos(tilt)) - r sin(tilt).
"""

import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats
from rbl_sim.physics.motion import AXES, PLACE, SPIN, VELOCITY
from rbl_sim.physics.quiet import pybullet
from rbl_sim.physics.rig import Rig

# Bullet's collision groups for moving bodies and for obstacles, and ours for the floor.
_MOVING, _STATIC, _FLOOR, _ALL = 1, 2, 64, -1
_MARGIN = 0.002  # m
_STEPS_AHEAD = 3


class Bellies:
    """The links of all rigs that keep their height on the body and do not stand on the floor.

    Once a robot has tilted or sunk far enough, they meet the floor for the rest of the run.
    """

    def __init__(self, client: int, floor: int, rigs: Sequence[Rig], rate: float) -> None:
        self._client, self._ahead = client, _STEPS_AHEAD / rate
        pybullet.setCollisionFilterGroupMask(floor, -1, _FLOOR, _ALL & ~_STATIC, client)
        self._links: list[tuple[int, list[int]]] = []
        sizes = []
        for rig in rigs:
            altitude = rig.robots[0].pose[2]
            points = pybullet.getClosestPoints(
                rig.bodies[0], floor, altitude + 1, physicsClientId=client
            )
            links = sorted(set(rig.level_links()) - set(rig.standing_links()))
            gaps = [point[8] - altitude for point in points if point[3] in links]
            sizes += [(min(gaps, default=1.0), rig.model.body.radius)] * len(rig.bodies)
            self._links += [(body, links) for body in rig.bodies]
        self._sizes = np.array(sizes)
        for row in range(len(sizes)):
            self._filter(row, _ALL & ~_FLOOR)

    def watch(self, motions: Floats) -> None:
        """Call before each step, with the motions of the rigs' robots in their order."""
        while (row := _first_low(motions, self._sizes, self._ahead)) >= 0:
            self._filter(row, _ALL)
            self._sizes[row] = math.inf, 0.0

    def _filter(self, row: int, mask: int) -> None:
        body, links = self._links[row]
        for link in links:
            pybullet.setCollisionFilterGroupMask(body, link, _MOVING, mask, self._client)


@compiled
def _first_low(motions: Floats, sizes: Floats, ahead: float) -> int:
    """The first robot whose belly could reach the floor within ``ahead`` seconds, or -1."""
    for row in range(len(motions)):
        belly, radius, up = sizes[row, 0], sizes[row, 1], motions[row, AXES + 8]
        if belly == math.inf:
            continue
        lowest = min(belly, belly * up) - radius * math.sqrt(max(1 - up * up, 0.0))
        tipping = abs(motions[row, SPIN]) + abs(motions[row, SPIN + 1])
        fall = ahead * (abs(motions[row, VELOCITY + 2]) + tipping * (radius + abs(belly)))
        if up < 0.5 or motions[row, PLACE + 2] + lowest - fall < _MARGIN:
            return row
    return -1
