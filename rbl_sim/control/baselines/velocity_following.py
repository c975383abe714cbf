"""Follow a chosen velocity as closely as each kind of vehicle can.

Vectors are complex numbers, x + iy.
"""

import cmath
import math

from rbl_sim.config.interfaces import Profile
from rbl_sim.control.baselines.gear_selection import Shunting
from rbl_sim.control.baselines.projection import speed_along
from rbl_sim.messages import VX, VY, YAW, YAW_RATE, Floats, X, Y
from rbl_sim.vehicles.limits import settled

WEIGHT = 25.0  # of the square of a limit's excess, against that of the change in speed
_CREEP = 0.02  # share of the speed limit, under which a velocity hardly says where to face
_LEAST_PROGRESS = 0.7  # share of the chosen speed that a car keeps, since it must roll to turn


def response_time(robot: Profile) -> float:
    """The seconds in which it can mend an error of velocity, in any direction, and not ring."""
    vehicle = robot.vehicle
    turn_lag = vehicle.steering_lag if vehicle.traits.steers else vehicle.lag
    lag = 0.0 if vehicle.traits.holonomic else turn_lag
    return max(_drive_time(robot), 2 * (lag + robot.controller.latency) if lag else 0.0)


def _drive_time(robot: Profile) -> float:
    """The same for its speed alone. A lag in the drive is made up for by commanding more."""
    period, vehicle = 1 / robot.controller.rate, robot.vehicle
    delay = robot.controller.latency + (vehicle.tilt_lag if vehicle.flies else 0.0)
    return min(max(period, 2 * delay), period / settled(period, vehicle.lag))


class Driver:
    """One robot's way from velocities to commands."""

    def __init__(self, robot: Profile) -> None:
        self._vehicle, period = robot.vehicle, 1 / robot.controller.rate
        self._top = robot.vehicle.max_speed or math.inf
        self._lead = period / settled(period, robot.vehicle.lag)  # s, as in ``Limits``
        self._drive_time, self._turn_time = _drive_time(robot), response_time(robot)
        self._shunting = Shunting(robot.vehicle) if robot.vehicle.traits.steers else None

    def command(
        self,
        time: float,
        state: list[float],
        chosen: complex,
        target: complex,
        limits: Floats,
        span: float,
    ) -> tuple[float, float, float]:
        """The arguments are in the world frame, as in ``Guidance``."""
        facing = cmath.rect(1.0, state[YAW])
        velocity = complex(state[VX], state[VY]) / facing
        chosen *= min(self._top / max(abs(chosen), 1e-12), 1.0) / facing
        boost = self._lead / max(span, self._drive_time)
        if self._shunting:
            way = (target - complex(state[X], state[Y])) / facing
            speed, turn, rate = self._steer(self._shunting, time, velocity.real, chosen, way)
        elif self._vehicle.traits.turns_to_travel:
            speed, turn = chosen.real, self._face(chosen)
            rate = turn
        else:
            command = self._push(velocity, chosen, boost)
            return command.real, command.imag, 0.0
        if len(limits):
            course = facing * cmath.rect(1.0, (state[YAW_RATE] + rate) / 2 * self._turn_time)
            speed = speed_along(limits, course.real, course.imag, speed, self._top, WEIGHT)
        return _clip(velocity.real + boost * (speed - velocity.real), self._top), 0.0, turn

    def _push(self, velocity: complex, chosen: complex, boost: float) -> complex:
        """Command ``boost`` times the change, or as much of that as the speed limit lets pass."""
        change = chosen - velocity
        if boost > 1 and abs(change) > 1e-9 and abs(velocity + boost * change) > self._top:
            start, reach = chosen / change, self._top / abs(change)
            boost = 1 + max(math.sqrt(max(reach**2 - start.imag**2, 0.0)) - start.real, 0.0)
        return velocity + boost * change

    def _face(self, chosen: complex) -> float:
        """A unicycle's yaw rate: it turns to face the chosen velocity, within its limits."""
        size, bearing = cmath.polar(chosen)
        stoppable = math.sqrt((self._vehicle.max_turn_acceleration or 1e12) * abs(bearing))
        rate = _clip(bearing / self._turn_time, min(self._vehicle.max_turn_rate or 0.0, stoppable))
        return rate * min(size / (_CREEP * self._top), 1.0)

    def _steer(
        self, shunting: Shunting, time: float, speed: float, chosen: complex, way: complex
    ) -> tuple[float, float, float]:
        """A car's speed, steering angle and yaw rate."""
        wheelbase, lock = self._vehicle.wheelbase or 0.0, self._vehicle.max_steering or 0.0
        end, sense = shunting.advance(time, speed, chosen, way)
        if sense:
            wanted, steering = -end * shunting.speed, -end * sense * lock
        else:
            size, off = cmath.polar(end * chosen)
            wanted = end * size * max(math.cos(off), 0.0 if shunting.parked else _LEAST_PROGRESS)
            travel = max(abs(speed), abs(wanted), _CREEP * self._top) * self._turn_time
            # Steering swings the origin sideways at once, besides turning the car.
            lever = max(travel + end * self._vehicle.rear_axle, travel)
            steering = end * _clip(math.atan(wheelbase * off / lever), lock)
        return wanted, steering, speed * math.tan(steering) / wheelbase


def _clip(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))
