"""Group the bright spots of LED markers by robot.

Spots with different blink codes never share a robot, and spots with the same code usually do. The
geometry decides the rest: spots whose code is unread, and robots that share a code.

A robot has four LEDs in a square, each at the distance a (the *arm*) from its centre. From the
side, they appear on a line. At any heading, their squared offsets from the middle add up to 2 a²,
and the outer two are between 1.41 a and 2 a apart.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from rbl_sim.messages import UNREAD_CODE, Bools, Floats, Ints
from rbl_sim.perception.camera import constants as const

LED_COUNT = 4
_SPAN = np.array([np.nan, np.nan, *const.LED_SPANS])  # by the number of spots
_SHAPE_SIGMA = np.array([np.nan, np.nan, *const.LED_RANGE_SIGMAS])


class Spots(NamedTuple):
    """Spots in the level frame."""

    bearings: Floats  # rad
    elevations: Floats  # rad
    log_distances: Floats  # the logarithm of the distance (m) that the brightness suggests
    codes: Ints

    def take(self, indices: Ints) -> "Spots":
        return Spots._make(values[indices] for values in self)


class SpotNoise(NamedTuple):
    """Standard deviations."""

    angle: float  # rad
    log_distance: float


def wrapped(angles: Floats) -> Floats:
    return np.remainder(angles + math.pi, math.tau) - math.pi


def group_spots(spots: Spots, noise: SpotNoise, arm: float) -> list[Spots]:
    """The spots of each robot. ``arm`` (m) is the distance from a robot's centre to an LED.

    The groups are formed one by one, about the brightest remaining spot that has a code, and then
    about the brightest remaining spot. A group with a code takes up the unread spots that fit it,
    but does not return them: such a spot often includes another robot's LED.
    """
    remaining, groups = np.lexsort((spots.log_distances, spots.codes == UNREAD_CODE)), []
    while len(remaining):
        codes = spots.codes[remaining]
        compatible = remaining[(codes == codes[0]) | (codes == UNREAD_CODE)]
        members = compatible[_group_of_first(spots.take(compatible), noise, arm)]
        groups.append(spots.take(members[spots.codes[members] == codes[0]]))
        remaining = remaining[(remaining[:, None] != members).all(axis=1)]
    return groups


def _group_of_first(spots: Spots, noise: SpotNoise, arm: float) -> Ints:
    """The indices of the spots that best form one robot with the first spot."""
    bearing, elevation, log_distance, _ = (values[0] for values in spots)

    # The candidates are the spots nearest to the first, in direction and in brightness.
    cosine = max(math.cos(elevation), const.MIN_ELEVATION_COSINE)
    offsets = wrapped(spots.bearings - bearing) * cosine
    gaps = np.hypot(offsets, spots.elevations - elevation)
    width, sigmas = 2 * arm / math.exp(log_distance), const.CANDIDATE_SIGMAS
    scores = (gaps / (width + sigmas * noise.angle)) ** 2
    scores += (
        (spots.log_distances - log_distance) / (sigmas * noise.log_distance + width / 2)
    ) ** 2
    near = np.argsort(scores, kind="stable")[: const.MAX_CANDIDATES + 1]
    near = near[scores[near] < const.CANDIDATE_GATE]
    if len(near) == 1:
        return near
    return near[_best_subset(spots._replace(bearings=offsets).take(near), elevation, noise, arm)]


def _best_subset(spots: Spots, elevation: float, noise: SpotNoise, arm: float) -> Ints:
    """The subset with the first spot that best fits one robot, which may be that spot alone.

    The bearings are horizontal angles from the first spot.
    """
    # The statistics of every subset.
    subsets, sigma = _subsets(len(spots.bearings)), noise.angle
    count = subsets.sum(axis=1)
    right = np.where(subsets, spots.bearings, np.inf).min(axis=1)
    left = np.where(subsets, spots.bearings, -np.inf).max(axis=1)
    mean_bearing, bearing_scatter = _moments(subsets, count, spots.bearings)
    _, elevation_scatter = _moments(subsets, count, spots.elevations)
    by_brightness, brightness_scatter = _moments(subsets, count, spots.log_distances)

    # The angle that an arm subtends gives the range by spread, and its relative error.
    angle = np.where(
        count == LED_COUNT, np.sqrt(bearing_scatter / 2), (left - right) / _SPAN[count]
    )
    angle = angle.clip(sigma / 2, const.MAX_ARM_ANGLE)
    by_spread = arm * np.hypot(1 / np.tan(angle), const.LED_RMS_OFFSET)
    spread_sigma = np.hypot(_SHAPE_SIGMA[count], math.sqrt(2) * sigma / (_SPAN[count] * angle))

    # The cost is -2 log likelihood. The two ranges must agree, unless hidden LEDs narrow the
    # spread. The spots must be equally bright and level, and four spots must be symmetric.
    log_variance = noise.log_distance**2 + (const.NEAR_LED_SIGMA * angle) ** 2
    disagreement = (np.log(by_spread) - by_brightness) ** 2 / (
        log_variance / count + spread_sigma**2
    )
    tilt = const.USUAL_TILT + abs(math.sin(elevation))
    elevation_variance = sigma**2 + (const.LED_RMS_OFFSET * angle * tilt) ** 2
    skew_variance = (
        sigma**2 / 4 + (const.PERSPECTIVE_SKEW * angle**2) ** 2 + (const.LAYOUT_SKEW * angle) ** 2
    )
    skew = (mean_bearing - (left + right) / 2) ** 2 / skew_variance
    is_narrow, max_disagreement = np.log(by_spread) > by_brightness, const.HIDDEN_LED_SIGMAS**2
    costs = np.where(is_narrow, np.minimum(disagreement, max_disagreement), disagreement)
    costs += (
        brightness_scatter / log_variance
        + elevation_scatter / elevation_variance
        + (count == LED_COUNT) * skew
    )
    costs += (count - 1) * (np.log(elevation_variance / sigma**2) - const.GROUPING_REWARD)
    has_code = spots.codes != UNREAD_CODE
    costs -= const.SAME_CODE_REWARD * subsets[:, 1:] @ has_code[1:]
    best = int(costs.argmin())
    return np.flatnonzero(subsets[best]) if costs[best] < 0 else np.zeros(1, np.int64)


def _moments(subsets: Bools, count: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Each subset's mean, and its sum of squares about that mean."""
    mean = subsets @ values / count
    return mean, np.maximum(subsets @ values**2 - count * mean**2, 0.0)


@cache
def _subsets(count: int) -> Bools:
    """All subsets (n, count) of two to four spots that contain the first."""
    subsets = (np.arange(1, 2**count, 2)[:, None] >> np.arange(count)) % 2 == 1
    return subsets[(subsets.sum(axis=1) >= 2) & (subsets.sum(axis=1) <= LED_COUNT)]
