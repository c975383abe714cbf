"""The detector for 3D lidars."""

import math

import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.messages import Detections, Floats, PointCloud
from rbl_sim.perception.detectors.returns_3d import bearing, detect_in_returns
from rbl_sim.perception.detectors.settings import CloudDetectorSettings
from rbl_sim.perception.preprocess.deskew import (
    OwnMotion,
    at_stamp,
    checked_ages,
    own_motion,
    sweep_doubts,
)
from rbl_sim.perception.preprocess.field_of_view import view_limits
from rbl_sim.perception.preprocess.ground_plane import (
    find_floor,
    own_level,
    sample_stride,
    sensor_pose,
)
from rbl_sim.perception.preprocess.mixed_pixel_filter import set_veil_aside
from rbl_sim.perception.preprocess.virtual_scan import PRAY, PSIGMA, PX, PY, PZ, RETURN_SIZE

_FINEST = math.radians(0.25)  # between the rays of the fan
_BLOCK = 128  # points that are levelled together, if any of them is at the robot's level


@subroutine
def _measure_heights(
    points: Floats,
    ages: Floats,
    plane: Floats,
    climb: float,
    level: tuple[float, float],
    out: Floats,
) -> int:
    """Write the heights above the floor, NaN outside ``level``; count those within it."""
    up_x, up_y, up_z, lift, count = plane[0], plane[1], plane[2], plane[3], 0
    for i in range(len(points) // 3):
        at = np.uint64(3 * i)
        px, py, pz = points[at], points[at + np.uint64(1)], points[at + np.uint64(2)]
        height = up_x * px + up_y * py + up_z * pz + lift - (ages[i] if len(ages) else 0.0) * climb
        is_level = (level[0] <= height) & (height <= level[1])
        out[i] = height if is_level else math.nan
        count += is_level
    return count


@subroutine
def _level(
    points: Floats,
    ages: Floats,
    noises: tuple[float, float],
    pose: Floats,
    motion: OwnMotion,
    floor: tuple[float, float, float],
    rays: int,
    rows: Floats,
) -> None:
    """Complete ``rows`` (RETURN_SIZE, n), which hold the heights. The ray is -1 for the floor."""
    (lift, margin, slope), place = floor, (pose[0, 3], pose[1, 3])
    xx, xy, xz, yx, yy, yz = pose[0, 0], pose[0, 1], pose[0, 2], pose[1, 0], pose[1, 1], pose[1, 2]
    for i in range(len(points) // 3):
        at = np.uint64(3 * i)
        px, py, pz = points[at], points[at + np.uint64(1)], points[at + np.uint64(2)]
        x, y, height = xx * px + xy * py + xz * pz, yx * px + yy * py + yz * pz, rows[PZ, i]
        x, y = at_stamp(x, y, ages[i] if len(ages) else 0.0, place, motion)
        distance = math.sqrt(x * x + y * y)
        noise = math.sqrt(noises[0] ** 2 + (noises[1] * distance) ** 2)
        # Noise lifts a floor point by its share along the vertical: drop / range, at most 1.
        drop = max(lift - height, 0.0)
        blur = 5 * noise * drop / max(distance, drop)
        is_above = (distance > 0) & (height > margin + slope * distance + blur)
        ray = np.floor((bearing(x, y) + math.pi) * (rays / (2 * math.pi)))
        rows[PX, i], rows[PY, i], rows[PSIGMA, i] = x, y, noise
        rows[PRAY, i] = min(max(ray, 0.0), rays - 1.0) if is_above else -1.0


@compiled
def _select(
    points: Floats,
    ages: Floats,
    noises: tuple[float, float],
    pose: Floats,
    state: Floats,
    floor: tuple[Floats, float, float],
    level: tuple[float, float],
    rays: int,
    returns: Floats,
) -> Floats:
    """The returns that lie at the robot's level and above the floor, in ``returns``.

    ``points`` (3 n,) is flat and a block's returns lie on their side, so that the loops over a
    block turn into vector instructions.
    """
    (plane, margin, slope), motion = floor, own_motion(state)
    rows, level = np.empty((RETURN_SIZE, _BLOCK)), (max(level[0], margin), level[1])
    count = np.uint64(0)
    for first in range(0, len(points) // 3, _BLOCK):
        block, times = points[3 * first : 3 * (first + _BLOCK)], ages[first : first + _BLOCK]
        if _measure_heights(block, times, plane, motion[2], level, rows[PZ]):
            _level(block, times, noises, pose, motion, (plane[3], margin, slope), rays, rows)
            for i in range(len(block) // 3):
                if rows[PRAY, i] >= 0:
                    for column in range(RETURN_SIZE):
                        returns[count, column] = rows[column, i]
                    count += np.uint64(1)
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
        state = np.ascontiguousarray(state, dtype=float)
        returns = _select(points.ravel(), ages, noises, pose, state, floor, level, rays, self._room)
        fan = (rays, -math.pi, 2 * math.pi / rays)
        doubts = sweep_doubts(data.calibration, ages, self._settings.neighbor_speed)
        view = view_limits(data.fov, data.elevation)
        trusted = set_veil_aside(returns, rays, pose[2, 3])
        return detect_in_returns(returns, fan, pose, level, self._settings, doubts, view, trusted)
