"""The detector for 2D lidars."""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.messages import PITCH, ROLL, Detections, Floats, Ragged, Scan, Z
from rbl_sim.perception.detectors.settings import ScanDetectorSettings
from rbl_sim.perception.fitting.body_fit import find_bodies
from rbl_sim.perception.fitting.leg_pairs import join_legs
from rbl_sim.perception.fitting.obstacle_points import leftovers
from rbl_sim.perception.preprocess.deskew import (
    OwnMotion,
    at_stamp,
    checked_ages,
    own_motion,
    sweep_doubts,
)
from rbl_sim.perception.preprocess.ground_plane import TILT_ERROR, tilted
from rbl_sim.perception.preprocess.virtual_scan import (
    HIT,
    PRAY,
    PSIGMA,
    PX,
    PY,
    PZ,
    RANGE,
    RAY_SIZE,
    RETURN_SIZE,
    SIGMA,
    UX,
    UY,
)

_FLOOR = 0.05  # m of height that noise can give a return from the floor
_HEIGHT = HIT  # until that is known, its row holds the return's height, or NaN for none


@subroutine
def _level(
    directions: Floats,
    ranges: Floats,
    ages: Floats,
    figures: tuple[float, float, float, float],
    pose: Floats,
    motion: OwnMotion,
    low: float,
    rows: Floats,
) -> None:
    """Write the rays as from where the sensor is at the stamp, into ``rows`` (RAY_SIZE, rays).

    That is a fan on its side, which lets the loop turn into vector instructions. ``figures`` are
    the range's limits, its noise and that noise's growth; ``low`` is the bottom of the robot's
    level. One plane of rays cannot tell the floor from a wall, nor see what stands below a return
    that is too high. So all returns are kept, but for the floor beneath a robot that flies.
    """
    least, most, noise, growth = figures
    xx, xy, yx, yy = pose[0, 0], pose[0, 1], pose[1, 0], pose[1, 1]
    zx, zy, lift, place = pose[2, 0], pose[2, 1], pose[2, 3], (pose[0, 3], pose[1, 3])
    for ray in range(len(ranges)):
        cosine, sine, reading = directions[0, ray], directions[1, ray], ranges[ray]
        age = ages[ray] if len(ages) else 0.0
        if reading == -math.inf:  # ROS: too near to measure
            reading = max(least, 1e-3)
        valid = (reading >= least) & (reading > 0)
        echo = valid & (reading <= most) & (reading < math.inf)
        reading = min(reading, most, 1e6) if valid else 1.0
        height = lift + (zx * cosine + zy * sine) * reading - age * motion[2]
        x, y = xx * cosine + xy * sine, yx * cosine + yy * sine
        x, y = at_stamp(x * reading, y * reading, age, place, motion)
        distance = math.sqrt(x * x + y * y) + 1e-12
        rows[UX, ray], rows[UY, ray] = x * (1 / distance), y * (1 / distance)
        rows[RANGE, ray] = distance if valid else 0.0
        rows[SIGMA, ray] = math.sqrt(noise**2 + (growth * reading) ** 2) if echo else noise
        is_floor = (low > 0) & (height < min(low, _FLOOR + TILT_ERROR * reading))
        rows[_HEIGHT, ray] = height if echo & (not is_floor) else math.nan


@subroutine
def _lay_out(
    rows: Floats, is_upright: bool, level: tuple[float, float], fan: Floats, returns: Floats
) -> int:
    """Fill a fan, which may have further rays, and the returns; count those."""
    count, found = rows.shape[1], np.uint64(0)
    low, high = level[0] if level[0] > 0 else -math.inf, level[1]
    for ray in range(count):
        source = np.uint64(ray if is_upright else count - 1 - ray)  # upside down, bearings fall
        x, y, distance = rows[UX, source], rows[UY, source], rows[RANGE, source]
        sigma, height = rows[SIGMA, source], rows[_HEIGHT, source]
        fan[ray, UX], fan[ray, UY], fan[ray, RANGE], fan[ray, SIGMA] = x, y, distance, sigma
        fan[ray, HIT] = low <= height <= high
        if not math.isnan(height):
            returns[found, PX], returns[found, PY] = x * distance, y * distance
            returns[found, PZ], returns[found, PSIGMA], returns[found, PRAY] = height, sigma, ray
            found += np.uint64(1)
    for ray in range(count, len(fan)):
        fan[ray, UX], fan[ray, UY] = fan[count - 1, UX], fan[count - 1, UY]
        fan[ray, RANGE] = fan[ray, SIGMA] = fan[ray, HIT] = 0.0
    return int(np.int64(found))


