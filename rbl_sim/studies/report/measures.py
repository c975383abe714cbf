"""The statistics of independent runs that the plots show, in the units of the plots."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rbl_sim.messages import Floats, Ints
from rbl_sim.studies import statistics
from rbl_sim.studies.monte_carlo.results import Results

_interval = lru_cache(maxsize=4096)(statistics.interval)


@dataclass(frozen=True, eq=False)
class Measure:
    title: str
    values: Floats  # by job number; a run whose value is not finite is left out
    level: float | None = None  # the quantile; None for the rate, in %, of values that are 1
    is_clearance: bool = False  # then less is worse, and below zero is a collision

    def estimate(self, numbers: Ints) -> float:
        values = self._known(numbers)
        if not len(values):
            return np.nan
        if self.level is None:
            return 100 * float(values.mean())
        ranks = np.arange(len(values))  # as np.quantile, which is slow on thousands of small cells
        return float(np.interp(self.level * ranks[-1], ranks, np.sort(values)))

    def interval(self, numbers: Ints, confidence: float) -> tuple[float, float]:
        values = self._known(numbers)
        if not len(values):
            return np.nan, np.nan
        if self.level is None:
            low, high = _interval(int(values.sum()), len(values), confidence)
            return 100 * low, 100 * high
        return statistics.quantile_interval(values, self.level, confidence)

    def worst(self, cells: list[Ints]) -> Ints:
        """The runs of the cell whose estimate is worst; none if there is no cell."""
        if len(cells) < 2:
            return cells[0] if cells else np.empty(0, np.int64)
        badness = np.array([self.estimate(one) for one in cells]) * (-1 if self.is_clearance else 1)
        return cells[int(np.nan_to_num(badness, nan=-np.inf).argmax())]

    def _known(self, numbers: Ints) -> Floats:
        values = self.values[numbers]
        return values[np.isfinite(values)]


def measures(results: Results) -> dict[str, Measure]:
    """The measures for which at least one run has a value."""
    unsafe = "Collision rate" if results.has_verdict.all() else "Collided or no verdict"
    clearance = 100 * results.clearance
    every = {
        "unsafe": Measure(f"{unsafe} (%)", 1.0 * ~results.safe),
        "failed": Measure("Failure rate (%)", 1.0 * ~results.success),
        "median": Measure("Median clearance (cm)", clearance, 0.5, is_clearance=True),
        "p05": Measure("5% quantile of clearance (cm)", clearance, 0.05, is_clearance=True),
        "minimum": Measure("Minimum clearance (cm)", clearance, 0.0, is_clearance=True),
        "time": Measure("Median travel time (s)", results.travel_time, 0.5),
    }
    return {name: one for name, one in every.items() if np.isfinite(one.values).any()}
