"""Spatially correlated noise over an image.

To sample and smooth a new field would cost more than to render the frame. Each frame therefore
takes a slice of one long, precomputed strip. The frame's key selects one of a million offsets.
"""

from functools import lru_cache

import cv2
import numpy as np

from rbl_sim.messages import Floats, Pixels
from rbl_sim.sensing.noise.random_streams import first_normals, subkey

_OFFSETS = 2**20
LEVELS_PER_DEVIATION, MIDDLE_LEVEL = 24, 128  # of ``white_levels``


def correlated_field(key: int, size: tuple[int, int], patch: float) -> Floats:
    """Standard normals (height, width), float32, that correlate by exp(-(d / patch)²) at d px."""
    count, start = size[0] * size[1], subkey(key, 0) % _OFFSETS
    return _strip(*size, patch)[start : start + count].reshape(size)


def white_levels(key: int, shape: tuple[int, ...]) -> Pixels:
    """White Gaussian noise, quantised to bytes as MIDDLE_LEVEL + LEVELS_PER_DEVIATION × sample."""
    count, start = shape[0] * shape[1] * shape[2], subkey(key, 0) % _OFFSETS
    return _white_strip(count)[start : start + count].reshape(shape)


@lru_cache(maxsize=16)
def _strip(height: int, width: int, patch: float) -> Floats:
    """The precomputed strip. Each row is smoothed into the next, so a slice may start anywhere."""
    radius = int(2 * patch) + 1
    rows = _OFFSETS // width + 1 + height + 4 * radius
    strip = first_normals(subkey(width, int(1000 * patch)), rows * width)
    if patch > 0:
        gaussian = cv2.getGaussianKernel(2 * radius + 1, patch / 2, cv2.CV_32F)
        strip = cv2.filter2D(strip[None], -1, gaussian.T).reshape(rows, width)
        strip = cv2.sepFilter2D(strip, -1, np.ones(1, np.float32), gaussian)[
            2 * radius : -2 * radius
        ].ravel()
    strip = (strip - strip.mean()) / strip.std()
    strip.flags.writeable = False
    return strip


@lru_cache(maxsize=4)
def _white_strip(count: int) -> Pixels:
    levels = np.rint(MIDDLE_LEVEL + LEVELS_PER_DEVIATION * first_normals(0, _OFFSETS + count))
    return levels.clip(0, 255).astype(np.uint8)
