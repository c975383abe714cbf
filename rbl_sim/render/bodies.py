"""Paint bodies into a picture, anti-aliased, tracing only the pixels near each."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats, Ints, Pixels
from rbl_sim.render.camera import Camera
from rbl_sim.render.style import SEE_THROUGH
from rbl_sim.render.tracer import ALPHA, DEPTH, SAMPLE_SIZE, TILE, bounds, clip, place, trace
from rbl_sim.sensing.scene import SceneArrays

_SMALL = 80  # px; smaller bodies get 3 × 3 rays a pixel, and larger ones 2 × 2


@compiled
def draw_bodies(
    image: Pixels,
    depths: Floats,
    obstacle_depths: Floats,
    camera: Camera,
    scene: SceneArrays,
    order: Ints,
    zooms: Floats,
) -> None:
    """Paint the bodies in ``order``, which should run from far to near for clean edges.

    ``depths`` (rows, columns) hides what lies behind it and is updated. What lies behind
    ``obstacle_depths`` is only dimmed.
    """
    tile = np.empty((TILE, TILE, SAMPLE_SIZE))
    for body in order:
        shapes = place(scene, body, zooms[body])
        box = bounds(shapes, camera, False)
        left, top, right, bottom = clip(box, 0.0, image.shape[1], image.shape[0])
        fine = 3 if max(right - left, bottom - top) < _SMALL else 2
        side = TILE // fine
        for v in range(top, bottom, side):
            for u in range(left, right, side):
                columns, rows = min(side, right - u), min(side, bottom - v)
                center_u, center_v = fine * (camera.center_u - u), fine * (camera.center_v - v)
                close_up = Camera(camera.eye, camera.axes, fine * camera.focal, center_u, center_v)
                trace(shapes, close_up, fine * columns, fine * rows, tile)
                _resolve(tile, fine, (u, v, columns, rows), image, depths, obstacle_depths)


@compiled
def _resolve(
    tile: Floats,
    fine: int,
    window: tuple[int, int, int, int],
    image: Pixels,
    depths: Floats,
    obstacle_depths: Floats,
) -> None:
    """Average each ``fine`` × ``fine`` samples of a tile over a pixel of the picture."""
    left, top, columns, rows = window
    share = 1.0 / (fine * fine)
    for row in range(rows):
        for column in range(columns):
            v, u = top + row, left + column
            red = green = blue = alpha = 0.0
            nearest = math.inf
            for i in range(fine * row, fine * (row + 1)):
                for j in range(fine * column, fine * (column + 1)):
                    depth = tile[i, j, DEPTH]
                    if depth < depths[v, u]:
                        weight = share if depth < obstacle_depths[v, u] else share * SEE_THROUGH
                        red += weight * tile[i, j, 0]
                        green += weight * tile[i, j, 1]
                        blue += weight * tile[i, j, 2]
                        alpha += weight * tile[i, j, ALPHA]
                        nearest = min(nearest, depth)
            if alpha > 0.0:
                for channel, value in enumerate((red, green, blue)):
                    image[v, u, channel] = value + (1.0 - alpha) * image[v, u, channel] + 0.5
                if alpha > 0.7:
                    depths[v, u] = nearest
