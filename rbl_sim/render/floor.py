"""The floor: a plain grey with a metre grid, every fifth line stronger."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Pixels
from rbl_sim.render.camera import Camera, ray

_COLOR = (239.0, 240.0, 242.0)
_MINOR, _MAJOR = 0.07, 0.13  # how much the lines darken it
_VIGNETTE = 0.07  # and how much darker the picture's corners are


@compiled
def _line(place: float, per_pixel: float, spacing: float, width: float) -> float:
    """A pixel's cover by lines ``spacing`` m apart, which fade before they crowd into moiré."""
    away = abs(place / spacing - np.floor(place / spacing + 0.5)) * spacing / per_pixel
    room = min(max((spacing / per_pixel - 3.0) / 6.0, 0.0), 1.0)
    return room * min(max(0.5 * width + 0.5 - away, 0.0), 1.0)


@compiled
def draw_floor(image: Pixels, camera: Camera, line_width: float) -> None:
    rows, columns, _ = image.shape
    right, down, eye = camera.axes[0], camera.axes[1], camera.eye
    for row in range(rows):
        for column in range(columns):
            along = ray(camera, column + 0.5, row + 0.5)
            dark = 0.0
            if along[2] < 0.0:
                depth = -eye[2] / along[2]
                for axis in range(2):
                    place, slope = eye[axis] + depth * along[axis], along[axis] / along[2]
                    by_u, by_v = right[axis] - slope * right[2], down[axis] - slope * down[2]
                    per_pixel = math.sqrt(by_u * by_u + by_v * by_v) * depth / camera.focal
                    dark = max(dark, _MINOR * _line(place, per_pixel, 1.0, line_width))
                    dark = max(dark, _MAJOR * _line(place, per_pixel, 5.0, line_width))
            off_center = 2.0 * ((column / columns - 0.5) ** 2 + (row / rows - 0.5) ** 2)
            light = (1.0 - dark) * (1.0 - _VIGNETTE * off_center)
            for channel in range(3):
                image[row, column, channel] = _COLOR[channel] * light + 0.5
