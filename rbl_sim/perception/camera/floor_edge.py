"""Find where the floor ends in each column of a panorama, by its colour alone."""

import math

import cv2
import numpy as np

from rbl_sim.messages import Floats, Pixels
from rbl_sim.perception.camera.panorama import HORIZON, Panorama

_SMOOTHED = 5  # rows that are averaged before a pixel is judged
_TINT = 0.01  # of the floor's brightness, by which its colour may stray
_RELIT = 2.0  # the factor by which the floor's brightness may change between frames
_WINDOW = np.arange(-4, 4)[:, None]  # rows about a rough edge in which the true one is sought
_TINTS = np.array([[1, 0, -1], [1, -2, 1]]) / np.sqrt([[2], [6]])


class FloorFinder:
    """Learns the floor's colour at the foot of each frame, and remembers it while it is hidden."""

    def __init__(self, contrast: float) -> None:
        self._contrast = contrast
        self._floor: Floats | None = None  # RGB

    def edges(self, color: Pixels, view: Panorama) -> Floats:
        """The rows (columns,) by which the floor's end lies below the horizon.

        It is inf where no floor is seen, or where a surface of its colour rises past the horizon,
        and NaN in a column that is out of view.
        """
        image, columns = view.resample(color), np.arange(len(view.bearings))
        usable = view.shown[HORIZON:].sum(axis=0) > 0.5 * (len(image) - 2 * HORIZON) + _SMOOTHED
        if not usable.any():
            return np.full(len(columns), np.nan)
        noise = _pixel_noise(color)
        foot = image[view.bottoms[usable] - np.arange(0, 6, 2)[:, None], columns[usable]]
        floor = self._learn(foot.reshape(-1, 3).astype(np.float32), noise)
        scaled = cv2.transform(image.astype(np.float32), _measure(floor, self._contrast, noise))
        scaled[~view.shown] = 0
        other = (_excess(cv2.blur(scaled, (1, _SMOOTHED))) > 1) & view.shown
        found, rough = other.any(axis=0), len(image) - 1 - other[::-1].argmax(axis=0)

        rows = (rough + _WINDOW).clip(0, view.bottoms)
        excess = np.sqrt(_excess(scaled[rows, columns]))
        last = np.cumsum(np.minimum(excess, 3) - 1, axis=0).argmax(axis=0)  # the likeliest change
        cover = excess[last, columns] / (excess[np.maximum(last - 1, 0), columns] + 1e-6)
        edges = np.maximum(rows[last, columns] - 0.5 + np.minimum(cover, 1) - HORIZON, 0.0)
        edges[~found] = 0.0
        rising = ~found & view.shown[0]
        edges[rising | (found & (rough >= view.bottoms - 1))] = math.inf
        if rising[usable].mean() < 0.5:
            self._floor = floor
        return np.where(usable, edges, np.nan)

    def _learn(self, foot: Floats, noise: float) -> Floats:
        if self._floor is not None:
            measure = _measure(self._floor, math.log(_RELIT), 2 * noise + 1)
            foot = foot[_excess(cv2.transform(foot[None], measure))[0] < 1]
            if len(foot) < 30:
                return self._floor
        middle = np.median(foot, axis=0)
        gaps = np.abs(foot - middle).max(axis=1)
        return foot[gaps <= gaps.min() + 4 * noise + 1].mean(axis=0)


def _pixel_noise(color: Pixels) -> float:
    """The standard deviation of a level, from neighbours' differences with the edges left out."""
    steps = np.abs(np.diff(color[:: max(len(color) // 8, 1)].astype(np.float32), axis=1))
    return math.sqrt(float(np.mean(steps[steps <= 5 * np.median(steps) + 2] ** 2)) / 2)


def _measure(floor: Floats, contrast: float, noise: float) -> Floats:
    """The affine map (3, 4) from RGB to brightness and two tints, each 1 at the floor's limit."""
    level, slack = max(float(floor.mean()), 1.0), 0.5 + 4.5 * noise / math.sqrt(_SMOOTHED)
    brightness = np.array([1 / 3, 1 / 3, 1 / 3, -level * math.cosh(contrast)])
    tints = np.column_stack([_TINTS @ (np.eye(3) - floor[:, None] / (3 * level)), np.zeros(2)])
    return np.vstack(
        [brightness / (level * math.sinh(contrast) + slack / 2), tints / (_TINT * level + slack)]
    )


def _excess(scaled: Floats) -> Floats:
    """The square of how unlike the floor each pixel is; above 1 it is something else."""
    brightness, first, second = cv2.split(scaled * scaled)
    return np.maximum(brightness, first + second)
