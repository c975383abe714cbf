"""A differential or skid-steer drive, with a gyro that trims the turn.

In a skid turn every wheel slides, so none can hold the robot sideways: only a drift makes the
centripetal force. With wheels at (±a, ±b), the moments balance at a track multiplier of
1 + a²/b², and the robot drifts outwards at this fraction of its speed:

    ω² b (1 + a²/b²)^(3/2) / (μ g a/b)
"""

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Table
from rbl_sim.messages import Floats
from rbl_sim.physics.constants import MAX_YAW_TRIM, YAW_TRIM_GAIN
from rbl_sim.physics.drives.traction import Traction, WheelParameters
from rbl_sim.physics.motion import BodyMotion
from rbl_sim.physics.rig import Rig
from rbl_sim.vehicles.dynamics import Response, clamp


class DifferentialDrive:
    """A wheel at y runs at v - track_multiplier × (ω + trim) y; the trim integrates ω's error."""

    def __init__(self, rig: Rig, parameters: WheelParameters, track_multiplier: float) -> None:
        rig.require("differential")
        wheels = rig.wheels(parameters.joints)
        sides = np.array([wheel.position[1] for wheel in wheels])
        if not sides.min() < 0 < sides.max():
            raise rig.error("drive.wheels", "needs a wheel on the left and one on the right")
        directions = np.zeros((len(wheels), 2))
        self._traction = Traction(rig, wheels, directions, parameters)
        self._levers, self._dt = sides * track_multiplier, 1 / rig.rate
        self._trims = np.zeros(len(rig.bodies))  # rad/s
        self._speeds = np.zeros((len(rig.bodies), len(wheels)))  # m/s

    def actuate(self, motions: Table[BodyMotion], responses: Table[Response]) -> None:
        _wheel_speeds(motions, responses, self._levers, self._dt, self._trims, self._speeds)
        self._traction.actuate(motions, self._speeds)

    def measure(self, motions: Table[BodyMotion]) -> None:
        self._traction.measure()


@compiled
def _wheel_speeds(
    motions: Table[BodyMotion],
    responses: Table[Response],
    levers: Floats,
    dt: float,
    trims: Floats,
    speeds: Floats,
) -> None:
    for robot in range(len(motions)):
        forward, turn = responses[robot].forward, responses[robot].turn
        trim = trims[robot] + YAW_TRIM_GAIN * dt * (turn - motions[robot].angular_velocity[2])
        trims[robot] = clamp(trim, MAX_YAW_TRIM * abs(turn))
        for wheel in range(len(levers)):
            speeds[robot, wheel] = forward - (turn + trims[robot]) * levers[wheel]
