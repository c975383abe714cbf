"""The gear of a car that follows a velocity."""

import cmath
import math

from rbl_sim.config.schema.vehicle import Vehicle

_CHANGE_ENDS = 1.9  # rad off the leading end, beyond which the other one leads
_ABEAM = 1.2  # rad off it, beyond which driving on brings a near target no nearer
_ALIGNED = 0.4  # rad off it, within which a shunt has served
_PARKED = 0.2  # turning radii from the target, within which no shunt begins
_SHUNT_SPEED = 0.5  # share of the speed limit
_STALL_SPEED = 0.08  # share of the speed limit
_STALL_TIME = 0.5  # s


class Shunting:
    """The end that is nearer to the chosen velocity leads: +1 for the nose, -1 for the tail.

    A car that stands although it should move aside, or whose target lies within its turning
    circle, *shunts*: it backs off at full lock, which swings that end round.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        top = vehicle.max_speed or 0.0
        self.speed = _SHUNT_SPEED * top  # m/s
        self.parked = False
        self._still = _STALL_SPEED * top
        self._radius = (vehicle.wheelbase or 0.0) / math.tan(vehicle.max_steering or 0.0)
        self._end, self._sense = 1, 0
        self._moved = self._until = -math.inf  # s: when it last moved, and when the shunt ends

    def advance(self, time: float, speed: float, chosen: complex, way: complex) -> tuple[int, int]:
        """The leading end, and the sense of the shunt's yaw: +1 to the left, 0 for no shunt.

        The chosen velocity and the way to the target are x + iy in the heading frame.
        """
        self.parked = abs(way) < _PARKED * self._radius
        if abs(speed) > self._still or self._moved == -math.inf:
            self._moved = time
        stalled = time - self._moved > _STALL_TIME
        if self._sense:
            if stalled or time > self._until:
                self._sense, self._moved = 0, time
            return self._end, self._sense
        if chosen and abs(cmath.phase(self._end * chosen)) > _CHANGE_ENDS:
            self._end = -self._end
        off, ahead = cmath.phase(self._end * chosen), self._end * way
        inside = abs(complex(ahead.real, abs(ahead.imag) - self._radius)) < self._radius
        if inside and abs(cmath.phase(ahead)) > _ABEAM and not self.parked:
            self._begin(time, cmath.phase(ahead))
        elif stalled and abs(off) > _ALIGNED and abs(chosen) > self._still and not self.parked:
            self._begin(time, off)
        return self._end, self._sense

    def _begin(self, time: float, off: float) -> None:
        """Back off for long enough to turn by half of ``off``."""
        self._sense, self._moved = 1 if off > 0 else -1, time
        self._until = time + max(abs(off) / 2, _ALIGNED) * self._radius / self.speed
