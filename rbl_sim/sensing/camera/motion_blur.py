"""Motion blur: each tile of an image is averaged along its optical flow during the exposure.

Let the camera have the linear velocity v and the angular velocity ω. In the camera frame, a static
point p = z (1, left, up) moves at -v - ω × p. The flow therefore grows with the inverse depth 1 /
z, and the nearby floor is blurred more than the horizon.
"""

import math

import cv2
import numpy as np

from rbl_sim.compiled import compiled, inlined
from rbl_sim.messages import PITCH, ROLL, VX, VY, VZ, YAW, YAW_RATE, Floats, Ints, Pixels
from rbl_sim.sensing.constants import MAX_BLUR_LENGTH, MIN_BLUR_DEPTH, MIN_BLUR_LENGTH
from rbl_sim.sensing.vectors import (
    compose,
    from_angles,
    read_vector,
    rotate,
    rotate_inverse,
    scale,
)

_TILE_ROWS, _TILE_COLUMNS = 16, 32
_VECTOR = 128  # bytes; a loop over a multiple of this leaves no slow remainder
_WEIGHT_SUM = 256  # the sum of a tile's weights


def blur(
    color: Pixels,
    depths: Floats,
    intrinsics: tuple[float, float, float, float],
    state: Floats,
    mount: Floats,
    exposure: float,
) -> Pixels:
    """Blur ``color`` in place. ``depths`` start at the last pixel; ``state`` is the carrier's."""
    if not exposure:
        return color
    height, width, _ = color.shape
    flow, longest = _optical_flow(depths, height, width, intrinsics, state, mount, exposure)
    if longest < MIN_BLUR_LENGTH:
        return color
    pad = int(longest / 2) + 1
    padded = cv2.copyMakeBorder(
        color, pad, pad + 1 + _VECTOR // width, pad, pad, cv2.BORDER_REPLICATE
    )
    _convolve(padded.ravel(), flow, pad, color.reshape(height, -1))
    return color


@compiled
def _optical_flow(
    depths: Floats,
    height: int,
    width: int,
    intrinsics: tuple[float, float, float, float],
    state: Floats,
    mount: Floats,
    exposure: float,
) -> tuple[Floats, float]:
    """The flow (px) of each tile to the right and downwards, and the maximum flow length."""
    fx, fy, cx, cy = intrinsics
    # Find the camera's translation and rotation during the exposure, in the camera frame.
    body = from_angles(state[ROLL], state[PITCH], state[YAW])
    rotation = compose(
        body, (read_vector(mount, 0, 0), read_vector(mount, 1, 0), read_vector(mount, 2, 0))
    )
    x, y, _ = rotate(body, (mount[0, 3], mount[1, 3], mount[2, 3]))
    velocity = state[VX] - state[YAW_RATE] * y, state[VY] + state[YAW_RATE] * x, state[VZ]
    shift, spin = (
        scale(rotate_inverse(rotation, velocity), exposure),
        scale(rotation[2], exposure * state[YAW_RATE]),
    )
    flow = np.empty((-(-height // _TILE_ROWS), -(-width // _TILE_COLUMNS), 2))
    longest = 0.0
    for i in range(flow.shape[0]):
        for j in range(flow.shape[1]):
            # Average the inverse depth over four pixels of the tile's middle row.
            row, inverse_depth = min(i * _TILE_ROWS + _TILE_ROWS // 2, height - 1), 0.0
            for k in range(4):
                column = min(j * _TILE_COLUMNS + (2 * k + 1) * _TILE_COLUMNS // 8, width - 1)
                inverse_depth += 0.25 / max(
                    depths[len(depths) - 1 - row * width - column], MIN_BLUR_DEPTH
                )
            # Project the motion of the tile's centre into the image.
            left, up = (cx - (j + 0.5) * _TILE_COLUMNS) / fx, (cy - row) / fy
            dx = shift[0] * inverse_depth + spin[1] * up - spin[2] * left
            across = fx * (shift[1] * inverse_depth + spin[2] - spin[0] * up - left * dx)
            down = fy * (shift[2] * inverse_depth + spin[0] * left - spin[1] - up * dx)
            length = math.sqrt(across * across + down * down)
            clipping = MAX_BLUR_LENGTH / max(length, MAX_BLUR_LENGTH)
            flow[i, j, 0], flow[i, j, 1] = across * clipping, down * clipping
            longest = max(longest, length * clipping)
    return flow, longest


@inlined
def _tent_integral(x: float) -> float:
    """The integral from 0 to x of the tent function, which interpolates between pixels."""
    return math.copysign(0.5 - max(1 - abs(x), 0.0) ** 2 / 2, x)


@compiled
def _line_kernels(flow: Floats, pad: int, kernels: Ints) -> None:
    """Add each tile's line kernel to ``kernels`` (cells, tiles), one weight for each pixel step."""
    side = 2 * pad + 1
    for tile in range(len(flow)):
        across, down = flow[tile, 0], flow[tile, 1]
        length = max(abs(across), abs(down))
        if length < MIN_BLUR_LENGTH:
            kernels[pad * side + pad, tile] = _WEIGHT_SUM
            continue
        radius, assigned, total, half = int(length / 2) + 1, 0, 0.0, length / 2
        for step in range(-radius, radius + 1):
            total += (_tent_integral(step + half) - _tent_integral(step - half)) / length
            weight = int(total * _WEIGHT_SUM + 0.5) - assigned  # rounded so that they add up
            column, row = round(step * across / length), round(step * down / length)
            kernels[(pad + row) * side + pad + column, tile] += weight
            assigned += weight


@compiled
def _convolve(padded: Pixels, flow: Floats, pad: int, image: Pixels) -> None:
    """Overwrite ``image`` (height, 3 width) from a flat copy, padded by ``pad`` px or more.

    The loops run along whole rows, with a weight for each byte, so that they vectorise.
    """
    (height, length), tiles, side = image.shape, flow.shape[1], 2 * pad + 1
    stride, rounded, span = length + 6 * pad, -(-length // _VECTOR) * _VECTOR, 3 * _TILE_COLUMNS
    kernels = np.zeros((side * side, tiles), np.int64)
    max_taps, count = min(side, tiles) * side + 1, np.uint64(rounded)
    weights, offsets = (
        np.empty((max_taps, tiles * span + _VECTOR), np.uint16),
        np.empty(max_taps, np.int64),
    )
    sums = np.empty(rounded, np.uint16)
    for band in range(len(flow)):
        # For this row of tiles, list the kernel cells in use (taps), with a weight for each byte.
        _line_kernels(flow[band], pad, kernels)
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
        # Sum the shifted and weighted rows in fixed-point arithmetic, two taps at a time.
        for row in range(band * _TILE_ROWS, min((band + 1) * _TILE_ROWS, height)):
            a = np.uint64(row * stride + offsets[0])
            for at in range(count):
                sums[at] = _WEIGHT_SUM // 2 + weights[0, at] * padded[a + at]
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
