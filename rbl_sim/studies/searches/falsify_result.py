"""The result of ``falsify``."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rbl_sim.config.user_code import plugin_options
from rbl_sim.errors import InputError
from rbl_sim.runs.files import replacing
from rbl_sim.runs.folder import check_writable
from rbl_sim.runs.run import Run
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.scenario.world import World
from rbl_sim.studies.common.analysis import AnalysisResult, Block
from rbl_sim.studies.common.inputs import row_number
from rbl_sim.studies.common.repeat import repeat
from rbl_sim.studies.searches.falsify import Falsification, candidate_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class FalsifyResult(AnalysisResult):
    """The result of `falsify`. `to_pandas` gives a row per run, in the order of the search.

    Attributes:
        collision: Whether a collision was found.
        first_collision: How many runs it took to find the first collision, or None.
        runs: The number of runs.
        no_verdict: How many runs raised an error or timed out.
        min_clearance: The clearance of the worst case (m), or None if no pair could collide.
        coordinates: The number of random quantities that were searched.
        world: The world file of the worst case, or None if it was not saved.
    """

    collision: bool
    first_collision: int | None
    runs: int
    no_verdict: int
    min_clearance: float | None
    coordinates: int
    world: Path | None
    _search: Falsification
    _base: World
    _budget: int
    _warnings: tuple[str, ...]

    @property
    def safe(self) -> bool:
        """Whether every run has a verdict and none collided. That is no proof of safety."""
        return not (self.collision or self.no_verdict)

    @property
    def warnings(self) -> list[str]:
        """The warnings about the world."""
        return list(self._warnings)

    def scenario(self, row: int | None = None) -> Scenario:
        """Return the scenario of one run.

        Args:
            row: The number of a row of `to_pandas`. The default is the worst case.
        """
        if row is None:
            assert self._search.worst
            return self._search.worst.scenario
        attempt = self._search.attempts[row_number(row, self.runs)]
        return candidate_of(self._base, attempt.seed, attempt.choices).scenario

    def run(self, row: int | None = None) -> Run:
        """Simulate one run again, to view, explain or save it.

        Args:
            row: The number of a row of `to_pandas`. The default is the worst case.
        """
        scenario = self.scenario(row)
        first = self._search.outcome if row is None else self._search.attempts[row].outcome
        return repeat(scenario, first.clearance)

    def save(self, path: str | PathLike[str]) -> FalsifyResult:
        """Write the worst case as a world file, and return the result with that `world`.

        Args:
            path: A file that does not exist yet.
        """
        check_new_file(Path(path))
        with replacing(Path(path)) as scratch:
            scratch.write_text(self.scenario().to_yaml(), encoding="utf-8")
        return replace(self, world=Path(path))

    def plot(self) -> Figure:
        """Return a matplotlib figure of each run's clearance, and of the minimum so far."""
        from rbl_sim.studies.report.searches import falsify_figure

        columns = self._columns()
        return falsify_figure(columns["min_clearance"], np.array(columns["safe"]))

    def _columns(self) -> Mapping[str, Any]:
        outcomes = [attempt.outcome for attempt in self._search.attempts]
        return {
            "seed": [attempt.seed for attempt in self._search.attempts],
            "status": [one.status for one in outcomes],
            "safe": [one.safe for one in outcomes],
            "min_clearance": np.array(
                [one.summary.get("min_clearance") for one in outcomes], float
            ),
            "error": [one.error for one in outcomes],
        }

    def _blocks(self) -> list[Block]:
        lines: list[Block] = [
            f"COLLISION found in run {self.first_collision} of {self.runs}."
            if self.collision
            else f"No collision found in {self.runs} run(s). That is no proof of safety."
        ]
        if self.no_verdict:
            lines += [f"But {self.no_verdict} run(s) crashed or timed out, and have NO VERDICT."]
        if self.runs < self._budget and not self.collision:
            lines += ["The search stopped early: every seed gives the same run. Add random ranges."]
        minimum = self.min_clearance
        clearance = "no pair could collide" if minimum is None else f"{minimum:.3f} m"
        lines += [f"Minimum clearance: {clearance}, over {self.coordinates} random quantities."]
        if self.world:
            command = f"rbl-sim run {shlex.quote(str(self.world))}{plugin_options()}"
            lines += [f"Repeat the worst case with: {command}"]
        return lines


def check_new_file(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path} exists; choose another name for the worst case")
    check_writable(path.parent)
