"""Find the farthest value of one key at which the collision risk stays below a limit.

A coarse grid and a bisection, all on the same seeds, select a candidate. This selection favours
values whose runs happened to be safe, so the candidate is confirmed on fresh seeds. If it fails
there, a more conservative value is tested on further fresh seeds. Attempt k has an error
probability of (1 − confidence) / 2^k, so by the union bound all attempts together keep the
confidence level.
"""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from rbl_sim.errors import InputError
from rbl_sim.scenario.resolve import resolve
from rbl_sim.scenario.world import World
from rbl_sim.studies import statistics
from rbl_sim.studies.common.key_units import si_unit
from rbl_sim.studies.monte_carlo.plan import DEFAULT_TIMEOUT, MAX_RUNS, replay_command
from rbl_sim.studies.runners.job import Job, Outcome
from rbl_sim.studies.runners.package import Package
from rbl_sim.studies.runners.runner import Runner, run_in_order
from rbl_sim.studies.searches.envelope_result import EnvelopeResult, FailingTrial, TrialSummary

# All chosen by hand. They affect the cost and the resolution, but not the confidence level.
_GRID = 5  # values across the range
_BISECTIONS = 4
_BACKOFFS = (0.0, 0.1, 0.25, 0.5, 1.0)  # fractions of the distance from the candidate to ``start``
_BATCH = 16  # runs between checks of whether a value can still pass


@dataclass(frozen=True)
class EnvelopeQuery:
    """The search goes from ``start`` towards ``end``, which may be the lower of the two."""

    world: World
    source: str | None
    overrides: Mapping[str, Any]
    key: str
    start: float
    end: float
    risk: float
    confidence: float
    runs: int | None = None  # per value; by default the fewest that can show the risk


@dataclass(frozen=True)
class Trial:
    value: float
    seeds: range
    outcomes: list[Outcome]  # fewer than the seeds, if the trial stopped early
    confidence: float

    @property
    def unsafe(self) -> list[bool]:
        return [not outcome.safe for outcome in self.outcomes]

    @property
    def bound(self) -> float:
        return statistics.upper_bound(sum(self.unsafe), len(self.outcomes), self.confidence)

    @property
    def worst(self) -> tuple[int, Outcome]:
        """The seed and outcome of the deepest collision, or else an error, or the nearest miss."""
        runs = zip(self.seeds, self.outcomes, strict=False)
        return min(runs, key=lambda run: (run[1].safe, run[1].status != "ok", run[1].clearance))

    def summary(self) -> TrialSummary:
        no_verdict = sum(outcome.status != "ok" for outcome in self.outcomes)
        seed, worst = self.worst
        return TrialSummary(
            value=self.value,
            first_seed=self.seeds.start,
            runs=len(self.outcomes),
            collisions=sum(self.unsafe) - no_verdict,
            no_verdict=no_verdict,
            not_arrived=sum(outcome.summary.get("arrived") is False for outcome in self.outcomes),
            identical=len(self.outcomes) > 1 and len({o.signature for o in self.outcomes}) == 1,
            risk_bound=self.bound,
            _worst_seed=seed,
            _worst_clearance=worst.clearance,
        )


