"""From traced rays to a colour image: shading, motion blur, lighting and pixel noise."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats, Pixels
from rbl_sim.sensing.camera.motion_blur import blur
from rbl_sim.sensing.camera.settings import ImagerSettings
from rbl_sim.sensing.camera.shading import shade
from rbl_sim.sensing.noise.noise_field import LEVELS_PER_DEVIATION, MIDDLE_LEVEL, white_levels
from rbl_sim.sensing.noise.random_streams import normal, subkey
from rbl_sim.sensing.raycast.rays import Rays
from rbl_sim.sensing.raycast.tracer import trace
from rbl_sim.sensing.scene import SceneArrays

_LIGHTING, _PIXELS = range(2)  # streams


class Imager:
    """One ray through each pixel's centre, from where the camera truly sits."""

    def __init__(self, settings: ImagerSettings, rays: Rays, carrier: int, key: int) -> None:
        self._settings, self._rays, self._carrier = settings, rays, carrier
        self._mount = settings.mount.true_body_from_sensor(key)
        self._intrinsics = settings.intrinsics
        _, left, up = rays.directions.reshape(3, settings.height, settings.width)
        self._bounds = np.column_stack([left.min(1), left.max(1), up.min(1), up.max(1)])
        self._lighting_key, self._pixel_key = subkey(key, _LIGHTING), subkey(key, _PIXELS)

    def look(self, scene: SceneArrays) -> tuple[Pixels, Floats]:
        """The light that arrives (height, width, 3), and the true depths, last pixel first."""
        settings, state = self._settings, scene.states[self._carrier]
        hits = trace(scene, self._carrier, self._mount, self._rays, settings.range)
        color = shade(scene.shapes, self._rays.directions, self._bounds, hits)
        color = blur(color, hits.distances, self._intrinsics, state, self._mount, settings.exposure)
        return color, hits.distances

    def develop(self, color: Pixels, frame: int) -> Pixels:
        """Apply this frame's brightness and noise, in place."""
        settings = self._settings
        gain, share = settings.gain, settings.pixel_noise / LEVELS_PER_DEVIATION
        if settings.lighting_change:
            time = frame / settings.rate / settings.lighting_time
            gain *= math.exp(settings.lighting_change * _wander(self._lighting_key, time))
        if gain == 1 and not share:
            return color
        grain = white_levels(subkey(self._pixel_key, frame), color.shape)
        _expose(color.reshape(-1), min(gain, 255.0), grain.reshape(-1), share)
        return color


@compiled
def _expose(levels: Pixels, gain: float, grain: Pixels, share: float) -> None:
    a, b, c = np.float32(gain), np.float32(share), np.float32(0.5 - share * MIDDLE_LEVEL)
    for i in range(len(levels)):
        level = np.int32(a * np.float32(levels[i]) + b * np.float32(grain[i]) + c)
        levels[i] = min(max(level, np.int32(0)), np.int32(255))


def _wander(key: int, time: float) -> float:
    """A smooth standard normal process that correlates by exp(-Δ²): white draws under a bell."""
    total = squares = 0.0
    for knot in range(math.floor(2 * time) - 4, math.floor(2 * time) + 6):
        weight = math.exp(-2 * (time - knot / 2) ** 2)
        total, squares = total + weight * normal(key, knot), squares + weight * weight
    return total / math.sqrt(squares)
