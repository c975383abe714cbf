"""Where a lidar's rays really point. Tables of directions are (3, rays), as in ``Rays``."""

import math

import numpy as np

from rbl_sim.compiled import compiled, inlined
from rbl_sim.messages import Floats
from rbl_sim.sensing.draws import first_normals, subkey, uniform
from rbl_sim.sensing.rays import direction
from rbl_sim.sensing.vectors import Vector, dot

NOISE_CUT = 4.0  # standard deviations at which angular noise is cut

# Steps that never return to their start: the golden ratio's, and the plastic number's two.
_PER_ROW, _AZIMUTH_PER_FRAME, _WAVE_PER_FRAME = 0.6180339887, 0.7548776662, 0.5698402910
_WAVE_PER_COLUMN = 0.1372583


@inlined
def _cos_sin(angle: float) -> tuple[float, float]:
    """A unit vector whose angle is right to 1e-5 up to 0.5 rad, and never too large."""
    square = angle * angle
    tangent = angle * (1 / 2 + square * (1 / 24 + square * (1 / 240 + square * (17 / 40320))))
    scale = 1 / (1 + tangent * tangent)
    return (1 - tangent * tangent) * scale, 2 * tangent * scale


@compiled
def turned(directions: Floats, azimuths: Floats, elevations: Floats) -> Floats:
    """Add these angles (rays,) to unit rays. With no ``elevations`` they keep theirs."""
    result = np.empty_like(directions)
    for ray in range(len(azimuths)):
        x, y, z = direction(directions, ray)
        cos, sin = _cos_sin(np.float64(azimuths[ray]))
        result[0, ray], result[1, ray], result[2, ray] = cos * x - sin * y, sin * x + cos * y, z
    for ray in range(len(elevations)):
        x, y, z = direction(result, ray)
        cos, sin = _cos_sin(np.float64(elevations[ray]))
        flat = math.sqrt(x * x + y * y + 1e-60)
        scale = cos - sin * z / flat
        result[0, ray], result[1, ray], result[2, ray] = scale * x, scale * y, cos * z + sin * flat
    return result


@compiled
def shifted(
    directions: Floats, columns: int, cell: tuple[float, float], key: int, frame: int
) -> Floats:
    """One frame of a pattern that never repeats: wavy lines, each ray within its ``cell`` (rad)."""
    count = directions.shape[1]
    azimuths, elevations = np.empty(count, np.float32), np.empty(count, np.float32)
    for column in range(columns):
        wave = uniform(key, 0) + frame * _WAVE_PER_FRAME + column * _WAVE_PER_COLUMN
        elevations[column] = cell[1] * (abs(2 * (wave % 1.0) - 1) - 0.5)
    for row in range(count // columns):
        share = (uniform(key, 1) + frame * _AZIMUTH_PER_FRAME + row * _PER_ROW) % 1.0
        for column in range(columns):
            azimuths[row * columns + column] = cell[0] * (share - 0.5)
            elevations[row * columns + column] = elevations[column]
    return turned(directions, azimuths, elevations)


@compiled
def jittered(directions: Floats, sigma: float, flat: bool, key: int) -> Floats:
    """Add noise to each azimuth and, unless the lidar is ``flat``, to each elevation."""
    count = directions.shape[1]
    draws = first_normals(subkey(key, 0), count if flat else 2 * count)
    for i in range(len(draws)):
        draws[i] = sigma * min(max(draws[i], -NOISE_CUT), NOISE_CUT)
    return turned(directions, draws[:count], draws[count:])


@compiled
def swung(directions: Floats, ages: Floats, up: Vector, yaw_rate: float) -> Floats:
    """The rays of a sensor that turns about ``up``, in its frame at the stamp."""
    result = np.empty_like(directions)
    for ray in range(len(ages)):
        x, y, z = direction(directions, ray)
        cos, sin = _cos_sin(-yaw_rate * ages[ray])
        axial = (1 - cos) * dot(up, (x, y, z))
        result[0, ray] = cos * x + sin * (up[1] * z - up[2] * y) + axial * up[0]
        result[1, ray] = cos * y + sin * (up[2] * x - up[0] * z) + axial * up[1]
        result[2, ray] = cos * z + sin * (up[0] * y - up[1] * x) + axial * up[2]
    return result
