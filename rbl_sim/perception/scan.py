"""The detector for 2D lidars."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Detections, Floats, Scan
from rbl_sim.perception.bodies import find_bodies
from rbl_sim.perception.deskew import OwnMotion, at_stamp, checked_ages, own_motion, sweep_doubts
from rbl_sim.perception.fan import (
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
from rbl_sim.perception.leftovers import report
from rbl_sim.perception.legs import join_legs
from rbl_sim.perception.levelling import TILT_ERROR, own_level, sensor_pose
from rbl_sim.perception.settings import ScanDetectorSettings

_FLOOR = 0.05  # m of height that noise can give a return from the floor


@compiled
def _level(
    directions: Floats,
    ranges: Floats,
    ages: Floats,
    figures: tuple[float, float, float, float],
    pose: Floats,
    motion: OwnMotion,
    level: tuple[float, float],
    rays: int,
) -> tuple[Floats, Floats]:
    """A fan of ``rays`` rays and the returns of a scan, as from where the sensor is at the stamp.

    ``figures`` are the range's limits, its noise and that noise's growth. One plane of rays cannot
    tell the floor from a wall, nor see what stands below a return that is too high. So all returns
    are kept, but for the floor beneath a robot that flies.
    """
    least, most, noise, growth = figures
    count, found = len(ranges), 0
    fan, returns = np.empty((max(count, rays), RAY_SIZE)), np.empty((count, RETURN_SIZE))
    for ray in range(count):
        source = ray if pose[2, 2] >= 0 else count - 1 - ray  # upside down, bearings fall
        cosine, sine, reading = directions[source, 0], directions[source, 1], ranges[source]
        x, y = pose[0, 0] * cosine + pose[0, 1] * sine, pose[1, 0] * cosine + pose[1, 1] * sine
        rise, age = pose[2, 0] * cosine + pose[2, 1] * sine, ages[source] if len(ages) else 0.0
        if reading == -math.inf:  # ROS: too near to measure
            reading = max(least, 1e-3)
        valid = reading >= least and reading > 0
        echo = valid and reading <= most and reading < math.inf
        reading = min(reading, most, 1e6) if valid else 1.0
        height = pose[2, 3] + rise * reading - age * motion[2]
        x, y = at_stamp(x * reading, y * reading, age, pose, motion)
        distance = math.sqrt(x * x + y * y) + 1e-12
        sigma = math.sqrt(noise**2 + (growth * reading) ** 2) if echo else noise
        fan[ray, UX], fan[ray, UY], fan[ray, RANGE] = x / distance, y / distance, distance * valid
        fan[ray, SIGMA] = sigma
        fan[ray, HIT] = echo and (level[0] if level[0] > 0 else -math.inf) <= height <= level[1]
        if echo and not (level[0] > 0 and height < min(level[0], _FLOOR + TILT_ERROR * reading)):
            returns[found, PX], returns[found, PY] = x, y
            returns[found, PZ], returns[found, PSIGMA], returns[found, PRAY] = height, sigma, ray
            found += 1
    for ray in range(count, rays):
        fan[ray, UX], fan[ray, UY] = fan[count - 1, UX], fan[count - 1, UY]
        fan[ray, RANGE] = fan[ray, SIGMA] = fan[ray, HIT] = 0.0
    return fan[:rays], returns[:found]


class ScanDetector:
    """Segments a scan and fits a shape to each segment."""

    def __init__(self, settings: ScanDetectorSettings, band: tuple[float, float]) -> None:
        self._settings = settings
        self._band = band
        self._angles = b""
        self._directions: Floats = np.empty((0, 2))
        self._step = 1.0

    def detect(self, data: Scan, state: Floats) -> Detections:
        settings = self._settings
        if (angles := data.angles.tobytes()) != self._angles:
            self._angles = angles
            bearings = data.angles.astype(float)
            self._directions = np.column_stack((np.cos(bearings), np.sin(bearings)))
            self._step = float(np.ptp(bearings)) / (len(bearings) - 1) if len(bearings) > 1 else 1.0
        if len(data.ranges) != len(data.angles):
            raise ValueError(f"a scan has {len(data.angles)} angles but {len(data.ranges)} ranges")
        pose, motion = sensor_pose(state, data.body_from_sensor), own_motion(state)
        ages = checked_ages(data.ages, len(data.ranges))
        step, rays = self._step, len(data.ranges)
        if len(ages) > 1:  # a turn stretches the fan, so a full circle overlaps itself or gapes
            stretch = motion[3] * float(ages[0] - ages[-1]) / (rays - 1)
            step = max(step + (stretch if pose[2, 2] >= 0 else -stretch), step / 2)
            if (rays + 1.5) * self._step > math.tau:
                rays = round(math.tau / step)
        fan, returns = _level(
            self._directions,
            np.ascontiguousarray(data.ranges, dtype=float),
            ages,
            (
                float(data.range_min),
                float(data.range_max),
                float(data.noise),
                float(data.noise_growth),
            ),
            pose,
            motion,
            own_level(state, self._band, settings.level_slack),
            rays,
        )
        bodies = find_bodies(fan, step, settings.max_radius, settings.range)
        bodies = join_legs(bodies, settings.person_radius)
        doubts = sweep_doubts(data.calibration, ages, settings.neighbor_speed)
        return report(bodies, returns, step, pose, doubts)
