"""The interface through which studies and searches run their jobs."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import closing
from numbers import Integral
from typing import Protocol

from rbl_sim.errors import InputError
from rbl_sim.simulation.cores import usable_cores
from rbl_sim.studies.runners.job import Job, Outcome

_MAX_WORKERS = 60 if sys.platform == "win32" else 1024  # Windows waits on at most 63 pipes


class Runner(Protocol):
    def run(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Outcome]]:
        """Each job once, in any order. Jobs are taken only as workers become free."""

    def close(self) -> None:
        """Stop whatever still runs."""


def open_runner(workers: int | None = None, cluster: str | None = None) -> closing[Runner]:
    """Local processes, by default one per core; or the Dask scheduler at ``cluster``."""
    if cluster is not None:
        if workers is not None:
            raise InputError("give --workers or --cluster, not both: a cluster has its own workers")
        from rbl_sim.studies.runners.cluster import ClusterRunner

        return closing(ClusterRunner(cluster))
    from rbl_sim.studies.runners.local import LocalRunner

    if workers is None:
        workers = min(usable_cores(), _MAX_WORKERS)
    if not isinstance(workers, Integral):
        raise InputError(f"workers must be a whole number, not {workers!r}")
    if not 1 <= workers <= _MAX_WORKERS:
        raise InputError(f"--workers must lie between 1 and {_MAX_WORKERS}, not {workers}")
    return closing(LocalRunner(workers))


def run_in_order(runner: Runner, jobs: Iterable[Job]) -> list[Outcome]:
    """The outcomes by their jobs' numbers, so that nothing depends on the workers' timing."""
    return [outcome for _, outcome in sorted(runner.run(jobs), key=lambda done: done[0].number)]
