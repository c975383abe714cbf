"""Turn tracks and obstacle points into keep-out discs, and decide whether a robot yields.

A robot yields by adding a margin to the disc of a neighbour. The margin cuts its Lloyd cell, which
moves the centroid away from that neighbour.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.control.robust.behaviors import constants as const
from rbl_sim.control.robust.behaviors.motion_classifier import (
    update_anchor,
)
from rbl_sim.control.robust.constants import ANCHOR_COUNT
from rbl_sim.control.robust.params import Params
from rbl_sim.control.robust.planning.discs import CROSSING, DISC, SENSED, STATIC, Disc
from rbl_sim.control.robust.safety.neighbor_planes import (
    contact_distance,
    denoised_velocity,
    error_bound,
)
from rbl_sim.control.robust.state import MAPPED, UNMAPPED, Anchor, Inputs, State
from rbl_sim.messages import TRACK_VX, TRACK_VY, Floats, Ints, X, Y


@compiled
def build_discs(
    team_params: Table[Params], team_states: Table[State], inputs: Inputs, waypoints: Floats
) -> tuple[Table[Disc], Ints]:
    """Returns the discs of all robots, and the offset of each robot's first disc.

    Also updates the distance to go and the ``yielding`` part of each state.
    """
    _, rows, egos, tracks, track_offsets, points, point_offsets, labels = inputs
    size = 3 * len(tracks) + len(points) + ANCHOR_COUNT * len(rows)
    discs: Table[Disc] = np.empty(size, DISC)  # type: ignore[assignment]
    offsets, count = np.zeros(len(rows) + 1, np.int64), 0
    for i in range(len(rows)):
        params, state, x, y = team_params[rows[i]], team_states[rows[i]], egos[i, X], egos[i, Y]
        _update_distance_to_go(params, state, x, y, waypoints[i])

        # The tracked neighbours. If there are pedestrians, any neighbour may be one.
        was_yielding, state.yielding.is_yielding = state.yielding.is_yielding, False
        for row in range(track_offsets[i], track_offsets[i + 1]):
            count += _write_neighbor_disc(
                params, state, tracks[row], x, y, was_yielding, discs[count:]
            )
            if params.safety.person_radius > 0:
                count += _write_pedestrian_disc(params, state, tracks[row], x, y, discs[count])

        seen = discs[offsets[i] : count]
        for row in range(ANCHOR_COUNT if params.sensing.has_occlusion else 0):
            count += _write_remembered_disc(state, state.anchors[row], x, y, seen, discs[count])

        # The obstacle points.
        first = count
        for row in range(point_offsets[i], point_offsets[i + 1]):
            dx, dy = points[row, X] - x, points[row, Y] - y
            count += _write_point_disc(
                params, dx, dy, labels[row], discs[first:count], discs[count]
            )
        offsets[i + 1] = count
    return discs[:count], offsets


@subroutine
def _update_distance_to_go(
    params: Params, state: State, x: float, y: float, waypoint: Floats
) -> None:
    """Also decides whether the robot is at its goal, with hysteresis."""
    goal, yielding = params.goal, state.yielding
    distance = math.sqrt((waypoint[X] - x) ** 2 + (waypoint[Y] - y) ** 2)
    distance += math.sqrt((goal.x - waypoint[X]) ** 2 + (goal.y - waypoint[Y]) ** 2)
    state.progress.distance_to_go = distance
    is_car = params.drive.turning_radius > 0
    if yielding.is_at_goal:
        hysteresis = const.CAR_AT_GOAL_HYSTERESIS if is_car else const.AT_GOAL_HYSTERESIS
        extra = hysteresis * params.behavior.yield_distance
    elif state.progress.stall_time > const.AT_GOAL_STALL_TIME and not is_car:
        extra = params.behavior.yield_distance
    else:
        extra = 0.0
    yielding.is_at_goal = distance < const.AT_GOAL_DISTANCE * goal.tolerance + extra


@subroutine
def _set_disc(disc: Disc, x: float, y: float, radius: float) -> None:
    """Write a sensed disc that does not move, and has no yield margin and no weight."""
    disc.x, disc.y, disc.radius, disc.source = x, y, radius, SENSED
    disc.vx = disc.vy = disc.yield_margin = disc.weight = 0.0


@subroutine
def _write_neighbor_disc(
    params: Params,
    state: State,
    track: Floats,
    x: float,
    y: float,
    was_yielding: bool,
    discs: Table[Disc],
) -> int:
    """Write the discs of a neighbour of the robot at (x, y), and return their number."""
    yielding, yield_distance = state.yielding, params.behavior.yield_distance
    dx, dy = track[X] - x, track[Y] - y
    distance = math.sqrt(dx * dx + dy * dy)
    error = error_bound(params, track, distance)
    if params.sensing.has_monocular_range:  # the error shrinks on approach, and needs no detour
        error = min(error, yield_distance)
    radius = contact_distance(params, track) + error + 2 * params.safety.tracking_margin
    gap = distance - radius
    if gap > const.MAX_NEIGHBOR_GAP * params.cell_radius:
        return 0

    disc = discs[0]
    _set_disc(disc, dx, dy, radius)
    disc.vx, disc.vy = denoised_velocity(track)
    disc.yield_margin, disc.weight = _parking_margin(params, state), 1.0

    if gap >= const.CLASSIFIER_RANGE:
        return 1
    anchor = state.anchors[update_anchor(params, state, (track[X], track[Y]), disc, error)]
    is_car = params.drive.turning_radius > 0
    # A neighbour that does not make room costs ever more, so the robot tries another way.
    if is_car or not state.route.is_near_passage:
        disc.weight += anchor.blocked / const.DOUBLE_WEIGHT_TIME
    if anchor.score >= 0:
        return 1

    # A robot at its goal yields to a travelling neighbour. A car starts later, because its long
    # manoeuvres make its other neighbours yield too.
    if yielding.is_at_goal:
        car_margin = const.CAR_YIELD_MARGIN * yield_distance
        disc.yield_margin = car_margin if is_car else disc.yield_margin + yield_distance
        start_gap = disc.yield_margin + const.YIELD_LEAD * yield_distance
        if is_car and not was_yielding:
            start_gap *= const.CAR_YIELD_START
        yielding.is_yielding = yielding.is_yielding or gap < start_gap
    if not (is_car and gap < const.LANE_RANGE * radius):
        return 1
    _write_lane_disc(state, anchor, disc, discs[1])
    return 2


@subroutine
def _write_lane_disc(state: State, anchor: Anchor, neighbor: Disc, disc: Disc) -> None:
    """Write the space that a car leaves to a travelling neighbour, since neither can side-step.

    A car at its goal leaves the line along which the neighbour moves, and does not flee along it. A
    travelling car leaves the neighbour's left side, so that two cars pass on the same side.
    """
    x, y, radius = neighbor.x, neighbor.y, neighbor.radius
    if state.yielding.is_at_goal:
        cos, sin = math.cos(anchor.direction), math.sin(anchor.direction)
        ahead = math.copysign(const.LANE_LENGTH * radius, -(x * cos + y * sin))
        _set_disc(disc, x + ahead * cos, y + ahead * sin, 0.0)
        disc.yield_margin, disc.weight = radius, const.SHAPING_WEIGHT
    else:
        shift = const.PASSING_SHIFT * radius / math.sqrt(x * x + y * y + 1e-18)
        _set_disc(disc, x - shift * y, y + shift * x, radius)
        disc.weight = const.PASSING_WEIGHT


@subroutine
def _parking_margin(params: Params, state: State) -> float:
    """The gap (m) that a robot keeps near its goal, so that close goals share the space.

    The margin fades with the distance from the goal. A car cannot hold such a balance, and its
    wider goal region makes it needless.
    """
    if params.drive.turning_radius > 0:
        return const.CAR_GOAL_MARGIN * state.yielding.is_at_goal
    tolerance = params.goal.tolerance
    nearness = max(1 - state.progress.distance_to_go / (const.GOAL_MARGIN_RANGE * tolerance), 0.0)
    return min(const.MAX_GOAL_MARGIN, const.GOAL_MARGIN_TOLERANCES * tolerance) * nearness


@subroutine
def _write_remembered_disc(
    state: State, anchor: Anchor, x: float, y: float, seen: Table[Disc], disc: Disc
) -> bool:
    """Write the disc of a stationary neighbour that another one has recently come to occlude.

    Without this memory, the route that the robot cannot see would always seem the better one.
    """
    if anchor.score < 0 or not 0 < state.time - anchor.last_seen < const.ANCHOR_LIFETIME:
        return False
    x, y, is_occluded = anchor.x - x, anchor.y - y, False
    for row in range(len(seen)):
        other = seen[row]
        square = (const.OCCLUSION_RADIUS * other.radius) ** 2
        if (other.x - x) ** 2 + (other.y - y) ** 2 < square:  # it is the same neighbour
            return False
        fraction = (other.x * x + other.y * y) / (x * x + y * y + 1e-12)
        is_on_line = (other.x - fraction * x) ** 2 + (other.y - fraction * y) ** 2 < square
        is_occluded = is_occluded or (0 < fraction < 1 and is_on_line)
    _set_disc(disc, x, y, anchor.radius)
    disc.weight = 1.0
    return is_occluded


@subroutine
def _write_pedestrian_disc(
    params: Params, state: State, track: Floats, x: float, y: float, disc: Disc
) -> bool:
    """Write a disc at the closest approach of a pedestrian, who is assumed not to yield.

    Returns False if the neighbour is not walking, or will not pass soon.
    """
    dx, dy, vx, vy = track[X] - x, track[Y] - y, track[TRACK_VX], track[TRACK_VY]
    time = -(dx * vx + dy * vy) / (vx * vx + vy * vy + 1e-9)
    if vx * vx + vy * vy < const.MIN_WALKING_SPEED**2 or not 0 < time < const.PEDESTRIAN_HORIZON:
        return False
    _set_disc(disc, dx + time * vx, dy + time * vy, contact_distance(params, track))
    disc.yield_margin, disc.weight = const.PEDESTRIAN_MARGIN, const.SHAPING_WEIGHT
    disc.source = CROSSING
    yield_radius = disc.radius + const.PEDESTRIAN_YIELD_GAP * const.PEDESTRIAN_MARGIN
    if state.yielding.is_at_goal and disc.x**2 + disc.y**2 < yield_radius**2:
        state.yielding.is_yielding = True
    return True


@subroutine
def _write_point_disc(
    params: Params, x: float, y: float, label: int, earlier: Table[Disc], disc: Disc
) -> bool:
    """Write the disc of an obstacle point in the cell frame. Returns False if it is too far."""
    safety, sensing = params.safety, params.sensing
    radius = safety.point_separation + sensing.point_error + safety.tracking_margin
    if label != MAPPED:
        radius += safety.padding + sensing.overhang * (label == UNMAPPED) + safety.tracking_margin
    if x * x + y * y > (radius + params.cell_radius) ** 2:
        return False

    # A single point that stands for a whole surface becomes a wide disc with the same near edge.
    if sensing.is_object_level and label == MAPPED:
        scale = 1 + const.SURFACE_DISC_RADIUS / math.sqrt(x * x + y * y + 1e-12)
        x, y, radius = x * scale, y * scale, radius + const.SURFACE_DISC_RADIUS
    _set_disc(disc, x, y, radius)
    if label == MAPPED:
        disc.weight, disc.source = 1.0, STATIC
    else:
        disc.weight = const.UNMAPPED_POINT_WEIGHT

    # Dense points must not add up to a higher cost than sparse points do.
    for row in range(0 if sensing.is_object_level else len(earlier)):
        square = (earlier[row].x - x) ** 2 + (earlier[row].y - y) ** 2
        if earlier[row].weight and square < (const.DUPLICATE_POINT_DISTANCE * radius) ** 2:
            disc.weight = 0.0
            break
    return True
