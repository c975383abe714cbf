"""Holes in a depth image: fill those within a surface, and find those that hide a near object."""

import math

import cv2
import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.messages import DepthImage, Floats, Pixels
from rbl_sim.perception.preprocess import constants as const


@subroutine
def _contrast(color: Pixels, row: int, first: int, second: int) -> int:
    """The largest difference, over the channels, between two pixels of a row."""
    largest = 0
    for channel in range(3):
        step = np.int64(color[row, first, channel]) - np.int64(color[row, second, channel])
        largest = max(largest, abs(int(step)))
    return largest


@compiled
def fill_holes(
    depth: Floats, heights: Floats, mask: Pixels, color: Pixels, focal: float, baseline: float
) -> None:
    """Extend each masked surface along its row into a hole that has the surface's colour.

    That colour must lead to more of the mask or end at a clear edge, or else it may be the floor's.
    The second imager misses a band at the left. There, a surface without a clear edge is extended
    to the border of the image.
    """
    rows, columns = depth.shape
    for row in range(rows):
        column = 1
        while column < columns:
            # Find the next masked pixel at the border of a hole.
            before, after = depth[row, column - 1] > 0, depth[row, column] > 0
            source, direction = (column - 1, 1) if before else (column, -1)
            column += 1
            if before == after or not mask[row, source]:
                continue

            # Follow its colour into the hole.
            z, band = depth[row, source], 0.0
            if direction < 0:
                band = const.STEREO_BAND_PADDING + const.STEREO_BAND_FACTOR * focal * baseline / z
            longest = min(const.MAX_FILL_WIDTH * focal / z, columns / const.FILLS_PER_ROW)
            end = source + direction
            while 0 <= end < columns and abs(end - source) <= max(longest, band):
                if depth[row, end] > 0 or _contrast(color, row, end, source) > const.SAME_COLOR:
                    break
                end += direction

            # Decide whether those pixels belong to the body, and fill them if so.
            if 0 <= end + direction < columns:
                is_joined = depth[row, end] > 0 and mask[row, end] > 0
                is_body = (
                    is_joined
                    or _contrast(color, row, end + direction, source) > const.EDGE_CONTRAST
                )
            else:
                is_body, end = (
                    abs(end - source) <= const.BORDER_FILL,
                    (-1 if direction < 0 else columns),
                )
            if not is_body and source <= band:
                is_body, end = True, -1
            if is_body:
                for at in range(source + direction, end, direction):
                    depth[row, at], heights[row, at] = z, heights[row, source]
                    mask[row, at] = 1
                column = max(column, end + 1)


def blocked_view(data: DepthImage, left: Floats, up: Floats, pose: Floats) -> Floats:
    """Points (n, 3), in the level frame, on objects that are too near to measure.

    Where the floor must give a depth, a hole that is wider than any stereo shadow is such an
    object. Its points are put at the camera's minimum depth.
    """
    (near, far), (height, width), stride = data.limits, data.depth.shape, const.BLOCKED_STRIDE
    near, left, up = max(near, const.MIN_DEPTH), left[::stride], up[::stride, None]

    # Keep the holes whose rays meet the floor steeply enough, and within the depth limits.
    holes = ~(data.depth[::stride, ::stride] > 0)
    descent = -(pose[2, 0] + pose[2, 1] * left + pose[2, 2] * up)  # m for each m of depth
    min_sine = math.sin(data.grazing_limit + const.GRAZING_MARGIN)
    holes &= descent > min_sine * np.sqrt(1 + left * left + up * up)
    holes &= pose[2, 3] > const.NEAR_LIMIT_FACTOR * near * descent
    holes &= pose[2, 3] < const.FAR_LIMIT_FACTOR * min(far, const.MAX_DISTANCE) * descent

    # A morphological opening removes the small holes.
    shadow, share = data.intrinsics[0] * data.baseline / near, const.MIN_BLOCKED_SHARE
    size = (np.array([share * height, max(share * width, shadow)]) // stride).astype(int)
    element = np.ones(2 * ((size + 2) // 2) + 1, np.uint8)
    cores = cv2.erode(holes.view(np.uint8), element, borderValue=0)
    if not cores.any():
        return np.empty((0, 3))
    rows, columns = np.nonzero(cv2.dilate(cores, element))
    return near * np.column_stack([np.ones(len(rows)), left[columns], up[rows, 0]]) @ pose[:, :3].T
