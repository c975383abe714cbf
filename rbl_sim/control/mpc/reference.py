"""Turn the controller's target into the MPC's reference: the point c at which its cost stops."""

import math
from typing import NamedTuple

from rbl_sim.compiled import subroutine
from rbl_sim.control.mpc.constants import (
    BEHIND,
    FREE_CENTROID,
    FULL_HEADING_DISTANCE,
    GAP_FRACTION,
    MAX_EXTENSION,
    MAX_REFERENCE,
    TURN_COMMITMENT,
)
from rbl_sim.control.mpc.planes import free_distance_on_ray
from rbl_sim.messages import Floats


class Reference(NamedTuple):
    """What the cost tracks, in the heading frame."""

    distance: float  # m, to c
    bearing: float  # rad, of c
    heading: float = 0.0  # rad, the yaw to turn to
    steering: float = 0.0  # fraction of the steering limit


@subroutine
def cartesian(reference: Reference) -> tuple[float, float]:
    """Return the x and y of the point c."""
    distance, bearing = reference.distance, reference.bearing
    return distance * math.cos(bearing), distance * math.sin(bearing)


@subroutine
def extended_distance(distance: float, cell_radius: float) -> float:
    """Return the distance to plan for, in m, if the target is at this distance.

    A centroid recedes as the robot advances. A robot with weak brakes could not cruise if it
    planned to stop there, so a far target is moved farther out. A near target stays where it is.
    """
    return distance * min(1 + (distance / (FREE_CENTROID * cell_radius)) ** 2, MAX_EXTENSION)


@subroutine
def straight_reference(
    distance: float, bearing: float, planes: Floats, cell_radius: float
) -> Reference:
    """Put the reference on the line to the target, short of the planes."""
    free = max(free_distance_on_ray(planes, bearing), distance)
    extended = min(extended_distance(distance, cell_radius), MAX_REFERENCE * cell_radius)
    return Reference(min(extended, GAP_FRACTION * free), bearing, 0.0, 0.0)


@subroutine
def unicycle_reference(straight: Reference, yaw_rate: float) -> Reference:
    """Face the target. A target behind is moved to the side, so that the robot does not reverse."""
    heading = straight.bearing
    if abs(heading) > BEHIND and heading * yaw_rate < -TURN_COMMITMENT:  # finish the present turn
        heading -= math.copysign(math.tau, heading)
    return Reference(straight.distance, max(-math.pi / 2, min(math.pi / 2, heading)), heading, 0.0)


@subroutine
def given_gear_reference(
    holonomic: bool, steers: bool, target: Reference, gear: float, yaw_rate: float, planes: Floats
) -> Reference:
    """Return the reference for a controller that chooses gear and steering, and divides gaps."""
    distance, bearing, steering = target.distance, target.bearing, target.steering
    if steers:
        heading = gear * steering * min(distance / FULL_HEADING_DISTANCE, 1.0)
        return Reference(distance, bearing, heading, steering)
    distance = min(distance, max(free_distance_on_ray(planes, bearing), distance / 2))
    if holonomic:
        return Reference(distance, bearing, 0.0, 0.0)
    flip = 0.0 if gear > 0 else math.copysign(math.pi, bearing)  # in reverse, the rear leads
    facing = unicycle_reference(Reference(distance, bearing - flip, 0.0, 0.0), yaw_rate)
    return Reference(distance, facing.bearing + flip, facing.heading, 0.0)
