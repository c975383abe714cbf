"""A differential or skid-steer drive, with a gyro that trims the turn.

In a skid turn every wheel slides, so none can hold the robot sideways: only a drift makes the
centripetal force. With wheels at (±a, ±b), the moments balance at a track multiplier of
1 + a²/b², and the robot drifts outwards at this share of its speed:

    ω² b (1 + a²/b²)^(3/2) / (μ g a/b)
"""

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Table
from rbl_sim.messages import Floats
from rbl_sim.physics.drives.traction import Traction
from rbl_sim.physics.motion import SPIN
from rbl_sim.physics.rig import Rig
from rbl_sim.physics.settings import DifferentialSettings
from rbl_sim.vehicles.dynamics import Response, clamp

_TRIM_GAIN = 4.0  # 1/s
_TRIM_SHARE = 0.5  # of the wanted turn, at most; so the wheels never creep at a zero command


class DifferentialDrive:
    """A wheel at y runs at v - track_multiplier × (ω + trim) y; the trim integrates ω's error."""

    def __init__(self, settings: DifferentialSettings, rig: Rig) -> None:
        rig.require("differential")
        wheels = rig.wheels(settings.wheels)
        sides = np.array([wheel.position[1] for wheel in wheels])
        if not sides.min() < 0 < sides.max():
            raise rig.error("drive.wheels", "needs a wheel on the left and one on the right")
        grips = np.zeros((len(wheels), 2))
        self._traction = Traction(rig, wheels, grips, settings.friction, settings.max_torque)
        self._levers, self._dt = sides * settings.track_multiplier, 1 / rig.rate
        self._trims = np.zeros(len(rig.bodies))  # rad/s
        self._speeds = np.zeros((len(rig.bodies), len(wheels)))  # m/s

    def actuate(self, motions: Floats, responses: Table[Response]) -> None:
        _mix(motions, responses, self._levers, self._dt, self._trims, self._speeds)
        self._traction.roll(motions, self._speeds)

    def measure(self, motions: Floats) -> None:
        self._traction.measure()


@compiled
def _mix(
    motions: Floats,
    responses: Table[Response],
    levers: Floats,
    dt: float,
    trims: Floats,
    speeds: Floats,
) -> None:
    for robot in range(len(motions)):
        forward, turn = responses[robot].forward, responses[robot].turn
        trim = trims[robot] + _TRIM_GAIN * dt * (turn - motions[robot, SPIN + 2])
        trims[robot] = clamp(trim, _TRIM_SHARE * abs(turn))
        for wheel in range(len(levers)):
            speeds[robot, wheel] = forward - (turn + trims[robot]) * levers[wheel]
