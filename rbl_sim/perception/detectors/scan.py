"""The detector for 2D lidars."""

import math
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.compiled.records import Record, Table
from rbl_sim.geometry.distance_field import DistanceField
from rbl_sim.messages import PITCH, ROLL, Detections, Floats, Ints, Ragged, Scan, Z
from rbl_sim.perception.detectors import constants as const
from rbl_sim.perception.detectors.params import FitParams
from rbl_sim.perception.fitting.background import NO_BACKGROUND, Background, in_level_frame
from rbl_sim.perception.fitting.body_fit import find_bodies
from rbl_sim.perception.fitting.leg_pairs import join_legs
from rbl_sim.perception.fitting.obstacle_points import finish_frame
from rbl_sim.perception.fitting.systematic_error import sweep_error
from rbl_sim.perception.preprocess.constants import NO_RETURN_RANGE, TILT_ERROR
from rbl_sim.perception.preprocess.deskew import EgoMotion, checked_ages, deskew, ego_motion
from rbl_sim.perception.preprocess.ground_plane import HeightRange, tilted_pose
from rbl_sim.perception.preprocess.virtual_scan import (
    RAY,
    RETURN,
    Return,
    VirtualScan,
    is_full_circle,
    set_return,
)
from rbl_sim.perception.tables import empty_table


class _Sweep(NamedTuple):
    """A ``Scan`` in the form that compiled code takes."""

    directions: Floats  # (2, rays): the cosine and the sine of each angle
    ranges: Floats  # (rays,) m
    ages: Floats  # (rays,) s, or empty
    step: float  # rad between rays
    range_min: float  # m
    range_max: float  # m
    noise: float  # m
    noise_growth: float  # m/m
    calibration: tuple[float, float]  # m and rad


class _Setup(Record):
    """The numbers that go with one scan of a batch."""

    # Of the ``Scan``.
    range_min: float
    range_max: float
    noise: float
    noise_growth: float
    position_calibration: float
    bearing_calibration: float
    # Of its detector: the ``FitParams``, and the neighbours' speed in m/s.
    band_low: float
    band_high: float
    level_slack: float
    max_radius: float
    range: float
    person_radius: float
    neighbor_speed: float
    # Of its ``Background``.
    position_sigma: float
    yaw_sigma: float
    max_tolerance: float
    x: float
    y: float
    cos: float
    sin: float


_pack_setup = struct.Struct(f"{_Setup.dtype.itemsize // 8}d").pack  # NumPy is slow to fill records


class _Rays(NamedTuple):
    """The fields of ``Ray`` as separate arrays, so that loops use vector instructions."""

    dir_x: Floats
    dir_y: Floats
    range: Floats
    sigma: Floats
    height: Floats  # m of the return above the floor; NaN for none


@subroutine
def _to_level_frame(
    sweep: _Sweep, pose: Floats, motion: EgoMotion, level: HeightRange, out: _Rays
) -> None:
    """Write the rays as seen from where the sensor is at the stamp.

    One plane of rays cannot tell the floor from a wall, nor see what is below a return that is too
    high. So all returns are kept, except those of the floor beneath a flying robot.
    """
    directions, ranges, ages, _, range_min, range_max, noise, growth, _ = sweep
    xx, xy, yx, yy = pose[0, 0], pose[0, 1], pose[1, 0], pose[1, 1]
    zx, zy, sensor_height, sensor = pose[2, 0], pose[2, 1], pose[2, 3], (pose[0, 3], pose[1, 3])
    for i in range(len(ranges)):
        # Classify the reading. In ROS, -inf means too near to measure.
        cosine, sine, reading = directions[0, i], directions[1, i], ranges[i]
        age = ages[i] if len(ages) else 0.0
        if reading == -math.inf:
            reading = max(range_min, const.MIN_READING)
        is_valid = (reading >= range_min) & (reading > 0)
        has_return = is_valid & (reading <= range_max) & (reading < math.inf)
        reading = min(reading, range_max, NO_RETURN_RANGE) if is_valid else 1.0

        # Remove the tilt and the robot's motion.
        height = sensor_height + (zx * cosine + zy * sine) * reading - age * motion.up
        x, y = xx * cosine + xy * sine, yx * cosine + yy * sine
        out.dir_x[i], out.dir_y[i] = deskew(x * reading, y * reading, age, sensor, motion)
        out.range[i] = 1.0 if is_valid else 0.0
        out.sigma[i] = math.sqrt(noise**2 + (growth * reading) ** 2) if has_return else noise
        floor_height = const.SCAN_FLOOR_HEIGHT + TILT_ERROR * reading
        is_floor = (level.low > 0) & (height < min(level.low, floor_height))
        out.height[i] = height if has_return & (not is_floor) else math.nan

    # Normalize the directions. In a loop of their own, the slow roots and divisions overlap.
    for i in range(len(ranges)):
        x, y = out.dir_x[i], out.dir_y[i]
        distance = math.sqrt(x * x + y * y) + 1e-12
        out.dir_x[i], out.dir_y[i] = x * (1 / distance), y * (1 / distance)
        out.range[i] = distance if out.range[i] else 0.0


