"""An oracle's ``noise_by_range``: what a sensor's errors do that its formulas for them cannot."""

import numpy as np
from scipy.special import chdtrc

from rbl_sim.logs.calibration.sensor_errors import Rhythm, band_edges
from rbl_sim.messages import Bools, Floats

_CHANCE = 1e-3  # that the bands differ so much from formulas that are right
_WORTH = 0.15  # the log of the least factor that is worth a table
_LEAST, _MOST = 0.1, 10.0
_ROUNDS = 10


def range_factors(
    rhythm: Rhythm, errors: Floats, ranges: Floats, variances: Floats, hidden: Floats, usable: Bools
) -> Floats | None:
    """(3, bands): ranges, and factors on the deviations along and across the line of sight.

    ``errors`` and their ``variances`` by the formulas are (2, n); outliers add ``hidden`` to those.
    An axis keeps factors of 1 unless its bands are further off than chance explains, and errors
    that persist count as fewer. None if both do.
    """
    bands = np.digitize(ranges, band_edges(ranges)[1:-1])
    counts = np.bincount(bands[usable], minlength=bands.max() + 1)
    if len(counts) < 2 or not counts.all():
        return None

    def means(values: Floats) -> Floats:
        return np.bincount(bands[usable], values[usable]) / counts

    middles, factors = means(ranges), np.ones((2, len(counts)))
    for error, variance, found in zip(errors, variances, factors, strict=True):
        scores = error / np.sqrt(variance + hidden)
        if not (ratios := means(scores**2)).all():
            continue
        kept = min(abs(rhythm.correlation(scores, usable) or 0.0), 0.9999)
        free = counts * (1 - kept**2) / (1 + kept**2)  # as many independent errors tell as much
        surprise = free @ (ratios - 1 - np.log(ratios))  # twice the log of a likelihood ratio
        if chdtrc(len(counts), surprise) > _CHANCE or abs(np.log(ratios)).max() / 2 < _WORTH:
            continue
        for _ in range(_ROUNDS):  # each factor also reaches into the bands beside it
            scaled = variance * np.interp(ranges, middles, found) ** 2 + hidden
            found[:] = np.clip(found * np.sqrt(means(error**2 / scaled)), _LEAST, _MOST)
    return None if (factors == 1).all() else np.vstack([middles, factors])
