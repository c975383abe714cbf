"""The aerodynamic drag of the wind on a robot.

Air that passes a body with velocity u exerts the drag D(u) = ½ ρ C A |u| u. The force acts through
the centroid of the body's silhouette, whose area is A. The drive trains' parameters hold in still
air. So on a robot with velocity v, a wind w adds only

    F = D(w - v) - D(-v)

This force equals D(w) at rest, and goes to zero with w at any speed.
"""

import math
from functools import lru_cache

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Record, Table
from rbl_sim.geometry.shapes import Body
from rbl_sim.messages import Floats
from rbl_sim.physics.constants import AIR_DENSITY, DRAG_COEFFICIENT, SILHOUETTE_VIEWS
from rbl_sim.physics.motion import BodyMotion, cross, set_wrench, to_world, vector, yaw_angle
from rbl_sim.physics.rig import Rig
from rbl_sim.physics.silhouette import silhouette


class _Silhouette(Record):
    area: float  # m²
    left: float  # m, of the centroid, as seen along the flow
    up: float  # m, of the centroid


class Drag:
    """Applies the drag to all robots of a rig."""

    def __init__(self, rig: Rig) -> None:
        self._rig, self._silhouettes = rig, _silhouettes(rig.model.body)
        self._wrenches = np.zeros((len(rig.bodies), 3, 3))

    def apply(self, motions: Table[BodyMotion], wind: tuple[float, float]) -> None:
        """Apply the drag for one step. ``wind`` is in m/s, in the world frame."""
        _drag_wrenches(motions, wind, self._silhouettes, self._wrenches)
        self._rig.apply_wrenches(self._wrenches)


@lru_cache(maxsize=256)
def _silhouettes(body: Body) -> Table[_Silhouette]:
    """Return silhouettes at even steps of azimuth. Opposite views are mirror images."""
    azimuths = (math.tau * view / SILHOUETTE_VIEWS for view in range(SILHOUETTE_VIEWS // 2))
    half = np.array([silhouette(body, azimuth) for azimuth in azimuths])
    return _Silhouette.view(np.vstack((half, half * (1, -1, 1))))


@compiled
def _drag_wrenches(
    motions: Table[BodyMotion],
    wind: tuple[float, float],
    silhouettes: Table[_Silhouette],
    wrenches: Floats,
) -> None:
    """Sum both terms of F about the body frame's origin."""
    for robot in range(len(motions)):
        motion = motions[robot]
        yaw = yaw_angle(motion)
        force = torque = (0.0, 0.0, 0.0)
        for with_wind, sign in ((1.0, 1.0), (0.0, -1.0)):
            # The air's velocity u relative to the robot.
            ux = with_wind * wind[0] - motion.velocity[0]
            uy = with_wind * wind[1] - motion.velocity[1]
            azimuth = math.atan2(uy, ux) - yaw

            # Interpolate between the two nearest silhouettes.
            index = (azimuth / math.tau + 1.0) * SILHOUETTE_VIEWS
            before = silhouettes[int(index) % SILHOUETTE_VIEWS]
            after = silhouettes[(int(index) + 1) % SILHOUETTE_VIEWS]
            weight = index - int(index)
            area = before.area + weight * (after.area - before.area)
            left = before.left + weight * (after.left - before.left)
            up = before.up + weight * (after.up - before.up)

            # Add ±D(u), and its moment.
            gain = sign * AIR_DENSITY * DRAG_COEFFICIENT * area * math.hypot(ux, uy) / 2
            drag = (gain * ux, gain * uy, 0.0)
            arm = to_world(motion, (-left * math.sin(azimuth), left * math.cos(azimuth), up))
            moment = cross(arm, drag)
            force = (force[0] + drag[0], force[1] + drag[1], 0.0)
            torque = (torque[0] + moment[0], torque[1] + moment[1], torque[2] + moment[2])
        set_wrench(wrenches[robot], force, vector(motion.position), torque)
