"""Scans from any file, checked and put in the order that the detector takes."""

import math
from pathlib import Path

import numpy as np

from rbl_sim.errors import InputError
from rbl_sim.logs.log import MAX_RAYS, Scans
from rbl_sim.messages import Floats
from rbl_sim.perception.preprocess.lidar_driver import ray_timing

_FARTHEST = 500.0  # m; a greater number, such as 65535, stands for no return
_UNLIKELY = 50.0  # m; if nothing is nearer, the unit is another


def make_scans(
    path: Path,
    times: Floats,
    ranges: Floats,
    angles: Floats | None,
    limits: tuple[float, float],
    fov: float | None,
    step_time: float = 0.0,
) -> Scans:
    """``times`` are of each scan's first listed ray; ``step_time`` (s) is its time_increment."""
    rays = ranges.shape[1]
    if not 2 <= rays <= MAX_RAYS:
        raise InputError(f"{path}: a scan needs 2 to {MAX_RAYS:,} rays, and these have {rays:,}")
    if angles is None:
        if fov is None:
            raise InputError(f"{path}: the scans come with no angles; add --fov, as in '270 deg'")
        angles = np.linspace(-fov / 2, fov / 2, rays, endpoint=fov < math.tau - 1e-3)
    elif fov is not None:
        raise InputError(f"{path}: the scans come with their angles; leave out --fov")
    if angles.shape != (rays,):
        raise InputError(f"{path}: the scans have {rays} ranges each, but {angles.size} angles")
    steps = np.diff(angles)
    is_even = np.abs(steps - steps.mean()).max() < 0.5 * abs(steps.mean())
    if not (is_even and 1e-3 < np.ptp(angles) < 1.1 * math.tau and abs(angles[0]) < 100):
        raise InputError(
            f"{path}: the rays' angles must be in radians, evenly spaced over a turn or less"
        )
    if not (0 <= limits[0] < limits[1] and abs(step_time) * rays < 10):
        raise InputError(f"{path}: the scans' range_min, range_max or time_increment make no sense")
    some = ranges[:: 1 + len(ranges) // 100]
    if len(some := some[(some > 0) & (some < 60_000)]) and np.quantile(some, 0.05) > _UNLIKELY:
        fix = "give them in metres; in a table, add --map 'ranges=PREFIX*0.001'"
        raise InputError(f"{path}: nearly all ranges are above {_UNLIKELY:g}; {fix}")
    order, end, ages = ray_timing(rays, steps[0], step_time)
    limits = limits[0], min(limits[1], _FARTHEST)
    return Scans(times + end, ranges[:, order], angles[order].copy(), limits, ages)
