"""The public functions ``study``, ``envelope`` and ``falsify``, which their commands call."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from rbl_sim.config.units import to_si
from rbl_sim.errors import InputError, SimulationError
from rbl_sim.scenario.resolve import resolve
from rbl_sim.scenario.validation.warnings import warnings_about
from rbl_sim.studies.common import inputs
from rbl_sim.studies.common.inputs import WorldLike
from rbl_sim.studies.common.progress import ShowProgress, progress_bar
from rbl_sim.studies.monte_carlo.plan import read_plan
from rbl_sim.studies.runners import runner as runners
from rbl_sim.studies.searches.envelope import Envelope, EnvelopeQuery
from rbl_sim.studies.searches.envelope_result import EnvelopeResult
from rbl_sim.studies.searches.falsify import find_worst_case
from rbl_sim.studies.searches.falsify_result import FalsifyResult, check_new_file
from rbl_sim.studies.statistics import runs_needed
from rbl_sim.studies.study_result import StudyResult
from rbl_sim.studies.sweep import run_study

logger = logging.getLogger(__name__)


def study(
    study: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    *,
    cluster: str | None = None,
    runs: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    require_risk: float | None = None,
    confidence: float = 0.95,
    progress: bool | ShowProgress = True,
) -> StudyResult:
    """Sweep keys over many seeds, and bound the risk of a collision.

    Args:
        study: A catalogue name, the path of a study file, or a dict of a study's keys. Its
            `scenario` is a catalogue name, a path, or a dict of a world's keys.
        out: The results folder, whose finished runs are reused. With None, no file is written.
        workers: The number of local processes. The default is one per core.
        cluster: The address of a Dask scheduler, whose workers replace the local processes.
        runs: The number of seeds per cell. The default is the study's `runs`.
        overrides: Values by dotted key, which are added to the study's `set`.
        require_risk: A limit for the risk bound of every cell, for `requirement_met`.
        confidence: The confidence level of every bound.
        progress: Whether to show a progress bar in a terminal or a notebook. A function in its
            place is called with the completed fraction and a note.

    Returns:
        The result, whatever the runs show. A run that raised an error counts as unsafe.

    Raises:
        InputError: The study cannot run, or `out` holds another study.
    """
    confidence = inputs.probability("confidence", confidence)
    if require_risk is not None:
        require_risk = inputs.probability("require_risk", require_risk)
    plan = read_plan(study, runs, overrides)
    inputs.warn(plan.warnings)
    if require_risk and plan.file.runs < (needed := runs_needed(require_risk, confidence)):
        logger.warning(f"a risk below {require_risk:g} needs at least {needed:,} runs per cell")
    folder = None if out is None else Path(out).expanduser()
    with (
        runners.open_runner(workers, cluster) as runner,
        progress_bar("Studying", progress) as show,
    ):
        result = run_study(
            plan, folder, runner, confidence, lambda n, of: show(n / of, f"{n:,} of {of:,} runs")
        )
    if result.no_verdict:
        logger.warning(
            f"{result.no_verdict:,} run(s) have no verdict, and count as unsafe: "
            f"{result.commonest_error}"
        )
    if require_risk and result.foreign:
        logger.warning("runs from another version do not count for this one; choose a new folder")
    return replace(result, required_risk=require_risk)


def envelope(
    world: WorldLike,
    vary: str,
    between: Sequence[float | str],
    *,
    risk: float = 0.05,
    confidence: float = 0.95,
    runs: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: bool | ShowProgress = True,
) -> EnvelopeResult:
    """Find the largest value of a key that keeps the risk of a collision below a limit.

    Args:
        world: A catalogue name, the path of a world file, a dict of a world's keys, or a scenario.
        vary: The dotted key to vary.
        between: The two ends of the range, in SI units or as text with a unit. Give the higher
            value first if low values are dangerous.
        risk: The largest acceptable collision probability.
        confidence: The confidence level of the result.
        runs: The number of runs per value. The default is the fewest that can bound the risk.
        seed: The first seed. The default is the world's seed.
        overrides: Values by dotted key.
        workers: The number of local processes. The default is one per core.
        cluster: The address of a Dask scheduler, whose workers replace the local processes.
        progress: As for `study`.

    Returns:
        The result, whose `value` is None if no value is shown to be safe.

    Raises:
        InputError: An argument is invalid, or the world cannot run at an end of the range.
    """
    risk = inputs.probability("risk", risk)
    confidence = inputs.probability("confidence", confidence)
    runs = None if runs is None else inputs.positive_integer("runs", runs)
    bounds = inputs.plain_overrides({"between": between})["between"]
    if not isinstance(bounds, list) or len(bounds) != 2:
        raise InputError(f"between takes two values, such as (0, '500 ms'); not {between!r}")
    try:
        start, end = map(to_si, bounds)
    except ValueError as error:
        raise InputError(f"--between: {error}") from None
    changes, (base, source) = inputs.plain_overrides(overrides, seed), inputs.read_world(world)
    # Check the bounds as written: a wrong unit is refused, and a missing unit gets a warning.
    first, last = (resolve(base.with_overrides(changes | {vary: bound})) for bound in bounds)
    warnings = inputs.warn([*first.input_warnings, *last.input_warnings, *warnings_about(first)])
    query = EnvelopeQuery(base, source, changes, vary, start, end, risk, confidence, runs)
    with (
        runners.open_runner(workers, cluster) as runner,
        progress_bar("Searching", progress) as show,
    ):
        return replace(Envelope(query, runner, show).search(), _warnings=warnings)


def falsify(
    world: WorldLike,
    out: str | PathLike[str] | None = None,
    *,
    runs: int = 400,
    keep_going: bool = False,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: bool | ShowProgress = True,
) -> FalsifyResult:
    """Search a world's random ranges, starts and clock phases for a collision.

    Args:
        world: A catalogue name, the path of a world file, or a dict of a world's keys.
        out: A new world file for the worst case. With None, no file is written.
        runs: The maximum number of runs.
        keep_going: Whether to search for a deeper overlap after the first collision.
        seed: The first seed. The default is the world's seed.
        overrides: Values by dotted key.
        workers: The number of local processes. The default is one per core.
        cluster: The address of a Dask scheduler, whose workers replace the local processes.
        progress: As for `study`.

    Returns:
        The worst case that was found.

    Raises:
        InputError: An argument is invalid, or the world cannot run.
        SimulationError: No run has a verdict.
    """
    budget = inputs.positive_integer("runs", runs)
    base = inputs.read_world(world)[0].with_overrides(inputs.plain_overrides(overrides, seed))
    scenario = resolve(base)
    warnings = inputs.warn([*scenario.input_warnings, *warnings_about(scenario)])
    if out is not None:
        check_new_file(out := Path(out).expanduser())
    with (
        runners.open_runner(workers, cluster) as runner,
        progress_bar("Searching", progress) as show,
    ):
        found = find_worst_case(
            base,
            runner,
            budget,
            keep_going,
            lambda n, minimum: show(n / budget, f"minimum clearance {minimum:.3f} m"),
        )
    if found.worst is None:
        raise SimulationError(f"none of {found.runs} run(s) gave a verdict: {found.outcome.error}")
    if found.no_verdict:
        logger.warning(f"{found.no_verdict} run(s) crashed or timed out, and have no verdict")
    result = FalsifyResult(
        collision=not found.outcome.safe,
        first_collision=found.first_collision,
        runs=found.runs,
        no_verdict=found.no_verdict,
        min_clearance=found.outcome.summary["min_clearance"],
        coordinates=found.coordinates,
        world=None,
        _search=found,
        _base=base,
        _budget=budget,
        _warnings=warnings,
    )
    return result if out is None else result.save(out)
