"""The half-planes that obstacle points add to the safe region, in the cell frame.

A point that the map explains is static, so the robot may use the whole gap to it. Any other point
may belong to a partly occluded robot, and a robot may come round any corner. Those get half-gap
planes.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.control.robust.params import Params
from rbl_sim.control.robust.safety import constants as const
from rbl_sim.control.robust.safety.neighbor_planes import Vector, add_half_gap_plane
from rbl_sim.control.robust.state import ISOLATED, MAPPED, UNMAPPED
from rbl_sim.lloyd.planes import NX, NY, OFFSET, set_plane
from rbl_sim.messages import Floats, Ints, X, Y
from rbl_sim.perception.preprocess.virtual_scan import bearing

_SECTOR_TOLERANCE = 1e-3 * const.CORNER_SECTORS / math.tau  # ten times the error of ``bearing``


@compiled
def write_obstacle_planes(
    params: Params, planes: Floats, points: Floats, labels: Ints, ego: Floats, own: Vector
) -> int:
    """Write the planes from the top of ``planes``, and return their number.

    ``points`` are in the world frame. ``own`` is the robot's position at their capture, in the cell
    frame. The isolated points get their label in ``labels``.
    """
    safety, sensing, count = params.safety, params.sensing, 0
    static_separation = safety.point_separation + sensing.point_error
    robot_separation = static_separation + safety.padding + sensing.overhang
    relative, ranges = np.empty((len(points), 2)), np.empty(len(points))
    for row in range(len(points)):
        relative[row, X], relative[row, Y] = points[row, X] - ego[X], points[row, Y] - ego[Y]
        ranges[row] = math.hypot(relative[row, X] - own[X], relative[row, Y] - own[Y])
    if not sensing.is_object_level:
        _label_isolated_points(points, labels, ranges)
    if sensing.has_occlusion:
        count = _write_corner_planes(
            params, planes, relative, labels, ranges, own, robot_separation
        )

    while True:
        # Take the nearest point that no plane covers yet. Covered points have an infinite range.
        nearest, distance = -1, 2 * safety.region_radius + robot_separation
        for row in range(len(points)):
            if ranges[row] < distance:
                nearest, distance = row, ranges[row]
        if nearest < 0:
            return count
        ranges[nearest] = math.inf

        # Add its plane. A mapped surface faces the position from which its nearest point was seen.
        x, y, plane = relative[nearest, X], relative[nearest, Y], count
        if labels[nearest] == MAPPED and distance > 0:
            nx, ny = (x - own[X]) / distance, (y - own[Y]) / distance
            offset = nx * x + ny * y - static_separation - safety.tracking_margin
            set_plane(planes, plane, nx, ny, offset)
            count += offset < safety.region_radius
        else:
            separation = robot_separation - sensing.overhang * (labels[nearest] == ISOLATED)
            count = add_half_gap_plane(params, planes, count, own, (x, y), separation)

        # If each point is a whole obstacle, each needs a plane of its own.
        if sensing.is_object_level:
            if count > plane and sensing.point_error:
                sin = min(sensing.point_error / distance, const.MAX_WEDGE_SINE)
                count = _add_wedge(planes, plane, sin)
            continue

        # Mark the other points that lie far enough behind the new plane as covered.
        for row in range(len(points)):
            other_x, other_y = relative[row, X], relative[row, Y]
            depth = (
                planes[plane, NX] * other_x + planes[plane, NY] * other_y - planes[plane, OFFSET]
            )
            if labels[row] == MAPPED:
                is_covered = depth >= static_separation - sensing.point_error / 2
            else:
                is_covered = (
                    (other_x - x) ** 2 + (other_y - y) ** 2 < const.SAME_BODY_DISTANCE**2
                    and labels[nearest] == UNMAPPED
                    and depth >= min(robot_separation, distance) - const.SAME_BODY_TOLERANCE
                )
            if is_covered:
                ranges[row] = math.inf


@subroutine
def _label_isolated_points(points: Floats, labels: Ints, ranges: Floats) -> None:
    """Label the unmapped points that have no other unmapped point near them.

    Such a point is a mixed pixel, an outlier or a thin pole, and not the side of a robot. The robot
    still avoids it, but does not allow for a circle about it.
    """
    for row in range(len(points)):
        if labels[row] != UNMAPPED:
            continue
        labels[row] = ISOLATED
        radius = const.ISOLATION_DISTANCE * max(ranges[row], const.ISOLATION_MIN_RANGE)
        for other in range(len(points)):
            dx, dy = points[other, X] - points[row, X], points[other, Y] - points[row, Y]
            if other != row and labels[other] != MAPPED and dx * dx + dy * dy < radius * radius:
                labels[row] = UNMAPPED
                break


@subroutine
def _add_wedge(planes: Floats, last: int, sin: float) -> int:
    """Add two copies of the last plane, turned both ways about its point nearest to the robot.

    One noisy point does not give the direction of a wall, and a robot that slid along the wrong
    plane would hit the wall. Returns the new number of planes.
    """
    nx, ny, offset = planes[last, NX], planes[last, NY], planes[last, OFFSET]
    cos = math.sqrt(1 - sin**2)
    set_plane(planes, last + 1, cos * nx - sin * ny, cos * ny + sin * nx, cos * offset)
    set_plane(planes, last + 2, cos * nx + sin * ny, cos * ny - sin * nx, cos * offset)
    return last + 3


@subroutine
def _sector_of(x: float, y: float) -> int:
    """The sector of this bearing. The slow, exact angle is needed only near a sector's edge."""
    position = (bearing(x, y) / math.tau + 1) * const.CORNER_SECTORS
    near_edge = abs(position - math.floor(position + 0.5)) < _SECTOR_TOLERANCE
    if near_edge or abs(x) + abs(y) < 1e-9:
        position = (math.atan2(y, x) / math.tau + 1) * const.CORNER_SECTORS
    return int(position) % const.CORNER_SECTORS


@compiled
def _write_corner_planes(
    params: Params,
    planes: Floats,
    points: Floats,
    labels: Ints,
    ranges: Floats,
    own: Vector,
    separation: float,
) -> int:
    """Write a half-gap plane for a robot that may be behind each corner; return their number.

    ``points`` are in the cell frame.
    """
    # Find the nearest mapped point in each sector of bearing.
    sectors, count = const.CORNER_SECTORS, 0
    nearest = np.full(sectors, -1)
    for row in range(len(points)):
        if labels[row] == MAPPED:
            sector = _sector_of(points[row, X], points[row, Y])
            if nearest[sector] < 0 or ranges[row] < ranges[nearest[sector]]:
                nearest[sector] = row

    # That point is a corner if the range jumps in an adjacent sector.
    for sector in range(sectors):
        row = nearest[sector]
        if row < 0:
            continue
        for other in (nearest[sector - 1], nearest[(sector + 1) % sectors]):
            if other < 0 or ranges[other] > ranges[row] + const.CORNER_RANGE_JUMP:
                # An occluded robot is wholly behind the corner, so its centre is farther away.
                scale = 1 + params.sensing.overhang / max(ranges[row], 1e-9)
                occluded = points[row, X] * scale, points[row, Y] * scale
                count = add_half_gap_plane(params, planes, count, own, occluded, separation)
                break
    return count
