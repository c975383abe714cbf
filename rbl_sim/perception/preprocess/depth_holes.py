"""What the holes in a depth image may hide."""

import math

import cv2
import numpy as np

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.messages import DepthImage, Floats, Pixels

_ALIKE = 14  # levels in each channel, within which a colour continues a surface
_UNLIKE = 45  # levels, beyond which it ends one
_WIDEST = 0.25  # m that a surface is continued into a hole
_STRIDE = 4  # px between those that are checked for a blocked view
_BLOCKED = 0.1  # of the image's height and width: the least that a blocked view covers


@subroutine
def _contrast(color: Pixels, row: int, first: int, second: int) -> int:
    largest = 0
    for channel in range(3):
        step = np.int64(color[row, first, channel]) - np.int64(color[row, second, channel])
        largest = max(largest, abs(int(step)))
    return largest


@compiled
def fill_holes(
    depth: Floats, heights: Floats, mask: Pixels, color: Pixels, focal: float, baseline: float
) -> None:
    """Continue each masked surface along its row into a hole that has its colour.

    That colour must lead to more of the mask, or end at a clear edge: else it may be the floor's.
    In the band at the left that the second imager misses, a surface with no clear edge runs on to
    the end of the view.
    """
    rows, columns = depth.shape
    for row in range(rows):
        column = 1
        while column < columns:
            before, after = depth[row, column - 1] > 0, depth[row, column] > 0
            source, way = (column - 1, 1) if before else (column, -1)
            column += 1
            if before == after or not mask[row, source]:
                continue
            band = 2 + 1.1 * focal * baseline / depth[row, source] if way < 0 else 0.0
            end, longest = source + way, min(_WIDEST * focal / depth[row, source], columns / 12)
            while 0 <= end < columns and abs(end - source) <= max(longest, band):
                if depth[row, end] > 0 or _contrast(color, row, end, source) > _ALIKE:
                    break
                end += way
            if 0 <= end + way < columns:
                is_joined = depth[row, end] > 0 and mask[row, end] > 0
                is_body = is_joined or _contrast(color, row, end + way, source) > _UNLIKE
            else:
                is_body, end = abs(end - source) <= 2, (-1 if way < 0 else columns)
            if not is_body and source <= band:
                is_body, end = True, -1
            if is_body:
                for at in range(source + way, end, way):
                    depth[row, at], heights[row, at] = depth[row, source], heights[row, source]
                    mask[row, at] = 1
                column = max(column, end + 1)


def blocked_view(data: DepthImage, left: Floats, up: Floats, pose: Floats) -> Floats:
    """Points (n, 3) about the sensor, in the level frame's axes, of what is too near to measure.

    Where the floor must give a depth, a hole wider than any stereo shadow is something in the way.
    It is put at the least depth that the camera measures.
    """
    (near, far), (height, width) = data.limits, data.depth.shape
    near, left, up = max(near, 0.05), left[::_STRIDE], up[::_STRIDE, None]
    holes = ~(data.depth[::_STRIDE, ::_STRIDE] > 0)
    sink = -(pose[2, 0] + pose[2, 1] * left + pose[2, 2] * up)
    steep = sink > math.sin(data.grazing_limit + 0.05) * np.sqrt(1 + left * left + up * up)
    holes &= steep & (pose[2, 3] > 1.2 * near * sink) & (pose[2, 3] < 0.8 * min(far, 1e3) * sink)
    shadow = data.intrinsics[0] * data.baseline / near
    size = (np.array([_BLOCKED * height, max(_BLOCKED * width, shadow)]) // _STRIDE).astype(int)
    block = np.ones(2 * ((size + 2) // 2) + 1, np.uint8)
    cores = cv2.erode(holes.view(np.uint8), block, borderValue=0)
    if not cores.any():
        return np.empty((0, 3))
    rows, columns = np.nonzero(cv2.dilate(cores, block))
    return near * np.column_stack([np.ones(len(rows)), left[columns], up[rows, 0]]) @ pose[:, :3].T
