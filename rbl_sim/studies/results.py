"""A finished study in memory, a few numbers per run, and what can be said of it."""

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

_LEVELS = {"min": 0.0, "p05": 0.05, "p25": 0.25, "median": 0.5}
_MOST_COMPARED = 8  # controllers; beyond it, each is compared with the first alone
_WORST = 5  # runs that the report shows and explains


@dataclass(frozen=True)
class Results:
    """Arrays are indexed by job number; ``Plan`` tells the cell and the seed."""

    plan: Plan
    confidence: float
    judged: Bools  # it ran to its end, and has a verdict
    safe: Bools  # a run with no verdict is not safe
    success: Bools
    clearance: Floats  # m; inf if nothing could meet, NaN with no verdict
    travel_time: Floats  # s; NaN unless it succeeded
    signature: Floats  # as in ``Outcome``

    @staticmethod
    def load(plan: Plan, store: Store, confidence: float) -> Results:
        table = np.empty((6, len(plan)))
        for number, one in store.outcomes():
            success = bool(one.summary.get("success"))
            time = one.summary["travel_time"] if success else np.nan
            table[:, number] = (
                one.status == "ok",
                one.safe,
                success,
                one.clearance,
                time,
                one.signature,
            )
        return Results(plan, confidence, table[0] > 0, table[1] > 0, table[2] > 0, *table[3:])

    def numbers(self, cell: int) -> Ints:
        """The runs of a cell, by seed."""
        return np.arange(cell, len(self.plan), len(self.plan.cells))

    def figures(self, numbers: Ints) -> dict[str, Any]:
        """Of some independent runs. Those with no verdict count against both rates."""
        runs, unjudged = len(numbers), int((~self.judged[numbers]).sum())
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
                for name, level in _LEVELS.items()
            },
            "median_travel_time": float(np.median(times)) if len(times) else None,
        }

    @cached_property
    def cells(self) -> list[dict[str, Any]]:
        return [
            {"values": values} | self.figures(self.numbers(cell))
            for cell, values in enumerate(self.plan.cells)
        ]

    def worst(self, count: int = _WORST) -> list[int]:
        """The judged runs that came closest, the unsafe ones first."""
        order = np.lexsort((self.clearance, self.safe))
        telling = self.judged & (np.isfinite(self.clearance) | ~self.safe)
        return order[telling[order]][:count].tolist()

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
                if len(group) > _MOST_COMPARED:
                    pairs = itertools.islice(pairs, len(group) - 1)  # type: ignore[assignment]
                found += [self._compare(key, *pair) for pair in pairs]
        return found

    def _compare(self, key: str, first: int, second: int) -> dict[str, Any]:
        ones, others, cells = self.numbers(first), self.numbers(second), self.plan.cells
        comparison: dict[str, Any] = {
            "key": key,
            "first": cells[first][key],
            "second": cells[second][key],
            "where": {other: value for other, value in cells[first].items() if other != key},
        }
        for name, good in (("unsafe", self.safe), ("failed", self.success)):
            test = statistics.paired_rates(~good[ones], ~good[others])
            comparison[name] = dict(zip(("only_first", "only_second", "p"), test, strict=True))
        for name, values in (("clearance", self.clearance), ("travel_time", self.travel_time)):
            comparison[name] = asdict(statistics.paired_values(values[ones], values[others]))
        return comparison


def _names_controllers(key: str) -> bool:
    return key.endswith(("controller", "controller.kind"))
