"""Compute the runs that a store lacks."""

import logging
from collections.abc import Callable

import numpy as np

from rbl_sim.studies.monte_carlo.store import Store
from rbl_sim.studies.runners.job import Job
from rbl_sim.studies.runners.runner import Runner

logger = logging.getLogger(__name__)


def compute_missing(
    store: Store,
    job_of: Callable[[int], Job],
    runner: Runner,
    progress: Callable[[int, int], None] | None = None,
) -> int:
    """Return how many runs were missing. ``progress`` gets the runs computed, and that number."""
    if foreign := store.foreign_runs():
        logger.warning(
            f"{foreign} stored run(s) come from another version of rbl-sim or its catalogue, "
            "and are reused; choose a new folder to compute them again"
        )
    missing = np.flatnonzero(~store.finished())
    jobs = (job_of(int(number)) for number in missing)
    for done, (job, outcome) in enumerate(runner.run(jobs), 1):
        store.put(job.number, outcome)
        if progress:
            progress(done, len(missing))
    return len(missing)
