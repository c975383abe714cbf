"""Steer the cars: a few times a second, each car chooses a gear, a steering angle and a target."""

import math

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.control.robust.behaviors import constants as const
from rbl_sim.control.robust.params import Params
from rbl_sim.control.robust.planning.car_costmap import build_car_costmap
from rbl_sim.control.robust.planning.constants import ARC_ANGLE, STRAIGHT_STEERING
from rbl_sim.control.robust.planning.discs import CROSSING, Disc
from rbl_sim.control.robust.planning.distance_field import DistanceField
from rbl_sim.control.robust.planning.hybrid_astar import plan_car_path
from rbl_sim.control.robust.planning.motion_primitives import Arc
from rbl_sim.control.robust.planning.repositioning import Objective, place_cost, plan_repositioning
from rbl_sim.control.robust.state import Inputs, State
from rbl_sim.lloyd.planes import NX, NY, OFFSET
from rbl_sim.messages import VX, VY, YAW, Floats, Ints, Ragged, X, Y


@compiled
def steer_cars(
    team_params: Table[Params],
    team_states: Table[State],
    inputs: Inputs,
    team_discs: tuple[Table[Disc], Ints],
    indexed_field: tuple[int, DistanceField],
    planes: Ragged,
    guidance: tuple[Floats, Floats, Floats],
) -> None:
    """Replace the nominal guidance of each moving car by the first arc of its path.

    ``guidance`` holds the targets, the gains, and the gear and steering. ``planes`` bound the safe
    regions, in the world frame. Only the cars whose map is this distance field are served.
    """
    rows, (discs, offsets), (targets, gains, maneuvers) = inputs.rows, team_discs, guidance
    for i in range(len(rows)):
        params, state, ego = team_params[rows[i]], team_states[rows[i]], inputs.egos[i]
        if params.drive.turning_radius == 0 or params.planning.field_index != indexed_field[0]:
            continue
        commitment = state.car.commitment
        commitment.time_left -= state.dt
        if commitment.time_left > 0 and not state.safety.must_brake:
            gains[i] = params.behavior.gain
        if gains[i] == 0:
            continue

        # The present gear costs more the longer the car does not move in it.
        car, forward_speed = state.car, math.cos(ego[YAW]) * ego[VX] + math.sin(ego[YAW]) * ego[VY]
        if forward_speed * state.gear < const.CAR_STANDSTILL_SPEED:
            car.keep_gear_cost += state.dt * const.STANDSTILL_COST
        else:
            car.keep_gear_cost *= math.exp(-state.dt)

        car.plan.driven += forward_speed * state.gear * state.dt

        own = discs[offsets[i] : offsets[i + 1]]
        is_stopping = state.yielding.is_yielding or _is_settling(params, state)
        if state.time - car.plan_time > const.CAR_PLAN_PERIOD:
            own_planes = planes.values[planes.offsets[i] : planes.offsets[i + 1]]
            _update_blockage(params, state, ego, own_planes)
            if is_stopping or commitment.time_left > 0:
                car.plan.has_route = False
                _follow(params, state, ego, _reposition(params, state, ego, own))
            else:
                car.keep_gear_cost = max(car.keep_gear_cost, 0.0)  # the path has its own hysteresis
                costmap = build_car_costmap(params, state, ego, own, indexed_field[1], targets[i])
                _follow(params, state, ego, plan_car_path(params, state, costmap))
        targets[i, X], targets[i, Y] = car.target.x, car.target.y
        maneuvers[i, 0], maneuvers[i, 1] = state.gear, car.steering
        squared_distance = (car.target.x - ego[X]) ** 2 + (car.target.y - ego[Y]) ** 2
        if is_stopping and squared_distance < const.YIELD_TARGET_TOLERANCE**2:
            gains[i] = car.keep_gear_cost = 0.0
        if _must_give_way(params, ego, own, car.target.x - ego[X], car.target.y - ego[Y]):
            gains[i] = car.keep_gear_cost = 0.0


@subroutine
def _must_give_way(params: Params, ego: Floats, discs: Table[Disc], x: float, y: float) -> bool:
    """Whether a move towards (x, y) would enter the path of a pedestrian, and the car can stop.

    The Lloyd cell does this for other robots. A car that is already in that path drives on.
    """
    speed = math.sqrt(ego[VX] ** 2 + ego[VY] ** 2)
    braking = speed * (params.drive.settling_time + speed / (2 * params.drive.max_deceleration))
    for row in range(len(discs)):
        disc = discs[row]
        if disc.source == CROSSING and disc.x * x + disc.y * y > 0:
            gap = math.sqrt(disc.x**2 + disc.y**2) - disc.radius
            if 0 < gap < disc.yield_margin + braking:
                return True
    return False


@subroutine
def _follow(params: Params, state: State, ego: Floats, arc: Arc) -> None:
    """Store the gear, the steering and the target of an arc in the heading frame."""
    car, cos, sin = state.car, math.cos(ego[YAW]), math.sin(ego[YAW])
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
def _is_settling(params: Params, state: State) -> bool:
    """Whether the car is near enough to its goal to park."""
    return state.progress.distance_to_go < const.PARK_DISTANCE * params.goal.tolerance


@compiled
def _reposition(params: Params, state: State, ego: Floats, all_discs: Table[Disc]) -> Arc:
    """Continue the present manoeuvre, or plan one."""
    cos, sin, is_yielding = math.cos(ego[YAW]), math.sin(ego[YAW]), state.yielding.is_yielding
    commitment, discs = state.car.commitment, all_discs.copy()
    discs = discs[: _select_near_discs(params, all_discs, cos, sin, discs)]
    x, y = params.goal.x - ego[X], params.goal.y - ego[Y]
    radius = math.inf if is_yielding else const.SETTLE_RADIUS * params.goal.tolerance
    weight = 1 / params.behavior.yield_distance
    objective = Objective(cos * x + sin * y, cos * y - sin * x, radius, weight)

    # The commitment ends when the car can get no nearer, or the end point is in a neighbour's way.
    if commitment.time_left > 0:
        x, y = commitment.x - ego[X], commitment.y - ego[Y]
        x, y = cos * x + sin * y, cos * y - sin * x
        room = Objective(x, y, math.inf, weight)
        if place_cost(discs, room, x, y) <= place_cost(discs, room, 0.0, 0.0):
            arc = plan_repositioning(
                params, state, discs, Objective(x, y, 0.0, 0.0), const.MIN_COMMITTED_GAIN
            ).arc
            if arc.x or arc.y:
                return arc

    arc, x, y = plan_repositioning(params, state, discs, objective, const.MIN_MANEUVER_GAIN)
    commitment.x, commitment.y = ego[X] + cos * x - sin * y, ego[Y] + sin * x + cos * y
    commitment.time_left = const.COMMITMENT_TIME if arc.x or arc.y else 0.0
    return arc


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
        count += is_near and disc.weight > 0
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
