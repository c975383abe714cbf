"""Turn the scans of real lidar drivers into ``Scan`` messages, for logs and on a robot alike.

A ROS ``LaserScan`` says that ray i was measured at ``stamp + i * time_increment``, and REP 117
says that inf means no return. Many drivers depart from one or both; see docs/how-to/detect.md.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rbl_sim.errors import InputError, unknown
from rbl_sim.messages import Bools, Floats, Scan

SWEEPS = ("clockwise", "counterclockwise")
NO_RETURN_VALUES = ("inf", "zero", "nan")
_SYNONYMS = {"0": "zero", "0.0": "zero", "anticlockwise": "counterclockwise"}
_MAX_DROPOUT = 3  # rays in a row; the segmentation bridges so many invalid readings
_NEAR_MARGIN = 0.05  # m above range_min; about three standard deviations of a low-cost lidar


class RayTiming(NamedTuple):
    """When the rays of a ``LaserScan`` were measured."""

    order: slice  # sorts the listed rays by rising angle
    end: float  # s from the message's stamp until the latest ray
    ages: Floats | None  # (rays,) s from each sorted ray until the latest; None: all at once


def ray_timing(rays: int, angle_increment: float, time_increment: float) -> RayTiming:
    """Either increment may be negative. The stamp belongs to the first ray in the list."""
    order = slice(None, None, 1 if angle_increment > 0 else -1)
    times = time_increment * np.arange(rays, dtype=float)
    end = float(times.max(initial=0.0))
    return RayTiming(order, end, (end - times)[order] if time_increment else None)


def sweep_of(scan: Scan) -> str | None:
    """The direction in which the rays follow each other about the sensor's z axis, if known."""
    if scan.ages is None or len(scan.ages) < 2 or scan.ages[0] == scan.ages[-1]:
        return None
    return "counterclockwise" if scan.ages[0] > scan.ages[-1] else "clockwise"


def reverse_sweep(scan: Scan) -> Scan:
    """The same readings, measured over the same interval in the opposite order."""
    return scan if scan.ages is None else replace(scan, ages=scan.ages.max() - scan.ages)


def rays_with(value: str, ranges: Floats) -> Bools:
    """Which readings are "zero", or "nan"."""
    return np.asarray(np.isnan(ranges) if value == "nan" else ranges == 0)


@dataclass(frozen=True)
class LidarDriver:
    """What the user states about a driver. None means that the messages are taken as written."""

    sweep: str | None = None  # one of SWEEPS: the direction in which the lidar really turns
    no_return: str | None = None  # one of NO_RETURN_VALUES: what the driver writes for no return

    @staticmethod
    def parse(sweep: str | None, no_return: str | float | None) -> "LidarDriver":
        """From the user's options, in any letter case. ``no_return`` may be the number itself."""
        return LidarDriver(
            _choice("sweep direction", sweep, SWEEPS),
            _choice("no-return value", no_return, NO_RETURN_VALUES),
        )

    def correct(self, scan: Scan) -> Scan:
        """The scan as a driver that follows the ROS conventions would have written it."""
        if self.sweep and sweep_of(scan) != self.sweep:
            scan = reverse_sweep(scan)
        if self.no_return in ("zero", "nan"):
            scan = replace(scan, ranges=_decode_no_return(scan, self.no_return))
        return scan


def _choice(what: str, value: str | float | None, valid: tuple[str, ...]) -> str | None:
    if value is None:
        return None
    name = str(value).strip().lower()
    if (name := _SYNONYMS.get(name, name)) not in valid:
        raise InputError(unknown(what, value, valid))
    return name


def _decode_no_return(scan: Scan, value: str) -> Floats:
    """Replace the driver's value with inf, except where it may hide an object.

    Drivers write the same value when an object is too near, and when the lidar is covered. A gap
    of under half a turn between two returns at the minimum range is an object that reaches into
    the blind zone, so it becomes -inf. A scan with no other reading stays invalid, and so does a
    gap of a few rays, which is usually a dropout on a surface.
    """
    ranges, missing = scan.ranges, rays_with(value, scan.ranges)
    readings = np.flatnonzero((ranges >= max(scan.range_min, 1e-9)) | np.isneginf(ranges))
    if not len(readings):
        return ranges

    # Find the readings on both sides of each missing ray, around the circle.
    rays = np.flatnonzero(missing)
    following = np.searchsorted(readings, rays)
    before, after = readings[following - 1], readings[following % len(readings)]
    width = (scan.angles[after] - scan.angles[before]) % math.tau
    is_near = np.maximum(ranges[before], ranges[after]) < scan.range_min + _NEAR_MARGIN
    is_dropout = (after - before - 1) % len(ranges) <= _MAX_DROPOUT

    decoded = ranges.astype(float)
    decoded[rays] = np.where(is_dropout, np.nan, np.inf)
    decoded[rays[is_near & (before != after) & (width < math.pi)]] = -np.inf
    return decoded
