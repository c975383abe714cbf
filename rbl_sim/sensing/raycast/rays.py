"""A sensor's table of rays, with an index that finds the rays in a range of angles.

The azimuth increases along the table's columns, and the elevation along its rows. A camera's table
is therefore its image rotated by 180 deg. The order may be approximate: the index is built from the
directions themselves, so an irregular table costs time but never loses a hit.
"""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled, inlined
from rbl_sim.messages import Floats, Ints
from rbl_sim.sensing.constants import FULL_TURN_TOLERANCE
from rbl_sim.sensing.vectors import Vector

BINS = 4096  # angular bins in a full turn


class Rays(NamedTuple):
    """Ray ``row * columns + column`` passes through t times its direction, in the sensor frame."""

    directions: Floats  # (3, rows * columns) float32, as reading them takes much of the time
    columns: int
    column_index: Ints  # (BINS, 2): bins a to b hold only the columns from [a, 0] to before [b, 1]
    row_index: Ints  # (BINS, 2): the same for rows
    pinhole: bool  # elevation is measured as z against x, not against the distance from the z axis
    max_sine_up: float  # the largest sine of a ray's angle above the xy plane, at least 0
    max_sine_down: float  # the same below that plane
    max_length: float  # the maximum length of a direction


@compiled
def angle_bin(x: float, y: float) -> int:
    """A bin that increases with atan2(y, x). It is the position along the square |x| + |y| = 1."""
    quarter = y / (abs(x) + abs(y) + 1e-300)
    pseudo_angle = quarter if x >= 0.0 else math.copysign(2.0, y) - quarter
    return max(0, min(int((pseudo_angle + 2.0) * (BINS / 4)), BINS - 1))


@inlined
def direction(directions: Floats, ray: int | np.uint64) -> Vector:
    return (
        np.float64(directions[0, ray]),
        np.float64(directions[1, ray]),
        np.float64(directions[2, ray]),
    )


def index_rays(directions: Floats, pinhole: bool = False) -> Rays:
    """Index a table of directions (rows, columns, 3)."""
    rows, columns, _ = directions.shape
    flat = np.ascontiguousarray(directions.reshape(-1, 3).T, dtype=np.float32)
    x, y, z = flat.astype(float)
    lengths = np.sqrt(x * x + y * y + z * z)
    row, column = np.divmod(np.arange(rows * columns), columns)
    return Rays(
        flat,
        columns,
        _index(x, y, column),
        _index(x if pinhole else np.hypot(x, y), z, row),
        pinhole,
        max(float((z / lengths).max()), 0.0),
        max(float((-z / lengths).max()), 0.0),
        float(lengths.max()),
    )


@compiled
def _bins(x: Floats, y: Floats) -> Ints:
    bins = np.empty(len(x), np.int64)
    for ray in range(len(x)):
        bins[ray] = angle_bin(x[ray], y[ray])
    return bins


def _index(x: Floats, y: Floats, lines: Ints) -> Ints:
    """For each bin, the first line in it or above it, and the line after the last up to it."""
    bins = _bins(np.ascontiguousarray(x), np.ascontiguousarray(y))
    first, stop = np.full(BINS, lines.max() + 1), np.zeros(BINS, np.int64)
    np.minimum.at(first, bins, lines)
    np.maximum.at(stop, bins, lines + 1)
    return np.column_stack([np.minimum.accumulate(first[::-1])[::-1], np.maximum.accumulate(stop)])


def sweep_angles(fov: float, count: int) -> Floats:
    """Increasing azimuths (rad) across a field of view. A full turn has no duplicate ray."""
    if fov > 2 * math.pi - FULL_TURN_TOLERANCE:
        return np.linspace(-math.pi, math.pi, count, endpoint=False)
    return np.linspace(-fov / 2, fov / 2, count)


def spinning_rays(azimuths: Floats, elevations: Floats) -> Rays:
    """Unit rays at each elevation and azimuth (rad), so that t is a range."""
    azimuth, elevation = np.meshgrid(azimuths, elevations)
    horizontal = np.cos(elevation)
    return index_rays(
        np.dstack([horizontal * np.cos(azimuth), horizontal * np.sin(azimuth), np.sin(elevation)])
    )
