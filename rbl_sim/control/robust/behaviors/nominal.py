"""The nominal target: the centroid of the Lloyd cell, weighted towards the local planner's path.

β shrinks with the distance to go, so that the centroid ends on the goal itself.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.control.robust.behaviors import constants as const
from rbl_sim.control.robust.behaviors.deadlock_resolution import (
    update_keep_right_angle,
    update_progress,
)
from rbl_sim.control.robust.behaviors.parking import update_parking
from rbl_sim.control.robust.params import Params
from rbl_sim.control.robust.planning.car_costmap import needs_route
from rbl_sim.control.robust.planning.constants import NEAR_GOAL, STALLED_LEVEL
from rbl_sim.control.robust.planning.discs import Disc
from rbl_sim.control.robust.state import State
from rbl_sim.lloyd.cell import build_cell
from rbl_sim.lloyd.centroid import centroid
from rbl_sim.lloyd.planes import new_planes, set_plane
from rbl_sim.lloyd.ramp import ramp_beta, ramp_target
from rbl_sim.messages import YAW, Floats, Ints, X, Y


@compiled
def set_nominal_targets(
    team_params: Table[Params],
    team_states: Table[State],
    rows: Ints,
    egos: Floats,
    team_discs: tuple[Table[Disc], Ints],
    targets: Floats,
) -> tuple[Floats, Floats]:
    """Replace the local planner's points in ``targets`` by the targets of the MPC.

    Returns the gains (B,) in 1/s, where 0 brakes, and the gear and steering (B, 2) of each robot.
    """
    discs, offsets = team_discs
    gains, maneuvers, planes = np.zeros(len(rows)), np.zeros((len(rows), 2)), new_planes(len(discs))
    for i in range(len(rows)):
        params, state, ego = team_params[rows[i]], team_states[rows[i]], egos[i]
        own, nominal, yielding = discs[offsets[i] : offsets[i + 1]], state.nominal, state.yielding
        distance_to_go, cell_radius = state.progress.distance_to_go, params.cell_radius
        yield_distance = params.behavior.yield_distance

        # The unit direction (x, y) points along the path, turned right before a conflict.
        x, y = targets[i, X] - ego[X], targets[i, Y] - ego[Y]
        distance = math.sqrt(x * x + y * y + 1e-18)
        update_keep_right_angle(params, state, own, ego, x / distance, y / distance)
        x, y = ramp_target(x / distance, y / distance, nominal.keep_right_angle)

        # The weight peaks at the distance to go, so that the robot does not slow down for a corner.
        beta, peak = _update_beta(params, state), max(distance_to_go, distance)
        cell = build_cell(planes[: _write_cell_planes(params, own, planes)], cell_radius)
        offset_x, offset_y = centroid(cell, cell_radius, x * peak, y * peak, beta)
        is_stalled = state.progress.stall_level > STALLED_LEVEL
        is_on_path = not (state.local_planner.has_detour or is_stalled)
        if (
            state.route.is_near_passage
            and is_on_path
            and params.drive.has_mpc
            and not yielding.is_at_goal
        ):
            # In a narrow cell the centroid is near, and the robot would creep.
            offset_x, offset_y = x * min(peak, cell_radius), y * min(peak, cell_radius)
        offset = math.sqrt(offset_x**2 + offset_y**2 + 1e-18)

        # Choose the gain. It stays 0 if the robot is parked or must brake.
        update_progress(params, state, ego, offset)
        is_parked = update_parking(params, state, ego, offset_x, offset_y)
        if not (is_parked or state.safety.must_brake):
            gains[i] = params.behavior.gain

        # A car in free flow gets a point along the direction, as the goal of hybrid A*. For any
        # other robot, a centroid that is too near is moved along the direction.
        is_near_goal = distance_to_go < NEAR_GOAL * params.goal.tolerance
        if params.drive.turning_radius == 0:
            min_offset = const.MIN_TARGET_DISTANCE * min(yield_distance, distance_to_go)
            shift = 0.0 if yielding.is_at_goal else max(min_offset - offset, 0.0)
            offset_x, offset_y = _choose_gear_and_extend(
                params, state, ego, offset_x + shift * x, offset_y + shift * y
            )
        elif is_near_goal or needs_route(state):
            offset_x, offset_y = targets[i, X] - ego[X], targets[i, Y] - ego[Y]
        else:
            look_ahead = min(distance_to_go, const.CAR_LOOK_AHEAD * params.drive.turning_radius)
            look_ahead = min(max(distance, look_ahead), cell_radius)
            offset_x, offset_y = x * look_ahead, y * look_ahead
        targets[i, X], targets[i, Y] = ego[X] + offset_x, ego[Y] + offset_y
        maneuvers[i, 0] = state.gear
    return gains, maneuvers


@subroutine
def _update_beta(params: Params, state: State) -> float:
    """Shrink β while the robot is blocked. Returns β (m), limited by the distance to go."""
    nominal, progress, tolerance = state.nominal, state.progress, params.goal.tolerance
    nominal.beta = ramp_beta(
        nominal.beta, progress.is_blocked, nominal.desired_beta, const.MIN_BETA, state.dt
    )
    remaining = max(progress.distance_to_go - const.GOAL_BETA_DISTANCE * tolerance, 0.0)
    return min(nominal.beta, tolerance / const.GOAL_BETA_DIVISOR + const.BETA_SLOPE * remaining)


@subroutine
def _write_cell_planes(params: Params, discs: Table[Disc], planes: Floats) -> int:
    """Write the planes of the Lloyd cell, each tangent to a disc, and return their number."""
    count = 0
    for row in range(len(discs)):
        disc = discs[row]
        distance = math.sqrt(disc.x * disc.x + disc.y * disc.y)
        offset = distance - disc.radius - disc.yield_margin
        if distance > 0:
            set_plane(planes, count, disc.x / distance, disc.y / distance, offset)
        else:
            set_plane(planes, count, -params.safety.escape_x, -params.safety.escape_y, offset)
        count += offset < params.cell_radius
    return count


@subroutine
def _choose_gear_and_extend(
    params: Params, state: State, ego: Floats, x: float, y: float
) -> tuple[float, float]:
    """Choose the gear for the target (x, y) in the cell frame, and return the extended target."""
    distance = math.sqrt(x * x + y * y + 1e-18)
    cos_bearing = (math.cos(ego[YAW]) * x + math.sin(ego[YAW]) * y) / distance
    is_near = distance < const.REVERSE_DISTANCE * params.cell_radius
    may_reverse = params.drive.can_reverse and (state.yielding.is_at_goal or is_near)
    state.gear = -1.0 if may_reverse and cos_bearing < -const.GEAR_HYSTERESIS * state.gear else 1.0

    # A far centroid recedes as the robot approaches it, so the robot need not brake for it.
    if params.drive.max_deceleration == math.inf:
        return x, y
    scale = min(1 + (distance / params.cell_radius) ** 2, state.progress.distance_to_go / distance)
    scale = max(scale, 1.0)
    return x * scale, y * scale
