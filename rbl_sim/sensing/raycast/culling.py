"""The broad phase of ray casting: find the shapes in view, and the angles that each covers."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from rbl_sim.compiled import compiled, inlined
from rbl_sim.compiled.records import Record, Shape, Table
from rbl_sim.geometry.shapes import HALF, KIND, POSITION
from rbl_sim.messages import PITCH, ROLL, STEERING, VX, VY, YAW, YAW_RATE, Floats, X, Y
from rbl_sim.sensing.raycast.intersect import extent, nearest_point
from rbl_sim.sensing.raycast.rays import BINS, Rays, angle_bin
from rbl_sim.sensing.scene import SceneArrays, body_from_shape
from rbl_sim.sensing.vectors import (
    Rotation,
    Vector,
    add,
    compose,
    dot,
    from_angles,
    read_vector,
    rotate,
    rotate_inverse,
    scale,
    transpose,
)

Pose = tuple[Rotation, Vector]

_ROUNDING = 1 - 1e-4  # shortens a lower bound, to allow for rays in single precision


class VisibleShape(Record):
    """A shape that rays may hit, and the sensor's pose in the frame of that shape."""

    shape: int  # the row in the scene's shapes
    sensor_position: Annotated[Floats, Shape(3)]  # m, at the stamp
    shape_from_sensor: Annotated[Floats, Shape(3, 3)]  # a rotation
    drift: Annotated[Floats, Shape(3)]  # m/s; a ray of age a starts at sensor_position + a drift
    min_distance: float  # m; no ray of the sweep hits the shape nearer than this
    # The angular bins that the shape covers. If it crosses an azimuth of ±π, then right > left.
    right: int
    left: int
    bottom: int
    top: int


_VISIBLE_SHAPE = VisibleShape.dtype


class _PlacedShape(NamedTuple):
    """A shape in the sensor frame."""

    kind: int
    half: Vector  # m, the half extents
    center: Vector  # m
    rotation: Rotation  # sensor_from_shape
    nearest: Vector  # m, its point that is nearest to the sensor


class SweepMotion(NamedTuple):
    """Bounds on how far a frame's true rays deviate from the table's rays at the stamp."""

    velocity: Vector  # m/s, of the sensor, in the world frame
    duration: float  # s from the first ray until the stamp
    fov: float  # rad, the azimuth that the sweep covers in that time
    max_azimuth_offset: float  # rad, within the sensor's xy plane
    max_elevation_offset: float  # rad, along the sensor's z axis


@compiled
def sensor_pose(states: Floats, carrier: int, body_from_sensor: Floats) -> Pose:
    """The sensor's rotation and position in the world frame."""
    mount = body_from_sensor
    body = from_angles(states[carrier, ROLL], states[carrier, PITCH], states[carrier, YAW])
    mount_rotation = (
        (mount[0, 0], mount[0, 1], mount[0, 2]),
        (mount[1, 0], mount[1, 1], mount[1, 2]),
        (mount[2, 0], mount[2, 1], mount[2, 2]),
    )
    offset = rotate(body, (mount[0, 3], mount[1, 3], mount[2, 3]))
    return compose(body, mount_rotation), add(read_vector(states, carrier, X), offset)


