"""Bodies made of boxes, cylinders and spheres, shared by the engines, sensors and video."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rbl_sim.messages import Floats

BOX, CYLINDER, SPHERE = range(3)

# How a shape moves on its body. Wheels and rotors spin about their own z, which changes no outline;
# a steered wheel also turns about the body's z, through its centre, by the state's STEERING.
FIXED, WHEEL, STEERED_WHEEL, ROTOR = range(4)

# A shape's columns. HALF is three half extents: (r, r, half length) for a cylinder, whose axis is
# its z. POSITION (3) and ROTATION (9, by rows) place it in the body frame. COLOR is RGB in 0..1.
KIND, ROLE, HALF, POSITION, ROTATION, COLOR = 0, 1, 2, 5, 8, 17
SHAPE_SIZE = 20

_RIM = np.linspace(0, 2 * np.pi, 180, endpoint=False)
_CORNERS = np.array([(x, y, z) for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)], dtype=float)
_RIMS = np.array([(math.cos(a), math.sin(a), z) for z in (-1, 1) for a in _RIM])
_BALL = np.vstack([_RIMS[: len(_RIM)] * (1, 1, 0), (0, 0, -1), (0, 0, 1)])


def transform(position: Sequence[float], roll: float, pitch: float, yaw: float) -> Floats:
    """The 4 × 4 matrix that turns about the fixed x, y and z axes in that order, then shifts."""
    cr, sr, cp, sp = math.cos(roll), math.sin(roll), math.cos(pitch), math.sin(pitch)
    cy, sy = math.cos(yaw), math.sin(yaw)
    return np.array(
        [
            [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr, position[0]],
            [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr, position[1]],
            [-sp, cp * sr, cp * cr, position[2]],
            [0.0, 0.0, 0.0, 1.0],
        ]
    )


def shape_row(
    kind: int, half: Sequence[float], pose: Floats, color: Sequence[float], role: int = FIXED
) -> Floats:
    """One row of a shape table; ``pose`` is 4 × 4."""
    return np.array([kind, role, *half, *pose[:3, 3], *pose[:3, :3].ravel(), *color], dtype=float)


def outline_points(shapes: Floats) -> Floats:
    """Points (n, 3) that reach as far as the shapes do: upwards, downwards and sideways."""
    points = []
    for shape in shapes:
        half = shape[HALF : HALF + 3]
        if shape[KIND] == SPHERE:
            local = _BALL * half
        else:
            unit = _CORNERS if shape[KIND] == BOX else _RIMS
            local = (unit * half) @ shape[ROTATION : ROTATION + 9].reshape(3, 3).T
        points.append(local + shape[POSITION : POSITION + 3])
    return np.vstack(points)


@dataclass(frozen=True, eq=False)
class Body:
    """A robot or an obstacle, in its body frame."""

    shapes: Floats  # (n, SHAPE_SIZE)
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)  # m, in the frame of the URDF's root link
    ball: Floats | None = None  # (SHAPE_SIZE,) a marker that only plain cameras see
    leds: tuple[tuple[float, float, float], ...] = ()  # m, markers that only ``uvdar`` sees

    @staticmethod
    def upright(kind: int, half: Sequence[float], color: Sequence[float]) -> Body:
        """One box or cylinder that stands on the floor."""
        return Body(shape_row(kind, half, transform((0, 0, half[2]), 0, 0, 0), color)[None])

    @cached_property
    def outline(self) -> Floats:
        return outline_points(self.shapes)

    @cached_property
    def radius(self) -> float:
        """The radius of the circle about the origin that encloses the body, seen from above."""
        return round(float(np.hypot(self.outline[:, 0], self.outline[:, 1]).max()), 12)

    @cached_property
    def band(self) -> tuple[float, float]:
        """The lowest and the highest z."""
        return float(self.outline[:, 2].min()), float(self.outline[:, 2].max())
