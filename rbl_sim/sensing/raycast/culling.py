"""The tracer's first stage: place the shapes that a sensor may see, and find their rays."""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled, inlined
from rbl_sim.geometry.shapes import HALF, KIND, POSITION
from rbl_sim.messages import PITCH, ROLL, STEERING, VX, VY, YAW, YAW_RATE, Floats, X, Y
from rbl_sim.sensing.raycast.intersect import extent, nearest_point
from rbl_sim.sensing.raycast.rays import BINS, Rays, angle_bin
from rbl_sim.sensing.raycast.vectors import (
    Rotation,
    Vector,
    add,
    compose,
    dot,
    from_angles,
    read_vector,
    rotate,
    scale,
    transpose,
    unrotate,
)
from rbl_sim.sensing.scene import SceneArrays, body_from_shape

# A view has a row per shape: its row in the scene's shapes; the sensor's position in the shape's
# frame (3); the rotation shape_from_sensor (9, by rows); and the first and last bins of azimuth (2)
# and of elevation (2) that it covers. Azimuths that cross ±π have their first bin above their last.
# Last comes the drift (3): a seconds before the stamp, the sensor stood at EYE + a DRIFT.
SHAPE, EYE, TURN, AZIMUTHS, ELEVATIONS, DRIFT = 0, 1, 4, 13, 15, 17
VIEW_SIZE = 20

Pose = tuple[Rotation, Vector]


class Motion(NamedTuple):
    """How far a frame's true rays can be from those of its table, cast at the stamp."""

    velocity: Vector  # m/s, the sensor's, in the world frame
    duration: float  # s from the first ray until the stamp
    fov: float  # rad that the sweep turns through in that time
    sideways: float  # rad, the most by which a ray strays within the sensor's xy plane
    upwards: float  # rad, the same along its z


@compiled
def sensor_pose(states: Floats, carrier: int, body_from_sensor: Floats) -> Pose:
    """The sensor's rotation and position in the world frame."""
    mount = body_from_sensor
    body = from_angles(states[carrier, ROLL], states[carrier, PITCH], states[carrier, YAW])
    turn = (
        (mount[0, 0], mount[0, 1], mount[0, 2]),
        (mount[1, 0], mount[1, 1], mount[1, 2]),
        (mount[2, 0], mount[2, 1], mount[2, 2]),
    )
    offset = rotate(body, (mount[0, 3], mount[1, 3], mount[2, 3]))
    return compose(body, turn), add(read_vector(states, carrier, X), offset)


