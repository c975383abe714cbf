"""From what a lidar's rays met to what it reads."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rbl_sim.compiled import subroutine
from rbl_sim.messages import Floats, Ints
from rbl_sim.sensing.lidar.ranging import measure
from rbl_sim.sensing.noise.random_streams import subkey, uniform
from rbl_sim.sensing.raycast.sweep_tracer import Contacts
from rbl_sim.sensing.raycast.tracer import BACKGROUND

# A lidar's figures, as in ``LidarSettings``. GRAZING is that angle's sine, BIAS this sensor's own.
NEAR, FAR, NOISE, GROWTH, BIAS, STEP, LOSS, GRAZING, MIXED, MIXED_DEPTH, OUTLIERS = range(11)

_EDGE = 0.1  # m, the least step between two shapes that counts as an edge
_BITS = 21  # of one draw, for each of a ray's three chances


@subroutine
def _chance(bits: int, which: int) -> float:
    return (((bits >> (_BITS * which)) & (2**_BITS - 1)) + 0.5) * 2.0**-_BITS


@subroutine
def last_outlier(first: int, stop: int, figures: Floats, key: int) -> int:
    """The last of these rays that is an outlier, and so reads something even in the sky; or -1."""
    fates, outliers, last = subkey(key, 1), figures[OUTLIERS], -1
    for ray in range(first, stop):
        last = max(last, ray if _chance(subkey(fates, ray), 0) < outliers else -1)
    return last


@subroutine
def read_echoes(
    met: Contacts, columns: int, figures: Floats, key: int, words: Ints, ranges: Floats
) -> None:
    """Fill in where each ray's echo comes from: inf if too far or lost.

    The first loops have no branches, so they turn into vector instructions. They leave the few rays
    that may be outliers or mixed pixels to the last, by marking their bytes in ``words``, which has
    a word for eight rays and lets that loop skip so many at once.
    """
    (distances, sines, targets), count = met, len(ranges)
    near, far, grazing, mixed = figures[NEAR], figures[FAR], figures[GRAZING], figures[MIXED]
    loss, outliers = figures[LOSS], figures[OUTLIERS]
    fates, places = subkey(key, 1), subkey(key, 2)
    for word in range(len(words)):
        words[word] = 0
    odd = words.view(np.bool_)
    for side in range(4):
        offset = 1 if side < 2 else columns
        start = offset * (side % 2)
        marks, own, others = odd[start:], targets[start:], targets[offset - start :]
        for ray in range(count - offset):
            marks[ray] |= own[ray] != others[ray]
    for ray in range(count):
        distance, bits = distances[ray], subkey(fates, ray)
        is_clear = (distance >= near) & (distance != 0.0)
        is_lost = (distance > far) | (1 - _chance(bits, 0) < loss)
        is_lost |= sines[ray] < grazing * _chance(bits, 2)
        ranges[ray] = math.inf if is_clear & is_lost else distance
        may_mix = odd[ray] & (_chance(bits, 1) < mixed)
        odd[ray] = is_clear & (may_mix | (_chance(bits, 0) < outliers))
    for word in range(len(words)):
        if words[word] == 0:
            continue
        for ray in range(8 * word, 8 * word + 8):
            if odd[ray] and _chance(subkey(fates, ray), 0) < outliers:
                ranges[ray] = near + (min(distances[ray], far) - near) * uniform(places, ray)
            elif odd[ray]:
                gap = _edge(distances, targets, ray, columns, figures[MIXED_DEPTH])
                ranges[ray] += gap * uniform(places, ray)


@subroutine
def add_errors(ranges: Floats, draws: Floats, figures: Floats) -> None:
    """Turn distances into readings, with a normal draw each: NaN if too near, inf if too far."""
    near, far, bias, step = figures[NEAR], figures[FAR], figures[BIAS], figures[STEP]
    floor, growth = np.float32(figures[NOISE] ** 2), np.float32(figures[GROWTH])
    for ray in range(len(ranges)):
        distance = min(ranges[ray], far)
        error = bias + math.sqrt(floor + (growth * np.float32(distance)) ** 2) * draws[ray]
        if step > 0.0:
            error = np.rint((distance + error) * (1 / step)) * step - distance
        ranges[ray] = measure(ranges[ray], error, near, far)


@subroutine
def _edge(distances: Floats, targets: NDArray[Any], ray: int, columns: int, depth: float) -> float:
    """The largest step (m), of at most ``depth``, to another shape on a ray next to this one.

    The floor hides nothing, so there is no edge where it is the nearer of the two.
    """
    largest = 0.0
    for side in range(4):
        other = ray + (1 if side < 2 else columns) * (1 if side % 2 else -1)
        if 0 <= other < len(distances) and targets[other] != targets[ray]:
            gap = distances[other] - distances[ray]
            is_edge = max(_EDGE, abs(largest)) < abs(gap) <= depth
            is_edge = is_edge and targets[other if gap < 0 else ray] != BACKGROUND
            if is_edge and (side >= 2 or other // columns == ray // columns):
                largest = gap
    return largest
