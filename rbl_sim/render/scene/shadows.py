"""Soft shadows by shadow mapping: render each body from the sun, blur that map, and sample it."""

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats, Ints, Pixels, X
from rbl_sim.render.constants import SHADOW_DARKENING
from rbl_sim.render.draw.body_tracer import (
    ALPHA,
    LAYERS,
    SUN_AXES,
    TILE,
    clip,
    image_bounds,
    shapes_in_world,
    trace,
)
from rbl_sim.render.draw.camera import Camera, project_point, ray
from rbl_sim.render.draw.style import OCCLUDED_OPACITY
from rbl_sim.sensing.scene import SceneArrays
from rbl_sim.sensing.vectors import add, read_vector, rotate, scale

_SUN_DISTANCE = 1e4  # m
_BORDER = 3  # texels about a body, for the blur to spread into


@compiled
def draw_shadows(
    image: Pixels,
    obstacle_depths: Floats,
    camera: Camera,
    scene: SceneArrays,
    bodies: Ints,
    zooms: Floats,
) -> None:
    """Darken the floor and the obstacles under ``bodies``. Higher bodies cast softer shadows."""
    tile, shadow_map = np.empty((LAYERS, TILE, TILE)), np.empty((2, TILE, TILE))
    for body in bodies:
        # Render the body's shadow map from the sun, and blur it.
        shapes, center = (
            shapes_in_world(scene, body, zooms[body]),
            read_vector(scene.states, body, X),
        )
        pixel = project_point(camera, center)[2] / camera.focal  # m
        radius = zooms[body] * scene.bounding_radii[body]
        texel = max(0.014 + 0.006 * center[2], 1.1 * pixel, 2 * radius / (TILE - 2 * _BORDER - 2))
        side = int(2 * radius / texel) + 2 * _BORDER + 1
        eye = add(center, scale(SUN_AXES[2], -_SUN_DISTANCE))
        trace(
            shapes,
            Camera(eye, SUN_AXES, _SUN_DISTANCE / texel, side / 2, side / 2),
            side,
            side,
            tile,
        )
        _blur(tile, side, shadow_map)

        # The sun's rays are parallel, so a point's texel is linear in its depth from the camera.
        start = scale(rotate(SUN_AXES, add(camera.eye, scale(center, -1.0))), 1.0 / texel)
        own = image_bounds(shapes, camera, 0.0)
        cast = image_bounds(shapes, camera, 1.0)
        both = (
            min(own[0], cast[0]),
            min(own[1], cast[1]),
            max(own[2], cast[2]),
            max(own[3], cast[3]),
        )
        margin, (rows, columns, _) = _BORDER * texel / pixel, image.shape
        left, top, right, bottom = clip(both, margin, columns, rows)
        on_floor = clip(cast, margin, columns, rows)
        # Sample the map bilinearly at the floor, and at the obstacle, that each pixel shows.
        for row in range(top, bottom):
            for column in range(left, right):
                obstacle = obstacle_depths[row, column]
                near = on_floor[0] <= column < on_floor[2] and on_floor[1] <= row < on_floor[3]
                if not near and obstacle == np.inf:
                    continue
                along = ray(camera, column + 0.5, row + 0.5)
                slope, dark = scale(rotate(SUN_AXES, along), 1.0 / texel), 0.0
                under = camera.eye[2] + obstacle * along[2] < center[2] and obstacle < np.inf
                for surface in range(2 if under else 1):  # the floor, then the obstacle
                    depth = obstacle if surface else -camera.eye[2] / along[2]
                    u = start[0] + depth * slope[0] + (side - 1) / 2
                    v = start[1] + depth * slope[1] + (side - 1) / 2
                    if 0.0 <= u < side - 1 and 0.0 <= v < side - 1:
                        i, j = int(v), int(u)
                        upper = shadow_map[1, i, j] * (j + 1 - u) + shadow_map[1, i, j + 1] * (
                            u - j
                        )
                        lower = shadow_map[1, i + 1, j] * (j + 1 - u) + shadow_map[
                            1, i + 1, j + 1
                        ] * (u - j)
                        weight = 1.0 if surface or obstacle == np.inf else OCCLUDED_OPACITY
                        dark = max(dark, weight * (upper * (i + 1 - v) + lower * (v - i)))
                if dark > 0.0:
                    for channel in range(3):
                        light = 1.0 - dark * SHADOW_DARKENING[channel]
                        image[row, column, channel] = light * image[row, column, channel] + 0.5


@compiled
def _blur(tile: Floats, side: int, shadow_map: Floats) -> None:
    """Blur the tile's opacity into ``shadow_map[1]``, with a tent filter of five texels."""
    for axis in range(2):
        source = shadow_map[0] if axis else tile[ALPHA]
        for row in range(side):
            a, b, c, d = 0.0, 0.0, source[row, 0], source[row, 1]
            for column in range(side):
                e = source[row, column + 2] if column + 2 < side else 0.0
                shadow_map[axis, column, row] = (a + 2.0 * (b + d) + 3.0 * c + e) * (1.0 / 9.0)
                a, b, c, d = b, c, d, e
