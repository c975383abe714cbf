"""The public function ``risk``, which its command calls."""

import json
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from rbl_sim.errors import InputError, SimulationError
from rbl_sim.runs.files import refuse_link, replacing
from rbl_sim.scenario.resolve import resolve
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.scenario.validation.warnings import warnings_about
from rbl_sim.scenario.world import World
from rbl_sim.studies.common import inputs
from rbl_sim.studies.common.inputs import WorldLike
from rbl_sim.studies.common.progress import ShowProgress, progress_bar
from rbl_sim.studies.risk import constants as const
from rbl_sim.studies.risk.estimate import estimate_of
from rbl_sim.studies.risk.jobs import TreeGrower
from rbl_sim.studies.risk.result import RiskResult
from rbl_sim.studies.risk.rounds import Round, run_rounds
from rbl_sim.studies.risk.store import COLLISIONS, RESULT, open_store
from rbl_sim.studies.runners import runner as runners
from rbl_sim.studies.runners.package import Package, plugin_digest

logger = logging.getLogger(__name__)


def risk(
    world: WorldLike | Callable[[int], WorldLike],
    out: str | PathLike[str] | None = None,
    *,
    runs: int = 5000,
    confidence: float = 0.95,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    cluster: str | None = None,
    progress: bool | ShowProgress = True,
) -> RiskResult:
    """Estimate a small collision probability, by multilevel splitting.

    Args:
        world: A catalogue name, the path of a world file, a dict of a world's keys, or a scenario.
            Or a function that returns one of these for each seed, for a distribution of worlds.
        out: The results folder, whose finished runs are reused. With None, no file is written.
        runs: The budget in full runs. Parts of runs and copies count by their cost.
        confidence: The confidence level of the interval.
        seed: The first seed. The default is the world's seed, or 0 for a function.
        overrides: Values by dotted key.
        overwrite: Whether to discard the earlier results in `out`.
        workers: The number of local processes. The default is one per core.
        cluster: The address of a Dask scheduler, whose workers replace the local processes.
        progress: As for `study`.

    Returns:
        The estimate. A run that raised an error counts as unsafe.

    Raises:
        InputError: An argument is invalid, the world cannot run or does not repeat from its seed,
            or `out` holds another estimate.
        SimulationError: No run has a verdict.
    """
    budget = inputs.positive_integer("runs", runs)
    if budget > const.MAX_BUDGET:
        raise InputError(f"runs must be at most {const.MAX_BUDGET:,}, not {budget:,}")
    confidence = inputs.probability("confidence", confidence)
    roots = _Roots(world, inputs.plain_overrides(overrides, seed))
    warnings = inputs.warn([*roots.first.input_warnings, *warnings_about(roots.first)])
    folder = None if out is None else Path(out).expanduser()
    with (
        runners.open_runner(workers, cluster) as runner,
        open_store(folder, roots.digest, overwrite) as store,
    ):
        with progress_bar("Estimating", progress) as show:
            rounds = run_rounds(
                TreeGrower(roots.package, runner, store),
                budget,
                lambda n, found: show(min(n / budget, 1), f"{n:,.0f} runs, {found:,} collisions"),
            )
        result = _result(rounds, confidence, roots, warnings)
        return result if folder is None else _saved(result, folder)


class _Roots:
    """The world and the seed of each root. The seeds count up from the first one."""

    def __init__(
        self, world: WorldLike | Callable[[int], WorldLike], overrides: dict[str, Any]
    ) -> None:
        self._source, self._overrides = world, overrides
        self._world = self._read(overrides.get("seed", 0))
        self.first = resolve(self._world)
        self._package = Package.of(self._world)
        self.digest = self._package.digest + plugin_digest(self._world, self.first)
        if self.first.seed >= 2**63 - 2 * const.MAX_BUDGET:
            raise InputError(f"the seed {self.first.seed} leaves too few later seeds; lower it")

    def package(self, number: int) -> tuple[Package, int]:
        seed = self.first.seed + number
        return Package.of(self._read(seed)) if callable(self._source) else self._package, seed

    def scenario(self, number: int) -> Scenario:
        seed = self.first.seed + number
        world = self._read(seed) if callable(self._source) else self._world
        return resolve(world.with_overrides({"seed": seed}))

    def _read(self, seed: Any) -> World:
        if not callable(self._source):
            return inputs.read_world(self._source)[0].with_overrides(self._overrides)
        world = inputs.read_world(self._source(seed))[0]
        return world.with_overrides(self._overrides | {"seed": seed})


def _result(
    rounds: Sequence[Round], confidence: float, roots: _Roots, warnings: tuple[str, ...]
) -> RiskResult:
    trees, last = [tree for one in rounds for tree in one.trees], rounds[-1]
    if all(tree.no_verdict == tree.trials for tree in trees):
        raise SimulationError(f"none of {len(trees):,} run(s) gave a verdict: {trees[0].error}")
    if no_verdict := sum(tree.no_verdict for tree in trees):
        logger.warning(f"{no_verdict:,} trial(s) crashed or timed out, and count as unsafe")
    thresholds = np.array([one.threshold for one in last.levels])
    reached = np.sum([one.share * one.minima.probability_below(thresholds) for one in rounds], 0)
    return RiskResult(
        **asdict(estimate_of(rounds, confidence)),
        confidence=confidence,
        trials=sum(tree.trials for tree in trees),
        collisions=sum(tree.collisions for tree in trees),
        no_verdict=no_verdict,
        levels=[
            {"clearance": level.threshold, "factor": level.factor, "probability": probability}
            for level, probability in zip(last.levels, reached.tolist(), strict=True)
        ],
        collision_runs=[],
        seed=roots.first.seed,
        _rounds=rounds,
        _scenario=roots.scenario,
        _warnings=warnings,
    )


def _saved(result: RiskResult, folder: Path) -> RiskResult:
    """Simulate the first collisions again from their worlds, and write them and the result."""
    saved = []
    for row in result.collision_rows[: const.SAVED_COLLISIONS]:
        refuse_link(path := folder / COLLISIONS / f"seed-{result.seed + row}")
        try:
            run = result.run(row)
        except (InputError, SimulationError) as error:  # a run goes on after its collision
            logger.warning(f"the collision for {path} is not saved: {error}")
            continue
        if run.summary["safe"]:
            logger.warning(f"the collision for {path} does not repeat; a plugin is not seeded")
        else:
            saved.append(run.save(path, overwrite=True))
    result = replace(result, collision_runs=saved)
    with replacing(folder / RESULT) as scratch:
        scratch.write_text(json.dumps(result.to_dict(), indent=2) + "\n", encoding="utf-8")
    return result
