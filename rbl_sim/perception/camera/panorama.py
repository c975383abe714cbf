"""Resample a colour image so that neither the lens nor the camera's tilt shows in it."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from rbl_sim.messages import Bools, Floats, Ints, Pixels
from rbl_sim.perception.camera.lens import PlumbBob

HORIZON = 8  # the row of the horizon
_STEEPEST = 1.5  # the tangent of the steepest angle down


@dataclass(frozen=True)
class Panorama:
    """Column i looks along ``bearings[i]``. Row j falls (j - HORIZON) / ``focal`` m for each m."""

    bearings: Floats  # (columns,) rad in the level frame, rising
    step: float  # rad between them
    focal: float  # px
    sources: tuple[Floats, Floats]  # (rows, columns) float32: the image's column and row
    shown: Bools  # (rows, columns) whether the image holds that direction
    bottoms: Ints  # (columns,) the lowest row that is shown

    def resample(self, color: Pixels) -> Pixels:
        return cv2.remap(color, *self.sources, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def lay_out(lens: PlumbBob, size: tuple[int, int], rim: Floats, pose: Floats) -> Panorama:
    """``size`` is the image's height and width, ``rim`` is the lens's, ``pose`` the sensor's."""
    turn, focal, step = pose[:, :3], lens.intrinsics[1], 1 / lens.intrinsics[0]
    x, y, z = turn @ np.vstack([np.ones(9), rim.reshape(2, 9)])
    middle = math.atan2(turn[1, 0], turn[0, 0])
    turns = np.angle((x + 1j * y) * np.exp(-1j * middle)).clip(-1.4, 1.4)
    bearings = middle + np.arange(turns.min(), turns.max() + step, step)
    steepest = min(max(float((-z / np.hypot(x, y)).max()), 0.0), _STEEPEST)
    falls = (np.arange(-HORIZON, steepest * focal + HORIZON) / focal).astype(np.float32)[:, None]
    level = (turn[:2].T @ [np.cos(bearings), np.sin(bearings)]).astype(np.float32)
    ahead, left, up = (level[axis] - float(turn[2, axis]) * falls for axis in range(3))
    ahead = np.maximum(ahead, 1e-2)
    left, up = left / ahead, up / ahead
    columns, rows = lens.pixels(left, up)
    shown = left * left + up * up <= float((rim**2).sum(axis=0).max())  # beyond, a lens can fold
    shown &= (columns >= 0) & (columns <= size[1] - 1) & (rows >= 0) & (rows <= size[0] - 1)
    bottoms = len(falls) - 1 - shown[::-1].argmax(axis=0)
    return Panorama(bearings, step, focal, (columns, rows), shown, bottoms)
