"""The results folder of a sensitivity analysis. Its runs are stored as a study's are."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rbl_sim.errors import InputError
from rbl_sim.runs.folder import REPORT, SUMMARY
from rbl_sim.studies.monte_carlo.store import (
    RESULTS,
    RUNS_TABLE,
    TABLE,
    Store,
    open_database,
    refuse_stored_sql,
)
from rbl_sim.studies.sobol.design import Design

NAME = "sensitivity"
DATABASE, INDICES, FIGURE, WORST = f"{NAME}.sqlite", f"{NAME}.json", f"{NAME}.png", "worst.yaml"
FORMAT_VERSION = 1

_OUTPUTS = TABLE, INDICES, FIGURE, f"{NAME}.pdf", WORST
_DESIGN_TABLE = "CREATE TABLE design (format_version INTEGER, fingerprint TEXT)"


@contextmanager
def open_store(folder: Path | None, design: Design, overwrite: bool) -> Iterator[Store]:
    """Start, resume or grow an analysis. The store's cells are the runs of one sample."""
    with open_database(folder, DATABASE, (RESULTS, REPORT, SUMMARY, *_OUTPUTS)) as database:
        _claim(database, folder, design, overwrite)
        yield Store(database, design.plan.file, list(range(design.runs_per_sample)))


def _claim(
    database: sqlite3.Connection, folder: Path | None, design: Design, overwrite: bool
) -> None:
    database.execute("BEGIN EXCLUSIVE")
    refuse_stored_sql(database)
    identity = FORMAT_VERSION, design.fingerprint
    if overwrite or not database.execute("SELECT name FROM sqlite_master").fetchone():
        for statement in ("DROP TABLE IF EXISTS design", "DROP TABLE IF EXISTS runs"):
            database.execute(statement)
        for statement in (_DESIGN_TABLE, RUNS_TABLE):
            database.execute(statement)
        database.execute("INSERT INTO design VALUES (?, ?)", identity)
        for path in [folder / name for name in _OUTPUTS] if folder else ():
            path.unlink(missing_ok=True)  # an interrupted analysis must not show an earlier result
    if database.execute("SELECT format_version, fingerprint FROM design").fetchone() != identity:
        raise InputError(
            f"{folder} holds another sensitivity analysis: its ranges, its seed, its world or a "
            "plugin differ. Only 'runs' can change. Choose another folder, or give --overwrite"
        )
    database.execute("COMMIT")
