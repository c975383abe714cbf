"""A car's motor and servo: from throttle and steering commands to torques and wheel angles.

The curves are those of TU Delft's DART (see ``physics.settings``). Tyres grip by Bullet's contact.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled, inlined
from rbl_sim.compiled.records import Record, Table
from rbl_sim.messages import Floats
from rbl_sim.physics.constants import SERVO_TORQUE_PER_MASS, WHEELBASE_TOLERANCE
from rbl_sim.physics.quiet import pybullet
from rbl_sim.physics.rig import Rig
from rbl_sim.vehicles.dynamics import clamp, lag_share


class CarModel(Record):
    """The coefficients of the curves. ``AckermannSettings`` gives their equations."""

    force: float  # N
    force_per_speed: float  # N s/m
    dead_band: float
    throttle_lag: float  # s
    dry: float  # N
    sharpness: float  # s/m
    linear: float  # N s/m
    quadratic: float  # N s²/m²
    scrub_linear: float  # N/rad
    scrub_quadratic: float  # N/rad²
    servo_offset: float
    servo_lag: float  # s
    left_amplitude: float  # rad
    left_slope: float
    right_amplitude: float  # rad
    right_slope: float
    wheelbase: float  # m, of the URDF
    mass: float  # kg, of the URDF


class CarParameters(NamedTuple):
    wheels: Sequence[str]  # the driven joints
    steering: Sequence[str]  # the steering joints
    friction: float  # coefficient, between tyre and floor
    max_steering: float  # rad, which the servo reaches on both sides
    model: CarModel  # ``Car`` fills in the wheelbase and the mass


class Actuators(Record):
    """The state of one car's motor and servo."""

    throttle: float  # from -1 to 1, after its lag
    servo_angle: float  # rad, after its lag
    speed: float  # m/s, the measured mean of the driven wheels
    steering: float  # rad, the measured steering angle of the equivalent bicycle


class _Knuckle(Record):
    y: float  # m, in the body frame
    sign: float  # 1 if its joint's axis points up, otherwise -1


class Car:
    """The actuators of all cars of a rig."""

    def __init__(self, rig: Rig, parameters: CarParameters) -> None:
        wheels = rig.wheels(parameters.wheels)
        knuckles = rig.joints("steering", parameters.steering, axis=2)
        vehicle = rig.model.file.vehicle
        wheelbase = np.mean([knuckle.position[0] for knuckle in knuckles]) + vehicle.rear_axle
        if not math.isclose(wheelbase, vehicle.wheelbase or 0, rel_tol=WHEELBASE_TOLERANCE):
            problem = f"the steering joints are {wheelbase:.4g} m ahead of 'rear_axle'; fix either"
            raise rig.error("vehicle.wheelbase", problem)
        self.model = parameters.model
        self.model.wheelbase = self._wheelbase = float(wheelbase)
        self.model.mass = rig.mass
        self.actuators = Actuators.zeros(len(rig.bodies))
        self._rig = rig
        self._wheels, self._steering = [j.index for j in wheels], [j.index for j in knuckles]
        # The metres that each wheel rolls forward per radian of its joint.
        self._signed_radii = np.array([j.position[2] * np.sign(j.axis[1]) for j in wheels])
        self._knuckles = _Knuckle.view(
            np.array([(j.position[1], np.sign(j.axis[2])) for j in knuckles])
        )
        self._torques = np.zeros((len(rig.bodies), len(wheels)))  # N m
        self._angles = np.zeros((len(rig.bodies), len(knuckles)))  # rad
        rig.set_friction(rig.supporting_links(), parameters.friction)

    def apply(self, inputs: Floats) -> None:
        """Apply ``inputs`` (B, 2), throttle and steering from -1 to 1, for one step."""
        rig, control = self._rig, pybullet.setJointMotorControlArray
        _wheel_torques(
            inputs, self.model, self._signed_radii, 1 / rig.rate, self.actuators, self._torques
        )
        _knuckle_angles(self.actuators, self._wheelbase, self._knuckles, self._angles)
        gains = [1.0] * len(self._steering)
        limits = [SERVO_TORQUE_PER_MASS * rig.mass] * len(self._steering)
        outputs = zip(rig.bodies, self._torques.tolist(), self._angles.tolist(), strict=True)
        for body, torques, angles in outputs:
            control(
                body,
                self._wheels,
                pybullet.TORQUE_CONTROL,
                forces=torques,
                physicsClientId=rig.client,
            )
            control(
                body,
                self._steering,
                pybullet.POSITION_CONTROL,
                targetPositions=angles,
                forces=limits,
                positionGains=gains,
                physicsClientId=rig.client,
            )

    def measure(self) -> None:
        """Read the joints into the ``speed`` and ``steering`` of ``actuators``."""
        rig, joints = self._rig, self._wheels + self._steering
        values: list[float] = []
        for body in rig.bodies:
            for joint in pybullet.getJointStates(body, joints, rig.client):
                values += joint[:2]
        readings = np.array(values).reshape(len(rig.bodies), len(joints), 2)
        _measure(readings, self._wheelbase, self._signed_radii, self._knuckles, self.actuators)


