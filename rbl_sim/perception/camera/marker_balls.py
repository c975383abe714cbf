"""Find marker balls in a colour image, and range them by their apparent size.

A ball of radius R at distance d fills a cone of half-angle asin(R / d), anywhere in the image.
"""

import colorsys
import math

import cv2
import numpy as np

from rbl_sim.messages import ColorImage, Floats
from rbl_sim.perception.camera.lens import PlumbBob

_HUE = 20  # deg by which a pixel's hue may differ from the marker's
_DARKEST = 30  # levels; below it noise sets the hue
_FEWEST = 4  # pixels
_RIM_ERROR = 0.15  # px, of the radius of a whole ball in a perfect image


def find_balls(
    data: ColorImage, color: tuple[float, float, float], radius: float
) -> list[tuple[Floats, float, float]]:
    """For each ball: its unit direction in the sensor frame, its distance, and the deviation.

    The size is that of the blob's area. A blob that is not round is partly hidden or smeared: its
    length sets the size instead, which errs on the near side, and the deviation grows.
    """
    hue, saturation, _ = colorsys.rgb_to_hsv(*color)
    image, lens = (
        cv2.cvtColor(data.color, cv2.COLOR_RGB2HSV),
        PlumbBob(data.intrinsics, data.distortion),
    )
    mask = np.zeros(image.shape[:2], np.uint8)
    for middle in 180 * (hue + np.arange(-1, 2)):  # hues wrap round
        low, high = middle - _HUE / 2, middle + _HUE / 2
        if high >= 0 and low < 180:
            mask |= cv2.inRange(image, (low, 0.45 * 255 * saturation, _DARKEST), (high, 255, 255))
    balls, focal = [], math.sqrt(data.intrinsics[0] * data.intrinsics[1])
    for contour in cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
        x, y, width, height = cv2.boundingRect(contour)
        area = cv2.countNonZero(mask[y : y + height, x : x + width])
        if area < _FEWEST:
            continue
        hull = cv2.convexHull(contour)[:, 0].astype(float)
        middle = np.array([x + (width - 1) / 2, y + (height - 1) / 2])
        left, up = lens.slopes(*np.vstack([middle + np.array([[0, 0], [1, 0], [0, 1]]), hull]).T)
        rays = np.column_stack([np.ones_like(left), left, up])
        rays /= np.linalg.norm(rays, axis=1)[:, None]
        solid_angle = area * abs(np.linalg.det(rays[:3]))
        by_area = math.acos(max(1 - solid_angle / math.tau, 0.0))
        by_length = math.acos(min((rays[3:] @ rays[3:].T).min(), 1.0)) / 2 + 0.15 / focal
        angle = min(max(by_area, by_length), math.pi / 2)
        hidden = 1 - (by_area / angle) ** 2
        rim = math.hypot(_RIM_ERROR, 0.4 * data.noise) / (angle * focal)
        share = math.sqrt(0.015**2 + rim**2 + (0.5 * hidden) ** 2)
        distance = radius / math.sin(angle)
        if distance <= data.range_max:
            balls.append((rays[0], distance, distance * share))
    return balls
