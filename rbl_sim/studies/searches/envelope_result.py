"""The result of ``envelope``."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from rbl_sim.errors import InputError
from rbl_sim.runs.run import Run
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.studies.common.analysis import AnalysisResult, Block, Table
from rbl_sim.studies.common.inputs import row_number
from rbl_sim.studies.common.repeat import repeat
from rbl_sim.studies.monte_carlo.finding import percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class TrialSummary:
    """The runs at one value."""

    value: float
    first_seed: int
    runs: int
    collisions: int
    no_verdict: int
    not_arrived: int
    identical: bool
    risk_bound: float
    _worst_seed: int
    _worst_clearance: float  # m; NaN if that run has no verdict


@dataclass(frozen=True)
class FailingTrial(TrialSummary):
    replay: str
    reason: str


@dataclass(frozen=True, repr=False, eq=False)
class EnvelopeResult(AnalysisResult):
    """The result of `envelope`. `to_pandas` gives a row per trial: `search`, then `confirmations`.

    Attributes:
        key: The key that was varied.
        between: The ends of the range, in SI units.
        risk: The largest acceptable collision probability.
        confidence: The confidence level.
        value: The farthest value that is shown to be safe, in SI units; None if there is none.
        confirmed: Whether a value passed on fresh seeds.
        monotonic: False if the risk fell again beyond a failing value.
        breaks: The nearest trial that fails, with its `reason` and its `replay`; or None.
        search: The trials of the search. Each has `value`, `first_seed`, `runs`, `collisions`,
            `no_verdict`, `not_arrived`, `identical` and `risk_bound`.
        confirmations: The trials on fresh seeds.
    """

    key: str
    between: tuple[float, float]
    risk: float
    confidence: float
    value: float | None
    confirmed: bool
    monotonic: bool
    breaks: FailingTrial | None
    search: list[TrialSummary]
    confirmations: list[TrialSummary]
    _scenario: Callable[[float, int], Scenario]  # of a value and a seed
    _unit: str
    _warnings: tuple[str, ...] = ()

    @property
    def warnings(self) -> list[str]:
        """The warnings about the world."""
        return list(self._warnings)

    def run(self, row: int | None = None) -> Run:
        """Simulate the worst run of one trial again, to view, explain or save it.

        Args:
            row: The number of a row of `to_pandas`. The default is the trial in `breaks`.
        """
        trials = [*self.search, *self.confirmations]
        trial = self.breaks if row is None else trials[row_number(row, len(trials))]
        if trial is None:
            raise InputError("no value failed; give the number of a row of to_pandas()")
        return repeat(self._scenario(trial.value, trial._worst_seed), trial._worst_clearance)

    def plot(self) -> Figure:
        """Return a matplotlib figure of each trial's unsafe runs and risk bound."""
        from rbl_sim.studies.report.searches import envelope_figure

        stages = {
            name: [(t.value, (t.collisions + t.no_verdict) / t.runs, t.risk_bound) for t in trials]
            for name, trials in (("Search", self.search), ("Fresh seeds", self.confirmations))
        }
        title = f"{self.key} ({self._unit})" if self._unit else self.key
        return envelope_figure(stages, title, self.risk, self.value)

    def _columns(self) -> Mapping[str, Any]:
        trials = [*self.search, *self.confirmations]
        names = [one.name for one in fields(TrialSummary) if not one.name.startswith("_")]
        seeds = ["search"] * len(self.search) + ["fresh"] * len(self.confirmations)
        return {"seeds": seeds} | {name: [getattr(t, name) for t in trials] for name in names}

    def _blocks(self) -> list[Block]:
        header = ["seeds", "value", "runs", "collided", "no verdict", "not arrived", "risk below"]
        search = sorted(self.search, key=lambda trial: abs(trial.value - self.between[0]))
        rows = [
            [
                *(name, f"{one.value:g}"),
                *map(str, (one.runs, one.collisions, one.no_verdict, one.not_arrived)),
                percent(one.risk_bound),
            ]
            for name, trials in (("search", search), ("fresh", self.confirmations))
            for one in trials
        ]
        return [*self._finding(), "", Table(header, rows)]

    def _finding(self) -> list[str]:
        key, (start, end), value = self.key, self.between, self.value
        limit = f"below {100 * self.risk:g}% at {100 * self.confidence:.10g}% confidence"
        if self.confirmed:
            last = self.confirmations[-1]
            unsafe = last.collisions + last.no_verdict
            lines = [
                f"{'Up' if end > start else 'Down'} to {key} = {value:g}, the risk is {limit}.",
                f"Confirmed at that value on {last.runs} fresh seeds, {unsafe} of them unsafe.",
            ]
            if last.not_arrived:
                lines += [f"But in {last.not_arrived} of them NOT EVERY ROBOT ARRIVED."]
            if last.identical:
                lines += [
                    "But EVERY SEED GAVE THE SAME RUN, so the evidence is that of a single run."
                ]
            if value == end:
                lines += ["That is the end of the range: the limit may lie beyond it."]
        else:
            lines = [
                f"NO SAFE VALUE: even at {key} = {start:g}, the risk is not shown to be {limit}."
            ]
        if not self.monotonic:
            lines += [
                "The risk is NOT MONOTONIC in these runs: it falls again, so values that",
                "were not tried are not covered. Sweep the key with a study.",
            ]
        if self.breaks:
            lines += [f"The nearest failing value is {self.breaks.value:g}: {self.breaks.reason}"]
            lines += [f"  {self.breaks.replay}"]
        return lines
