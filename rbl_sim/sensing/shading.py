"""The colour of each ray: matt shapes under one sun, a floor of 1 m tiles, and a sky."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.geometry import COLOR
from rbl_sim.messages import Floats, Pixels
from rbl_sim.sensing.tracer import BACKGROUND, Hits, hit_normal
from rbl_sim.sensing.vectors import dot, read_vector, scale, unrotate
from rbl_sim.sensing.view import SHAPE

_SUN = (0.36, 0.48, 0.8)  # the unit vector towards it, in the world frame
_AMBIENT, _DIFFUSE = 0.65, 0.35  # faces turned from the sun darken too, so that edges show
_SKY = (188, 212, 238)
_FLOOR, _TILE_CONTRAST = 150.0, 9.0  # grey levels
_TILES_FADE = 30.0  # m; tiles blend into grey by here, where they would be thinner than a pixel


@compiled
def shade(shapes: Floats, directions: Floats, hits: Hits) -> Pixels:
    """RGB (rays, 3), last ray first, which is the order of a camera's pixels."""
    distances, targets, view, (turn, eye) = hits
    count = len(distances)
    colors = np.empty((count, 3), np.uint8)
    for ray in range(count):
        along = directions[0, ray], directions[1, ray], directions[2, ray]
        distance = min(distances[ray], _TILES_FADE)
        x, y = eye[0] + distance * dot(turn[0], along), eye[1] + distance * dot(turn[1], along)
        tile = 1 - 2 * ((np.int32(np.floor(x)) + np.int32(np.floor(y))) & 1)
        grey = np.int32(_FLOOR + tile * _TILE_CONTRAST * (1.0 - distance * (1.0 / _TILES_FADE)))
        pixel, floor = np.uint64(count - 1 - ray), distances[ray] < math.inf
        colors[pixel, 0] = grey if floor else _SKY[0]
        colors[pixel, 1] = grey if floor else _SKY[1]
        colors[pixel, 2] = grey if floor else _SKY[2]

    sun = unrotate(turn, _SUN)
    for ray in range(count):
        target = np.int64(targets[ray])
        if target != BACKGROUND:
            along = directions[0, ray], directions[1, ray], directions[2, ray]
            normal = hit_normal(shapes, view, target, scale(along, distances[ray]))
            light = 255.0 * (_AMBIENT + _DIFFUSE * dot(normal, sun))
            color = read_vector(shapes, int(view[target, SHAPE]), COLOR)
            for channel in range(3):
                colors[count - 1 - ray, channel] = min(max(light * color[channel], 0.0), 255.0)
    return colors
