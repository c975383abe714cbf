"""The farthest value of one key at which the collision risk stays under a limit.

A coarse grid and a bisection, all on the same seeds, pick a candidate. Picking favours lucky
values, so the answer rests on fresh seeds alone. If the candidate fails there, a more careful one
gets new seeds. Try k may be wrong with a chance of (1 − confidence) / 2^k, so that all tries
together keep the confidence.
"""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbl_sim.errors import InputError
from rbl_sim.scenario.resolve import resolve
from rbl_sim.scenario.world import World
from rbl_sim.studies import statistics
from rbl_sim.studies.job import Job, Outcome
from rbl_sim.studies.package import Package
from rbl_sim.studies.plan import DEFAULT_TIMEOUT, MAX_RUNS, replay_command
from rbl_sim.studies.runners.runner import Runner, run_in_order

_GRID, _BISECTIONS = 5, 4
_RETREATS = (0.0, 0.1, 0.25, 0.5, 1.0)  # of the way from the candidate back to the first bound
_BATCH = 16  # runs after which a hopeless value is given up


@dataclass(frozen=True)
class Question:
    """The search goes from ``start`` towards ``end``, which may be the lower of the two."""

    world: World
    source: str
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
    outcomes: list[Outcome]  # fewer than the seeds, if it was given up
    confidence: float

    @property
    def unsafe(self) -> list[bool]:
        return [not outcome.safe for outcome in self.outcomes]

    @property
    def bound(self) -> float:
        return statistics.upper_bound(sum(self.unsafe), len(self.outcomes), self.confidence)

    def figures(self) -> dict[str, Any]:
        unjudged = sum(outcome.status != "ok" for outcome in self.outcomes)
        return {
            "value": self.value,
            "first_seed": self.seeds.start,
            "runs": len(self.outcomes),
            "collisions": sum(self.unsafe) - unjudged,
            "no_verdict": unjudged,
            "not_arrived": sum(
                outcome.summary.get("arrived") is False for outcome in self.outcomes
            ),
            "identical": len(self.outcomes) > 1 and len({o.signature for o in self.outcomes}) == 1,
            "risk_bound": self.bound,
        }


