"""The result of ``sensitivity``."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rbl_sim.config.user_code import plugin_options
from rbl_sim.runs.run import Run
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.studies.common.analysis import AnalysisResult, Block, Table
from rbl_sim.studies.common.inputs import row_number
from rbl_sim.studies.common.repeat import repeat
from rbl_sim.studies.report.wording import count, fit
from rbl_sim.studies.sobol.design import Design
from rbl_sim.studies.sobol.factors import Factor
from rbl_sim.studies.sobol.indices import Interval
from rbl_sim.studies.sobol.outputs import Outputs, columns_of
from rbl_sim.studies.sobol.ranking import KeyEffect, OutputSensitivity
from rbl_sim.studies.sobol.wording import CLEARANCE, NOISE, TIME, Quantity, effect_note

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LISTED_COSTS = 3  # keys under each table


@dataclass(frozen=True, repr=False, eq=False)
class SensitivityResult(AnalysisResult):
    """The result of `sensitivity`. `to_pandas` gives a row per run, as in `runs.csv`.

    Attributes:
        clearance: The ranking for a run's minimum clearance (m). A collision counts with its
            overlap, as a clearance of at most 0.
        time: The ranking for a run's travel time (s). A run in which a robot did not arrive counts
            with the world's `duration`.
        factors: The ranges and lists that were varied.
        samples: The number of samples. Each has one run per factor, and three more.
        runs: The number of runs.
        reused: How many runs were already in the folder.
        computed: How many runs were computed by this call.
        collisions: How many runs had a collision. The runs of a sample are not independent, so
            this count gives no bound on the risk.
        not_arrived: In how many runs a robot did not arrive.
        no_verdict: How many runs raised an error or timed out. Their samples are left out.
        foreign: How many runs come from another version of rbl-sim or its catalogue.
        confidence: The confidence level of every interval.
        warnings: The warnings about the world, and about the limits of this result.
        table: The path of `runs.csv`, or None.
        figure: The path of the plot, or None.
        worst: The path of the world file of the run with the lowest clearance, or None.
    """

    clearance: OutputSensitivity
    time: OutputSensitivity
    factors: list[Factor]
    samples: int
    runs: int
    reused: int
    computed: int
    collisions: int
    not_arrived: int
    no_verdict: int
    foreign: int
    confidence: float
    warnings: list[str]
    table: Path | None
    figure: Path | None
    worst: Path | None
    _design: Design
    _outputs: Outputs

    def plot(self) -> Figure:
        """Return a matplotlib figure of both rankings, with their intervals."""
        from rbl_sim.studies.report import canvas
        from rbl_sim.studies.sobol.plot import ranking_chart

        with canvas.style():
            return canvas.for_user(ranking_chart(self._by_quantity, self.confidence))

    def scenario(self, row: int | None = None) -> Scenario:
        """Return the scenario of one run.

        Args:
            row: The number of a row of `to_pandas`. The default is the lowest clearance.
        """
        return self._design.scenario(self._number(row))

    def run(self, row: int | None = None) -> Run:
        """Simulate one run again, to view, explain or save it.

        Args:
            row: The number of a row of `to_pandas`. The default is the lowest clearance.
        """
        return repeat(self.scenario(row), float(self._outputs.min_clearance[self._number(row)]))

    @property
    def _by_quantity(self) -> dict[Quantity, OutputSensitivity]:
        return {CLEARANCE: self.clearance, TIME: self.time}

    def _number(self, row: int | None) -> int:
        return self._outputs.worst if row is None else row_number(row, self.runs)

    def _columns(self) -> Mapping[str, Any]:
        return columns_of(self._design, self._outputs)

    def _blocks(self) -> list[Block]:
        ranges = [[factor.key, fit(factor._describe(), 60)] for factor in self.factors]
        blocks: list[Block] = [
            f"{self.runs:,} runs in {self.samples:,} samples"
            + f" ({self.reused:,} runs reused)" * bool(self.reused)
            + f". The intervals are at {100 * self.confidence:.10g}% confidence.",
            *self._failures(),
            "",
            Table(["key", "values"], ranges),
        ]
        for quantity, output in self._by_quantity.items():
            blocks += ["", *_ranking(quantity, output, self.samples)]
        if self.figure and self.worst:
            command = f"rbl-sim run {shlex.quote(str(self.worst))}{plugin_options()}"
            blocks += ["", f"Plot: {self.figure}", f"Repeat the lowest clearance with: {command}"]
        return blocks

    def _failures(self) -> Iterator[str]:
        if self.collisions:
            yield f"COLLISIONS in {count(self.collisions, 'run')}. Their clearance is at most 0."
        if self.not_arrived:
            yield (
                f"In {count(self.not_arrived, 'run')} a robot did not arrive. Their time is the "
                "world's duration, which understates the cost."
            )
        if self.no_verdict:
            yield f"NO VERDICT for {count(self.no_verdict, 'run')}. Their samples are left out."


def _ranking(quantity: Quantity, output: OutputSensitivity, samples: int) -> list[Block]:
    name, unit, scale, _ = quantity
    if output.mean is None or output.std is None:
        return [f"{name}: too few runs have a value, so nothing is ranked."]
    if output.std and not output.noise:
        return [f"{name}: it varies in too few runs to rank the keys. Raise 'runs'."]
    if not output.noise:
        return [f"{name}: {scale * output.mean:.1f} {unit}. It does not vary with any key."]
    rows = [
        [
            one.key,
            "{}–{}".format(*one.rank_interval) if len({*one.rank_interval}) > 1 else str(one.rank),
            _estimate(one.total, one.total_interval, ".2f"),
            _estimate(one.first_order, one.first_order_interval, ".2f"),
            *_effect(one, quantity),
        ]
        for one in output.ranking
    ]
    noise = output.noise
    total = _estimate(noise.total, noise.total_interval, ".2f")
    first_order = _estimate(noise.first_order, noise.first_order_interval, ".2f")
    header = ["key", "rank", "total index", "first order", f"effect ({unit})", "higher is"]
    used = f", in {output.samples:,} of the samples" * (output.samples < samples)
    return [
        f"{name}: mean {scale * output.mean:.1f} {unit}, "
        f"standard deviation {_rounded(scale * output.std)} {unit}{used}",
        Table(header, [*rows, [NOISE, "", total, first_order, "", ""]]),
        *_largest_costs(output, quantity),
    ]


def _largest_costs(output: OutputSensitivity, quantity: Quantity) -> Iterator[str]:
    effects = {one.key: one.effect or 0.0 for one in output.ranking}
    if output.costliest:
        yield "Largest costs with a clear direction:"
    for key in output.costliest[:_LISTED_COSTS]:
        end = "high" if (effects[key] > 0) == quantity.high_is_worse else "low"
        cost = _rounded(quantity.scale * abs(effects[key]))
        yield f"  {cost} {quantity.unit} at the {end} end of {key}"


def _effect(one: KeyEffect, quantity: Quantity) -> tuple[str, str]:
    if one.direction == "none" or one.effect is None or one.effect_interval is None:
        return effect_note(one), ""
    low, high = (quantity.scale * end for end in one.effect_interval)
    is_worse = (one.direction == "increases") == quantity.high_is_worse
    word = "unclear" if one.direction == "unclear" else "worse" if is_worse else "better"
    digits = "+.1f" if max(-low, high) >= 1 else "+.2f"
    return _estimate(quantity.scale * one.effect, (low, high), digits), word


def _rounded(value: float) -> str:
    return f"{value:.1f}" if value >= 1 else f"{value:.2g}"


def _estimate(value: float, interval: Interval, digits: str) -> str:
    return f"{value:{digits}} [{interval[0]:{digits}}, {interval[1]:{digits}}]"
