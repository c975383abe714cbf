"""A mecanum drive."""

import math

import numpy as np

from rbl_sim.compiled.records import Table
from rbl_sim.messages import Floats
from rbl_sim.physics.drives.traction import Traction
from rbl_sim.physics.rig import Rig
from rbl_sim.physics.settings import OmniSettings
from rbl_sim.vehicles.dynamics import Response, followed_commands


class OmniDrive:
    """A wheel at (x, y) grips along (1, h), so it runs at vx - ω y + h (vy + ω x).

    Its hand h is -1 at the front left and the rear right, and +1 at the other two corners.
    """

    def __init__(self, settings: OmniSettings, rig: Rig) -> None:
        rig.require("omni")
        wheels = rig.wheels(settings.wheels)
        axles = np.array([wheel.position[:2] for wheel in wheels])
        corners = np.sign(axles - axles.mean(axis=0))
        if len(np.unique(corners, axis=0)) < 4 or not corners.all():
            raise rig.error("drive.wheels", "needs a wheel at each corner")
        ones, hands = np.ones(4), -corners.prod(axis=1)
        self._mixer = np.array([ones, hands, hands * axles[:, 0] - axles[:, 1]])
        grips = np.column_stack((ones, hands)) / math.sqrt(2)
        self._traction = Traction(rig, wheels, grips, settings.friction, settings.max_torque)

    def actuate(self, motions: Floats, responses: Table[Response]) -> None:
        self._traction.roll(motions, followed_commands(responses) @ self._mixer)

    def measure(self, motions: Floats) -> None:
        self._traction.measure()
