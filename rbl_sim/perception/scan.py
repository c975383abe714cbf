"""The detector for 2D lidars."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Detections, Floats, Scan
from rbl_sim.perception.bodies import find_bodies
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
from rbl_sim.perception.levelling import TILT_ERROR, own_level, sensor_pose
from rbl_sim.perception.settings import ScanDetectorSettings


@compiled
def _level(
    directions: Floats,
    ranges: Floats,
    limits: tuple[float, float],
    noise: float,
    pose: Floats,
    level: tuple[float, float],
) -> tuple[Floats, Floats]:
    """The fan and the returns of a scan.

    One plane of rays cannot tell the floor from a wall, so a return that may be floor stays in the
    fan, where it can still be part of a body, and is only left out of the returns.
    """
    count, found = len(ranges), 0
    fan, returns = np.empty((count, RAY_SIZE)), np.empty((count, RETURN_SIZE))
    for ray in range(count):
        source = ray if pose[2, 2] >= 0 else count - 1 - ray  # upside down, bearings fall
        cosine, sine, reading = directions[source, 0], directions[source, 1], ranges[source]
        x, y = pose[0, 0] * cosine + pose[0, 1] * sine, pose[1, 0] * cosine + pose[1, 1] * sine
        rise = pose[2, 0] * cosine + pose[2, 1] * sine
        flat = math.sqrt(x * x + y * y) + 1e-12
        if reading == -math.inf:  # ROS: too near to measure
            reading = max(limits[0], 1e-3)
        valid = reading >= limits[0] and reading > 0
        hit = valid and reading <= limits[1] and reading < math.inf
        reading = min(reading, limits[1], 1e6) if valid else 0.0
        height = pose[2, 3] + rise * reading
        hit = hit and (level[0] if level[0] > 0 else -math.inf) <= height <= level[1]
        fan[ray, UX], fan[ray, UY], fan[ray, RANGE] = x / flat, y / flat, reading * flat
        fan[ray, SIGMA], fan[ray, HIT] = noise, hit
        if hit and not (rise < 0 and height < min(TILT_ERROR * reading, pose[2, 3] / 2)):
            returns[found, PX], returns[found, PY] = x * reading, y * reading
            returns[found, PZ], returns[found, PSIGMA], returns[found, PRAY] = height, noise, ray
            found += 1
    return fan, returns[:found]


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
        pose = sensor_pose(state, data.body_from_sensor)
        fan, returns = _level(
            self._directions,
            np.ascontiguousarray(data.ranges, dtype=float),
            (float(data.range_min), float(data.range_max)),
            float(data.noise),
            pose,
            own_level(state, self._band, settings.level_slack),
        )
        bodies = find_bodies(fan, self._step, settings.max_radius, settings.range)
        return report(bodies, returns, self._step, pose)