@inlined
def resistance(model: CarModel, speed: float, angle: float) -> float:
    """Return the force (N) against the motion, with the front wheels at ``angle``."""
    scrub = (model.scrub_linear + model.scrub_quadratic * abs(angle)) * abs(angle)
    dry = (model.dry + scrub) * math.tanh(model.sharpness * speed)
    return dry + (model.linear + model.quadratic * abs(speed)) * speed


@inlined
def motor_gain(model: CarModel, speed: float, direction: float) -> float:
    """Return the force (N) per unit of throttle beyond the dead band. Reverse mirrors forward."""
    return model.force - model.force_per_speed * speed * math.copysign(1.0, direction)


@inlined
def servo_curve(model: CarModel, side: float) -> tuple[float, float]:
    """Return the amplitude (rad) and the slope: of the left side if ``side`` is positive."""
    if side > 0:
        return model.left_amplitude, model.left_slope
    return model.right_amplitude, model.right_slope


@inlined
def respond_to(
    model: CarModel, throttle: float, steering: float, dt: float, state: Actuators
) -> float:
    """Advance one car's throttle and servo by ``dt``, and return the net force (N) on the car."""
    steering = clamp(steering, 1.0) - model.servo_offset
    amplitude, slope = servo_curve(model, steering)
    angle = amplitude * math.tanh(slope * steering)
    state.servo_angle += (angle - state.servo_angle) * lag_share(model.servo_lag, dt)
    state.throttle += (clamp(throttle, 1.0) - state.throttle) * lag_share(model.throttle_lag, dt)
    effective = state.throttle - clamp(state.throttle, model.dead_band)
    drag = resistance(model, state.speed, state.servo_angle)
    return motor_gain(model, state.speed, effective) * effective - drag


@compiled
def _wheel_torques(
    inputs: Floats,
    model: CarModel,
    signed_radii: Floats,
    dt: float,
    actuators: Table[Actuators],
    torques: Floats,
) -> None:
    """Advance the actuators. Open differentials share the force equally among the wheels."""
    for robot in range(len(inputs)):
        force = respond_to(model, inputs[robot, 0], inputs[robot, 1], dt, actuators[robot])
        for wheel in range(len(signed_radii)):
            torques[robot, wheel] = force * signed_radii[wheel] / len(signed_radii)


@compiled
def _knuckle_angles(
    actuators: Table[Actuators], wheelbase: float, knuckles: Table[_Knuckle], angles: Floats
) -> None:
    """Apply Ackermann geometry: all axles point at the centre of the turn."""
    for robot in range(len(actuators)):
        tangent = math.tan(actuators[robot].servo_angle)
        for i in range(len(knuckles)):
            angle = math.atan2(wheelbase * tangent, wheelbase - knuckles[i].y * tangent)
            angles[robot, i] = knuckles[i].sign * angle


@compiled
def _measure(
    readings: Floats,
    wheelbase: float,
    signed_radii: Floats,
    knuckles: Table[_Knuckle],
    actuators: Table[Actuators],
) -> None:
    """``readings`` (B, joints, 2) are the angles and rates of the wheels, then of the knuckles."""
    wheels = len(signed_radii)
    for robot in range(len(readings)):
        speed = angle = 0.0
        for wheel in range(wheels):
            speed += readings[robot, wheel, 1] * signed_radii[wheel]
        for i in range(len(knuckles)):
            tangent = math.tan(readings[robot, wheels + i, 0] * knuckles[i].sign)
            angle += math.atan2(wheelbase * tangent, wheelbase + knuckles[i].y * tangent)
        actuators[robot].speed, actuators[robot].steering = speed / wheels, angle / len(knuckles)
