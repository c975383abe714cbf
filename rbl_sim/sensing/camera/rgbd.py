"""An RGB-D camera."""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from rbl_sim.messages import DepthImage
from rbl_sim.sensing.camera.image_formation import Imager
from rbl_sim.sensing.camera.settings import RgbdSettings
from rbl_sim.sensing.camera.stereo_noise import Stereo, read_depths
from rbl_sim.sensing.noise.noise_field import field
from rbl_sim.sensing.noise.random_streams import normal, subkey
from rbl_sim.sensing.raycast.rays import Rays, index_rays
from rbl_sim.sensing.scene import Scene

_ERRORS, _PATCHES, _SCALE = range(2, 5)  # streams, after the imager's


class RgbdCamera:
    """A pinhole whose rays serve both the colour and the depth."""

    def __init__(
        self, settings: RgbdSettings, carrier: int, key: int, imager: type[Imager] = Imager
    ) -> None:
        self._settings, self._mount = settings, settings.mount.body_from_sensor
        self._size, share = (settings.height, settings.width), settings.hole_share
        self._imager = imager(
            settings, _pixel_rays(*self._size, *settings.intrinsics), carrier, key
        )
        self._error_key, self._patch_key = subkey(key, _ERRORS), subkey(key, _PATCHES)
        self._pair = Stereo(
            settings.intrinsics,
            settings.min_range,
            settings.range,
            settings.noise,
            math.exp(settings.scale_error * normal(subkey(key, _SCALE), 0)),
            settings.baseline,
            settings.grazing_limit,
            -NormalDist().inv_cdf(min(max(share, 1e-15), 1 - 1e-15)),
        )

    def capture(self, scene: Scene, frame: int, stamp: float) -> DepthImage:
        settings = self._settings
        color, depths = self._imager.look(scene.arrays)
        errors = field(subkey(self._error_key, frame), self._size, settings.noise_patch)
        patches = field(subkey(self._patch_key, frame), self._size, settings.hole_patch)
        return DepthImage(
            stamp,
            self._mount,
            self._imager.develop(color, frame),
            read_depths(depths, errors, patches, self._pair),
            self._pair.intrinsics,
            settings.noise,
            settings.noise_patch,
            settings.scale_error,
            settings.calibration,
            (settings.min_range, settings.range),
            settings.baseline,
            settings.grazing_limit,
        )


@lru_cache(maxsize=16)
def _pixel_rays(height: int, width: int, fx: float, fy: float, cx: float, cy: float) -> Rays:
    """Rays with x = 1, so that t is a depth, from the last pixel to the first."""
    left, up = np.meshgrid((cx - np.arange(width)[::-1]) / fx, (cy - np.arange(height)[::-1]) / fy)
    return index_rays(np.dstack([np.ones_like(left), left, up]), pinhole=True)
