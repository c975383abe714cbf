"""The metrics of each run of a finished study, and their statistics."""

from __future__ import annotations

import itertools
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rbl_sim.messages import Bools, Floats, Ints
from rbl_sim.studies import statistics
from rbl_sim.studies.plan import Plan
from rbl_sim.studies.store import Store

_QUANTILES = {"min": 0.0, "p05": 0.05, "p25": 0.25, "median": 0.5}
_MAX_COMPARED = 8  # controllers; beyond it, each is compared with the first alone
_WORST = 5  # runs that the report shows and explains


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

    @staticmethod
    def load(plan: Plan, store: Store, confidence: float) -> Results:
        has_verdict, safe, success = np.zeros((3, len(plan)), bool)
        clearance, travel_time, signature = np.full((3, len(plan)), np.nan)
        for number, outcome in store.outcomes():
            has_verdict[number], safe[number] = outcome.status == "ok", outcome.safe
            clearance[number], signature[number] = outcome.clearance, outcome.signature
            if outcome.summary.get("success"):
                success[number], travel_time[number] = True, outcome.summary["travel_time"]
        return Results(
            plan, confidence, has_verdict, safe, success, clearance, travel_time, signature
        )

    def numbers(self, cell: int) -> Ints:
        """The runs of a cell, by seed."""
        return np.arange(cell, len(self.plan), len(self.plan.cells))

    def statistics_of(self, numbers: Ints) -> dict[str, Any]:
        """Statistics of independent runs. A run with no verdict counts as unsafe and failed."""
        runs, unjudged = len(numbers), int((~self.has_verdict[numbers]).sum())
        unsafe, failures = int((~self.safe[numbers]).sum()), int((~self.success[numbers]).sum())
        clearances = self.clearance[numbers][np.isfinite(self.clearance[numbers])]
        times = self.travel_time[numbers][self.success[numbers]]
        return {
            "runs": runs,
            "collisions": unsafe - unjudged,
            "no_verdict": unjudged,
            "failures": failures,
            "identical": runs > 1 and bool(np.ptp(self.signature[numbers]) == 0),
            "risk_bound": statistics.upper_bound(unsafe, runs, self.confidence),
            "failure_bound": statistics.upper_bound(failures, runs, self.confidence),
            "clearance": {
                name: float(np.quantile(clearances, level)) if len(clearances) else None
                for name, level in _QUANTILES.items()
            },
            "median_travel_time": float(np.median(times)) if len(times) else None,
        }

    @cached_property
    def cells(self) -> list[dict[str, Any]]:
        return [
            {"values": values} | self.statistics_of(self.numbers(cell))
            for cell, values in enumerate(self.plan.cells)
        ]

    def worst(self, count: int = _WORST) -> list[int]:
        """The runs with a verdict and the smallest clearance, the unsafe ones first."""
        order = np.lexsort((self.clearance, self.safe))
        relevant = self.has_verdict & (np.isfinite(self.clearance) | ~self.safe)
        return order[relevant[order]][:count].tolist()

    @cached_property
    def comparisons(self) -> list[dict[str, Any]]:
        """Controllers against each other, seed by seed, with all other keys equal."""
        found = []
        for key in filter(_names_controllers, self.plan.grid):
            groups: dict[str, list[int]] = {}
            for cell, values in enumerate(self.plan.cells):
                groups.setdefault(repr(values | {key: None}), []).append(cell)
            for group in groups.values():
                pairs = itertools.combinations(group, 2)
                if len(group) > _MAX_COMPARED:
                    pairs = itertools.islice(pairs, len(group) - 1)  # type: ignore[assignment]
                found += [self._compare(key, *pair) for pair in pairs]
        return found

    def _compare(self, key: str, first: int, second: int) -> dict[str, Any]:
        first_runs, second_runs, cells = self.numbers(first), self.numbers(second), self.plan.cells
        comparison: dict[str, Any] = {
            "key": key,
            "first": cells[first][key],
            "second": cells[second][key],
            "where": {other: value for other, value in cells[first].items() if other != key},
        }
        for name, good in (("unsafe", self.safe), ("failed", self.success)):
            test = statistics.paired_rates(~good[first_runs], ~good[second_runs])
            comparison[name] = dict(zip(("only_first", "only_second", "p"), test, strict=True))
        for name, values in (("clearance", self.clearance), ("travel_time", self.travel_time)):
            comparison[name] = asdict(
                statistics.paired_values(values[first_runs], values[second_runs])
            )
        return comparison


def _names_controllers(key: str) -> bool:
    return key.endswith(("controller", "controller.kind"))
