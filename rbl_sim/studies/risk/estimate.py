"""From the trees of all rounds to an estimate, its confidence interval and its cost."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from rbl_sim.messages import Floats
from rbl_sim.studies import statistics
from rbl_sim.studies.risk import constants as const
from rbl_sim.studies.risk.rounds import Round


@dataclass(frozen=True)
class Estimate:
    """``RiskResult`` explains the fields."""

    estimate: float
    interval: tuple[float, float]
    interval_method: str
    relative_error: float | None
    effective_collisions: float
    runs: float
    plain_runs: float | None
    speedup: float | None
    splitting_helped: bool
    roots: int
    unsafe_roots: int
    plain_bound: float


def estimate_of(rounds: Sequence[Round], confidence: float) -> Estimate:
    trees = [tree for one in rounds for tree in one.trees]
    roots, unsafe = len(trees), sum(tree.is_root_unsafe for tree in trees)
    root_cost = sum(tree.root_cost for tree in trees)
    runs = roots * sum(tree.cost for tree in trees) / root_cost if root_cost else float(roots)
    plain = statistics.interval(unsafe, roots, confidence)

    # Each tree's term of the estimate. The terms are independent within a round.
    parts = [np.array([t.weight for t in one.trees]) * one.share / len(one.trees) for one in rounds]
    terms = np.concatenate(parts)
    estimate, variance = float(terms.sum()), float(sum(len(one) * one.var() for one in parts))
    effective = estimate**2 / float(terms @ terms) if estimate else 0.0

    if not any(one.levels for one in rounds):  # this is plain sampling, and its interval is exact
        estimate, interval, method = unsafe / roots, plain, "plain"
        variance, effective = estimate * (1 - estimate) / roots, float(unsafe)
    elif not estimate:  # a collision in the pilot must not give the estimate 0
        with_pilot = min(sum(tree.weight for tree in trees) / roots, plain[1])
        estimate, interval, method = unsafe / roots or with_pilot, plain, "plain"
    else:
        interval, method = gamma_interval(terms, confidence), "splitting"
        # Few terms say little about their spread. And the roots alone may contradict the interval.
        if effective < const.MIN_EFFECTIVE_COLLISIONS or plain[0] > interval[1]:
            interval, method = (interval[0], max(interval[1], plain[1])), "widened"
    estimate = min(estimate, 1.0)
    plain_runs = estimate * (1 - estimate) / variance if variance and estimate < 1 else None
    speedup = plain_runs / runs if plain_runs else None
    return Estimate(
        estimate=estimate,
        interval=interval,
        interval_method=method,
        relative_error=variance**0.5 / estimate if plain_runs else None,
        effective_collisions=effective,
        runs=runs,
        plain_runs=plain_runs,
        speedup=speedup,
        splitting_helped=method == "splitting" and (speedup or 0) >= const.USEFUL_SPEEDUP,
        roots=roots,
        unsafe_roots=unsafe,
        plain_bound=statistics.upper_bound(unsafe, roots, confidence),
    )


def gamma_interval(terms: Floats, confidence: float) -> tuple[float, float]:
    """The interval for a sum of independent terms that are mostly zero, and never negative.

    Each end is a quantile of the gamma distribution with the sum's mean and variance. For the upper
    end, the largest term is added once more, since a sample tends to miss the rare large terms.
    With equal terms this is the exact interval of a Poisson count.
    """

    def quantile(values: Floats, probability: float) -> float:
        mean, variance = values.sum(), values @ values
        return min(
            float(scipy.stats.gamma.ppf(probability, mean**2 / variance) * variance / mean), 1.0
        )

    tail = (1 - confidence) / 2
    return quantile(terms, tail), quantile(np.append(terms, terms.max()), 1 - tail)
