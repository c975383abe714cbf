"""Group the bright spots of LED markers by robot, and range each group by its angular spread.

A robot has four LEDs in a square, each at the distance a (the *arm*) from its centre. From the
side, they appear on a line. At any heading, their squared offsets from the middle add up to 2 a²,
and the outer two are between 1.41 a and 2 a apart. Brightness says which spots may belong together.
It gives the range only for a single spot, or for a robot that is partly hidden.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from rbl_sim.messages import Bools, Floats, Ints
from rbl_sim.perception.camera import constants as const

_LEDS = 4
_SPAN = np.array([np.nan, np.nan, *const.LED_SPANS])  # by the number of spots
_SHAPE_SIGMA = np.array([np.nan, np.nan, *const.LED_RANGE_SIGMAS])


class Spots(NamedTuple):
    """Spots in the level frame, with the brightest first."""

    bearings: Floats  # rad
    elevations: Floats  # rad
    log_distances: Floats  # the logarithm of the distance (m) that the brightness suggests


class SpotNoise(NamedTuple):
    """Standard deviations."""

    angle: float  # rad
    log_distance: float


class LedGroup(NamedTuple):
    """The spots of one robot, and where they put that robot."""

    members: Ints  # indices into ``Spots``
    bearing: float  # rad
    elevation: float  # rad
    distance: float  # m
    sigma_along: float  # m, along the line of sight
    sigma_across: float  # m


def group_brightest(spots: Spots, noise: SpotNoise, arm: float) -> LedGroup:
    """The group of the first spot. ``arm`` (m) is the distance from a robot's centre to an LED."""
    bearing, elevation, log_distance = (values[0] for values in spots)

    # The candidates are the spots nearest to the first, in direction and in brightness.
    cosine = max(math.cos(elevation), const.MIN_ELEVATION_COSINE)
    offsets = (np.remainder(spots.bearings - bearing + math.pi, math.tau) - math.pi) * cosine
    gaps = np.hypot(offsets, spots.elevations - elevation)
    width, sigmas = 2 * arm / math.exp(log_distance), const.CANDIDATE_SIGMAS
    scores = (gaps / (width + sigmas * noise.angle)) ** 2
    scores += (
        (spots.log_distances - log_distance) / (sigmas * noise.log_distance + width / 2)
    ) ** 2
    near = np.argsort(scores, kind="stable")[: const.MAX_CANDIDATES + 1]
    near = near[scores[near] < const.CANDIDATE_GATE]
    if len(near) > 1:
        candidates = Spots(offsets[near], spots.elevations[near], spots.log_distances[near])
        if group := _best_subset(candidates, elevation, noise, arm):
            return group._replace(
                members=near[group.members], bearing=bearing + group.bearing / cosine
            )

    # A single spot is ranged by its brightness, and may be any of the robot's LEDs.
    distance, offset = math.exp(log_distance), const.LED_RMS_OFFSET * arm
    along = math.hypot(_range_sigma(distance, noise.log_distance), offset)
    return LedGroup(
        near[:1], bearing, elevation, distance, along, math.hypot(offset, noise.angle * distance)
    )


def _best_subset(spots: Spots, elevation: float, noise: SpotNoise, arm: float) -> LedGroup | None:
    """The subset with the first spot that best fits one robot, if any is better than single spots.

    Bearings, in ``spots`` and in the result, are horizontal angles from the first spot.
    """
    # The statistics of every subset.
    subsets, sigma = _subsets(len(spots.bearings)), noise.angle
    count = subsets.sum(axis=1)
    right = np.where(subsets, spots.bearings, np.inf).min(axis=1)
    left = np.where(subsets, spots.bearings, -np.inf).max(axis=1)
    mean_bearing, bearing_scatter = _moments(subsets, count, spots.bearings)
    mean_elevation, elevation_scatter = _moments(subsets, count, spots.elevations)
    by_brightness, brightness_scatter = _moments(subsets, count, spots.log_distances)

    # The angle that an arm subtends gives the range by spread, and its relative error.
    angle = np.where(count == _LEDS, np.sqrt(bearing_scatter / 2), (left - right) / _SPAN[count])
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
        + (count == _LEDS) * skew
    )
    costs += (count - 1) * (np.log(elevation_variance / sigma**2) - const.GROUPING_REWARD)
    best = int(costs.argmin())
    if not costs[best] < 0:
        return None

    is_complete = count[best] == _LEDS
    centre = mean_bearing[best] if is_complete else (left[best] + right[best]) / 2
    distance, relative_sigma = float(by_spread[best]), float(spread_sigma[best])
    lateral = arm * (const.COMPLETE_GROUP_SIGMA if is_complete else const.PARTIAL_GROUP_SIGMA)
    if disagreement[best] > max_disagreement and is_narrow[best]:
        distance, lateral = math.exp(by_brightness[best]), const.HIDDEN_GROUP_SIGMA * arm
        relative_sigma = math.sqrt(log_variance[best] / count[best])
    return LedGroup(
        members=np.flatnonzero(subsets[best]),
        bearing=centre,
        elevation=float(mean_elevation[best]),
        distance=distance,
        sigma_along=_range_sigma(distance, relative_sigma),
        sigma_across=math.hypot(lateral, const.GROUP_NOISE_SHARE * sigma * distance),
    )


def _range_sigma(distance: float, log_sigma: float) -> float:
    """A standard deviation (m) whose 2σ bound equals the far 2σ bound of a log-normal range."""
    return distance * math.expm1(2 * min(log_sigma, const.MAX_LOG_SIGMA)) / 2


def _moments(subsets: Bools, count: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Each subset's mean, and its sum of squares about that mean."""
    mean = subsets @ values / count
    return mean, np.maximum(subsets @ values**2 - count * mean**2, 0.0)


@cache
def _subsets(count: int) -> Bools:
    """All subsets (n, count) of two to four spots that contain the first."""
    subsets = (np.arange(1, 2**count, 2)[:, None] >> np.arange(count)) % 2 == 1
    return subsets[(subsets.sum(axis=1) >= 2) & (subsets.sum(axis=1) <= _LEDS)]
