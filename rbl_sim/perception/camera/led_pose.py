"""Locate a robot from one to four of its LEDs, by Bayes' rule on a grid.

The LEDs form a square, each at the distance a (the *arm*) from the centre. A hypothesis is a range,
a heading, and the choice of LEDs that are visible. It predicts each spot's bearing and brightness.
The result is the mean and the spread of the posterior. So four spots give a range by their spread,
one spot gives a range by its brightness, and a partly hidden robot gets a wide error.
"""

import math
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from rbl_sim.messages import Floats
from rbl_sim.perception.camera import constants as const
from rbl_sim.perception.camera.led_groups import LED_COUNT, SpotNoise, Spots, wrapped


class LedPose(NamedTuple):
    """Where a robot's centre is, in the level frame."""

    bearing: float  # rad
    elevation: float  # rad
    distance: float  # m, horizontal
    sigma_along: float  # m, along the line of sight
    sigma_across: float  # m


class _Hypotheses(NamedTuple):
    """One row for each hypothesis. The visible LEDs are sorted by bearing."""

    distances: Floats  # (n,) arms, of the centre
    mean_bearings: Floats  # (n,) rad, of the visible LEDs, from the centre's bearing
    offsets: Floats  # (n, spots) rad from that mean
    log_distances: Floats  # (n, spots) of the LEDs, in arms
    log_priors: Floats  # (n,)


def locate(spots: Spots, noise: SpotNoise, arm: float) -> LedPose:
    """The pose of the robot that has these spots. ``arm`` is in m."""
    elevation = float(spots.elevations.mean())
    cosine = max(math.cos(elevation), const.MIN_ELEVATION_COSINE)
    bearings = wrapped(spots.bearings - spots.bearings[0])
    order, middle = np.argsort(bearings), bearings.mean()
    log_distances = spots.log_distances[order] + math.log(cosine / arm)

    # The weight of each hypothesis. The centre's bearing is that which fits the spots best.
    grid = _hypotheses(len(order))
    variances = (noise.angle / cosine) ** 2 + (const.LAYOUT_SIGMA / grid.distances) ** 2
    costs = _squared_distances(grid.offsets, bearings[order] - middle) / variances
    costs += _squared_distances(grid.log_distances, log_distances) / noise.log_distance**2
    costs += (len(order) - 1) * np.log(variances) - 2 * grid.log_priors
    weights = np.exp((costs.min() - costs) / 2)
    weights /= weights.sum()

    distance, offset = weights @ grid.distances, weights @ grid.mean_bearings
    along = weights @ (grid.distances - distance) ** 2 + (const.ARM_SIGMA * distance) ** 2
    across = weights @ (
        grid.distances**2 * ((grid.mean_bearings - offset) ** 2 + variances / len(order))
    )
    bearing = spots.bearings[0] + middle - offset
    return LedPose(
        bearing, elevation, arm * distance, arm * math.sqrt(along), arm * math.sqrt(across)
    )


def _squared_distances(rows: Floats, point: Floats) -> Floats:
    differences = rows - point
    return np.einsum("ij,ij->i", differences, differences)


@lru_cache(maxsize=LED_COUNT)
def _hypotheses(count: int) -> _Hypotheses:
    """The grid for ``count`` spots, uniform in the heading and in the logarithm of the range."""
    distances = np.geomspace(*const.LED_RANGE_LIMITS, const.LED_RANGE_STEPS)
    angles = np.arange(LED_COUNT * const.LED_HEADING_STEPS) + 0.5
    corners = np.exp(1j * math.tau * angles / len(angles)).reshape(LED_COUNT, -1).T
    leds = (distances[:, None, None] + corners).reshape(-1, LED_COUNT)  # x is the line of sight
    leds = np.take_along_axis(leds, np.argsort(np.angle(leds)), axis=1)
    distances = np.repeat(distances, len(corners))

    # An LED is more often missing if it is behind the frame, or merges with an LED in front of it.
    bearings, ranges = np.angle(leds), np.abs(leds)
    is_behind = ranges[:, :, None] > ranges[:, None, :]
    is_in_line = np.abs(bearings[:, :, None] - bearings[:, None, :]) < const.LED_MERGE_ANGLE
    is_shadowed = (is_behind & is_in_line).any(axis=2)
    is_shadowed |= (leds.real > distances[:, None]) & (np.abs(leds.imag) < const.FRAME_HALF_WIDTH)
    missing = np.where(is_shadowed, const.SHADOWED_LED_PROBABILITY, const.HIDDEN_LED_PROBABILITY)
    log_odds = np.log((1 - missing) / missing)

    parts = []
    for visible in map(list, combinations(range(LED_COUNT), count)):
        mean = bearings[:, visible].mean(axis=1)
        offsets = bearings[:, visible] - mean[:, None]
        log_priors = np.log(missing).sum(axis=1) + log_odds[:, visible].sum(axis=1)
        parts.append(_Hypotheses(distances, mean, offsets, np.log(ranges[:, visible]), log_priors))
    return _Hypotheses(*map(np.concatenate, zip(*parts, strict=True)))
