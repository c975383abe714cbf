"""The velocity that a robot would take if it were alone, with its deadlock resolution."""

import cmath
import math
from typing import NamedTuple

from rbl_sim.config.interfaces import Profile
from rbl_sim.control.baselines.constants import (
    APPROACH_TIME,
    BLOCKED_AVERAGING_TIME,
    MIN_RESPONSE_TIME,
)
from rbl_sim.control.baselines.velocity_following import response_time


class VelocityParameters(NamedTuple):
    """The keys that the methods which choose a velocity share; see ``settings``."""

    inflation: float
    free_speed: float  # m/s
    neighbor_distance: float  # m
    detour_angle: float  # rad


class PreferredVelocity:
    """Points to the goal, and turns right in proportion to how blocked the robot has been.

    Vectors are complex numbers, x + iy, in the world frame.
    """

    def __init__(self, robot: Profile, params: VelocityParameters, acceleration: float) -> None:
        self.goal = complex(*robot.goal)
        self.speed = robot.vehicle.max_speed or params.free_speed  # m/s
        self.response = max(response_time(robot), MIN_RESPONSE_TIME)  # s
        self._acceleration, self._angle = acceleration, params.detour_angle
        self._blocked = self._loss = 0.0  # 0 to 1: on average, and at the last step
        self._time = -math.inf

    def velocity(self, time: float, position: complex) -> complex:
        decay = math.exp(-max(time - self._time, 0.0) / BLOCKED_AVERAGING_TIME)
        self._blocked, self._time = self._loss + (self._blocked - self._loss) * decay, time
        distance, bearing = cmath.polar(self.goal - position)
        speed = min(self.speed, distance / (APPROACH_TIME * self.response))
        if speed * speed > self._acceleration * distance:  # it plans to brake at half its limit
            speed = math.sqrt(self._acceleration * distance)
        return cmath.rect(speed, bearing - self._angle * self._blocked)

    def record(self, preferred: complex, chosen: complex) -> None:
        """Measure how blocked the robot is: the fraction of its preferred velocity that it lost."""
        self._loss = min(max(1 - (chosen / preferred).real, 0.0), 1.0) if preferred else 0.0
