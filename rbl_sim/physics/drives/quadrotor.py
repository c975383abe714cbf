"""Four rotors, each with thrust k n² and drag torque c k n², whose speeds n lag their commands."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Table
from rbl_sim.messages import Floats
from rbl_sim.physics.drives.autopilot import ALTITUDE, MEMORY_SIZE, TILT_LAG, fly
from rbl_sim.physics.motion import PLACE, to_world, vector
from rbl_sim.physics.rig import Rig
from rbl_sim.physics.settings import QuadrotorSettings
from rbl_sim.vehicles.dynamics import GRAVITY, Response, lag_share

_COEFFICIENT, _LEAST, _MOST, _LAG, _CENTER = range(5)  # the figures; _LEAST and _MOST are thrusts
_SEPARATION = 3.5  # the tilt must be this many times slower than the motors, or it rings


class QuadrotorDrive:
    """The rotors' thrusts and torques act on the base, summed about the centre of mass."""

    def __init__(self, settings: QuadrotorSettings, rig: Rig) -> None:
        rig.require("quadrotor")
        quickest = _SEPARATION * (settings.motor_lag + 1 / settings.lowest_rate)
        if min(robot.vehicle.tilt_lag for robot in rig.robots) < quickest:
            raise rig.error("vehicle.tilt_lag", f"these motors need at least {quickest:.3g} s")
        arms = np.array([j.position for j in rig.joints("rotors", settings.rotors)]) - rig.center
        hands = np.empty(4)
        hands[np.argsort(np.arctan2(arms[:, 1], arms[:, 0]))] = (1, -1, 1, -1)
        # From the four thrusts to their sum and the torques about x, y and z; and the way back,
        # from the thrust per kg and the angular acceleration.
        self._effects = np.array([[1] * 4, arms[:, 1], -arms[:, 0], hands * settings.torque_ratio])
        if np.linalg.matrix_rank(self._effects, tol=1e-6) < 4:
            raise rig.error("drive.rotors", "the rotors must surround the centre of mass")
        inertia = np.diag([rig.mass, 0, 0, 0])
        inertia[1:, 1:] = rig.inertia
        self._mixer = np.linalg.solve(self._effects, inertia)

        coefficient, hover = settings.thrust_coefficient, self._mixer[:, 0] * GRAVITY
        least, most = coefficient * settings.min_rpm**2, coefficient * settings.max_rpm**2
        if hover.min() <= least or hover.max() >= most:
            need = f"{hover.min():.3g} to {hover.max():.3g} N"
            problem = f"a rotor gives {least:.3g} to {most:.3g} N, but a hover takes {need}"
            raise rig.error("drive.thrust_coefficient", problem)
        self._figures = np.array([coefficient, least, most, settings.motor_lag, *rig.center])
        self.rpms = np.tile(np.sqrt(hover / coefficient), (len(rig.bodies), 1))
        self._memories = np.zeros((len(rig.bodies), MEMORY_SIZE))
        self._memories[:, ALTITUDE] = [robot.pose[2] for robot in rig.robots]
        self._memories[:, TILT_LAG] = [robot.vehicle.tilt_lag for robot in rig.robots]
        self._wrenches = np.zeros((len(rig.bodies), 3, 3))
        self._rig = rig

    def actuate(self, motions: Floats, responses: Table[Response]) -> None:
        _spin(
            motions,
            responses,
            self._figures,
            self._mixer,
            self._effects,
            1 / self._rig.rate,
            self._memories,
            self.rpms,
            self._wrenches,
        )
        self._rig.push(self._wrenches)

    def measure(self, motions: Floats) -> None:
        """The rotors' speeds are kept here, so there is no joint to read."""


@compiled
def _spin(
    motions: Floats,
    responses: Table[Response],
    figures: Floats,
    mixer: Floats,
    effects: Floats,
    dt: float,
    memories: Floats,
    rpms: Floats,
    wrenches: Floats,
) -> None:
    least, most, share = figures[_LEAST], figures[_MOST], lag_share(figures[_LAG], dt)
    for robot in range(len(motions)):
        motion, thrusts = motions[robot], np.empty(4)
        lift, (roll, pitch, yaw) = fly(motion, responses[robot], memories[robot], dt)
        spare = 1.0  # yaw gets only what height and tilt leave over
        for rotor in range(4):
            thrust = mixer[rotor, 0] * lift + mixer[rotor, 1] * roll + mixer[rotor, 2] * pitch
            thrusts[rotor] = thrust = min(max(thrust, least), most)
            extra = mixer[rotor, 3] * yaw
            if extra != 0.0:
                spare = min(spare, ((most if extra > 0 else least) - thrust) / extra)
        total = about_x = about_y = about_z = 0.0
        for rotor in range(4):
            wanted = max(thrusts[rotor] + spare * mixer[rotor, 3] * yaw, least)
            rpm = rpms[robot, rotor]
            rpms[robot, rotor] = rpm + (math.sqrt(wanted / figures[_COEFFICIENT]) - rpm) * share
            thrust = figures[_COEFFICIENT] * rpms[robot, rotor] ** 2
            total += thrust
            about_x += effects[1, rotor] * thrust
            about_y += effects[2, rotor] * thrust
            about_z += effects[3, rotor] * thrust
        force = to_world(motion, (0.0, 0.0, total))
        center = to_world(motion, vector(figures, _CENTER))
        torque = to_world(motion, (about_x, about_y, about_z))
        for axis in range(3):
            wrenches[robot, 0, axis] = force[axis]
            wrenches[robot, 1, axis] = motion[PLACE + axis] + center[axis]
            wrenches[robot, 2, axis] = torque[axis]
