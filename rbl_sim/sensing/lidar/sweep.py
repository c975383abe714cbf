"""One sweep of a 2D or 3D lidar: cast the rays, then apply the noise model."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.config.random_streams import reseeded
from rbl_sim.messages import YAW_RATE, Floats
from rbl_sim.sensing.constants import ANGLE_NOISE_LIMIT
from rbl_sim.sensing.lidar.noise_model import LidarNoise, last_outlier, measure_ranges
from rbl_sim.sensing.lidar.ray_directions import add_angle_noise, rotate_to_stamp
from rbl_sim.sensing.noise.random_streams import subkey
from rbl_sim.sensing.raycast.culling import cull_shapes, sensor_pose
from rbl_sim.sensing.raycast.rays import Rays
from rbl_sim.sensing.raycast.sweep_tracer import (
    SweepHits,
    SweepLimits,
    cast_at_floor,
    cast_at_shapes,
    nearest_first,
    rows_below_sky,
    sensor_motion,
)
from rbl_sim.sensing.scene import Scene, SceneArrays


class LidarParams(NamedTuple):
    """One lidar on one body."""

    carrier: int  # the index of the body in the scene
    key: int  # of its random streams
    mount: Floats  # (4, 4) the nominal body_from_sensor, which the messages carry
    true_mount: Floats  # (4, 4) the same with the mounting error; the rays start here
    calibration: tuple[float, float]  # m and rad, standard deviations of the systematic errors
    fov: float  # rad
    sweep_time: float  # s from the first ray to the last
    noise: LidarNoise


# The fields of a named tuple. They enter the kernel as a plain tuple, since numba is slow to
# dispatch on named tuples, which would add about 10% to the time of a 2D scan.
_Fields = tuple[Any, ...]


class Lidar:
    """Fires the columns of ``rays`` one after another, and the last column at the stamp.

    ``max_shift`` is the maximum angle (rad) between a frame's directions and those of ``rays``, in
    azimuth and in elevation.
    """

    def __init__(
        self, params: LidarParams, rays: Rays, max_shift: tuple[float, float] = (0.0, 0.0)
    ) -> None:
        self._params, self._rays = params, rays
        rows = rays.directions.shape[1] // rays.columns
        self.ages = _ages(params.sweep_time, rows, rays.columns)
        max_noise = ANGLE_NOISE_LIMIT * params.noise.angle_sigma
        limits = SweepLimits(
            params.fov, max_shift[0] + max_noise, max_shift[1] + (max_noise if rows > 1 else 0.0)
        )
        self._values = limits[:], params.noise[:]

    def reseed(self, seed: int) -> None:
        self._params = self._params._replace(key=reseeded([self._params.key], seed)[0])

    def ranges(self, scene: Scene, directions: Floats, frame: int) -> Floats:
        """The ranges (m) along ``directions`` (3, rays): NaN if too near, inf if too far or lost.

        The highest rows of a 3D lidar are omitted if they have no returns.
        """
        params = self._params
        sensor = params.carrier, params.key, params.true_mount
        arrays, rays = scene.arrays[:], self._rays[:]
        return _ranges(arrays, directions, frame, rays, self.ages, sensor, self._values)


LidarBackend = Callable[[LidarParams, Rays, tuple[float, float]], Lidar]


@lru_cache(maxsize=64)
def _ages(duration: float, rows: int, columns: int) -> Floats:
    return np.tile(np.linspace(duration, 0, columns, dtype=np.float32), rows)


@compiled
def _ranges(
    scene_fields: _Fields,
    nominal: Floats,
    frame: int,
    ray_fields: _Fields,
    ages: Floats,
    sensor: tuple[int, int, Floats],
    values: tuple[_Fields, _Fields],
) -> Floats:
    carrier, sensor_key, mount = sensor
    scene, rays = SceneArrays(*scene_fields), Rays(*ray_fields)
    limits, noise = SweepLimits(*values[0]), LidarNoise(*values[1])
    key, states, columns = subkey(sensor_key, frame), scene.states, rays.columns

    # Find the shapes that the sweep may hit.
    pose = sensor_pose(states, carrier, mount)
    motion = sensor_motion(states, carrier, pose, np.float64(ages[0]), limits)
    visible, up = cull_shapes(scene, carrier, pose, rays, noise.max_range, motion), pose[0][2]

    # Skip the upper rows, which see only the sky, unless they contain an outlier.
    rows = rows_below_sky(rays, visible, up, limits.max_elevation_offset)
    rows = max(rows, last_outlier(rows * columns, len(ages), noise, key) // columns + 1)

    # Find the true direction of each ray, in the sensor frame at the stamp.
    directions = add_angle_noise(nominal, rows, columns, noise.angle_sigma, key)
    if states[carrier, YAW_RATE] * motion.duration != 0.0:
        rotate_to_stamp(directions, ages, up, states[carrier, YAW_RATE])

    # Cast the rays, and apply the noise model to the distances.
    count = rows * columns
    hits = SweepHits(
        np.empty(count, np.float32), np.empty(count, np.float32), np.empty(count, np.int32)
    )
    cast_at_floor(directions, ages, pose, motion.velocity[2], hits)
    order = nearest_first(visible, noise.max_range)
    cast_at_shapes(directions, ages, scene.shapes, visible, order, columns, hits)
    return measure_ranges(hits, columns, noise, key)
