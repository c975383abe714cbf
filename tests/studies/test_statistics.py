import math

import numpy as np
import pytest

from rbl_sim.studies import statistics
from rbl_sim.studies.monte_carlo.finding import percent


def at_most(events, runs, rate):
    return sum(math.comb(runs, k) * rate**k * (1 - rate) ** (runs - k) for k in range(events + 1))


@pytest.mark.parametrize(("events", "runs"), [(0, 1), (0, 1000), (3, 50), (49, 50)])
def test_bounds_are_where_the_binomial_tail_meets_the_confidence(events, runs):
    assert at_most(events, runs, statistics.upper_bound(events, runs, 0.95)) == pytest.approx(0.05)
    low, high = statistics.interval(events, runs, 0.9)
    assert at_most(events, runs, high) == pytest.approx(0.05)
    assert (at_most(events - 1, runs, low) if events else 0.95 + low) == pytest.approx(0.95)


def test_the_rule_of_three():
    assert percent(statistics.upper_bound(0, 1000, 0.95)) == "0.3%"
    assert percent(0.01234) == "1.3%"  # a bound is rounded up
    assert statistics.upper_bound(5, 5, 0.95) == 1
    runs = statistics.runs_needed(0.01, 0.95)
    assert statistics.upper_bound(0, runs, 0.95) <= 0.01 < statistics.upper_bound(0, runs - 1, 0.95)


def test_quantile_intervals_cover():
    samples = np.random.default_rng(0).random((400, 100))
    bounds = np.array([statistics.quantile_interval(row, 0.25, 0.9) for row in samples])
    assert 0.88 < np.mean((bounds[:, 0] <= 0.25) & (bounds[:, 1] >= 0.25)) < 0.98


def test_paired_tests():
    first, second = np.arange(20) < 9, np.arange(20) < 3
    assert statistics.paired_rates(first, second) == (6, 0, pytest.approx(2 / 2**6))
    assert statistics.paired_rates(first, first) == (0, 0, 1)
    before = np.array([5, 1, 9, 3, 7, 2, np.nan, np.inf])
    found = statistics.paired_values(before, before + np.arange(1, 9))
    assert (found.pairs, found.higher, found.lower, found.rank_biserial) == (6, 6, 0, 1)
    assert (found.median_change, found.mean_change) == (3.5, 3.5)
    assert found.p == pytest.approx(2 / 2**6)
    assert found.mean_p == pytest.approx(0.005934, rel=1e-3)  # t = √21 with 5 degrees of freedom
