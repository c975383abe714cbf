"""A car's choice of gear, which no local optimisation can make.

A car *pursues* a target that its front or its rear can reach on one arc. Otherwise it makes a
*multi-point turn*: it drives forwards and backwards at the steering limit, always yawing in the
same direction, until the target is within reach. The car keeps that direction, and keeps each leg
until the leg is blocked or complete, so it does not oscillate between gears.

In this module, ``offset`` is the target's bearing from the end of the car that leads, and ``reach``
is the target's extended distance.
"""

import math

from rbl_sim.compiled import compiled
from rbl_sim.control.mpc import constants
from rbl_sim.control.mpc.constants import GAP_FRACTION, MIN_FREE_DISTANCE, SIDEWAYS_OFFSET
from rbl_sim.control.mpc.planes import free_distance_on_arc
from rbl_sim.control.mpc.reference import Reference, extended_distance, straight_reference
from rbl_sim.messages import Floats
from rbl_sim.vehicles.limits import Limits


@compiled
def _straight_length(distance: float, bearing: float, planes: Floats, cell_radius: float) -> float:
    """Python would run the subroutine uncompiled."""
    return straight_reference(distance, bearing, planes, cell_radius).distance


def _clip(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))


def _side(offset: float) -> int:
    return 1 if offset > 0 else -1


