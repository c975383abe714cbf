import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from rbl_sim.perception.tracking.data_association import (
    candidate_pairs,
    greedy_assignment,
    optimal_assignment,
)


@pytest.mark.parametrize("seed", range(20))
def test_the_assignment_takes_the_cheapest_pair_first(seed):
    random = np.random.default_rng(seed)
    costs = random.random(random.integers(1, 9, 2))
    costs[costs > 0.7] = np.inf
    expected, left = np.full(len(costs), -1), costs.copy()
    while np.isfinite(left).any():
        row, column = np.unravel_index(left.argmin(), left.shape)
        expected[row], left[row], left[:, column] = column, np.inf, np.inf
    pairs = random.permutation(np.argwhere(costs > 0)).copy()
    chosen = greedy_assignment(pairs, costs[tuple(pairs.T)], *costs.shape)
    assert np.where(chosen < 0, -1, pairs[chosen, 1]).tolist() == expected.tolist()


@pytest.mark.parametrize("count", [0, 1, 2, 200])
@pytest.mark.parametrize("width", [0, 3])
def test_candidate_pairs_are_those_of_brute_force(count, width):
    random = np.random.default_rng(count)
    points = random.uniform(-1, 1, (count, 2)) * (width, 3)
    squares = random.uniform((-4, -4, 0), (4, 4, 2), (60, 3))
    squares[0, 2] = np.inf
    inside = abs(points[:, None] - squares[:, :2]).max(axis=2) <= squares[:, 2]
    assert sorted(candidate_pairs(points, squares).tolist()) == np.argwhere(inside).tolist()


def optimal(costs, unmatched_cost, seed=0):
    """The column of each row, or -1."""
    costs = np.array(costs, float)
    pairs = np.random.default_rng(seed).permutation(np.argwhere(costs > -np.inf)).copy()
    chosen = optimal_assignment(pairs, costs[tuple(pairs.T)], *costs.shape, unmatched_cost)
    return [pairs[pair, 1] if pair >= 0 else -1 for pair in chosen]


@pytest.mark.parametrize("decimals", [0, 9], ids=["ties", "distinct"])
def test_the_optimal_assignment_costs_as_little_as_scipys(decimals):
    random = np.random.default_rng(decimals)
    for _ in range(500):
        costs = random.uniform(-10, 10, random.integers(0, 14, 2)).round(decimals)
        costs[random.random(costs.shape) < random.random()] = np.inf
        unmatched_cost = random.uniform(-8, 30)
        columns = np.array(optimal(costs, unmatched_cost, random), int)
        rows, columns = np.flatnonzero(columns >= 0), columns[columns >= 0]
        assert len(set(columns)) == len(columns) and np.isfinite(costs[rows, columns]).all()
        excess = np.minimum(costs - unmatched_cost, 0)
        best = excess[linear_sum_assignment(excess)].sum()
        assert excess[rows, columns].sum() == pytest.approx(best, abs=1e-4)
        assert np.isinf(np.delete(np.delete(costs, rows, 0), columns, 1)).all()


def test_a_good_pair_is_broken_up_for_two_good_ones_but_not_for_two_poor_ones():
    assert optimal([[0, 1], [1, np.inf]], 6.0) == [1, 0]
    assert optimal([[0, 4], [4, np.inf]], 6.0) == [0, -1]
