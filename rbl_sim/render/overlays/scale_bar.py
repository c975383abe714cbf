"""The scale bar. In a perspective view it is correct for the floor at the bar's position."""

import numpy as np

from rbl_sim.messages import Pixels
from rbl_sim.render.draw.pen import Pen
from rbl_sim.render.draw.style import FOREGROUND, round_step
from rbl_sim.render.draw.text import paste, render_text


def draw_scale(image: Pixels, pen: Pen, ui_scale: float) -> None:
    """Draw the bar in the lower left corner."""
    (height, width, _), camera = image.shape, pen.camera
    left, v, tick = round(12 * ui_scale), round(height - 12 * ui_scale), 4 * ui_scale
    ray_z = camera.axes[2][2] + camera.axes[1][2] * (v - camera.center_v) / camera.focal
    pixel = -camera.eye[2] / ray_z / camera.focal  # m
    length = round_step(min(130 * ui_scale, width / 5) * pixel)
    right = left + length / pixel
    bar = [(left, v - tick), (left, v), (right, v), (right, v - tick)]
    pen.image_lines(image, np.array([bar]), FOREGROUND, 1.6 * ui_scale)
    text = f"{length:g} m" if length >= 1 else f"{100 * length:g} cm"
    text_image = render_text(text, round(14 * ui_scale), FOREGROUND)
    paste(image, text_image, round(right + 5 * ui_scale), v - round(13 * ui_scale))
