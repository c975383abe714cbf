"""Follow a chosen velocity as closely as each kind of vehicle can.

Vectors are complex numbers, x + iy.
"""

import cmath
import math

from rbl_sim.config.interfaces import Profile
from rbl_sim.control.baselines.constants import CREEP_SPEED, LIMIT_WEIGHT, MIN_CAR_SPEED
from rbl_sim.control.baselines.gear_selection import GearSelector
from rbl_sim.control.baselines.projection import speed_along
from rbl_sim.messages import VX, VY, YAW, YAW_RATE, Floats, X, Y
from rbl_sim.vehicles.limits import step_response


def response_time(robot: Profile) -> float:
    """Return the seconds in which a velocity error in any direction is removed without ringing."""
    vehicle = robot.vehicle
    turn_lag = vehicle.steering_lag if vehicle.traits.steers else vehicle.lag
    lag = 0.0 if vehicle.traits.holonomic else turn_lag
    return max(_drive_time(robot), 2 * (lag + robot.controller.latency) if lag else 0.0)


def _drive_time(robot: Profile) -> float:
    """Return the same for the speed alone. A larger command compensates for the drive's lag."""
    period, vehicle = 1 / robot.controller.rate, robot.vehicle
    delay = robot.controller.latency + (vehicle.tilt_lag if vehicle.flies else 0.0)
    return min(max(period, 2 * delay), period / step_response(period, vehicle.lag))


class VelocityFollower:
    """Turns one robot's chosen velocities into commands."""

    def __init__(self, robot: Profile) -> None:
        self._vehicle, period = robot.vehicle, 1 / robot.controller.rate
        self._max_speed = robot.vehicle.max_speed or math.inf
        self._lead = period / step_response(period, robot.vehicle.lag)  # s, as in ``Limits``
        self._drive_time, self._turn_time = _drive_time(robot), response_time(robot)
        self._turns_to_travel = robot.vehicle.traits.turns_to_travel
        self._gears = GearSelector(robot.vehicle) if robot.vehicle.traits.steers else None

    def command(
        self,
        time: float,
        state: list[float],
        chosen: complex,
        target: complex,
        limits: Floats,
        response: float,
    ) -> tuple[float, float, float]:
        """Return the command. The arguments are in the world frame, as in ``Guidance``."""
        facing = cmath.rect(1.0, state[YAW])
        velocity = complex(state[VX], state[VY]) / facing
        chosen *= min(self._max_speed / max(abs(chosen), 1e-12), 1.0) / facing
        boost = self._lead / max(response, self._drive_time)
        if self._gears:
            to_target = (target - complex(state[X], state[Y])) / facing
            speed, turn, rate = self._steer(self._gears, time, velocity.real, chosen, to_target)
        elif self._turns_to_travel:
            speed, turn = chosen.real, self._face(chosen)
            rate = turn
        else:
            command = self._lead_command(velocity, chosen, boost)
            return command.real, command.imag, 0.0
        if len(limits):  # fit the speed to the method's half-planes, along the predicted course
            course = facing * cmath.rect(1.0, (state[YAW_RATE] + rate) / 2 * self._turn_time)
            speed = speed_along(
                limits, course.real, course.imag, speed, self._max_speed, LIMIT_WEIGHT
            )
        return _clip(velocity.real + boost * (speed - velocity.real), self._max_speed), 0.0, turn

    def _lead_command(self, velocity: complex, chosen: complex, boost: float) -> complex:
        """Command ``boost`` times the change, as far as the speed limit allows."""
        change = chosen - velocity
        if boost > 1 and abs(change) > 1e-9 and abs(velocity + boost * change) > self._max_speed:
            start, reach = chosen / change, self._max_speed / abs(change)
            boost = 1 + max(math.sqrt(max(reach**2 - start.imag**2, 0.0)) - start.real, 0.0)
        return velocity + boost * change

    def _face(self, chosen: complex) -> float:
        """Return the yaw rate that turns a unicycle to face the chosen velocity."""
        magnitude, bearing = cmath.polar(chosen)
        stoppable = math.sqrt((self._vehicle.max_turn_acceleration or 1e12) * abs(bearing))
        rate = _clip(bearing / self._turn_time, min(self._vehicle.max_turn_rate or 0.0, stoppable))
        return rate * min(magnitude / (CREEP_SPEED * self._max_speed), 1.0)

    def _steer(
        self, gears: GearSelector, time: float, speed: float, chosen: complex, to_target: complex
    ) -> tuple[float, float, float]:
        """Return a car's speed, steering angle and yaw rate."""
        wheelbase, max_steering = self._vehicle.wheelbase or 0.0, self._vehicle.max_steering or 0.0
        end, turn = gears.advance(time, speed, chosen, to_target)
        if turn:
            wanted, steering = -end * gears.speed, -end * turn * max_steering
        else:
            magnitude, offset = cmath.polar(end * chosen)
            wanted = end * magnitude * max(math.cos(offset), 0.0 if gears.parked else MIN_CAR_SPEED)
            travel = max(abs(speed), abs(wanted), CREEP_SPEED * self._max_speed) * self._turn_time
            # Steering swings the origin sideways at once, besides turning the car.
            lever = max(travel + end * self._vehicle.rear_axle, travel)
            steering = end * _clip(math.atan(wheelbase * offset / lever), max_steering)
        return wanted, steering, speed * math.tan(steering) / wheelbase


def _clip(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))
