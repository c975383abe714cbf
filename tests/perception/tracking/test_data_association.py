import numpy as np
import pytest

from rbl_sim.perception.tracking.data_association import candidate_pairs, greedy_assignment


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
