"""The force of the wind on a robot.

Air that passes a body at u drags it with D(u) = ½ ρ C A |u| u, through the centroid of the
silhouette A that it meets. The drive trains' figures hold in still air, so a wind w adds only

    F = D(w - v) - D(-v)

to a robot that moves at v. That is D(w) at rest, and goes to zero with w at any speed.
"""

import math
from functools import lru_cache

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.geometry.shapes import Body
from rbl_sim.messages import Floats
from rbl_sim.physics.motion import AXES, PLACE, VELOCITY, cross, to_world
from rbl_sim.physics.rig import Rig
from rbl_sim.physics.silhouette import silhouette

_AIR_DENSITY = 1.225  # kg/m³, of the standard atmosphere at sea level
_DRAG_COEFFICIENT = 1.0  # assumed, for a blunt body
_VIEWS = 24  # in a full turn


class Drag:
    """Loads all robots of a rig."""

    def __init__(self, rig: Rig) -> None:
        self._rig, self._views = rig, _views(rig.model.body)
        self._wrenches = np.zeros((len(rig.bodies), 3, 3))

    def apply(self, motions: Floats, wind: tuple[float, float]) -> None:
        """For one step; ``wind`` is in m/s, in the world frame."""
        _blow(motions, wind, self._views, self._wrenches)
        self._rig.push(self._wrenches)


@lru_cache(maxsize=256)
def _views(body: Body) -> Floats:
    """Silhouettes (_VIEWS, 3) at even steps of azimuth. From behind, each is its mirror image."""
    half = np.array([silhouette(body, math.tau * view / _VIEWS) for view in range(_VIEWS // 2)])
    return np.vstack((half, half * (1, -1, 1)))


@compiled
def _blow(motions: Floats, wind: tuple[float, float], views: Floats, wrenches: Floats) -> None:
    """Sum both terms of F about the body frame's origin."""
    for robot in range(len(motions)):
        motion, wrench = motions[robot], wrenches[robot]
        for axis in range(3):
            wrench[0, axis], wrench[1, axis], wrench[2, axis] = 0.0, motion[PLACE + axis], 0.0
        yaw = math.atan2(motion[AXES + 3], motion[AXES])
        for share, sign in ((1.0, 1.0), (0.0, -1.0)):
            ux, uy = share * wind[0] - motion[VELOCITY], share * wind[1] - motion[VELOCITY + 1]
            azimuth = math.atan2(uy, ux) - yaw
            place = (azimuth / math.tau + 1.0) * _VIEWS
            before, after = views[int(place) % _VIEWS], views[(int(place) + 1) % _VIEWS]
            mix = place - int(place)
            area = before[0] + mix * (after[0] - before[0])
            left = before[1] + mix * (after[1] - before[1])
            up = before[2] + mix * (after[2] - before[2])
            gain = sign * _AIR_DENSITY * _DRAG_COEFFICIENT * area * math.hypot(ux, uy) / 2
            force = (gain * ux, gain * uy, 0.0)
            arm = to_world(motion, (-left * math.sin(azimuth), left * math.cos(azimuth), up))
            torque = cross(arm, force)
            for axis in range(3):
                wrench[0, axis] += force[axis]
                wrench[2, axis] += torque[axis]
