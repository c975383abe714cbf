"""The public function ``validate``, which its command calls."""

import logging
import shlex
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations, islice
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from rbl_sim.config.user_code import plugin_options
from rbl_sim.errors import InputError, SimulationError
from rbl_sim.runs.run import Run
from rbl_sim.sim_to_real import constants, findings
from rbl_sim.sim_to_real.comparison import Ensemble, decide, read_tolerances
from rbl_sim.sim_to_real.experiment import Experiment, RunLike
from rbl_sim.sim_to_real.measures import Measurement, measure
from rbl_sim.sim_to_real.result import RunComparison, ValidationResult, check_out
from rbl_sim.studies.common import inputs
from rbl_sim.studies.common.progress import ShowProgress, progress_bar
from rbl_sim.studies.runners.job import Job
from rbl_sim.studies.runners.runner import Runner, open_runner

logger = logging.getLogger(__name__)


def validate(
    runs: RunLike | Iterable[RunLike],
    out: str | PathLike[str] | None = None,
    *,
    world: inputs.WorldLike | None = None,
    seeds: int | None = None,
    confidence: float = 0.95,
    tolerances: Mapping[str, float | str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    cluster: str | None = None,
    progress: bool | ShowProgress = True,
) -> ValidationResult:
    """Test whether the simulation predicts real runs, by simulating their starts and goals.

    Args:
        runs: The real runs, as run folders or `Run` objects. They must be independent.
        out: The folder for `report.html` and `validation.json`. With None, no file is written.
        world: The world to simulate: a catalogue name, a path, a dict or a scenario. The default
            is the world that is stored with each run.
        seeds: The number of simulated runs per real run. The default is 200 in all, and at least
            40 per real run.
        confidence: A correct simulation passes with at least this probability.
        tolerances: The differences that count as none: `clearance` and `path` in m, and
            `travel_time` and `speed` as fractions.
        overrides: Values by dotted key, for the simulated world.
        overwrite: Whether to replace an earlier validation in `out`.
        workers: The number of local processes. The default is one per core.
        cluster: The address of a Dask scheduler, whose workers replace the local processes.
        progress: As for `study`.

    Returns:
        The result, whether the simulation is rejected or not.

    Raises:
        InputError: An argument is invalid, or the world cannot run from a real run's starts.
        SimulationError: Over a tenth of a real run's simulations have no verdict.
    """
    level = 1 - inputs.probability("confidence", confidence)
    limits, changes = read_tolerances(tolerances), inputs.plain_overrides(overrides)
    is_one = isinstance(runs, Run | str | PathLike) or not isinstance(runs, Iterable)
    sources: list[Any] = [runs] if is_one else list(runs)  # type: ignore[arg-type]
    if not sources:
        raise InputError("give at least one real run; 'rbl-sim import-run' makes one from a log")
    if seeds is None:
        seeds = max(constants.MIN_SEEDS, -(-constants.TOTAL_SEEDS // len(sources)))
    seeds = inputs.positive_integer("seeds", seeds)
    if out is not None:
        check_out(Path(out).expanduser(), overwrite)
    base, name = (None, None) if world is None else inputs.read_world(world)
    experiments = [Experiment.read(one, n, base, changes) for n, one in enumerate(sources)]
    _refuse_repeats(experiments)
    inputs.warn(w for one in experiments[:1] for w in one.scenario.input_warnings)
    with open_runner(workers, cluster) as runner, progress_bar("Simulating", progress) as show:
        simulated = simulate(experiments, seeds, runner, show)
    ensembles = [
        Ensemble(measure(one.run, one.scenario), others, limits)
        for one, others in zip(experiments, simulated, strict=True)
    ]
    decision = decide(ensembles, level)
    caveats = findings.caveats(decision, experiments, ensembles)
    if failed := seeds * len(experiments) - sum(map(len, simulated)):
        caveats.append(f"{failed} simulated run(s) have no verdict, and are left out.")
    if decision.false_rejection_bound > level and not np.isclose(
        decision.false_rejection_bound, level
    ):
        caveats.append(f"{seeds} seeds are too few for a confidence of {confidence:g}.")
    result = ValidationResult(
        rejected=decision.rejected,
        optimistic=decision.optimistic,
        conclusive=findings.is_conclusive(decision, ensembles),
        verdict=findings.headline(decision, ensembles),
        findings=findings.findings(decision, ensembles),
        calibrate=findings.advice(decision, experiments, _command(experiments, name, changes)),
        caveats=caveats,
        tests=decision.tests,
        unpredicted_collision=decision.unpredicted_collision,
        unpredicted_non_arrival=decision.unpredicted_non_arrival,
        threshold=decision.threshold,
        false_rejection_bound=decision.false_rejection_bound,
        tolerances=limits,
        seeds=seeds,
        runs=[RunComparison.of(a.label, b) for a, b in zip(experiments, ensembles, strict=True)],
        report=None,
        _experiments=experiments,
        _ensembles=ensembles,
    )
    return result if out is None else result.save(out, overwrite=overwrite)


def simulate(
    experiments: Sequence[Experiment], seeds: int, runner: Runner, show: ShowProgress
) -> list[list[Measurement]]:
    """Measure each experiment's simulations, in an order that does not depend on the workers."""
    jobs = (
        Job(number * seeds + index, one.seeded(seed), constants.RUN_TIMEOUT, measure=measure)
        for number, one in enumerate(experiments)
        for index, seed in enumerate(islice(one.seeds(number), seeds))
    )
    total = seeds * len(experiments)
    measured: list[dict[int, Measurement]] = [{} for _ in experiments]
    failures = [0] * len(experiments)
    for done, (job, outcome) in enumerate(runner.run(jobs), 1):
        number = job.number // seeds
        if outcome.status == "ok":
            measured[number][job.number] = outcome.summary["measurement"]
        else:
            failures[number] += 1
            if failures[number] > constants.MAX_FAILED_SHARE * seeds:
                label = experiments[number].label
                raise SimulationError(f"simulations of {label} have no verdict: {outcome.error}")
        show(done / total, f"{done:,} of {total:,} runs")
    return [[found[number] for number in sorted(found)] for found in measured]


def _refuse_repeats(experiments: Sequence[Experiment]) -> None:
    """A run that is given twice would count as two pieces of evidence."""
    for first, second in combinations(experiments, 2):
        if first.run is second.run or (
            first.folder and second.folder and first.folder.samefile(second.folder)
        ):
            raise InputError(f"{second.label} is given twice; the real runs must be independent")
        if np.array_equal(first.run.states, second.run.states):
            logger.warning(
                f"{first.label} and {second.label} hold the same motion. If one is a copy, leave "
                "it out: the test takes the runs to be independent"
            )


def _command(experiments: Sequence[Experiment], world: str | None, changes: dict[str, Any]) -> str:
    words = ["rbl-sim", "validate", *(str(one.folder or "RUN") for one in experiments)]
    words += ["--world", world] if world else []
    for key, value in changes.items():
        text = yaml.safe_dump([value], default_flow_style=True, width=2**31).strip()[1:-1]
        words += ["--set", f"{key}={text}"]
    return shlex.join(words) + plugin_options()
