"""Steer the cars: a few times a second, each car chooses a gear, a steering angle and a target."""

import math

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.control.robust.behaviors import constants as const
from rbl_sim.control.robust.params import Params
from rbl_sim.control.robust.planning.constants import ARC_ANGLE, STRAIGHT_STEERING
from rbl_sim.control.robust.planning.discs import REMEMBERED, Disc
from rbl_sim.control.robust.planning.hybrid_astar import hybrid_astar, yielding_arc
from rbl_sim.control.robust.state import Inputs, State
from rbl_sim.lloyd.planes import NX, NY, OFFSET
from rbl_sim.messages import VX, VY, YAW, Floats, Ints, Ragged, X, Y


@compiled
def steer_cars(
    team_params: Table[Params],
    team_states: Table[State],
    inputs: Inputs,
    team_discs: tuple[Table[Disc], Ints],
    planes: Ragged,
    guidance: tuple[Floats, Floats, Floats],
) -> None:
    """Replace the nominal guidance of each moving car by the first arc of its path.

    ``guidance`` holds the targets, the gains, and the gear and steering. ``planes`` bound the safe
    regions, in the world frame.
    """
    rows, (discs, offsets), (targets, gains, maneuvers) = inputs.rows, team_discs, guidance
    for i in range(len(rows)):
        params, state, ego = team_params[rows[i]], team_states[rows[i]], inputs.egos[i]
        if params.drive.turning_radius == 0 or gains[i] == 0:
            continue

        # The present gear costs more the longer the car does not move in it.
        car, forward_speed = state.car, math.cos(ego[YAW]) * ego[VX] + math.sin(ego[YAW]) * ego[VY]
        if forward_speed * state.gear < const.CAR_STANDSTILL_SPEED:
            car.keep_gear_cost += state.dt * const.NEW_GEAR_BONUS
        else:
            car.keep_gear_cost *= math.exp(-state.dt)

        if state.time - car.plan_time > const.CAR_PLAN_PERIOD:
            own_planes = planes.values[planes.offsets[i] : planes.offsets[i + 1]]
            _update_blockage(params, state, ego, own_planes)
            _plan_arc(params, state, ego, discs[offsets[i] : offsets[i + 1]], targets[i])
        targets[i, X], targets[i, Y] = car.target.x, car.target.y
        maneuvers[i, 0], maneuvers[i, 1] = state.gear, car.steering
        squared_distance = (car.target.x - ego[X]) ** 2 + (car.target.y - ego[Y]) ** 2
        if state.yielding.is_yielding and squared_distance < const.YIELD_TARGET_TOLERANCE**2:
            gains[i] = 0.0


@compiled
def _plan_arc(
    params: Params, state: State, ego: Floats, discs: Table[Disc], target: Floats
) -> None:
    """Search in the heading frame, and store the gear, the steering and the new target."""
    car, cos, sin = state.car, math.cos(ego[YAW]), math.sin(ego[YAW])
    near = discs.copy()
    near = near[: _select_near_discs(params, discs, cos, sin, near)]
    if state.yielding.is_yielding:
        x, y = params.goal.x - ego[X], params.goal.y - ego[Y]
        arc = yielding_arc(params, state, near, cos * x + sin * y, cos * y - sin * x)
    else:
        x, y = target[X] - ego[X], target[Y] - ego[Y]
        arc = hybrid_astar(params, state, near, cos * x + sin * y, cos * y - sin * x)
    if arc.gear != state.gear:
        state.gear, car.keep_gear_cost = arc.gear, -const.NEW_GEAR_BONUS

    # The path continues beyond a long straight arc, so the car need not brake for its end.
    x, y, length = arc.x, arc.y, math.sqrt(arc.x * arc.x + arc.y * arc.y)
    is_long = length > const.EXTEND_ARC_LENGTH * params.drive.turning_radius
    if is_long and abs(arc.steering) < STRAIGHT_STEERING:
        extended = min(
            state.progress.distance_to_go, const.EXTENDED_ARC_LENGTH * params.cell_radius
        )
        scale = max(extended / length, 1.0)
        x, y = x * scale, y * scale
    car.target.x, car.target.y = ego[X] + cos * x - sin * y, ego[Y] + sin * x + cos * y
    car.steering, car.plan_time = arc.steering, state.time


@subroutine
def _select_near_discs(
    params: Params, discs: Table[Disc], cos: float, sin: float, out: Table[Disc]
) -> int:
    """Copy the near discs into the heading frame, and return their number."""
    count, max_gap = 0, const.CAR_DISC_RANGE * params.drive.turning_radius
    for row in range(len(discs)):
        disc, copy = discs[row], out[count]
        copy.x, copy.y = cos * disc.x + sin * disc.y, cos * disc.y - sin * disc.x
        copy.radius, copy.yield_margin = disc.radius, disc.yield_margin
        copy.weight = min(disc.weight, 1.0)
        is_near = disc.x * disc.x + disc.y * disc.y < (disc.radius + max_gap) ** 2
        count += is_near and disc.weight > 0 and disc.source != REMEMBERED
    return count


@subroutine
def _update_blockage(params: Params, state: State, ego: Floats, planes: Floats) -> None:
    """Store how far the safe region blocks the first step, for each gear and steering."""
    turning_radius, rear_axle = params.drive.turning_radius, params.drive.rear_axle
    for gear_index in range(2):
        for steering_index in range(3):
            # The direction in which the centre of the car moves during that step.
            gear, steering = 2 * gear_index - 1, steering_index - 1
            slip_angle = math.atan(steering * rear_axle / turning_radius)
            direction = ego[YAW] + (gear * steering * ARC_ANGLE / 2 + slip_angle)
            cos, sin = gear * math.cos(direction), gear * math.sin(direction)

            # The fraction of the step that stays behind all planes.
            free = 1.0
            for row in range(len(planes)):
                nx, ny = planes[row, NX], planes[row, NY]
                closing = (
                    (nx * cos + ny * sin) * const.BLOCKAGE_DISTANCE * ARC_ANGLE * turning_radius
                )
                if closing > 0:
                    gap = planes[row, OFFSET] - nx * ego[X] - ny * ego[Y]
                    free = min(free, gap / closing)
            state.car.blockage[gear_index, steering_index] = 1 - free
