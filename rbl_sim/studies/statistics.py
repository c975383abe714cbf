"""Exact bounds on rates, and paired tests."""

import math

import numpy as np
from scipy import stats

from rbl_sim.messages import Bools, Floats


def upper_bound(events: int, runs: int, confidence: float) -> float:
    """The one-sided Clopper–Pearson bound: the rate is below it with this confidence."""
    return 1.0 if events >= runs else float(stats.beta.ppf(confidence, events + 1, runs - events))


def interval(events: int, runs: int, confidence: float) -> tuple[float, float]:
    """The two-sided Clopper–Pearson interval."""
    side = (1 + confidence) / 2
    return 1 - upper_bound(runs - events, runs, side), upper_bound(events, runs, side)


def runs_needed(risk: float, confidence: float) -> int:
    """The fewest runs that bound the rate by ``risk``, if none of them fails."""
    return math.ceil(math.log1p(-confidence) / math.log1p(-risk))


def quantile_interval(values: Floats, level: float, confidence: float) -> tuple[float, float]:
    """Order statistics that enclose a quantile, whatever the distribution; ±inf if too few."""
    ranks = stats.binom.interval(confidence, len(values), level)
    padded = np.concatenate([[-np.inf], np.sort(values), [np.inf]])
    return float(padded[int(ranks[0])]), float(padded[int(ranks[1]) + 1])


def paired_rates(first: Bools, second: Bools) -> tuple[int, int, float]:
    """On how many seeds only the first had the event, only the second, and McNemar's exact p."""
    only_first, only_second = int((first & ~second).sum()), int((second & ~first).sum())
    differing = only_first + only_second
    p = stats.binomtest(only_first, differing).pvalue if differing else 1.0
    return only_first, only_second, float(p)


def paired_values(first: Floats, second: Floats) -> tuple[int, float | None, float | None]:
    """Over the seeds where both have a value: their number, the median of second − first, and
    the p of Wilcoxon's signed-rank test."""
    both = np.isfinite(first) & np.isfinite(second)
    changes = second[both] - first[both]
    if not len(changes):
        return 0, None, None
    p = stats.wilcoxon(changes).pvalue if changes.any() else 1.0
    return len(changes), float(np.median(changes)), float(p)
