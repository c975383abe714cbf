"""Resample a colour image to a level, cylindrical panorama, without distortion and without tilt."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from rbl_sim.messages import Bools, Floats, Ints, Pixels
from rbl_sim.perception.camera import constants as const
from rbl_sim.perception.camera.lens import PlumbBob


@dataclass(frozen=True)
class Panorama:
    """Column i looks along ``bearings[i]``. Row j has the slope -(j - HORIZON_ROW) / ``focal``."""

    bearings: Floats  # (columns,) rad in the level frame, rising
    step: float  # rad between them
    focal: float  # px
    sources: tuple[Floats, Floats]  # (rows, columns) float32: the image's column and row
    visible: Bools  # (rows, columns) whether the image contains that direction
    bottoms: Ints  # (columns,) the lowest visible row

    def resample(self, color: Pixels) -> Pixels:
        return cv2.remap(color, *self.sources, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def build_panorama(lens: PlumbBob, size: tuple[int, int], rim: Floats, pose: Floats) -> Panorama:
    """``size`` is the image's height and width, ``rim`` the lens's, and ``pose`` the sensor's."""
    # Choose the bearings and the slopes that cover the image.
    rotation, focal, step = pose[:, :3], lens.intrinsics[1], 1 / lens.intrinsics[0]
    x, y, z = rotation @ np.vstack([np.ones(9), rim.reshape(2, 9)])
    middle = math.atan2(rotation[1, 0], rotation[0, 0])
    offsets = np.angle((x + 1j * y) * np.exp(-1j * middle)).clip(
        -const.MAX_BEARING, const.MAX_BEARING
    )
    bearings = middle + np.arange(offsets.min(), offsets.max() + step, step)
    steepest = min(max(float((-z / np.hypot(x, y)).max()), 0.0), const.MAX_DESCENT)
    rows_below = np.arange(-const.HORIZON_ROW, steepest * focal + const.HORIZON_ROW)
    descents = (rows_below / focal).astype(np.float32)[:, None]

    # Project each direction into the image.
    level = (rotation[:2].T @ [np.cos(bearings), np.sin(bearings)]).astype(np.float32)
    ahead, left, up = (level[axis] - float(rotation[2, axis]) * descents for axis in range(3))
    ahead = np.maximum(ahead, 1e-2)
    left, up = left / ahead, up / ahead
    columns, rows = lens.pixels(left, up)

    # Beyond the rim, the distortion polynomial can fold back into the image.
    visible = left * left + up * up <= float((rim**2).sum(axis=0).max())
    visible &= (columns >= 0) & (columns <= size[1] - 1) & (rows >= 0) & (rows <= size[0] - 1)
    bottoms = len(descents) - 1 - visible[::-1].argmax(axis=0)
    return Panorama(bearings, step, focal, (columns, rows), visible, bottoms)
