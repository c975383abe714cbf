"""An oracle's ``noise_by_range``: factors for errors that its noise formulas do not fit."""

import numpy as np
from scipy.special import chdtrc

from rbl_sim.logs.calibration.sensor_errors import FrameTiming, band_edges
from rbl_sim.messages import Bools, Floats

# All chosen by hand.
_SIGNIFICANCE = 1e-3  # the significance level of the test that the formulas are right
_MIN_LOG_FACTOR = 0.15  # the logarithm of the smallest factor that justifies a table
_MIN_FACTOR, _MAX_FACTOR = 0.1, 10.0  # the bounds of a factor
_ROUNDS = 10  # iterations


def range_factors(
    frame_timing: FrameTiming,
    errors: Floats,
    ranges: Floats,
    variances: Floats,
    hidden: Floats,
    usable: Bools,
) -> Floats | None:
    """(3, bands): ranges, and factors on the deviations along and across the line of sight.

    ``errors`` and their ``variances`` by the formulas are (2, n); outliers add ``hidden`` to those.
    An axis keeps factors of 1 unless a likelihood-ratio test rejects the formulas. Correlated
    errors count as fewer samples. Returns None if both axes keep factors of 1.
    """
    bands = np.digitize(ranges, band_edges(ranges)[1:-1])
    counts = np.bincount(bands[usable], minlength=bands.max() + 1)
    if len(counts) < 2 or not counts.all():
        return None

    def means(values: Floats) -> Floats:
        return np.bincount(bands[usable], values[usable]) / counts

    middles, factors = means(ranges), np.ones((2, len(counts)))
    for error, variance, axis_factors in zip(errors, variances, factors, strict=True):
        scores = error / np.sqrt(variance + hidden)
        if not (ratios := means(scores**2)).all():
            continue
        correlation = min(abs(frame_timing.correlation(scores, usable) or 0.0), 0.9999)
        samples = counts * (1 - correlation**2) / (1 + correlation**2)  # the effective sample size
        statistic = samples @ (ratios - 1 - np.log(ratios))  # twice the log of a likelihood ratio
        if (
            chdtrc(len(counts), statistic) > _SIGNIFICANCE
            or abs(np.log(ratios)).max() / 2 < _MIN_LOG_FACTOR
        ):
            continue
        for _ in range(_ROUNDS):  # each factor also reaches into the bands beside it
            scaled = variance * np.interp(ranges, middles, axis_factors) ** 2 + hidden
            axis_factors[:] = np.clip(
                axis_factors * np.sqrt(means(error**2 / scaled)), _MIN_FACTOR, _MAX_FACTOR
            )
    return None if (factors == 1).all() else np.vstack([middles, factors])
