"""The colour of each ray: matt shapes under one sun, a floor of 1 m tiles, and a sky."""

import cv2
import numpy as np
from numpy.typing import NDArray

from rbl_sim.compiled import compiled
from rbl_sim.geometry.shapes import COLOR
from rbl_sim.messages import Floats, Pixels
from rbl_sim.sensing.raycast.culling import SHAPE, Pose
from rbl_sim.sensing.raycast.rays import direction
from rbl_sim.sensing.raycast.tracer import BACKGROUND, Hits, hit_normal, read_surface
from rbl_sim.sensing.raycast.vectors import dot, read_vector, scale, unrotate

Words = NDArray[np.uint32]  # a pixel each: red + 2⁸ green + 2¹⁶ blue

_SUN = (0.36, 0.48, 0.8)  # the unit vector towards it, in the world frame
_AMBIENT, _DIFFUSE = 0.65, 0.35  # faces turned from the sun darken too, so that edges show
_SKY = 188 | 212 << 8 | 238 << 16
_BLOCK = 128  # rays that are passed over at once if none hits a shape
_FAR_TILE = 1024  # added to coordinates, so that truncation rounds them down
_FLOOR = np.float32(150)  # its mean grey level
_TILES_FADE = np.float32(30)  # m; tiles blend by here, where they would be thinner than a pixel
_CONTRAST = np.float32(0.3)  # grey levels off the mean, for each metre nearer than that


def shade(shapes: Floats, directions: Floats, bounds: Floats, hits: Hits) -> Pixels:
    """RGB (height, width, 3), last ray first, which is the order of a camera's pixels.

    The rays have x = 1. ``bounds`` (height, 4) are each row's least and greatest y, then z.
    """
    words = _background(directions, bounds, hits.pose)
    _paint(shapes, directions, hits, words)
    channels = words.astype("<u4", copy=False).view(np.uint8).reshape(len(bounds), -1, 4)
    return cv2.cvtColor(channels, cv2.COLOR_RGBA2RGB)


@compiled
def _paint(shapes: Floats, directions: Floats, hits: Hits, words: Words) -> None:
    distances, targets, view, pose = hits
    count, sun = len(distances), unrotate(pose[0], _SUN)
    for block in range(0, count, _BLOCK):
        stop, end, shared = block, min(block + _BLOCK, count), np.int32(BACKGROUND)
        for at in range(np.uint64(block), np.uint64(end)):
            shared = np.int32(shared & targets[at])  # BACKGROUND has all bits set
        while stop < end and shared != BACKGROUND:  # by runs of rays that share a target
            start, target = stop, int(targets[stop])
            while stop < end and targets[np.uint64(stop)] == target:
                stop += 1
            if target == BACKGROUND:
                continue
            surface = read_surface(shapes, view, target)
            red, green, blue = read_vector(shapes, int(view[target, SHAPE]), COLOR)
            for ray in range(start, stop):
                point = scale(direction(directions, np.uint64(ray)), distances[np.uint64(ray)])
                light = 255.0 * (_AMBIENT + _DIFFUSE * dot(hit_normal(surface, point), sun))
                word = _level(light * red) | _level(light * green) << 8 | _level(light * blue) << 16
                words[np.uint64(count - 1 - ray)] = word


@compiled
def _level(value: float) -> int:
    return min(max(int(value), 0), 255)


@compiled
def _background(directions: Floats, bounds: Floats, pose: Pose) -> Words:
    """Each pixel's colour if it shows the floor or the sky; in float32, for speed."""
    (east, north, zenith), eye = pose
    x0, y0 = np.float32(eye[0] % 2.0 + _FAR_TILE), np.float32(eye[1] % 2.0 + _FAR_TILE)
    xx, xy, xz = np.float32(east[0]), np.float32(east[1]), np.float32(east[2])
    yx, yy, yz = np.float32(north[0]), np.float32(north[1]), np.float32(north[2])
    zx, zy, zz = np.float32(zenith[0]), np.float32(zenith[1]), np.float32(zenith[2])
    height, count = np.float32(max(eye[2], 1e-9)), directions.shape[1]
    words, last = np.empty(count, np.uint32), np.uint64(count - 1)
    width, least = count // len(bounds), height / _TILES_FADE
    line = np.empty(width, np.uint32)
    for row in range(len(bounds)):
        start, stop = np.uint64(row * width), np.uint64(row * width + width)
        if zx + zy * bounds[row, 0 if zy > 0 else 1] + zz * bounds[row, 2 if zz > 0 else 3] > 0:
            for at in range(np.uint64(count) - stop, np.uint64(count) - start):  # all of it rises
                words[at] = _SKY
            continue
        lefts, ups = directions[1, start:stop], directions[2, start:stop]
        for column in range(width):
            left, up = lefts[column], ups[column]
            sink = -(zx + zy * left + zz * up)
            shown = height / (sink if sink > least else least)
            x = np.int32(x0 + shown * (xx + xy * left + xz * up))
            y = np.int32(y0 + shown * (yx + yy * left + yz * up))
            contrast = (_TILES_FADE - shown) * _CONTRAST
            grey = np.int32(
                _FLOOR - contrast if np.int32(x ^ y) & np.int32(1) else _FLOOR + contrast
            )
            line[column] = np.uint32(grey * 0x010101 if sink > np.float32(0) else _SKY)
        for at in range(np.uint64(width)):
            words[last - start - at] = line[at]
    return words
