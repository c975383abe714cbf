"""The motion primitives of a car, and the search tree that its planners build from them.

Positions are in the heading frame, with the car at (0, 0). Costs are in turning radii.
"""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Record, Table
from rbl_sim.control.robust.params import Params
from rbl_sim.control.robust.planning import constants as const
from rbl_sim.control.robust.planning.constants import ARC_ANGLE, GRID_RADIUS, HEADINGS
from rbl_sim.control.robust.state import State
from rbl_sim.messages import Ints


class Arc(NamedTuple):
    """The first part of a path."""

    x: float  # m, the point to drive to
    y: float  # m
    gear: float  # 1 for forward, -1 for reverse
    steering: float  # from -1 to 1, the mean fraction of the maximum steering angle


class Node(Record):
    x: float  # m
    y: float  # m
    yaw: float  # rad
    gear: float  # of the step that led here
    steering: float  # of that step: -1, 0 or 1
    cost: float  # from the start; inf if the path collides
    parent: int
    primitive: int  # the number of that step's motion primitive


NODE = Node.dtype
# The motion primitives are straight, left and right, first forwards and then in reverse.
_FORWARD_PRIMITIVES, ALL_PRIMITIVES = 3, 6
CLOSED_SHAPE = 2 * GRID_RADIUS, 2 * GRID_RADIUS  # each cell has a bit for each heading and gear
assert 2 * HEADINGS < 64


@subroutine
def set_start(node: Node, gear: float) -> None:
    node.x = node.y = node.yaw = node.steering = node.cost = 0.0
    node.gear, node.parent = gear, 0


@subroutine
def primitive_count(params: Params) -> int:
    return ALL_PRIMITIVES if params.drive.can_reverse else _FORWARD_PRIMITIVES


@subroutine
def gear_of(primitive: int) -> float:
    return 1.0 if primitive < _FORWARD_PRIMITIVES else -1.0


@subroutine
def close(closed: Ints, node: Node, turning_radius: float) -> bool:
    """Mark the node's cell, heading and gear. Returns False if they are marked, or off the grid."""
    i = math.floor(node.x / (const.CELL_SIZE * turning_radius) + 0.5) + GRID_RADIUS
    j = math.floor(node.y / (const.CELL_SIZE * turning_radius) + 0.5) + GRID_RADIUS
    k, forwards = math.floor(node.yaw / ARC_ANGLE + 0.5) % HEADINGS, int(node.gear > 0)
    bit = 1 << (2 * k + forwards)
    if not (0 <= i < len(closed) and 0 <= j < len(closed)) or closed[i, j] & bit:
        return False
    closed[i, j] |= bit
    return True


@subroutine
def extend(
    params: Params,
    state: State,
    nodes: Table[Node],
    parent_index: int,
    child_index: int,
    primitive: int,
) -> None:
    """Write the node that one motion primitive leads to, with its cost in free space."""
    parent, child = nodes[parent_index], nodes[child_index]
    child.parent, child.primitive = parent_index, primitive

    # Integrate the bicycle model over one step, at the mean heading.
    gear, steering = gear_of(primitive), (primitive + 1) % 3 - 1
    travel, turn = gear * ARC_ANGLE * params.drive.turning_radius, gear * steering * ARC_ANGLE
    cos, sin = math.cos(parent.yaw + turn / 2), math.sin(parent.yaw + turn / 2)
    child.x = parent.x + travel * cos - turn * params.drive.rear_axle * sin
    child.y = parent.y + travel * sin + turn * params.drive.rear_axle * cos
    child.yaw, child.gear, child.steering = parent.yaw + turn, gear, steering

    # The step costs its length, and more for steering or a gear switch. A stalled car keeps its
    # gear for longer and creeps on, because very short arcs gain nothing.
    stall_level = state.progress.stall_level
    cost = ARC_ANGLE * (1 + const.STEERING_COST * abs(steering))
    cost += const.GEAR_SWITCH_COST * (1 + stall_level) * (gear != parent.gear)
    if parent_index == 0:
        blockage = state.car.blockage[int(gear > 0), steering + 1]
        blockage *= 1 - const.BLOCKAGE_STALL_DISCOUNT * stall_level
        cost += state.car.keep_gear_cost * (gear == state.gear) + const.BLOCKAGE_COST * blockage
    child.cost = parent.cost + cost


@compiled
def first_arc(state: State, nodes: Table[Node], last: int) -> Arc:
    """Summarise the start of the path that ends at the node ``last``."""
    reversed_path, length = np.empty(len(nodes), np.int64), 0
    while last:
        reversed_path[length], length, last = last, length + 1, nodes[last].parent
    path = reversed_path[:length][::-1]

    # Count the steps until the first gear switch, and average the steering of the first few.
    # A blocked car needs exactly the first step, which leads away from what blocks it.
    look_ahead = 1 if state.car.keep_gear_cost > const.BLOCKED_GEAR_COST else const.LOOK_AHEAD_STEPS
    gear, steering_sum, steps = nodes[path[0]].gear, 0.0, 0
    while steps < length and nodes[path[steps]].gear == gear:
        steering_sum += nodes[path[steps]].steering if steps < look_ahead else 0.0
        steps += 1
    used = min(steps, look_ahead)
    end, steering = nodes[path[used - 1]], steering_sum / used

    # If the path continues in that gear, move the target farther, so that the car does not brake.
    scale = steps / used
    if abs(steering) >= const.STRAIGHT_STEERING:
        scale = min(scale, const.MAX_CURVE_EXTENSION)
    return Arc(scale * end.x, scale * end.y, gear, steering)
