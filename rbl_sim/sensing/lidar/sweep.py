"""What 2D and 3D lidars share: one sweep, with all its errors."""

import math
from functools import lru_cache

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.config.random_streams import stream_key
from rbl_sim.messages import YAW_RATE, Floats
from rbl_sim.sensing.lidar.noise_model import add_errors, last_outlier, read_echoes
from rbl_sim.sensing.lidar.ray_directions import NOISE_CUT, jittered, swing
from rbl_sim.sensing.noise.random_streams import first_normals, normal, subkey
from rbl_sim.sensing.raycast.culling import gather, sensor_pose
from rbl_sim.sensing.raycast.rays import Rays
from rbl_sim.sensing.raycast.sweep_tracer import (
    Contacts,
    Limits,
    cast_at_floor,
    cast_at_shapes,
    rows_below_sky,
    sensor_motion,
)
from rbl_sim.sensing.scene import Scene, SceneArrays
from rbl_sim.sensing.settings import LidarSettings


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
        figures += [
            one.loss_probability,
            math.sin(one.grazing_angle),
            one.mixed_probability,
            one.mixed_depth,
        ]
        stray = NOISE_CUT * one.angle_noise
        upwards = wander[1] + (stray if count > rays.columns else 0.0)
        self._fixed = (
            carrier,
            mount.true_body_from_sensor(key),
            rays,
            self.ages,
            (one.range, one.horizontal_fov, wander[0] + stray, upwards),
            np.array([*figures, one.outlier_probability]),
            one.angle_noise,
            key,
        )

    def ranges(self, scene: Scene, aims: Floats, frame: int) -> Floats:
        """What it reads along ``aims`` (3, rays): NaN if too near, inf if too far or lost.

        The highest rows of a 3D lidar are left out if they read nothing.
        """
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
    limits: Limits,
    figures: Floats,
    angle_noise: float,
    key: int,
) -> Floats:
    key, states, columns = subkey(key, frame), scene.states, rays.columns
    pose = sensor_pose(states, carrier, mount)
    motion = sensor_motion(states, carrier, pose, np.float64(ages[0]), limits)
    view, up = gather(scene, carrier, pose, rays, limits[0], motion), pose[0][2]
    rows = rows_below_sky(rays, view, up, limits[3])
    rows = max(rows, last_outlier(rows * columns, len(ages), figures, key) // columns + 1)
    directions, count = jittered(aims, rows, columns, angle_noise, key), rows * columns
    if states[carrier, YAW_RATE] * motion.duration != 0.0:
        swing(directions, ages, up, states[carrier, YAW_RATE])
    met = Contacts(
        np.empty(count, np.float32), np.empty(count, np.float32), np.empty(count, np.int32)
    )
    cast_at_floor(directions, ages, pose, motion.velocity[2], met)
    cast_at_shapes(directions, ages, scene.shapes, view, rays, met)
    ranges = np.empty(count)
    read_echoes(met, columns, figures, key, np.empty(count // 8 + 1, np.int64), ranges)
    add_errors(ranges, first_normals(subkey(key, 3), count), figures)
    return ranges
