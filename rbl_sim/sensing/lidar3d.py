"""A spinning 3D lidar."""

import math
from functools import lru_cache

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats, PointCloud
from rbl_sim.sensing.draws import first_normals, subkey
from rbl_sim.sensing.ranging import measure
from rbl_sim.sensing.rays import Rays, spinning_rays, sweep_angles
from rbl_sim.sensing.scene import Scene
from rbl_sim.sensing.settings import Lidar3dSettings
from rbl_sim.sensing.tracer import trace


class Lidar3d:
    """Takes a whole sweep at one instant."""

    def __init__(self, settings: Lidar3dSettings, carrier: int, key: int) -> None:
        self._carrier, self._key = carrier, key
        self._mount = settings.mount.body_from_sensor
        self._near, self._far, self._noise = settings.min_range, settings.range, settings.noise
        self._rays, self._resolution = _pattern(
            settings.horizontal_fov, settings.columns, settings.elevation, settings.lines
        )

    def capture(self, scene: Scene, frame: int, stamp: float) -> PointCloud:
        rays, near, far, noise = self._rays, self._near, self._far, self._noise
        hits = trace(scene.arrays, self._carrier, self._mount, rays, far)
        points = _read(hits.distances, rays.directions, noise, near, far, self._key, frame)
        return PointCloud(stamp, self._mount, points, self._resolution, noise)


@lru_cache(maxsize=16)
def _pattern(
    fov: float, columns: int, elevation: tuple[float, float], lines: int
) -> tuple[Rays, float]:
    """The rays, and the widest gap (rad) between neighbours."""
    azimuths, elevations = sweep_angles(fov, columns), np.linspace(*elevation, lines)
    gap = max(azimuths[1] - azimuths[0], elevations[1] - elevations[0])
    return spinning_rays(azimuths, elevations), float(gap)


@compiled
def _read(
    ranges: Floats, directions: Floats, noise: float, near: float, far: float, key: int, frame: int
) -> Floats:
    draws, count = first_normals(subkey(key, frame), len(ranges)), 0
    for ray in range(len(ranges)):
        ranges[ray] = measure(ranges[ray], noise * draws[ray], near, far)
        count += ranges[ray] < math.inf
    points, point = np.empty((count, 3), np.float32), np.uint64(0)
    for ray in range(len(ranges)):
        if ranges[ray] < math.inf:
            for axis in range(3):
                points[point, axis] = ranges[ray] * directions[axis, ray]
            point += np.uint64(1)
    return points
