"""Ray casting for a lidar sweep, in which each ray sees the scene at the ray's own time.

The scene holds the state at the stamp, which is the time of the last ray. Earlier poses of the
sensor and of each body are extrapolated backwards at constant velocity and yaw rate.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbl_sim.compiled import subroutine
from rbl_sim.compiled.records import Table
from rbl_sim.geometry.shapes import BOX, CYLINDER
from rbl_sim.messages import VX, YAW_RATE, Floats, X, Y
from rbl_sim.sensing.raycast.culling import Pose, SweepMotion, VisibleShape
from rbl_sim.sensing.raycast.intersect import intersect_box, intersect_cylinder, intersect_sphere
from rbl_sim.sensing.raycast.rays import Rays, angle_bin, direction
from rbl_sim.sensing.raycast.tracer import BACKGROUND, ray_window, read_surface
from rbl_sim.sensing.vectors import Vector, add, read_vector, rotate, scale

_ZERO, _INFINITY = np.float32(0), np.float32(math.inf)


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
    return SweepMotion(
        velocity,
        duration,
        fov,
        azimuth_offset + elevation_offset + yaw_change,
        elevation_offset + yaw_change * tilt,
    )


@subroutine
def rows_below_sky(rays: Rays, visible: Table[VisibleShape], up: Vector, max_offset: float) -> int:
    """The number of rows, counted from the lowest, that may hit the floor or a visible shape."""
    horizon = min(
        math.atan2(math.sqrt(up[0] * up[0] + up[1] * up[1]), up[2]) + max_offset + 1e-6, 2.0
    )
    highest = angle_bin(math.cos(horizon), math.sin(horizon))
    for target in range(len(visible)):
        highest = max(highest, visible[target].top)
    return int(rays.row_index[highest, 1])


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


@subroutine
def cast_at_shapes(
    directions: Floats,
    ages: Floats,
    shapes: Floats,
    visible: Table[VisibleShape],
    rays: Rays,
    hits: SweepHits,
) -> None:
    """Cast the same rays at the visible shapes, and keep the nearest hit of each ray."""
    (distances, sines, targets), columns = hits, rays.columns
    for target in range(len(visible)):
        kind, half, eye, rotation = read_surface(shapes, visible[target])
        drift = visible[target].drift[0], visible[target].drift[1], visible[target].drift[2]
        start, stop, wraps, bottom, top = ray_window(
            rays.column_index, rays.row_index, visible[target]
        )
        for part in range(2 if wraps else 1):
            first, last = (0 if part else start), (columns if wraps and not part else stop)
            for row in range(bottom, top):
                for ray in range(np.uint64(row * columns + first), np.uint64(row * columns + last)):
                    origin = add(eye, scale(drift, np.float64(ages[ray])))
                    along = rotate(rotation, direction(directions, ray))
                    if kind == BOX:
                        distance, sine = intersect_box(origin, along, half)
                    elif kind == CYLINDER:
                        distance, sine = intersect_cylinder(origin, along, half)
                    else:
                        distance, sine = intersect_sphere(origin, along, half)
                    if np.float32(distance) < distances[ray]:
                        distances[ray], sines[ray], targets[ray] = distance, sine, target
