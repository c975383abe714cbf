"""Simulate one run of an analysis again, since an analysis keeps only each run's summary."""

import logging
import math

from rbl_sim.runs.run import Run
from rbl_sim.scenario.scenario import Scenario

logger = logging.getLogger(__name__)


def repeat(scenario: Scenario, clearance: float) -> Run:
    """``clearance`` (m) is that of the first run, or NaN if that run had no verdict."""
    from rbl_sim.simulation.run import run

    again = run(scenario)
    found = again.summary["min_clearance"]
    if not math.isnan(clearance) and clearance != (math.inf if found is None else found):
        logger.warning(
            f"this run differs from the analysed one: its minimum clearance is {found} m, not "
            f"{clearance} m. rbl-sim, a file or a plugin has changed, or a plugin is not seeded"
        )
    return again
