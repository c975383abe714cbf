"""The ray tracer: each shape in view is tested against the rays in its angular span only."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbl_sim.compiled import compiled, inlined
from rbl_sim.geometry.shapes import BOX, CYLINDER, HALF, KIND
from rbl_sim.messages import Floats, Ints
from rbl_sim.sensing.raycast.culling import (
    AZIMUTHS,
    ELEVATIONS,
    EYE,
    SHAPE,
    TURN,
    Motion,
    Pose,
    gather,
    sensor_pose,
)
from rbl_sim.sensing.raycast.intersect import hit_box, hit_cylinder, hit_sphere, surface_normal
from rbl_sim.sensing.raycast.rays import Rays, direction
from rbl_sim.sensing.raycast.vectors import (
    Rotation,
    Vector,
    add,
    dot,
    read_rotation,
    read_vector,
    rotate,
    unrotate,
)
from rbl_sim.sensing.scene import SceneArrays

BACKGROUND = -1  # the floor where the distance is finite, else the sky

# A shape in view: its kind, its half extents, and the sensor's position and rotation in its frame.
Surface = tuple[int, Vector, Vector, Rotation]


class Hits(NamedTuple):
    """What each ray met first."""

    distances: Floats  # (rays,) t along the ray; inf for the sky, 0 from inside a solid
    targets: NDArray[np.int32]  # (rays,) a row of ``view``, or BACKGROUND
    view: Floats  # (shapes, VIEW_SIZE)
    pose: Pose  # of the sensor, in the world frame


@compiled
def trace(
    scene: SceneArrays, carrier: int, body_from_sensor: Floats, rays: Rays, far: float
) -> Hits:
    """Cast rays from a sensor on ``carrier``. Bodies wholly beyond t = ``far`` may be left out."""
    pose = sensor_pose(scene.states, carrier, body_from_sensor)
    view = gather(scene, carrier, pose, rays, far, Motion((0.0, 0.0, 0.0), 0.0, 1.0, 0.0, 0.0))
    shapes, directions, columns = scene.shapes, rays.directions, rays.columns
    distances = np.empty(directions.shape[1])
    targets = np.empty(directions.shape[1], np.int32)
    up, height = pose[0][2], max(pose[1][2], 0.0)
    for ray in range(len(distances)):
        sink = -dot(up, direction(directions, ray))
        distances[ray] = height / sink if sink > 0.0 else math.inf
        targets[ray] = BACKGROUND

    for target in range(len(view)):
        kind, half, eye, turn = read_surface(shapes, view, target)
        start, stop, wraps, bottom, top = span(rays.column_index, rays.row_index, view, target)
        for part in range(2 if wraps else 1):
            first, last = (0 if part else start), (columns if wraps and not part else stop)
            for row in range(bottom, top):
                # Unsigned indices need no test for negative ones, which lets the loop vectorise.
                for ray in range(np.uint64(row * columns + first), np.uint64(row * columns + last)):
                    along = rotate(turn, direction(directions, ray))
                    if kind == BOX:
                        distance = hit_box(eye, along, half)
                    elif kind == CYLINDER:
                        distance = hit_cylinder(eye, along, half)
                    else:
                        distance = hit_sphere(eye, along, half)
                    if distance < distances[ray]:
                        distances[ray], targets[ray] = distance, target
    return Hits(distances, targets, view, pose)


@inlined
def span(
    column_index: Ints, row_index: Ints, view: Floats, target: int
) -> tuple[int, int, bool, int, int]:
    """A shape's columns (start, stop), whether they wrap round, and its rows (start, stop)."""
    right, left = int(view[target, AZIMUTHS]), int(view[target, AZIMUTHS + 1])
    bottom = row_index[int(view[target, ELEVATIONS]), 0]
    top = row_index[int(view[target, ELEVATIONS + 1]), 1]
    return column_index[right, 0], column_index[left, 1], right > left, bottom, top


@inlined
def read_surface(shapes: Floats, view: Floats, target: int) -> Surface:
    shape = int(view[target, SHAPE])
    kind, half = int(shapes[shape, KIND]), read_vector(shapes, shape, HALF)
    return kind, half, read_vector(view, target, EYE), read_rotation(view, target, TURN)


@compiled
def hit_normal(surface: Surface, point: Vector) -> Vector:
    """The outward unit normal where a ray hit a shape; it and ``point`` are in the sensor frame."""
    kind, half, eye, turn = surface
    return unrotate(turn, surface_normal(kind, add(eye, rotate(turn, point)), half))
