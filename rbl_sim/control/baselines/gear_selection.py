"""Gear selection for a car that follows a velocity."""

import cmath
import math

from rbl_sim.config.schema.vehicle import Vehicle
from rbl_sim.control.baselines.constants import (
    ALIGNED_OFFSET,
    BACK_OFF_SPEED,
    CHANGE_ENDS_OFFSET,
    PARKED_DISTANCE,
    SIDEWAYS_OFFSET,
    STALL_SPEED,
    STALL_TIME,
)


class GearSelector:
    """The end that is nearer to the chosen velocity leads: +1 for the front, -1 for the rear.

    A car backs off at the steering limit if it has stopped although it should move sideways, or if
    its target lies within its turning circle. That turns the leading end towards the target.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        max_speed = vehicle.max_speed or 0.0
        self.speed = BACK_OFF_SPEED * max_speed  # m/s
        self.parked = False
        self._stall_speed = STALL_SPEED * max_speed
        self._radius = (vehicle.wheelbase or 0.0) / math.tan(vehicle.max_steering or 0.0)
        self._end, self._turn = 1, 0
        self._moved = self._until = -math.inf  # s: when it last moved, and when backing off ends

    def advance(
        self, time: float, speed: float, chosen: complex, target: complex
    ) -> tuple[int, int]:
        """Return the leading end, and the yaw's direction while backing off: +1 to the left, or 0.

        The chosen velocity and the target are x + iy in the heading frame.
        """
        self.parked = abs(target) < PARKED_DISTANCE * self._radius
        if abs(speed) > self._stall_speed or self._moved == -math.inf:
            self._moved = time
        stalled = time - self._moved > STALL_TIME
        if self._turn:
            if stalled or time > self._until:
                self._turn, self._moved = 0, time
            return self._end, self._turn
        if chosen and abs(cmath.phase(self._end * chosen)) > CHANGE_ENDS_OFFSET:
            self._end = -self._end
        offset, ahead = cmath.phase(self._end * chosen), self._end * target
        inside = abs(complex(ahead.real, abs(ahead.imag) - self._radius)) < self._radius
        if inside and abs(cmath.phase(ahead)) > SIDEWAYS_OFFSET and not self.parked:
            self._back_off(time, cmath.phase(ahead))
        elif (
            stalled
            and abs(offset) > ALIGNED_OFFSET
            and abs(chosen) > self._stall_speed
            and not self.parked
        ):
            self._back_off(time, offset)
        return self._end, self._turn

    def _back_off(self, time: float, offset: float) -> None:
        """Back off for long enough to turn by half of ``offset``."""
        self._turn, self._moved = 1 if offset > 0 else -1, time
        self._until = time + max(abs(offset) / 2, ALIGNED_OFFSET) * self._radius / self.speed
