"""From what a lidar's rays met to what it reads."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rbl_sim.compiled import compiled, inlined, subroutine
from rbl_sim.messages import Floats
from rbl_sim.sensing.draws import first_normals, subkey, uniform
from rbl_sim.sensing.intersect import surface_normal
from rbl_sim.sensing.ranging import measure
from rbl_sim.sensing.rays import direction
from rbl_sim.sensing.tracer import BACKGROUND, Hits, read_surface
from rbl_sim.sensing.vectors import add, dot, read_vector, rotate, scale
from rbl_sim.sensing.view import DRIFT

# A lidar's figures, as in ``LidarSettings``. GRAZING is that angle's sine, BIAS this sensor's own.
NEAR, FAR, NOISE, GROWTH, BIAS, STEP, LOSS, GRAZING, MIXED, MIXED_DEPTH, OUTLIERS = range(11)

_EDGE = 0.1  # m, the least step between two shapes that counts as an edge
_BITS = 21  # of one draw, for each of a ray's three chances


@compiled
def read_echoes(
    shapes: Floats,
    hits: Hits,
    directions: Floats,
    ages: Floats,
    columns: int,
    figures: Floats,
    key: int,
) -> Floats:
    """The ranges (rays,) of a sweep: NaN if too near, inf if too far or lost."""
    distances, targets, view, pose = hits
    up = pose[0][2]
    near, far, grazing, mixed = figures[NEAR], figures[FAR], figures[GRAZING], figures[MIXED]
    loss, outliers, step = figures[LOSS], figures[OUTLIERS], figures[STEP]
    ranges = np.empty(len(distances))
    fates, places = subkey(key, 1), subkey(key, 2)
    for ray in range(len(ranges)):
        distance, bits = distances[ray], subkey(fates, ray)
        if distance < near or distance == 0.0:  # the ray is blocked
            pass
        elif _chance(bits, 0) < outliers:
            distance = near + (min(distance, far) - near) * uniform(places, ray)
        elif distance > far or 1 - _chance(bits, 0) < loss:
            distance = math.inf
        else:
            if _chance(bits, 1) < mixed:
                gap = _edge(distances, targets, ray, columns, figures[MIXED_DEPTH])
                if gap != 0.0:
                    distance += gap * uniform(places, ray)
            if grazing > 0.0:
                target, aim = targets[ray], direction(directions, ray)
                sine = -dot(up, aim)
                if target != BACKGROUND:
                    kind, half, eye, turn = read_surface(shapes, view, target)
                    eye = add(eye, scale(read_vector(view, target, DRIFT), np.float64(ages[ray])))
                    along = rotate(turn, aim)
                    point = add(eye, scale(along, distances[ray]))
                    sine = abs(dot(surface_normal(kind, point, half), along))
                if sine < grazing * _chance(bits, 2):
                    distance = math.inf
        ranges[ray] = distance

    draws = first_normals(subkey(key, 3), len(ranges))
    floor, growth, bias = figures[NOISE] ** 2, figures[GROWTH], figures[BIAS]
    for ray in range(len(ranges)):
        distance = min(ranges[ray], far)
        error = bias + math.sqrt(floor + (growth * distance) ** 2) * draws[ray]
        if step > 0.0:
            error = np.rint((distance + error) / step) * step - distance
        ranges[ray] = measure(ranges[ray], error, near, far)
    return ranges


@inlined
def _chance(bits: int, which: int) -> float:
    return (((bits >> (_BITS * which)) & (2**_BITS - 1)) + 0.5) * 2.0**-_BITS


@subroutine
def _edge(distances: Floats, targets: NDArray[Any], ray: int, columns: int, depth: float) -> float:
    """The largest step (m), of at most ``depth``, to another shape on a ray next to this one.

    The floor hides nothing, so there is no edge where it is the nearer of the two.
    """
    largest = 0.0
    for side in range(4):
        other = ray + (1 if side < 2 else columns) * (1 if side % 2 else -1)
        if 0 <= other < len(distances) and targets[other] != targets[ray]:
            gap = distances[other] - distances[ray]
            is_edge = max(_EDGE, abs(largest)) < abs(gap) <= depth
            is_edge = is_edge and targets[other if gap < 0 else ray] != BACKGROUND
            if is_edge and (side >= 2 or other // columns == ray // columns):
                largest = gap
    return largest
