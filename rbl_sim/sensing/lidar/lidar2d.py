"""A 2D lidar."""

from functools import lru_cache

import numpy as np

from rbl_sim.messages import Floats, Scan
from rbl_sim.sensing.lidar.sweep import Lidar, LidarBackend, LidarParams
from rbl_sim.sensing.raycast.rays import Rays, spinning_rays, sweep_angles
from rbl_sim.sensing.scene import Scene


class Lidar2d:
    """Sweeps ``count`` rays from its right to its left."""

    def __init__(
        self, params: LidarParams, count: int, backend: LidarBackend | None = None
    ) -> None:
        self._params = params
        self._angles, self._rays = _planar_rays(params.fov, count)
        self._lidar = (backend or Lidar)(params, self._rays, (0.0, 0.0))

    def reseed(self, seed: int) -> None:
        self._lidar.reseed(seed)

    def capture(self, scene: Scene, frame: int, stamp: float) -> Scan:
        params, noise = self._params, self._params.noise
        return Scan(
            stamp,
            params.mount,
            self._angles,
            self._lidar.ranges(scene, self._rays.directions, frame),
            noise.min_range,
            noise.max_range,
            noise.sigma,
            noise.sigma_growth,
            self._lidar.ages,
            params.calibration,
        )


@lru_cache(maxsize=16)
def _planar_rays(fov: float, count: int) -> tuple[Floats, Rays]:
    angles = sweep_angles(fov, count)
    return angles, spinning_rays(angles, np.zeros(1))
