"""Four rotors, each with thrust k n² and drag torque c k n², whose speeds n lag their commands."""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Record, Shape, Table
from rbl_sim.messages import Floats
from rbl_sim.physics.constants import MIN_TILT_LAG_RATIO
from rbl_sim.physics.drives.autopilot import Autopilot, fly
from rbl_sim.physics.motion import BodyMotion, set_wrench, to_world, vector
from rbl_sim.physics.rig import Rig
from rbl_sim.vehicles.dynamics import GRAVITY, Response, lag_share


class RotorParameters(NamedTuple):
    joints: Sequence[str]
    thrust_coefficient: float  # N/rpm², k
    torque_ratio: float  # m, c
    min_rpm: float
    max_rpm: float
    motor_lag: float  # s
    longest_step: float  # s, at the lowest physics rate that the drive accepts


class _Airframe(Record):
    thrust_coefficient: float  # N/rpm²
    min_thrust: float  # N, of one rotor
    max_thrust: float  # N, of one rotor
    motor_lag: float  # s
    center: Annotated[Floats, Shape(3)]  # m, of mass, in the body frame
    # From the four thrusts to their sum and to the torques about x, y and z.
    allocation: Annotated[Floats, Shape(4, 4)]
    # From the thrust per kg and the angular acceleration to the four thrusts.
    mixer: Annotated[Floats, Shape(4, 4)]


class QuadrotorDrive:
    """The rotors' thrusts and torques act on the base, summed about the centre of mass."""

    def __init__(self, rig: Rig, rotors: RotorParameters) -> None:
        rig.require("quadrotor")
        min_lag = MIN_TILT_LAG_RATIO * (rotors.motor_lag + rotors.longest_step)
        if min(robot.vehicle.tilt_lag for robot in rig.robots) < min_lag:
            raise rig.error("vehicle.tilt_lag", f"these motors need at least {min_lag:.3g} s")
        arms = np.array([j.position for j in rig.joints("rotors", rotors.joints)]) - rig.center
        signs = np.empty(4)  # neighbouring rotors turn in opposite directions
        signs[np.argsort(np.arctan2(arms[:, 1], arms[:, 0]))] = (1, -1, 1, -1)
        allocation = np.array([[1] * 4, arms[:, 1], -arms[:, 0], signs * rotors.torque_ratio])
        if np.linalg.matrix_rank(allocation, tol=1e-6) < 4:
            raise rig.error("drive.rotors", "the rotors must surround the centre of mass")
        inertia = np.diag([rig.mass, 0, 0, 0])
        inertia[1:, 1:] = rig.inertia
        mixer = np.linalg.solve(allocation, inertia)

        coefficient, hover = rotors.thrust_coefficient, mixer[:, 0] * GRAVITY
        low, high = coefficient * rotors.min_rpm**2, coefficient * rotors.max_rpm**2
        if hover.min() <= low or hover.max() >= high:
            need = f"{hover.min():.3g} to {hover.max():.3g} N"
            problem = f"a rotor gives {low:.3g} to {high:.3g} N, but a hover takes {need}"
            raise rig.error("drive.thrust_coefficient", problem)
        self._airframe = frame = _Airframe.zeros(1)[0]
        frame.thrust_coefficient, frame.motor_lag = coefficient, rotors.motor_lag
        frame.min_thrust, frame.max_thrust = low, high
        frame.center, frame.allocation, frame.mixer = rig.center, allocation, mixer
        self.rpms = np.tile(np.sqrt(hover / coefficient), (len(rig.bodies), 1))
        self._pilots = Autopilot.zeros(len(rig.bodies))
        self._pilots["altitude"] = [robot.pose[2] for robot in rig.robots]
        self._pilots["tilt_lag"] = [robot.vehicle.tilt_lag for robot in rig.robots]
        self._wrenches = np.zeros((len(rig.bodies), 3, 3))
        self._rig = rig

    def actuate(self, motions: Table[BodyMotion], responses: Table[Response]) -> None:
        dt = 1 / self._rig.rate
        _rotor_wrenches(
            motions, responses, self._airframe, dt, self._pilots, self.rpms, self._wrenches
        )
        self._rig.apply_wrenches(self._wrenches)

    def measure(self, motions: Table[BodyMotion]) -> None:
        """The rotors' speeds are kept here, so there is no joint to read."""


@compiled
def _rotor_wrenches(
    motions: Table[BodyMotion],
    responses: Table[Response],
    frame: _Airframe,
    dt: float,
    pilots: Table[Autopilot],
    rpms: Floats,
    wrenches: Floats,
) -> None:
    low, high, blend = frame.min_thrust, frame.max_thrust, lag_share(frame.motor_lag, dt)
    mixer, allocation = frame.mixer, frame.allocation
    for robot in range(len(motions)):
        motion, thrusts = motions[robot], np.empty(4)
        lift, (roll, pitch, yaw) = fly(motion, responses[robot], pilots[robot], dt)

        # Allocate thrust, roll and pitch first. Yaw gets the fraction that saturates no rotor.
        yaw_fraction = 1.0
        for rotor in range(4):
            thrust = mixer[rotor, 0] * lift + mixer[rotor, 1] * roll + mixer[rotor, 2] * pitch
            thrusts[rotor] = thrust = min(max(thrust, low), high)
            extra = mixer[rotor, 3] * yaw
            if extra != 0.0:
                yaw_fraction = min(yaw_fraction, ((high if extra > 0 else low) - thrust) / extra)

        # Each rotor's speed follows its set point with a first-order lag.
        total = about_x = about_y = about_z = 0.0
        for rotor in range(4):
            target = max(thrusts[rotor] + yaw_fraction * mixer[rotor, 3] * yaw, low)
            rpm = rpms[robot, rotor]
            rpms[robot, rotor] = rpm + (math.sqrt(target / frame.thrust_coefficient) - rpm) * blend
            thrust = frame.thrust_coefficient * rpms[robot, rotor] ** 2
            total += thrust
            about_x += allocation[1, rotor] * thrust
            about_y += allocation[2, rotor] * thrust
            about_z += allocation[3, rotor] * thrust

        force = to_world(motion, (0.0, 0.0, total))
        arm, origin = to_world(motion, vector(frame.center)), motion.position
        point = origin[0] + arm[0], origin[1] + arm[1], origin[2] + arm[2]
        set_wrench(wrenches[robot], force, point, to_world(motion, (about_x, about_y, about_z)))