@compiled
def _detect(
    directions: Floats,
    ranges: Floats,
    ages: Floats,
    state: Floats,
    mount: Floats,
    step: float,
    figures: tuple[float, float, float, float],
    doubts: tuple[float, float],
    tuning: tuple[float, float, float, float, float],
) -> tuple[Floats, Floats]:
    """The bodies and the obstacle points. It is one call, as each call costs as much as a stage.

    ``tuning`` is the robot's level about its own height, then ``max_radius``, ``range`` and
    ``person_radius``.
    """
    below, above, max_radius, farthest, person_radius = tuning
    pose, motion = tilted(state[ROLL], state[PITCH], state[Z], mount), own_motion(state)
    level, is_upright = (state[Z] + below, state[Z] + above), pose[2, 2] >= 0
    count = rays = len(ranges)
    if len(ages) > 1:  # a turn stretches the fan, so a full circle overlaps itself or gapes
        stretch = motion[3] * (ages[0] - ages[-1]) / (count - 1)
        if not math.isfinite(stretch):
            raise ValueError("the yaw rate and a scan's ages must be finite")
        is_circle = (count + 1.5) * step > math.tau
        step = max(step + (stretch if is_upright else -stretch), step / 2)
        if is_circle:
            rays = round(math.tau / step)
    rows, returns = np.empty((RAY_SIZE, count)), np.empty((count, RETURN_SIZE))
    fan = np.empty((max(count, rays), RAY_SIZE))
    _level(directions, ranges, ages, figures, pose, motion, level[0], rows)
    found = _lay_out(rows, is_upright, level, fan, returns)
    bodies = join_legs(find_bodies(fan[:rays], step, max_radius, farthest), person_radius)
    return bodies, leftovers(returns[:found], step, bodies, pose, doubts)


class ScanDetector:
    """Segments a scan and fits a shape to each segment."""

    def __init__(self, settings: ScanDetectorSettings, band: tuple[float, float]) -> None:
        self._settings = settings
        level = band[0] - settings.level_slack, band[1] + settings.level_slack
        self._tuning = *level, settings.max_radius, settings.range, settings.person_radius
        self._angles = b""
        self._directions: Floats = np.empty((2, 0))
        self._step = 1.0

    def detect(self, data: Scan, state: Floats) -> Detections:
        if (angles := data.angles.tobytes()) != self._angles:
            self._angles = angles
            bearings = data.angles.astype(float)
            self._directions = np.array((np.cos(bearings), np.sin(bearings)))
            self._step = float(np.ptp(bearings)) / (len(bearings) - 1) if len(bearings) > 1 else 1.0
        if len(data.ranges) != len(data.angles):
            raise ValueError(f"a scan has {len(data.angles)} angles but {len(data.ranges)} ranges")
        ages = checked_ages(data.ages, len(data.ranges))
        limits = float(data.range_min), float(data.range_max)
        bodies, obstacles = _detect(
            self._directions,
            np.ascontiguousarray(data.ranges, dtype=float),
            ages,
            np.ascontiguousarray(state, dtype=float),
            np.ascontiguousarray(data.body_from_sensor, dtype=float),
            self._step,
            (*limits, float(data.noise), float(data.noise_growth)),
            sweep_doubts(data.calibration, ages, self._settings.neighbor_speed),
            self._tuning,
        )
        return Detections(Ragged.single(bodies), Ragged.single(obstacles))
