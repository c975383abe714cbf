"""The result of ``risk``."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rbl_sim.config.user_code import plugin_options
from rbl_sim.errors import InputError
from rbl_sim.runs.folder import SCENARIO
from rbl_sim.runs.run import Run
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.studies.common.analysis import AnalysisResult, Block, Table
from rbl_sim.studies.common.inputs import row_number
from rbl_sim.studies.risk import constants as const
from rbl_sim.studies.risk.rounds import Round
from rbl_sim.studies.risk.splitting import Tree
from rbl_sim.studies.risk.trial import with_history


@dataclass(frozen=True, repr=False, eq=False)
class RiskResult(AnalysisResult):
    """The result of `risk`. It is an estimate, not a bound. `to_pandas` gives a row per root.

    Attributes:
        estimate: The estimated probability that a run is unsafe. It is 0 only if no trial was.
        interval: The lower and the upper end of its confidence interval.
        confidence: The confidence level of `interval` and of `plain_bound`.
        interval_method: `splitting`; `plain` for the exact interval of the roots alone; or
            `widened` if the upper end was raised to that of the roots alone.
        relative_error: The standard error over the estimate, or None if it is unknown.
        effective_collisions: The number of collisions in plain sampling that are as informative.
        runs: The cost of all simulation and copying, in full runs.
        plain_runs: The runs that plain sampling needs for the same relative error, or None.
        speedup: `plain_runs` over `runs`, or None.
        splitting_helped: Whether the speed-up is at least 1.5, and rests on enough collisions.
        roots: The number of independent runs, each with its own seed.
        unsafe_roots: How many of the roots collided or have no verdict.
        plain_bound: The exact upper bound on the risk from the roots alone, as `study` gives it.
        trials: The number of roots and retrials.
        collisions: How many trials collided.
        no_verdict: How many trials raised an error or timed out. They count as unsafe.
        levels: The last round's levels: the stopping `clearance` (m), the `factor` of the split,
            and the estimated `probability` that a run gets below that clearance.
        collision_runs: The run folders of the first collisions, each from another root.
        seed: The seed of the first root.
    """

    estimate: float
    interval: tuple[float, float]
    confidence: float
    interval_method: str
    relative_error: float | None
    effective_collisions: float
    runs: float
    plain_runs: float | None
    speedup: float | None
    splitting_helped: bool
    roots: int
    unsafe_roots: int
    plain_bound: float
    trials: int
    collisions: int
    no_verdict: int
    levels: list[dict[str, float]]
    collision_runs: list[Path]
    seed: int
    _rounds: Sequence[Round]
    _scenario: Callable[[int], Scenario]  # of a root's number
    _warnings: tuple[str, ...]

    @property
    def warnings(self) -> list[str]:
        """The warnings about the world."""
        return list(self._warnings)

    @property
    def collision_rows(self) -> list[int]:
        """The rows of `to_pandas` whose root, or one of whose retrials, collided."""
        return [row for row, tree in enumerate(self._trees) if tree.collisions]

    def scenario(self, row: int | None = None) -> Scenario:
        """Return the scenario of a root's first collision, or of the root itself if it has none.

        Args:
            row: The number of a row of `to_pandas`. The default is the first with a collision.
        """
        if row is None and (row := next(iter(self.collision_rows), None)) is None:
            raise InputError("no collision was found; give the row of a root")
        row = row_number(row, self.roots)
        return with_history(self._scenario(row), self._trees[row].history or ())

    def run(self, row: int | None = None) -> Run:
        """Simulate that scenario, to view, explain or save it.

        Args:
            row: The number of a row of `to_pandas`. The default is the first with a collision.
        """
        from rbl_sim.simulation.run import run

        return run(self.scenario(row))

    @property
    def _trees(self) -> list[Tree]:
        return [tree for one in self._rounds for tree in one.trees]

    def _columns(self) -> Mapping[str, Any]:
        trees, rounds = self._trees, self._rounds
        return {
            "seed": range(self.seed, self.seed + len(trees)),
            "round": [number for number, one in enumerate(rounds) for _ in one.trees],
            "share": [one.share / len(one.trees) for one in rounds for _ in one.trees],
            "weight": [tree.weight for tree in trees],
            "safe": [not tree.is_root_unsafe for tree in trees],
            **{
                name: [getattr(tree, name) for tree in trees]
                for name in ("trials", "collisions", "no_verdict", "error")
            },
        }

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [*self._finding(), self._gain()]
        if self.no_verdict:
            error = next(tree.error for tree in self._trees if tree.error)
            blocks += [
                f"{self.no_verdict:,} trial(s) have NO VERDICT, and count as unsafe: {error}"
            ]
        if self.levels:
            rows = [
                (f"{one['clearance']:.4f}", f"{one['probability']:.2g}", f"{one['factor']:g}")
                for one in self.levels
            ]
            header = "stopping clearance below (m)", "estimated probability", "split into"
            blocks += ["", Table(header, rows)]
        if self.collision_runs:
            first = self.collision_runs[0]
            blocks += [
                "",
                f"{len(self.collision_runs)} collision(s) are saved as runs in {first.parent}.",
                f"Repeat one with: rbl-sim run {shlex.quote(str(first / SCENARIO))}"
                + plugin_options(),
            ]
        return blocks

    def _finding(self) -> list[str]:
        low, high = self.interval
        level = f"{100 * self.confidence:g}%"
        interval = f"{level} interval {low:.2g} to {high:.2g}"
        roots = (
            f"The {self.roots:,} independent runs alone, of which {self.unsafe_roots:,} were "
            f"unsafe, bound the risk by {self.plain_bound:.2g} with {level} confidence."
        )
        if not (self.collisions or self.no_verdict):
            return [
                f"No collision found, so the estimate is 0 ({interval}). "
                "That is no proof of safety.",
                roots,
            ]
        lines = [f"Estimated risk of a collision: {self.estimate:.2g} per run ({interval})."]
        if self.interval_method == "widened":
            lines += [
                "Splitting's own interval is not reliable here, so the upper end is at least that "
                "of plain sampling. Raise --runs."
            ]
        elif self.interval_method == "plain" and not self.unsafe_roots:
            lines += ["Only retrials of the pilot were unsafe, so this is rough. Raise --runs."]
        if self.interval_method != "plain":
            lines += [
                "This is no bound: splitting can miss collisions that no near miss announces."
            ]
        return [*lines, roots]

    def _gain(self) -> str:
        cost = f"It cost {self.runs:,.0f} runs"
        if self.splitting_helped:
            return (
                f"{cost}. Plain sampling needs about {self.plain_runs:,.0f} runs for the same "
                f"relative error of {self.relative_error:.0%}, which is {self.speedup:.3g} times "
                "as many."
            )
        if not any(one.levels for one in self._rounds):
            reason = "no level was found, so this is plain sampling"
        elif self.effective_collisions < const.MIN_EFFECTIVE_COLLISIONS:
            reason = "it found too few collisions, and 'study' bounds the risk better at this cost"
        elif self.interval_method == "widened":
            reason = "the independent runs collided more often than it predicts"
        else:
            reason = f"plain sampling is as precise after about {self.plain_runs or 1:,.0f} runs"
        return f"{cost}. Splitting did not help: {reason}."
