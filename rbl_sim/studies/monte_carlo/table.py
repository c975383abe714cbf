"""A study's table, with a row per run: as runs.csv, and as the columns of a DataFrame."""

import csv
import json
import math
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from rbl_sim.runs.export import as_text
from rbl_sim.runs.files import replacing
from rbl_sim.studies.monte_carlo.plan import Plan, label, plain
from rbl_sim.studies.monte_carlo.store import Store

_SUMMARY: dict[str, type] = {
    **dict.fromkeys(("safe", "arrived", "success"), bool),
    "min_clearance": float,
    "collision_count": int,
    **dict.fromkeys(("travel_time", "mean_speed", "robot_success_rate"), float),
    "solver_failures": int,
    **dict.fromkeys(("sim_time", "wall_time"), float),
    **dict.fromkeys(("world", "engine"), str),
    **dict.fromkeys(("robots", "format_version"), int),
    **dict.fromkeys(("moving_collisions", "standstill_collisions", "sudden_collisions"), int),
    "goals_reached": int,
    "throughput": float,
}
_PERCEPTION = (
    *("position_rmse", "radius_rmse", "recall", "false_positives"),
    *("bound_coverage", "median_bound"),
)


def write_table(plan: Plan, store: Store, path: Path) -> None:
    """Sweep values are in SI units. A run with no verdict is false for ``safe`` and ``success``."""
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*map(as_text, plan.file.sweep), "seed", *_outcome_types(plan)])
        for number, outcome in _outcome_rows(plan, store):
            values = (plain(v) if isinstance(v, str) else v for v in plan.values(number).values())
            writer.writerow(map(csv_field, [*values, plan.seed(number), *outcome]))


def job_number(plan: Plan, row: int) -> int:
    """The table's rows go cell by cell, and by seed within a cell."""
    cell, run = divmod(row, plan.file.runs)
    return run * len(plan.cells) + cell


def table_value(value: Any) -> Any:
    """A swept value in a DataFrame. A block or a list becomes text, so that it can be grouped."""
    if isinstance(value, str):
        return plain(value)
    return label(value) if isinstance(value, list | dict) else value


class Columns:
    """The table in memory. Numbers are packed, since a study may have millions of rows."""

    def __init__(self, plan: Plan, store: Store) -> None:
        self._plan, self._types = plan, _outcome_types(plan)
        self._values: list[Any] = [[] if t is str else array("d") for t in self._types.values()]
        texts: dict[str | None, str | None] = {}
        for _, row in _outcome_rows(plan, store):
            for column, value in zip(self._values, row, strict=True):
                if isinstance(column, list):
                    column.append(texts.setdefault(value, value))
                else:
                    column.append(math.nan if value is None else value)

    def for_pandas(self) -> dict[str, Any]:
        """A count is an ``int64``, or pandas' ``Int64`` if a run with no verdict lacks it."""
        import pandas

        plan = self._plan
        numbers = [job_number(plan, row) for row in range(len(plan))]
        swept = [plan.values(number) for number in numbers]
        columns: dict[str, Any] = {
            key: [table_value(values[key]) for values in swept] for key in plan.file.sweep
        }
        columns["seed"] = list(map(plan.seed, numbers))
        for (name, kind), values in zip(self._types.items(), self._values, strict=True):
            if kind is str:
                columns[name] = values
            elif kind is int and np.isnan(values).any():
                columns[name] = pandas.array(np.array(values), "Int64")
            else:
                columns[name] = np.array(values).astype(kind)
        return columns


def _outcome_types(plan: Plan) -> dict[str, type]:
    """The columns after ``seed``."""
    scalars = {key: kind for key, kind in _SUMMARY.items() if key not in plan.file.sweep}
    scores = {f"perception.{key}": float for key in _PERCEPTION}
    return {"status": str, **scalars, **scores, "error": str}


def _outcome_rows(plan: Plan, store: Store) -> Iterator[tuple[int, list[Any]]]:
    names = list(_outcome_types(plan))
    for number, outcome in store.outcomes():
        scores = outcome.summary.get("perception", {})
        values = {"safe": False, "arrived": False, "success": False} | outcome.summary
        values |= {f"perception.{key}": score for key, score in scores.items()}
        values |= {"status": outcome.status, "error": outcome.error}
        yield number, [values.get(name) for name in names]


def csv_field(value: Any) -> Any:
    if isinstance(value, bool | list | dict):
        return json.dumps(value, ensure_ascii=False)
    return as_text(value) if isinstance(value, str) else value
