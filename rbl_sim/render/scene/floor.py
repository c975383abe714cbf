"""The floor: one plain colour with a metre grid, every fifth line stronger."""

import math

import numpy as np

from rbl_sim.compiled import compiled, inlined
from rbl_sim.messages import Pixels
from rbl_sim.render.draw.camera import Camera, ray

_MINOR, _MAJOR = 0.06, 0.12  # how much the lines darken it


@inlined
def _line(position: float, pixels: float, width: float) -> float:
    """The coverage of a pixel by grid lines at the integer values of ``position``.

    ``pixels`` is the spacing of the lines in the image. Dense lines fade, to prevent moiré
    patterns.
    """
    distance = abs(position - np.floor(position + 0.5)) * pixels
    fade = min(max((pixels - 3.0) * (1.0 / 6.0), 0.0), 1.0)
    return fade * min(max(0.5 * width + 0.5 - distance, 0.0), 1.0)


@compiled
def draw_floor(image: Pixels, camera: Camera, line_width: float) -> None:
    """Darken the grid into ``image``. The camera is upright, so a row has one depth."""
    rows, columns, _ = image.shape
    right, down, eye = camera.axes[0], camera.axes[1], camera.eye
    dark = np.empty((2, columns))
    for row in range(rows):
        along = ray(camera, 0.5, row + 0.5)
        if along[2] >= 0.0:
            continue
        depth = -eye[2] / along[2]
        pixel = depth / camera.focal  # m
        # Find the darkening by the lines of constant x, and by the lines of constant y.
        for axis in range(2):
            start, by_u, line = eye[axis] + depth * along[axis], right[axis], dark[axis]
            by_v = down[axis] - along[axis] / along[2] * down[2]
            change = -by_u / camera.focal / along[2] * down[2]
            for block in range(0, columns, 64):  # the lines' spacing hardly changes within one
                slant = by_v + change * (block + 32)
                pixels = 1.0 / (math.sqrt(by_u * by_u + slant * slant) * pixel)
                first, part = start + block * pixel * by_u, line[block : block + 64]
                for i in range(len(part)):
                    position = first + i * (pixel * by_u)
                    minor = _MINOR * _line(position, pixels, line_width)
                    part[i] = max(minor, _MAJOR * _line(0.2 * position, 5.0 * pixels, line_width))
        for column in range(columns):
            light = 1.0 - max(dark[0, column], dark[1, column])
            if light < 1.0:
                for channel in range(3):
                    image[row, column, channel] = image[row, column, channel] * light + 0.5
