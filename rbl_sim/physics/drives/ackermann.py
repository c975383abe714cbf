"""A car's speed and steering controller."""

import math

import numpy as np

from rbl_sim.compiled import compiled, inlined
from rbl_sim.compiled.records import Table
from rbl_sim.messages import Floats
from rbl_sim.physics.drives.car import (
    ANGLE,
    DEAD_BAND,
    LEFT_CURVE,
    MASS,
    OFFSET,
    RIGHT_CURVE,
    SERVO,
    SERVO_LAG,
    THROTTLE,
    THROTTLE_LAG,
    Car,
    motor_gain,
    resistance,
)
from rbl_sim.physics.motion import STEERED, VELOCITY, to_body, vector
from rbl_sim.physics.rig import Rig
from rbl_sim.physics.settings import AckermannSettings
from rbl_sim.vehicles.dynamics import Response, clamp, lag_share

_SPEED_GAIN, _INTEGRAL_GAIN = 12.0, 30.0  # 1/s, 1/s²
_MOST_INTEGRAL = 2.0  # m/s²
_THROTTLE_PACE = 0.02  # s, the lag that is left once the controller leads the throttle


class AckermannDrive:
    """PI control of the speed, with feed-forward through the inverse motor and servo curves."""

    def __init__(self, settings: AckermannSettings, rig: Rig) -> None:
        rig.require("ackermann")
        lock = settings.servo.lock
        if max(robot.vehicle.max_steering or 0 for robot in rig.robots) > lock:
            problem = f"the servo reaches only {math.floor(lock * 1e4) / 1e4} rad"
            raise rig.error("vehicle.max_steering", problem)
        self.car = Car(settings, rig)
        self._dt = 1 / rig.rate
        self._integrals = np.zeros(len(rig.bodies))  # m/s²
        self._inputs = np.zeros((len(rig.bodies), 2))

    def actuate(self, motions: Floats, responses: Table[Response]) -> None:
        car = self.car
        _control(
            motions, responses, car.figures, car.actuators, self._dt, self._integrals, self._inputs
        )
        car.apply(self._inputs)

    def measure(self, motions: Floats) -> None:
        self.car.measure()
        motions[:, STEERED] = self.car.actuators[:, ANGLE]


@inlined
def _lead(now: float, wanted: float, lag: float, dt: float) -> float:
    """The input that takes a first-order lag from ``now`` to ``wanted`` in ``dt``."""
    return now + (wanted - now) / lag_share(lag, dt)


@compiled
def _control(
    motions: Floats,
    responses: Table[Response],
    figures: Floats,
    actuators: Floats,
    dt: float,
    integrals: Floats,
    inputs: Floats,
) -> None:
    for robot in range(len(motions)):
        response, now = responses[robot], actuators[robot]
        speed = to_body(motions[robot], vector(motions[robot], VELOCITY))[0]
        error = response.forward - response.forward_acceleration * dt - speed
        integrals[robot] = clamp(integrals[robot] + _INTEGRAL_GAIN * error * dt, _MOST_INTEGRAL)
        acceleration = response.forward_acceleration + _SPEED_GAIN * error + integrals[robot]
        force = figures[MASS] * acceleration + resistance(figures, response.forward, now[SERVO])
        throttle = force / max(motor_gain(figures, speed, force), 1e-3)
        throttle += clamp(100 * throttle, figures[DEAD_BAND])  # skip the dead band, unless at rest
        pace = max(_THROTTLE_PACE, dt)
        inputs[robot, 0] = _lead(now[THROTTLE], throttle, figures[THROTTLE_LAG], pace)

        angle = _lead(now[SERVO], response.turn, figures[SERVO_LAG], dt)
        curve = LEFT_CURVE if angle > 0 else RIGHT_CURVE
        reach = math.atanh(clamp(angle / figures[curve], 0.999999)) / figures[curve + 1]
        inputs[robot, 1] = figures[OFFSET] + reach
