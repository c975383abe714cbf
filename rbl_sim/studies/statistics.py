"""Exact bounds on rates, and paired tests."""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # it imports ``stats`` on first use, which takes as long as ten short runs

from rbl_sim.messages import Bools, Floats

_DECIMALS = 9  # differences under a nanometre or a nanosecond are rounding error


def upper_bound(events: int, runs: int, confidence: float) -> float:
    """The one-sided Clopper–Pearson bound: the rate is below it with this confidence."""
    if events >= runs:
        return 1.0
    return float(scipy.special.betaincinv(events + 1, runs - events, confidence))


def interval(events: int, runs: int, confidence: float) -> tuple[float, float]:
    """The two-sided Clopper–Pearson interval."""
    side = (1 + confidence) / 2
    return 1 - upper_bound(runs - events, runs, side), upper_bound(events, runs, side)


def runs_needed(risk: float, confidence: float) -> int:
    """The fewest runs that bound the rate by ``risk``, if none of them fails."""
    return math.ceil(math.log1p(-confidence) / math.log1p(-risk))


def quantile_interval(values: Floats, level: float, confidence: float) -> tuple[float, float]:
    """Order statistics that enclose a quantile, whatever the distribution; ±inf if too few."""
    below = scipy.special.bdtr(np.arange(len(values) + 1), len(values), level)  # the binomial CDF
    ranks = below.searchsorted([(1 - confidence) / 2, (1 + confidence) / 2])
    padded = np.concatenate([[-np.inf], np.sort(values), [np.inf]])
    return float(padded[int(ranks[0])]), float(padded[int(ranks[1]) + 1])


def paired_rates(first: Bools, second: Bools) -> tuple[int, int, float]:
    """On how many seeds only the first had the event, only the second, and McNemar's exact p."""
    only_first, only_second = int((first & ~second).sum()), int((second & ~first).sum())
    differing = only_first + only_second
    p = scipy.stats.binomtest(only_first, differing).pvalue if differing else 1.0
    return only_first, only_second, float(p)


@dataclass(frozen=True)
class PairedDifference:
    """Second minus first, over the seeds on which both have a value.

    Two tests are needed. The signed-rank test can miss large losses on a few seeds, and one
    outlier can hide a steady difference from the t-test. The median is the estimate of neither
    test, so no direction may be read from it.
    """

    pairs: int
    higher: int = 0
    """On how many seeds the second value is higher."""
    lower: int = 0
    median_change: float | None = None
    p: float | None = None
    """Of Wilcoxon's signed-rank test."""
    rank_biserial: float | None = None
    """That test's direction and effect size: -1 if every difference is negative, up to +1."""
    mean_change: float | None = None
    mean_p: float | None = None
    """Of the paired t-test."""


def paired_values(first: Floats, second: Floats) -> PairedDifference:
    both = np.isfinite(first) & np.isfinite(second)
    changes = second[both] - first[both]
    if not len(changes):
        return PairedDifference(pairs=0)
    nonzero = changes[changes != 0]
    ranks = scipy.stats.rankdata(np.abs(nonzero))
    return PairedDifference(
        pairs=len(changes),
        higher=int((changes > 0).sum()),
        lower=int((changes < 0).sum()),
        median_change=float(np.median(changes)),
        p=float(scipy.stats.wilcoxon(changes).pvalue) if len(nonzero) else 1.0,
        rank_biserial=float(np.sign(nonzero) @ ranks / ranks.sum()) if len(nonzero) else 0.0,
        mean_change=float(changes.mean()),
        mean_p=_t_test(changes),
    )


def _t_test(changes: Floats) -> float:
    """The two-sided p for a mean of zero; 1 where the spread cannot be estimated."""
    if len(np.unique(changes.round(_DECIMALS))) < 2:
        return 1.0
    return float(scipy.stats.ttest_1samp(changes, 0).pvalue)
