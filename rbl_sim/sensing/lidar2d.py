"""A 2D lidar."""

from functools import lru_cache

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats, Scan
from rbl_sim.sensing.draws import first_normals, subkey
from rbl_sim.sensing.ranging import measure
from rbl_sim.sensing.rays import Rays, spinning_rays, sweep_angles
from rbl_sim.sensing.scene import Scene, SceneArrays
from rbl_sim.sensing.settings import Lidar2dSettings
from rbl_sim.sensing.tracer import trace


class Lidar2d:
    """Takes a whole sweep at one instant."""

    def __init__(self, settings: Lidar2dSettings, carrier: int, key: int) -> None:
        self._carrier, self._key = carrier, key
        self._mount = settings.mount.body_from_sensor
        self._near, self._far, self._noise = settings.min_range, settings.range, settings.noise
        self._angles, self._rays = _fan(settings.horizontal_fov, settings.rays)

    def capture(self, scene: Scene, frame: int, stamp: float) -> Scan:
        near, far, noise = self._near, self._far, self._noise
        ranges = _scan(
            scene.arrays, self._carrier, self._mount, self._rays, noise, near, far, self._key, frame
        )
        return Scan(stamp, self._mount, self._angles, ranges, near, far, noise)


@lru_cache(maxsize=16)
def _fan(fov: float, count: int) -> tuple[Floats, Rays]:
    angles = sweep_angles(fov, count)
    return angles, spinning_rays(angles, np.zeros(1))


@compiled
def _scan(
    scene: SceneArrays,
    carrier: int,
    mount: Floats,
    rays: Rays,
    noise: float,
    near: float,
    far: float,
    key: int,
    frame: int,
) -> Floats:
    ranges = trace(scene, carrier, mount, rays, far).distances
    draws = first_normals(subkey(key, frame), len(ranges))
    for ray in range(len(ranges)):
        ranges[ray] = measure(ranges[ray], noise * draws[ray], near, far)
    return ranges