@compiled
def gather(
    scene: SceneArrays, carrier: int, pose: Pose, rays: Rays, far: float, motion: Motion
) -> Floats:
    """The view (n, VIEW_SIZE) of all shapes, but the carrier's, that rays may hit by t = far.

    A body that turns is placed as it stood when the sweep passed its centre.
    """
    velocity, duration = motion.velocity, motion.duration
    states, shapes, spans, reaches = scene.states, scene.shapes, scene.spans, scene.reaches
    sensor_from_world, eye, far = transpose(pose[0]), pose[1], far * rays.longest
    near, bodies, capacity = np.empty(len(states), np.int64), 0, 0
    for body in range(len(states)):
        dx, dy, limit = states[body, X] - eye[0], states[body, Y] - eye[1], far + reaches[body]
        vx, vy = states[body, VX] - velocity[0], states[body, VY] - velocity[1]
        limit += duration * (abs(vx) + abs(vy))
        if dx * dx + dy * dy <= limit * limit and body != carrier:
            near[bodies] = body
            bodies += 1
            capacity += spans[body, 1] - spans[body, 0]

    flat = rays.rise == rays.fall == 0.0
    view, count = np.empty((capacity, VIEW_SIZE)), 0
    for index in range(bodies):
        body = near[index]
        origin = rotate(sensor_from_world, add(read_vector(states, body, X), scale(eye, -1.0)))
        drift = rotate(sensor_from_world, add(read_vector(states, body, VX), scale(velocity, -1.0)))
        slip = duration * math.sqrt(drift[0] * drift[0] + drift[1] * drift[1])
        climb = duration * abs(drift[2])
        farthest = math.sqrt(dot(origin, origin)) + reaches[body] + slip + climb
        slip, climb = slip + motion.sideways * farthest, climb + motion.upwards * farthest
        top, bottom = rays.rise * farthest + climb, -rays.fall * farthest - climb
        if origin[2] - reaches[body] > top or origin[2] + reaches[body] < bottom:
            continue
        if rays.pinhole and origin[0] + reaches[body] < 0.0:
            continue
        yaw, spin = states[body, YAW], duration * states[body, YAW_RATE]
        if spin != 0.0:
            yaw -= spin * min(max(0.5 - math.atan2(origin[1], origin[0]) / motion.fov, 0.0), 1.0)
        attitude = from_angles(states[body, ROLL], states[body, PITCH], yaw)
        sensor_from_body = compose(sensor_from_world, attitude)
        for row in range(spans[body, 0], spans[body, 1]):
            kind, half = int(shapes[row, KIND]), read_vector(shapes, row, HALF)
            center = add(origin, rotate(sensor_from_body, read_vector(shapes, row, POSITION)))
            placed = body_from_shape(shapes, row, states[body, STEERING])
            tall = extent(kind, unrotate(placed, sensor_from_body[2]), half)
            if center[2] - tall > top or center[2] + tall < bottom:
                continue
            turn = compose(sensor_from_body, placed)
            position, shift = unrotate(turn, center), unrotate(turn, drift)
            nearest = add(center, rotate(turn, nearest_point(kind, scale(position, -1.0), half)))
            bins = _cover(kind, half, center, turn, tall + climb, slip, nearest, rays.pinhole, flat)
            view[count, SHAPE] = row
            for i in range(3):
                view[count, EYE + i], view[count, DRIFT + i] = -position[i], shift[i]
                for j in range(3):
                    view[count, TURN + 3 * i + j] = turn[j][i]
            for i in range(4):
                view[count, AZIMUTHS + i] = bins[i]
            count += 1
    return view[:count]


@inlined
def _cover(
    kind: int,
    half: Vector,
    center: Vector,
    turn: Rotation,
    tall: float,
    slip: float,
    nearest: Vector,
    pinhole: bool,
    flat: bool,
) -> tuple[int, int, int, int]:
    """The bins of azimuth and elevation of an upright box around the shape.

    The box reaches ``tall`` up and down, and ``slip`` farther than the shape to each side. It faces
    the sensor at the shape's ``nearest`` point, so it is tight even around a long wall.
    """
    distance = math.sqrt(nearest[0] * nearest[0] + nearest[1] * nearest[1])
    x, y = (nearest[0] / distance, nearest[1] / distance) if distance > 1e-9 else (1.0, 0.0)
    ahead, aside = center[0] * x + center[1] * y, center[1] * x - center[0] * y
    deep = extent(kind, unrotate(turn, (x, y, 0.0)), half) + slip
    wide = extent(kind, unrotate(turn, (-y, x, 0.0)), half) + slip
    near, far = ahead - deep, ahead + deep
    right, left = 0, BINS - 1
    if near > 0.01 * (abs(aside) + wide):  # under half a turn, so that crossing ±π shows as such
        side = aside - wide
        depth = far if side > 0.0 else near
        right = angle_bin(depth * x - side * y, depth * y + side * x)
        side = aside + wide
        depth = near if side > 0.0 else far
        left = angle_bin(depth * x - side * y, depth * y + side * x)
    if flat:
        return right, left, 0, BINS - 1
    far = math.sqrt((abs(ahead) + deep) ** 2 + (abs(aside) + wide) ** 2)
    if pinhole:
        deep = extent(kind, turn[0], half)
        near, far = center[0] - deep, center[0] + deep
    near, low, high = max(near, 0.0), center[2] - tall, center[2] + tall
    lowest = angle_bin(far if low > 0.0 else near, low)
    return right, left, lowest, angle_bin(near if high > 0.0 else far, high)
