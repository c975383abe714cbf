"""Draw anti-aliased bodies into a picture, by tracing only the pixels near each body."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats, Ints, Pixels
from rbl_sim.render.draw.body_tracer import (
    ALPHA,
    DEPTH,
    LAYERS,
    TILE,
    clip,
    image_bounds,
    shapes_in_world,
    trace,
)
from rbl_sim.render.draw.camera import Camera
from rbl_sim.render.draw.style import OCCLUDED_OPACITY
from rbl_sim.sensing.scene import SceneArrays

_SMALL_BODY = 48  # px; smaller bodies get 3 × 3 rays a pixel, and larger ones 2 × 2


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
        shapes = shapes_in_world(scene, body, zooms[body])
        box = image_bounds(shapes, camera, 0.0)
        left, top, right, bottom = clip(box, 0.0, image.shape[1], image.shape[0])
        samples = 3 if max(right - left, bottom - top) < _SMALL_BODY else 2
        side = TILE // samples
        for v in range(top, bottom, side):
            for u in range(left, right, side):
                columns, rows = min(side, right - u), min(side, bottom - v)
                center_u, center_v = (
                    samples * (camera.center_u - u),
                    samples * (camera.center_v - v),
                )
                tile_camera = Camera(
                    camera.eye, camera.axes, samples * camera.focal, center_u, center_v
                )
                trace(shapes, tile_camera, samples * columns, samples * rows, tile)
                _downsample(tile, samples, (u, v, columns, rows), image, depths, obstacle_depths)


@compiled
def _downsample(
    tile: Floats,
    samples: int,
    window: tuple[int, int, int, int],
    image: Pixels,
    depths: Floats,
    obstacle_depths: Floats,
) -> None:
    """Average each ``samples`` × ``samples`` samples of a tile over a pixel of the picture."""
    left, top, columns, rows = window
    sample_weight = 1.0 / (samples * samples)
    for row in range(rows):
        for column in range(columns):
            v, u = np.uint64(top + row), np.uint64(left + column)
            red = green = blue = alpha = 0.0
            nearest, hidden, dimmed = math.inf, depths[v, u], obstacle_depths[v, u]
            for down in range(samples):
                for across in range(samples):
                    i, j = np.uint64(samples * row + down), np.uint64(samples * column + across)
                    depth = tile[DEPTH, i, j]
                    if depth < hidden:
                        weight = (
                            sample_weight if depth < dimmed else sample_weight * OCCLUDED_OPACITY
                        )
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