class Envelope:
    """``progress`` gets the estimated completed fraction and a note."""

    def __init__(
        self, query: EnvelopeQuery, runner: Runner, progress: Callable[[float, str], None]
    ) -> None:
        self._query, self._runner, self._progress = query, runner, progress
        if query.start == query.end:
            raise InputError("--between takes two different values")
        ends = (Package.of(self._world(value, 0)) for value in (query.start, query.end))
        if len({end.digest for end in ends}) == 1:
            raise InputError(f"--vary {query.key} changes nothing: the seeds or --set override it")
        needed = statistics.runs_needed(query.risk, query.confidence)
        self._runs = needed if query.runs is None else query.runs
        if not needed <= self._runs <= MAX_RUNS:
            raise InputError(
                f"--runs: this risk needs {needed:,} runs per value, of at most {MAX_RUNS:,}"
            )
        self._first_seed = resolve(self._world(query.start, None)).seed
        resolve(self._world(query.end, None))
        self._is_integer = self._takes_integers()
        self._trials: list[Trial] = []
        self._steps = 0

    def search(self) -> EnvelopeResult:
        query, seeds = self._query, range(self._first_seed, self._first_seed + self._runs)
        values = dict.fromkeys(map(self._rounded, np.linspace(query.start, query.end, _GRID)))
        grid = [self._run_trial(value, seeds, query.confidence, complete=True) for value in values]
        passing = list(itertools.takewhile(self._passes, grid))
        confirmations = []
        if passing:
            good = passing[-1].value
            if len(passing) < len(grid):
                good = self._bisect(good, grid[len(passing)].value, seeds)
            confirmations = self._confirm(good, seeds.stop)
        answer = confirmations[-1] if confirmations and self._passes(confirmations[-1]) else None
        return EnvelopeResult(
            key=query.key,
            between=(query.start, query.end),
            risk=query.risk,
            confidence=query.confidence,
            value=answer.value if answer else None,
            confirmed=answer is not None,
            monotonic=not self._risk_falls(grid),
            breaks=self._nearest_failure(answer),
            search=[trial.summary() for trial in self._trials if trial.seeds == seeds],
            confirmations=[trial.summary() for trial in confirmations],
            _scenario=lambda value, seed: resolve(self._world(value, seed)),
            _unit=si_unit(query.world, query.overrides, query.key, query.start),
        )

    def _bisect(self, good: float, bad: float, seeds: range) -> float:
        for _ in range(_BISECTIONS):
            middle = self._rounded((good + bad) / 2)
            if middle in (good, bad):
                break
            if self._passes(self._run_trial(middle, seeds, self._query.confidence)):
                good = middle
            else:
                bad = middle
        return good

    def _confirm(self, candidate: float, first_seed: int) -> list[Trial]:
        query, trials = self._query, []
        values = (candidate + fraction * (query.start - candidate) for fraction in _BACKOFFS)
        for attempt, value in enumerate(dict.fromkeys(map(self._rounded, values)), 1):
            confidence = 1 - (1 - query.confidence) / 2**attempt
            runs = max(self._runs, statistics.runs_needed(query.risk, confidence))
            trials.append(self._run_trial(value, range(first_seed, first_seed + runs), confidence))
            if self._passes(trials[-1]):
                break
            first_seed += runs
        return trials

    def _run_trial(
        self, value: float, seeds: range, confidence: float, complete: bool = False
    ) -> Trial:
        """Unless ``complete``, stop as soon as the value cannot pass any more."""
        trial = Trial(value, seeds, [], confidence)
        for first in range(0, len(seeds), _BATCH):
            fraction = (self._steps + first / len(seeds)) / (_GRID + _BISECTIONS + 1)
            self._progress(min(fraction, 0.99), f"{value:g}: {sum(trial.unsafe)} of {first} unsafe")
            jobs = (self._job(value, seed) for seed in seeds[first : first + _BATCH])
            trial.outcomes.extend(run_in_order(self._runner, jobs))
            at_best = statistics.upper_bound(sum(trial.unsafe), len(seeds), confidence)
            if at_best > self._query.risk and not complete:
                break
        self._steps += 1
        self._trials.append(trial)
        return trial

    def _passes(self, trial: Trial) -> bool:
        return trial.bound <= self._query.risk

    def _risk_falls(self, grid: list[Trial]) -> bool:
        """Whether a value passes beyond one that fails, or is clearly safer than a nearer one."""
        pairs = list(itertools.combinations(grid, 2))
        for nearer, farther in pairs:
            worse, better, p = statistics.paired_rates(
                np.array(nearer.unsafe), np.array(farther.unsafe)
            )
            clearly = worse > better and p < (1 - self._query.confidence) / len(pairs)
            if clearly or (self._passes(farther) and not self._passes(nearer)):
                return True
        return False

    def _nearest_failure(self, answer: Trial | None) -> FailingTrial | None:
        """The nearest failing value beyond the answer, its worst run, and the reason."""
        query = self._query
        distance = abs(answer.value - query.start) if answer else 0
        failed = [
            trial
            for trial in self._trials
            if not self._passes(trial) and abs(trial.value - query.start) >= distance
        ]
        if not failed:
            return None
        trial = min(failed, key=lambda one: abs(one.value - query.start))
        seed, worst = trial.worst
        if worst.status == "ok":
            (worst,) = run_in_order(self._runner, [self._job(trial.value, seed, explain=True)])
        overrides = {**query.overrides, query.key: trial.value}
        overrides.pop("seed", None)
        return FailingTrial(
            **asdict(trial.summary()),
            replay=replay_command(query.source, seed, overrides),
            reason=worst.explanation["finding"] if worst.explanation else worst.error,
        )

    def _world(self, value: float, seed: int | None) -> World:
        overrides = {**self._query.overrides, self._query.key: value}
        return self._query.world.with_overrides(
            overrides | ({} if seed is None else {"seed": seed})
        )

    def _job(self, value: float, seed: int, explain: bool = False) -> Job:
        return Job(seed, Package.of(self._world(value, seed)), DEFAULT_TIMEOUT, explain=explain)

    def _takes_integers(self) -> bool:
        start, end = self._query.start, self._query.end
        try:
            resolve(self._world(start + (end - start) * 1e-6, None))
        except InputError:
            return True
        return False

    def _rounded(self, value: float) -> float:
        """Round to three digits of the span, so that the reported value is the simulated one."""
        start, end = self._query.start, self._query.end
        digits = 0 if self._is_integer else 3 - int(np.floor(np.log10(abs(end - start))))
        return float(np.clip(round(float(value), digits), min(start, end), max(start, end)))
