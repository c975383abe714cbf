"""A spinning 3D lidar."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.config.random_streams import stream_key
from rbl_sim.messages import Floats, PointCloud
from rbl_sim.sensing.lidar.ray_directions import shift_pattern
from rbl_sim.sensing.lidar.sweep import Lidar, LidarBackend, LidarParams
from rbl_sim.sensing.raycast.rays import Rays, spinning_rays, sweep_angles
from rbl_sim.sensing.scene import Scene


class BeamPattern(NamedTuple):
    """The grid of a 3D lidar's rays."""

    columns: int
    lines: int
    elevation: tuple[float, float]  # rad, the lower and the upper edge of the field of view
    shifting: bool  # whether each ray moves within its grid cell from frame to frame


class Lidar3d:
    """Sweeps from its right to its left, and fires all lines of a column at the same time."""

    def __init__(
        self, params: LidarParams, pattern: BeamPattern, backend: LidarBackend | None = None
    ) -> None:
        self._params, self._pattern = params, pattern
        self._pattern_key = stream_key(params.key, "pattern")
        self._rays, self._cell = _grid(params.fov, pattern)
        max_shift = (self._cell[0] / 2, self._cell[1] / 2) if pattern.shifting else (0.0, 0.0)
        self._lidar = (backend or Lidar)(params, self._rays, max_shift)

    def reseed(self, seed: int) -> None:
        self._lidar.reseed(seed)

    def capture(self, scene: Scene, frame: int, stamp: float) -> PointCloud:
        params, pattern, lidar, directions = (
            self._params,
            self._pattern,
            self._lidar,
            self._rays.directions,
        )
        if pattern.shifting:
            directions = shift_pattern(
                directions, pattern.columns, self._cell, self._pattern_key, frame
            )
        points, ages = _to_points(lidar.ranges(scene, directions, frame), directions, lidar.ages)
        return PointCloud(
            stamp,
            params.mount,
            points,
            max(self._cell),
            params.noise.sigma,
            params.noise.sigma_growth,
            ages,
            params.calibration,
            params.fov,
            pattern.elevation,
        )


@lru_cache(maxsize=16)
def _grid(fov: float, pattern: BeamPattern) -> tuple[Rays, tuple[float, float]]:
    """The rays, and their spacing (rad) in azimuth and in elevation.

    Fixed rays run from edge to edge of the field of view. Shifting rays are at the centres of cells
    that tile the field of view.
    """
    columns, lines, elevation, shifting = pattern
    azimuths, elevations = sweep_angles(fov, columns), np.linspace(*elevation, lines)
    if shifting:
        azimuths = np.linspace(-fov / 2, fov / 2, 2 * columns + 1)[1::2]
        elevations = np.linspace(*elevation, 2 * lines + 1)[1::2]
    cell = float(azimuths[1] - azimuths[0]), float(elevations[1] - elevations[0])
    return spinning_rays(azimuths, elevations), cell


@compiled
def _to_points(ranges: Floats, directions: Floats, ages: Floats) -> tuple[Floats, Floats]:
    """The points (n, 3) and the ages (n,) of the rays that have a return."""
    count = 0
    for ray in range(len(ranges)):
        count += ranges[ray] < math.inf
    points, point_ages = np.empty((count, 3), np.float32), np.empty(count, np.float32)
    point = np.uint64(0)
    for ray in range(len(ranges)):
        if ranges[ray] < math.inf:
            reading = np.float32(ranges[ray])
            for axis in range(3):
                points[point, axis] = reading * directions[axis, ray]
            point_ages[point] = ages[ray]
            point += np.uint64(1)
    return points, point_ages
