"""The tree of trials that grows from one root: multilevel splitting of the RESTART kind.

A trial is split into ``factor`` trials when its score falls below a level's threshold, and they
share its weight. The new trials are retrials, which continue with new noise. A retrial ends when
its score rises above the level's ``release``. When the split trial does so, it takes back the whole
weight. So every part of the future is simulated with a total weight of 1, and the summed weight of
the collisions is an unbiased estimate of their probability, whatever the score and the levels.

The root is never reseeded, and never ends early. It is a run of plain sampling.
"""

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple, Protocol, Self

COLLIDED = -math.inf  # the score of a collision

History = tuple[tuple[float, int], ...]  # the time (s) and the seed of each of a trial's reseeds


class NoVerdict(Exception):
    """A trial has failed. It counts as a collision."""


class Trial(Protocol):
    """A Markov process with a score, which is low where a collision is likely."""

    cost: float  # of this trial alone: its start or its copy, and its steps
    history: History

    def advance(self) -> float | None:
        """Simulate a little. Return the score, ``COLLIDED``, or None if the run ended safely."""

    def branch(self, seed: int) -> Self:
        """Return a copy that continues with new noise."""

    def close(self) -> None: ...


class Level(NamedTuple):
    threshold: float  # a trial is split when its score is below this
    release: float  # and its retrials end when theirs is above this
    factor: int


class Descent(NamedTuple):
    """A trial of this weight lowered its minimum of the score from ``start`` to ``end``."""

    start: float
    end: float
    weight: float


@dataclass
class Tree:
    """What one root and its retrials found. Trees are the independent repeats of the estimate."""

    weight: float = 0.0  # of all trials that collided or have no verdict
    is_root_unsafe: bool = False
    trials: int = 1
    collisions: int = 0
    no_verdict: int = 0
    error: str = ""  # of the first trial with no verdict
    cost: float = 0.0
    root_cost: float = 0.0
    history: History | None = None  # of the first trial that collided
    descents: list[Descent] = field(default_factory=list)

    @staticmethod
    def failed(error: str) -> "Tree":
        """The tree of a root that could not start."""
        return Tree(1.0, True, no_verdict=1, error=error, descents=[Descent(math.inf, COLLIDED, 1)])


def grow_tree(root: Trial, levels: Sequence[Level], max_cost: float) -> Tree:
    """Simulate a root and its retrials, depth first, so that few trials exist at a time.

    No trial is split once the tree has cost ``max_cost``.
    """
    tree, seeds = Tree(), count(1)

    def follow(trial: Trial, born: int, weight: float, score: float, minimum: float) -> bool:
        """Simulate a trial that is below the first ``born`` levels. Return whether it is unsafe."""
        weights = [weight]  # its weight below each further level
        tree.cost += trial.cost
        while True:
            depth = born + len(weights) - 1
            if depth < len(levels) and score < levels[depth].threshold:
                factor = levels[depth].factor if tree.cost < max_cost else 1
                weights.append(weights[-1] / factor)
                for _ in range(factor - 1):
                    tree.trials += 1
                    with closing(trial.branch(next(seeds))) as retrial:
                        follow(retrial, depth + 1, weights[-1], score, minimum)
                continue
            if (latest := _advance(trial, tree)) is None:
                return False
            if (score := latest) < minimum:
                _note_descent(tree.descents, Descent(minimum, score, weights[-1]))
                minimum = score
            if score == COLLIDED:
                tree.weight += weights[-1]
                return True
            while depth and score > levels[depth - 1].release:
                if depth == born:
                    return False
                weights.pop()
                depth -= 1

    tree.is_root_unsafe = follow(root, 0, 1.0, math.inf, math.inf)
    tree.root_cost = root.cost
    return tree


def _advance(trial: Trial, tree: Tree) -> float | None:
    before = trial.cost
    try:
        score = trial.advance()
    except NoVerdict as error:
        tree.no_verdict, tree.error = tree.no_verdict + 1, tree.error or str(error)
        return COLLIDED
    finally:
        tree.cost += trial.cost - before
    if score == COLLIDED:
        tree.collisions += 1
        if tree.history is None:
            tree.history = trial.history
    return score


def _note_descent(descents: list[Descent], new: Descent) -> None:
    """Join it to the last one if it continues that one, which keeps the list short."""
    if descents and (descents[-1].end, descents[-1].weight) == (new.start, new.weight):
        descents[-1] = Descent(descents[-1].start, new.end, new.weight)
    else:
        descents.append(new)
