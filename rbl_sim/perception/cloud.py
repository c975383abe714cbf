"""The detector for 3D lidars."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Detections, Floats, PointCloud
from rbl_sim.perception.deskew import OwnMotion, at_stamp, checked_ages, own_motion, sweep_doubts
from rbl_sim.perception.fan import PRAY, PSIGMA, PX, PY, PZ, RETURN_SIZE
from rbl_sim.perception.levelling import find_floor, own_level, sample_stride, sensor_pose
from rbl_sim.perception.settings import CloudDetectorSettings
from rbl_sim.perception.solid import bearing, detect_in_returns
from rbl_sim.perception.veil import set_veil_aside
from rbl_sim.perception.view_limits import view_limits

_FINEST = math.radians(0.25)  # between the rays of the fan


@compiled
def _select(
    points: Floats,
    ages: Floats,
    noises: tuple[float, float],
    pose: Floats,
    motion: OwnMotion,
    floor: tuple[Floats, float, float],
    level: tuple[float, float],
    rays: int,
    returns: Floats,
) -> Floats:
    """The returns that lie at the robot's level and above the floor, in ``returns``."""
    plane, margin, slope = floor
    up_x, up_y, up_z, lift = plane[0], plane[1], plane[2], plane[3]
    count = 0
    for i in range(len(points)):
        px, py, pz = points[i, 0], points[i, 1], points[i, 2]
        age = ages[i] if len(ages) else 0.0
        height = up_x * px + up_y * py + up_z * pz + lift - age * motion[2]
        if not max(level[0], margin) <= height <= level[1]:
            continue
        x = pose[0, 0] * px + pose[0, 1] * py + pose[0, 2] * pz
        y = pose[1, 0] * px + pose[1, 1] * py + pose[1, 2] * pz
        x, y = at_stamp(x, y, age, pose, motion)
        distance = math.sqrt(x * x + y * y)
        noise = math.sqrt(noises[0] ** 2 + (noises[1] * distance) ** 2)
        # Noise lifts a floor point by its share along the vertical: drop / range, at most 1.
        drop = max(lift - height, 0.0)
        blur = 5 * noise * drop / max(distance, drop)
        if distance > 0 and height > margin + slope * distance + blur:
            returns[count, PX], returns[count, PY], returns[count, PZ] = x, y, height
            returns[count, PSIGMA] = noise
            ray = int((bearing(x, y) + math.pi) * (rays / (2 * math.pi)))
            returns[count, PRAY] = min(max(ray, 0), rays - 1)
            count += 1
    return returns[:count]


class CloudDetector:
    """Removes the ground from a cloud and clusters the rest."""

    def __init__(self, settings: CloudDetectorSettings, band: tuple[float, float]) -> None:
        self._settings = settings
        self._band = band
        self._room = np.empty((0, RETURN_SIZE))  # kept, since fresh memory is slow

    def detect(self, data: PointCloud, state: Floats) -> Detections:
        points = np.ascontiguousarray(data.points, dtype=np.float32)
        if len(points) > len(self._room):
            self._room = np.empty((2 * len(points), RETURN_SIZE))
        pose = sensor_pose(state, data.body_from_sensor)
        floor = find_floor(points[:: sample_stride(len(points))].astype(float), pose)
        level = own_level(state, self._band, self._settings.level_slack)
        # A little wider than the gap between rays, so that no bearing falls between two of them.
        rays = max(int(2 * math.pi / (1.1 * max(data.resolution, _FINEST))), 8)
        ages, noises = (
            checked_ages(data.ages, len(points)),
            (float(data.noise), float(data.noise_growth)),
        )
        motion = own_motion(state)
        returns = _select(points, ages, noises, pose, motion, floor, level, rays, self._room)
        fan = (rays, -math.pi, 2 * math.pi / rays)
        doubts = sweep_doubts(data.calibration, ages, self._settings.neighbor_speed)
        view = view_limits(data.fov, data.elevation)
        trusted = set_veil_aside(returns, rays, pose[2, 3])
        return detect_in_returns(returns, fan, pose, level, self._settings, doubts, view, trusted)
