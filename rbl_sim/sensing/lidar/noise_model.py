"""The lidar noise model: from the true distance along each ray to the measured range.

Symbols, for one ray:

    d      the true distance (m) to the first surface
    g      the angle between the ray and that surface
    Δ      the step in distance (m) to a different shape on an adjacent ray
    u, n   independent samples, with u ~ U(0, 1) and n ~ N(0, 1)

Step 1, ``sample_returns``, finds the distance r from which the light returns. The first event that
occurs in this list decides:

    event         probability                         r
    outlier       outlier_probability                 min_range + u (min(d, max_range) - min_range)
    lost return   loss_probability                    inf
    grazing loss  1 - sin g / sin grazing_angle       inf
    mixed pixel   mixed_probability, at an edge only  d + u Δ
    otherwise                                         d

Step 2, ``add_range_noise``, turns r into the measured range z:

    σ(r)² = sigma² + (sigma_growth r)²
    z     = r + bias + σ(r) n, rounded to a multiple of range_step

The range limits apply before and after the noise: z is NaN below ``min_range``, and inf above
``max_range``. Angular noise is added before the rays are cast, in ``ray_directions``.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbl_sim.compiled import compiled, subroutine
from rbl_sim.messages import Floats, Ints
from rbl_sim.sensing.constants import MIN_EDGE_STEP
from rbl_sim.sensing.noise.random_streams import first_normals, subkey, uniform
from rbl_sim.sensing.raycast.sweep_tracer import SweepHits
from rbl_sim.sensing.raycast.tracer import BACKGROUND

# The random streams within one frame. Streams 0 and 4 are those of the angular noise.
_EVENT_STREAM, _POSITION_STREAM, _RANGE_STREAM = 1, 2, 3

# One 63-bit random number gives a ray three uniform samples. Outliers and lost returns use the two
# opposite ends of the first sample.
_SAMPLE_BITS = 21
_OUTLIER_OR_LOSS, _MIXING, _GRAZING = range(3)


class LidarNoise(NamedTuple):
    """The noise parameters of one lidar. ``LidarSettings`` has the keys that set them."""

    min_range: float  # m
    max_range: float  # m
    sigma: float  # m, the standard deviation of a range near zero
    sigma_growth: float  # the further standard deviation, as a fraction of the range
    bias: float  # m, of this one sensor
    range_step: float  # m; 0 for no rounding
    angle_sigma: float  # rad, the standard deviation of a ray's direction
    loss_probability: float
    sin_grazing_angle: float
    mixed_probability: float
    mixed_depth: float  # m, the maximum |Δ| of a mixed pixel
    outlier_probability: float


@compiled
def measure_ranges(hits: SweepHits, columns: int, noise: LidarNoise, key: int) -> Floats:
    """The measured ranges (m) of a table of rays, in the frame that has the random ``key``."""
    count = len(hits.distances)
    ranges = np.empty(count)
    sample_returns(hits, columns, noise, key, np.empty(count // 8 + 1, np.int64), ranges)
    add_range_noise(ranges, first_normals(subkey(key, _RANGE_STREAM), count), noise)
    return ranges


@subroutine
def sample_returns(
    hits: SweepHits, columns: int, noise: LidarNoise, key: int, flag_words: Ints, ranges: Floats
) -> None:
    """Step 1: write the distance r of each return into ``ranges``.

    The loops over all rays have no branches, so they vectorise. They only flag the few possible
    outliers and mixed pixels. ``flag_words`` is scratch space with one byte for each ray, which
    lets the last loop skip eight rays at a time.
    """
    (distances, sines, targets), count = hits, len(ranges)
    near, far = noise.min_range, noise.max_range
    events, positions = subkey(key, _EVENT_STREAM), subkey(key, _POSITION_STREAM)

    # Flag the rays at an edge: those with a neighbour in the table that hits a different shape.
    for word in range(len(flag_words)):
        flag_words[word] = 0
    flags = flag_words.view(np.bool_)
    for side in range(4):
        offset = 1 if side < 2 else columns
        start = offset * (side % 2)
        shifted_flags, own, others = flags[start:], targets[start:], targets[offset - start :]
        for ray in range(count - offset):
            shifted_flags[ray] |= own[ray] != others[ray]

    # Remove the lost returns, and keep a flag only on outliers and possible mixed pixels. A ray
    # that is blocked within min_range is left as it is.
    for ray in range(count):
        distance, bits = distances[ray], subkey(events, ray)
        sample = _uniform_sample(bits, _OUTLIER_OR_LOSS)
        is_unblocked = (distance >= near) & (distance != 0.0)
        is_lost = (distance > far) | (1 - sample < noise.loss_probability)
        is_lost |= sines[ray] < noise.sin_grazing_angle * _uniform_sample(bits, _GRAZING)
        ranges[ray] = math.inf if is_unblocked & is_lost else distance
        may_mix = flags[ray] & (_uniform_sample(bits, _MIXING) < noise.mixed_probability)
        flags[ray] = is_unblocked & (may_mix | (sample < noise.outlier_probability))

    # Move the flagged returns.
    for word in range(len(flag_words)):
        if flag_words[word] == 0:
            continue
        for ray in range(8 * word, 8 * word + 8):
            if flags[ray] and _is_outlier(events, ray, noise.outlier_probability):
                ranges[ray] = near + (min(distances[ray], far) - near) * uniform(positions, ray)
            elif flags[ray]:
                step = _edge_step(distances, targets, ray, columns, noise.mixed_depth)
                ranges[ray] += step * uniform(positions, ray)


@subroutine
def add_range_noise(ranges: Floats, normals: Floats, noise: LidarNoise) -> None:
    """Step 2: replace each distance r by the measured range z. ``normals`` holds the samples n."""
    near, far, step = noise.min_range, noise.max_range, noise.range_step
    variance, growth = np.float32(noise.sigma**2), np.float32(noise.sigma_growth)
    for ray in range(len(ranges)):
        distance = min(ranges[ray], far)
        sigma = math.sqrt(variance + (growth * np.float32(distance)) ** 2)
        error = noise.bias + sigma * normals[ray]
        if step > 0.0:
            error = np.rint((distance + error) * (1 / step)) * step - distance
        ranges[ray] = _apply_limits(ranges[ray], error, near, far)


@subroutine
def last_outlier(first: int, stop: int, noise: LidarNoise, key: int) -> int:
    """The last outlier among these rays, or -1. An outlier gives a return even from the sky."""
    events, last = subkey(key, _EVENT_STREAM), -1
    for ray in range(first, stop):
        last = max(last, ray if _is_outlier(events, ray, noise.outlier_probability) else -1)
    return last


@compiled
def _apply_limits(distance: float, error: float, near: float, far: float) -> float:
    """Add the error. The result is NaN if too near before or after that, and inf if too far."""
    if near <= distance <= far and distance > 0.0:
        distance += error
    if distance > far:
        return math.inf
    return distance if distance >= near and distance > 0.0 else math.nan


@subroutine
def _edge_step(
    distances: Floats, targets: NDArray[np.int32], ray: int, columns: int, max_step: float
) -> float:
    """Δ: the largest step (m), up to ``max_step``, to a different shape on an adjacent ray.

    The floor occludes nothing, so there is no edge where the floor is the nearer surface.
    """
    largest = 0.0
    for side in range(4):
        other = ray + (1 if side < 2 else columns) * (1 if side % 2 else -1)
        if 0 <= other < len(distances) and targets[other] != targets[ray]:
            step = distances[other] - distances[ray]
            is_edge = max(MIN_EDGE_STEP, abs(largest)) < abs(step) <= max_step
            is_edge = is_edge and targets[other if step < 0 else ray] != BACKGROUND
            if is_edge and (side >= 2 or other // columns == ray // columns):
                largest = step
    return largest


@subroutine
def _is_outlier(events: int, ray: int, probability: float) -> bool:
    return _uniform_sample(subkey(events, ray), _OUTLIER_OR_LOSS) < probability


@subroutine
def _uniform_sample(bits: int, index: int) -> float:
    """One of the three samples of U(0, 1) that a random number holds."""
    return (((bits >> (_SAMPLE_BITS * index)) & (2**_SAMPLE_BITS - 1)) + 0.5) * 2.0**-_SAMPLE_BITS
