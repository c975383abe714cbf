"""The colour of each ray: matt shapes under one sun, a floor of 1 m tiles, and a plain sky."""

import cv2
import numpy as np
from numpy.typing import NDArray

from rbl_sim.compiled import compiled
from rbl_sim.geometry.shapes import COLOR
from rbl_sim.messages import Floats, Pixels
from rbl_sim.sensing.constants import (
    AMBIENT_LIGHT,
    DIFFUSE_LIGHT,
    FLOOR_GREY,
    SKY_COLOR,
    SUN_DIRECTION,
    TILE_CONTRAST,
    TILE_FADE_DEPTH,
)
from rbl_sim.sensing.raycast.culling import Pose
from rbl_sim.sensing.raycast.rays import direction
from rbl_sim.sensing.raycast.tracer import BACKGROUND, Hits, hit_normal, read_surface
from rbl_sim.sensing.vectors import dot, read_vector, rotate_inverse, scale

PackedPixels = NDArray[np.uint32]  # a pixel each: red + 2⁸ green + 2¹⁶ blue

_BLOCK = 128  # rays that are skipped together if none of them hits a shape
_TILE_OFFSET = 1024  # m, added to coordinates so that truncation rounds them down

# The constants in the types that the vectorised loops need.
_SKY = SKY_COLOR[0] | SKY_COLOR[1] << 8 | SKY_COLOR[2] << 16
_FLOOR, _FADE_DEPTH, _CONTRAST = map(np.float32, (FLOOR_GREY, TILE_FADE_DEPTH, TILE_CONTRAST))


def shade(shapes: Floats, directions: Floats, bounds: Floats, hits: Hits) -> Pixels:
    """RGB (height, width, 3), last ray first, which is the order of a camera's pixels.

    The rays have x = 1. ``bounds`` (height, 4) are each row's minimum and maximum y, then z.
    """
    pixels = _background(directions, bounds, hits.pose)
    _shade_shapes(shapes, directions, hits, pixels)
    channels = pixels.astype("<u4", copy=False).view(np.uint8).reshape(len(bounds), -1, 4)
    return cv2.cvtColor(channels, cv2.COLOR_RGBA2RGB)


@compiled
def _shade_shapes(shapes: Floats, directions: Floats, hits: Hits, pixels: PackedPixels) -> None:
    """Overwrite the pixels whose rays hit a shape, with ambient and diffuse light."""
    distances, targets, visible, pose = hits
    count, sun = len(distances), rotate_inverse(pose[0], SUN_DIRECTION)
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
            surface = read_surface(shapes, visible[target])
            red, green, blue = read_vector(shapes, visible[target].shape, COLOR)
            for ray in range(start, stop):
                point = scale(direction(directions, np.uint64(ray)), distances[np.uint64(ray)])
                light = 255.0 * (
                    AMBIENT_LIGHT + DIFFUSE_LIGHT * dot(hit_normal(surface, point), sun)
                )
                packed = (
                    _to_byte(light * red)
                    | _to_byte(light * green) << 8
                    | _to_byte(light * blue) << 16
                )
                pixels[np.uint64(count - 1 - ray)] = packed


@compiled
def _to_byte(value: float) -> int:
    return min(max(int(value), 0), 255)


@compiled
def _background(directions: Floats, bounds: Floats, pose: Pose) -> PackedPixels:
    """Each pixel's colour if it shows the floor or the sky; in float32, for speed."""
    (east, north, zenith), eye = pose
    x0, y0 = np.float32(eye[0] % 2.0 + _TILE_OFFSET), np.float32(eye[1] % 2.0 + _TILE_OFFSET)
    xx, xy, xz = np.float32(east[0]), np.float32(east[1]), np.float32(east[2])
    yx, yy, yz = np.float32(north[0]), np.float32(north[1]), np.float32(north[2])
    zx, zy, zz = np.float32(zenith[0]), np.float32(zenith[1]), np.float32(zenith[2])
    height, count = np.float32(max(eye[2], 1e-9)), directions.shape[1]
    pixels, last = np.empty(count, np.uint32), np.uint64(count - 1)
    width, min_descent = count // len(bounds), height / _FADE_DEPTH
    line = np.empty(width, np.uint32)
    for row in range(len(bounds)):
        start, stop = np.uint64(row * width), np.uint64(row * width + width)
        if zx + zy * bounds[row, 0 if zy > 0 else 1] + zz * bounds[row, 2 if zz > 0 else 3] > 0:
            for at in range(np.uint64(count) - stop, np.uint64(count) - start):  # all sky
                pixels[at] = _SKY
            continue
        # Intersect each ray with the floor, and colour it by the parity of its tile.
        lefts, ups = directions[1, start:stop], directions[2, start:stop]
        for column in range(width):
            left, up = lefts[column], ups[column]
            descent = -(zx + zy * left + zz * up)
            depth = height / (descent if descent > min_descent else min_descent)
            x = np.int32(x0 + depth * (xx + xy * left + xz * up))
            y = np.int32(y0 + depth * (yx + yy * left + yz * up))
            contrast = (_FADE_DEPTH - depth) * _CONTRAST
            grey = np.int32(
                _FLOOR - contrast if np.int32(x ^ y) & np.int32(1) else _FLOOR + contrast
            )
            line[column] = np.uint32(grey * 0x010101 if descent > np.float32(0) else _SKY)
        for at in range(np.uint64(width)):
            pixels[last - start - at] = line[at]
    return pixels
