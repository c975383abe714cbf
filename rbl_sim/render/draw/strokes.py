"""Anti-aliased lines and polygon fills, from image points (lines, points, 3) of u, v and depth."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats, Pixels
from rbl_sim.render.draw.body_tracer import clip
from rbl_sim.render.draw.style import OCCLUDED_OPACITY

_MIN_SEGMENT = 2.5  # px; a shorter segment is joined to the next one


@compiled
def draw_lines(
    image: Pixels,
    obstacle_depths: Floats,
    coverage: Pixels,
    lines: Floats,
    colors: Floats,
    width: float,
    opacity: float,
) -> None:
    """Draw polylines in two passes, so that the joints are not blended twice.

    The first pass collects each pixel's ``coverage``, and the second blends the colour and clears
    the coverage again. ``obstacle_depths`` is empty if nothing can occlude a line.
    """
    radius, count, occlusion = 0.5 * width + 0.5, lines.shape[1], obstacle_depths.size > 0
    min_segment = max(_MIN_SEGMENT, 1.5 * width)
    for line in range(len(lines)):
        points = lines[line]
        for painting in range(2):
            u0, v0, depth0 = points[0, 0], points[0, 1], points[0, 2]
            for point in range(1, count):
                u1, v1, depth1 = points[point, 0], points[point, 1], points[point, 2]
                du, dv = u1 - u0, v1 - v0
                square = du * du + dv * dv
                if square < min_segment**2 and point < count - 1:  # too short: join it to the next
                    continue
                box = min(u0, u1), min(v0, v1), max(u0, u1), max(v0, v1)
                left, top, right, bottom = clip(box, radius - 0.5, image.shape[1], image.shape[0])
                inverse = 1.0 / (square + 1e-12)
                for row in range(top, bottom):
                    first, last = left, right
                    if abs(dv) > 1.0:  # a long slanted line fills little of its box
                        middle = u0 + (row + 0.5 - v0) * du / dv
                        spread = radius * (1.0 + abs(du / dv))
                        first = max(left, int(middle - spread))
                        last = min(right, int(middle + spread) + 1)
                    i, v = np.uint64(row), row + 0.5 - v0
                    for column in range(first, last):
                        j, u = np.uint64(column), column + 0.5 - u0
                        if not painting:
                            # The coverage falls with the distance from the segment.
                            fraction = min(max((u * du + v * dv) * inverse, 0.0), 1.0)
                            distance_sq = (u - fraction * du) ** 2 + (v - fraction * dv) ** 2
                            if distance_sq < radius * radius:
                                alpha = opacity * min(radius - math.sqrt(distance_sq), 1.0)
                                depth = depth0 + fraction * (depth1 - depth0)
                                if occlusion and depth > obstacle_depths[i, j]:
                                    alpha *= OCCLUDED_OPACITY
                                coverage[i, j] = max(coverage[i, j], int(255 * alpha + 0.5))
                        elif coverage[i, j]:
                            alpha, coverage[i, j] = coverage[i, j] * (1 / 255), 0
                            for channel in range(3):
                                old = image[i, j, channel]
                                change = alpha * (colors[line, channel] - old)
                                image[i, j, channel] = old + change + 0.5
                u0, v0, depth0 = u1, v1, depth1


@compiled
def fill_polygons(image: Pixels, outlines: Floats, colors: Floats, opacity: float) -> None:
    """Fill convex polygons with a translucent colour, one scan line at a time."""
    rows, columns, _ = image.shape
    for polygon in range(len(outlines)):
        points = outlines[polygon]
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
                i, j = np.uint64(row), np.uint64(column)
                for channel in range(3):
                    old = image[i, j, channel]
                    image[i, j, channel] = old + opacity * (colors[polygon, channel] - old) + 0.5
