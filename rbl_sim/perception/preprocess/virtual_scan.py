"""The virtual scan: the planar view that all detectors share.

A virtual scan is a table of rays from the sensor, in the order of rising bearing. Positions are in
the *level frame*, which has the axes of the heading frame and its origin at the sensor.
"""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Record, Table
from rbl_sim.perception.preprocess import constants as const
from rbl_sim.perception.tables import empty_table


class Ray(Record):
    dir_x: float  # the unit direction
    dir_y: float
    range: float  # m that the ray is known to be free; 0 for an invalid reading
    sigma: float  # m, the standard deviation of that range
    age: float  # s from its measurement until the frame's stamp
    hit: bool  # whether the ray ends on a surface at the robot's level


class Return(Record):
    """One measured point."""

    x: float  # m, in the level frame
    y: float  # m
    z: float  # m above the floor
    sigma: float  # m, the standard deviation of its range
    ray: int  # the index of the ray at its bearing
    is_airborne: bool  # whether it is in an aerial cluster, and so not in the virtual scan


VirtualScan = Table[Ray]
RAY, RETURN = Ray.dtype, Return.dtype  # compiled code cannot read the attributes of a class


class Bearings(NamedTuple):
    """The bearings of a virtual scan. Ray i covers ``start + i step`` to ``start + (i+1) step``."""

    rays: int
    start: float  # rad
    step: float  # rad


@subroutine
def ray_at(scan: VirtualScan, index: int) -> Ray:
    """``scan[index]`` for an index that is not negative, which saves numba's test for that."""
    return scan[np.uint64(index)]


@subroutine
def end_point(scan: VirtualScan, index: int) -> tuple[float, float]:
    ray = ray_at(scan, index)
    return ray.dir_x * ray.range, ray.dir_y * ray.range


@subroutine
def set_return(point: Return, x: float, y: float, z: float, sigma: float, ray: int) -> None:
    point.x, point.y, point.z, point.sigma, point.ray = x, y, z, sigma, ray
    point.is_airborne = False


@subroutine
def is_full_circle(rays: int, step: float) -> bool:
    """Whether so many rays, ``step`` rad apart, close a circle to within one and a half steps."""
    return (rays + 1.5) * step > math.tau


@subroutine
def move_seam(scan: VirtualScan, rotated: VirtualScan) -> None:
    """Rotate a full circle so that it starts where the ranges are longest, and so not on a body."""
    count = len(scan)
    seam, longest = 0, -1.0
    for i in range(3, count - 3):
        before = min(ray_at(scan, i - 3).range, ray_at(scan, i - 1).range)
        free = min(before, ray_at(scan, i).range, ray_at(scan, i + 3).range)
        if free > longest:
            seam, longest = i, free
    for i in range(count - seam):
        rotated[i] = ray_at(scan, seam + i)
    for i in range(seam):
        rotated[np.uint64(count - seam + i)] = scan[i]


@subroutine
def bearing(x: float, y: float) -> float:
    """atan2(y, x) to 0.0001 rad, in a fraction of its time. The polynomial is Hastings's (1955)."""
    ratio = min(abs(x), abs(y)) / (max(abs(x), abs(y)) + 1e-30)
    square = ratio * ratio
    angle = ratio * (0.999215 + square * (-0.3211819 + square * (0.1462766 - 0.0389929 * square)))
    if abs(y) > abs(x):
        angle = math.pi / 2 - angle
    return math.copysign(math.pi - angle if x < 0 else angle, y)


@compiled
def project_returns(returns: Table[Return], bearings: Bearings) -> VirtualScan:
    """The virtual scan of 3D returns: the nearest surface along each bearing."""
    scan: VirtualScan = empty_table(bearings.rays, RAY)
    counts = np.zeros(bearings.rays)

    # Find each ray's nearest return. The ranges are squared until the end of this block.
    for k in range(len(scan)):
        ray = scan[k]
        ray.dir_x = ray.dir_y = ray.sigma = ray.age = 0.0
        ray.range = const.NO_RETURN_RANGE**2
    for i in range(len(returns)):
        point = returns[i]
        if not point.is_airborne:
            ray = ray_at(scan, point.ray)
            ray.range = min(ray.range, point.x**2 + point.y**2)
    for k in range(len(scan)):
        ray = scan[k]
        ray.hit, ray.range = ray.range < const.NO_RETURN_RANGE**2, math.sqrt(ray.range)

    # Sum the returns that are within noise of the nearest one.
    for i in range(len(returns)):
        point = returns[i]
        if not point.is_airborne:
            ray = ray_at(scan, point.ray)
            limit = ray.range + const.SURFACE_THICKNESS + const.AVERAGING_SIGMAS * point.sigma
            if point.sigma**2 < point.x * point.x + point.y * point.y <= limit**2:
                ray.dir_x += point.x
                ray.dir_y += point.y
                ray.sigma += point.sigma
                counts[np.uint64(point.ray)] += 1

    # Turn the sums into means. An empty ray points along the middle of its sector.
    for k in range(len(scan)):
        ray, count = scan[k], counts[k]
        if count:
            length = math.sqrt(ray.dir_x**2 + ray.dir_y**2)
            ray.dir_x, ray.dir_y, ray.range = ray.dir_x / length, ray.dir_y / length, length / count
            ray.sigma *= math.sqrt(1 / count + const.SHARED_VARIANCE) / count
        else:
            angle = bearings.start + (k + 0.5) * bearings.step
            ray.dir_x, ray.dir_y = math.cos(angle), math.sin(angle)
    return scan
