"""A car's motor and servo: from throttle and steering commands to torques and wheel angles.

The curves are those of TU Delft's DART (see ``physics.settings``). Tyres grip by Bullet's contact.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled, inlined
from rbl_sim.messages import Floats
from rbl_sim.physics.quiet import pybullet
from rbl_sim.physics.rig import Rig
from rbl_sim.physics.settings import AckermannSettings
from rbl_sim.vehicles.dynamics import clamp, lag_share

# The figures of a car. LEFT_CURVE and RIGHT_CURVE are the servo's (a, b).
FORCE, FORCE_PER_SPEED, DEAD_BAND, THROTTLE_LAG, DRY, SHARPNESS, LINEAR, QUADRATIC = range(8)
OFFSET, SERVO_LAG, LEFT_CURVE, RIGHT_CURVE, WHEELBASE, MASS = 8, 9, 10, 12, 14, 15
SCRUB = 16  # (2) of the resistance

# Its actuators: the throttle and the servo's angle after their lags; then what its joints measure,
# the driven wheels' mean speed and the steering angle of the equivalent bicycle.
THROTTLE, SERVO, SPEED, ANGLE = range(4)

_SERVO_TORQUE = 0.2  # N m per kg of car, which is ample: the lag sets the servo's pace


def car_figures(settings: AckermannSettings, wheelbase: float, mass: float) -> Floats:
    motor, drag, servo = settings.motor, settings.resistance, settings.servo
    return np.concatenate(
        [
            (motor.force, motor.force_per_speed, motor.dead_band, motor.lag),
            (drag.dry, drag.sharpness, drag.linear, drag.quadratic),
            (servo.offset, servo.lag, *servo.left, *servo.right, wheelbase, mass, *drag.scrub),
        ]
    )


class Car:
    """The actuators of all cars of a rig."""

    def __init__(self, settings: AckermannSettings, rig: Rig) -> None:
        wheels = rig.wheels(settings.wheels)
        knuckles = rig.joints("steering", settings.steering, axis=2)
        vehicle = rig.model.file.vehicle
        wheelbase = np.mean([knuckle.position[0] for knuckle in knuckles]) + vehicle.rear_axle
        if not math.isclose(wheelbase, vehicle.wheelbase or 0, rel_tol=0.05):
            problem = f"the steering joints are {wheelbase:.4g} m ahead of 'rear_axle'; mend either"
            raise rig.error("vehicle.wheelbase", problem)
        self.figures = car_figures(settings, float(wheelbase), rig.mass)
        self.actuators = np.zeros((len(rig.bodies), 4))
        self._rig = rig
        self._wheels, self._knuckles = [j.index for j in wheels], [j.index for j in knuckles]
        self._rolls = np.array([wheel.position[2] * np.sign(wheel.axis[1]) for wheel in wheels])
        self._pivots = np.array([(joint.position[1], np.sign(joint.axis[2])) for joint in knuckles])
        self._torques = np.zeros((len(rig.bodies), len(wheels)))  # N m
        self._angles = np.zeros((len(rig.bodies), len(knuckles)))  # rad
        rig.set_friction(rig.standing_links(), settings.friction)

    def apply(self, inputs: Floats) -> None:
        """Hold ``inputs`` (B, 2), throttle and steering from -1 to 1, for one step."""
        rig, control = self._rig, pybullet.setJointMotorControlArray
        _actuate(
            inputs,
            self.figures,
            self._rolls,
            self._pivots,
            1 / rig.rate,
            self.actuators,
            self._torques,
            self._angles,
        )
        gains = [1.0] * len(self._knuckles)
        limits = [_SERVO_TORQUE * rig.mass] * len(self._knuckles)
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
                self._knuckles,
                pybullet.POSITION_CONTROL,
                targetPositions=angles,
                forces=limits,
                positionGains=gains,
                physicsClientId=rig.client,
            )

    def measure(self) -> None:
        rig, joints = self._rig, self._wheels + self._knuckles
        values: list[float] = []
        for body in rig.bodies:
            for joint in pybullet.getJointStates(body, joints, rig.client):
                values += joint[:2]
        readings = np.array(values).reshape(len(rig.bodies), len(joints), 2)
        _measure(readings, self.figures[WHEELBASE], self._rolls, self._pivots, self.actuators)


@inlined
def resistance(figures: Floats, speed: float, angle: float) -> float:
    """N, against the motion, with the front wheels at ``angle``."""
    scrub = (figures[SCRUB] + figures[SCRUB + 1] * abs(angle)) * abs(angle)
    dry = (figures[DRY] + scrub) * math.tanh(figures[SHARPNESS] * speed)
    return dry + (figures[LINEAR] + figures[QUADRATIC] * abs(speed)) * speed


@inlined
def motor_gain(figures: Floats, speed: float, direction: float) -> float:
    """N per unit of throttle beyond the dead band. Reverse mirrors forward."""
    return figures[FORCE] - figures[FORCE_PER_SPEED] * speed * math.copysign(1.0, direction)


@inlined
def respond_to(figures: Floats, throttle: float, steering: float, dt: float, now: Floats) -> float:
    """Move one car's THROTTLE and SERVO on by ``dt``, and return the net force (N) on it."""
    steering = clamp(steering, 1.0) - figures[OFFSET]
    curve = LEFT_CURVE if steering > 0 else RIGHT_CURVE
    angle = figures[curve] * math.tanh(figures[curve + 1] * steering)
    now[SERVO] += (angle - now[SERVO]) * lag_share(figures[SERVO_LAG], dt)
    now[THROTTLE] += (clamp(throttle, 1.0) - now[THROTTLE]) * lag_share(figures[THROTTLE_LAG], dt)
    beyond = now[THROTTLE] - clamp(now[THROTTLE], figures[DEAD_BAND])
    drag = resistance(figures, now[SPEED], now[SERVO])
    return motor_gain(figures, now[SPEED], beyond) * beyond - drag


@compiled
def _actuate(
    inputs: Floats,
    figures: Floats,
    rolls: Floats,
    pivots: Floats,
    dt: float,
    actuators: Floats,
    torques: Floats,
    angles: Floats,
) -> None:
    for robot in range(len(inputs)):
        now = actuators[robot]
        force = respond_to(figures, inputs[robot, 0], inputs[robot, 1], dt, now)
        for wheel in range(len(rolls)):  # open differentials share the force equally
            torques[robot, wheel] = force * rolls[wheel] / len(rolls)
        tangent, length = math.tan(now[SERVO]), figures[WHEELBASE]
        for pivot in range(len(pivots)):  # Ackermann: all axles point at the centre of the turn
            side, sign = pivots[pivot, 0], pivots[pivot, 1]
            angles[robot, pivot] = sign * math.atan2(length * tangent, length - side * tangent)


@compiled
def _measure(
    readings: Floats, wheelbase: float, rolls: Floats, pivots: Floats, actuators: Floats
) -> None:
    """``readings`` (B, joints, 2) are the angles and rates of the wheels, then of the knuckles."""
    for robot in range(len(readings)):
        speed = angle = 0.0
        for wheel in range(len(rolls)):
            speed += readings[robot, wheel, 1] * rolls[wheel]
        for pivot in range(len(pivots)):
            tangent = math.tan(readings[robot, len(rolls) + pivot, 0] * pivots[pivot, 1])
            angle += math.atan2(wheelbase * tangent, wheelbase + pivots[pivot, 0] * tangent)
        actuators[robot, SPEED], actuators[robot, ANGLE] = speed / len(rolls), angle / len(pivots)
