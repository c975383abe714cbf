"""runs.csv: a row per run."""

import csv
import json
from pathlib import Path
from typing import Any

from rbl_sim.runs.export import as_text
from rbl_sim.runs.files import replacing
from rbl_sim.studies.plan import Plan, plain
from rbl_sim.studies.store import Store

_SUMMARY = (
    *("safe", "arrived", "success", "min_clearance", "collision_count", "travel_time"),
    *("mean_speed", "robot_success_rate", "solver_failures", "sim_time", "wall_time"),
    *("world", "engine", "robots", "format_version"),
    *("moving_collisions", "standstill_collisions", "sudden_collisions"),
)
_PERCEPTION = (
    *("position_rmse", "radius_rmse", "recall", "false_positives"),
    *("bound_coverage", "median_bound"),
)


def write_table(plan: Plan, store: Store, path: Path) -> None:
    """Sweep values are in SI units. A run with no verdict is false for ``safe`` and ``success``."""
    scalars = [key for key in _SUMMARY if key not in plan.file.sweep]
    scores = [f"perception.{key}" for key in _PERCEPTION]
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(
            [*map(as_text, plan.file.sweep), "seed", "status", *scalars, *scores, "error"]
        )
        for number, outcome in store.outcomes():
            summary = {"safe": False, "arrived": False, "success": False} | outcome.summary
            perception = outcome.summary.get("perception", {})
            row = [
                *(plain(v) if isinstance(v, str) else v for v in plan.values(number).values()),
                *(plan.seed(number), outcome.status),
                *map(summary.get, scalars),
                *map(perception.get, _PERCEPTION),
                outcome.error,
            ]
            writer.writerow(map(_field, row))


def _field(value: Any) -> Any:
    if isinstance(value, bool | list | dict):
        return json.dumps(value, ensure_ascii=False)
    return as_text(value) if isinstance(value, str) else value