@subroutine
def _fill_tables(
    rays: _Rays,
    ages: Floats,
    is_upright: bool,
    level: HeightRange,
    scan: VirtualScan,
    returns: Table[Return],
) -> int:
    """Fill the virtual scan and the returns, and count the returns. Surplus rays are invalid."""
    count, found = len(rays.range), 0
    low = level.low if level.low > 0 else -math.inf
    for i in range(count):
        source = np.uint64(i if is_upright else count - 1 - i)  # upside down, bearings fall
        x, y, distance = rays.dir_x[source], rays.dir_y[source], rays.range[source]
        ray, sigma, height = scan[i], rays.sigma[source], rays.height[source]
        ray.dir_x, ray.dir_y, ray.range, ray.sigma = x, y, distance, sigma
        ray.age, ray.hit = ages[source] if len(ages) else 0.0, low <= height <= level.high
        if not math.isnan(height):
            set_return(returns[np.uint64(found)], x * distance, y * distance, height, sigma, i)
            found += 1
    for i in range(count, len(scan)):
        ray, last = scan[i], scan[count - 1]
        ray.dir_x, ray.dir_y, ray.range, ray.sigma, ray.hit = (
            last.dir_x,
            last.dir_y,
            0.0,
            0.0,
            False,
        )
    return found


@compiled
def _detect(
    sweep: _Sweep,
    state: Floats,
    mount: Floats,
    params: FitParams,
    travel: float,
    background: Background,
) -> tuple[Floats, Floats, Floats]:
    """The bodies, obstacle points and contours. Neighbours may ``travel`` (m) during the sweep."""
    pose, motion = tilted_pose(state[ROLL], state[PITCH], state[Z], mount), ego_motion(state)
    below, above = params.band[0] - params.level_slack, params.band[1] + params.level_slack
    level, is_upright = HeightRange(state[Z] + below, state[Z] + above), pose[2, 2] >= 0

    # The robot's rotation stretches the sweep, so a full circle overlaps itself or has a gap.
    step, ages = sweep.step, sweep.ages
    count = used = len(sweep.ranges)
    if len(ages) > 1:
        stretch = motion.yaw_rate * (ages[0] - ages[-1]) / (count - 1)
        if not math.isfinite(stretch):
            raise ValueError("the yaw rate and a scan's ages must be finite")
        step = max(step + (stretch if is_upright else -stretch), step / 2)
        if is_full_circle(count, sweep.step):
            used = round(math.tau / step)

    # Build the virtual scan.
    rows = np.empty((5, count))
    rays = _Rays(rows[0], rows[1], rows[2], rows[3], rows[4])
    returns: Table[Return] = empty_table(count, RETURN)
    scan: VirtualScan = empty_table(max(count, used), RAY)
    _to_level_frame(sweep, pose, motion, level, rays)
    found = _fill_tables(rays, ages, is_upright, level, scan, returns)

    error = sweep_error(sweep.calibration, travel, True)
    background = in_level_frame(background, pose, error)
    parts, contours = find_bodies(scan[:used], step, params.max_radius, params.range, background)
    bodies = join_legs(parts, contours, params.person_radius)
    bodies, obstacles = finish_frame(
        bodies, parts, contours, returns[:found], step, pose, error, background
    )
    return bodies, obstacles, contours


