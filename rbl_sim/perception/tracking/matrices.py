"""Vectors and 2 × 2 matrices for compiled code.

They are tuples, so they stay in registers. NumPy's ``@`` would allocate an array for each result.
"""

import math
from typing import NamedTuple

from rbl_sim.compiled import subroutine
from rbl_sim.messages import Floats


class Vector(NamedTuple):
    x: float
    y: float


class Matrix(NamedTuple):
    """The matrix [[xx, xy], [yx, yy]]."""

    xx: float
    xy: float
    yx: float
    yy: float


@subroutine
def block(array: Floats, row: int, column: int) -> Matrix:
    """The 2 × 2 block of ``array`` that starts at this row and column."""
    return Matrix(
        array[row, column],
        array[row, column + 1],
        array[row + 1, column],
        array[row + 1, column + 1],
    )


@subroutine
def set_block(array: Floats, row: int, column: int, a: Matrix) -> None:
    array[row, column], array[row, column + 1] = a.xx, a.xy
    array[row + 1, column], array[row + 1, column + 1] = a.yx, a.yy


@subroutine
def symmetric(a: Matrix) -> Matrix:
    """A with its upper triangle mirrored, which removes any asymmetry that rounding has left."""
    return Matrix(a.xx, a.xy, a.xy, a.yy)


@subroutine
def add(a: Matrix, b: Matrix) -> Matrix:
    return Matrix(a.xx + b.xx, a.xy + b.xy, a.yx + b.yx, a.yy + b.yy)


@subroutine
def subtract(a: Matrix, b: Matrix) -> Matrix:
    return Matrix(a.xx - b.xx, a.xy - b.xy, a.yx - b.yx, a.yy - b.yy)


@subroutine
def add_scaled(a: Matrix, s: float, b: Matrix) -> Matrix:
    """A + s B."""
    return Matrix(a.xx + s * b.xx, a.xy + s * b.xy, a.yx + s * b.yx, a.yy + s * b.yy)


@subroutine
def add_diagonal(a: Matrix, s: float) -> Matrix:
    """A + s I."""
    return Matrix(a.xx + s, a.xy, a.yx, a.yy + s)


@subroutine
def times_vector(a: Matrix, v: Vector) -> Vector:
    """A v."""
    return Vector(a.xx * v.x + a.xy * v.y, a.yx * v.x + a.yy * v.y)


@subroutine
def times_transpose(a: Matrix, b: Matrix) -> Matrix:
    """A Bᵀ."""
    return Matrix(
        a.xx * b.xx + a.xy * b.xy,
        a.xx * b.yx + a.xy * b.yy,
        a.yx * b.xx + a.yy * b.xy,
        a.yx * b.yx + a.yy * b.yy,
    )


@subroutine
def determinant(a: Matrix) -> float:
    return a.xx * a.yy - a.xy * a.yx


@subroutine
def times_inverse(a: Matrix, b: Matrix) -> Matrix:
    """A B⁻¹, by Cramer's rule."""
    det = determinant(b)
    return Matrix(
        (a.xx * b.yy - a.xy * b.yx) / det,
        (a.xy * b.xx - a.xx * b.xy) / det,
        (a.yx * b.yy - a.yy * b.yx) / det,
        (a.yy * b.xx - a.yx * b.xy) / det,
    )


@subroutine
def mahalanobis_squared(v: Vector, covariance: Matrix) -> float:
    """The squared Mahalanobis distance vᵀ C⁻¹ v, for a symmetric C."""
    c = covariance
    return (c.yy * v.x * v.x - 2 * c.xy * v.x * v.y + c.xx * v.y * v.y) / determinant(c)


@subroutine
def largest_eigenvalue(a: Matrix) -> float:
    """The largest eigenvalue of a symmetric matrix."""
    return (a.xx + a.yy) / 2 + math.sqrt((a.xx - a.yy) ** 2 / 4 + a.xy**2)
