"""The cell's half-planes in the heading frame, where the robot is at the origin."""

import math

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.control.mpc.constants import ARC_SAMPLES, NO_BOUND, PARALLEL_COSINE
from rbl_sim.lloyd.planes import NX, NY, OFFSET, set_plane
from rbl_sim.messages import Floats, X, Y


@subroutine
def to_heading_frame(
    planes: Floats, x: float, y: float, yaw: float, back_off: float, local: Floats
) -> bool:
    """Transform planes into ``local``, ``back_off`` nearer. Returns False if one is not finite."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    for i in range(len(planes)):
        nx, ny = planes[i, NX], planes[i, NY]
        gap = planes[i, OFFSET] - nx * x - ny * y - back_off
        if not (math.isfinite(nx + ny) and gap > -math.inf):
            return False
        local[i, NX], local[i, NY] = cos * nx + sin * ny, cos * ny - sin * nx
        local[i, OFFSET] = min(gap, NO_BOUND)
    return True


@subroutine
def choose_planes(planes: Floats, path: Floats, ranks: Floats, chosen: Floats) -> None:
    """Fill ``chosen`` with the planes nearest to the robot and its path; ``ranks`` is scratch.

    A plane almost parallel to a chosen one waits until all others are in, so that the many planes
    of one wall do not crowd out a neighbour.
    """
    # Rank each plane by its distance from the path.
    for i in range(len(planes)):
        reach = 0.0
        for k in range(len(path)):
            reach = max(reach, planes[i, NX] * path[k, X] + planes[i, NY] * path[k, Y])
        ranks[i] = planes[i, OFFSET] - reach

    # Take the best plane for each slot, and rank those that are parallel to it last.
    for slot in range(len(chosen)):
        best, lowest = -1, math.inf
        for i in range(len(planes)):
            if ranks[i] < lowest:
                best, lowest = i, ranks[i]
        if best < 0:
            set_plane(chosen, slot, 1.0, 0.0, NO_BOUND)
            continue
        nx, ny = planes[best, NX], planes[best, NY]
        set_plane(chosen, slot, nx, ny, planes[best, OFFSET])
        ranks[best] = math.inf
        for i in range(len(planes)):
            if nx * planes[i, NX] + ny * planes[i, NY] > PARALLEL_COSINE:
                ranks[i] += NO_BOUND


@subroutine
def _outside(planes: Floats, radius: float, x: float, y: float) -> float:
    outside = math.sqrt(x * x + y * y) - radius
    for i in range(len(planes)):
        outside = max(outside, planes[i, NX] * x + planes[i, NY] * y - planes[i, OFFSET])
    return outside


@subroutine
def violation(planes: Floats, radius: float, path: Floats, allowed: Floats) -> tuple[float, float]:
    """Find how far a path leaves the cell, in m: the maximum beyond ``allowed``, and the mean.

    The first is negative for a path that keeps clear. Both are NaN for a path that is not finite.
    """
    maximum, total = -math.inf, 0.0
    for k in range(len(path)):
        x, y = path[k, X], path[k, Y]
        if not math.isfinite(x + y + allowed[k]):
            return math.nan, math.nan
        outside = _outside(planes, radius, x, y)
        maximum = max(maximum, outside - allowed[k])
        total += max(outside, 0.0)
    return maximum, total / len(path)


@subroutine
def free_distance_on_ray(planes: Floats, bearing: float) -> float:
    """Return the distance to the first plane in this direction, in m."""
    cos, sin = math.cos(bearing), math.sin(bearing)
    free = NO_BOUND
    for i in range(len(planes)):
        closing = planes[i, NX] * cos + planes[i, NY] * sin
        if closing > 1e-9:
            free = min(free, max(planes[i, OFFSET], 0.0) / closing)
    return free


@compiled
def free_distance_on_arc(
    planes: Floats, curvature: float, rear_axle: float, travel: float
) -> float:
    """Find the metres of ``travel`` (negative in reverse) until a car's origin crosses a plane."""
    free = abs(travel)
    last_x = last_y = 0.0
    for sample in range(ARC_SAMPLES):
        # Take the next point of the arc, and interpolate where the step to it crosses a plane.
        turn = curvature * travel * (sample + 1) / ARC_SAMPLES
        cos, sin = math.cos(turn), math.sin(turn)
        x, y = sin / curvature + rear_axle * (cos - 1), (1 - cos) / curvature + rear_axle * sin
        for i in range(len(planes)):
            before = planes[i, NX] * last_x + planes[i, NY] * last_y - planes[i, OFFSET]
            after = planes[i, NX] * x + planes[i, NY] * y - planes[i, OFFSET]
            if after > max(before, 0.0):
                fraction = max(-before, 0.0) / (after - before)
                free = min(free, abs(travel) * (sample + fraction) / ARC_SAMPLES)
        if free < abs(travel):
            break
        last_x, last_y = x, y
    return free
