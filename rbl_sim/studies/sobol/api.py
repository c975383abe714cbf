"""The public function ``sensitivity``, which its command calls."""

import json
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from rbl_sim.errors import SimulationError
from rbl_sim.runs.files import replacing
from rbl_sim.studies.common import inputs
from rbl_sim.studies.common.progress import ShowProgress, progress_bar
from rbl_sim.studies.monte_carlo.plan import read_plan
from rbl_sim.studies.monte_carlo.resume import compute_missing
from rbl_sim.studies.monte_carlo.store import TABLE
from rbl_sim.studies.runners import runner as runners
from rbl_sim.studies.sobol.caveats import ranking_warnings, run_warnings
from rbl_sim.studies.sobol.design import Design
from rbl_sim.studies.sobol.folder import FIGURE, INDICES, WORST, open_store
from rbl_sim.studies.sobol.outputs import Outputs, columns_of, write_table
from rbl_sim.studies.sobol.ranking import rank
from rbl_sim.studies.sobol.result import SensitivityResult
from rbl_sim.studies.sobol.wording import CLEARANCE, TIME


def sensitivity(
    study: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    *,
    cluster: str | None = None,
    runs: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    confidence: float = 0.95,
    overwrite: bool = False,
    progress: bool | ShowProgress = True,
) -> SensitivityResult:
    """Rank a study's ranges by their effect on the minimum clearance and on the travel time.

    Args:
        study: A catalogue name, the path of a study file, or a dict of a study's keys. Each swept
            range, each swept list and each range in its world is ranked.
        out: The results folder, whose finished runs are reused. With None, no file is written.
        workers: The number of local processes. The default is one per core.
        cluster: The address of a Dask scheduler, whose workers replace the local processes.
        runs: The number of samples. Each takes one run per range, and three more. The default is
            the study's `runs`.
        overrides: Values by dotted key, which are added to the study's `set`.
        confidence: The confidence level of every interval.
        overwrite: Whether to discard an earlier sensitivity analysis in `out`.
        progress: As for `study`.

    Returns:
        The result, whatever the runs show.

    Raises:
        InputError: The study cannot run or varies nothing, or `out` holds other results.
        SimulationError: No run has a verdict.
    """
    confidence = inputs.probability("confidence", confidence)
    design = Design.of(read_plan(study, runs, overrides))
    known = inputs.warn(design.plan.warnings)
    folder = None if out is None else Path(out).expanduser()
    with (
        runners.open_runner(workers, cluster) as runner,
        progress_bar("Studying", progress) as show,
    ):
        result = run_design(
            design,
            folder,
            runner,
            confidence,
            overwrite,
            lambda n, of: show(n / of, f"{n:,} of {of:,} runs"),
        )
    inputs.warn(warning for warning in result.warnings if warning not in known)
    return result


def run_design(
    design: Design,
    folder: Path | None,
    runner: runners.Runner,
    confidence: float = 0.95,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> SensitivityResult:
    """Compute the missing runs, rank the factors, and write the files if there is a ``folder``."""
    with open_store(folder, design, overwrite) as store:
        computed = compute_missing(store, design.job, runner, progress)
        runner.close()
        outputs, samples = Outputs.load(store), design.plan.file.runs
        has_verdict = outputs.has_verdict
        if not has_verdict.any():
            raise SimulationError(f"no run gave a verdict: {outputs.error[0]}")
        clearance = rank(design, outputs.clearance, confidence, CLEARANCE.high_is_worse)
        time = rank(design, outputs.time, confidence, TIME.high_is_worse)
        result = SensitivityResult(
            clearance=clearance,
            time=time,
            factors=design.factors,
            samples=samples,
            runs=len(design),
            reused=len(design) - computed,
            computed=computed,
            collisions=int((has_verdict & ~outputs.safe).sum()),
            not_arrived=int((has_verdict & ~outputs.arrived).sum()),
            no_verdict=int((~has_verdict).sum()),
            foreign=store.foreign_runs(),
            confidence=confidence,
            warnings=[
                *design.plan.warnings,
                *run_warnings(outputs, samples),
                *ranking_warnings("clearance", clearance, samples),
                *ranking_warnings("time", time, samples),
            ],
            table=folder / TABLE if folder else None,
            figure=folder / FIGURE if folder else None,
            worst=folder / WORST if folder else None,
            _design=design,
            _outputs=outputs,
        )
        if folder:
            _write_files(result, folder)
    return result


def _write_files(result: SensitivityResult, folder: Path) -> None:
    from rbl_sim.studies.report import canvas
    from rbl_sim.studies.sobol.plot import ranking_chart

    write_table(columns_of(result._design, result._outputs), folder / TABLE)
    texts = {INDICES: json.dumps(result.to_dict(), indent=2), WORST: result.scenario().to_yaml()}
    for name, text in texts.items():
        with replacing(folder / name) as scratch:
            scratch.write_text(text, encoding="utf-8")
    with canvas.style():
        canvas.publish(ranking_chart(result._by_quantity, result.confidence), folder)
