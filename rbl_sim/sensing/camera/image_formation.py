"""From traced rays to a colour image: shading, motion blur, lighting and pixel noise."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.config.random_streams import reseeded
from rbl_sim.messages import Floats, Pixels
from rbl_sim.sensing.camera.motion_blur import blur
from rbl_sim.sensing.camera.parameters import CameraParams
from rbl_sim.sensing.camera.shading import shade
from rbl_sim.sensing.noise.noise_field import LEVELS_PER_DEVIATION, MIDDLE_LEVEL, white_levels
from rbl_sim.sensing.noise.random_streams import normal, subkey
from rbl_sim.sensing.raycast.rays import Rays
from rbl_sim.sensing.raycast.tracer import trace
from rbl_sim.sensing.scene import SceneArrays

_LIGHTING_STREAM, _PIXEL_STREAM = range(2)


class ImagerParams(NamedTuple):
    """The parameters of a colour image. ``ImagerSettings`` explains them."""

    camera: CameraParams
    intrinsics: tuple[float, float, float, float]  # px: fx, fy, cx, cy
    pixel_noise: float  # levels of 255
    gain: float
    lighting_change: float
    lighting_time: float  # s
    exposure: float  # s


class Imager:
    """Renders an image with one ray through the centre of each pixel, from the true mount."""

    def __init__(self, params: ImagerParams, rays: Rays) -> None:
        self._params, self._rays, camera = params, rays, params.camera
        _, left, up = rays.directions.reshape(3, *camera.size)
        self._bounds = np.column_stack([left.min(1), left.max(1), up.min(1), up.max(1)])
        # The lighting's keys, each with the first knot that it draws, and the last knot so far.
        self._lighting_keys = [(-math.inf, subkey(camera.key, _LIGHTING_STREAM))]
        self._last_knot = -math.inf
        self._pixel_key = subkey(camera.key, _PIXEL_STREAM)

    def reseed(self, seed: int) -> None:
        keys = self._pixel_key, self._lighting_keys[-1][1]
        self._pixel_key, lighting_key = reseeded(keys, seed)
        self._lighting_keys.append((self._last_knot + 1, lighting_key))

    def render(self, scene: SceneArrays) -> tuple[Pixels, Floats]:
        """The image (height, width, 3) without noise, and the true depths, last pixel first."""
        camera = self._params.camera
        hits = trace(scene, camera.carrier, camera.true_mount, self._rays, camera.range)
        color = shade(scene.shapes, self._rays.directions, self._bounds, hits)
        return self._blur(color, hits.distances, scene), hits.distances

    def add_noise(self, color: Pixels, frame: int) -> Pixels:
        """Apply the gain, the lighting and the pixel noise of this frame, in place."""
        params = self._params
        gain, noise_scale = params.gain, params.pixel_noise / LEVELS_PER_DEVIATION
        if params.lighting_change:
            time = frame / params.camera.rate / params.lighting_time
            gain *= math.exp(params.lighting_change * _smooth_noise(self._lighting_keys, time))
            self._last_knot = _knots(time)[-1]
        if gain == 1 and not noise_scale:
            return color
        noise = white_levels(subkey(self._pixel_key, frame), color.shape)
        _expose(color.reshape(-1), min(gain, 255.0), noise.reshape(-1), noise_scale)
        return color

    def _blur(self, color: Pixels, depths: Floats, scene: SceneArrays) -> Pixels:
        params, camera = self._params, self._params.camera
        state = scene.states[camera.carrier]
        return blur(color, depths, params.intrinsics, state, camera.true_mount, params.exposure)


ImagerBackend = Callable[[ImagerParams, Rays], Imager]


@compiled
def _expose(levels: Pixels, gain: float, noise: Pixels, noise_scale: float) -> None:
    """Set each level to gain × level + noise_scale × (noise - MIDDLE_LEVEL), as a byte."""
    a, b, c = (
        np.float32(gain),
        np.float32(noise_scale),
        np.float32(0.5 - noise_scale * MIDDLE_LEVEL),
    )
    for i in range(len(levels)):
        level = np.int32(a * np.float32(levels[i]) + b * np.float32(noise[i]) + c)
        levels[i] = min(max(level, np.int32(0)), np.int32(255))


def _knots(time: float) -> range:
    return range(math.floor(2 * time) - 4, math.floor(2 * time) + 6)


def _smooth_noise(keys: list[tuple[float, int]], time: float) -> float:
    """A standard normal process with the correlation exp(-Δt²), made by Gaussian smoothing."""
    total = squares = 0.0
    for knot in _knots(time):
        key = next(key for first, key in reversed(keys) if first <= knot)
        weight = math.exp(-2 * (time - knot / 2) ** 2)
        total, squares = total + weight * normal(key, knot), squares + weight * weight
    return total / math.sqrt(squares)
