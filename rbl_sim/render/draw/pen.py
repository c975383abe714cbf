"""Draw lines, dots and tints at places in the world, dimmed behind obstacles."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from rbl_sim.messages import Floats, Pixels
from rbl_sim.render.draw.camera import Camera, project, view_axes
from rbl_sim.render.draw.strokes import draw_lines, draw_tints
from rbl_sim.render.draw.style import Color

Colors = Floats | Color  # one colour, or (n, 3)

CIRCLE = np.array([(math.cos(a), math.sin(a), 0.0) for a in np.linspace(0, math.tau, 65)])
DIAMOND = CIRCLE[::16]
DASHES = CIRCLE[:-1].reshape(16, 4, 3)[:, :3]  # (dashes, points, 3) round the circle
CROSS = np.array([(-1, -1, 0), (1, 1, 0), (0, 0, 0), (-1, 1, 0), (1, -1, 0)], dtype=float)

_PLAN_HEIGHT = 1e7  # m; from so far above, there is no perspective


def figures(figure: Floats, centers: Floats, radii: Floats) -> Floats:
    """A figure (k, 3) at each of the centres (n, 3), enlarged by ``radii`` (n,)."""
    return centers[:, None] + radii[:, None, None] * figure


def lifted(points: Floats, heights: Floats | float) -> Floats:
    """Points (..., 2) at some heights, as (..., 3)."""
    result = np.empty((*points.shape[:-1], 3))
    result[..., :2], result[..., 2] = points, heights
    return result


def padded(lines: Sequence[Floats]) -> Floats:
    """Lines (k or fewer, 2) as (n, k, 2), the shorter ones filled up with their last point."""
    result = np.empty((len(lines), max(map(len, lines)), 2))
    for row, line in zip(result, lines, strict=True):
        row[: len(line)], row[len(line) :] = line, line[-1]
    return result


def plan_camera(middle: Floats, scale: float, u: float, v: float) -> Camera:
    """A flat view with x to the right and y up, at ``scale`` px/m, with ``middle`` at (u, v)."""
    eye = float(middle[0]), float(middle[1]), _PLAN_HEIGHT
    axes = view_axes(math.pi / 2, math.pi / 2)
    return Camera(eye, axes, float(scale * _PLAN_HEIGHT), float(u), float(v))


def blank(size: tuple[int, int], color: Color) -> Pixels:
    """A new picture of one colour."""
    return np.repeat(_row(size[0], color), size[1], axis=0)


@lru_cache(maxsize=32)
def _row(width: int, color: Color) -> Pixels:
    return np.full((1, width, 3), color, np.uint8)


class Pen:
    """Draws n figures a call, each of k points (n, k, 3) in m.

    A figure with a point that is not finite, or lies behind the camera, is left out.
    """

    def __init__(self, size: tuple[int, int], camera: Camera | None = None) -> None:
        self.camera = camera or plan_camera(np.zeros(2), 1.0, 0.0, 0.0)
        self.obstacle_depths: Floats = np.empty((0, 0), np.float32)  # (rows, columns) m, or empty
        self._cover = np.zeros(size[::-1], np.uint8)

    def lines(
        self, image: Pixels, points: Floats, colors: Colors, width: float, opacity: float = 1.0
    ) -> None:
        """Lines through k points each, ``width`` px wide."""
        self._lines(image, project(self.camera, points), colors, width, opacity)

    def dots(
        self, image: Pixels, points: Floats, colors: Colors, width: float, opacity: float = 1.0
    ) -> None:
        """A dot at each of the points (n, 3)."""
        self.lines(image, np.stack([points, points], axis=1), colors, width, opacity)

    def flat_lines(
        self, image: Pixels, points: Floats, colors: Colors, width: float, opacity: float = 1.0
    ) -> None:
        """Lines through image points (n, k, 2), in front of everything."""
        self._lines(image, lifted(points, 0.0), colors, width, opacity)

    def tint(self, image: Pixels, points: Floats, colors: Colors, opacity: float) -> None:
        """Fill convex outlines whose last point repeats the first. Edges want a line on top."""
        draw_tints(image, *_drawable(project(self.camera, points), colors), float(opacity))

    def _lines(
        self, image: Pixels, seen: Floats, colors: Colors, width: float, opacity: float
    ) -> None:
        lines, each = _drawable(seen, colors)
        depths = self.obstacle_depths
        draw_lines(image, depths, self._cover, lines, each, float(width), float(opacity))


def _drawable(seen: Floats, colors: Colors) -> tuple[Floats, Floats]:
    each = np.empty((len(seen), 3))
    each[:] = colors
    if not len(seen) or (math.isfinite(seen.sum()) and seen[..., 2].min() >= 0):
        return seen, each
    good = np.isfinite(seen).all(axis=(1, 2)) & (seen[..., 2] >= 0).all(axis=1)
    return seen[good], each[good]
