"""The colour of each ray: matt shapes under one sun, a floor of 1 m tiles, and a sky."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.geometry import COLOR
from rbl_sim.messages import Floats, Pixels
from rbl_sim.sensing.rays import direction
from rbl_sim.sensing.tracer import BACKGROUND, Hits, hit_normal, read_surface
from rbl_sim.sensing.vectors import dot, read_vector, scale, unrotate
from rbl_sim.sensing.view import SHAPE, Pose

_SUN = (0.36, 0.48, 0.8)  # the unit vector towards it, in the world frame
_AMBIENT, _DIFFUSE = 0.65, 0.35  # faces turned from the sun darken too, so that edges show
_SKY = (188, 212, 238)
_FLOOR = np.float32(150)  # its mean grey level
_TILES_FADE = np.float32(30)  # m; tiles blend by here, where they would be thinner than a pixel
_CONTRAST = np.float32(0.3)  # grey levels off the mean, for each metre nearer than that


@compiled
def shade(shapes: Floats, directions: Floats, hits: Hits) -> Pixels:
    """RGB (3 rays,), last ray first, which is the order of a camera's pixels."""
    distances, targets, view, pose = hits
    count, sun = len(distances), unrotate(pose[0], _SUN)
    greys = _floor(directions, distances, pose)
    colors = np.empty(3 * count, np.uint8)
    for pixel in range(count):
        grey = greys[pixel]
        colors[3 * pixel] = grey if grey else np.uint8(_SKY[0])
        colors[3 * pixel + 1] = grey if grey else np.uint8(_SKY[1])
        colors[3 * pixel + 2] = grey if grey else np.uint8(_SKY[2])
    stop = 0
    while stop < count:  # by runs of rays that share a target
        start, target = stop, int(targets[stop])
        while stop < count and targets[np.uint64(stop)] == target:
            stop += 1
        if target == BACKGROUND:
            continue
        surface, color = (
            read_surface(shapes, view, target),
            read_vector(shapes, int(view[target, SHAPE]), COLOR),
        )
        for ray in range(start, stop):
            at = np.uint64(ray)
            point = scale(direction(directions, at), distances[at])
            light = 255.0 * (_AMBIENT + _DIFFUSE * dot(hit_normal(surface, point), sun))
            pixel = 3 * (count - 1 - ray)
            colors[np.uint64(pixel)] = _level(light * color[0])
            colors[np.uint64(pixel + 1)] = _level(light * color[1])
            colors[np.uint64(pixel + 2)] = _level(light * color[2])
    return colors


@compiled
def _level(value: float) -> int:
    return min(max(int(value), 0), 255)


@compiled
def _floor(directions: Floats, distances: Floats, pose: Pose) -> Pixels:
    """Each pixel's grey level if it shows the floor, and 0 for the sky; in float32, for speed."""
    (east, north, _), eye = pose
    x0, y0 = np.float32(eye[0] % 2.0), np.float32(eye[1] % 2.0)
    xx, xy, xz = np.float32(east[0]), np.float32(east[1]), np.float32(east[2])
    yx, yy, yz = np.float32(north[0]), np.float32(north[1]), np.float32(north[2])
    greys = np.empty(len(distances), np.uint8)
    for ray in range(len(greys)):
        ahead, left, up = directions[0, ray], directions[1, ray], directions[2, ray]
        distance = np.float32(distances[ray])
        shown = distance if distance < _TILES_FADE else _TILES_FADE
        x = np.int32(np.floor(x0 + shown * (xx * ahead + xy * left + xz * up)))
        y = np.int32(np.floor(y0 + shown * (yx * ahead + yy * left + yz * up)))
        contrast = (_TILES_FADE - shown) * _CONTRAST
        grey = np.int32(_FLOOR - contrast if np.int32(x ^ y) & np.int32(1) else _FLOOR + contrast)
        greys[np.uint64(len(greys) - 1 - ray)] = grey if distance < np.float32(math.inf) else 0
    return greys
