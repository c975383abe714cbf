"""One sweep of a 2D or 3D lidar: cast the rays, then apply the noise model."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Annotated, Any, NamedTuple

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Record, Shape, Table
from rbl_sim.config.random_streams import reseeded
from rbl_sim.messages import YAW_RATE, Floats, Ints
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


class _Sensor(Record):
    """What differs among the lidars of a batch."""

    carrier: int
    key: int
    true_mount: Annotated[Floats, Shape(4, 4)]
    limits: Annotated[Floats, Shape(len(SweepLimits._fields))]
    noise: Annotated[Floats, Shape(len(LidarNoise._fields))]


_NO_STATES = np.empty((1, 0, 0))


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
        self._limits = SweepLimits(
            params.fov, max_shift[0] + max_noise, max_shift[1] + (max_noise if rows > 1 else 0.0)
        )
        self._pack()

    def _pack(self) -> None:
        """Keep the bytes of a ``_Sensor``. They join much faster than NumPy's records do."""
        params = self._params
        fields = params.carrier, params.key, params.true_mount, self._limits, params.noise
        self._record = np.array([fields], _Sensor.dtype).tobytes()

    def reseed(self, seed: int) -> None:
        self._params = self._params._replace(key=reseeded([self._params.key], seed)[0])
        self._pack()

    def ranges(self, scene: Scene, directions: Floats, frame: int) -> Floats:
        """The ranges (m) along ``directions`` (3, rays): NaN if too near, inf if too far or lost.

        The highest rows of a 3D lidar are omitted if they have no returns.
        """
        return sweep_together([self], scene, directions, _NO_STATES, [(frame, 0)])


def sweep_together(
    lidars: Sequence[Lidar],
    scene: Scene,
    directions: Floats,
    states: Floats,
    frames: Sequence[tuple[int, int]],
) -> Floats:
    """The ``ranges`` of one lidar, or those of several 2D lidars with equal rays, end to end.

    Each frame is its number and its row of ``states`` (rows, bodies, STATE_SIZE). Before each
    sweep, that row is written into the first bodies of the scene.
    """
    sensors = np.frombuffer(b"".join([one._record for one in lidars]), _Sensor.dtype)
    rays, numbers = (lidars[0]._rays[:], directions, lidars[0].ages), np.array(frames, np.int64)
    return _sweep_all(scene.arrays[:], rays, sensors, states, numbers)  # type: ignore[arg-type]


LidarBackend = Callable[[LidarParams, Rays, tuple[float, float]], Lidar]


@lru_cache(maxsize=64)
def _ages(duration: float, rows: int, columns: int) -> Floats:
    return np.tile(np.linspace(duration, 0, columns, dtype=np.float32), rows)


@compiled
def _sweep_all(
    scene_fields: _Fields,
    ray_fields: tuple[_Fields, Floats, Floats],
    sensors: Table[_Sensor],
    states: Floats,
    frames: Ints,
) -> Floats:
    scene, rays = SceneArrays(*scene_fields), Rays(*ray_fields[0])
    directions, ages = ray_fields[1], ray_fields[2]
    joined = np.empty(len(sensors) * len(ages) if len(sensors) > 1 else 0)
    for i in range(len(sensors)):
        for body in range(states.shape[1]):
            for column in range(states.shape[2]):
                scene.states[body, column] = states[frames[i, 1], body, column]
        ranges = _ranges(scene, directions, frames[i, 0], rays, ages, sensors[i])
        if len(sensors) == 1:
            return ranges
        for ray in range(len(ranges)):
            joined[np.uint64(i * len(ages) + ray)] = ranges[ray]
    return joined


@compiled
def _ranges(
    scene: SceneArrays, nominal: Floats, frame: int, rays: Rays, ages: Floats, sensor: _Sensor
) -> Floats:
    carrier, mount, n = sensor.carrier, sensor.true_mount, sensor.noise
    limits = SweepLimits(sensor.limits[0], sensor.limits[1], sensor.limits[2])
    noise = LidarNoise(n[0], n[1], n[2], n[3], n[4], n[5], n[6], n[7], n[8], n[9], n[10], n[11])
    key, states, columns = subkey(sensor.key, frame), scene.states, rays.columns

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
