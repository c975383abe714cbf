"""What 2D and 3D lidars share: one sweep, with all its errors."""

import math
from functools import lru_cache

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.config.seeds import stream_key
from rbl_sim.messages import Floats
from rbl_sim.sensing.aiming import NOISE_CUT, jittered
from rbl_sim.sensing.draws import normal, subkey
from rbl_sim.sensing.echoes import read_echoes
from rbl_sim.sensing.rays import Rays
from rbl_sim.sensing.scene import Scene, SceneArrays
from rbl_sim.sensing.settings import LidarSettings
from rbl_sim.sensing.sweep import sweep


class Lidar:
    """Fires the columns of ``rays`` in turn, and the last one at the stamp.

    ``wander`` is the most (rad) by which a frame's aim strays from them, in azimuth and elevation.
    """

    def __init__(
        self,
        settings: LidarSettings,
        rays: Rays,
        carrier: int,
        key: int,
        wander: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        one, mount, count = settings, settings.mount, rays.directions.shape[1]
        self.mount = mount.body_from_sensor
        self.calibration = math.hypot(mount.position_error, one.bias_spread), mount.angle_error
        self.ages = _ages(min(one.sweep_time, 1 / one.rate), count // rays.columns, rays.columns)
        bias = one.range_bias + one.bias_spread * normal(stream_key(key, "bias"), 0)
        figures = [one.min_range, one.range, one.noise, one.noise_growth, bias, one.range_step]
        figures += [one.loss_chance, math.sin(one.grazing_angle), one.mixed_chance, one.mixed_depth]
        stray = NOISE_CUT * one.angle_noise
        upwards = wander[1] + (stray if count > rays.columns else 0.0)
        self._fixed = (
            carrier,
            mount.true_body_from_sensor(key),
            rays,
            self.ages,
            (one.range, one.horizontal_fov, wander[0] + stray, upwards),
            np.array([*figures, one.outlier_chance]),
            one.angle_noise,
            key,
        )

    def ranges(self, scene: Scene, aims: Floats, frame: int) -> Floats:
        """What it reads along ``aims`` (3, rays): NaN if too near, inf if too far or lost."""
        return _ranges(scene.arrays, aims, frame, *self._fixed)


@lru_cache(maxsize=64)
def _ages(duration: float, rows: int, columns: int) -> Floats:
    return np.tile(np.linspace(duration, 0, columns, dtype=np.float32), rows)


@compiled
def _ranges(
    scene: SceneArrays,
    aims: Floats,
    frame: int,
    carrier: int,
    mount: Floats,
    rays: Rays,
    ages: Floats,
    limits: tuple[float, float, float, float],
    figures: Floats,
    angle_noise: float,
    key: int,
) -> Floats:
    key = subkey(key, frame)
    if angle_noise > 0.0:
        aims = jittered(aims, angle_noise, len(ages) == rays.columns, key)
    hits, directions = sweep(scene, carrier, mount, rays, aims, ages, limits)
    return read_echoes(scene.shapes, hits, directions, ages, rays.columns, figures, key)
