"""The folder of ``risk``: its finished trees, its result and its collisions."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from rbl_sim.errors import InputError
from rbl_sim.runs.files import refuse_link
from rbl_sim.runs.folder import FILES, REPORT, SUMMARY
from rbl_sim.studies.monte_carlo.store import RESULTS, TABLE, open_database, refuse_stored_sql
from rbl_sim.studies.risk.splitting import Descent, Tree

DATABASE, RESULT, COLLISIONS = "risk.sqlite", "risk.json", "collisions"
_FORMAT_VERSION = 1
_TABLES = (
    "CREATE TABLE risk (format_version INTEGER, world TEXT)",
    "CREATE TABLE batches (key TEXT PRIMARY KEY, trees TEXT)",
)
_ADVICE = "Choose another folder, or replace it with --overwrite (overwrite=True in Python)"


class TreeStore:
    """Each batch is stored in one transaction, under a digest of all that it depends on."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def get(self, key: str) -> list[Tree] | None:
        row = self._database.execute("SELECT trees FROM batches WHERE key = ?", (key,)).fetchone()
        try:
            return None if row is None else [_tree(one) for one in json.loads(row[0])]
        except (TypeError, ValueError, KeyError, RecursionError):
            raise sqlite3.DatabaseError("its runs cannot be read") from None

    def put(self, key: str, trees: list[dict[str, Any]]) -> list[Tree]:
        row = key, json.dumps(trees)
        self._database.execute("INSERT OR REPLACE INTO batches VALUES (?, ?)", row)
        return [_tree(one) for one in trees]


def _tree(fields: dict[str, Any]) -> Tree:
    """JSON has turned each tuple into a list."""
    tree = Tree(**fields)
    tree.descents = [Descent(*one) for one in tree.descents]
    if tree.history is not None:
        tree.history = tuple((time, seed) for time, seed in tree.history)
    return tree


@contextmanager
def open_store(folder: Path | None, world: str, overwrite: bool) -> Iterator[TreeStore]:
    """Start or resume in a folder; with None, in memory. ``world`` is a digest of the world."""
    if folder:
        refuse_link(folder / COLLISIONS)
    foreign = RESULTS, TABLE, REPORT, SUMMARY, *(() if overwrite else (RESULT, COLLISIONS))
    with open_database(folder, DATABASE, foreign) as database:
        _claim(database, folder or Path(), world, overwrite)
        if folder and overwrite:
            _remove_results(folder)
        yield TreeStore(database)


def _claim(database: sqlite3.Connection, folder: Path, world: str, overwrite: bool) -> None:
    database.execute("BEGIN EXCLUSIVE")
    refuse_stored_sql(database)
    for table in ("risk", "batches") if overwrite else ():
        database.execute(f"DROP TABLE IF EXISTS {table}")
    if not database.execute("SELECT name FROM sqlite_master").fetchone():
        for statement in _TABLES:
            database.execute(statement)
        database.execute("INSERT INTO risk VALUES (?, ?)", (_FORMAT_VERSION, world))
    stored = database.execute("SELECT format_version, world FROM risk").fetchone()
    if stored != (_FORMAT_VERSION, world):
        raise InputError(f"{folder} holds the estimate of another world, seed or plugin. {_ADVICE}")
    database.execute("COMMIT")


def _remove_results(folder: Path) -> None:
    """Only files that rbl-sim writes are removed."""
    (folder / RESULT).unlink(missing_ok=True)
    for run in (folder / COLLISIONS).glob("seed-*"):
        refuse_link(run)
        with suppress(OSError):
            for name in FILES:
                (run / name).unlink(missing_ok=True)
            run.rmdir()
