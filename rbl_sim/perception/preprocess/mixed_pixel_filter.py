"""Find a cloud's mixed pixels: the veil that hangs between an edge and the surface behind it."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.messages import Floats
from rbl_sim.perception.preprocess.scan_filter import DEEPEST_MIX
from rbl_sim.perception.preprocess.virtual_scan import PRAY, PSIGMA, PX, PY, PZ, RETURN_SIZE

_PART = 0.3  # m behind an edge within which a return is taken for a part of the same body
_PEERS = 3  # neighbours at about its range that make a return part of a surface


@compiled
def set_veil_aside(returns: Floats, rays: int, sensor_height: float) -> int:
    """Move the veil to the end of ``returns``, and count the others.

    A return belongs to it if those next to it, as the sensor sees them, lie both before and behind
    it, and few at its own range. ``rays`` is the size of the fan, a full circle.
    """
    steps, count = int(rays / math.pi) + 1, len(returns)
    cells, ranges = np.empty(count, np.int32), np.empty(count)
    bottom, top = steps, 0
    for i in range(count):
        ranges[i] = math.sqrt(returns[i, PX] ** 2 + returns[i, PY] ** 2)
        rise = returns[i, PZ] - sensor_height
        slope = rise / (ranges[i] + abs(rise))  # rises with the elevation, from -1 to 1
        cells[i] = row = min(max(int((slope + 1) * steps / 2), 0), steps)
        bottom, top = min(bottom, row), max(top, row)
    rows = max(top - bottom, 0) + 3
    heads, chain = np.empty(rays * rows, np.int32), np.empty(count, np.int32)
    nearest = np.empty(rays * rows, np.float32)  # of a cell and those above and below it
    for cell in range(len(heads)):
        heads[cell], nearest[cell] = -1, math.inf
    for i in range(count):
        cells[i] += int(returns[i, PRAY]) * rows + 1 - bottom
        own = np.uint64(cells[i])
        chain[i], heads[own] = heads[own], i
        for row in range(3):
            own = np.uint64(cells[i] + row - 1)
            nearest[own] = min(nearest[own], np.float32(ranges[i]))
    veiled = np.empty(count, np.bool_)
    for i in range(count):
        veiled[i] = False
        right, left = cells[i] - rows, cells[i] + rows - len(nearest)  # negative ones wrap round
        if ranges[i] - min(nearest[right], nearest[cells[i]], nearest[left]) < 0.99 * _PART:
            continue  # nothing lies before it, even allowing for single precision
        window, peers, before, behind = 0.02 + 2.5 * returns[i, PSIGMA], -1, False, False
        for near in range(9):
            cell = cells[i] + ((near // 3 + 1) % 3 - 1) * rows + near % 3 - 1
            other = heads[cell - len(heads) if cell >= len(heads) else cell]
            while other >= 0 and peers < _PEERS:
                gap = ranges[other] - ranges[i]
                peers += abs(gap) <= window
                before = before or max(window, _PART) < -gap < DEEPEST_MIX
                behind = behind or window < gap < DEEPEST_MIX
                other = chain[other]
            if peers >= _PEERS:
                break
        veiled[i] = before and behind and peers < _PEERS
    for i in range(count - 1, -1, -1):
        if veiled[i]:
            count -= 1
            for column in range(RETURN_SIZE):
                returns[i, column], returns[count, column] = (
                    returns[count, column],
                    returns[i, column],
                )
    return count
