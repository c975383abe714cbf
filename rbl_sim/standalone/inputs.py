"""Validate the inputs of a real robot. Data that could be mistaken for free space is refused."""

import logging
import math
from dataclasses import fields
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbl_sim.config.interfaces import SensorSettings
from rbl_sim.errors import InputError
from rbl_sim.messages import ColorImage, DepthImage, Floats, PointCloud, RawData, Scan
from rbl_sim.perception.preprocess.lidar_driver import ray_timing

MAX_RAYS = 20_000
_FOV_TOLERANCE = math.radians(5)  # by which a scan may be narrower than the fov; chosen by hand
_MAX_SHORTFALL = math.radians(30)  # of an incomplete sweep; a real TurtleBot3's lacked up to 16°
_MAY_BE_INVALID = ("ranges", "depth", "points", "limits", "range_max")


class IncompleteSweep(InputError):
    """A scan that lacks a few degrees of a full turn, as when a driver loses a packet."""


def finite(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def scan_of(
    sensor: SensorSettings,
    stamp: float,
    ranges: ArrayLike,
    angle_min: float,
    angle_increment: float,
    time_increment: float,
) -> Scan:
    """Convert a ROS ``LaserScan``, stamped at its first listed ray, to a ``Scan`` (last ray)."""
    try:
        readings = np.array(ranges, float)
    except (TypeError, ValueError):
        raise InputError("a scan's ranges must be a list of numbers") from None
    if readings.ndim != 1:
        raise InputError(f"a scan's ranges must be one list, not of shape {readings.shape}")
    rays = np.arange(len(readings))
    step, time_step = (
        finite("angle_increment", angle_increment),
        finite("time_increment", time_increment),
    )
    if abs(time_step) * (len(rays) - 1) > 1:
        raise InputError(
            f"time_increment is the seconds from ray to ray; it cannot be {time_step:g}"
        )
    rising, end, ages = ray_timing(len(rays), step, time_step)
    spread = math.hypot(sensor.mount.position_error, getattr(sensor, "bias_spread", 0.0))
    return Scan(
        stamp + end,
        sensor.mount.body_from_sensor,
        (finite("angle_min", angle_min) + step * rays)[rising],
        readings[rising],
        getattr(sensor, "min_range", 0.0),
        sensor.range or math.inf,
        sensor.noise,
        getattr(sensor, "noise_growth", 0.0),
        ages,
        (spread, sensor.mount.angle_error),
    )


def check_frame(frame: RawData, sensor: SensorSettings) -> None:
    if not isinstance(frame, sensor.produces):
        raise InputError(
            f"this sensor gives a {sensor.produces.__name__}, not a {type(frame).__name__}; "
            "choose another with sensor=, or change the world file"
        )
    for field in fields(frame):
        value = getattr(frame, field.name)
        is_array = "Floats" in str(field.type) or "Pixels" in str(field.type)
        if is_array and value is not None and not isinstance(value, np.ndarray):
            raise InputError(f"a frame's {field.name} must be a NumPy array")
        if value is not None and field.name not in _MAY_BE_INVALID and not np.isfinite(value).all():
            raise InputError(f"a frame's {field.name} must be finite")
    _require_shape(frame, "body_from_sensor", (4, 4))
    if isinstance(frame, Scan):
        _check_scan(frame, sensor)
    elif isinstance(frame, PointCloud):
        _require_shape(frame, "points", (len(frame.points), 3))
        _require_shape(frame, "ages", (len(frame.points),))
    elif isinstance(frame, DepthImage | ColorImage):
        size = (*frame.color.shape, 0, 0)[:2]
        _require_shape(frame, "color", (*size, 3))
        if frame.color.dtype != np.uint8 or min(size) < 2 or min(frame.intrinsics[:2]) <= 0:
            raise InputError("an image needs RGB of type uint8, and focal lengths above 0")
        if isinstance(frame, DepthImage):
            _require_shape(frame, "depth", size)
            _require_metres(frame.depth, sensor.range or math.inf)


def warn_of_self_hits(scan: Scan, radius: float) -> None:
    """Warn of self-occlusion: unlike a simulated lidar, a real one can hit its own robot."""
    ranges = np.where(np.isneginf(scan.ranges), scan.range_min, scan.ranges)
    rays = np.flatnonzero((ranges >= max(scan.range_min, 1e-9)) & np.isfinite(ranges))
    x, y, _, origin = scan.body_from_sensor[0] + 1j * scan.body_from_sensor[1]
    points = origin + ranges[rays] * (x * np.cos(scan.angles[rays]) + y * np.sin(scan.angles[rays]))
    if len(inside := np.degrees(scan.angles[rays][abs(points) < radius])):
        logging.getLogger(__name__).warning(
            f"{len(inside)} ray(s) of the first scan, between {inside[0]:.0f}° and "
            f"{inside[-1]:.0f}°, end within the robot's own circle, and it will back away from "
            "them. If they hit its own parts, set them to NaN"
        )


def _require_shape(frame: RawData, name: str, shape: tuple[int, ...]) -> None:
    array = getattr(frame, name)
    if array is not None and array.shape != shape:
        raise InputError(f"a frame's {name} must have the shape {shape}, not {array.shape}")


def _check_scan(scan: Scan, sensor: SensorSettings) -> None:
    count = scan.ranges.size
    if not 2 <= count <= MAX_RAYS:
        raise InputError(f"a scan must have 2 to {MAX_RAYS:,} ranges, not {count:,}")
    for name in ("ranges", "angles", "ages"):
        _require_shape(scan, name, (count,))
    steps, span = np.diff(scan.angles), float(scan.angles[-1] - scan.angles[0])
    if steps.min() <= 0 or span > math.tau + _FOV_TOLERANCE:
        raise InputError("a scan's angles must rise from ray to ray, in radians, within one turn")
    if not ((scan.ranges >= max(scan.range_min, 1e-9)) | np.isneginf(scan.ranges)).any():
        raise InputError(
            "the scan has no valid reading, so the lidar may be covered or broken. "
            "A scan of nothing but 0 or NaN is refused whatever no_return= says"
        )
    _require_metres(scan.ranges, scan.range_max)
    middle = math.remainder(scan.angles[0] + span / 2, math.tau)
    width = span + 2 * float(steps.mean()) + _FOV_TOLERANCE
    if width < min(sensor.horizontal_fov + 2 * abs(middle), math.tau):
        problem = (
            f"the scan covers {math.degrees(span):.0f}° about a bearing of "
            f"{math.degrees(middle):.0f}°, but the controller relies on "
            f"{math.degrees(sensor.horizontal_fov):.0f}° about 0°"
        )
        if span > math.tau - _MAX_SHORTFALL:
            raise IncompleteSweep(f"{problem}; if that is usual, correct the sensor's 'fov'")
        raise InputError(f"{problem}; correct the sensor's 'fov'")


def _require_metres(values: Floats, limit: float) -> None:
    """Many distinct readings, most of them far out of range, are in another unit."""
    readings = values[np.isfinite(values) & (values > 0)]
    beyond = readings[readings > 8 * limit]
    if 2 * len(beyond) > len(readings) and len(np.unique(beyond)) > 4:  # a few may be error codes
        raise InputError(
            f"most readings lie far beyond the sensor's range of {limit:g} m; give them in metres"
        )
