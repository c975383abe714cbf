"""The result of ``study``."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rbl_sim.errors import InputError, unknown
from rbl_sim.runs.run import Run
from rbl_sim.scenario.resolve import resolve
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.studies.common.analysis import AnalysisResult, Block, Table
from rbl_sim.studies.common.inputs import row_number
from rbl_sim.studies.common.repeat import repeat
from rbl_sim.studies.monte_carlo.finding import percent, short_names
from rbl_sim.studies.monte_carlo.plan import label
from rbl_sim.studies.monte_carlo.results import Cell, Comparison, Results
from rbl_sim.studies.monte_carlo.table import Columns, job_number, table_value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_CELLS = 40


@dataclass(frozen=True, repr=False, eq=False)
class StudyResult(AnalysisResult):
    """The result of `study`. `to_pandas` gives a row per run, with the columns of runs.csv.

    Attributes:
        finding: The main result and its caveats, in sentences.
        runs: The number of runs of all cells.
        reused: How many runs came from the folder.
        computed: How many runs this call computed.
        collisions: How many runs collided.
        no_verdict: How many runs raised an error or timed out. They count as unsafe.
        commonest_error: The most frequent error of those runs, or None.
        foreign: How many runs came from another version of rbl-sim.
        confidence: The confidence level of the bounds.
        cells: For each combination of the swept values: `values`, `runs`, `collisions`,
            `no_verdict`, `failures`, `identical`, `risk_bound`, `failure_bound`, `clearance`
            (m, with `min`, `p05`, `p25` and `median`) and `median_travel_time` (s).
        comparisons: The paired tests of two controllers: `key`, `first`, `second`, `where`,
            `unsafe`, `failed`, `clearance` and `travel_time`.
        table: The path of runs.csv, or None without `out`.
        report: The path of report.html, or None without `out`.
        required_risk: The argument `require_risk`, or None.
    """

    finding: list[str]
    runs: int
    reused: int
    computed: int
    collisions: int
    no_verdict: int
    commonest_error: str | None
    foreign: int
    confidence: float
    cells: list[Cell]
    comparisons: list[Comparison]
    table: Path | None
    report: Path | None
    _results: Results
    _table: Columns
    _other_runs: int  # in the folder, of values or seeds that were not asked for
    required_risk: float | None = None

    @property
    def safe(self) -> bool:
        """Whether every run has a verdict and none collided."""
        return not (self.collisions or self.no_verdict)

    @property
    def requirement_met(self) -> bool | None:
        """Whether every cell's risk bound is at most `required_risk`; None without one."""
        return None if self.required_risk is None else not self._failing_cells()

    @property
    def warnings(self) -> list[str]:
        """The warnings about the world, each for the first cell that has it."""
        return self._results.plan.warnings

    @property
    def worst_rows(self) -> list[int]:
        """The rows of the report's worst runs, the worst first."""
        plan = self._results.plan
        places = (divmod(number, len(plan.cells)) for number in self._results.worst())
        return [cell * plan.file.runs + run for run, cell in places]

    def scenario(self, row: Any) -> Scenario:
        """Return the scenario of one run.

        Args:
            row: A row of `to_pandas`, or its number.

        Raises:
            InputError: There is no such row, or a file or a plugin has changed since the study.
        """
        plan, number = self._results.plan, self._job_number(row)
        cell = number % len(plan.cells)
        if plan.digest_of(plan.cells[cell]) != plan.digests[cell]:
            raise InputError("a file or a plugin of the world has changed; run the study again")
        return resolve(plan.world_of(number))

    def run(self, row: Any = None) -> Run:
        """Simulate one run again, with its beliefs, to view, explain or save it.

        A run that raised an error in the study raises it here, with its traceback.

        Args:
            row: A row of `to_pandas`, or its number. The default is the worst run.
        """
        row = next(iter(self.worst_rows), 0) if row is None else row
        return repeat(self.scenario(row), float(self._results.clearance[self._job_number(row)]))

    def plot(self, name: str | None = None) -> Figure:
        """Return one of the report's plots as a matplotlib figure.

        Args:
            name: A swept key or its last part, for the results against that key; or "heat-map",
                "worst-runs", or "spread" for a study of one cell. The default is the report's
                first plot.
        """
        from rbl_sim.studies.report.canvas import for_user, style
        from rbl_sim.studies.report.study_charts import chart_makers

        makers = chart_makers(self._results)
        name = next(iter(makers)) if name is None else name
        short = short_names(self._results.plan)
        ending = [short[key] for key in short if f".{key}".endswith(f".{name}")]
        name = ending[0] if name not in makers and len(ending) == 1 else name
        if name not in makers:
            raise InputError(unknown("plot", name, makers))
        with style():
            if chart := makers[name]():
                return for_user(chart)
        cause = f": {self.commonest_error}" if self.commonest_error else ""
        raise InputError(f"too few runs have a result for the plot '{name}'{cause}")

    def to_dict(self) -> dict[str, Any]:
        """Return what `rbl-sim study --json` prints, as plain Python values."""
        data = super().to_dict()
        if self.required_risk is None:
            del data["required_risk"]
            return data
        return data | {"requirement_met": self.requirement_met}

    def _job_number(self, row: Any) -> int:
        """A row is found by its values, so that its DataFrame may be sorted or indexed anew."""
        plan = self._results.plan
        if not hasattr(row, "keys") or getattr(row, "ndim", 1) != 1:
            return job_number(plan, row_number(row, len(plan)))
        if all(key in row for key in (*plan.grid, "seed")):
            run = int(row["seed"]) - plan.file.seed
            for cell, values in enumerate(plan.cells if 0 <= run < plan.file.runs else ()):
                if all(_same(row[key], table_value(value)) for key, value in values.items()):
                    return run * len(plan.cells) + cell
        raise InputError("no run of the study has this row's seed and swept values")

    def _failing_cells(self) -> int:
        limit = self.required_risk or 1
        return sum(bool(self.foreign) or cell.risk_bound > limit for cell in self.cells)

    def _columns(self) -> Mapping[str, Any]:
        return self._table.for_pandas()

    def _blocks(self) -> list[Block]:
        plan = self._results.plan
        names = short_names(plan)
        header = ["runs", "collided", "failed", "risk below", "min clearance (m)"]
        rows = [
            [
                *map(label, cell.values.values()),
                *map(str, (cell.runs, cell.collisions, cell.failures)),
                percent(cell.risk_bound),
                "-" if cell.clearance.min is None else f"{cell.clearance.min:.3f}",
            ]
            for cell in self.cells[:_SHOWN_CELLS]
        ]
        blocks: list[Block] = [*self.finding, ""]
        blocks.append(Table([*(names[key] for key in plan.grid), *header], rows))
        if (more := len(self.cells) - _SHOWN_CELLS) > 0:
            blocks.append(f"and {more:,} more cells" + " in the report" * bool(self.report))
        blocks += ["", f"{self.computed:,} run(s) computed, {self.reused:,} reused"]
        if self._other_runs:
            blocks.append(f"The folder also keeps {self._other_runs:,} run(s) that are not shown.")
        if self.commonest_error:
            blocks.append(f"The most frequent error: {self.commonest_error}")
        blocks += [str(path) for path in (self.report, self.table) if path]
        if self.required_risk:
            failing = self._failing_cells()
            verdict = f"NOT MET in {failing} of {len(self.cells)} cell(s)" if failing else "met"
            blocks.append(f"Required risk below {self.required_risk:g}: {verdict}")
        return blocks


def _same(found: Any, value: Any) -> bool:
    """pandas may have replaced None by NaN."""
    return bool(found == value or (value is None and found != found))
