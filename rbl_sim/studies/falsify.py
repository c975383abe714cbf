"""Search what a world leaves to chance for the least clearance.

Every draw that is made before a run is a coordinate in (0, 1): the ranges, the clocks' phases and
the layout's starts and goals. The search is an evolution strategy with restarts. Half of each
generation follows the slope of a ridge regression of rank on the coordinates, which finds the few
that matter among many; the rest mutate the best candidate. The noise's seed is inherited.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from rbl_sim.errors import InputError
from rbl_sim.scenario.resolve import resolve
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.scenario.world import World
from rbl_sim.studies.job import Choices, Job, Outcome, choose
from rbl_sim.studies.package import Package
from rbl_sim.studies.plan import DEFAULT_TIMEOUT
from rbl_sim.studies.runners.runner import Runner, run_in_order

_SAMPLES, _GENERATION = 8, 4  # whatever the number of workers, so that the result is the same
_PATIENCE = 8  # generations without gain before a restart
_GAIN = 1e-3  # m that count as one
_EDGE = 1e-3  # coordinates keep this far from 0 and 1; a normal is searched to 3.1 deviations
_MEMORY = 200  # recent candidates in the regression
_REDRAWS = 50  # of a candidate whose starts overlap


@dataclass(frozen=True)
class Candidate:
    seed: int
    choices: Choices  # every draw that making its scenario took
    scenario: Scenario


@dataclass(frozen=True)
class Falsification:
    worst: Candidate | None  # None if no run had a verdict
    outcome: Outcome  # the worst one's, or else the last
    runs: int
    no_verdict: int
    first_collision: int | None  # the number of runs that it took
    coordinates: int


def falsify(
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
    while runs < budget and (keep_going or first_collision is None):
        generation = search.propose()[: budget - runs]
        jobs = [
            Job(i, search.package(one.seed), DEFAULT_TIMEOUT, one.choices)
            for i, one in enumerate(generation)
        ]
        outcomes = run_in_order(runner, jobs)
        search.learn(generation, [_cost(outcome) for outcome in outcomes])
        for candidate, outcome in zip(generation, outcomes, strict=True):
            runs += 1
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
    return Falsification(candidate_, outcome, runs, no_verdict, first_collision, size)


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
        self._step, self._stalled = 0.3, 0

    def package(self, seed: int) -> Package:
        return Package.of(self._world.with_overrides({"seed": seed}))

    def propose(self) -> list[Candidate]:
        if self._best is None:
            return [self._sample() for _ in range(_SAMPLES)]
        parent = self._best[0]
        slope = self._slope(list(parent.choices))
        return [self._mutate(parent, slope if i % 2 else None) for i in range(_GENERATION)]

    def learn(self, generation: list[Candidate], costs: list[float]) -> None:
        self._history += [(one.choices, cost) for one, cost in zip(generation, costs, strict=True)]
        del self._history[:-_MEMORY]
        least = min(costs)
        gained = self._best is None or least < self._best[1] - _GAIN
        if self._best is None or least < self._best[1]:
            self._best = generation[costs.index(least)], least
        self._step = min(self._step * 1.3, 0.5) if gained else max(self._step * 0.7, 0.02)
        self._stalled = 0 if gained else self._stalled + 1
        if self._stalled >= _PATIENCE or not self._best[0].choices:
            self._best, self._step, self._stalled = None, 0.3, 0

    def _sample(self) -> Candidate:
        for attempt in range(_REDRAWS):
            self._next_seed += 1
            try:
                return self._realise(self._next_seed - 1, {})
            except InputError:
                if attempt == _REDRAWS - 1:
                    raise
        raise AssertionError

    def _mutate(self, parent: Candidate, slope: np.ndarray | None) -> Candidate:
        place = np.array(list(parent.choices.values()))
        for _ in range(_REDRAWS):
            if slope is None:
                moved = self._random.random(len(place)) < self._random.uniform(0.1, 0.7)
                moved[self._random.integers(len(place))] = True
                change = self._step * self._random.normal(size=len(place)) * moved
            else:
                change = -self._step * self._random.uniform(0.3, 2) * slope
                change += 0.1 * self._step * self._random.normal(size=len(place))
            spot = np.clip(place + change, _EDGE, 1 - _EDGE).tolist()
            try:
                return self._realise(parent.seed, dict(zip(parent.choices, spot, strict=True)))
            except InputError:
                continue
        return self._sample()

    def _slope(self, names: list[tuple[str | int, ...]]) -> np.ndarray:
        """How the rank of the cost rises with each coordinate, scaled so that the most is 1."""
        places = np.array([[one.get(name, 0.5) for name in names] for one, _ in self._history])
        ranks = rankdata([cost for _, cost in self._history])
        places, ranks = places - places.mean(axis=0), ranks - ranks.mean()
        slope = places.T @ np.linalg.solve(places @ places.T + 0.3 * np.eye(len(ranks)), ranks)
        return np.asarray(slope / (np.abs(slope).max() or 1))

    def _realise(self, seed: int, wanted: Choices) -> Candidate:
        taken = {}

        def chance(*names: str | int) -> float:
            taken[names] = choose(wanted, seed, names)
            return taken[names]

        return Candidate(seed, taken, resolve(self._world.with_overrides({"seed": seed}), chance))
