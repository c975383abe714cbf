"""Wheels under speed control, and the grip between them and the floor.

Bullet has no mecanum wheel, and its friction cone makes a skidding robot's turn depend on its
heading. So here Bullet's contacts only carry the weight, and each wheel gets a traction force from
its slip s, the velocity of its lowest point as the chassis and the wheel's measured spin give it:

    F = -k ∫ s dt - c s,    |F| <= min(friction × load, max_torque / radius)

Below the limit the wheel sticks; at the limit it slides, with Coulomb friction against the slip.
A mecanum wheel grips only along the axle of its lowest roller.
"""

import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats
from rbl_sim.physics.motion import PLACE, SPIN, VELOCITY, to_body, to_world, vector
from rbl_sim.physics.quiet import pybullet
from rbl_sim.physics.rig import Joint, Rig
from rbl_sim.vehicles.dynamics import GRAVITY

# A wheel: its axle's position (3), the metres that it rolls forward per radian of its joint, and
# the direction (2) in which it grips, or zeros if it grips in all.
_AXLE, _ROLL, _GRIP = 0, 3, 4
_DAMPING, _STIFFNESS = 0.6, 0.15  # c dt / m and k dt² / m, which keep any rate stable
_LIFTED = 0.005  # m above the floor, where a wheel loses its grip
_HELD = 1e-3  # m/s; a rim this near to its set speed is not held back by its motor's torque
_GLANCE = 0.05  # s between readings of the joints, while all wheels hold their speeds


class Traction:
    """The wheels of all robots of a rig. ``grips`` (wheels, 2) are unit vectors, or zeros."""

    def __init__(
        self, rig: Rig, wheels: Sequence[Joint], grips: Floats, friction: float, max_torque: float
    ) -> None:
        self._rig, self._joints = rig, [wheel.index for wheel in wheels]
        self._torques = [max_torque] * len(wheels)
        axles = np.array([wheel.position for wheel in wheels])
        self._rolls = axles[:, 2] * np.sign([wheel.axis[1] for wheel in wheels])
        friction *= pybullet.getDynamicsInfo(rig.floor, -1, rig.client)[1]
        loads = rig.true_masses[:, None] * GRAVITY / len(wheels)
        self._limits = np.minimum(friction * loads, max_torque / axles[:, 2])  # (B, wheels) N
        self._wheels = np.column_stack((axles, self._rolls, grips))
        spread = ((axles - rig.center)[:, :2] ** 2).sum()
        # The least mass that a wheel feels, whether the robot shifts or turns.
        self._mass = 1 / (len(wheels) / rig.mass + spread / rig.inertia[2, 2])
        self._spins = np.zeros((len(rig.bodies), len(wheels)))  # rad/s
        self._targets = self._spins.copy()
        self._glance, self._unread = int(_GLANCE * rig.rate), 0  # steps
        self._springs = np.zeros((len(rig.bodies), len(wheels), 2))  # N, in the body frame
        self._wrenches = np.zeros((len(rig.bodies), 3, 3))
        rig.set_friction(rig.standing_links(), 0.0)  # casters slide freely too

    def roll(self, motions: Floats, speeds: Floats) -> None:
        """Drive the rims at ``speeds`` (B, wheels) m/s, and apply the grip of the present slip."""
        rig, self._targets = self._rig, speeds / self._rolls
        for body, targets in zip(rig.bodies, self._targets.tolist(), strict=True):
            pybullet.setJointMotorControlArray(
                body,
                self._joints,
                pybullet.VELOCITY_CONTROL,
                targetVelocities=targets,
                forces=self._torques,
                physicsClientId=rig.client,
            )
        gain = self._mass * rig.rate
        _grip(motions, self._spins, self._wheels, self._limits, gain, self._springs, self._wrenches)
        rig.push(self._wrenches)

    def measure(self) -> None:
        """A motor reaches its set speed in one step unless it lacks the torque, which is rare.

        So the joints are read now and then, and in every step while a wheel falls short.
        """
        if self._unread:
            self._spins, self._unread = self._targets, self._unread - 1
            return
        read, client = pybullet.getJointStates, self._rig.client
        self._spins = np.array(
            [[joint[1] for joint in read(body, self._joints, client)] for body in self._rig.bodies]
        )
        if np.abs((self._spins - self._targets) * self._rolls).max() < _HELD:
            self._unread = self._glance


@compiled
def _grip(
    motions: Floats,
    spins: Floats,
    wheels: Floats,
    limits: Floats,
    gain: float,
    springs: Floats,
    wrenches: Floats,
) -> None:
    """Sum the wheels' forces about the body frame's origin. ``gain`` is m / dt."""
    for robot in range(len(motions)):
        motion = motions[robot]
        vx, vy, _ = to_body(motion, vector(motion, VELOCITY))
        turn = to_body(motion, vector(motion, SPIN))[2]
        total_x = total_y = moment = 0.0
        for index in range(len(wheels)):
            wheel, spring = wheels[index], springs[robot, index]
            x, y, radius = vector(wheel, _AXLE)
            if abs(motion[PLACE + 2] + to_world(motion, (x, y, radius))[2] - radius) > _LIFTED:
                spring[0] = spring[1] = 0.0
                continue
            slip_x, slip_y = vx - turn * y - spins[robot, index] * wheel[_ROLL], vy + turn * x
            if wheel[_GRIP] != 0.0:
                along = slip_x * wheel[_GRIP] + slip_y * wheel[_GRIP + 1]
                slip_x, slip_y = along * wheel[_GRIP], along * wheel[_GRIP + 1]
            spring[0] -= _STIFFNESS * gain * slip_x
            spring[1] -= _STIFFNESS * gain * slip_y
            fx, fy = spring[0] - _DAMPING * gain * slip_x, spring[1] - _DAMPING * gain * slip_y
            held = min(limits[robot, index] / math.hypot(fx, fy), 1.0)
            spring[0] *= held
            spring[1] *= held
            total_x += held * fx
            total_y += held * fy
            moment += held * (x * fy - y * fx)
        force = to_world(motion, (total_x, total_y, 0.0))
        torque = to_world(motion, (0.0, 0.0, moment))
        for axis in range(3):
            wrenches[robot, 0, axis] = force[axis]
            wrenches[robot, 1, axis] = motion[PLACE + axis]
            wrenches[robot, 2, axis] = torque[axis]
