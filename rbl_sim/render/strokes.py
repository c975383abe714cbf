"""Anti-aliased lines and flat tints at places in the world, dimmed behind obstacles."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats, Pixels
from rbl_sim.render.camera import Camera, project
from rbl_sim.render.style import SEE_THROUGH, Color
from rbl_sim.render.tracer import clip


class Pen:
    """Draws n figures a call. ``colors`` is one colour or (n, 3); points are (n, k, 3) m."""

    def __init__(self, camera: Camera, obstacle_depths: Floats) -> None:
        self._camera, self._obstacle_depths = camera, obstacle_depths
        self._cover = np.zeros_like(obstacle_depths)

    def lines(
        self, image: Pixels, points: Floats, colors: Floats | Color, width: float, opacity: float
    ) -> None:
        """Lines through k points each, ``width`` px wide."""
        seen, colors = self._prepare(points, colors)
        _lines(image, self._obstacle_depths, self._cover, seen, colors, width, opacity)

    def flat_lines(self, image: Pixels, points: Floats, color: Floats, width: float) -> None:
        """Lines through image points (n, k, 2), in front of everything."""
        seen, colors = np.pad(points, ((0, 0), (0, 0), (0, 1))), np.tile(color, (len(points), 1))
        _lines(image, self._obstacle_depths, self._cover, seen, colors, width, 1.0)

    def tint(self, image: Pixels, points: Floats, colors: Floats | Color, opacity: float) -> None:
        """Fill convex outlines whose last point repeats the first. Edges want a line on top."""
        _tint(image, *self._prepare(points, colors), opacity)

    def _prepare(self, points: Floats, colors: Floats | Color) -> tuple[Floats, Floats]:
        each = np.empty((len(points), 3))
        each[:] = colors
        return project(self._camera, points), each


@compiled
def _lines(
    image: Pixels,
    obstacle_depths: Floats,
    cover: Floats,
    lines: Floats,
    colors: Floats,
    width: float,
    opacity: float,
) -> None:
    """Gather a line's cover before painting it, so that joints are not painted twice.

    ``cover`` is all zero before and after.
    """
    reach, count = 0.5 * width + 0.5, lines.shape[1]
    for line in range(len(lines)):
        points = lines[line]
        for painting in range(2):
            u0, v0, depth0 = points[0, 0], points[0, 1], points[0, 2]
            for point in range(1, count):
                u1, v1, depth1 = points[point, 0], points[point, 1], points[point, 2]
                du, dv = u1 - u0, v1 - v0
                square = du * du + dv * dv
                if square < width * width and point < count - 1:  # too short: join it to the next
                    continue
                box = min(u0, u1), min(v0, v1), max(u0, u1), max(v0, v1)
                left, top, right, bottom = clip(box, reach, image.shape[1], image.shape[0])
                inverse = 1.0 / (square + 1e-12)
                for row in range(top, bottom):
                    for column in range(left, right):
                        if not painting:
                            u, v = column + 0.5 - u0, row + 0.5 - v0
                            share = min(max((u * du + v * dv) * inverse, 0.0), 1.0)
                            away = math.sqrt((u - share * du) ** 2 + (v - share * dv) ** 2)
                            alpha = opacity * min(reach - away, 1.0)
                            if depth0 + share * (depth1 - depth0) > obstacle_depths[row, column]:
                                alpha *= SEE_THROUGH
                            cover[row, column] = max(cover[row, column], alpha)
                        elif cover[row, column] > 0.0:
                            for channel in range(3):
                                old = image[row, column, channel]
                                change = cover[row, column] * (colors[line, channel] - old)
                                image[row, column, channel] = old + change + 0.5
                            cover[row, column] = 0.0
                u0, v0, depth0 = u1, v1, depth1


@compiled
def _tint(image: Pixels, outlines: Floats, colors: Floats, opacity: float) -> None:
    rows, columns, _ = image.shape
    for figure in range(len(outlines)):
        points = outlines[figure]
        top, bottom = math.inf, -math.inf
        for point in range(len(points)):
            top, bottom = min(top, points[point, 1]), max(bottom, points[point, 1])
        for row in range(max(int(top), 0), min(int(bottom) + 1, rows)):
            left, right = float(columns), 0.0
            for point in range(1, len(points)):
                before, after = points[point - 1, 1] - row - 0.5, points[point, 1] - row - 0.5
                if (before < 0.0) != (after < 0.0):
                    u = (points[point - 1, 0] * after - points[point, 0] * before) / (
                        after - before
                    )
                    left, right = min(left, u), max(right, u)
            for column in range(max(int(left + 0.5), 0), min(int(right + 0.5), columns)):
                for channel in range(3):
                    old = image[row, column, channel]
                    image[row, column, channel] = (
                        old + opacity * (colors[figure, channel] - old) + 0.5
                    )