@compiled
def _detect_all(
    rays: tuple[Floats, Floats, float],
    field_fields: tuple[Any, ...],
    setups: Table[_Setup],
    ranges: Floats,
    mounts: Floats,
    states: Floats,
    offsets: Ints,
) -> tuple[Floats, Floats, Floats]:
    """Stack the results of B scans. ``offsets`` (3, B + 1) makes each of the three a ``Ragged``.

    Calls from Python are slow, so this is the only one. It takes plain tuples, each of which enters
    compiled code about 1 µs faster than a named one.
    """
    (directions, ages, step), field, duration = rays, DistanceField(*field_fields), 0.0
    for i in range(len(ages)):
        duration = max(duration, ages[i]) if i else ages[i]
    bodies = obstacles = contours = directions  # until the first scan replaces them
    for i in range(len(setups)):
        one = setups[i]
        limits, noise = (one.range_min, one.range_max), (one.noise, one.noise_growth)
        calibration = one.position_calibration, one.bearing_calibration
        sweep = _Sweep(directions, ranges[i], ages, step, *limits, *noise, calibration)
        band = one.band_low, one.band_high
        params = FitParams(band, one.level_slack, one.max_radius, one.range, one.person_radius)
        sigmas = one.position_sigma, one.yaw_sigma
        background = Background(field, *sigmas, one.max_tolerance, one.x, one.y, one.cos, one.sin)
        travel = one.neighbor_speed * duration
        found = _detect(sweep, states[i], mounts[i], params, travel, background)
        bodies = _stacked(bodies, offsets[0], i, found[0])
        obstacles = _stacked(obstacles, offsets[1], i, found[1])
        contours = _stacked(contours, offsets[2], i, found[2])
    return bodies[: offsets[0, -1]], obstacles[: offsets[1, -1]], contours[: offsets[2, -1]]


@compiled
def _stacked(values: Floats, offsets: Ints, index: int, table: Floats) -> Floats:
    """Add ``table`` to a ``Ragged`` that has ``index`` tables, and return its new values."""
    if index == 0:
        offsets[0], offsets[1] = 0, len(table)
        return table
    start = offsets[index]
    offsets[index + 1] = stop = start + len(table)
    if stop > len(values):  # make room for all tables, and half as many rows again
        old, values = values, np.empty((3 * stop * len(offsets) // (2 * index + 2), table.shape[1]))
        _copy_rows(old[:start], values)
    _copy_rows(table, values[start:])
    return values


@subroutine
def _copy_rows(source: Floats, copy: Floats) -> None:
    for row in range(len(source)):
        for column in range(source.shape[1]):
            copy[row, column] = source[row, column]


class ScanDetector:
    """Segments a scan and fits a shape to each segment."""

    def __init__(self, params: FitParams, neighbor_speed: float) -> None:
        self._params = (*params.band, *params[1:], neighbor_speed)  # as in ``_Setup``
        self._angles = b""  # those for which the next two were computed
        self._directions: Floats = np.empty((2, 0))
        self._step = 1.0
        self._background = NO_BACKGROUND

    def set_background(self, background: Background) -> None:
        """Give the robot's map, with its estimated pose at the stamp of the next frame."""
        self._background = background

    def detect(self, data: Scan, state: Floats) -> Detections:
        return self.detect_together([self], [data], state[None], [self._background])

    @staticmethod
    def batch_key(data: Scan, background: Background) -> tuple[int, int, int]:
        """Scans with equal keys have the same rays and the same map."""
        return id(data.angles), id(data.ages), id(background.field)

    @staticmethod
    def detect_together(
        detectors: Sequence["ScanDetector"],
        scans: Sequence[Scan],
        states: Floats,
        backgrounds: Sequence[Background],
    ) -> Detections:
        """Run each detector on its scan, in one call. All must have the same ``batch_key``."""
        setups, count = [], len(scans[0].angles)
        for detector, scan, background in zip(detectors, scans, backgrounds, strict=True):
            if len(scan.ranges) != count:
                raise ValueError(f"a scan has {count} angles but {len(scan.ranges)} ranges")
            own = scan.range_min, scan.range_max, scan.noise, scan.noise_growth, *scan.calibration
            setups.append(_pack_setup(*own, *detector._params, *background[1:]))
        offsets = np.empty((3, len(scans) + 1), np.int64)
        bodies, obstacles, contours = _detect_all(
            detectors[0]._rays_of(scans[0]),
            backgrounds[0].field[:],
            np.frombuffer(b"".join(setups), _Setup.dtype),  # type: ignore[arg-type]
            np.array([scan.ranges for scan in scans], float),
            np.array([scan.body_from_sensor for scan in scans], float),
            np.ascontiguousarray(states, float),
            offsets,
        )
        return Detections(
            Ragged(bodies, offsets[0]),
            Ragged(obstacles, offsets[1]),
            contours=Ragged(contours, offsets[2]),
        )

    def _rays_of(self, data: Scan) -> tuple[Floats, Floats, float]:
        """The ``directions``, the ``ages`` and the ``step`` of a ``_Sweep``."""
        if (angles := data.angles.tobytes()) != self._angles:
            self._angles = angles
            bearings = data.angles.astype(float)
            self._directions = np.array((np.cos(bearings), np.sin(bearings)))
            self._step = float(np.ptp(bearings)) / (len(bearings) - 1) if len(bearings) > 1 else 1.0
        return self._directions, checked_ages(data.ages, len(data.ranges)), self._step
