"""Soft shadows: trace each body as the sun sees it, blur that, and look pixels up in it."""

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats, Ints, Pixels, X
from rbl_sim.render.camera import Camera, project_point, ray
from rbl_sim.render.style import SEE_THROUGH
from rbl_sim.render.tracer import ALPHA, SAMPLE_SIZE, SUN_AXES, TILE, bounds, clip, place, trace
from rbl_sim.sensing.scene import SceneArrays
from rbl_sim.sensing.vectors import Vector, add, read_vector, scale

_DARKENING = (0.33, 0.31, 0.26)  # of red, green and blue: the sky still lights a shadow
_SUN_DISTANCE = 1e4  # m
_BLUR = 4  # texels that the blur reaches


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
    tile, cover = np.empty((TILE, TILE, SAMPLE_SIZE)), np.empty((2, TILE, TILE))
    for body in bodies:
        shapes, center = place(scene, body, zooms[body]), read_vector(scene.states, body, X)
        pixel = project_point(camera, center)[2] / camera.focal  # m
        reach = zooms[body] * scene.reaches[body]
        texel = max(0.008 + 0.004 * center[2], 0.7 * pixel, 2 * reach / (TILE - 2 * _BLUR - 4))
        side = int(2 * reach / texel) + 2 * _BLUR + 3
        eye = add(center, scale(SUN_AXES[2], -_SUN_DISTANCE))
        sun = Camera(eye, SUN_AXES, _SUN_DISTANCE / texel, side / 2, side / 2)
        trace(shapes, sun, side, side, tile)
        _blur(tile, side, cover)

        box, margin = bounds(shapes, camera, True), (_BLUR + 1) * texel / pixel
        left, top, right, bottom = clip(box, margin, image.shape[1], image.shape[0])
        for row in range(top, bottom):
            for column in range(left, right):
                along = ray(camera, column + 0.5, row + 0.5)
                point = add(camera.eye, scale(along, -camera.eye[2] / along[2]))
                dark = _look_up(cover, side, project_point(sun, point))
                if obstacle_depths[row, column] < np.inf:
                    point = add(camera.eye, scale(along, float(obstacle_depths[row, column])))
                    dark *= SEE_THROUGH
                    if point[2] < center[2]:
                        dark = max(dark, _look_up(cover, side, project_point(sun, point)))
                if dark > 0.0:
                    for channel in range(3):
                        light = 1.0 - dark * _DARKENING[channel]
                        image[row, column, channel] = light * image[row, column, channel] + 0.5


@compiled
def _blur(tile: Floats, side: int, cover: Floats) -> None:
    """Blur the tile's opacity with a tent, first along rows and then down, into ``cover[1]``."""
    for stage in range(2):
        for row in range(side):
            for column in range(side):
                total = 0.0
                for k in range(max(1 - _BLUR, -column), min(_BLUR, side - column)):
                    value = cover[0, row, column + k] if stage else tile[row, column + k, ALPHA]
                    total += (_BLUR - abs(k)) * value
                cover[stage, column, row] = total / _BLUR**2


@compiled
def _look_up(cover: Floats, side: int, seen: Vector) -> float:
    u, v = seen[0] - 0.5, seen[1] - 0.5
    if not (0.0 <= u < side - 1 and 0.0 <= v < side - 1):
        return 0.0
    column, row = int(u), int(v)
    across, down = u - column, v - row
    upper = (1.0 - across) * cover[1, row, column] + across * cover[1, row, column + 1]
    lower = (1.0 - across) * cover[1, row + 1, column] + across * cover[1, row + 1, column + 1]
    return (1.0 - down) * upper + down * lower