@compiled
def cull_shapes(
    scene: SceneArrays, carrier: int, pose: Pose, rays: Rays, far: float, motion: SweepMotion
) -> Table[VisibleShape]:
    """The shapes that the rays may hit at t <= ``far``, except those of the carrier.

    A rotating body is placed at the yaw that it had when the sweep passed its centre.
    """
    velocity, duration = motion.velocity, motion.duration
    states, shapes, shape_rows = scene.states, scene.shapes, scene.shape_rows
    sensor_from_world, eye, far = transpose(pose[0]), pose[1], far * rays.max_length

    # Keep the bodies whose bounding spheres come within range during the sweep.
    near, bodies, capacity = np.empty(len(states), np.int64), 0, 0
    for body in range(len(states)):
        dx, dy = states[body, X] - eye[0], states[body, Y] - eye[1]
        vx, vy = states[body, VX] - velocity[0], states[body, VY] - velocity[1]
        limit = far + scene.bounding_radii[body] + duration * (abs(vx) + abs(vy))
        if dx * dx + dy * dy <= limit * limit and body != carrier:
            near[bodies] = body
            bodies += 1
            capacity += shape_rows[body, 1] - shape_rows[body, 0]

    planar = rays.max_sine_up == rays.max_sine_down == 0.0
    visible, count = np.empty(capacity, _VISIBLE_SHAPE), 0
    for index in range(bodies):
        # Find the body's position and velocity relative to the sensor, in the sensor frame.
        body = near[index]
        radius = scene.bounding_radii[body]
        origin = rotate(sensor_from_world, add(read_vector(states, body, X), scale(eye, -1.0)))
        drift = rotate(sensor_from_world, add(read_vector(states, body, VX), scale(velocity, -1.0)))

        # Add margins (m) for the relative motion and for the angular offsets of the rays.
        margin_xy = duration * math.sqrt(drift[0] * drift[0] + drift[1] * drift[1])
        margin_z = duration * abs(drift[2])
        travel = margin_xy + margin_z
        farthest = math.sqrt(dot(origin, origin)) + radius + margin_xy + margin_z
        margin_xy += motion.max_azimuth_offset * farthest
        margin_z += motion.max_elevation_offset * farthest

        # Skip a body that is above all rays, below all rays, or behind a camera.
        top = rays.max_sine_up * farthest + margin_z
        bottom = -rays.max_sine_down * farthest - margin_z
        if origin[2] - radius > top or origin[2] + radius < bottom:
            continue
        if rays.pinhole and origin[0] + radius < 0.0:
            continue

        # Rotate the body back to the time at which the sweep passed its centre.
        yaw, yaw_change = states[body, YAW], duration * states[body, YAW_RATE]
        if yaw_change != 0.0:
            age_fraction = 0.5 - math.atan2(origin[1], origin[0]) / motion.fov
            yaw -= yaw_change * min(max(age_fraction, 0.0), 1.0)
        attitude = from_angles(states[body, ROLL], states[body, PITCH], yaw)
        sensor_from_body = compose(sensor_from_world, attitude)

        for row in range(shape_rows[body, 0], shape_rows[body, 1]):
            # Skip a shape that is above or below all rays.
            kind, half = int(shapes[row, KIND]), read_vector(shapes, row, HALF)
            center = add(origin, rotate(sensor_from_body, read_vector(shapes, row, POSITION)))
            on_body = body_from_shape(shapes, row, states[body, STEERING])
            half_height = extent(kind, rotate_inverse(on_body, sensor_from_body[2]), half)
            if center[2] - half_height > top or center[2] + half_height < bottom:
                continue

            # Store the angular bins of the shape, and the sensor's pose in the shape's frame.
            rotation = compose(sensor_from_body, on_body)
            position, shift = rotate_inverse(rotation, center), rotate_inverse(rotation, drift)
            surface = nearest_point(kind, scale(position, -1.0), half)
            nearest = add(center, rotate(rotation, surface))
            shape = _PlacedShape(kind, half, center, rotation, nearest)
            entry = visible[count]
            entry.shape = row
            entry.min_distance = _ROUNDING * math.sqrt(dot(nearest, nearest)) - travel
            entry.right, entry.left, entry.bottom, entry.top = _angular_bounds(
                shape, half_height + margin_z, margin_xy, rays.pinhole, planar
            )
            for i in range(3):
                entry.sensor_position[i], entry.drift[i] = -position[i], shift[i]
                for j in range(3):
                    entry.shape_from_sensor[i, j] = rotation[j][i]
            count += 1
    return visible[:count]  # type: ignore[return-value]


@inlined
def _angular_bounds(
    shape: _PlacedShape, half_height: float, margin: float, pinhole: bool, planar: bool
) -> tuple[int, int, int, int]:
    """The bins (right, left, bottom, top) of an upright bounding box around the shape.

    The box extends ``margin`` (m) beyond the shape horizontally. One face points at the sensor from
    the shape's nearest point, so the box is tight even around a long wall.
    """
    kind, half, center, rotation, nearest = shape

    # Measure the box along the direction (x, y) of the nearest point, and across that direction.
    distance = math.sqrt(nearest[0] * nearest[0] + nearest[1] * nearest[1])
    x, y = (nearest[0] / distance, nearest[1] / distance) if distance > 1e-9 else (1.0, 0.0)
    ahead, aside = center[0] * x + center[1] * y, center[1] * x - center[0] * y
    half_depth = extent(kind, rotate_inverse(rotation, (x, y, 0.0)), half) + margin
    half_width = extent(kind, rotate_inverse(rotation, (-y, x, 0.0)), half) + margin
    near, far = ahead - half_depth, ahead + half_depth
    # The azimuths are those of the two outermost corners, or all if the box is too near.
    right, left = 0, BINS - 1
    if near > 0.01 * (
        abs(aside) + half_width
    ):  # under half a turn, so that crossing ±π shows as such
        side = aside - half_width
        depth = far if side > 0.0 else near
        right = angle_bin(depth * x - side * y, depth * y + side * x)
        side = aside + half_width
        depth = near if side > 0.0 else far
        left = angle_bin(depth * x - side * y, depth * y + side * x)
    if planar:
        return right, left, 0, BINS - 1
    # The elevations are those of the lower and the upper face, at their nearest or farthest.
    far = math.sqrt((abs(ahead) + half_depth) ** 2 + (abs(aside) + half_width) ** 2)
    if pinhole:
        half_depth = extent(kind, rotation[0], half)
        near, far = center[0] - half_depth, center[0] + half_depth
    near, low, high = max(near, 0.0), center[2] - half_height, center[2] + half_height
    lowest = angle_bin(far if low > 0.0 else near, low)
    return right, left, lowest, angle_bin(near if high > 0.0 else far, high)
