"""Spend a budget in rounds of growing size. Each round's levels come from the rounds before it.

A round's levels and its number of roots are fixed before it starts, so its mean is unbiased. The
rounds' weights follow from the budget alone, so their weighted mean is unbiased too. The first
rounds are the pilot, and have no weight, because their levels are still too few.

No round depends on the budget but the last. So a larger budget reuses the work of a smaller one.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from rbl_sim.studies.risk import constants as const
from rbl_sim.studies.risk.levels import MinimumDistribution, fit_levels, predicted_cost
from rbl_sim.studies.risk.splitting import Level, Tree

# Takes the roots' numbers, the levels and the maximum cost of a tree. Gives the trees in order.
GrowTrees = Callable[[range, Sequence[Level], float], Iterable[Tree]]


@dataclass(frozen=True)
class Round:
    share: float  # its weight in the estimate
    levels: Sequence[Level]
    trees: Sequence[Tree]
    minima: MinimumDistribution


def run_rounds(
    grow: GrowTrees, budget: float, progress: Callable[[float, int], None] | None = None
) -> list[Round]:
    """``budget`` is in runs. ``progress`` gets the runs so far, and the roots with a collision."""
    ends = _round_ends(budget)
    pilot = max(end for end in (0.0, *ends) if end <= const.PILOT_SHARE * budget)
    rounds: list[Round] = []
    fitted: deque[MinimumDistribution] = deque(maxlen=const.FITTED_ROUNDS)
    roots = colliding = 0
    cost = root_cost = start = 0.0
    for index, end in enumerate(ends):
        levels = fit_levels(fitted) if fitted else []
        run_cost = root_cost / roots if root_cost else math.inf
        # Make up for the earlier rounds' cost, but keep enough roots for this round's weight.
        runs = max(end - (cost / run_cost if root_cost else roots), (end - start) * 0.8)
        numbers = range(roots, roots + max(round(runs / (1 + predicted_cost(fitted, levels))), 1))
        max_cost = const.TREE_SHARE * _round_size(index) * run_cost
        trees = []
        for tree in grow(numbers, levels, max_cost):
            trees.append(tree)
            roots, colliding = roots + 1, colliding + bool(tree.collisions)
            cost, root_cost = cost + tree.cost, root_cost + tree.root_cost
            if progress:
                progress(roots * cost / root_cost if root_cost else roots, colliding)
        fitted.append(minima := MinimumDistribution(trees, levels))
        share = (end - start) / (budget - pilot) if end > pilot else 0.0
        rounds.append(Round(share, levels, [replace(one, descents=[]) for one in trees], minima))
        start = end
    return rounds


def _round_size(index: int) -> float:
    return const.FIRST_ROUND * const.ROUND_GROWTH**index


def _round_ends(budget: float) -> list[float]:
    """The runs that are spent at the end of each round. A small remainder joins the last round."""
    ends: list[float] = []
    end = _round_size(0)
    while end + _round_size(len(ends)) / 2 < budget:
        ends.append(end)
        end += _round_size(len(ends))
    return [*ends, budget]
