"""From the controller's target to the point c that the cost steers for and stops at."""

import math
from typing import NamedTuple

from rbl_sim.compiled import subroutine
from rbl_sim.control.mpc.cell import room_on_ray
from rbl_sim.messages import Floats

GAP_SHARE = 0.5  # of the way to a plane; the neighbour behind it may claim the same gap
FREE_LEAD = 0.56  # the centroid of a free cell lies this share of its radius ahead (β = r_s / 3)
_FARTHEST = 1.15  # cell radii; v^D eases off early, so a plan for this aim about fills the disc
_MOST_STRETCH = 1.9  # under 2, or a car could circle a fixed target for ever


class Aim(NamedTuple):
    """In the heading frame."""

    distance: float  # m, to c
    bearing: float  # rad, of c
    heading: float = 0.0  # rad, the yaw to turn to
    steering: float = 0.0  # share of full lock


@subroutine
def stretched(distance: float, cell_radius: float) -> float:
    """How far the way leads, in m, if the target is at this distance.

    A centroid recedes as the robot advances. Stopping at it would keep a robot with weak brakes
    from cruising, so a far target stands for a farther one. A near one stands for itself.
    """
    return distance * min(1 + (distance / (FREE_LEAD * cell_radius)) ** 2, _MOST_STRETCH)


@subroutine
def straight_aim(distance: float, bearing: float, planes: Floats, cell_radius: float) -> Aim:
    """Aim along the line to the target, short of the planes."""
    room = max(room_on_ray(planes, bearing), distance)
    reach = min(stretched(distance, cell_radius), _FARTHEST * cell_radius)
    return Aim(min(reach, GAP_SHARE * room), bearing, 0.0, 0.0)


@subroutine
def unicycle_aim(straight: Aim, yaw_rate: float) -> Aim:
    """Face the target. One behind counts as abeam, so the robot turns and does not reverse."""
    heading = straight.bearing
    if abs(heading) > 0.9 * math.pi and heading * yaw_rate < -0.1:  # finish the turn it has begun
        heading -= math.copysign(math.tau, heading)
    return Aim(straight.distance, max(-math.pi / 2, min(math.pi / 2, heading)), heading, 0.0)


@subroutine
def steered_aim(
    holonomic: bool,
    steers: bool,
    target: Aim,
    gear: float,
    lock: float,
    yaw_rate: float,
    planes: Floats,
) -> Aim:
    """For a controller that has chosen the gear and a car's lock, and shares the gaps itself."""
    distance, bearing = target.distance, target.bearing
    if steers:
        return Aim(distance, bearing, gear * lock * min(distance / 0.5, 1.0), lock)
    distance = min(distance, max(room_on_ray(planes, bearing), distance / 2))
    if holonomic:
        return Aim(distance, bearing, 0.0, 0.0)
    tail = 0.0 if gear > 0 else math.copysign(math.pi, bearing)
    aim = unicycle_aim(Aim(distance, bearing - tail, 0.0, 0.0), yaw_rate)
    return Aim(distance, aim.bearing + tail, aim.heading, 0.0)
