"""Where a lidar's rays really point. Tables of directions are (3, rays), as in ``Rays``."""

import math
from typing import Any

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.messages import Floats
from rbl_sim.sensing.noise.random_streams import first_normals, subkey, uniform
from rbl_sim.sensing.raycast.vectors import Vector

NOISE_CUT = 4.0  # standard deviations at which angular noise is cut

# Steps that never return to their start: the golden ratio's, and the plastic number's two.
_PER_ROW, _AZIMUTH_PER_FRAME, _WAVE_PER_FRAME = 0.6180339887, 0.7548776662, 0.5698402910
_WAVE_PER_COLUMN = 0.1372583

_SPARE_DRAWS = 4096  # beyond one row's, among which each row of a 3D lidar finds its noise

# Single precision, like the tables, fits twice as many rays in a vector register.
_ONE, _TINY, _T1, _T3, _T5, _T7 = map(np.float32, (1, 1e-30, 1 / 2, 1 / 24, 1 / 240, 17 / 40320))


@subroutine
def _cos_sin(angle: Any) -> tuple[Any, Any]:
    """A float32 unit vector whose angle is right to 1e-5 up to 0.5 rad, and never too large."""
    square = angle * angle
    tangent = angle * (_T1 + square * (_T3 + square * (_T5 + square * _T7)))
    sine = (tangent + tangent) / (_ONE + tangent * tangent)
    return _ONE - tangent * sine, sine


@subroutine
def _turn_row(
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
        flat = math.sqrt(x * x + y * y + _TINY)
        scale = cos - sin * z / flat
        result[0, ray], result[1, ray], result[2, ray] = scale * x, scale * y, cos * z + sin * flat


@compiled
def shifted(
    directions: Floats, columns: int, cell: tuple[float, float], key: int, frame: int
) -> Floats:
    """One frame of a pattern that never repeats: wavy lines, each ray within its ``cell`` (rad)."""
    result = np.empty(directions.shape, np.float32)
    azimuths, elevations = np.empty(columns, np.float32), np.empty(columns, np.float32)
    for column in range(columns):
        wave = uniform(key, 0) + frame * _WAVE_PER_FRAME + column * _WAVE_PER_COLUMN
        elevations[column] = cell[1] * (abs(2 * (wave % 1.0) - 1) - 0.5)
    for row in range(directions.shape[1] // columns):
        share = (uniform(key, 1) + frame * _AZIMUTH_PER_FRAME + row * _PER_ROW) % 1.0
        for column in range(columns):
            azimuths[column] = cell[0] * (share - 0.5)
        _turn_row(directions, row, azimuths, elevations, result)
    return result


@compiled
def jittered(directions: Floats, rows: int, columns: int, sigma: float, key: int) -> Floats:
    """The first ``rows``, with noise in azimuth and, unless the table has one row, in elevation.

    Two draws for each ray would take a third of a frame's time. So each row takes its azimuths and
    its elevations from two random places in one list of draws, which is new in each frame.
    """
    flat, places = directions.shape[1] == columns, subkey(key, 4)
    draws = first_normals(subkey(key, 0), columns + (0 if flat else _SPARE_DRAWS))
    for i in range(len(draws)):
        draws[i] = sigma * min(max(draws[i], -NOISE_CUT), NOISE_CUT)
    result = np.empty((3, rows * columns), np.float32)
    for row in range(rows):
        azimuths, elevations = draws, draws[:0]
        if not flat:
            azimuths = draws[subkey(places, 2 * row) % _SPARE_DRAWS :][:columns]
            elevations = draws[subkey(places, 2 * row + 1) % _SPARE_DRAWS :][:columns]
        _turn_row(directions, row, azimuths, elevations, result)
    return result


@subroutine
def swing(directions: Floats, ages: Floats, up: Vector, yaw_rate: float) -> None:
    """Carry the rays of a sensor that turns about ``up`` into its frame at the stamp."""
    up_x, up_y, up_z = np.float32(up[0]), np.float32(up[1]), np.float32(up[2])
    for ray in range(directions.shape[1]):
        x, y, z = directions[0, ray], directions[1, ray], directions[2, ray]
        cos, sin = _cos_sin(np.float32(-yaw_rate) * ages[ray])
        axial = (_ONE - cos) * (up_x * x + up_y * y + up_z * z)
        directions[0, ray] = cos * x + sin * (up_y * z - up_z * y) + axial * up_x
        directions[1, ray] = cos * y + sin * (up_z * x - up_x * z) + axial * up_y
        directions[2, ray] = cos * z + sin * (up_x * y - up_y * x) + axial * up_z
