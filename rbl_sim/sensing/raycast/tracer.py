"""Ray casting at one instant. Each visible shape is tested only against the rays that it covers."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbl_sim.compiled import compiled, inlined
from rbl_sim.compiled.records import Table
from rbl_sim.geometry.shapes import BOX, CYLINDER, HALF, KIND
from rbl_sim.messages import Floats
from rbl_sim.sensing.raycast.culling import (
    Pose,
    SweepMotion,
    VisibleShape,
    cull_shapes,
    sensor_pose,
)
from rbl_sim.sensing.raycast.intersect import (
    box_distance,
    cylinder_distance,
    sphere_distance,
    surface_normal,
)
from rbl_sim.sensing.raycast.rays import Rays, direction
from rbl_sim.sensing.scene import SceneArrays
from rbl_sim.sensing.vectors import (
    Rotation,
    Vector,
    add,
    dot,
    read_vector,
    rotate,
    rotate_inverse,
)

BACKGROUND = -1  # the floor where the distance is finite, else the sky

# A visible shape: its kind, its half extents, and the sensor's position and rotation in its frame.
Surface = tuple[int, Vector, Vector, Rotation]


class Hits(NamedTuple):
    """The first hit of each ray."""

    distances: Floats  # (rays,) t along the ray; inf for the sky, 0 from inside a solid
    targets: NDArray[np.int32]  # (rays,) a row of ``visible``, or BACKGROUND
    visible: Table[VisibleShape]
    pose: Pose  # of the sensor, in the world frame


@compiled
def trace(
    scene: SceneArrays, carrier: int, body_from_sensor: Floats, rays: Rays, far: float
) -> Hits:
    """Cast rays from a sensor on ``carrier``. Bodies entirely beyond t = ``far`` may be omitted."""
    pose = sensor_pose(scene.states, carrier, body_from_sensor)
    at_rest = SweepMotion((0.0, 0.0, 0.0), 0.0, 1.0, 0.0, 0.0, (1.0, 0.0))
    visible = cull_shapes(scene, carrier, pose, rays, far, at_rest)
    shapes, directions, columns = scene.shapes, rays.directions, rays.columns
    distances = np.empty(directions.shape[1])
    targets = np.empty(directions.shape[1], np.int32)
    # Intersect every ray with the floor.
    up, height = pose[0][2], max(pose[1][2], 0.0)
    for ray in range(len(distances)):
        descent = -dot(up, direction(directions, ray))
        distances[ray] = height / descent if descent > 0.0 else math.inf
        targets[ray] = BACKGROUND

    # Intersect each shape with the rays in its window, and keep the nearest hit of each ray. A
    # window that wraps at an azimuth of ±π has two parts.
    for target in range(len(visible)):
        shape = visible[target]
        kind, half, eye, rotation = read_surface(shapes, shape)
        for part in range(1 + shape.wraps):
            first, last = column_span(shape, part, columns)
            for row in range(shape.first_row, shape.stop_row):
                # Unsigned indices need no test for negative ones, which lets the loop vectorise.
                for ray in range(np.uint64(row * columns + first), np.uint64(row * columns + last)):
                    along = rotate(rotation, direction(directions, ray))
                    if kind == BOX:
                        distance = box_distance(eye, along, half)
                    elif kind == CYLINDER:
                        distance = cylinder_distance(eye, along, half)
                    else:
                        distance = sphere_distance(eye, along, half)
                    if distance < distances[ray]:
                        distances[ray], targets[ray] = distance, target
    return Hits(distances, targets, visible, pose)


@inlined
def column_span(shape: VisibleShape, part: int, columns: int) -> tuple[int, int]:
    """The columns (first, stop) that a shape covers. A shape that wraps has the parts 0 and 1."""
    stop = columns if shape.wraps and not part else shape.stop_column
    return 0 if part else shape.first_column, stop


@inlined
def read_surface(shapes: Floats, visible: VisibleShape) -> Surface:
    kind, half = int(shapes[visible.shape, KIND]), read_vector(shapes, visible.shape, HALF)
    eye, matrix = visible.sensor_position, visible.shape_from_sensor
    rotation = read_vector(matrix, 0, 0), read_vector(matrix, 1, 0), read_vector(matrix, 2, 0)
    return kind, half, (eye[0], eye[1], eye[2]), rotation


@compiled
def hit_normal(surface: Surface, point: Vector) -> Vector:
    """The outward unit normal where a ray hit a shape; it and ``point`` are in the sensor frame."""
    kind, half, eye, rotation = surface
    return rotate_inverse(rotation, surface_normal(kind, add(eye, rotate(rotation, point)), half))
