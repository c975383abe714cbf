"""The true directions of a lidar's rays. A table of directions is (3, rays), as in ``Rays``."""

import math
from typing import Any

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.messages import Floats
from rbl_sim.sensing.constants import ANGLE_NOISE_LIMIT
from rbl_sim.sensing.noise.random_streams import first_normals, subkey, uniform
from rbl_sim.sensing.vectors import Vector

_SAMPLE_STREAM, _OFFSET_STREAM = 0, 4  # within one frame; the noise model has the streams between

# Increments of low-discrepancy sequences, in cells: 1 / φ for the golden ratio φ, then 1 / ρ and
# 1 / ρ² for the plastic number ρ. The increment for each column is chosen by hand.
_PER_ROW, _AZIMUTH_PER_FRAME, _WAVE_PER_FRAME = 0.6180339887, 0.7548776662, 0.5698402910
_WAVE_PER_COLUMN = 0.1372583

_SPARE_SAMPLES = 4096  # the offsets from which each row of a 3D lidar can take its noise

# Single precision, like the tables, fits twice as many rays in a vector register.
# _T1 to _T7 are the coefficients of the Taylor series of tan(x / 2).
_ONE, _TINY, _T1, _T3, _T5, _T7 = map(np.float32, (1, 1e-30, 1 / 2, 1 / 24, 1 / 240, 17 / 40320))


@subroutine
def _cos_sin(angle: Any) -> tuple[Any, Any]:
    """The cosine and sine in float32, as a unit vector.

    The angle is accurate to 1e-5 up to 0.5 rad, and is never overestimated.
    """
    square = angle * angle
    tangent = angle * (_T1 + square * (_T3 + square * (_T5 + square * _T7)))
    sine = (tangent + tangent) / (_ONE + tangent * tangent)
    return _ONE - tangent * sine, sine


@subroutine
def _rotate_row(
    directions: Floats, row: int, azimuths: Floats, elevations: Floats, result: Floats
) -> None:
    """Add these angles (columns,) to a row of unit rays. Empty ``elevations`` add nothing."""
    first = np.uint64(row * len(azimuths))
    for column in range(len(azimuths)):
        ray = first + np.uint64(column)
        x, y, z = directions[0, ray], directions[1, ray], directions[2, ray]
        cos, sin = _cos_sin(azimuths[column])
        result[0, ray], result[1, ray], result[2, ray] = cos * x - sin * y, sin * x + cos * y, z
    for column in range(len(elevations)):
        ray = first + np.uint64(column)
        x, y, z = result[0, ray], result[1, ray], result[2, ray]
        cos, sin = _cos_sin(elevations[column])
        horizontal = math.sqrt(x * x + y * y + _TINY)
        scale = cos - sin * z / horizontal
        result[0, ray], result[1, ray], result[2, ray] = (
            scale * x,
            scale * y,
            cos * z + sin * horizontal,
        )


@compiled
def shift_pattern(
    directions: Floats, columns: int, cell: tuple[float, float], key: int, frame: int
) -> Floats:
    """One frame of a non-repetitive scan pattern. Each ray moves within its ``cell`` (rad)."""
    result = np.empty(directions.shape, np.float32)
    azimuths, elevations = np.empty(columns, np.float32), np.empty(columns, np.float32)
    for column in range(columns):
        wave = uniform(key, 0) + frame * _WAVE_PER_FRAME + column * _WAVE_PER_COLUMN
        elevations[column] = cell[1] * (abs(2 * (wave % 1.0) - 1) - 0.5)
    for row in range(directions.shape[1] // columns):
        fraction = (uniform(key, 1) + frame * _AZIMUTH_PER_FRAME + row * _PER_ROW) % 1.0
        for column in range(columns):
            azimuths[column] = cell[0] * (fraction - 0.5)
        _rotate_row(directions, row, azimuths, elevations, result)
    return result


@compiled
def add_angle_noise(directions: Floats, rows: int, columns: int, sigma: float, key: int) -> Floats:
    """The first ``rows``, with noise in azimuth and, unless the table has one row, in elevation.

    Two new samples for each ray would take a third of a frame's time. Each row therefore takes its
    azimuths and its elevations from two random offsets in one list, which is new in each frame.
    """
    planar, offsets = directions.shape[1] == columns, subkey(key, _OFFSET_STREAM)
    samples = first_normals(
        subkey(key, _SAMPLE_STREAM), columns + (0 if planar else _SPARE_SAMPLES)
    )
    for i in range(len(samples)):
        samples[i] = sigma * min(max(samples[i], -ANGLE_NOISE_LIMIT), ANGLE_NOISE_LIMIT)
    result = np.empty((3, rows * columns), np.float32)
    for row in range(rows):
        azimuths, elevations = samples, samples[:0]
        if not planar:
            azimuths = samples[subkey(offsets, 2 * row) % _SPARE_SAMPLES :][:columns]
            elevations = samples[subkey(offsets, 2 * row + 1) % _SPARE_SAMPLES :][:columns]
        _rotate_row(directions, row, azimuths, elevations, result)
    return result


@subroutine
def rotate_to_stamp(directions: Floats, ages: Floats, up: Vector, yaw_rate: float) -> None:
    """Rotate each ray from the sensor frame at its own time into the sensor frame at the stamp.

    The sensor rotates about ``up``. This is Rodrigues' formula for the angle -yaw_rate × age.
    """
    up_x, up_y, up_z = np.float32(up[0]), np.float32(up[1]), np.float32(up[2])
    for ray in range(directions.shape[1]):
        x, y, z = directions[0, ray], directions[1, ray], directions[2, ray]
        cos, sin = _cos_sin(np.float32(-yaw_rate) * ages[ray])
        axial = (_ONE - cos) * (up_x * x + up_y * y + up_z * z)
        directions[0, ray] = cos * x + sin * (up_y * z - up_z * y) + axial * up_x
        directions[1, ray] = cos * y + sin * (up_z * x - up_x * z) + axial * up_y
        directions[2, ray] = cos * z + sin * (up_x * y - up_y * x) + axial * up_z
