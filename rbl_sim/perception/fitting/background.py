"""Background subtraction: decide which returns the robot's static map explains.

Such returns do not form a body. They always remain as obstacle points, so a wrong map or a wrong
pose cannot hide a surface.
"""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled, inlined, subroutine
from rbl_sim.geometry.distance_field import DistanceField, distance_at
from rbl_sim.messages import Floats, Ints, X, Y
from rbl_sim.perception.fitting import constants as const
from rbl_sim.perception.fitting.systematic_error import SystematicError
from rbl_sim.perception.preprocess.virtual_scan import VirtualScan, end_point, ray_at


class Background(NamedTuple):
    """The static map, and the estimated pose on it of the frame in which the returns are given."""

    field: DistanceField
    position_sigma: float  # m, of that pose
    yaw_sigma: float  # rad
    max_tolerance: float  # m, the limit of the allowance for all errors but the range noise
    x: float = 0.0  # m, in the world frame
    y: float = 0.0  # m
    cos: float = 1.0  # of the yaw
    sin: float = 0.0

    def at(self, x: float, y: float, yaw: float) -> "Background":
        """Return the same map for a robot with this estimated pose."""
        return Background(*self[:4], float(x), float(y), math.cos(yaw), math.sin(yaw))


NO_BACKGROUND = Background(DistanceField(np.empty((0, 0)), 0.0, 0.0, 1.0), 0.0, 0.0, 0.0)


def background_of(
    field: DistanceField, position_sigma: float, yaw_sigma: float, min_radius: float
) -> Background:
    """The background of a robot whose smallest neighbour has the radius ``min_radius`` (m)."""
    limit = min(const.MAX_MAP_TOLERANCE, const.MAP_TOLERANCE_PER_RADIUS * min_radius)
    return Background(field, float(position_sigma), float(yaw_sigma), limit)


@compiled
def in_level_frame(background: Background, pose: Floats, error: SystematicError) -> Background:
    """Move the origin from the robot to the sensor at ``pose``, and add the sensor's errors."""
    field, position_sigma, yaw_sigma, max_tolerance, x, y, cos, sin = background
    return Background(
        field,
        math.hypot(position_sigma, error.calibration),
        math.hypot(yaw_sigma, error.bearing),
        max_tolerance,
        x + cos * pose[X, 3] - sin * pose[Y, 3],
        y + sin * pose[X, 3] + cos * pose[Y, 3],
        cos,
        sin,
    )


@inlined
def explains_return(background: Background, x: float, y: float, sigma: float) -> bool:
    """Whether a return with the range noise ``sigma`` (m) lies on a mapped surface."""
    field, position_sigma, yaw_sigma, max_tolerance, origin_x, origin_y, cos, sin = background
    if field.distances.size == 0:
        return False
    world_x, world_y = origin_x + cos * x - sin * y, origin_y + sin * x + cos * y
    if not math.isfinite(world_x + world_y):
        return False
    pose_sigma = math.sqrt(position_sigma**2 + yaw_sigma**2 * (x * x + y * y))
    tolerance = const.ROUGHNESS + field.spacing / 2 + const.MAP_SIGMAS * pose_sigma
    tolerance = min(tolerance, max_tolerance) + const.MAP_SIGMAS * sigma
    return abs(distance_at(field, world_x, world_y)) <= tolerance


@subroutine
def explains_segment(background: Background, scan: VirtualScan, hits: Ints) -> bool:
    """Whether the rays ``hits`` all end on mapped surfaces, but for a few outliers."""
    outliers = int(const.MAX_MAP_OUTLIER_SHARE * len(hits))
    for k in range(len(hits)):
        x, y = end_point(scan, hits[k])
        outliers -= not explains_return(background, x, y, ray_at(scan, hits[k]).sigma)
        if outliers < 0:
            return False
        if outliers >= len(hits) - 1 - k:  # all the others may be outliers
            break
    return True
