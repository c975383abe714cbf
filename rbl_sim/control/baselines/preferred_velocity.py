"""The velocity that a robot would take if it were alone, and its way out of a deadlock."""

import cmath
import math

from rbl_sim.config.interfaces import Profile
from rbl_sim.control.baselines.settings import VelocitySettings
from rbl_sim.control.baselines.velocity_following import response_time

_MEMORY = 0.5  # s over which being blocked is averaged
_LEAST_RESPONSE = 0.05  # s
_APPROACH = 2.5  # response times in which it means to cover the last of the way


class Wish:
    """Straight for the goal, turned to the right as far as the robot has lately been blocked.

    Vectors are complex numbers, x + iy, in the world frame.
    """

    def __init__(self, robot: Profile, settings: VelocitySettings, acceleration: float) -> None:
        self.goal = complex(*robot.goal)
        self.speed = robot.vehicle.max_speed or settings.free_speed  # m/s
        self.response = max(response_time(robot), _LEAST_RESPONSE)  # s
        self._acceleration, self._angle = acceleration, settings.detour_angle
        self._blocked = self._loss = 0.0  # 0 to 1: on average, and at the last step
        self._time = -math.inf

    def velocity(self, time: float, at: complex) -> complex:
        fading = math.exp(-max(time - self._time, 0.0) / _MEMORY)
        self._blocked, self._time = self._loss + (self._blocked - self._loss) * fading, time
        distance, bearing = cmath.polar(self.goal - at)
        speed = min(self.speed, distance / (_APPROACH * self.response))
        if speed * speed > self._acceleration * distance:  # it plans to brake at half its limit
            speed = math.sqrt(self._acceleration * distance)
        return cmath.rect(speed, bearing - self._angle * self._blocked)

    def note(self, wished: complex, granted: complex) -> None:
        """It is blocked by the share of its wish that it was not granted."""
        self._loss = min(max(1 - (granted / wished).real, 0.0), 1.0) if wished else 0.0
