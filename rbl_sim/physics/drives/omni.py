"""A mecanum drive."""

import math

import numpy as np

from rbl_sim.compiled.records import Table
from rbl_sim.physics.drives.traction import Traction, WheelParameters
from rbl_sim.physics.motion import BodyMotion
from rbl_sim.physics.rig import Rig
from rbl_sim.vehicles.dynamics import Response, followed_commands


class OmniDrive:
    """A wheel at (x, y) has traction along (1, h), so its rim runs at vx - ω y + h (vy + ω x).

    The handedness h is -1 at the front left and the rear right, and +1 at the other two corners.
    """

    def __init__(self, rig: Rig, parameters: WheelParameters) -> None:
        rig.require("omni")
        wheels = rig.wheels(parameters.joints)
        axles = np.array([wheel.position[:2] for wheel in wheels])
        corners = np.sign(axles - axles.mean(axis=0))
        if len(np.unique(corners, axis=0)) < 4 or not corners.all():
            raise rig.error("drive.wheels", "needs a wheel at each corner")
        ones, handedness = np.ones(4), -corners.prod(axis=1)
        self._mixer = np.array([ones, handedness, handedness * axles[:, 0] - axles[:, 1]])
        directions = np.column_stack((ones, handedness)) / math.sqrt(2)
        self._traction = Traction(rig, wheels, directions, parameters)

    def actuate(self, motions: Table[BodyMotion], responses: Table[Response]) -> None:
        self._traction.actuate(motions, followed_commands(responses) @ self._mixer)

    def measure(self, motions: Table[BodyMotion]) -> None:
        self._traction.measure()
