"""The tracer for a sweep that takes time. Each ray meets the bodies where they were at its time.

The scene is that of the stamp, when the last ray leaves. Before it, the sensor and every body are
taken to have moved at the velocity and the yaw rate that they have then.
"""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.geometry import BOX, CYLINDER
from rbl_sim.messages import VX, YAW_RATE, Floats, X, Y
from rbl_sim.sensing.aiming import swung
from rbl_sim.sensing.intersect import hit_box, hit_cylinder, hit_sphere
from rbl_sim.sensing.rays import Rays, direction
from rbl_sim.sensing.scene import SceneArrays
from rbl_sim.sensing.tracer import BACKGROUND, Hits, read_surface, span
from rbl_sim.sensing.vectors import add, dot, read_vector, rotate, scale
from rbl_sim.sensing.view import DRIFT, Motion, gather, sensor_pose


@compiled
def sweep(
    scene: SceneArrays,
    carrier: int,
    body_from_sensor: Floats,
    rays: Rays,
    directions: Floats,
    ages: Floats,
    limits: tuple[float, float, float, float],
) -> tuple[Hits, Floats]:
    """Cast unit ``directions`` (3, rays), each ``ages`` (rays,) seconds before the stamp.

    ``limits`` are the range, the field of view, and the most (rad) by which a direction strays from
    that of ``rays`` in azimuth and in elevation. Gives the hits, and the directions in the sensor's
    frame at the stamp.
    """
    far, fov, sideways, upwards = limits
    states, shapes, columns = scene.states, scene.shapes, rays.columns
    pose = sensor_pose(states, carrier, body_from_sensor)
    up, duration, yaw_rate = pose[0][2], np.float64(ages[0]), states[carrier, YAW_RATE]
    lever = states[carrier, Y] - pose[1][1], pose[1][0] - states[carrier, X], 0.0
    velocity = add(read_vector(states, carrier, VX), scale(lever, yaw_rate))
    swing = abs(yaw_rate) * duration
    if swing > 0.0:
        directions = swung(directions, ages, up, yaw_rate)
    tilt = math.sqrt(up[0] * up[0] + up[1] * up[1])
    motion = Motion(velocity, duration, fov, sideways + upwards + swing, upwards + swing * tilt)
    view = gather(scene, carrier, pose, rays, far, motion)

    distances, targets = np.empty(len(ages)), np.empty(len(ages), np.int32)
    for ray in range(len(ages)):
        sink, height = -dot(up, direction(directions, ray)), pose[1][2] - ages[ray] * velocity[2]
        distances[ray] = max(height, 0.0) / sink if sink > 0.0 else math.inf
        targets[ray] = BACKGROUND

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
                        distance = hit_box(origin, along, half)
                    elif kind == CYLINDER:
                        distance = hit_cylinder(origin, along, half)
                    else:
                        distance = hit_sphere(origin, along, half)
                    if distance < distances[ray]:
                        distances[ray], targets[ray] = distance, target
    return Hits(distances, targets, view, pose), directions
