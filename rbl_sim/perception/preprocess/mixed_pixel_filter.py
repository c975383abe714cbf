"""Find a cloud's mixed pixels: false returns between an edge and the surface behind that edge."""

import math

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Table
from rbl_sim.perception.preprocess import constants as const
from rbl_sim.perception.preprocess.virtual_scan import RETURN, Return


@compiled
def partition_mixed_pixels(returns: Table[Return], rays: int, sensor_height: float) -> int:
    """Move the mixed pixels to the end of ``returns``, and count the other returns.

    A return is a mixed pixel if its neighbours in the range image lie both in front of it and
    behind it, and few lie at its own range. ``rays`` is the number of bearings in a full circle.
    """
    # Give each return a row of the range image, by its elevation.
    steps, count = int(rays / math.pi) + 1, len(returns)
    cells, ranges = np.empty(count, np.int32), np.empty(count)
    bottom, top = steps, 0
    for i in range(count):
        ranges[i] = math.sqrt(returns[i].x ** 2 + returns[i].y ** 2)
        rise = returns[i].z - sensor_height
        slope = rise / (ranges[i] + abs(rise))  # rises with the elevation, from -1 to 1
        cells[i] = row = min(max(int((slope + 1) * steps / 2), 0), steps)
        bottom, top = min(bottom, row), max(top, row)

    # Keep each cell's returns in a linked list. The image has an empty row above and below.
    rows = max(top - bottom, 0) + 3
    heads, links = np.empty(rays * rows, np.int32), np.empty(count, np.int32)
    nearest = np.empty(rays * rows, np.float32)  # of a cell and those above and below it
    for cell in range(len(heads)):
        heads[cell], nearest[cell] = -1, math.inf
    for i in range(count):
        cells[i] += returns[i].ray * rows + 1 - bottom
        own = np.uint64(cells[i])
        links[i], heads[own] = heads[own], i
        for row in range(3):
            own = np.uint64(cells[i] + row - 1)
            nearest[own] = min(nearest[own], np.float32(ranges[i]))

    # Compare each return with those in the 3 × 3 cells around it.
    is_mixed = np.empty(count, np.bool_)
    for i in range(count):
        is_mixed[i] = False
        right, left = cells[i] - rows, cells[i] + rows - len(nearest)  # negative ones wrap round
        if (
            ranges[i] - min(nearest[right], nearest[cells[i]], nearest[left])
            < 0.99 * const.SAME_BODY_DEPTH
        ):
            continue  # nothing lies in front of it; the 1% allows for single precision
        window = const.SURFACE_THICKNESS + const.NOISE_SIGMAS * returns[i].sigma
        peers, in_front, behind = -1, False, False  # the return will count itself as a peer
        for near in range(9):
            cell = cells[i] + ((near // 3 + 1) % 3 - 1) * rows + near % 3 - 1
            other = heads[cell - len(heads) if cell >= len(heads) else cell]
            while other >= 0 and peers < const.SURFACE_PEERS:
                gap = ranges[other] - ranges[i]
                peers += abs(gap) <= window
                in_front = (
                    in_front or max(window, const.SAME_BODY_DEPTH) < -gap < const.MAX_MIXING_DEPTH
                )
                behind = behind or window < gap < const.MAX_MIXING_DEPTH
                other = links[other]
            if peers >= const.SURFACE_PEERS:
                break
        is_mixed[i] = in_front and behind and peers < const.SURFACE_PEERS

    # Swap the mixed pixels to the end. A record is a view, so the swap needs a copy.
    spare = np.empty(1, RETURN)
    for i in range(count - 1, -1, -1):
        if is_mixed[i]:
            count -= 1
            spare[0] = returns[i]
            returns[i] = returns[count]
            returns[count] = spare[0]
    return count
