"""Ray-trace one body into a small tile. Each shape is tested only within its bounding box."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.geometry.shapes import (
    BOX,
    COLOR,
    CYLINDER,
    HALF,
    KIND,
    POSITION,
    ROLE,
    ROTATION,
    ROTOR,
    SHAPE_SIZE,
)
from rbl_sim.messages import PITCH, ROLL, STEERING, YAW, Floats, X
from rbl_sim.render.constants import AMBIENT_LIGHT, FILL_LIGHT, ROTOR_OPACITY, SKY_LIGHT, SUN_LIGHT
from rbl_sim.render.draw.camera import Box, Camera, project_point, ray, view_axes
from rbl_sim.sensing.raycast.intersect import (
    box_distance,
    cylinder_distance,
    sphere_distance,
    surface_normal,
)
from rbl_sim.sensing.scene import SceneArrays, body_from_shape
from rbl_sim.sensing.vectors import (
    Vector,
    add,
    compose,
    dot,
    from_angles,
    read_rotation,
    read_vector,
    rotate,
    rotate_inverse,
    scale,
)

TILE = 256  # samples along each side
ALPHA, DEPTH, LAYERS = 3, 4, 5  # a tile's layers: R, G and B in 0..255 times ALPHA, then these

SUN_AXES = view_axes(math.radians(-15), math.radians(70))  # of a camera that looks with the light
_SUN = (-SUN_AXES[2][0], -SUN_AXES[2][1], -SUN_AXES[2][2])
_BLACK_LEVEL = 18.0  # of 255, the grey of a black part, so that its edges are visible


@compiled
def shapes_in_world(scene: SceneArrays, body: int, zoom: float) -> Floats:
    """A body's shapes in the world frame, enlarged by ``zoom`` about its origin."""
    states, first = scene.states, scene.shape_rows[body, 0]
    world_from_body = from_angles(states[body, ROLL], states[body, PITCH], states[body, YAW])
    placed = np.empty((scene.shape_rows[body, 1] - first, SHAPE_SIZE))
    for shape in range(len(placed)):
        row = first + shape
        for column in range(SHAPE_SIZE):
            placed[shape, column] = scene.shapes[row, column]
        offset = rotate(world_from_body, read_vector(scene.shapes, row, POSITION))
        rotation = compose(
            world_from_body, body_from_shape(scene.shapes, row, states[body, STEERING])
        )
        for i in range(3):
            placed[shape, HALF + i] *= zoom
            placed[shape, POSITION + i] = states[body, X + i] + zoom * offset[i]
            for j in range(3):
                placed[shape, ROTATION + 3 * i + j] = rotation[i][j]
    return placed


@compiled
def image_bounds(shapes: Floats, camera: Camera, drop: float) -> Box:
    """The box in the image around some shapes (``drop`` 0), or around their shadow (1)."""
    left, top, right, bottom = math.inf, math.inf, -math.inf, -math.inf
    for shape in range(len(shapes)):
        x, y, z = read_vector(shapes, shape, HALF)
        rotation, center = (
            read_rotation(shapes, shape, ROTATION),
            read_vector(shapes, shape, POSITION),
        )
        for corner in range(8):
            local = x if corner & 1 else -x, y if corner & 2 else -y, z if corner & 4 else -z
            point = add(center, rotate(rotation, local))
            u, v, _ = project_point(camera, add(point, scale(_SUN, -drop * point[2] / _SUN[2])))
            left, top, right, bottom = min(left, u), min(top, v), max(right, u), max(bottom, v)
    return left, top, right, bottom


@compiled
def clip(box: Box, margin: float, columns: int, rows: int) -> tuple[int, int, int, int]:
    """The pixels of an image that a box and its margin touch, right and bottom excluded."""
    return (
        int(min(max(box[0] - margin, 0.0), columns)),
        int(min(max(box[1] - margin, 0.0), rows)),
        int(min(max(box[2] + margin + 1.0, 0.0), columns)),
        int(min(max(box[3] + margin + 1.0, 0.0), rows)),
    )


@compiled
def _light(normal: Vector, forward: Vector) -> float:
    direct, fill = max(dot(normal, _SUN), 0.0), max(-dot(normal, forward), 0.0)
    return min(AMBIENT_LIGHT + SKY_LIGHT * normal[2] + SUN_LIGHT * direct + FILL_LIGHT * fill, 1.0)


@compiled
def trace(shapes: Floats, camera: Camera, columns: int, rows: int, tile: Floats) -> None:
    """Fill the first rows and columns of ``tile`` (LAYERS, TILE, TILE) with the view."""
    for layer in range(LAYERS):
        for row in range(rows):
            for column in range(columns):
                tile[layer, row, column] = math.inf if layer == DEPTH else 0.0
    depths = np.empty(TILE)
    for index in range(2 * len(shapes)):  # the translucent rotors are drawn in a second pass
        shape = index % len(shapes)
        is_rotor = shapes[shape, ROLE] == ROTOR
        if is_rotor != (index >= len(shapes)):
            continue
        opacity = ROTOR_OPACITY if is_rotor else 1.0
        kind, half = int(shapes[shape, KIND]), read_vector(shapes, shape, HALF)
        rotation, center = (
            read_rotation(shapes, shape, ROTATION),
            read_vector(shapes, shape, POSITION),
        )
        color = add(
            scale(read_vector(shapes, shape, COLOR), 255.0 - _BLACK_LEVEL),
            (_BLACK_LEVEL, _BLACK_LEVEL, _BLACK_LEVEL),
        )
        # Express the camera in the shape's frame, and find the pixels that the shape may cover.
        origin = rotate_inverse(rotation, add(camera.eye, scale(center, -1.0)))
        step = rotate_inverse(rotation, scale(camera.axes[0], 1.0 / camera.focal))
        box = image_bounds(shapes[shape : shape + 1], camera, 0.0)
        left, top, right, bottom = clip(box, 0.0, columns, rows)
        count = (right - left + 3) // 4 * 4  # whole vectors
        for row in range(top, bottom):
            # Intersect one row of rays, and shade the hits that pass the depth test.
            first = rotate_inverse(rotation, ray(camera, left + 0.5, row + 0.5))
            _hit_row(kind, origin, first, step, half, count, depths)
            for i in range(right - left):
                v, u, depth = np.uint64(row), np.uint64(left + i), depths[i]
                if depth < tile[DEPTH, v, u]:
                    point = add(origin, scale(add(first, scale(step, float(i))), depth))
                    light = _light(
                        rotate(rotation, surface_normal(kind, point, half)), camera.axes[2]
                    )
                    for layer in range(DEPTH):
                        value = 1.0 if layer == ALPHA else light * color[layer]
                        tile[layer, v, u] += opacity * (value - tile[layer, v, u])
                    tile[DEPTH, v, u] = depth


@compiled
def _hit_row(
    kind: int, origin: Vector, first: Vector, step: Vector, half: Vector, count: int, depths: Floats
) -> None:
    """A loop for each kind of shape, so that each turns into vector instructions."""
    if kind == BOX:
        for i in range(count):
            depths[i] = box_distance(origin, add(first, scale(step, float(i))), half)
    elif kind == CYLINDER:
        for i in range(count):
            depths[i] = cylinder_distance(origin, add(first, scale(step, float(i))), half)
    else:
        for i in range(count):
            depths[i] = sphere_distance(origin, add(first, scale(step, float(i))), half)
