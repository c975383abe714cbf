"""Random fields over an image, cut from a long strip that is drawn once.

Drawing and smoothing a fresh field would cost more than tracing the frame. A frame's field is the
stretch of the strip that its key picks, out of a million.
"""

from functools import lru_cache

import cv2
import numpy as np

from rbl_sim.messages import Floats, Pixels
from rbl_sim.sensing.noise.random_streams import first_normals, subkey

_STARTS = 2**20
LEVELS_PER_DEVIATION, MIDDLE_LEVEL = 24, 128  # of ``white_levels``


def field(key: int, size: tuple[int, int], patch: float) -> Floats:
    """Standard normals (height, width), float32, that correlate by exp(-(d / patch)²) at d px."""
    count, start = size[0] * size[1], subkey(key, 0) % _STARTS
    return _strip(*size, patch)[start : start + count].reshape(size)


def white_levels(key: int, shape: tuple[int, ...]) -> Pixels:
    """Independent normal draws, packed into bytes."""
    count, start = shape[0] * shape[1] * shape[2], subkey(key, 0) % _STARTS
    return _white_strip(count)[start : start + count].reshape(shape)


@lru_cache(maxsize=16)
def _strip(height: int, width: int, patch: float) -> Floats:
    """It is smoothed as a helix, each row running on into the next, so it can be cut anywhere."""
    reach = int(2 * patch) + 1
    rows = _STARTS // width + 1 + height + 4 * reach
    strip = first_normals(subkey(width, int(1000 * patch)), rows * width)
    if patch > 0:
        bell = cv2.getGaussianKernel(2 * reach + 1, patch / 2, cv2.CV_32F)
        strip = cv2.filter2D(strip[None], -1, bell.T).reshape(rows, width)
        strip = cv2.sepFilter2D(strip, -1, np.ones(1, np.float32), bell)[
            2 * reach : -2 * reach
        ].ravel()
    strip = (strip - strip.mean()) / strip.std()
    strip.flags.writeable = False
    return strip


@lru_cache(maxsize=4)
def _white_strip(count: int) -> Pixels:
    levels = np.rint(MIDDLE_LEVEL + LEVELS_PER_DEVIATION * first_normals(0, _STARTS + count))
    return levels.clip(0, 255).astype(np.uint8)