class GearSelector:
    """A gear is +1 for forward and -1 for reverse. An end is +1 at the front and -1 at the rear."""

    def __init__(self, limits: Limits, parking_distance: float) -> None:
        self._limits = limits
        self._parking_distance = parking_distance
        self._waiting_distance = constants.WAITING_DISTANCE * parking_distance
        self._radius = limits.wheelbase / math.tan(limits.steering)  # m, of the rear axle's circle
        self._stall_speed = constants.STALL_SPEED * min(limits.speed, constants.STALL_SPEED_CAP)
        self._end = 1  # the end that leads, and is to arrive first
        self._gear = 1
        self._turn = 0  # the yaw's direction in a multi-point turn, +1 to the left; 0 in pursuit
        self._leg = 0.0  # m driven in this gear
        self._stalled = 0.0  # s without motion
        self._failures = 0  # blocked pursuits in reverse, and stalled legs, since the last progress

    def reference(
        self,
        elapsed: float,
        speed: float,
        distance: float,
        bearing: float,
        planes: Floats,
        cell_radius: float,
    ) -> Reference:
        """Advance by ``elapsed`` seconds, given the target's distance and bearing."""
        if elapsed < math.inf:
            self._leg += self._gear * speed * elapsed
            self._stalled = self._stalled + elapsed if abs(speed) < self._stall_speed else 0.0

        # At the target, park with the nearer end.
        if distance < self._parking_distance * (constants.PARKING_IN_TURN if self._turn else 1.0):
            self._end = 1 if abs(bearing) < math.pi / 2 else -1
            self._begin_leg(self._end, 0)
            self._failures = 0
            return Reference(distance, bearing)

        # Switch between pursuit and a multi-point turn.
        reach = extended_distance(distance, cell_radius)
        if not self._turn:
            self._choose_end(bearing, distance / (constants.FREE_CENTROID * cell_radius))
        offset = bearing if self._end > 0 else math.remainder(bearing - math.pi, math.tau)
        if self._turn:
            self._continue_turn(reach, offset, planes)
        elif self._must_turn(reach, offset, speed, planes):
            self._failures += self._end < 0 and abs(offset) < SIDEWAYS_OFFSET
            self._begin_leg(-self._end, _side(offset))

        # After repeated failures the other end leads. Along a wall, turning the rear away swings
        # the body's origin into the wall, while the opposite turn is free.
        if self._leg > self._radius:
            self._failures = 0
        elif self._failures >= constants.MAX_FAILURES:
            self._end, self._failures = -self._end, 0
            offset = math.remainder(offset - math.pi, math.tau)
            self._begin_leg(self._end, _side(offset))

        if self._turn:
            return self._turn_reference(offset, planes)
        length = _straight_length(distance, bearing, planes, cell_radius)
        return self._pursuit_reference(length, reach, offset, planes)

    def _turn_reference(self, offset: float, planes: Floats) -> Reference:
        """Return the reference for the present leg, at the steering limit."""
        angle = min(max(abs(offset), constants.MIN_LEG_ANGLE), constants.MAX_LEG_ANGLE)
        free = self._free_distance(self._gear, self._turn, planes)
        length = min(self._radius * angle, GAP_FRACTION * free + MIN_FREE_DISTANCE)
        chord = min(constants.MAX_REFERENCE_OFFSET, constants.LEG_BEARING + length / self._radius)
        bearing = (0.0 if self._gear > 0 else math.pi) + self._turn * chord
        heading = self._turn * constants.MAX_HEADING_REFERENCE
        return Reference(length, bearing, heading, self._turn * self._gear)

    def _pursuit_reference(
        self, length: float, reach: float, offset: float, planes: Floats
    ) -> Reference:
        """Return the reference along the pure-pursuit arc to the target."""
        steering = _clip(2 * self._radius * math.sin(_clip(offset, math.pi / 2)) / reach, 1.0)
        if abs(offset) > SIDEWAYS_OFFSET and reach < self._waiting_distance:
            length = 0.0
        elif abs(offset) > constants.MAX_REFERENCE_OFFSET:
            free = self._free_distance(self._gear, _side(offset), planes)
            length = min(length, GAP_FRACTION * free + MIN_FREE_DISTANCE)
        travel = 0.0 if self._gear > 0 else math.pi
        bearing = travel + _clip(offset, constants.MAX_REFERENCE_OFFSET)
        heading = _clip(offset, constants.MAX_HEADING_REFERENCE)
        return Reference(length, bearing, heading, steering * self._gear)

    def _begin_leg(self, gear: int, turn: int) -> None:
        self._gear, self._turn, self._leg, self._stalled = gear, turn, 0.0, 0.0

    def _choose_end(self, bearing: float, relative_distance: float) -> None:
        """Reverse to a near target behind the car, but turn round for a far one."""
        angle, limit = constants.START_REVERSING if self._end > 0 else constants.KEEP_REVERSING
        if (abs(bearing) > angle and relative_distance < limit) != (self._end < 0):
            self._end = -self._end
            self._begin_leg(self._end, 0)

    def _miss_distance(self, reach: float, offset: float) -> float:
        """Return how far the target lies inside the origin's tightest turning circle, in m."""
        ahead = self._end * self._limits.rear_axle
        x, y = reach * math.cos(offset) + ahead, reach * abs(math.sin(offset)) - self._radius
        return math.hypot(ahead, self._radius) - math.hypot(x, y)

    def _free_distance(self, gear: int, turn: int, planes: Floats) -> float:
        """Return how far the car can drive at the steering limit, up to half a circle, in m."""
        curvature, travel = gear * turn / self._radius, gear * math.pi * self._radius
        return free_distance_on_arc(planes, curvature, self._limits.rear_axle, travel)

    def _must_turn(self, reach: float, offset: float, speed: float, planes: Floats) -> bool:
        """Turn only once pursuit gains nothing: among neighbours, the target soon moves anyway."""
        if self._stalled > constants.STALL_TIME:
            return True
        if reach < self._waiting_distance:
            return False
        min_miss = constants.MIN_MISS * self._parking_distance
        if abs(offset) > SIDEWAYS_OFFSET and self._miss_distance(reach, offset) > min_miss:
            return True
        is_slow = speed * self._gear < constants.SLOW_SPEED * self._limits.speed
        if abs(offset) > constants.BEHIND_OFFSET and is_slow:
            return True
        return (
            abs(offset) > constants.STRAIGHT_OFFSET
            and self._free_distance(self._end, _side(offset), planes) < MIN_FREE_DISTANCE
        )

    def _continue_turn(self, reach: float, offset: float, planes: Floats) -> None:
        # End the turn once the car is aligned, or one free arc leads to the target.
        remaining, miss = offset * self._turn, self._miss_distance(reach, offset)
        if -math.pi / 2 < remaining < constants.ALIGNED_OFFSET:
            done = self._leg > MIN_FREE_DISTANCE or self._gear == self._end
        else:
            needed = min(self._radius * remaining, reach)
            done = 0 < remaining < constants.REACHABLE_OFFSET and miss < 0
            done = done and self._free_distance(self._end, self._turn, planes) > needed
        if done:
            self._begin_leg(self._end, 0)
            return

        # Change gear if this leg is blocked, circles the target or has stalled.
        free = self._free_distance(self._gear, self._turn, planes)
        blocked = (
            free < MIN_FREE_DISTANCE
            and self._free_distance(-self._gear, self._turn, planes) > free + MIN_FREE_DISTANCE
        )
        circling = self._gear == self._end and miss > 0 and self._leg > self._radius / 2
        stalled = self._stalled > constants.STALL_TIME
        self._failures += stalled
        if blocked or circling or stalled:
            self._begin_leg(-self._gear, self._turn)
