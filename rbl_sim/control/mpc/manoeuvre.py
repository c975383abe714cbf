"""A car's choice of gear, which no local optimisation can make.

A car *pursues* a target that one of its ends can reach on an arc. Otherwise it *shunts*: it drives
to and fro at full lock, always yawing the same way, until that end can. Holding on to the sense of
the turn, and to each leg until it is blocked or has served, is what keeps it from dithering.
"""

import math

from rbl_sim.control.mpc.aim import FREE_LEAD, GAP_SHARE, Aim, straight_aim, stretched
from rbl_sim.control.mpc.cell import room_on_arc
from rbl_sim.messages import Floats
from rbl_sim.vehicles.limits import Limits

_WIDEST_AIM = 0.6  # rad off the line of travel; the cost would stop a car for a target abeam
_ABEAM = 1.3  # rad off the line of travel, beyond which driving on brings a target no nearer
_BLOCKED = 0.03  # m of room, under which a leg ends
_MOST_SETBACKS = 3  # after which the other end leads
_STALL_SPEED = 0.02  # share of the speed limit
_STALL_TIME = 0.8  # s without motion, after which the other gear is tried


def _clip(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))


class Manoeuvre:
    """Gears and ends are +1 for forward and the nose, -1 for reverse and the tail."""

    def __init__(self, limits: Limits, parking_distance: float) -> None:
        self._limits = limits
        self._parking_distance = parking_distance
        # Beside a target this near it waits before it shunts, which lets RBL's rules take hold.
        self._patient_distance = 3 * parking_distance
        self._radius = limits.wheelbase / math.tan(limits.steering)  # m, of the rear axle's circle
        self._end = 1  # that is to arrive first
        self._gear = 1
        self._sense = 0  # of the yaw while shunting, +1 to the left; 0 in pursuit
        self._leg = 0.0  # m driven in this gear
        self._stalled = 0.0  # s
        self._setbacks = 0  # blocked pursuits in reverse, and stalled legs, since it last got on

    def aim(
        self,
        elapsed: float,
        speed: float,
        distance: float,
        bearing: float,
        planes: Floats,
        cell_radius: float,
    ) -> Aim:
        """Advance by ``elapsed`` seconds, given the target's distance and bearing."""
        if elapsed < math.inf:
            self._leg += self._gear * speed * elapsed
            still = abs(speed) < _STALL_SPEED * min(self._limits.speed, 1.0)
            self._stalled = self._stalled + elapsed if still else 0.0
        if distance < self._parking_distance * (0.5 if self._sense else 1.0):
            self._end = 1 if abs(bearing) < math.pi / 2 else -1
            self._begin(self._end, 0)
            self._setbacks = 0
            return Aim(distance, bearing)

        reach = stretched(distance, cell_radius)
        if not self._sense:
            self._choose_end(bearing, distance / (FREE_LEAD * cell_radius))
        off = bearing if self._end > 0 else math.remainder(bearing - math.pi, math.tau)
        if self._sense:
            self._shunt(reach, off, planes)
        elif self._must_shunt(reach, off, speed, planes):
            self._setbacks += self._end < 0 and abs(off) < _ABEAM
            self._begin(-self._end, 1 if off > 0 else -1)
        if self._leg > self._radius:
            self._setbacks = 0
        elif self._setbacks >= _MOST_SETBACKS:
            # Along a wall, turning the tail away swings the origin into it. The other way is free.
            self._end, self._setbacks = -self._end, 0
            off = math.remainder(off - math.pi, math.tau)
            self._begin(self._end, 1 if off > 0 else -1)

        tail = 0.0 if self._gear > 0 else math.pi
        if self._sense:
            length = self._radius * min(max(abs(off), 0.4), 1.5)
            length = min(length, GAP_SHARE * self._room(self._gear, self._sense, planes) + _BLOCKED)
            chord = self._sense * min(_WIDEST_AIM, 0.2 + length / self._radius)
            return Aim(length, tail + chord, self._sense * 1.0, self._sense * self._gear)
        length = straight_aim(distance, bearing, planes, cell_radius).distance
        lock = _clip(2 * self._radius * math.sin(_clip(off, math.pi / 2)) / reach, 1.0)
        if abs(off) > _ABEAM and reach < self._patient_distance:
            length = 0.0
        elif abs(off) > _WIDEST_AIM:
            room = self._room(self._gear, 1 if off > 0 else -1, planes)
            length = min(length, GAP_SHARE * room + _BLOCKED)
        return Aim(length, tail + _clip(off, _WIDEST_AIM), _clip(off, 1.0), lock * self._gear)

    def _begin(self, gear: int, sense: int) -> None:
        self._gear, self._sense, self._leg, self._stalled = gear, sense, 0.0, 0.0

    def _choose_end(self, bearing: float, farness: float) -> None:
        """Back up to a near target behind, but turn round for a far one (``farness`` near 1)."""
        if self._end > 0:
            backwards = abs(bearing) > 1.75 and farness < 0.8
        else:
            backwards = abs(bearing) > 1.4 and farness < 0.92
        if backwards != (self._end < 0):
            self._end = -self._end
            self._begin(self._end, 0)

    def _miss(self, reach: float, off: float) -> float:
        """Metres by which the target lies inside the circle that the origin drives at full lock."""
        ahead = self._end * self._limits.rear_axle
        x, y = reach * math.cos(off) + ahead, reach * abs(math.sin(off)) - self._radius
        return math.hypot(ahead, self._radius) - math.hypot(x, y)

    def _room(self, gear: int, sense: int, planes: Floats) -> float:
        """Metres that it can drive at full lock, up to half a circle."""
        curvature, travel = gear * sense / self._radius, gear * math.pi * self._radius
        return room_on_arc(planes, curvature, self._limits.rear_axle, travel)

    def _must_shunt(self, reach: float, off: float, speed: float, planes: Floats) -> bool:
        """Only once pursuit gains nothing more: among neighbours, the target soon moves anyway."""
        if self._stalled > _STALL_TIME:
            return True
        if reach < self._patient_distance:
            return False
        if abs(off) > _ABEAM and self._miss(reach, off) > 0.7 * self._parking_distance:
            return True
        if abs(off) > 2.0 and speed * self._gear < 0.3 * self._limits.speed:
            return True
        return abs(off) > 0.2 and self._room(self._end, 1 if off > 0 else -1, planes) < _BLOCKED

    def _shunt(self, reach: float, off: float, planes: Floats) -> None:
        to_turn = off * self._sense
        miss = self._miss(reach, off)
        if -math.pi / 2 < to_turn < 0.05:
            clear = self._leg > _BLOCKED or self._gear == self._end
        else:
            needed = min(self._radius * to_turn, reach)
            clear = 0 < to_turn < 1.2 and miss < 0
            clear = clear and self._room(self._end, self._sense, planes) > needed
        if clear:
            self._begin(self._end, 0)
            return
        room = self._room(self._gear, self._sense, planes)
        blocked = room < _BLOCKED and self._room(-self._gear, self._sense, planes) > room + _BLOCKED
        circling = self._gear == self._end and miss > 0 and self._leg > self._radius / 2
        self._setbacks += self._stalled > _STALL_TIME
        if blocked or circling or self._stalled > _STALL_TIME:
            self._begin(-self._gear, self._sense)
