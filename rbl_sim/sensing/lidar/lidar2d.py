"""A 2D lidar."""

from functools import lru_cache

import numpy as np

from rbl_sim.messages import Floats, Scan
from rbl_sim.sensing.lidar.sweep import Lidar
from rbl_sim.sensing.raycast.rays import Rays, spinning_rays, sweep_angles
from rbl_sim.sensing.scene import Scene
from rbl_sim.sensing.settings import Lidar2dSettings


class Lidar2d:
    """Sweeps from its right to its left."""

    def __init__(
        self, settings: Lidar2dSettings, carrier: int, key: int, lidar: type[Lidar] = Lidar
    ) -> None:
        self._settings = settings
        self._angles, self._rays = _fan(settings.horizontal_fov, settings.rays)
        self._lidar = lidar(settings, self._rays, carrier, key)

    def capture(self, scene: Scene, frame: int, stamp: float) -> Scan:
        settings, lidar = self._settings, self._lidar
        return Scan(
            stamp,
            lidar.mount,
            self._angles,
            lidar.ranges(scene, self._rays.directions, frame),
            settings.min_range,
            settings.range,
            settings.noise,
            settings.noise_growth,
            lidar.ages,
            lidar.calibration,
        )


@lru_cache(maxsize=16)
def _fan(fov: float, count: int) -> tuple[Floats, Rays]:
    angles = sweep_angles(fov, count)
    return angles, spinning_rays(angles, np.zeros(1))
