"""Turn off Bullet's test of a chassis against the floor, while the chassis cannot reach the floor.

The floor is a plane with no bounding box, so Bullet would test every shape against it in every
step. Let a body have radius r, and let its underside be at height b in the body frame. Then its
lowest point is no lower than z + min(b, b cos(tilt)) - r sin(tilt).
"""

import math
from collections.abc import Sequence

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Record, Table
from rbl_sim.physics.constants import FLOOR_LOOK_AHEAD, FLOOR_MARGIN, MIN_TILT_COSINE
from rbl_sim.physics.motion import BodyMotion
from rbl_sim.physics.quiet import pybullet
from rbl_sim.physics.rig import Rig

# Bullet's collision groups for moving bodies and for obstacles, and ours for the floor.
_MOVING, _STATIC, _FLOOR, _ALL = 1, 2, 64, -1
_LINK, _DISTANCE = 3, 8  # indices in PyBullet's closest point


class _Chassis(Record):
    underside: float  # m, its height in the body frame
    radius: float  # m
    hits_floor: bool  # whether Bullet tests it against the floor again


class FloorCollisionFilter:
    """Filters the links that keep their height on the body and do not support the robot.

    Once a robot has tilted or sunk far enough, its filter is off for the rest of the run.
    """

    def __init__(self, client: int, floor: int, rigs: Sequence[Rig], rate: float) -> None:
        self._client, self._look_ahead = client, FLOOR_LOOK_AHEAD / rate
        pybullet.setCollisionFilterGroupMask(floor, -1, _FLOOR, _ALL & ~_STATIC, client)
        self._links: list[tuple[int, list[int]]] = []
        self._chassis = _Chassis.zeros(sum(len(rig.bodies) for rig in rigs))
        for rig in rigs:
            altitude = rig.robots[0].pose[2]
            points = pybullet.getClosestPoints(
                rig.bodies[0], floor, altitude + 1, physicsClientId=client
            )
            links = sorted(set(rig.fixed_height_links()) - set(rig.supporting_links()))
            heights = [point[_DISTANCE] - altitude for point in points if point[_LINK] in links]
            rows = self._chassis[len(self._links) : len(self._links) + len(rig.bodies)]
            rows["underside"], rows["radius"] = min(heights, default=1.0), rig.model.body.radius
            self._links += [(body, links) for body in rig.bodies]
        for row in range(len(self._links)):
            self._set_mask(row, _ALL & ~_FLOOR)

    def update(self, motions: Table[BodyMotion]) -> None:
        """Call before each step, with the motions of the rigs' robots in their order."""
        while (row := _first_near_floor(motions, self._chassis, self._look_ahead)) >= 0:
            self._set_mask(row, _ALL)
            self._chassis[row].hits_floor = True

    def _set_mask(self, row: int, mask: int) -> None:
        body, links = self._links[row]
        for link in links:
            pybullet.setCollisionFilterGroupMask(body, link, _MOVING, mask, self._client)


@compiled
def _first_near_floor(
    motions: Table[BodyMotion], chassis: Table[_Chassis], look_ahead: float
) -> int:
    """Return the first robot whose chassis can reach the floor within ``look_ahead`` s, or -1."""
    for row in range(len(motions)):
        if chassis[row].hits_floor:
            continue
        motion, underside, radius = motions[row], chassis[row].underside, chassis[row].radius
        cos_tilt = motion.rotation[2, 2]
        sin_tilt = math.sqrt(max(1 - cos_tilt * cos_tilt, 0.0))
        lowest = min(underside, underside * cos_tilt) - radius * sin_tilt
        tilt_rate = abs(motion.angular_velocity[0]) + abs(motion.angular_velocity[1])
        fall = look_ahead * (abs(motion.velocity[2]) + tilt_rate * (radius + abs(underside)))
        if cos_tilt < MIN_TILT_COSINE or motion.position[2] + lowest - fall < FLOOR_MARGIN:
            return row
    return -1
