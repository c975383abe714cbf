"""Speed-controlled wheels, and their traction on the floor.

Bullet has no mecanum wheel, and its friction model makes a skidding robot's turn depend on the
robot's heading. So Bullet's contacts only carry the weight, and each wheel gets a traction force
from its slip s. The slip is the velocity of the wheel's lowest point:

    F = -k ∫ s dt - c s,    |F| <= min(friction × load, max_torque / radius)

Below the limit, the wheel sticks. At the limit, the wheel slides with Coulomb friction. A mecanum
wheel has traction only along the axle of its lowest roller.
"""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Record, Shape, Table
from rbl_sim.messages import Floats
from rbl_sim.physics.constants import (
    LIFT_OFF_HEIGHT,
    TRACTION_DAMPING,
    TRACTION_STIFFNESS,
    WHEEL_READ_PERIOD,
    WHEEL_SPEED_TOLERANCE,
)
from rbl_sim.physics.motion import BodyMotion, set_wrench, to_body, to_world, vector
from rbl_sim.physics.quiet import pybullet
from rbl_sim.physics.rig import Joint, Rig
from rbl_sim.vehicles.dynamics import GRAVITY


class WheelParameters(NamedTuple):
    joints: Sequence[str]
    friction: float  # coefficient, between tyre and floor
    max_torque: float  # N m, of each motor


class _Wheel(Record):
    axle: Annotated[Floats, Shape(3)]  # m in the body frame; its height is the wheel's radius
    signed_radius: float  # m that the wheel rolls forward per radian of its joint
    direction: Annotated[Floats, Shape(2)]  # a unit vector; zeros for traction in all directions


class Traction:
    """The wheels of all robots of a rig. ``directions`` (wheels, 2) are as in ``_Wheel``."""

    def __init__(
        self, rig: Rig, wheels: Sequence[Joint], directions: Floats, parameters: WheelParameters
    ) -> None:
        self._rig, self._joints = rig, [wheel.index for wheel in wheels]
        self._torques = [parameters.max_torque] * len(wheels)
        axles = np.array([wheel.position for wheel in wheels])
        self._signed_radii = axles[:, 2] * np.sign([wheel.axis[1] for wheel in wheels])
        friction = parameters.friction * pybullet.getDynamicsInfo(rig.floor, -1, rig.client)[1]
        loads = rig.true_masses[:, None] * GRAVITY / len(wheels)
        # (B, wheels) N
        self._max_forces = np.minimum(friction * loads, parameters.max_torque / axles[:, 2])
        self._wheels = _Wheel.view(np.column_stack((axles, self._signed_radii, directions)))
        # A lower bound on the effective mass at a wheel, in translation and in rotation.
        spread = ((axles - rig.center)[:, :2] ** 2).sum()
        self._mass = 1 / (len(wheels) / rig.mass + spread / rig.inertia[2, 2])
        self._rates = np.zeros((len(rig.bodies), len(wheels)))  # rad/s
        self._targets = self._rates.copy()
        self._read_period, self._steps_to_read = int(WHEEL_READ_PERIOD * rig.rate), 0
        self._springs = np.zeros((len(rig.bodies), len(wheels), 2))  # N: -k ∫ s dt, body frame
        self._wrenches = np.zeros((len(rig.bodies), 3, 3))
        rig.set_friction(rig.supporting_links(), 0.0)  # casters slide freely too

    def actuate(self, motions: Table[BodyMotion], speeds: Floats) -> None:
        """Drive the rims at ``speeds`` (B, wheels) m/s, and apply the present slip's traction."""
        rig, self._targets = self._rig, speeds / self._signed_radii
        set_motors, mode = pybullet.setJointMotorControlArray, pybullet.VELOCITY_CONTROL
        joints, torques, client = self._joints, self._torques, rig.client
        # Keywords would add half to the time of each call. This mode ignores the positions and
        # their gains, and 1 is the default gain of a velocity.
        unused, gains = [0.0] * len(joints), [1.0] * len(joints)
        for body, targets in zip(rig.bodies, self._targets.tolist(), strict=True):
            set_motors(body, joints, mode, unused, targets, torques, unused, gains, client)
        gain = self._mass * rig.rate
        _traction_wrenches(
            motions,
            self._rates,
            self._wheels,
            self._max_forces,
            gain,
            self._springs,
            self._wrenches,
        )
        rig.apply_wrenches(self._wrenches)

    def measure(self) -> None:
        """Update the wheels' rates.

        A motor reaches its set speed in one step unless its torque saturates, which is rare. So the
        joints are read periodically, and in every step while a wheel misses its set speed.
        """
        if self._steps_to_read:
            self._rates, self._steps_to_read = self._targets, self._steps_to_read - 1
            return
        read, client = pybullet.getJointStates, self._rig.client
        self._rates = np.array(
            [[joint[1] for joint in read(body, self._joints, client)] for body in self._rig.bodies]
        )
        if np.abs((self._rates - self._targets) * self._signed_radii).max() < WHEEL_SPEED_TOLERANCE:
            self._steps_to_read = self._read_period


@compiled
def _traction_wrenches(
    motions: Table[BodyMotion],
    rates: Floats,
    wheels: Table[_Wheel],
    max_forces: Floats,
    gain: float,
    springs: Floats,
    wrenches: Floats,
) -> None:
    """Sum the wheels' forces about the body frame's origin. ``gain`` is m / dt."""
    for robot in range(len(motions)):
        motion = motions[robot]
        vx, vy, _ = to_body(motion, vector(motion.velocity))
        turn = to_body(motion, vector(motion.angular_velocity))[2]
        total_x = total_y = moment = 0.0
        for index in range(len(wheels)):
            # A wheel that is off the floor has no traction.
            wheel, spring = wheels[index], springs[robot, index]
            x, y, radius = vector(wheel.axle)
            height = motion.position[2] + to_world(motion, (x, y, radius))[2] - radius
            if abs(height) > LIFT_OFF_HEIGHT:
                spring[0] = spring[1] = 0.0
                continue

            # The slip. For a mecanum wheel, project it onto the direction of traction.
            slip_x = vx - turn * y - rates[robot, index] * wheel.signed_radius
            slip_y = vy + turn * x
            if wheel.direction[0] != 0.0:
                along = slip_x * wheel.direction[0] + slip_y * wheel.direction[1]
                slip_x, slip_y = along * wheel.direction[0], along * wheel.direction[1]

            # The spring and the damper, scaled down to the limit of friction and torque.
            spring[0] -= TRACTION_STIFFNESS * gain * slip_x
            spring[1] -= TRACTION_STIFFNESS * gain * slip_y
            fx = spring[0] - TRACTION_DAMPING * gain * slip_x
            fy = spring[1] - TRACTION_DAMPING * gain * slip_y
            scale = min(max_forces[robot, index] / math.hypot(fx, fy), 1.0)
            spring[0] *= scale
            spring[1] *= scale
            total_x += scale * fx
            total_y += scale * fy
            moment += scale * (x * fy - y * fx)
        force = to_world(motion, (total_x, total_y, 0.0))
        torque = to_world(motion, (0.0, 0.0, moment))
        set_wrench(wrenches[robot], force, vector(motion.position), torque)
