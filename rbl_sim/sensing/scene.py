"""The ground truth that sensors measure: bodies at their poses, above a floor at z = 0."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import inlined
from rbl_sim.compiled.records import Table
from rbl_sim.geometry.shapes import HALF, POSITION, ROLE, ROTATION, SHAPE_SIZE, STEERED_WHEEL, Body
from rbl_sim.messages import STATE_SIZE, Floats, Ints
from rbl_sim.sensing.shape_heights import ShapeHeights, shape_heights
from rbl_sim.sensing.vectors import Rotation, compose, from_angles, read_rotation


class SceneArrays(NamedTuple):
    """A scene as compiled code reads it. Bodies of one type share their rows of ``shapes``."""

    states: Floats  # (bodies, STATE_SIZE), shared with the simulation
    shapes: Floats  # (n, SHAPE_SIZE), each in its body's frame
    shape_rows: Ints  # (bodies, 2): a body's first row of ``shapes``, and the row after its last
    bounding_radii: Floats  # (bodies,) m, of a sphere about the body's origin that contains it
    radii: Floats  # (bodies,) m, ``Body.radius``
    bands: Floats  # (bodies, 2) m, ``Body.band``
    shape_heights: Table[ShapeHeights]  # (n,)


class Scene:
    """The first ``movers`` bodies are robots or people, and the rest are static obstacles.

    ``states`` (bodies, STATE_SIZE) is not copied: its owner moves the bodies by writing into it.
    """

    def __init__(self, bodies: Sequence[Body], states: Floats, movers: int) -> None:
        expected = (len(bodies), STATE_SIZE)
        if states.shape != expected or states.dtype != np.float64 or not states.flags.c_contiguous:
            raise ValueError(f"states must be a C-contiguous float64 array of shape {expected}")
        if not 0 <= movers <= len(bodies):
            raise ValueError(f"movers must lie between 0 and {len(bodies)}, not {movers}")
        self.bodies, self.states, self.movers = tuple(bodies), states, movers
        types = {body: index for index, body in enumerate(dict.fromkeys(bodies))}
        type_indices = np.array([types[body] for body in bodies], dtype=np.int64)
        starts = np.cumsum([0, *(len(body.shapes) for body in types)])
        shapes = np.concatenate([np.empty((0, SHAPE_SIZE)), *(body.shapes for body in types)])
        self.arrays = SceneArrays(
            states,
            shapes,
            np.column_stack([starts[type_indices], starts[type_indices + 1]]),
            np.array([_bounding_radius(body) for body in types])[type_indices],
            np.array([body.radius for body in types])[type_indices],
            np.array([body.band for body in types]).reshape(-1, 2)[type_indices],
            shape_heights(shapes, starts),
        )


def _bounding_radius(body: Body) -> float:
    centers = np.linalg.norm(body.shapes[:, POSITION : POSITION + 3], axis=1)
    return float((centers + np.linalg.norm(body.shapes[:, HALF : HALF + 3], axis=1)).max())


@inlined
def body_from_shape(shapes: Floats, row: int, steering: float) -> Rotation:
    """The rotation of a shape in the body frame, at the steering angle ``steering`` (rad)."""
    rotation = read_rotation(shapes, row, ROTATION)
    if shapes[row, ROLE] == STEERED_WHEEL:
        rotation = compose(from_angles(0.0, 0.0, steering), rotation)
    return rotation
