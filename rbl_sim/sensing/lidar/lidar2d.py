"""A 2D lidar."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from rbl_sim.messages import Floats, Scan
from rbl_sim.sensing.lidar.sweep import Lidar, LidarBackend, LidarParams, sweep_together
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
        # Lidars with equal keys have the same rays, and may ``capture_together``.
        self.batch_key = None if backend else (params.fov, count, params.sweep_time)

    def reseed(self, seed: int) -> None:
        self._lidar.reseed(seed)

    def capture(self, scene: Scene, frame: int, stamp: float) -> Scan:
        return self._scan(stamp, self._lidar.ranges(scene, self._rays.directions, frame))

    @staticmethod
    def capture_together(
        sensors: Sequence["Lidar2d"],
        scene: Scene,
        states: Floats,
        frames: Sequence[tuple[int, int]],
        stamps: Sequence[float],
    ) -> list[Scan]:
        """One scan of each sensor. ``states`` and ``frames`` are as in ``sweep_together``."""
        lidars, directions = [one._lidar for one in sensors], sensors[0]._rays.directions
        ranges = sweep_together(lidars, scene, directions, states, frames).reshape(len(lidars), -1)
        return [one._scan(stamps[i], ranges[i]) for i, one in enumerate(sensors)]

    def _scan(self, stamp: float, ranges: Floats) -> Scan:
        params, noise = self._params, self._params.noise
        return Scan(
            stamp,
            params.mount,
            self._angles,
            ranges,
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
