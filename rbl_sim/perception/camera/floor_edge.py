"""Floor segmentation: find where the floor ends in each column of a panorama, by colour alone."""

import math

import cv2
import numpy as np

from rbl_sim.messages import Floats, Pixels
from rbl_sim.perception.camera import constants as const
from rbl_sim.perception.camera.panorama import Panorama

_WINDOW = np.arange(-const.EDGE_WINDOW, const.EDGE_WINDOW)[:, None]
_CHROMA_AXES = np.array([[1, 0, -1], [1, -2, 1]]) / np.sqrt([[2], [6]])  # orthogonal to grey


class FloorFinder:
    """Learns the floor's colour at the bottom of each frame, and keeps it while it is hidden."""

    def __init__(self, contrast: float) -> None:
        self._contrast = contrast
        self._floor: Floats | None = None  # RGB

    def edges(self, color: Pixels, view: Panorama) -> Floats:
        """For each column, the number of rows by which the floor's edge lies below the horizon.

        It is inf where no floor is seen, or where a surface of the floor's colour rises above the
        horizon. It is NaN in a column that is out of view.
        """
        image, columns, horizon = (
            view.resample(color),
            np.arange(len(view.bearings)),
            const.HORIZON_ROW,
        )
        min_rows = const.MIN_VISIBLE_SHARE * (len(image) - 2 * horizon) + const.SMOOTHED_ROWS
        usable = view.visible[horizon:].sum(axis=0) > min_rows
        if not usable.any():
            return np.full(len(columns), np.nan)

        # Learn the floor's colour, and find the lowest pixel of another colour in each column.
        noise = _pixel_noise(color)
        sample_rows = view.bottoms[usable] - np.array(const.SAMPLE_ROWS)[:, None]
        samples = image[sample_rows, columns[usable]]
        floor = self._floor_color(samples.reshape(-1, 3).astype(np.float32), noise)
        scaled = cv2.transform(
            image.astype(np.float32), _normalization(floor, self._contrast, noise)
        )
        scaled[~view.visible] = 0
        other = (_squared_distance(cv2.blur(scaled, (1, const.SMOOTHED_ROWS))) > 1) & view.visible
        found, coarse = other.any(axis=0), len(image) - 1 - other[::-1].argmax(axis=0)

        # Refine that row: the most likely change point, then the covered share of its pixel.
        rows = (coarse + _WINDOW).clip(0, view.bottoms)
        distance = np.sqrt(_squared_distance(scaled[rows, columns]))
        last = np.cumsum(np.minimum(distance, const.MAX_PIXEL_EVIDENCE) - 1, axis=0).argmax(axis=0)
        cover = distance[last, columns] / (distance[np.maximum(last - 1, 0), columns] + 1e-6)
        edges = np.maximum(rows[last, columns] - 0.5 + np.minimum(cover, 1) - horizon, 0.0)
        edges[~found] = 0.0

        # Mark the blocked columns. Keep the colour unless it seems to be a wall's.
        above_horizon = ~found & view.visible[0]
        edges[above_horizon | (found & (coarse >= view.bottoms - 1))] = math.inf
        if above_horizon[usable].mean() < const.MAX_WALL_SHARE:
            self._floor = floor
        return np.where(usable, edges, np.nan)

    def _floor_color(self, samples: Floats, noise: float) -> Floats:
        """The mean of the samples near their median, of those that resemble the last floor."""
        if self._floor is not None:
            contrast = math.log(const.MAX_LIGHTING_CHANGE)
            transform = _normalization(self._floor, contrast, const.SAMPLE_NOISE_FACTOR * noise + 1)
            samples = samples[_squared_distance(cv2.transform(samples[None], transform))[0] < 1]
            if len(samples) < const.MIN_FLOOR_SAMPLES:
                return self._floor
        deviations = np.abs(samples - np.median(samples, axis=0)).max(axis=1)
        return samples[deviations <= deviations.min() + const.SAMPLE_SIGMAS * noise + 1].mean(
            axis=0
        )


def _pixel_noise(color: Pixels) -> float:
    """The standard deviation of a level, from differences between neighbours, without edges."""
    rows = color[:: max(len(color) // const.NOISE_ROWS, 1)]
    steps = np.abs(np.diff(rows.astype(np.float32), axis=1))
    limit = const.EDGE_MEDIANS * np.median(steps) + const.EDGE_LEVELS
    return math.sqrt(float(np.mean(steps[steps <= limit] ** 2)) / 2)


def _normalization(floor: Floats, contrast: float, noise: float) -> Floats:
    """The affine map (3, 4) from RGB to brightness and two chromas, each 1 at the floor's limit."""
    level = max(float(floor.mean()), 1.0)
    tolerance = 0.5 + const.FLOOR_SIGMAS * noise / math.sqrt(
        const.SMOOTHED_ROWS
    )  # 0.5 for rounding
    brightness = np.array([1 / 3, 1 / 3, 1 / 3, -level * math.cosh(contrast)])
    chroma = np.column_stack(
        [_CHROMA_AXES @ (np.eye(3) - floor[:, None] / (3 * level)), np.zeros(2)]
    )
    return np.vstack(
        [
            brightness / (level * math.sinh(contrast) + tolerance / 2),
            chroma / (const.CHROMA_TOLERANCE * level + tolerance),
        ]
    )


def _squared_distance(scaled: Floats) -> Floats:
    """Each normalized pixel's squared distance from the floor's colour. Above 1 it is not floor."""
    brightness, first, second = cv2.split(scaled * scaled)
    return np.maximum(brightness, first + second)
