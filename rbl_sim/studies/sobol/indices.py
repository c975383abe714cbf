"""Sobol indices from the outputs of Saltelli's design, with bootstrap intervals."""

import warnings
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from rbl_sim.messages import Floats

MIN_SAMPLES = 4  # chosen by hand: with fewer, a bootstrap has only a few distinct resamples
_RESAMPLES = 1000  # of the bootstrap; the usual number for a 95% interval
_MIN_RESAMPLES, _MAX_VALUES = 100, 4_000_000  # a large sample gets fewer, to bound the memory
_BOOTSTRAP_SEED = 1  # SALib reads 0 as no seed

Interval = tuple[float, float]


@dataclass(frozen=True)
class SobolIndex:
    """A factor's share of the variance of an output.

    Attributes:
        total: The total-order index: the share that goes away when only this factor is fixed, on
            average. It includes the interactions with all other factors.
        total_interval: Its confidence interval.
        first_order: The first-order index: the share that this factor explains alone. With few
            samples the estimate can be negative, or above `total`.
        first_order_interval: Its confidence interval.
    """

    total: float
    total_interval: Interval
    first_order: float
    first_order_interval: Interval


def problem_of(factors: int) -> dict[str, Any]:
    """SALib's description of the unit cube."""
    names = [f"x{number}" for number in range(factors)]
    return {"num_vars": factors, "names": names, "bounds": [[0.0, 1.0]] * factors}


def sobol_indices(outputs: Floats, confidence: float) -> tuple[list[SobolIndex], Floats]:
    """Return each factor's index, and the bootstrap's total indices as (resamples, factors).

    ``outputs`` is (samples, factors + 2), in the order of the design, and is not constant.
    """
    from SALib.analyze.sobol import analyze

    samples, factors = outputs.shape[0], outputs.shape[1] - 2
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Constant values")  # in a resample
        found = analyze(
            problem_of(factors),
            outputs.ravel(),
            calc_second_order=False,
            num_resamples=int(np.clip(_MAX_VALUES // samples, _MIN_RESAMPLES, _RESAMPLES)),
            conf_level=confidence,
            keep_resamples=True,
            seed=_BOOTSTRAP_SEED,
        )
    rows = np.column_stack([found[name] for name in ("ST", "ST_conf", "S1", "S1_conf")]) + 0.0
    indices = [
        SobolIndex(total, _interval(total, a), first, _interval(first, b))
        for total, a, first, b in rows.tolist()
    ]
    return indices, found["ST_conf_all"]


def _interval(index: float, margin: float) -> Interval:
    """A true index lies between 0 and 1, so the interval leaves them only to hold its estimate."""
    return max(index - margin, min(index, 0.0)), min(index + margin, max(index, 1.0))


def rank_intervals(totals: Floats, resamples: Floats, confidence: float) -> list[tuple[int, int]]:
    """The best and the worst rank of each factor that the data allow. Rank 1 has the largest total.

    One factor is above another if the interval of their difference lies above 0. A factor that
    changed a run is above one that changed none.
    """
    margin = NormalDist().inv_cdf(0.5 + confidence / 2)
    ranks = []
    for total, own in zip(totals, resamples.T, strict=True):
        margins = margin * (resamples - own[:, None]).std(axis=0, ddof=1)
        margins[(totals == 0) | (total == 0)] = 0
        above, below = (totals - total > margins).sum(), (total - totals > margins).sum()
        ranks.append((1 + int(above), len(totals) - int(below)))
    return ranks


def paired_slope(steps: Floats, changes: Floats, confidence: float) -> tuple[float, Interval]:
    """The least-squares slope through the origin, with an interval that allows unequal variances.

    The standard error is the heteroscedasticity-consistent one (HC1). Some step is not 0.
    """
    from scipy.stats import t

    squares, count = float(steps @ steps), max(int(np.count_nonzero(steps)), 2)
    slope = float(steps @ changes) / squares + 0.0
    error = np.linalg.norm(steps * (changes - slope * steps)) / squares
    margin = float(t.ppf(0.5 + confidence / 2, count - 1) * error * np.sqrt(count / (count - 1)))
    return slope, (slope - margin, slope + margin)
