"""Colours, as RGB in 0..255, and the scale of lines and text."""

import numpy as np

from rbl_sim.messages import Floats

Color = tuple[int, int, int]

FOREGROUND: Color = (33, 37, 43)
MUTED: Color = (98, 105, 115)
WHITE: Color = (255, 255, 255)
ALARM: Color = (222, 20, 30)  # only collisions are red
DETECTED: Color = (230, 159, 0)
WARNING: Color = (166, 98, 0)
SUCCESS: Color = (0, 122, 90)

FLOOR: Color = (234, 236, 239)
GRID_LINE: Color = (203, 208, 215)

OCCLUDED_OPACITY = 0.6  # the opacity of an object behind an obstacle

# From the schemes of Okabe and Ito and of Paul Tol, without the reds and the pale colours.
# The colours that differ most come first.
_IDENTITIES = "0072B2 E69F00 009E73 CC79A7 332288 56B4E9 882255 999933 222222 AA4499 117733 888888"


def identity_colors(count: int) -> Floats:
    """(count, 3): a colour for each robot. They repeat after twelve."""
    palette = np.array([list(bytes.fromhex(code)) for code in _IDENTITIES.split()], dtype=float)
    return palette[np.arange(count) % len(palette)]


def ui_scale(size: tuple[int, int]) -> float:
    """The pixels per pixel of a 720p picture. A lower limit keeps the text of small pictures
    legible.
    """
    return max(min(max(size) / 1280, min(size) / 720), 0.75)


def round_step(maximum: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is at most ``maximum``."""
    power = 10.0 ** np.floor(np.log10(maximum))
    return float(power * max(step for step in (1, 2, 5) if step == 1 or step * power <= maximum))
