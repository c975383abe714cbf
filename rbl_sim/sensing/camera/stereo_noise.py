"""The depth noise model of a stereo camera.

A true depth z is measured as z (scale + noise z n), where n is a standard normal field. A pixel has
no depth if it is out of range, if its ray meets the surface at a grazing angle, if the right imager
cannot see its point, or if it lies in a random hole.
"""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats

_ZERO, _HALF, _ONE = map(np.float32, (0, 0.5, 1))


class StereoNoise(NamedTuple):
    """The parameters of one stereo camera. ``RgbdSettings`` explains them."""

    intrinsics: tuple[float, float, float, float]
    min_range: float
    range: float
    noise: float
    scale: float  # the factor on all depths
    baseline: float
    grazing_limit: float
    hole_threshold: float  # a pixel is lost where the hole field exceeds this


@compiled
def measure_depths(
    depths: Floats, errors: Floats, hole_field: Floats, stereo: StereoNoise
) -> Floats:
    """The depth image, with 0 for no depth, from true depths and two noise fields (height, width).

    The inverse depth w is linear across a plane. For the ray (1, l, u), the plane's normal is then
    (w - l ∂w/∂l - u ∂w/∂u, ∂w/∂l, ∂w/∂u). Each derivative is the smaller of the two one-sided
    differences, so that a depth edge is not mistaken for a steep surface.
    """
    height, width = errors.shape
    fx, fy = np.float32(stereo.intrinsics[0]), np.float32(stereo.intrinsics[1])
    near, far = np.float32(max(stereo.min_range, 1e-6)), np.float32(stereo.range)
    noise, scale, threshold = (
        np.float32(stereo.noise),
        np.float32(stereo.scale),
        np.float32(stereo.hole_threshold),
    )
    disparity = np.float32(fx * stereo.baseline)  # px, at a depth of 1 m
    min_sine_squared = np.float32(math.sin(stereo.grazing_limit) ** 2)
    image, inverse = np.empty((height, width), np.float32), np.empty((3, width + 2), np.float32)
    lefts = np.empty(width, np.float32)
    for column in range(width):
        lefts[column] = (stereo.intrinsics[2] - column) / stereo.intrinsics[0]
    for row in range(-2, height):
        # Load the next row into ``inverse``, a ring buffer of three rows with mirrored borders.
        above, here, below = inverse[(row + 2) % 3], inverse[(row + 3) % 3], inverse[(row + 4) % 3]
        source = height - 1 - (row + 1 if 0 <= row + 1 < height else 1 if row < 0 else height - 2)
        last = np.uint64(source * width + width - 1)
        for at in range(np.uint64(width)):
            below[at + np.uint64(1)] = _ONE / np.float32(depths[last - at] + 1e-9)
        below[0], below[width + 1] = below[2], below[width - 1]
        if row < 0:
            continue
        # Skip a row in which nothing is within range.
        any_in_range, min_inverse = np.int32(0), np.float32(0.999) / far
        for column in range(width):
            any_in_range = np.int32(any_in_range | (here[column + 1] >= min_inverse))
        if not any_in_range:
            for column in range(width):
                image[row, column] = _ZERO
            continue
        up = np.float32((stereo.intrinsics[3] - row) / stereo.intrinsics[1])
        edges = np.int32(0)
        for column in range(width):
            # Estimate the surface normal from the slopes of the inverse depth.
            w, left = here[column + 1], lefts[column]
            a, b = here[column] - w, w - here[column + 2]
            edges = np.int32(edges | (disparity * b <= -_ONE))
            by_left = fx * (a if abs(a) < abs(b) else b)
            a, b = above[column + 1] - w, w - below[column + 1]
            by_up = fy * (a if abs(a) < abs(b) else b)
            ahead = w - left * by_left - up * by_up
            square = ahead * ahead + by_left * by_left + by_up * by_up
            # Add the noise, and test the range, the grazing angle and the overlap of the views.
            z = _ONE / w
            reading = z * (scale + noise * z * errors[row, column])
            valid = (z >= near) & (z <= far) & (reading >= near) & (reading <= far)
            valid &= w * w >= min_sine_squared * square * (_ONE + left * left + up * up)
            valid &= disparity * w <= np.float32(np.int32(column)) + _HALF  # in the other view
            image[row, column] = (
                reading if valid & (hole_field[row, column] <= threshold) else _ZERO
            )
        # Remove the stereo shadows: a near edge hides the pixels on its left from the right imager.
        column = width - 1 if edges else 0
        while column > 0:
            edge = column
            column -= 1
            while column >= 0 and disparity * (here[edge + 1] - here[column + 1]) >= edge - column:
                image[row, column] = _ZERO
                column -= 1
    return image
