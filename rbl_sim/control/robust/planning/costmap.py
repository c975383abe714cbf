"""The layers of the local costmap: what each node costs to pass, besides its length.

Lengths are in nodes of the grid, unless a comment gives another unit.
"""

import math
from typing import NamedTuple

from rbl_sim.compiled import subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.control.robust.params import Params
from rbl_sim.control.robust.planning import constants as const
from rbl_sim.control.robust.planning.constants import COSTMAP_RADIUS, COSTMAP_SIZE, INFLATION
from rbl_sim.control.robust.planning.discs import STATIC, Disc
from rbl_sim.control.robust.planning.distance_field import DistanceField, distance_at
from rbl_sim.control.robust.state import State
from rbl_sim.messages import Floats, X, Y


class Grid(NamedTuple):
    """Where the costmap lies."""

    x: float  # m, of the first node in the world frame
    y: float  # m
    spacing: float  # m
    robot_i: float  # the position of the robot, in nodes
    robot_j: float


@subroutine
def node_spacing(params: Params) -> float:
    """The distance (m) between the nodes of the costmap."""
    return params.behavior.yield_distance / const.NODES_PER_YIELD_DISTANCE


@subroutine
def grid_about(params: Params, ego: Floats) -> Grid:
    """The nodes are fixed in the world frame, so that discretisation errors do not flicker."""
    spacing = node_spacing(params)
    left = (math.floor(ego[X] / spacing + 0.5) - COSTMAP_RADIUS) * spacing
    bottom = (math.floor(ego[Y] / spacing + 0.5) - COSTMAP_RADIUS) * spacing
    return Grid(left, bottom, spacing, (ego[X] - left) / spacing, (ego[Y] - bottom) / spacing)


@subroutine
def predict_discs(discs: Table[Disc], own_speed: float, out: Table[Disc]) -> int:
    """Copy the discs to where they will be when the robot meets them, and return their number.

    A disc that moves far until then gets a lower weight. The map has its own layer of the costmap,
    so its discs are left out.
    """
    count = 0
    for row in range(len(discs)):
        disc, copy = discs[row], out[count]
        gap = math.sqrt(disc.x**2 + disc.y**2) - disc.radius
        speed = math.sqrt(disc.vx**2 + disc.vy**2)
        closing_speed = speed + own_speed + const.MIN_CLOSING_SPEED
        time = min(max(gap, 0.0) / closing_speed, const.MAX_PREDICTION_TIME)
        copy.x, copy.y, copy.radius = disc.x + time * disc.vx, disc.y + time * disc.vy, disc.radius
        copy.weight = disc.weight / (1 + speed * time / const.HALF_WEIGHT_TRAVEL)
        count += disc.weight > 0 and disc.source != STATIC
    return count


@subroutine
def add_disc_costs(costs: Floats, grid: Grid, discs: Table[Disc]) -> None:
    for row in range(len(discs)):
        disc = discs[row]
        x, y = grid.robot_i + disc.x / grid.spacing, grid.robot_j + disc.y / grid.spacing
        radius = disc.radius / grid.spacing + INFLATION
        for i in range(max(math.ceil(x - radius), 0), min(math.ceil(x + radius), COSTMAP_SIZE)):
            for j in range(max(math.ceil(y - radius), 0), min(math.ceil(y + radius), COSTMAP_SIZE)):
                depth = max(radius - math.sqrt((i - x) ** 2 + (j - y) ** 2), 0.0) / INFLATION
                slope = min(depth, const.QUADRATIC_DEPTH)
                costs[i, j] += disc.weight * const.CONTACT_COST * depth * slope


@subroutine
def add_map_costs(costs: Floats, grid: Grid, params: Params, field: DistanceField) -> None:
    safety, spacing = params.safety, grid.spacing
    separation = safety.point_separation + params.sensing.point_error + safety.tracking_margin
    radius = separation / spacing + INFLATION
    for i in range(COSTMAP_SIZE):
        j = 0
        while j < COSTMAP_SIZE:
            distance = distance_at(field, grid.x + i * spacing, grid.y + j * spacing)
            depth = (radius - distance / spacing) / INFLATION
            if depth > 0:
                factor = 1.0 if depth < 1 else const.WALL_COST_FACTOR
                costs[i, j] += const.CONTACT_COST * depth**2 * factor
                j += 1  # here the next node need not wait for this one's distance
            else:  # skip the nodes that are known to be free
                j += max(int(min(-depth * INFLATION, COSTMAP_SIZE)), 1)


@subroutine
def write_direction_costs(
    costs: Floats, params: Params, state: State, waypoint_direction: float, yaw: float
) -> None:
    """Near the robot, penalise passing on the left, changing the direction, and turning."""
    is_car = params.drive.turning_radius != 0
    change_cost = const.CAR_DIRECTION_CHANGE_COST if is_car else const.DIRECTION_CHANGE_COST
    change_cost *= 1 + const.DIRECTION_CHANGE_STALL_GAIN * state.progress.stall_level
    turn_cost = params.planning.turn_cost / params.behavior.yield_distance
    direction = state.local_planner.direction
    previous_x, previous_y = math.cos(direction), math.sin(direction)
    left_x, left_y = -math.sin(waypoint_direction), math.cos(waypoint_direction)
    cos, sin, radius = math.cos(yaw), math.sin(yaw), const.DIRECTION_RADIUS
    for i in range(-radius, radius + 1):
        for j in range(-radius, radius + 1):
            length = math.sqrt(i * i + j * j)
            if 0 < length <= radius:
                x, y = i / length, j / length
                ahead = abs(x * cos + y * sin) if is_car else x * cos + y * sin
                costs[COSTMAP_RADIUS + i, COSTMAP_RADIUS + j] = (
                    const.LEFT_SIDE_COST * max(x * left_x + y * left_y, 0.0)
                    + change_cost * (1 - x * previous_x - y * previous_y)
                    + turn_cost * (1 - ahead)
                )
