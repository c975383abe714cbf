"""The manoeuvre by which a car near its goal makes room, or moves to a better place.

A car cannot move sideways, so it may need several arcs in both gears. The search has no goal. It
minimises the *place cost* of the final position, plus a small multiple of the cost of the path.
Positions are in the heading frame, with the car at (0, 0).
"""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.control.robust.params import Params
from rbl_sim.control.robust.planning import constants as const
from rbl_sim.control.robust.planning.discs import Disc
from rbl_sim.control.robust.planning.heap import HEAP_ENTRY, HeapEntry, pop, push
from rbl_sim.control.robust.planning.motion_primitives import (
    ALL_PRIMITIVES,
    CLOSED_SHAPE,
    NODE,
    Arc,
    Node,
    close,
    extend,
    first_arc,
    primitive_count,
    set_start,
)
from rbl_sim.control.robust.state import State


class Objective(NamedTuple):
    """What makes a place good."""

    x: float  # m, the point to stay near
    y: float  # m
    radius: float  # m from that point, beyond which the cost rises steeply
    overlap_weight: float  # 1/m, on the squared overlap with each disc and its yield margin


class Maneuver(NamedTuple):
    arc: Arc  # its first part; of zero length if the car is to stay
    x: float  # m, where it ends
    y: float  # m


@compiled
def plan_repositioning(
    params: Params, state: State, discs: Table[Disc], objective: Objective, min_gain: float
) -> Maneuver:
    """Search best-first for the manoeuvre with the lowest cost. It must gain ``min_gain`` (m)."""
    size = const.REPOSITIONING_NODES
    nodes: Table[Node] = np.empty(size, NODE)  # type: ignore[assignment]
    heap: Table[HeapEntry] = np.empty(size, HEAP_ENTRY)  # type: ignore[assignment]
    closed = np.zeros(CLOSED_SHAPE, np.int64)
    set_start(nodes[0], state.gear)
    heap[0].node, heap[0].priority = 0, 0.0
    heap_size, count, best = 1, 1, 0
    best_cost = place_cost(discs, objective, 0.0, 0.0) - min_gain
    while heap_size and count + ALL_PRIMITIVES <= size:
        index, heap_size = pop(heap, heap_size), heap_size - 1
        if not close(closed, nodes[index], params.drive.turning_radius):
            continue
        for primitive in range(primitive_count(params)):
            child = nodes[count]
            extend(params, state, nodes, index, count, primitive)
            child.cost += _disc_cost(discs, nodes[index], child)
            path_cost = const.PATH_COST_WEIGHT * child.cost
            if path_cost < best_cost:  # no place cost is negative
                cost = path_cost + place_cost(discs, objective, child.x, child.y)
                if cost < best_cost:
                    best, best_cost = count, cost
                push(heap, heap_size, count, cost)
                heap_size, count = heap_size + 1, count + 1

    if best == 0:
        return Maneuver(Arc(0.0, 0.0, state.gear, 0.0), 0.0, 0.0)
    return Maneuver(first_arc(state, nodes, best), nodes[best].x, nodes[best].y)


@subroutine
def _disc_cost(discs: Table[Disc], parent: Node, child: Node) -> float:
    """A step costs more near a disc. It may leave a disc, but may not go deeper into one."""
    cost = 0.0
    for row in range(len(discs)):
        disc = discs[row]
        squared_distance = (disc.x - child.x) ** 2 + (disc.y - child.y) ** 2
        inflated_radius = disc.radius + const.DISC_INFLATION
        if squared_distance < inflated_radius**2:
            depth = (inflated_radius - math.sqrt(squared_distance)) / const.DISC_INFLATION
            slope = min(depth, const.QUADRATIC_DEPTH)
            cost += const.ARC_ANGLE * const.DISC_CONTACT_COST * disc.weight * depth * slope
            squared_before = (disc.x - parent.x) ** 2 + (disc.y - parent.y) ** 2
            if squared_distance < min(squared_before, (disc.radius - const.DISC_PENETRATION) ** 2):
                cost = math.inf
    return cost


@subroutine
def place_cost(discs: Table[Disc], objective: Objective, x: float, y: float) -> float:
    """The cost (m) of stopping here. Overlaps are squared, so the nearest neighbour counts most."""
    distance = math.sqrt((x - objective.x) ** 2 + (y - objective.y) ** 2)
    cost = const.GOAL_DISTANCE_WEIGHT * distance + max(distance - objective.radius, 0.0)
    for row in range(len(discs)):
        disc = discs[row]
        radius = disc.radius + disc.yield_margin
        squared_distance = (disc.x - x) ** 2 + (disc.y - y) ** 2
        if squared_distance < radius * radius:
            cost += objective.overlap_weight * (radius - math.sqrt(squared_distance)) ** 2
    return cost
