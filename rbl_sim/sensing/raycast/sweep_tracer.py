"""The tracer for a sweep that takes time. Each ray meets the bodies where they were at its time.

The scene is that of the stamp, when the last ray leaves. Before it, the sensor and every body are
taken to have moved at the velocity and the yaw rate that they have then.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbl_sim.compiled import subroutine
from rbl_sim.geometry.shapes import BOX, CYLINDER
from rbl_sim.messages import VX, YAW_RATE, Floats, X, Y
from rbl_sim.sensing.raycast.culling import DRIFT, ELEVATIONS, Motion, Pose
from rbl_sim.sensing.raycast.intersect import meet_box, meet_cylinder, meet_sphere
from rbl_sim.sensing.raycast.rays import Rays, angle_bin, direction
from rbl_sim.sensing.raycast.tracer import BACKGROUND, read_surface, span
from rbl_sim.sensing.raycast.vectors import Vector, add, read_vector, rotate, scale

# The range, the field of view, and the most (rad) by which a ray's aim strays from its table's in
# azimuth and in elevation.
Limits = tuple[float, float, float, float]

_ZERO, _NEVER = np.float32(0), np.float32(math.inf)


class Contacts(NamedTuple):
    """What each ray met first."""

    distances: Floats  # (rays,) float32, m; inf for the sky, 0 from inside a solid
    sines: Floats  # (rays,) float32, of the angle between the ray and the surface
    targets: NDArray[np.int32]  # (rays,) a row of the view, or BACKGROUND


@subroutine
def sensor_motion(
    states: Floats, carrier: int, pose: Pose, duration: float, limits: Limits
) -> Motion:
    """How the sensor at ``pose`` moves, in a sweep of ``duration`` seconds."""
    _, fov, sideways, upwards = limits
    up, yaw_rate = pose[0][2], states[carrier, YAW_RATE]
    lever = states[carrier, Y] - pose[1][1], pose[1][0] - states[carrier, X], 0.0
    velocity = add(read_vector(states, carrier, VX), scale(lever, yaw_rate))
    turn, tilt = abs(yaw_rate) * duration, math.sqrt(up[0] * up[0] + up[1] * up[1])
    return Motion(velocity, duration, fov, sideways + upwards + turn, upwards + turn * tilt)


@subroutine
def rows_below_sky(rays: Rays, view: Floats, up: Vector, stray: float) -> int:
    """How many rows, from the lowest on, may meet the floor or a shape in view."""
    horizon = min(math.atan2(math.sqrt(up[0] * up[0] + up[1] * up[1]), up[2]) + stray + 1e-6, 2.0)
    highest = angle_bin(math.cos(horizon), math.sin(horizon))
    for target in range(len(view)):
        highest = max(highest, int(view[target, ELEVATIONS + 1]))
    return int(rays.row_index[highest, 1])


@subroutine
def cast_at_floor(
    directions: Floats, ages: Floats, pose: Pose, climb: float, met: Contacts
) -> None:
    """Cast unit ``directions``, each ``ages`` seconds before the stamp, at the floor alone."""
    (distances, sines, targets), up, height = met, pose[0][2], np.float32(pose[1][2])
    x, y, z = np.float32(-up[0]), np.float32(-up[1]), np.float32(-up[2])
    for ray in range(len(distances)):
        sink = x * directions[0, ray] + y * directions[1, ray] + z * directions[2, ray]
        distance = max(height - ages[ray] * np.float32(climb), _ZERO) / sink
        distances[ray] = distance if sink > _ZERO else _NEVER
        sines[ray], targets[ray] = sink, BACKGROUND


@subroutine
def cast_at_shapes(
    directions: Floats, ages: Floats, shapes: Floats, view: Floats, rays: Rays, met: Contacts
) -> None:
    """The same for the shapes in ``view``, which count where they are nearer."""
    (distances, sines, targets), columns = met, rays.columns
    for target in range(len(view)):
        kind, half, eye, turn = read_surface(shapes, view, target)
        drift = read_vector(view, target, DRIFT)
        start, stop, wraps, bottom, top = span(rays.column_index, rays.row_index, view, target)
        for part in range(2 if wraps else 1):
            first, last = (0 if part else start), (columns if wraps and not part else stop)
            for row in range(bottom, top):
                for ray in range(np.uint64(row * columns + first), np.uint64(row * columns + last)):
                    origin = add(eye, scale(drift, np.float64(ages[ray])))
                    along = rotate(turn, direction(directions, ray))
                    if kind == BOX:
                        distance, sine = meet_box(origin, along, half)
                    elif kind == CYLINDER:
                        distance, sine = meet_cylinder(origin, along, half)
                    else:
                        distance, sine = meet_sphere(origin, along, half)
                    if np.float32(distance) < distances[ray]:
                        distances[ray], sines[ray], targets[ray] = distance, sine, target
