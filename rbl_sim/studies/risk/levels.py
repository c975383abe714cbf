"""Choose the levels of the next round from the trees of earlier rounds."""

import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.messages import Floats
from rbl_sim.studies.risk import constants as const
from rbl_sim.studies.risk.splitting import COLLIDED, Level, Tree

_FIRST_RELEASE = 2 / 3  # the probability of the score at which the first level's retrials end
# Before any is measured, a retrial costs this many runs. The guess counts as this many retrials.
_PRIOR_COST, _PRIOR_RETRIALS = 0.7, 3


class MinimumDistribution:
    """One round's unbiased estimate of the distribution of a run's minimum score."""

    def __init__(self, trees: Sequence[Tree], levels: Sequence[Level]) -> None:
        self.levels, self.roots = levels, len(trees)
        rows = np.array([one for tree in trees for one in tree.descents], float).reshape(-1, 3)
        starts, self.minima, weights = rows.T
        # A descent counts for every x with end < x ≤ start. Summing from the lowest x keeps the
        # rounding error of the large weights out of the small probabilities.
        edges = np.concatenate([self.minima, starts])
        order = np.argsort(edges, kind="stable")
        self._edges = edges[order]
        self._sums = np.cumsum([0, *np.concatenate([weights, -weights])[order]]) / len(trees)
        self._tree_minima = np.sort(
            [min((one.end for one in tree.descents), default=math.inf) for tree in trees]
        )
        self.root_cost = sum(tree.root_cost for tree in trees)
        self.retrial_cost = sum(tree.cost for tree in trees) - self.root_cost

    def probability_below(self, scores: Floats) -> Floats:
        return np.maximum(self._sums[np.searchsorted(self._edges, scores)], 0.0)

    def roots_below(self, scores: Floats) -> Floats:
        return np.searchsorted(self._tree_minima, scores).astype(float)

    def precision(self, scores: Floats) -> Floats:
        """The number of plain runs that would put as many trials below each score."""
        runs = np.full(len(scores), float(self.roots))
        for level in self.levels:
            runs[scores < level.threshold] *= level.factor
        return runs


def fit_levels(rounds: Sequence[MinimumDistribution]) -> list[Level]:
    """Each level is about a third as likely as the one before, and its factor makes up for that.

    The levels end near the probability of a collision, or where too few roots have been. A score
    that many runs share exactly is no obstacle, since a trial is split only strictly below it.
    """
    minima = np.concatenate([one.minima for one in rounds])
    # The last score stands for a collision.
    scores = np.append(np.unique(minima[minima > COLLIDED])[::-1], np.finfo(float).min)
    probabilities = _pooled(rounds, scores)
    roots = np.sum([one.roots_below(scores) for one in rounds], axis=0)
    is_usable = roots >= const.MIN_ROOTS_AT_LEVEL
    is_usable &= probabilities > math.sqrt(const.LEVEL_RATIO) * probabilities[-1]
    release = float(scores[np.argmax(probabilities <= _FIRST_RELEASE)])
    levels: list[Level] = []
    trials = 1.0  # for each root, if every level so far is passed
    while len(levels) < const.MAX_LEVELS:
        is_next = is_usable & (probabilities * trials * const.LEVEL_RATIO <= 1)
        is_next &= scores < (levels[-1].threshold if levels else math.inf)
        if not is_next.any():
            break
        index = int(is_next.argmax())
        factor = min(round(1 / (probabilities[index] * trials)), const.MAX_FACTOR)
        levels.append(Level(float(scores[index]), release, factor))
        release, trials = levels[-1].threshold, trials * factor
    return _balanced(levels, rounds)


def predicted_cost(rounds: Sequence[MinimumDistribution], levels: Sequence[Level]) -> float:
    """The cost of one root's retrials with these levels, in runs."""
    if not levels:
        return 0.0
    retrials = _retrials(levels, _pooled(rounds, _thresholds(levels)))
    # The cost for each retrial that ``_retrials`` counts. It includes those of later near misses.
    counted = sum(
        one.roots * _retrials(one.levels, one.probability_below(_thresholds(one.levels)))
        for one in rounds
    )
    run_cost = sum(one.root_cost for one in rounds) / sum(one.roots for one in rounds)
    spent = sum(one.retrial_cost for one in rounds) / run_cost if run_cost else 0.0
    return retrials * (spent + _PRIOR_RETRIALS * _PRIOR_COST) / (counted + _PRIOR_RETRIALS)


def _retrials(levels: Sequence[Level], probabilities: Floats) -> float:
    """The mean number of a root's retrials, if no level is passed twice."""
    trials = np.cumprod([1.0, *(level.factor for level in levels)])
    return float(np.diff(trials) @ probabilities)


def _thresholds(levels: Sequence[Level]) -> Floats:
    return np.array([level.threshold for level in levels])


def _pooled(rounds: Sequence[MinimumDistribution], scores: Floats) -> Floats:
    """The probability that a run gets below each score, from all these rounds."""
    estimates = [one.probability_below(scores) for one in rounds]
    pooled: Floats = np.average(estimates, 0, [one.precision(scores) for one in rounds])
    return pooled


def _balanced(levels: list[Level], rounds: Sequence[MinimumDistribution]) -> list[Level]:
    """Raise the first factor until the retrials cost about as much as the roots.

    That helps long runs, in which a near miss is a small part of the cost.
    """
    if not 0 < (cost := predicted_cost(rounds, levels)) < 1:
        return levels
    factor = min(int(levels[0].factor / cost), const.MAX_FACTOR)
    return [levels[0]._replace(factor=factor), *levels[1:]]
