"""Choose the levels of the next round from the trees of earlier rounds."""

import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.messages import Floats
from rbl_sim.studies.risk import constants as const
from rbl_sim.studies.risk.splitting import COLLIDED, Level, Tree

_FIRST_RELEASE = 2 / 3  # the probability of the score at which the first level's retrials end


class MinimumDistribution:
    """One round's unbiased estimate of the distribution of a run's minimum score."""

    def __init__(self, trees: Sequence[Tree], levels: Sequence[Level]) -> None:
        self.levels, self._roots = levels, len(trees)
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
        runs = np.full(len(scores), float(self._roots))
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
    probabilities = np.average(
        [one.probability_below(scores) for one in rounds],
        axis=0,
        weights=[one.precision(scores) for one in rounds],
    )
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
    return _balanced(levels, rounds[-1])


def _balanced(levels: list[Level], last: MinimumDistribution) -> list[Level]:
    """Raise the first factor until the retrials cost about as much as the roots.

    That helps long runs, in which a near miss is a small part of the cost.
    """
    if not (levels and last.levels and last.retrial_cost):
        return levels
    cost_per_trial = last.retrial_cost / last.levels[0].factor * len(levels) / len(last.levels)
    factor = min(int(last.root_cost / cost_per_trial), const.MAX_FACTOR)
    return [levels[0]._replace(factor=max(levels[0].factor, factor)), *levels[1:]]
