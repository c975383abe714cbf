"""The job that a worker receives for one run, and the outcome that it returns."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from rbl_sim.config.random_streams import quantile
from rbl_sim.errors import InputError, SimulationError
from rbl_sim.messages import Floats, Ints
from rbl_sim.runs.run import Run
from rbl_sim.scenario.resolve import resolve
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.studies.runners.package import Package

Choices = Mapping[tuple[str | int, ...], float]  # quantiles that replace the seed's own draws

# "crashed": it raised an error. "died": its worker did, or ran out of memory or disk.
Status = Literal["ok", "crashed", "timeout", "died"]

_CURVE_POINTS = 120
_KEPT_COLLISIONS = 10


@dataclass(frozen=True)
class Job:
    number: int
    package: Package
    timeout: float  # s of wall time, without the time for compiling
    choices: Choices = field(default_factory=dict)
    explain: bool = False
    replay: bool = False
    # A module's function, whose result the outcome's summary holds as "measurement".
    measure: Callable[[Run, Scenario], Any] | None = None
    # Work that replaces the run. It must be picklable, and its result is the outcome's summary.
    task: Callable[[], dict[str, Any]] | None = None


@dataclass(frozen=True)
class Outcome:
    """Unless ``status`` is "ok" there is no summary, and the run is neither safe nor a success."""

    status: Status
    error: str = ""
    summary: dict[str, Any] = field(default_factory=dict)  # with truncated lists
    curve: list[list[float]] = field(default_factory=list)  # (time, minimum clearance) pairs
    explanation: dict[str, Any] | None = None
    replay: str = ""  # the page of the interactive replay, if the job asked for it

    @property
    def safe(self) -> bool:
        return self.status == "ok" and self.summary.get("safe") is True

    @property
    def signature(self) -> float:
        """A checksum of the metrics, which shows whether two runs were identical."""
        metrics = [self.summary.get(key) for key in ("min_clearance", "sim_time", "mean_speed")]
        metrics.append(self.summary.get("perception", {}).get("position_rmse"))
        return sum(metric or 0.0 for metric in metrics) if self.status == "ok" else np.nan

    @property
    def clearance(self) -> float:
        """m; inf if no pair could collide, and NaN if the run gave no verdict."""
        minimum = self.summary.get("min_clearance", np.nan)
        return np.inf if minimum is None else minimum


class _TimedOut(Exception):
    pass


def execute(job: Job) -> Outcome:
    """Run a job. Any error becomes the status of the outcome."""
    try:
        if job.task:
            return Outcome("ok", summary=job.task())
        with job.package.unpacked() as world:
            seed = int(world.document.data.get("seed", 0))
            scenario = resolve(world, lambda *names: choose(job.choices, seed, names))
            return _simulate(scenario, job)
    except _TimedOut:
        return timed_out(job)
    except (MemoryError, OSError) as error:
        return Outcome("died", repr(error))
    except (InputError, SimulationError) as error:
        return Outcome("crashed", str(error))
    except (Exception, SystemExit) as error:
        return Outcome("crashed", repr(error))


def choose(choices: Choices, seed: int, names: tuple[str | int, ...]) -> float:
    return choices[names] if names in choices else quantile(seed, *names)


def timed_out(job: Job) -> Outcome:
    return Outcome("timeout", f"took more than {job.timeout:g} s")


def _simulate(scenario: Scenario, job: Job) -> Outcome:
    from rbl_sim.compiled import compile_timer
    from rbl_sim.simulation.run import run, run_for_metrics
    from rbl_sim.studies.explain.explanation import analyse
    from rbl_sim.viewer.page import compact_page

    started = time.monotonic()
    with compile_timer() as compiling:

        def watch(_time: float, _arrived: int) -> None:
            if time.monotonic() - started - compiling() > job.timeout:
                raise _TimedOut

        if job.replay or job.explain or job.measure:
            result = run(scenario, watch, beliefs=job.replay)
        else:
            result = run_for_metrics(scenario, watch)
    summary = {key: value for key, value in result.summary.items() if key != "per_robot"}
    summary["collision_count"] = len(summary["collisions"])
    summary |= {key: summary[key][:_KEPT_COLLISIONS] for key in ("collisions", "not_arrived")}
    if job.measure:
        summary["measurement"] = job.measure(result, scenario)
    curve = np.column_stack([result.times, result.clearances])[_lowest_rows(result.clearances)]
    curve = curve[np.isfinite(curve[:, 1])].round(4)
    explanation = analyse(result, scenario).to_dict() if job.explain else None
    replay = compact_page(result) if job.replay else ""
    return Outcome("ok", "", summary, curve.tolist(), explanation, replay)


def _lowest_rows(values: Floats) -> Ints:
    """Split the rows as ``np.array_split`` does, and return the row of each part's minimum."""
    count = min(_CURVE_POINTS, len(values))
    size, longer = divmod(len(values), count)
    starts = np.arange(count) * size + np.minimum(np.arange(count), longer)
    parts = np.arange(count).repeat(np.diff(starts, append=len(values)))
    return np.lexsort((values, parts))[starts]
