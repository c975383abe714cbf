"""The response documented in ``Vehicle``, in small steps. It shares no code with the MPC."""

import cmath
import math

import numpy as np

from rbl_sim.config.schema.vehicle import Vehicle

VEHICLES = {
    "bicycle": Vehicle(
        kind="bicycle", max_speed=0.8, max_acceleration=1.5, lag=0.15,
        wheelbase=0.1735, rear_axle=0.087, max_steering=0.32, steering_lag=0.129,
    ),
    "unicycle": Vehicle(
        kind="unicycle", max_speed=1.0, max_acceleration=1.5, lag=0.1,
        max_turn_rate=4.0, max_turn_acceleration=6.0,
    ),
    "omni": Vehicle(kind="omni", max_speed=0.8, max_acceleration=1.0, lag=0.1),
    "quadrotor": Vehicle(
        kind="quadrotor", max_speed=1.0, max_acceleration=2.0, lag=0.5, tilt_lag=0.15
    ),
}  # fmt: skip


def vehicle(kind, **changes):
    return VEHICLES[kind].model_copy(update=changes)


def cut(value, limit):
    return value if limit is None or abs(value) <= limit else value * limit / abs(value)


def follow(value, wanted, lag, rate_limit, dt):
    """The change of a first-order lag over dt, its rate cut to the limit."""
    change = (wanted - value) * (1 - math.exp(-dt / lag) if lag else 1)
    return cut(change, rate_limit and rate_limit * dt)


class Plant:
    """Positions and velocities are complex numbers in the world frame."""

    def __init__(self, vehicle, position=0j, yaw=0.0, speed=0.0):
        self.vehicle, self.position, self.yaw, self.speed = vehicle, complex(position), yaw, speed
        self.velocity = cmath.rect(speed, yaw)
        self.acceleration = 0j
        self.yaw_rate = self.steering = 0.0

    @property
    def state(self):
        p, v = self.position, self.velocity
        return np.array(
            [p.real, p.imag, 0, 0, 0, self.yaw, v.real, v.imag, 0, self.yaw_rate, self.steering]
        )

    def advance(self, command, duration):
        """Hold a command; return the positions passed."""
        count = math.ceil(duration / 0.01)
        move = self._roll if self.vehicle.kind in ("bicycle", "unicycle") else self._glide
        forward, left, turn = command.tolist()
        passed = []
        for _ in range(count):
            move(complex(forward, left), turn, duration / count)
            passed.append(self.position)
        return passed

    def _glide(self, command, turn, dt):
        car = self.vehicle
        wanted = cut(command * cmath.rect(1, self.yaw), car.max_speed)
        push = follow(self.velocity, wanted, car.lag, car.max_acceleration, dt) / dt
        self.acceleration += follow(self.acceleration, push, car.tilt_lag, None, dt)
        self.position += (self.velocity + self.acceleration * dt / 2) * dt
        self.velocity += self.acceleration * dt

    def _roll(self, command, turn, dt):
        car = self.vehicle
        wanted = cut(command.real, car.max_speed)
        gained = follow(self.speed, wanted, car.lag, car.max_acceleration, dt)
        travel = (self.speed + gained / 2) * dt
        self.speed += gained
        if car.kind == "bicycle":
            wanted = cut(turn, car.max_steering)
            self.steering += follow(self.steering, wanted, car.steering_lag, None, dt)
            curvature = math.tan(self.steering) / car.wheelbase
            self.yaw_rate, turned = self.speed * curvature, travel * curvature
        else:
            wanted = cut(turn, car.max_turn_rate)
            self.yaw_rate += follow(self.yaw_rate, wanted, car.lag, car.max_turn_acceleration, dt)
            turned = self.yaw_rate * dt
        axle = self.position - cmath.rect(car.rear_axle, self.yaw)
        axle += cmath.rect(travel, self.yaw + turned / 2)
        self.yaw = math.remainder(self.yaw + turned, math.tau)
        self.position = axle + cmath.rect(car.rear_axle, self.yaw)
        self.velocity = complex(self.speed, self.yaw_rate * car.rear_axle) * cmath.rect(1, self.yaw)
