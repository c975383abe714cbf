"""A spinning 3D lidar."""

import math
from functools import lru_cache

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.config.random_streams import stream_key
from rbl_sim.messages import Floats, PointCloud
from rbl_sim.sensing.lidar.ray_directions import shifted
from rbl_sim.sensing.lidar.sweep import Lidar
from rbl_sim.sensing.raycast.rays import Rays, spinning_rays, sweep_angles
from rbl_sim.sensing.scene import Scene
from rbl_sim.sensing.settings import Lidar3dSettings


class Lidar3d:
    """Sweeps from its right to its left, all lines at once."""

    def __init__(
        self, settings: Lidar3dSettings, carrier: int, key: int, lidar: type[Lidar] = Lidar
    ) -> None:
        self._settings, self._pattern_key = settings, stream_key(key, "pattern")
        self._shifts = settings.pattern == "shifting"
        grid = settings.horizontal_fov, settings.columns, settings.elevation, settings.lines
        self._rays, self._cell = _grid(*grid, self._shifts)
        wander = (self._cell[0] / 2, self._cell[1] / 2) if self._shifts else (0.0, 0.0)
        self._lidar = lidar(settings, self._rays, carrier, key, wander)

    def capture(self, scene: Scene, frame: int, stamp: float) -> PointCloud:
        settings, lidar, aims = self._settings, self._lidar, self._rays.directions
        if self._shifts:
            aims = shifted(aims, settings.columns, self._cell, self._pattern_key, frame)
        points, ages = _returns(lidar.ranges(scene, aims, frame), aims, lidar.ages)
        return PointCloud(
            stamp,
            lidar.mount,
            points,
            max(self._cell),
            settings.noise,
            settings.noise_growth,
            ages,
            lidar.calibration,
            settings.horizontal_fov,
            settings.elevation,
        )


@lru_cache(maxsize=16)
def _grid(
    fov: float, columns: int, elevation: tuple[float, float], lines: int, centred: bool
) -> tuple[Rays, tuple[float, float]]:
    """The rays, and their spacing (rad) in azimuth and elevation.

    They run from edge to edge of the view, or are ``centred`` in cells that tile it.
    """
    azimuths, elevations = sweep_angles(fov, columns), np.linspace(*elevation, lines)
    if centred:
        azimuths = np.linspace(-fov / 2, fov / 2, 2 * columns + 1)[1::2]
        elevations = np.linspace(*elevation, 2 * lines + 1)[1::2]
    cell = float(azimuths[1] - azimuths[0]), float(elevations[1] - elevations[0])
    return spinning_rays(azimuths, elevations), cell


@compiled
def _returns(ranges: Floats, aims: Floats, ages: Floats) -> tuple[Floats, Floats]:
    count = 0
    for ray in range(len(ranges)):
        count += ranges[ray] < math.inf
    points, taken = np.empty((count, 3), np.float32), np.empty(count, np.float32)
    point = np.uint64(0)
    for ray in range(len(ranges)):
        if ranges[ray] < math.inf:
            reading = np.float32(ranges[ray])
            for axis in range(3):
                points[point, axis] = reading * aims[axis, ray]
            taken[point] = ages[ray]
            point += np.uint64(1)
    return points, taken
