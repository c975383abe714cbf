"""An RGB-D camera."""

import math
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from rbl_sim.config.random_streams import reseeded
from rbl_sim.messages import DepthImage
from rbl_sim.sensing.camera.image_formation import Imager, ImagerBackend, ImagerParams
from rbl_sim.sensing.camera.stereo_noise import StereoNoise, measure_depths
from rbl_sim.sensing.noise.noise_field import correlated_field
from rbl_sim.sensing.noise.random_streams import normal, subkey
from rbl_sim.sensing.raycast.rays import Rays, index_rays
from rbl_sim.sensing.scene import Scene

_DEPTH_STREAM, _HOLE_STREAM, _SCALE_STREAM = range(2, 5)  # follow the imager's random streams


class DepthParams(NamedTuple):
    """The parameters of a depth image. ``RgbdSettings`` explains them."""

    min_range: float  # m
    noise: float  # m, at a depth of 1 m
    noise_patch: float  # px
    scale_error: float
    baseline: float  # m
    grazing_limit: float  # rad
    hole_share: float
    hole_patch: float  # px


class RgbdCamera:
    """A pinhole camera that takes the colour and the depth from the same rays."""

    def __init__(
        self, params: ImagerParams, depth: DepthParams, backend: ImagerBackend | None = None
    ) -> None:
        self._camera, self._depth, key = params.camera, depth, params.camera.key
        rays = _pixel_rays(*params.camera.size, *params.intrinsics)
        self._imager = (backend or Imager)(params, rays)
        self._depth_key, self._hole_key = subkey(key, _DEPTH_STREAM), subkey(key, _HOLE_STREAM)
        self._stereo = StereoNoise(
            intrinsics=params.intrinsics,
            min_range=depth.min_range,
            range=params.camera.range,
            noise=depth.noise,
            scale=math.exp(depth.scale_error * normal(subkey(key, _SCALE_STREAM), 0)),
            baseline=depth.baseline,
            grazing_limit=depth.grazing_limit,
            hole_threshold=-NormalDist().inv_cdf(min(max(depth.hole_share, 1e-15), 1 - 1e-15)),
        )

    def reseed(self, seed: int) -> None:
        self._imager.reseed(seed)
        self._depth_key, self._hole_key = reseeded((self._depth_key, self._hole_key), seed)

    def capture(self, scene: Scene, frame: int, stamp: float) -> DepthImage:
        camera, depth = self._camera, self._depth
        color, true_depths = self._imager.render(scene.arrays)
        errors = correlated_field(subkey(self._depth_key, frame), camera.size, depth.noise_patch)
        holes = correlated_field(subkey(self._hole_key, frame), camera.size, depth.hole_patch)
        return DepthImage(
            stamp,
            camera.mount,
            self._imager.add_noise(color, frame),
            measure_depths(true_depths, errors, holes, self._stereo),
            self._stereo.intrinsics,
            depth.noise,
            depth.noise_patch,
            depth.scale_error,
            camera.calibration,
            (depth.min_range, camera.range),
            depth.baseline,
            depth.grazing_limit,
        )


@lru_cache(maxsize=16)
def _pixel_rays(height: int, width: int, fx: float, fy: float, cx: float, cy: float) -> Rays:
    """Rays with x = 1, so that t is a depth, from the last pixel to the first."""
    left, up = np.meshgrid((cx - np.arange(width)[::-1]) / fx, (cy - np.arange(height)[::-1]) / fy)
    return index_rays(np.dstack([np.ones_like(left), left, up]), pinhole=True)
