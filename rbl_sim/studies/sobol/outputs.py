"""The outputs of each run of a design, and their table."""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rbl_sim.messages import Bools, Floats
from rbl_sim.runs.export import as_text
from rbl_sim.runs.files import replacing
from rbl_sim.studies.monte_carlo.store import Store
from rbl_sim.studies.monte_carlo.table import csv_field, table_value
from rbl_sim.studies.sobol.design import Design


@dataclass(frozen=True)
class Outputs:
    """One value per run, by job number. The numbers of a run with no verdict are NaN."""

    status: list[str]
    error: list[str]
    safe: Bools
    arrived: Bools
    min_clearance: Floats  # m; inf if no pair could collide
    time: Floats  # s: the travel time, or the world's duration if a robot did not arrive

    @staticmethod
    def load(store: Store) -> "Outputs":
        rows = []
        for outcome in map(store.get, range(len(store))):
            summary, arrived = outcome.summary, outcome.summary.get("arrived", False)
            time = summary["travel_time"] if arrived else summary.get("measurement", np.nan)
            rows.append(
                (outcome.status, outcome.error, outcome.safe, arrived, outcome.clearance, time)
            )
        status, error, safe, arrivals, clearances, times = map(list, zip(*rows, strict=True))
        return Outputs(status, error, *map(np.array, (safe, arrivals, clearances, times)))

    @property
    def has_verdict(self) -> Bools:
        return np.array(self.status) == "ok"

    @property
    def clearance(self) -> Floats:
        """m; at most 0 for any collision, since bodies can touch while their circles are clear."""
        return np.where(self.safe, self.min_clearance, np.minimum(self.min_clearance, 0))

    @property
    def worst(self) -> int:
        """The run with the lowest clearance. Some run has a verdict."""
        return int(np.nanargmin(np.minimum(self.clearance, np.finfo(float).max)))


def columns_of(design: Design, outputs: Outputs) -> dict[str, list[Any]]:
    """The table with a row per run. Swept values are in SI units, and None is an empty field."""
    numbers = range(len(design))
    varied = ["", *(factor.key for factor in design.factors), "seed", "all"]
    columns: dict[str, list[Any]] = {
        "sample": [number // design.runs_per_sample for number in numbers],
        "changed": varied * design.plan.file.runs,
    }
    swept = list(map(design.swept_values, numbers))
    for index, factor in enumerate(design.factors):
        if factor.kind == "world_range":
            columns[f"{factor.key}.quantile"] = design.positions(index).tolist()
        else:
            columns[factor.key] = [table_value(values[factor.key]) for values in swept]
    return columns | {
        "seed": list(map(design.seed, numbers)),
        "status": outputs.status,
        "safe": outputs.safe.tolist(),
        "arrived": outputs.arrived.tolist(),
        "min_clearance": _finite_or_none(outputs.min_clearance),
        "travel_time": _finite_or_none(np.where(outputs.arrived, outputs.time, np.nan)),
        "error": outputs.error,
    }


def write_table(columns: dict[str, list[Any]], path: Path) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_text, columns))
        writer.writerows(map(csv_field, row) for row in zip(*columns.values(), strict=True))


def _finite_or_none(values: Floats) -> list[float | None]:
    return [value if np.isfinite(value) else None for value in values.tolist()]
