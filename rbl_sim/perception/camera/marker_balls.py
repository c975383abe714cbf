"""Find marker balls in a colour image, and range them by their apparent size.

A ball of radius R at the distance d fills a cone of half-angle asin(R / d), anywhere in the image.
"""

import colorsys
import math
from typing import NamedTuple

import cv2
import numpy as np

from rbl_sim.messages import ColorImage, Floats, Pixels
from rbl_sim.perception.camera import constants as const
from rbl_sim.perception.camera.lens import PlumbBob

_HUES = 180  # OpenCV's 8-bit hue counts in steps of 2°


class Ball(NamedTuple):
    direction: Floats  # (3,) a unit vector in the sensor frame
    distance: float  # m
    sigma: float  # m, the standard deviation of that distance


def find_balls(data: ColorImage, color: tuple[float, float, float], radius: float) -> list[Ball]:
    """The balls of this RGB ``color`` and this ``radius`` (m).

    A blob's area gives its size. A blob that is not round is partly hidden or blurred. Its length
    then gives the size, which errs on the near side, and the standard deviation grows.
    """
    mask, lens = _color_mask(data.color, color), PlumbBob(data.intrinsics, data.distortion)
    balls, focal = [], math.sqrt(data.intrinsics[0] * data.intrinsics[1])
    for contour in cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
        x, y, width, height = cv2.boundingRect(contour)
        area = cv2.countNonZero(mask[y : y + height, x : x + width])
        if area < const.MIN_BALL_AREA:
            continue

        # The rays of the centre and of two pixels next to it, then those of the convex hull.
        hull = cv2.convexHull(contour)[:, 0].astype(float)
        middle = np.array([x + (width - 1) / 2, y + (height - 1) / 2])
        left, up = lens.slopes(*np.vstack([middle + np.array([[0, 0], [1, 0], [0, 1]]), hull]).T)
        rays = np.column_stack([np.ones_like(left), left, up])
        rays /= np.linalg.norm(rays, axis=1)[:, None]

        # The cone's half-angle, by the blob's area and by its length.
        solid_angle = area * abs(np.linalg.det(rays[:3]))
        by_area = math.acos(max(1 - solid_angle / math.tau, 0.0))
        by_length = (
            math.acos(min((rays[3:] @ rays[3:].T).min(), 1.0)) / 2 + const.HULL_PADDING / focal
        )
        angle = min(max(by_area, by_length), math.pi / 2)

        hidden = 1 - (by_area / angle) ** 2
        rim_error = math.hypot(const.RIM_SIGMA, const.RIM_NOISE_SHARE * data.noise) / (
            angle * focal
        )
        relative_sigma = math.sqrt(
            const.BALL_RANGE_SIGMA**2 + rim_error**2 + (const.HIDDEN_BALL_SIGMA * hidden) ** 2
        )
        distance = radius / math.sin(angle)
        if distance <= data.range_max:
            balls.append(Ball(rays[0], distance, distance * relative_sigma))
    return balls


def _color_mask(image: Pixels, color: tuple[float, float, float]) -> Pixels:
    """The pixels that have about the hue and the saturation of ``color``."""
    hue, saturation, _ = colorsys.rgb_to_hsv(*color)
    hsv, mask = cv2.cvtColor(image, cv2.COLOR_RGB2HSV), np.zeros(image.shape[:2], np.uint8)
    min_saturation = const.MIN_SATURATION * 255 * saturation
    for middle in _HUES * (hue + np.arange(-1, 2)):  # hues wrap round
        low, high = middle - const.HUE_TOLERANCE / 2, middle + const.HUE_TOLERANCE / 2
        if high >= 0 and low < _HUES:
            mask |= cv2.inRange(hsv, (low, min_saturation, const.MIN_BRIGHTNESS), (high, 255, 255))
    return mask
