"""Motion blur: each tile of an image is averaged along the way that it slides in the exposure.

A point (1, l, u) z of a still scene moves at -v - ω × p in the frame of a camera with the twist
(v, ω), so the floor at its feet smears more than the horizon does.
"""

import math

import cv2
import numpy as np

from rbl_sim.compiled import compiled, inlined
from rbl_sim.messages import PITCH, ROLL, VX, VY, VZ, YAW, YAW_RATE, Floats, Ints, Pixels
from rbl_sim.sensing.raycast.vectors import (
    compose,
    from_angles,
    read_vector,
    rotate,
    scale,
    unrotate,
)

_TILE_ROWS, _TILE_COLUMNS = 16, 32
_SHORTEST, _LONGEST = 0.02, 64.0  # px; a shorter smear changes no level, and a longer one is cut
_VECTOR = 128  # bytes; a loop over a multiple of this leaves no slow remainder
_WHOLE = 256  # the sum of a tile's weights


def blur(
    color: Pixels,
    depths: Floats,
    intrinsics: tuple[float, float, float, float],
    state: Floats,
    mount: Floats,
    exposure: float,
) -> Pixels:
    """``depths`` are a tracer's, last pixel first; ``state`` is the carrier's."""
    if not exposure:
        return color
    height, width, _ = color.shape
    slides, longest = _slides(depths, height, width, intrinsics, state, mount, exposure)
    if longest < _SHORTEST:
        return color
    pad = int(longest / 2) + 1
    padded = cv2.copyMakeBorder(
        color, pad, pad + 1 + _VECTOR // width, pad, pad, cv2.BORDER_REPLICATE
    )
    _smear(padded.ravel(), slides, pad, color.reshape(height, -1))
    return color


@compiled
def _slides(
    depths: Floats,
    height: int,
    width: int,
    intrinsics: tuple[float, float, float, float],
    state: Floats,
    mount: Floats,
    exposure: float,
) -> tuple[Floats, float]:
    """How far (px) each tile slides along the rows and the columns, and the longest slide."""
    fx, fy, cx, cy = intrinsics
    body = from_angles(state[ROLL], state[PITCH], state[YAW])
    turn = compose(
        body, (read_vector(mount, 0, 0), read_vector(mount, 1, 0), read_vector(mount, 2, 0))
    )
    x, y, _ = rotate(body, (mount[0, 3], mount[1, 3], mount[2, 3]))
    velocity = state[VX] - state[YAW_RATE] * y, state[VY] + state[YAW_RATE] * x, state[VZ]
    shift, spin = (
        scale(unrotate(turn, velocity), exposure),
        scale(turn[2], exposure * state[YAW_RATE]),
    )
    slides = np.empty((-(-height // _TILE_ROWS), -(-width // _TILE_COLUMNS), 2))
    longest = 0.0
    for i in range(slides.shape[0]):
        for j in range(slides.shape[1]):
            row, nearness = min(i * _TILE_ROWS + _TILE_ROWS // 2, height - 1), 0.0
            for k in range(4):
                column = min(j * _TILE_COLUMNS + (2 * k + 1) * _TILE_COLUMNS // 8, width - 1)
                nearness += 0.25 / max(depths[len(depths) - 1 - row * width - column], 0.01)
            left, up = (cx - (j + 0.5) * _TILE_COLUMNS) / fx, (cy - row) / fy
            dx = shift[0] * nearness + spin[1] * up - spin[2] * left
            across = fx * (shift[1] * nearness + spin[2] - spin[0] * up - left * dx)
            down = fy * (shift[2] * nearness + spin[0] * left - spin[1] - up * dx)
            length = math.sqrt(across * across + down * down)
            cut = _LONGEST / max(length, _LONGEST)
            slides[i, j, 0], slides[i, j, 1] = across * cut, down * cut
            longest = max(longest, length * cut)
    return slides, longest


@inlined
def _share(x: float) -> float:
    """The integral up to x of the triangle that interpolates between pixels, less a half."""
    return math.copysign(0.5 - max(1 - abs(x), 0.0) ** 2 / 2, x)


@compiled
def _kernels(slides: Floats, pad: int, kernels: Ints) -> None:
    """Each tile's line as weights (cells, tiles), one for each step along its longer axis."""
    side = 2 * pad + 1
    for tile in range(len(slides)):
        across, down = slides[tile, 0], slides[tile, 1]
        length = max(abs(across), abs(down))
        if length < _SHORTEST:
            kernels[pad * side + pad, tile] = _WHOLE
            continue
        reach, given, total, half = int(length / 2) + 1, 0, 0.0, length / 2
        for step in range(-reach, reach + 1):
            total += (_share(step + half) - _share(step - half)) / length
            weight = int(total * _WHOLE + 0.5) - given  # rounded so that they add up
            column, row = round(step * across / length), round(step * down / length)
            kernels[(pad + row) * side + pad + column, tile] += weight
            given += weight


@compiled
def _smear(padded: Pixels, slides: Floats, pad: int, image: Pixels) -> None:
    """Overwrite ``image`` (height, 3 width) from a flat copy, padded by ``pad`` px or more.

    The loops run along whole rows, with a weight for each byte, so that they vectorise.
    """
    (height, length), tiles, side = image.shape, slides.shape[1], 2 * pad + 1
    stride, rounded, span = length + 6 * pad, -(-length // _VECTOR) * _VECTOR, 3 * _TILE_COLUMNS
    kernels = np.zeros((side * side, tiles), np.int64)
    most, count = min(side, tiles) * side + 1, np.uint64(rounded)
    weights, offsets = np.empty((most, tiles * span + _VECTOR), np.uint16), np.empty(most, np.int64)
    sums = np.empty(rounded, np.uint16)
    for band in range(len(slides)):
        _kernels(slides[band], pad, kernels)
        taps = 0
        for cell in range(side * side):
            used = 0
            for tile in range(tiles):
                used += kernels[cell, tile]
            if used:
                for tile in range(tiles):
                    weight, kernels[cell, tile] = kernels[cell, tile], 0
                    for k in range(3 * _TILE_COLUMNS):
                        weights[taps, np.uint64(tile * span + k)] = weight
                offsets[taps] = cell // side * stride + cell % side * 3
                taps += 1
        for row in range(band * _TILE_ROWS, min((band + 1) * _TILE_ROWS, height)):
            a = np.uint64(row * stride + offsets[0])
            for at in range(count):
                sums[at] = _WHOLE // 2 + weights[0, at] * padded[a + at]
            for tap in range(1, taps - 1, 2):
                a, b = (
                    np.uint64(row * stride + offsets[tap]),
                    np.uint64(row * stride + offsets[tap + 1]),
                )
                for at in range(count):
                    sums[at] += (
                        weights[tap, at] * padded[a + at] + weights[tap + 1, at] * padded[b + at]
                    )
            if taps % 2 == 0:
                a = np.uint64(row * stride + offsets[taps - 1])
                for at in range(count):
                    sums[at] += weights[taps - 1, at] * padded[a + at]
            for at in range(np.uint64(length)):
                image[row, at] = sums[at] >> 8
