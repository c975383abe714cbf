"""An RGB-D camera."""

import math
from functools import lru_cache

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import DepthImage, Floats
from rbl_sim.sensing.draws import first_normals, subkey
from rbl_sim.sensing.ranging import measure
from rbl_sim.sensing.rays import Rays, index_rays
from rbl_sim.sensing.scene import Scene
from rbl_sim.sensing.settings import RgbdSettings
from rbl_sim.sensing.shading import shade
from rbl_sim.sensing.tracer import trace


class RgbdCamera:
    """A pinhole with one ray through each pixel's centre, for both the colour and the depth."""

    def __init__(self, settings: RgbdSettings, carrier: int, key: int) -> None:
        self._carrier, self._key = carrier, key
        self._mount = settings.mount.body_from_sensor
        self._near, self._far, self._noise = settings.min_range, settings.range, settings.noise
        self._size, self._intrinsics = (settings.height, settings.width), settings.intrinsics
        self._rays = _pixel_rays(*self._size, *self._intrinsics)

    def capture(self, scene: Scene, frame: int, stamp: float) -> DepthImage:
        hits = trace(scene.arrays, self._carrier, self._mount, self._rays, self._far)
        color = shade(scene.arrays.shapes, self._rays.directions, hits).reshape(*self._size, 3)
        depth = _read(hits.distances, self._noise, self._near, self._far, self._key, frame)
        return DepthImage(
            stamp, self._mount, color, depth.reshape(self._size), self._intrinsics, self._noise
        )


@lru_cache(maxsize=16)
def _pixel_rays(height: int, width: int, fx: float, fy: float, cx: float, cy: float) -> Rays:
    """Rays with x = 1, so that t is a depth, from the last pixel to the first."""
    left, up = np.meshgrid((cx - np.arange(width)[::-1]) / fx, (cy - np.arange(height)[::-1]) / fy)
    return index_rays(np.dstack([np.ones_like(left), left, up]), pinhole=True)


@compiled
def _read(depths: Floats, noise: float, near: float, far: float, key: int, frame: int) -> Floats:
    count = len(depths)
    draws, image = first_normals(subkey(key, frame), count), np.empty(count, np.float32)
    for ray in range(count):
        reading = measure(depths[ray], noise * depths[ray] * depths[ray] * draws[ray], near, far)
        image[np.uint64(count - 1 - ray)] = reading if reading < math.inf else 0.0
    return image
