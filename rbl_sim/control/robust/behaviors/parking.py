"""When a robot stops at its goal, and when it moves again, with hysteresis against noise."""

import math

from rbl_sim.compiled import subroutine
from rbl_sim.control.robust.behaviors import constants as const
from rbl_sim.control.robust.params import Params
from rbl_sim.control.robust.planning.constants import STALLED_LEVEL
from rbl_sim.control.robust.state import State
from rbl_sim.messages import VX, VY, Floats


@subroutine
def update_parking(
    params: Params, state: State, ego: Floats, offset_x: float, offset_y: float
) -> bool:
    """Returns whether the robot stays parked, given the offset (m) of its centroid."""
    parking, goal, distance_to_go = state.parking, params.goal, state.progress.distance_to_go
    smoothing = 1 - math.exp(-state.dt / const.OFFSET_FILTER_TIME)
    parking.mean_offset_x += smoothing * (offset_x - parking.mean_offset_x)
    parking.mean_offset_y += smoothing * (offset_y - parking.mean_offset_y)
    mean_offset = math.sqrt(parking.mean_offset_x**2 + parking.mean_offset_y**2)
    offset = math.sqrt(offset_x**2 + offset_y**2)
    parking.timer += state.dt

    is_yielding = state.yielding.is_yielding
    is_near_goal = distance_to_go < const.PARK_DISTANCE * goal.tolerance
    is_inside = distance_to_go < const.UNPARK_DISTANCE * goal.tolerance
    coasting = math.sqrt(ego[VX] ** 2 + ego[VY] ** 2) * params.drive.settling_time
    stops_inside = distance_to_go + coasting < const.UNPARK_DISTANCE * goal.tolerance
    if is_yielding and params.drive.turning_radius:  # it will park in a new place
        parking.extra_time = 0.0
    if is_yielding and parking.is_parked:
        parks = mean_offset < const.YIELD_START_OFFSET
    elif is_yielding:
        parks = max(mean_offset, offset) < const.YIELD_STOP_OFFSET
    elif parking.is_parked:
        parks = is_inside and (
            mean_offset < const.UNPARK_OFFSET * goal.target_tolerance
            or parking.timer < const.MIN_PARKED_TIME + parking.extra_time
        )
        if not parks:  # exponential back-off, so that noise cannot keep a fleet in motion
            parking.extra_time = min(
                2 * parking.extra_time + const.MIN_PARKED_TIME, const.MAX_BACK_OFF
            )
    elif state.progress.stall_level > STALLED_LEVEL:  # its neighbours let it come no nearer
        parks = stops_inside
    else:
        parks = (
            is_near_goal
            and stops_inside
            and (offset < goal.target_tolerance or parking.timer > const.MAX_PARKING_TIME)
        )

    # The timer runs only while the robot is parked, or is trying to park near its goal.
    if parks != parking.is_parked or (not parks and (is_yielding or not is_near_goal)):
        parking.timer = 0.0
    parking.is_parked = parks
    return parks
