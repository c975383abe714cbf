"""From true depths to what a stereo pair measures."""

import math
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats

_ZERO, _HALF, _ONE = map(np.float32, (0, 0.5, 1))


class Stereo(NamedTuple):
    """A pair's figures, as ``RgbdSettings`` names them."""

    intrinsics: tuple[float, float, float, float]
    min_range: float
    range: float
    noise: float
    scale: float  # the factor on all depths
    baseline: float
    grazing_limit: float
    hole_level: float  # a pixel is lost where the field of patches exceeds this


@compiled
def read_depths(depths: Floats, errors: Floats, patches: Floats, pair: Stereo) -> Floats:
    """The depth image, 0 for none, from a tracer's depths and two fields (height, width).

    Inverse depth w is linear across a plane, whose normal is then (w - l w_l - u w_u, w_l, w_u) for
    the ray (1, l, u). The gentler of two one-sided slopes is taken, so that an edge is not steep.
    """
    height, width = errors.shape
    fx, fy = np.float32(pair.intrinsics[0]), np.float32(pair.intrinsics[1])
    near, far = np.float32(max(pair.min_range, 1e-6)), np.float32(pair.range)
    noise, scale, level = (
        np.float32(pair.noise),
        np.float32(pair.scale),
        np.float32(pair.hole_level),
    )
    disparity = np.float32(fx * pair.baseline)  # px, at a depth of 1 m
    flattest = np.float32(math.sin(pair.grazing_limit) ** 2)
    image, inverse = np.empty((height, width), np.float32), np.empty((3, width + 2), np.float32)
    lefts = np.empty(width, np.float32)
    for column in range(width):
        lefts[column] = (pair.intrinsics[2] - column) / pair.intrinsics[0]
    for row in range(-2, height):  # ``inverse`` holds this row and its two neighbours, with a rim
        above, here, below = inverse[(row + 2) % 3], inverse[(row + 3) % 3], inverse[(row + 4) % 3]
        source = height - 1 - (row + 1 if 0 <= row + 1 < height else 1 if row < 0 else height - 2)
        last = np.uint64(source * width + width - 1)
        for at in range(np.uint64(width)):
            below[at + np.uint64(1)] = _ONE / np.float32(depths[last - at] + 1e-9)
        below[0], below[width + 1] = below[2], below[width - 1]
        if row < 0:
            continue
        within, least = np.int32(0), np.float32(0.999) / far
        for column in range(width):
            within = np.int32(within | (here[column + 1] >= least))
        if not within:
            for column in range(width):
                image[row, column] = _ZERO
            continue
        up = np.float32((pair.intrinsics[3] - row) / pair.intrinsics[1])
        edges = np.int32(0)
        for column in range(width):
            w, left = here[column + 1], lefts[column]
            a, b = here[column] - w, w - here[column + 2]
            edges = np.int32(edges | (disparity * b <= -_ONE))
            by_left = fx * (a if abs(a) < abs(b) else b)
            a, b = above[column + 1] - w, w - below[column + 1]
            by_up = fy * (a if abs(a) < abs(b) else b)
            ahead = w - left * by_left - up * by_up
            square = ahead * ahead + by_left * by_left + by_up * by_up
            z = _ONE / w
            reading = z * (scale + noise * z * errors[row, column])
            kept = (z >= near) & (z <= far) & (reading >= near) & (reading <= far)
            kept &= w * w >= flattest * square * (_ONE + left * left + up * up)
            kept &= disparity * w <= np.float32(np.int32(column)) + _HALF  # in the other view
            image[row, column] = reading if kept & (patches[row, column] <= level) else _ZERO
        column = width - 1 if edges else 0
        while column > 0:  # what lies just left of a nearer edge is hidden from the right imager
            edge = column
            column -= 1
            while column >= 0 and disparity * (here[edge + 1] - here[column + 1]) >= edge - column:
                image[row, column] = _ZERO
                column -= 1
    return image
