"""The plots that a study has."""

from collections.abc import Callable
from functools import partial

from rbl_sim.studies.monte_carlo.results import Results
from rbl_sim.studies.report.canvas import Chart
from rbl_sim.studies.report.curves import curves_chart
from rbl_sim.studies.report.heat import heat_chart
from rbl_sim.studies.report.keys import varied_keys
from rbl_sim.studies.report.spread import spread_chart, worst_chart

WORST_RUNS = "worst-runs"
FILE_PATTERNS = ("curves-[0-9]*-*", "heat-map", "spread", WORST_RUNS)  # without their suffixes


def chart_makers(results: Results) -> dict[str, Callable[[], Chart | None]]:
    """By name, in the order of the report. A maker gives None if it has too little to show."""
    plan, keys = results.plan, varied_keys(results.plan)
    makers: dict[str, Callable[[], Chart | None]] = {
        key.name: partial(curves_chart, results, keys, key) for key in keys
    }
    if len(keys) > 1:
        makers["heat-map"] = partial(heat_chart, results, keys)
    if not keys:
        makers["spread"] = partial(spread_chart, results)
    worst = [(plan.seed(number), outcome) for number, outcome in results.worst_outcomes.items()]
    controllers = None
    if key := next((key for key in keys if key.colors), None):
        levels = (key.levels[number % len(plan.cells)] for number in results.worst_outcomes)
        controllers = [(key.fitted(20)[level], key.colors[level]) for level in levels]
    return makers | {WORST_RUNS: partial(worst_chart, worst, controllers)}
