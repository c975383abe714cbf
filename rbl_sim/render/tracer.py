"""Trace one body into a small tile of samples. Each shape meets only the rays in its own box."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.geometry import COLOR, HALF, KIND, POSITION, ROLE, ROTATION, ROTOR, SHAPE_SIZE
from rbl_sim.messages import PITCH, ROLL, STEERING, YAW, Floats, X
from rbl_sim.render.camera import Box, Camera, project_point, ray, view_axes
from rbl_sim.sensing.intersect import hit_shape, surface_normal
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
    scale,
    unrotate,
)

TILE = 256  # samples a side
ALPHA, DEPTH, SAMPLE_SIZE = 3, 4, 5  # a sample: RGB in 0..255 times ALPHA, then these

SUN_AXES = view_axes(math.radians(-15), math.radians(70))  # of a camera that looks with the light
_SUN = (-SUN_AXES[2][0], -SUN_AXES[2][1], -SUN_AXES[2][2])
_AMBIENT, _SKY, _DIRECT, _FILL = 0.47, 0.12, 0.32, 0.18  # the fill light is at the camera
_SHEEN = 0.07  # white, added in step with the light, so that black parts keep their edges
_ROTOR_OPACITY = 0.55  # a spinning rotor is a blur


@compiled
def place(scene: SceneArrays, body: int, zoom: float) -> Floats:
    """A body's shapes in the world frame, enlarged by ``zoom`` about its origin."""
    states, first = scene.states, scene.spans[body, 0]
    world_from_body = from_angles(states[body, ROLL], states[body, PITCH], states[body, YAW])
    placed = np.empty((scene.spans[body, 1] - first, SHAPE_SIZE))
    for shape in range(len(placed)):
        row = first + shape
        for column in range(SHAPE_SIZE):
            placed[shape, column] = scene.shapes[row, column]
        offset = rotate(world_from_body, read_vector(scene.shapes, row, POSITION))
        turn = compose(world_from_body, body_from_shape(scene.shapes, row, states[body, STEERING]))
        for i in range(3):
            placed[shape, HALF + i] *= zoom
            placed[shape, POSITION + i] = states[body, X + i] + zoom * offset[i]
            for j in range(3):
                placed[shape, ROTATION + 3 * i + j] = turn[i][j]
    return placed


@compiled
def bounds(shapes: Floats, camera: Camera, with_shadow: bool) -> Box:
    """The image box about some shapes, and if asked about their shadow on the floor."""
    left, top, right, bottom = math.inf, math.inf, -math.inf, -math.inf
    for shape in range(len(shapes)):
        x, y, z = read_vector(shapes, shape, HALF)
        turn, center = read_rotation(shapes, shape, ROTATION), read_vector(shapes, shape, POSITION)
        for corner in range(16 if with_shadow else 8):
            local = x if corner & 1 else -x, y if corner & 2 else -y, z if corner & 4 else -z
            point = add(center, rotate(turn, local))
            if corner & 8:
                point = add(point, scale(_SUN, -point[2] / _SUN[2]))
            u, v, _ = project_point(camera, point)
            left, top, right, bottom = min(left, u), min(top, v), max(right, u), max(bottom, v)
    return left, top, right, bottom


@compiled
def clip(box: Box, margin: float, columns: int, rows: int) -> tuple[int, int, int, int]:
    """The pixels of an image that a box and its margin touch; the right and bottom are past them."""
    return (
        int(min(max(box[0] - margin, 0.0), columns)),
        int(min(max(box[1] - margin, 0.0), rows)),
        int(min(max(box[2] + margin + 1.0, 0.0), columns)),
        int(min(max(box[3] + margin + 1.0, 0.0), rows)),
    )


@compiled
def _light(normal: Vector, forward: Vector) -> float:
    direct, fill = max(dot(normal, _SUN), 0.0), max(-dot(normal, forward), 0.0)
    return _AMBIENT + _SKY * normal[2] + _DIRECT * direct + _FILL * fill


@compiled
def trace(shapes: Floats, camera: Camera, columns: int, rows: int, tile: Floats) -> None:
    """Fill the first rows and columns of ``tile`` (TILE, TILE, SAMPLE_SIZE) with the view."""
    for row in range(rows):
        for column in range(columns):
            for channel in range(DEPTH):
                tile[row, column, channel] = 0.0
            tile[row, column, DEPTH] = math.inf
    for turn_of_rotors in range(2):  # they go last, as what is behind them shows through
        opacity = _ROTOR_OPACITY if turn_of_rotors else 1.0
        for shape in range(len(shapes)):
            if (shapes[shape, ROLE] == ROTOR) != (turn_of_rotors == 1):
                continue
            kind, half = int(shapes[shape, KIND]), read_vector(shapes, shape, HALF)
            turn, color = read_rotation(shapes, shape, ROTATION), read_vector(shapes, shape, COLOR)
            origin = unrotate(
                turn, add(camera.eye, scale(read_vector(shapes, shape, POSITION), -1.0))
            )
            step = unrotate(turn, scale(camera.axes[0], 1.0 / camera.focal))
            box = bounds(shapes[shape : shape + 1], camera, False)
            left, top, right, bottom = clip(box, 0.0, columns, rows)
            for row in range(top, bottom):
                first = unrotate(turn, ray(camera, 0.5, row + 0.5))
                for column in range(left, right):
                    along = add(first, scale(step, float(column)))
                    depth = hit_shape(kind, origin, along, half)
                    if depth >= tile[row, column, DEPTH]:
                        continue
                    normal = surface_normal(kind, add(origin, scale(along, depth)), half)
                    light = 255.0 * _light(rotate(turn, normal), camera.axes[2])
                    for channel in range(DEPTH):
                        value = 1.0
                        if channel < ALPHA:
                            value = min(light * (_SHEEN + (1.0 - _SHEEN) * color[channel]), 255.0)
                        tile[row, column, channel] += opacity * (value - tile[row, column, channel])
                    tile[row, column, DEPTH] = depth
