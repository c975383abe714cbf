"""The metrics of each run of a finished study, and their statistics."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from rbl_sim.messages import Bools, Floats, Ints
from rbl_sim.studies import statistics
from rbl_sim.studies.monte_carlo.plan import Plan
from rbl_sim.studies.monte_carlo.store import Store
from rbl_sim.studies.runners.job import Outcome

_QUANTILES = 0.0, 0.05, 0.25, 0.5
_MAX_COMPARED = 8  # controllers; beyond it, each is compared with the first alone
_WORST = 5  # runs that the report shows and explains


@dataclass(frozen=True)
class Quantiles:
    """Each is None if no run has a value."""

    min: float | None = None
    p05: float | None = None
    p25: float | None = None
    median: float | None = None


@dataclass(frozen=True)
class Cell:
    """The statistics of one cell. A run with no verdict counts as unsafe and failed."""

    values: dict[str, Any]  # of the swept keys, as written
    runs: int
    collisions: int
    no_verdict: int
    failures: int
    identical: bool  # every seed gave the same run
    risk_bound: float
    failure_bound: float
    clearance: Quantiles  # m
    median_travel_time: float | None  # s


@dataclass(frozen=True)
class PairedRates:
    """On how many seeds only one of two controllers had an event, and McNemar's exact p."""

    only_first: int
    only_second: int
    p: float


@dataclass(frozen=True)
class Comparison:
    """Two controllers on the same seeds, ``where`` the other swept keys have the same values."""

    key: str
    first: Any
    second: Any
    where: dict[str, Any]
    unsafe: PairedRates
    failed: PairedRates
    clearance: statistics.PairedDifference
    travel_time: statistics.PairedDifference


@dataclass(frozen=True)
class Results:
    """Arrays are indexed by job number; ``Plan`` gives the cell and the seed."""

    plan: Plan
    confidence: float
    has_verdict: Bools  # it ran to its end, and has a verdict
    safe: Bools  # a run with no verdict is not safe
    success: Bools
    clearance: Floats  # m; inf if no pair could collide, NaN with no verdict
    travel_time: Floats  # s; NaN unless it succeeded
    signature: Floats  # as in ``Outcome``
    worst_outcomes: dict[int, Outcome] = field(default_factory=dict)  # in the order of ``worst``

    @staticmethod
    def load(plan: Plan, store: Store, confidence: float) -> Results:
        has_verdict, safe, success = np.zeros((3, len(plan)), bool)
        clearance, travel_time, signature = np.full((3, len(plan)), np.nan)
        for number, outcome in store.outcomes():
            has_verdict[number], safe[number] = outcome.status == "ok", outcome.safe
            clearance[number], signature[number] = outcome.clearance, outcome.signature
            if outcome.summary.get("success"):
                success[number], travel_time[number] = True, outcome.summary["travel_time"]
        results = Results(
            plan, confidence, has_verdict, safe, success, clearance, travel_time, signature
        )
        results.worst_outcomes.update({number: store.get(number) for number in results.worst()})
        return results

    def numbers(self, cell: int) -> Ints:
        """The runs of a cell, by seed."""
        return np.arange(cell, len(self.plan), len(self.plan.cells))

    def _cell(self, cell: int) -> Cell:
        numbers = self.numbers(cell)
        runs, unjudged = len(numbers), int((~self.has_verdict[numbers]).sum())
        unsafe, failures = int((~self.safe[numbers]).sum()), int((~self.success[numbers]).sum())
        clearances = self.clearance[numbers][np.isfinite(self.clearance[numbers])]
        times = self.travel_time[numbers][self.success[numbers]]
        quantiles = np.quantile(clearances, _QUANTILES).tolist() if len(clearances) else ()
        return Cell(
            values=self.plan.cells[cell],
            runs=runs,
            collisions=unsafe - unjudged,
            no_verdict=unjudged,
            failures=failures,
            identical=runs > 1 and bool(np.ptp(self.signature[numbers]) == 0),
            risk_bound=statistics.upper_bound(unsafe, runs, self.confidence),
            failure_bound=statistics.upper_bound(failures, runs, self.confidence),
            clearance=Quantiles(*quantiles),
            median_travel_time=float(np.median(times)) if len(times) else None,
        )

    @cached_property
    def cells(self) -> list[Cell]:
        return [self._cell(cell) for cell in range(len(self.plan.cells))]

    def worst(self, count: int = _WORST) -> list[int]:
        """The runs with a verdict and the smallest clearance, the unsafe ones first."""
        order = np.lexsort((self.clearance, self.safe))
        relevant = self.has_verdict & (np.isfinite(self.clearance) | ~self.safe)
        return order[relevant[order]][:count].tolist()

    @cached_property
    def comparisons(self) -> list[Comparison]:
        """Controllers against each other, seed by seed, with all other keys equal."""
        found = []
        for key in filter(names_controllers, self.plan.grid):
            groups: dict[str, list[int]] = {}
            for cell, values in enumerate(self.plan.cells):
                groups.setdefault(repr(values | {key: None}), []).append(cell)
            for group in groups.values():
                pairs = itertools.combinations(group, 2)
                if len(group) > _MAX_COMPARED:
                    pairs = itertools.islice(pairs, len(group) - 1)  # type: ignore[assignment]
                found += [self._compare(key, *pair) for pair in pairs]
        return found

    def _compare(self, key: str, first: int, second: int) -> Comparison:
        a, b, cells = self.numbers(first), self.numbers(second), self.plan.cells
        return Comparison(
            key=key,
            first=cells[first][key],
            second=cells[second][key],
            where={other: value for other, value in cells[first].items() if other != key},
            unsafe=PairedRates(*statistics.paired_rates(~self.safe[a], ~self.safe[b])),
            failed=PairedRates(*statistics.paired_rates(~self.success[a], ~self.success[b])),
            clearance=statistics.paired_values(self.clearance[a], self.clearance[b]),
            travel_time=statistics.paired_values(self.travel_time[a], self.travel_time[b]),
        )


def names_controllers(key: str) -> bool:
    return key.endswith(("controller", "controller.kind"))
