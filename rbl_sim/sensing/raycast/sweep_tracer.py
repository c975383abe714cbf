"""Ray casting for a lidar sweep, in which each ray sees the scene at the ray's own time.

The scene holds the state at the stamp, which is the time of the last ray. Earlier poses of the
sensor and of each body are extrapolated backwards at constant velocity and yaw rate.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbl_sim.compiled import compiled, inlined, subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.geometry.shapes import BOX, CYLINDER, SPHERE
from rbl_sim.messages import VX, YAW_RATE, Floats, Ints, X, Y
from rbl_sim.sensing.raycast.culling import Pose, SweepMotion, VisibleShape
from rbl_sim.sensing.raycast.intersect import intersect_box, intersect_cylinder, intersect_sphere
from rbl_sim.sensing.raycast.rays import Rays, angle_bin, direction
from rbl_sim.sensing.raycast.tracer import BACKGROUND, Surface, column_span, read_surface
from rbl_sim.sensing.vectors import Vector, add, read_vector, rotate, scale

_ZERO, _INFINITY = np.float32(0), np.float32(math.inf)
_BLOCK = 8  # rays that the vectorised loops take at a time; a power of two
_DISTANCE_BINS = 128  # of the sort; chosen by hand, for about 0.1 m at the range of a 2D lidar


class SweepLimits(NamedTuple):
    """The field of view, and the maximum angles between a true ray and its entry in the table."""

    fov: float  # rad
    max_azimuth_offset: float  # rad
    max_elevation_offset: float  # rad


class SweepHits(NamedTuple):
    """The first hit of each ray."""

    distances: Floats  # (rays,) float32, m; inf for the sky, 0 from inside a solid
    sines: Floats  # (rays,) float32, of the angle between the ray and the surface
    targets: NDArray[np.int32]  # (rays,) an index into the visible shapes, or BACKGROUND


@subroutine
def sensor_motion(
    states: Floats, carrier: int, pose: Pose, duration: float, limits: SweepLimits
) -> SweepMotion:
    """The motion of the sensor at ``pose`` during a sweep of ``duration`` seconds."""
    fov, azimuth_offset, elevation_offset = limits
    up, yaw_rate = pose[0][2], states[carrier, YAW_RATE]
    lever = states[carrier, Y] - pose[1][1], pose[1][0] - states[carrier, X], 0.0
    velocity = add(read_vector(states, carrier, VX), scale(lever, yaw_rate))
    yaw_change, tilt = abs(yaw_rate) * duration, math.sqrt(up[0] * up[0] + up[1] * up[1])
    # The rays turn about ``up``, by 0 to yaw_change. A turn about the sensor's z axis differs from
    # that by at most √2 tilt for each radian.
    mean_turn = math.copysign(1.0, up[2]) * yaw_rate * duration / 2
    return SweepMotion(
        velocity,
        duration,
        fov,
        azimuth_offset + elevation_offset + yaw_change * (0.5 + math.sqrt(2) * tilt),
        elevation_offset + yaw_change * tilt,
        (math.cos(mean_turn), math.sin(mean_turn)),
    )


@subroutine
def rows_below_sky(rays: Rays, visible: Table[VisibleShape], up: Vector, max_offset: float) -> int:
    """The number of rows, counted from the lowest, that may hit the floor or a visible shape."""
    horizon = min(
        math.atan2(math.sqrt(up[0] * up[0] + up[1] * up[1]), up[2]) + max_offset + 1e-6, 2.0
    )
    rows = rays.row_index[angle_bin(math.cos(horizon), math.sin(horizon)), 1]
    for target in range(len(visible)):
        rows = max(rows, visible[target].stop_row)
    return int(rows)


@subroutine
def cast_at_floor(
    directions: Floats, ages: Floats, pose: Pose, vertical_speed: float, hits: SweepHits
) -> None:
    """Cast unit ``directions``, each ``ages`` seconds before the stamp, at the floor alone."""
    (distances, sines, targets), up, height = hits, pose[0][2], np.float32(pose[1][2])
    x, y, z = np.float32(-up[0]), np.float32(-up[1]), np.float32(-up[2])
    for ray in range(len(distances)):
        descent = x * directions[0, ray] + y * directions[1, ray] + z * directions[2, ray]
        distance = max(height - ages[ray] * np.float32(vertical_speed), _ZERO) / descent
        distances[ray] = distance if descent > _ZERO else _INFINITY
        sines[ray], targets[ray] = descent, BACKGROUND


@compiled
def nearest_first(visible: Table[VisibleShape], far: float) -> Ints:
    """The indices of the shapes, roughly in the order of their distances. It is a counting sort."""
    order, bins = np.empty(len(visible), np.int64), np.empty(len(visible), np.int64)
    starts = np.empty(_DISTANCE_BINS + 1, np.int64)
    for i in range(len(starts)):
        starts[i] = 0
    for target in range(len(visible)):
        position = visible[target].min_distance * (_DISTANCE_BINS / far)
        bins[target] = int(min(position, _DISTANCE_BINS - 1)) if position > 0.0 else 0
        starts[bins[target] + 1] += 1
    for i in range(_DISTANCE_BINS):
        starts[i + 1] += starts[i]
    for target in range(len(visible)):
        order[starts[bins[target]]] = target
        starts[bins[target]] += 1
    return order


@subroutine
def cast_at_shapes(
    directions: Floats,
    ages: Floats,
    shapes: Floats,
    visible: Table[VisibleShape],
    order: Ints,
    columns: int,
    hits: SweepHits,
) -> None:
    """Cast the same rays at the visible shapes, and keep the nearest hit of each ray.

    The result does not depend on the ``order`` of the shapes. With the nearest first, most rays
    need no test against a shape that is occluded.
    """
    for index in range(len(order)):
        target = order[index]
        shape = visible[target]
        for part in range(1 + shape.wraps):
            first, last = column_span(shape, part, columns)
            for row in range(shape.first_row, shape.stop_row):
                span = _unoccluded(
                    hits.distances, row * columns + first, row * columns + last, shape.min_distance
                )
                if span[0] >= span[1]:
                    continue
                # With a constant kind, each call becomes a loop of its own that has no branch.
                surface = read_surface(shapes, shape)
                drift = shape.drift[0], shape.drift[1], shape.drift[2]
                if surface[0] == BOX:
                    _cast_span(BOX, surface, drift, target, directions, ages, span, hits)
                elif surface[0] == CYLINDER:
                    _cast_span(CYLINDER, surface, drift, target, directions, ages, span, hits)
                else:
                    _cast_span(SPHERE, surface, drift, target, directions, ages, span, hits)


@inlined
def _unoccluded(distances: Floats, first: int, stop: int, min_distance: float) -> tuple[int, int]:
    """Narrow a span of rays by those at its ends that have a hit nearer than ``min_distance``.

    The rest is widened to whole blocks, since a partial block takes longer than a whole one.
    """
    while first < stop and distances[np.uint64(first)] < min_distance:
        first += 1
    while first < stop and distances[np.uint64(stop - 1)] < min_distance:
        stop -= 1
    count = (stop - first + _BLOCK - 1) & -_BLOCK
    stop = min(first + count, len(distances))
    return max(stop - count, 0), stop


@inlined
def _cast_span(
    kind: int,
    surface: Surface,
    drift: Vector,
    target: int,
    directions: Floats,
    ages: Floats,
    span: tuple[int, int],
    hits: SweepHits,
) -> None:
    """Cast a span of rays at one shape. Of two equally near shapes, the lower ``target`` is hit."""
    (_, half, eye, rotation), (distances, sines, targets) = surface, hits
    for ray in range(np.uint64(span[0]), np.uint64(span[1])):
        origin = add(eye, scale(drift, np.float64(ages[ray])))
        along = rotate(rotation, direction(directions, ray))
        if kind == BOX:
            hit = intersect_box(origin, along, half)
        elif kind == CYLINDER:
            hit = intersect_cylinder(origin, along, half)
        else:
            hit = intersect_sphere(origin, along, half)
        new = np.float32(hit[0]), np.float32(hit[1]), np.int32(target)
        old = distances[ray], sines[ray], targets[ray]
        is_nearer = (new[0] < old[0]) | ((new[0] == old[0]) & (new[2] < old[2]))
        distances[ray], sines[ray], targets[ray] = new if is_nearer else old
