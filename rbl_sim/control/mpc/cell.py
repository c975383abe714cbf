"""The cell in the heading frame: planes (n, 3) of (nx, ny, gap), the robot at the origin."""

import math

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.messages import Floats

FAR = 1e3  # m; stands for no bound
_ALIKE = 0.98  # the cosine between two normals above which one plane nearly hides the other
_ARC_SAMPLES = 32


@subroutine
def to_heading_frame(
    planes: Floats, x: float, y: float, yaw: float, back_off: float, local: Floats
) -> bool:
    """Move world planes into ``local``, ``back_off`` nearer. False if one is not a number."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    for i in range(len(planes)):
        nx, ny = planes[i, 0], planes[i, 1]
        gap = planes[i, 2] - nx * x - ny * y - back_off
        if not (math.isfinite(nx + ny) and gap > -math.inf):
            return False
        local[i, 0], local[i, 1] = cos * nx + sin * ny, cos * ny - sin * nx
        local[i, 2] = min(gap, FAR)
    return True


@subroutine
def choose_planes(planes: Floats, path: Floats, ranks: Floats, chosen: Floats) -> None:
    """Fill ``chosen`` with the planes nearest to the robot and its path; ``ranks`` is scratch.

    A plane almost parallel to a chosen one waits until all others are in, so that the many planes
    of one wall do not crowd out a neighbour.
    """
    for i in range(len(planes)):
        reach = 0.0
        for k in range(len(path)):
            reach = max(reach, planes[i, 0] * path[k, 0] + planes[i, 1] * path[k, 1])
        ranks[i] = planes[i, 2] - reach
    for slot in range(len(chosen)):
        best, least = -1, math.inf
        for i in range(len(planes)):
            if ranks[i] < least:
                best, least = i, ranks[i]
        if best < 0:
            chosen[slot, 0], chosen[slot, 1], chosen[slot, 2] = 1.0, 0.0, FAR
            continue
        nx, ny = planes[best, 0], planes[best, 1]
        chosen[slot, 0], chosen[slot, 1], chosen[slot, 2] = nx, ny, planes[best, 2]
        ranks[best] = math.inf
        for i in range(len(planes)):
            if nx * planes[i, 0] + ny * planes[i, 1] > _ALIKE:
                ranks[i] += FAR


@subroutine
def _outside(planes: Floats, radius: float, x: float, y: float) -> float:
    outside = math.sqrt(x * x + y * y) - radius
    for i in range(len(planes)):
        outside = max(outside, planes[i, 0] * x + planes[i, 1] * y - planes[i, 2])
    return outside


@subroutine
def overstep(planes: Floats, radius: float, path: Floats, allowed: Floats) -> tuple[float, float]:
    """How far a path is outside the cell, in m: the most beyond ``allowed``, and the mean.

    The first is negative for a path that keeps clear. Both are NaN for one that is not finite.
    """
    most, total = -math.inf, 0.0
    for k in range(len(path)):
        x, y = path[k, 0], path[k, 1]
        if not math.isfinite(x + y + allowed[k]):
            return math.nan, math.nan
        outside = _outside(planes, radius, x, y)
        most = max(most, outside - allowed[k])
        total += max(outside, 0.0)
    return most, total / len(path)


@subroutine
def room_on_ray(planes: Floats, bearing: float) -> float:
    """Metres to the first plane in this direction."""
    cos, sin = math.cos(bearing), math.sin(bearing)
    room = FAR
    for i in range(len(planes)):
        closing = planes[i, 0] * cos + planes[i, 1] * sin
        if closing > 1e-9:
            room = min(room, max(planes[i, 2], 0.0) / closing)
    return room


@compiled
def room_on_arc(planes: Floats, curvature: float, rear_axle: float, travel: float) -> float:
    """Metres of ``travel`` (negative in reverse) before a car's origin leaves the planes."""
    room = abs(travel)
    last_x = last_y = 0.0
    for sample in range(_ARC_SAMPLES):
        turn = curvature * travel * (sample + 1) / _ARC_SAMPLES
        cos, sin = math.cos(turn), math.sin(turn)
        x, y = sin / curvature + rear_axle * (cos - 1), (1 - cos) / curvature + rear_axle * sin
        for i in range(len(planes)):
            before = planes[i, 0] * last_x + planes[i, 1] * last_y - planes[i, 2]
            after = planes[i, 0] * x + planes[i, 1] * y - planes[i, 2]
            if after > max(before, 0.0):
                share = max(-before, 0.0) / (after - before)
                room = min(room, abs(travel) * (sample + share) / _ARC_SAMPLES)
        if room < abs(travel):
            break
        last_x, last_y = x, y
    return room
