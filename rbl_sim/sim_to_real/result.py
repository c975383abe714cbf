"""The result of ``validate``."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rbl_sim.errors import InputError
from rbl_sim.runs.files import replacing
from rbl_sim.runs.folder import REPORT, SUMMARY, check_writable
from rbl_sim.sim_to_real.comparison import Ensemble, MeasureTest
from rbl_sim.sim_to_real.experiment import Experiment
from rbl_sim.sim_to_real.findings import DISPLAYS, Advice
from rbl_sim.sim_to_real.rank_test import Sample
from rbl_sim.studies.common.analysis import AnalysisResult, Block, Table
from rbl_sim.studies.report.wording import MISSING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESULT_FILE = "validation.json"


@dataclass(frozen=True)
class Placement:
    """Where one real value falls among the simulated values. Each is None if it is unknown."""

    real: float | None
    percentile: float | None  # of the real value, from 0 to 100; a tie counts half
    p05: float | None
    median: float | None
    p95: float | None

    @staticmethod
    def of(sample: Sample) -> Placement:
        real, values = sample.real.value, sample.values
        percentile = 50 * np.mean(values < real) + 50 * np.mean(values <= real)
        quantiles = np.quantile(values, (0.05, 0.5, 0.95), method="nearest")
        numbers = real, percentile if math.isfinite(real) else math.nan, *quantiles
        return Placement(*(float(one) if math.isfinite(one) else None for one in numbers))


@dataclass(frozen=True)
class RunComparison:
    run: str
    collided: bool
    arrived: bool
    gap_time: float  # s
    simulated_runs: int
    simulated_collisions: int
    simulated_arrivals: int
    measures: dict[str, Placement]

    @staticmethod
    def of(label: str, ensemble: Ensemble) -> RunComparison:
        real, simulated = ensemble.real, ensemble.simulated
        return RunComparison(
            run=label,
            collided=real.collided,
            arrived=real.arrived,
            gap_time=real.gap_time,
            simulated_runs=len(simulated),
            simulated_collisions=sum(one.collided for one in simulated),
            simulated_arrivals=sum(one.arrived for one in simulated),
            measures={name: Placement.of(sample) for name, sample in ensemble.samples.items()},
        )


@dataclass(frozen=True, repr=False, eq=False)
class ValidationResult(AnalysisResult):
    """The result of `validate`. `to_pandas` gives a row per real run and measure.

    Attributes:
        rejected: Whether the test shows that the simulation does not predict the real runs.
        optimistic: Whether the real clearance is smaller, or a real collision was not predicted.
        conclusive: False if the simulation is not rejected, but too few runs are whole.
        verdict: The verdict in one sentence.
        findings: The differences that were found, as sentences.
        calibrate: What to calibrate. Each item has a `target`, a `reason` and a `command`.
        caveats: What limits the evidence, as sentences.
        tests: For `clearance`, `travel_time`, `speed` and `path`: the `real` and `simulated`
            means, the `difference_bounds`, `p_smaller`, `p_larger` and the `finding`.
        unpredicted_collision: Whether a real run collided, and no simulated run did.
        unpredicted_non_arrival: Whether a real run was stuck, and every simulated run arrived.
        threshold: The p-value at or below which a measure differs.
        false_rejection_bound: The largest probability of rejecting a simulation that is right.
        tolerances: The differences that count as none: in m for `clearance` and `path`, and as a
            fraction for `travel_time` and `speed`.
        seeds: The number of simulated runs per real run.
        runs: For each real run, where its `measures` fall among the simulated values.
        report: The HTML report, or None if the result was not saved.
    """

    rejected: bool
    optimistic: bool
    conclusive: bool
    verdict: str
    findings: list[str]
    calibrate: list[Advice]
    caveats: list[str]
    tests: dict[str, MeasureTest]
    unpredicted_collision: bool
    unpredicted_non_arrival: bool
    threshold: float
    false_rejection_bound: float
    tolerances: dict[str, float]
    seeds: int
    runs: list[RunComparison]
    report: Path | None
    _experiments: list[Experiment]
    _ensembles: list[Ensemble]

    def plot(self) -> Figure:
        """Return a matplotlib figure of each real value in its simulated distribution."""
        from rbl_sim.sim_to_real.charts import distributions_chart
        from rbl_sim.studies.report import canvas

        with canvas.style():
            return canvas.for_user(distributions_chart(self._ensembles))

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> ValidationResult:
        """Write `report.html` and `validation.json`, and return the result with that `report`.

        Args:
            folder: The folder, which is created if it is missing.
            overwrite: Whether to replace an earlier validation in that folder.
        """
        from rbl_sim.sim_to_real.charts import distributions_chart, paths_chart
        from rbl_sim.studies.report import canvas
        from rbl_sim.studies.report.page import write_page

        check_out(folder := Path(folder).expanduser(), overwrite)
        saved = replace(self, report=folder / REPORT)
        with canvas.style():
            runs = [one.run for one in self._experiments]
            charts = distributions_chart(self._ensembles), paths_chart(runs, self._ensembles)
            pictures = [canvas.publish(chart, None) for chart in charts]
        with replacing(folder / RESULT_FILE) as scratch:
            scratch.write_text(json.dumps(saved.to_dict(), indent=2) + "\n", encoding="utf-8")
        write_page(
            "validation.html",
            folder / REPORT,
            title=f"Validation of {self._experiments[0].scenario.name}",
            result=self,
            pictures=pictures,
            method=self._method(),
            tests=self._tests_table(),
            runs=self._runs_table(),
        )
        return saved

    def _method(self) -> str:
        limits = self.tolerances
        return (
            f"Monte Carlo rank tests against {self.seeds:,} seeds per real run, combined by "
            f"Fisher's method. A measure differs if p ≤ {self.threshold:.2g}. A correct simulation "
            f"is rejected with a probability of at most {self.false_rejection_bound:.1%}. "
            f"Tolerances: clearance {100 * limits['clearance']:g} cm, travel time "
            f"{100 * limits['travel_time']:g}%, speed {100 * limits['speed']:g}%, path "
            f"{100 * limits['path']:g} cm."
        )

    def _tests_table(self) -> Table:
        rows = []
        for name, test in self.tests.items():
            show, (low, high) = DISPLAYS[name], test.difference_bounds
            ends = (
                "−∞" if low is None else show.number(low),
                "∞" if high is None else show.number(high),
            )
            has_bounds = test.p_smaller is not None and test.real is not None
            p = min(test.p_larger, 1.0 if test.p_smaller is None else test.p_smaller)
            cells = show.heading, show.number(test.real), show.number(test.simulated)
            finding = test.finding.upper() if test.finding else "none"
            rows.append([*cells, " to ".join(ends) if has_bounds else MISSING, f"{p:.2g}", finding])
        return Table(["Measure", "Real", "Simulated", "Real − simulated", "p", "Difference"], rows)

    def _runs_table(self) -> Table:
        rows = []
        for index, run in enumerate(self.runs, 1):
            cells = [
                MISSING
                if place.percentile is None
                else f"{DISPLAYS[name].number(place.real)} ({place.percentile:.0f}%)"
                for name, place in run.measures.items()
            ]
            flags = (
                ("COLLIDED", run.collided),
                ("not arrived", not run.arrived),
                ("gaps", run.gap_time),
            )
            outcome = ", ".join(word for word, holds in flags if holds) or "arrived"
            rows.append([f"{index}: {run.run}", *cells, outcome])
        return Table(["Real run", *(show.heading for show in DISPLAYS.values()), "Outcome"], rows)

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [self.verdict, *self.findings, "", self._tests_table(), ""]
        blocks += ["Each real value, and its percentile among the simulated values:"]
        blocks += [self._runs_table(), ""]
        for one in self.calibrate:
            commands = (f"  {line}" for line in one.command.splitlines())
            blocks += [f"Check the {one.target}. {one.reason}", *commands]
        blocks += [*self.caveats, self._method()]
        return [*blocks, f"Report: {self.report}"] if self.report else blocks

    def _columns(self) -> Mapping[str, Any]:
        rows = [
            {"run": run.run, "measure": name, **vars(place)}
            for run in self.runs
            for name, place in run.measures.items()
        ]
        return {key: [row[key] for row in rows] for key in rows[0]}


def check_out(folder: Path, overwrite: bool) -> None:
    """Refuse a folder that a validation cannot be saved in without loss."""
    check_writable(folder)
    is_ours = (folder / RESULT_FILE).exists()
    if (folder / SUMMARY).exists() or ((folder / REPORT).exists() and not is_ours):
        raise InputError(f"{folder} holds a run or another report; choose another folder")
    if is_ours and not overwrite:
        raise InputError(
            f"{folder} already holds a validation. Choose another folder, or replace it with "
            "--overwrite (overwrite=True in Python)"
        )
