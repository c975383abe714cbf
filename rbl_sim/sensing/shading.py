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
_FLOOR, _TILE_CONTRAST = 150, 9  # grey levels
_TILES_FADE = 30.0  # m; tiles blend into grey by here, where they would be thinner than a pixel


@compiled
def shade(shapes: Floats, directions: Floats, hits: Hits) -> Pixels:
    """RGB (3 rays,), last ray first, which is the order of a camera's pixels."""
    distances, targets, view, (turn, eye) = hits
    count, sun = len(distances), unrotate(turn, _SUN)
    colors = np.empty(3 * count, np.uint8)
    for ray in range(count):
        target, distance = np.int64(targets[ray]), distances[ray]
        red, green, blue = _SKY
        if distance < math.inf:
            point = scale((directions[0, ray], directions[1, ray], directions[2, ray]), distance)
            if target != BACKGROUND:
                light = _AMBIENT + _DIFFUSE * dot(hit_normal(shapes, view, target, point), sun)
                color = scale(read_vector(shapes, int(view[target, SHAPE]), COLOR), 255.0 * light)
                red, green, blue = _level(color[0]), _level(color[1]), _level(color[2])
            elif distance < _TILES_FADE:
                x, y = eye[0] + dot(turn[0], point), eye[1] + dot(turn[1], point)
                tile = 1 - 2 * ((math.floor(x) + math.floor(y)) & 1)
                contrast = _TILE_CONTRAST * (1.0 - distance * (1.0 / _TILES_FADE))
                red = green = blue = int(_FLOOR + tile * contrast)
            else:
                red = green = blue = _FLOOR
        pixel = 3 * (count - 1 - ray)
        colors[np.uint64(pixel)] = red
        colors[np.uint64(pixel + 1)] = green
        colors[np.uint64(pixel + 2)] = blue
    return colors


@compiled
def _level(value: float) -> int:
    return min(max(int(value), 0), 255)
