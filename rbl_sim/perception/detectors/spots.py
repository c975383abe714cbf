"""The detector for LED markers."""

import math

import numpy as np

from rbl_sim.messages import (
    DETECTION_SIZE,
    RADIUS,
    UNREAD_CODE,
    VAR_RADIUS,
    BrightSpots,
    Detections,
    Floats,
    Ragged,
    X,
    Y,
    Z,
)
from rbl_sim.perception.camera.led_groups import SpotNoise, Spots, group_spots
from rbl_sim.perception.camera.led_pose import locate
from rbl_sim.perception.camera.lens import Fisheye
from rbl_sim.perception.detectors import constants as const
from rbl_sim.perception.detectors.params import SpotsParams
from rbl_sim.perception.fitting.systematic_error import add_polar_error, calibration_error
from rbl_sim.perception.preprocess.ground_plane import robot_level, sensor_pose


class SpotsDetector:
    """Groups the spots by robot, and locates each robot from its group."""

    def __init__(self, params: SpotsParams) -> None:
        self._params = params

    def detect(self, data: BrightSpots, state: Floats) -> Detections:
        params, pose = self._params, sensor_pose(state, data.body_from_sensor)
        spots = _in_level_frame(data, pose)
        noise = SpotNoise(
            angle=math.hypot(data.noise, const.MIN_SPOT_SIGMA) / data.intrinsics[0],
            log_distance=math.hypot(data.brightness_noise / 2, const.MIN_BRIGHTNESS_SIGMA),
        )

        # Keep the groups that may be at the robot's level.
        (low, high), rows = robot_level(state, params.band, params.level_slack), []
        for group in group_spots(spots, noise, params.marker_arm):
            bearing, elevation, distance, along, across = locate(group, noise, params.marker_arm)
            slope = math.tan(elevation)
            height_sigma = math.hypot(along * slope, distance * noise.angle)
            slack = const.LEVEL_SIGMAS * height_sigma + params.marker_arm
            if low - slack <= pose[Z, 3] + distance * slope <= high + slack:
                rows.append(
                    (distance * math.cos(bearing), distance * math.sin(bearing), along, across)
                )

        # Add the errors of the mount, and move to the heading frame.
        x, y, sigmas_along, sigmas_across = np.reshape(rows, (-1, 4)).T
        bodies, error = np.zeros((len(rows), DETECTION_SIZE)), calibration_error(data.calibration)
        bodies[:, X], bodies[:, Y], bodies[:, RADIUS] = x, y, params.body_radius
        bodies[:, VAR_RADIUS] = params.body_radius_error**2
        mounting = np.hypot(error.position, error.bearing * np.hypot(x, y))
        add_polar_error(
            bodies, np.hypot(sigmas_along, error.position), np.hypot(sigmas_across, mounting)
        )
        bodies[:, :2] += pose[:2, 3]
        return Detections(Ragged.single(bodies), Ragged.single(np.empty((0, 2))))


def _in_level_frame(data: BrightSpots, pose: Floats) -> Spots:
    """The valid spots."""
    is_valid = (
        np.isfinite(data.pixels).all(axis=1) & (data.brightness > 0) & (data.brightness < np.inf)
    )
    x, y, z = pose[:, :3] @ Fisheye(*data.intrinsics).directions(data.pixels[is_valid]).T
    log_distances = -np.log(data.brightness[is_valid]) / 2  # brightness falls as distance²
    codes = np.full(len(is_valid), UNREAD_CODE)
    # A caller that knows no codes may have replaced the spots, and left the old codes in place.
    if data.codes is not None and np.shape(data.codes) == codes.shape:
        codes[:] = data.codes
    return Spots(np.arctan2(y, x), np.arctan2(z, np.hypot(x, y)), log_distances, codes[is_valid])
