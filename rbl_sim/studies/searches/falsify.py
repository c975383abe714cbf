"""Falsification: search a world's random quantities for the minimum clearance.

Every random draw that is made before a run is a coordinate in (0, 1): the ranges, the clock phases
and the layout's starts and goals. The search is an evolution strategy with restarts. Half of each
generation follows the gradient of a ridge regression of the cost's rank on the coordinates, which
finds the few coordinates that matter. The other half mutates the best candidate at random. A
candidate inherits its parent's seed for the noise during the run.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from rbl_sim.errors import InputError
from rbl_sim.scenario.resolve import resolve
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.scenario.world import World
from rbl_sim.studies.monte_carlo.plan import DEFAULT_TIMEOUT
from rbl_sim.studies.runners.job import Choices, Job, Outcome, choose
from rbl_sim.studies.runners.package import Package
from rbl_sim.studies.runners.runner import Runner, run_in_order

# All chosen by hand. The population sizes do not depend on the number of workers, so that the
# result does not either. Steps are in units of a coordinate.
_SAMPLES = 8  # random candidates at each restart
_GENERATION = 4  # candidates in each later generation
_MAX_STALLED = 8  # generations without improvement before a restart
_MIN_IMPROVEMENT = 1e-3  # m, the smallest decrease of the cost that counts as an improvement
_EDGE = 1e-3  # coordinates keep this far from 0 and 1, so a normal is searched to 3.1 σ
_HISTORY = 200  # recent candidates in the regression
_RIDGE = 0.3  # the regression's regularisation weight
_REDRAWS = 50  # attempts to draw a candidate whose starts do not overlap
_INITIAL_STEP, _MIN_STEP, _MAX_STEP = 0.3, 0.02, 0.5
_STEP_GROWTH, _STEP_DECAY = 1.3, 0.7  # factors after a generation with and without improvement
_MUTATED_FRACTION = 0.1, 0.7  # the range of the fraction of coordinates that a mutation changes
_GRADIENT_STEPS = 0.3, 2  # the range of a move along the gradient, in steps
_GRADIENT_NOISE = 0.1  # steps, the standard deviation of the noise on such a move


@dataclass(frozen=True)
class Candidate:
    seed: int
    choices: Choices  # every random draw of its scenario
    scenario: Scenario


@dataclass(frozen=True)
class Attempt:
    """One run of the search."""

    seed: int
    choices: Choices
    outcome: Outcome


@dataclass(frozen=True)
class Falsification:
    worst: Candidate | None  # None if no run had a verdict
    outcome: Outcome  # the worst one's, or else the last
    runs: int
    no_verdict: int
    first_collision: int | None  # the number of runs that it took
    coordinates: int
    attempts: list[Attempt]


def find_worst_case(
    world: World,
    runner: Runner,
    budget: int,
    keep_going: bool = False,
    progress: Callable[[int, float], None] | None = None,
) -> Falsification:
    """Stop at the first collision, unless ``keep_going``. ``progress`` gets runs and clearance."""
    search = _Search(world)
    worst: tuple[Candidate, Outcome] | None = None
    runs, no_verdict, first_collision = 0, 0, None
    attempts: list[Attempt] = []
    while runs < budget and (keep_going or first_collision is None):
        generation = search.propose()[: budget - runs]
        jobs = [
            Job(i, search.package(one.seed), DEFAULT_TIMEOUT, one.choices)
            for i, one in enumerate(generation)
        ]
        outcomes = run_in_order(runner, jobs)
        search.update(generation, [_cost(outcome) for outcome in outcomes])
        for candidate, outcome in zip(generation, outcomes, strict=True):
            runs += 1
            attempts.append(Attempt(candidate.seed, candidate.choices, replace(outcome, curve=[])))
            if outcome.status != "ok":
                no_verdict += 1
                continue
            if not outcome.safe and first_collision is None:
                first_collision = runs
            if worst is None or _cost(outcome) < _cost(worst[1]):
                worst = candidate, outcome
        if progress:
            progress(runs, worst[1].clearance if worst else np.nan)
        if not generation[-1].choices and len({one.signature for one in outcomes}) == 1:
            break  # nothing in this world is random
    candidate_, outcome = worst or (None, outcomes[-1])
    size = len(generation[-1].choices)
    return Falsification(candidate_, outcome, runs, no_verdict, first_collision, size, attempts)


def _cost(outcome: Outcome) -> float:
    """The clearance, but below 0 for any collision: bodies can touch with their circles clear."""
    if outcome.status != "ok":
        return np.inf
    return outcome.clearance if outcome.safe else min(outcome.clearance, -1e-9)


class _Search:
    def __init__(self, world: World) -> None:
        self._world = world
        self._next_seed = resolve(world).seed
        self._random = np.random.default_rng(self._next_seed)
        self._history: list[tuple[Choices, float]] = []
        self._best: tuple[Candidate, float] | None = None
        self._step, self._stalled = _INITIAL_STEP, 0

    def package(self, seed: int) -> Package:
        return Package.of(self._world.with_overrides({"seed": seed}))

    def propose(self) -> list[Candidate]:
        if self._best is None:
            return [self._sample() for _ in range(_SAMPLES)]
        parent = self._best[0]
        gradient = self._gradient(list(parent.choices))
        return [self._mutate(parent, gradient if i % 2 else None) for i in range(_GENERATION)]

    def update(self, generation: list[Candidate], costs: list[float]) -> None:
        self._history += [(one.choices, cost) for one, cost in zip(generation, costs, strict=True)]
        del self._history[:-_HISTORY]
        lowest = min(costs)
        improved = self._best is None or lowest < self._best[1] - _MIN_IMPROVEMENT
        if self._best is None or lowest < self._best[1]:
            self._best = generation[costs.index(lowest)], lowest
        if improved:
            self._step = min(self._step * _STEP_GROWTH, _MAX_STEP)
        else:
            self._step = max(self._step * _STEP_DECAY, _MIN_STEP)
        self._stalled = 0 if improved else self._stalled + 1
        if self._stalled >= _MAX_STALLED or not self._best[0].choices:
            self._best, self._step, self._stalled = None, _INITIAL_STEP, 0

    def _sample(self) -> Candidate:
        for attempt in range(_REDRAWS):
            self._next_seed += 1
            try:
                return candidate_of(self._world, self._next_seed - 1, {})
            except InputError:
                if attempt == _REDRAWS - 1:
                    raise
        raise AssertionError

    def _mutate(self, parent: Candidate, gradient: np.ndarray | None) -> Candidate:
        point = np.array(list(parent.choices.values()))
        for _ in range(_REDRAWS):
            if gradient is None:
                moved = self._random.random(len(point)) < self._random.uniform(*_MUTATED_FRACTION)
                moved[self._random.integers(len(point))] = True
                change = self._step * self._random.normal(size=len(point)) * moved
            else:
                change = -self._step * self._random.uniform(*_GRADIENT_STEPS) * gradient
                change += _GRADIENT_NOISE * self._step * self._random.normal(size=len(point))
            mutated = np.clip(point + change, _EDGE, 1 - _EDGE).tolist()
            try:
                return candidate_of(
                    self._world, parent.seed, dict(zip(parent.choices, mutated, strict=True))
                )
            except InputError:
                continue
        return self._sample()

    def _gradient(self, names: list[tuple[str | int, ...]]) -> np.ndarray:
        """The gradient of the cost's rank by the coordinates, scaled to a largest entry of 1."""
        points = np.array([[one.get(name, 0.5) for name in names] for one, _ in self._history])
        ranks = scipy.stats.rankdata([cost for _, cost in self._history])
        points, ranks = points - points.mean(axis=0), ranks - ranks.mean()
        gradient = points.T @ np.linalg.solve(
            points @ points.T + _RIDGE * np.eye(len(ranks)), ranks
        )
        return np.asarray(gradient / (np.abs(gradient).max() or 1))


def candidate_of(world: World, seed: int, choices: Choices) -> Candidate:
    """The draws that ``choices`` lacks come from the seed."""
    taken = {}

    def draw(*names: str | int) -> float:
        taken[names] = choose(choices, seed, names)
        return taken[names]

    return Candidate(seed, taken, resolve(world.with_overrides({"seed": seed}), draw))