class Envelope:
    """``progress`` gets the share that is done, if the first candidate holds, and a note."""

    def __init__(
        self, question: Question, runner: Runner, progress: Callable[[float, str], None]
    ) -> None:
        self._question, self._runner, self._progress = question, runner, progress
        if question.start == question.end:
            raise InputError("--between takes two different values")
        ends = (Package.of(self._world(value, 0)) for value in (question.start, question.end))
        if len({end.digest for end in ends}) == 1:
            raise InputError(
                f"--vary {question.key} changes nothing: the seeds or --set override it"
            )
        needed = statistics.runs_needed(question.risk, question.confidence)
        self._runs = needed if question.runs is None else question.runs
        if not needed <= self._runs <= MAX_RUNS:
            raise InputError(
                f"--runs: this risk needs {needed:,} runs a value, of at most {MAX_RUNS:,}"
            )
        self._first_seed = resolve(self._world(question.start, None)).seed
        resolve(self._world(question.end, None))
        self._whole = self._takes_whole_numbers()
        self._trials: list[Trial] = []
        self._steps = 0

    def search(self) -> dict[str, Any]:
        question, seeds = self._question, range(self._first_seed, self._first_seed + self._runs)
        values = dict.fromkeys(map(self._rounded, np.linspace(question.start, question.end, _GRID)))
        grid = [self._try(value, seeds, question.confidence, whole=True) for value in values]
        passing = list(itertools.takewhile(self._passes, grid))
        confirmations = []
        if passing:
            good = passing[-1].value
            if len(passing) < len(grid):
                good = self._bisect(good, grid[len(passing)].value, seeds)
            confirmations = self._confirm(good, seeds.stop)
        answer = confirmations[-1] if confirmations and self._passes(confirmations[-1]) else None
        return {
            "key": question.key,
            "between": [question.start, question.end],
            "risk": question.risk,
            "confidence": question.confidence,
            "value": answer and answer.value,
            "confirmed": answer is not None,
            "monotonic": not self._risk_falls(grid),
            "breaks": self._first_break(answer),
            "search": [t.figures() for t in self._trials if t.seeds == seeds],
            "confirmations": [trial.figures() for trial in confirmations],
        }

    def _bisect(self, good: float, bad: float, seeds: range) -> float:
        for _ in range(_BISECTIONS):
            middle = self._rounded((good + bad) / 2)
            if middle in (good, bad):
                break
            if self._passes(self._try(middle, seeds, self._question.confidence)):
                good = middle
            else:
                bad = middle
        return good

    def _confirm(self, candidate: float, first_seed: int) -> list[Trial]:
        question, trials = self._question, []
        values = (candidate + share * (question.start - candidate) for share in _RETREATS)
        for attempt, value in enumerate(dict.fromkeys(map(self._rounded, values)), 1):
            confidence = 1 - (1 - question.confidence) / 2**attempt
            runs = max(self._runs, statistics.runs_needed(question.risk, confidence))
            trials.append(self._try(value, range(first_seed, first_seed + runs), confidence))
            if self._passes(trials[-1]):
                break
            first_seed += runs
        return trials

    def _try(self, value: float, seeds: range, confidence: float, whole: bool = False) -> Trial:
        """Unless ``whole``, stop once the remaining runs could not save the value."""
        trial = Trial(value, seeds, [], confidence)
        for first in range(0, len(seeds), _BATCH):
            share = (self._steps + first / len(seeds)) / (_GRID + _BISECTIONS + 1)
            self._progress(min(share, 0.99), f"{value:g}: {sum(trial.unsafe)} of {first} unsafe")
            jobs = (self._job(value, seed) for seed in seeds[first : first + _BATCH])
            trial.outcomes.extend(run_in_order(self._runner, jobs))
            at_best = statistics.upper_bound(sum(trial.unsafe), len(seeds), confidence)
            if at_best > self._question.risk and not whole:
                break
        self._steps += 1
        self._trials.append(trial)
        return trial

    def _passes(self, trial: Trial) -> bool:
        return trial.bound <= self._question.risk

    def _risk_falls(self, grid: list[Trial]) -> bool:
        """Whether a value passes beyond one that fails, or is clearly safer than a nearer one."""
        pairs = list(itertools.combinations(grid, 2))
        for nearer, farther in pairs:
            worse, better, p = statistics.paired_rates(
                np.array(nearer.unsafe), np.array(farther.unsafe)
            )
            clearly = worse > better and p < (1 - self._question.confidence) / len(pairs)
            if clearly or (self._passes(farther) and not self._passes(nearer)):
                return True
        return False

    def _first_break(self, answer: Trial | None) -> dict[str, Any] | None:
        """The nearest failing value beyond the answer, its worst run, and the reason."""
        question = self._question
        reach = abs(answer.value - question.start) if answer else 0
        failed = [
            trial
            for trial in self._trials
            if not self._passes(trial) and abs(trial.value - question.start) >= reach
        ]
        if not failed:
            return None
        trial = min(failed, key=lambda one: abs(one.value - question.start))
        runs = [run for run in zip(trial.seeds, trial.outcomes, strict=False) if not run[1].safe]
        seed, worst = min(runs, key=lambda run: (run[1].status != "ok", run[1].clearance))
        if worst.status == "ok":
            (worst,) = run_in_order(self._runner, [self._job(trial.value, seed, explain=True)])
        overrides = {**question.overrides, question.key: trial.value}
        overrides.pop("seed", None)
        return trial.figures() | {
            "replay": replay_command(question.source, seed, overrides),
            "reason": worst.explanation["finding"] if worst.explanation else worst.error,
        }

    def _world(self, value: float, seed: int | None) -> World:
        overrides = {**self._question.overrides, self._question.key: value}
        return self._question.world.with_overrides(
            overrides | ({} if seed is None else {"seed": seed})
        )

    def _job(self, value: float, seed: int, explain: bool = False) -> Job:
        return Job(seed, Package.of(self._world(value, seed)), DEFAULT_TIMEOUT, explain=explain)

    def _takes_whole_numbers(self) -> bool:
        start, end = self._question.start, self._question.end
        try:
            resolve(self._world(start + (end - start) * 1e-6, None))
        except InputError:
            return True
        return False

    def _rounded(self, value: float) -> float:
        """To three digits of the span, so that the value reported is the very one that was run."""
        start, end = self._question.start, self._question.end
        digits = 0 if self._whole else 3 - int(np.floor(np.log10(abs(end - start))))
        return float(np.clip(round(float(value), digits), min(start, end), max(start, end)))
