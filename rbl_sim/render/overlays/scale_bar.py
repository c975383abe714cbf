"""The scale bar. In perspective it is true for the floor where it lies."""

import numpy as np

from rbl_sim.messages import Pixels
from rbl_sim.render.draw.pen import Pen
from rbl_sim.render.draw.style import INK, round_step
from rbl_sim.render.draw.text import lettering, paste


def draw_scale(image: Pixels, pen: Pen, unit: float) -> None:
    """In the lower left corner."""
    (height, width, _), camera = image.shape, pen.camera
    left, v, tick = round(12 * unit), round(height - 12 * unit), 4 * unit
    falling = camera.axes[2][2] + camera.axes[1][2] * (v - camera.center_v) / camera.focal
    pixel = -camera.eye[2] / falling / camera.focal  # m
    length = round_step(min(130 * unit, width / 5) * pixel)
    right = left + length / pixel
    bar = [(left, v - tick), (left, v), (right, v), (right, v - tick)]
    pen.flat_lines(image, np.array([bar]), INK, 1.6 * unit)
    text = f"{length:g} m" if length >= 1 else f"{100 * length:g} cm"
    words = lettering(text, round(14 * unit), INK)
    paste(image, words, round(right + 5 * unit), v - round(13 * unit))
