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
_DISTANT = 4.0  # bounding radii from which a body's shapes share its bearing; chosen by hand


class VisibleShape(Record):
    """A shape that rays may hit, and the sensor's pose in the frame of that shape."""

    shape: int  # the row in the scene's shapes
    sensor_position: Annotated[Floats, Shape(3)]  # m, at the stamp
    shape_from_sensor: Annotated[Floats, Shape(3, 3)]  # a rotation
    drift: Annotated[Floats, Shape(3)]  # m/s; a ray of age a starts at sensor_position + a drift
    min_distance: float  # m; no ray of the sweep hits the shape nearer than this
    # The slices of the table of rays that the shape covers.
    first_column: int
    stop_column: int
    first_row: int
    stop_row: int
    wraps: bool  # whether it crosses an azimuth of ±π, so that its columns pass the table's end


_VISIBLE_SHAPE = VisibleShape.dtype


class _PlacedShape(NamedTuple):
    """A shape in the sensor frame."""

    kind: int
    half: Vector  # m, the half extents
    center: Vector  # m
    rotation: Rotation  # sensor_from_shape
    bearing: tuple[float, float]  # a horizontal unit vector that points at the shape


class SweepMotion(NamedTuple):
    """Bounds on how far a frame's true rays deviate from the table's rays at the stamp."""

    velocity: Vector  # m/s, of the sensor, in the world frame
    duration: float  # s from the first ray until the stamp
    fov: float  # rad, the azimuth that the sweep covers in that time
    max_azimuth_offset: float  # rad, within the sensor's xy plane
    max_elevation_offset: float  # rad, along the sensor's z axis
    # The cosine and sine of the mean azimuth from a true ray to the table's, due to the yaw rate.
    # ``max_azimuth_offset`` bounds the deviation from that mean.
    mean_turn: tuple[float, float]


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
    column_index, row_index = rays.column_index, rays.row_index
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

        # Add margins (m) for the relative motion and for the angular offsets of the rays. The
        # horizontal one is about the body's position in the middle of the sweep.
        to_middle = -duration / 2 * drift[0], -duration / 2 * drift[1], 0.0
        travel, margin_z = math.sqrt(dot(to_middle, to_middle)), duration * abs(drift[2])
        farthest = math.sqrt(dot(origin, origin)) + radius + 2 * travel + margin_z
        margin_xy = travel + motion.max_azimuth_offset * farthest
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
        bearing = _bearing(origin)
        is_distant = origin[0] * bearing[0] + origin[1] * bearing[1] > _DISTANT * radius

        # Find the heights in the body frame between which the rays cross the body.
        up = transpose(sensor_from_body)[2]
        level = up[2] * ((top + bottom) / 2 - origin[2])
        spread = abs(up[2]) * (top - bottom) / 2 + radius * (abs(up[0]) + abs(up[1]))
        low, high = level - spread, level + spread

        for row in range(np.uint64(shape_rows[body, 0]), np.uint64(shape_rows[body, 1])):
            # Skip a shape that is above or below all rays, or that they reach only inside another.
            heights = scene.shape_heights[row]
            is_enclosed = (heights.enclosed_low < low) & (high < heights.enclosed_high)
            if (heights.low > high) | (heights.high < low) | is_enclosed:
                continue
            kind, half = int(shapes[row, KIND]), read_vector(shapes, row, HALF)
            center = add(origin, rotate(sensor_from_body, read_vector(shapes, row, POSITION)))
            on_body = body_from_shape(shapes, row, states[body, STEERING])
            rotation, half_height = compose(sensor_from_body, on_body), 0.0
            if not planar:
                half_height = extent(kind, rotation[2], half)
                if center[2] - half_height > top or center[2] + half_height < bottom:
                    continue

            # Store the rays that the shape covers, and the sensor's pose in the shape's frame.
            position, shift = rotate_inverse(rotation, center), rotate_inverse(rotation, drift)
            if not is_distant:
                surface = nearest_point(kind, scale(position, -1.0), half)
                bearing = _bearing(add(center, rotate(rotation, surface)))
            shape = _PlacedShape(kind, half, add(center, to_middle), rotation, bearing)
            entry = visible[count]
            entry.shape = row
            distance, (right, left, lowest, highest) = _bounds(
                shape, half_height + margin_z, margin_xy, motion.mean_turn, rays.pinhole, planar
            )
            entry.first_column, entry.stop_column = column_index[right, 0], column_index[left, 1]
            entry.first_row, entry.stop_row = row_index[lowest, 0], row_index[highest, 1]
            entry.wraps = right > left
            entry.min_distance = _ROUNDING * distance - travel
            for i in range(3):
                entry.sensor_position[i], entry.drift[i] = -position[i], shift[i]
                for j in range(3):
                    entry.shape_from_sensor[i, j] = rotation[j][i]
            count += 1
    return visible[:count]  # type: ignore[return-value]


@inlined
def _bearing(point: Vector) -> tuple[float, float]:
    distance = math.sqrt(point[0] * point[0] + point[1] * point[1])
    return (point[0] / distance, point[1] / distance) if distance > 1e-9 else (1.0, 0.0)


@inlined
def _bounds(
    shape: _PlacedShape,
    half_height: float,
    margin: float,
    turn: tuple[float, float],
    pinhole: bool,
    planar: bool,
) -> tuple[float, tuple[int, int, int, int]]:
    """The shape's distance (m) along its bearing, and the bins (right, left, bottom, top).

    The bins are those of an upright box that is aligned with the bearing, and extends ``margin``
    (m) beyond the shape horizontally. Any bearing gives valid bounds. That of the shape's nearest
    point gives tight ones even for a long wall, and that of its body does so from a distance.
    """
    kind, half, center, rotation, (x, y) = shape

    # Measure the box along the bearing and across it.
    ahead, aside = center[0] * x + center[1] * y, center[1] * x - center[0] * y
    half_depth = extent(kind, rotate_inverse(rotation, (x, y, 0.0)), half) + margin
    half_width = extent(kind, rotate_inverse(rotation, (-y, x, 0.0)), half) + margin
    near, far = ahead - half_depth, ahead + half_depth
    distance = near + margin
    # The azimuths are those of the two outermost corners, or all if the box is too near.
    # The box must cover under half a turn, so that a crossing of ±π shows as such.
    right, left = 0, BINS - 1
    if near > 0.01 * (abs(aside) + half_width):
        x, y = turn[0] * x - turn[1] * y, turn[1] * x + turn[0] * y
        side = aside - half_width
        depth = far if side > 0.0 else near
        right = angle_bin(depth * x - side * y, depth * y + side * x)
        side = aside + half_width
        depth = near if side > 0.0 else far
        left = angle_bin(depth * x - side * y, depth * y + side * x)
    if planar:
        return distance, (right, left, 0, BINS - 1)
    # The elevations are those of the lower and the upper face, at their nearest or farthest.
    far = math.sqrt((abs(ahead) + half_depth) ** 2 + (abs(aside) + half_width) ** 2)
    if pinhole:
        half_depth = extent(kind, rotation[0], half)
        near, far = center[0] - half_depth, center[0] + half_depth
    near, low, high = max(near, 0.0), center[2] - half_height, center[2] + half_height
    lowest = angle_bin(far if low > 0.0 else near, low)
    return distance, (right, left, lowest, angle_bin(near if high > 0.0 else far, high))
