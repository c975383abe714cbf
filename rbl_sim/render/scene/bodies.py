"""Paint bodies into a picture, anti-aliased, tracing only the pixels near each."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats, Ints, Pixels
from rbl_sim.render.draw.body_tracer import ALPHA, DEPTH, LAYERS, TILE, bounds, clip, place, trace
from rbl_sim.render.draw.camera import Camera
from rbl_sim.render.draw.style import SEE_THROUGH
from rbl_sim.sensing.scene import SceneArrays

_SMALL = 48  # px; smaller bodies get 3 × 3 rays a pixel, and larger ones 2 × 2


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
    tile = np.empty((LAYERS, TILE, TILE))
    for body in order:
        shapes = place(scene, body, zooms[body])
        box = bounds(shapes, camera, 0.0)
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
            v, u = np.uint64(top + row), np.uint64(left + column)
            red = green = blue = alpha = 0.0
            nearest, hidden, dimmed = math.inf, depths[v, u], obstacle_depths[v, u]
            for down in range(fine):
                for across in range(fine):
                    i, j = np.uint64(fine * row + down), np.uint64(fine * column + across)
                    depth = tile[DEPTH, i, j]
                    if depth < hidden:
                        weight = share if depth < dimmed else share * SEE_THROUGH
                        red += weight * tile[0, i, j]
                        green += weight * tile[1, i, j]
                        blue += weight * tile[2, i, j]
                        alpha += weight * tile[ALPHA, i, j]
                        nearest = min(nearest, depth)
            if alpha > 0.0:
                image[v, u, 0] = red + (1.0 - alpha) * image[v, u, 0] + 0.5
                image[v, u, 1] = green + (1.0 - alpha) * image[v, u, 1] + 0.5
                image[v, u, 2] = blue + (1.0 - alpha) * image[v, u, 2] + 0.5
                if alpha > 0.7:
                    depths[v, u] = nearest
