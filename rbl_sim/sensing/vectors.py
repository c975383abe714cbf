"""3D vectors and rotations as tuples, which compiled code keeps in registers."""

import math

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats

Vector = tuple[float, float, float]
Rotation = tuple[Vector, Vector, Vector]  # by rows


@compiled
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@compiled
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@compiled
def scale(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@compiled
def rotate(r: Rotation, v: Vector) -> Vector:
    """R v."""
    return dot(r[0], v), dot(r[1], v), dot(r[2], v)


@compiled
def rotate_inverse(r: Rotation, v: Vector) -> Vector:
    """Rᵀ v."""
    return (
        r[0][0] * v[0] + r[1][0] * v[1] + r[2][0] * v[2],
        r[0][1] * v[0] + r[1][1] * v[1] + r[2][1] * v[2],
        r[0][2] * v[0] + r[1][2] * v[1] + r[2][2] * v[2],
    )


@compiled
def compose(a: Rotation, b: Rotation) -> Rotation:
    """A B."""
    return rotate_inverse(b, a[0]), rotate_inverse(b, a[1]), rotate_inverse(b, a[2])


@compiled
def transpose(r: Rotation) -> Rotation:
    return (r[0][0], r[1][0], r[2][0]), (r[0][1], r[1][1], r[2][1]), (r[0][2], r[1][2], r[2][2])


@compiled
def from_angles(roll: float, pitch: float, yaw: float) -> Rotation:
    """R_z(yaw) R_y(pitch) R_x(roll), as in ``geometry.shapes.transform``."""
    cr, sr, cp, sp = math.cos(roll), math.sin(roll), math.cos(pitch), math.sin(pitch)
    cy, sy = math.cos(yaw), math.sin(yaw)
    return (
        (cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr),
        (sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr),
        (-sp, cp * sr, cp * cr),
    )


@compiled
def read_vector(table: Floats, row: int, column: int) -> Vector:
    """Three columns of a table's row."""
    return table[row, column], table[row, column + 1], table[row, column + 2]


@compiled
def read_rotation(table: Floats, row: int, column: int) -> Rotation:
    """Nine columns of a table's row."""
    return (
        (table[row, column], table[row, column + 1], table[row, column + 2]),
        (table[row, column + 3], table[row, column + 4], table[row, column + 5]),
        (table[row, column + 6], table[row, column + 7], table[row, column + 8]),
    )
