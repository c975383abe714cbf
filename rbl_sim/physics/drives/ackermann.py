"""A car's speed and steering controller."""

import math

import numpy as np

from rbl_sim.compiled import compiled, inlined
from rbl_sim.compiled.records import Table
from rbl_sim.messages import Floats
from rbl_sim.physics.constants import (
    DEAD_BAND_SLOPE,
    MAX_SERVO_FRACTION,
    MAX_SPEED_INTEGRAL,
    MIN_MOTOR_GAIN,
    SPEED_GAIN,
    SPEED_INTEGRAL_GAIN,
    THROTTLE_RESPONSE_TIME,
)
from rbl_sim.physics.drives.car import (
    Actuators,
    Car,
    CarModel,
    CarParameters,
    motor_gain,
    resistance,
    servo_curve,
)
from rbl_sim.physics.motion import BodyMotion, to_body, vector
from rbl_sim.physics.rig import Rig
from rbl_sim.vehicles.dynamics import Response, clamp, lag_share


class AckermannDrive:
    """PI control of the speed, with feed-forward through the inverse motor and servo curves."""

    def __init__(self, rig: Rig, parameters: CarParameters) -> None:
        rig.require("ackermann")
        limit = parameters.max_steering
        if max(robot.vehicle.max_steering or 0 for robot in rig.robots) > limit:
            problem = f"the servo reaches only {math.floor(limit * 1e4) / 1e4} rad"
            raise rig.error("vehicle.max_steering", problem)
        self.car = Car(rig, parameters)
        self._dt = 1 / rig.rate
        self._integrals = np.zeros(len(rig.bodies))  # m/s²
        self._inputs = np.zeros((len(rig.bodies), 2))  # throttle and steering

    def actuate(self, motions: Table[BodyMotion], responses: Table[Response]) -> None:
        car = self.car
        _control(
            motions, responses, car.model, car.actuators, self._dt, self._integrals, self._inputs
        )
        car.apply(self._inputs)

    def measure(self, motions: Table[BodyMotion]) -> None:
        self.car.measure()
        motions["steering"] = self.car.actuators["steering"]


@inlined
def _lead(value: float, target: float, lag: float, dt: float) -> float:
    """Return the input that takes a first-order lag from ``value`` to ``target`` in ``dt``."""
    return value + (target - value) / lag_share(lag, dt)


@compiled
def _control(
    motions: Table[BodyMotion],
    responses: Table[Response],
    model: CarModel,
    actuators: Table[Actuators],
    dt: float,
    integrals: Floats,
    inputs: Floats,
) -> None:
    for robot in range(len(motions)):
        # PI control of the speed, against the set point at the start of the step.
        response, state = responses[robot], actuators[robot]
        speed = to_body(motions[robot], vector(motions[robot].velocity))[0]
        error = response.forward - response.forward_acceleration * dt - speed
        integral = integrals[robot] + SPEED_INTEGRAL_GAIN * error * dt
        integrals[robot] = clamp(integral, MAX_SPEED_INTEGRAL)
        acceleration = response.forward_acceleration + SPEED_GAIN * error + integrals[robot]

        # Invert the motor curve, its dead band (except at rest) and its lag.
        force = model.mass * acceleration + resistance(model, response.forward, state.servo_angle)
        throttle = force / max(motor_gain(model, speed, force), MIN_MOTOR_GAIN)
        throttle += clamp(DEAD_BAND_SLOPE * throttle, model.dead_band)
        response_time = max(THROTTLE_RESPONSE_TIME, dt)
        inputs[robot, 0] = _lead(state.throttle, throttle, model.throttle_lag, response_time)

        # Invert the servo's lag and its curve.
        angle = _lead(state.servo_angle, response.turn, model.servo_lag, dt)
        amplitude, slope = servo_curve(model, angle)
        steering = math.atanh(clamp(angle / amplitude, MAX_SERVO_FRACTION)) / slope
        inputs[robot, 1] = model.servo_offset + steering
