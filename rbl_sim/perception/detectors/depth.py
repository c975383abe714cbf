"""The detector for depth cameras."""

import math

import cv2
import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import VAR_RADIUS, DepthImage, Detections, Floats, Pixels, Ragged
from rbl_sim.perception.detectors.returns_3d import bearing, detect_in_returns
from rbl_sim.perception.detectors.settings import DepthDetectorSettings
from rbl_sim.perception.fitting.obstacle_points import SECTOR
from rbl_sim.perception.fitting.polar_covariance import add_polar
from rbl_sim.perception.preprocess.depth_holes import blocked_view, fill_holes
from rbl_sim.perception.preprocess.ground_plane import (
    find_floor,
    own_level,
    sample_stride,
    sensor_pose,
)
from rbl_sim.perception.preprocess.virtual_scan import PRAY, PSIGMA, PX, PY, PZ, RETURN_SIZE

_DEEPEST = 1e3  # m
_ERODED = 0.025  # m, the least deviation of a radius: a body loses its edges to holes


@compiled
def _sample(depth: Floats, left: Floats, up: Floats, stride: int) -> Floats:
    """Every ``stride``-th pixel that has a depth, as a point in the sensor frame."""
    points = np.empty((depth.size // stride + 1, 3))
    count = 0
    for pixel in range(0, depth.size, stride):
        row, column = pixel // len(left), pixel % len(left)
        z = depth[row, column]
        points[count, 0], points[count, 1], points[count, 2] = z, z * left[column], z * up[row]
        count += 0 < z < _DEEPEST
    return points[:count]


@compiled
def _lift(
    image: tuple[Floats, Floats, Pixels],
    left: Floats,
    up: Floats,
    noise: float,
    pose: Floats,
    floor: tuple[Floats, float, float],
    rays: tuple[int, float, float],
    returns: Floats,
) -> Floats:
    """The returns of the masked pixels that are clear of the floor, given depths and heights."""
    depth, heights, mask = image
    plane, margin, slope = floor
    count, start, step = rays
    middle = start + count * step / 2
    ahead_x, ahead_y, per_radian = math.cos(middle), math.sin(middle), 1 / step
    x_per_left, y_per_left, camera_height = pose[0, 1], pose[1, 1], plane[3]
    found = 0
    for row in range(len(up)):
        row_x, row_y = pose[0, 0] + pose[0, 2] * up[row], pose[1, 0] + pose[1, 2] * up[row]
        for column in range(len(left)):
            z = depth[row, column]
            if not (mask[row, column] and 0 < z < _DEEPEST):
                continue
            x, y = row_x + x_per_left * left[column], row_y + y_per_left * left[column]
            distance, rise = z * math.sqrt(x * x + y * y), heights[row, column]
            blur = 4.5 * noise * z * max(-rise, 0.0)
            if distance > 0 and camera_height + rise > margin + slope * distance + blur:
                turn = bearing(x * ahead_x + y * ahead_y, y * ahead_x - x * ahead_y)
                returns[found, PX], returns[found, PY] = x * z, y * z
                returns[found, PZ], returns[found, PSIGMA] = (
                    camera_height + rise,
                    noise * z * distance,
                )
                returns[found, PRAY] = min(max(int(turn * per_radian + count / 2), 0), count - 1)
                found += 1
    return returns[:found]


def _fan(left: Floats, up: Floats, pose: Floats, step: float) -> tuple[int, float, float]:
    """The count, start and step of rays across the bearings that the whole image height covers."""
    (xx, xy, xz, _), (yx, yy, yz, _), _ = pose.tolist()
    middle = math.atan2(yx, xx)
    corners = [(y, z) for y in (left[0], left[-1]) for z in (up[0], up[-1])]
    bearings = [math.atan2(yx + yy * y + yz * z, xx + xy * y + xz * z) for y, z in corners]
    half = min(abs(math.remainder(angle - middle, math.tau)) for angle in bearings)
    count = max(int(2 * half / step), 1)
    return count, middle - count * step / 2, step


class DepthDetector:
    """Masks the pixels that stand above the floor at the robot's level, and fits shapes to them."""

    def __init__(self, settings: DepthDetectorSettings, band: tuple[float, float]) -> None:
        self._settings = settings
        self._band = band
        self._room = np.empty((0, RETURN_SIZE))  # these are kept, since fresh memory is slow
        self._heights = np.empty((0, 0), np.float32)

    def detect(self, data: DepthImage, state: Floats) -> Detections:
        depth = np.array(data.depth, dtype=np.float32, order="C")  # a copy, for ``fill_holes``
        if not depth.size:
            depth = np.zeros((1, 1), np.float32)
        if depth.shape != self._heights.shape:
            self._room, self._heights = np.empty((depth.size, RETURN_SIZE)), np.empty_like(depth)
        fx, fy, cx, cy = data.intrinsics
        left, up = (cx - np.arange(depth.shape[1])) / fx, (cy - np.arange(depth.shape[0])) / fy
        pose = sensor_pose(state, data.body_from_sensor)
        level = own_level(state, self._band, self._settings.level_slack)

        floor = find_floor(_sample(depth, left, up, sample_stride(depth.size)), pose)
        plane, margin, _ = floor

        heights = self._heights  # relative to the camera's
        by_row, by_column = plane[0] + plane[2] * up, plane[1] * left
        np.add.outer(by_row.astype(np.float32), by_column.astype(np.float32), out=heights)
        cv2.multiply(depth, heights, dst=heights)
        lowest, highest = max(level[0], margin) - plane[3], level[1] - plane[3]
        mask = cv2.inRange(heights, lowest, highest)
        if data.color.shape[:2] == depth.shape:
            color = np.ascontiguousarray(data.color)
            fill_holes(depth, heights, mask, color, float(fx), float(data.baseline))
        rays = _fan(left, up, pose, 1.02 / fx)
        returns = _lift(
            (depth, heights, mask), left, up, float(data.noise), pose, floor, rays, self._room
        )
        # Errors that neighbouring pixels share do not average out, so each pixel counts for less.
        returns[:, PSIGMA] *= min(math.sqrt(1 + data.noise_patch / 4), 2.0)
        found = detect_in_returns(returns, rays, pose, level, self._settings, data.calibration)
        bodies, obstacles = found.bodies.values, found.obstacles.values
        distances = np.hypot(*(bodies[:, :2] - pose[:2, 3]).T)
        add_polar(bodies, data.scale_error * distances)
        bodies[:, VAR_RADIUS] = np.maximum(bodies[:, VAR_RADIUS], _ERODED**2)
        if data.depth.size and len(points := blocked_view(data, left, up, pose)):
            sectors = np.floor(np.arctan2(points[:, 1], points[:, 0]) / SECTOR)
            nearest = points[np.unique(sectors, return_index=True)[1], :2] + pose[:2, 3]
            obstacles = np.vstack([obstacles, nearest])
        return Detections(found.bodies, Ragged.single(obstacles))
