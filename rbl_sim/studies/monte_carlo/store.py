"""A study's results on disk: one SQLite file, one transaction per run.

A run is stored completely or not at all, whatever stops the program. The file is locked
while it is open, and the operating system releases the lock when the process ends.

A run is stored under its cell and its seed, so a study can gain cells and seeds. No run is deleted.
"""

from __future__ import annotations

import json
import sqlite3
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import numpy as np

from rbl_sim.errors import InputError
from rbl_sim.messages import Bools
from rbl_sim.runs.files import refuse_link
from rbl_sim.runs.folder import REPORT, SUMMARY
from rbl_sim.studies.monte_carlo import growth
from rbl_sim.studies.monte_carlo.plan import Plan, StudyFile
from rbl_sim.studies.runners.job import Outcome
from rbl_sim.studies.runners.package import simulator_digest

RESULTS, TABLE = "results.sqlite", "runs.csv"
FORMAT_VERSION = 2  # format 1 numbered the runs of one fixed grid; it is converted on opening

_LOCK_ERRORS = (
    "SQLITE_IOERR_LOCK",
    "SQLITE_IOERR_RDLOCK",
    "SQLITE_IOERR_UNLOCK",
    "SQLITE_IOERR_CHECKRESERVEDLOCK",
)
_STUDY = "CREATE TABLE study (format_version INTEGER, fingerprint TEXT, file TEXT)"
_CELLS = "CREATE TABLE cells (cell INTEGER PRIMARY KEY, sweep_values TEXT, digest TEXT)"
RUNS_TABLE = (  # ``run`` counts from the study's first seed
    "CREATE TABLE runs (cell INTEGER, run INTEGER, status TEXT, timeout REAL, simulator TEXT,"
    " outcome TEXT, PRIMARY KEY (cell, run))"
)


class Store:
    """``file.runs`` runs of each cell, by job number. The file may hold further cells and seeds."""

    def __init__(self, database: sqlite3.Connection, file: StudyFile, cells: list[int]) -> None:
        self._database, self._file, self._cells = database, file, cells

    def __len__(self) -> int:
        return self._file.runs * len(self._cells)

    def finished(self) -> Bools:
        """Which runs are final. A run is repeated if its worker died, or its timeout was raised."""
        final = "status != 'died' AND (status != 'timeout' OR timeout >= ?)"
        return self._where(final, self._file.timeout)

    def put(self, number: int, outcome: Outcome) -> None:
        row = *self._key(number), outcome.status, self._file.timeout, simulator_digest()
        self._database.execute(
            "INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?)",
            (*row, json.dumps(vars(outcome))),
        )

    def get(self, number: int) -> Outcome:
        row = self._database.execute(
            "SELECT outcome FROM runs WHERE cell = ? AND run = ?", self._key(number)
        ).fetchone()
        try:
            return Outcome(**json.loads(row[0]))
        except (TypeError, ValueError, RecursionError):
            raise sqlite3.DatabaseError(f"run {number} cannot be read") from None

    def outcomes(self) -> Iterator[tuple[int, Outcome]]:
        """One at a time: cell by cell, and by seed within a cell."""
        cells = len(self._cells)
        for cell in range(cells):
            for number in range(cell, len(self), cells):
                yield number, self.get(number)

    def foreign_runs(self) -> int:
        """How many were made by other code, or with another catalogue, than is installed now."""
        return int(self._where("simulator != ?", simulator_digest()).sum())

    def other_runs(self) -> int:
        """How many runs the file holds beyond those of the finished plan."""
        (count,) = self._database.execute("SELECT count(*) FROM runs").fetchone()
        return max(int(count) - len(self), 0)

    def _key(self, number: int) -> tuple[int, int]:
        run, cell = divmod(number, len(self._cells))
        return self._cells[cell], run

    def _where(self, condition: str, value: float | str) -> Bools:
        runs = self._file.runs
        found = np.zeros((runs, len(self._cells)), bool)
        query = f"SELECT run FROM runs WHERE cell = ? AND run < ? AND {condition}"
        for column, cell in enumerate(self._cells):
            for (run,) in self._database.execute(query, (cell, runs, value)):
                if run not in range(runs):
                    raise sqlite3.DatabaseError(f"it holds a run {run!r}")
                found[run, column] = True
        return found.ravel()


@contextmanager
def open_store(folder: Path | None, plan: Plan) -> Iterator[Store]:
    """Start, resume or grow a study in a folder; with None, in memory.

    Refuses another study's folder, or one in use.
    """
    with open_database(folder, RESULTS, (TABLE, REPORT, SUMMARY)) as database:
        yield Store(database, plan.file, _claim(database, folder or Path(), plan))


@contextmanager
def open_database(
    folder: Path | None, file_name: str, outputs: Sequence[str]
) -> Iterator[sqlite3.Connection]:
    """A database that stays locked from its first write; with no ``folder``, one in memory.

    A folder that holds one of the ``outputs`` but not the database is refused.
    """
    if folder is None:
        with closing(sqlite3.connect(":memory:", isolation_level=None)) as memory:
            yield memory
        return
    path = folder / file_name
    for name in (file_name, f"{file_name}-journal", f"{file_name}-wal", "figures"):
        refuse_link(folder / name)
    for name in outputs if not path.exists() else ():
        if (folder / name).exists():
            raise InputError(
                f"{folder} holds a {name} that is not this study's; choose another folder"
            )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    database = None
    try:
        database = sqlite3.connect(path, timeout=0.5, isolation_level=None)
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        database.execute("PRAGMA trusted_schema = OFF")
        yield database
    except sqlite3.Error as error:
        raise InputError(_reason(error, path)) from None
    finally:
        if database:
            database.close()


def _claim(database: sqlite3.Connection, folder: Path, plan: Plan) -> list[int]:
    """Return the key of each of the plan's cells. A refused study changes nothing in the file."""
    database.execute("BEGIN EXCLUSIVE")
    if not database.execute("SELECT name FROM sqlite_master").fetchone():
        for statement in (_STUDY, _CELLS, RUNS_TABLE):
            database.execute(statement)
        row = FORMAT_VERSION, plan.fingerprint, plan.file.model_dump_json()
        database.execute("INSERT INTO study VALUES (?, ?, ?)", row)
    refuse_stored_sql(database)
    version, fingerprint, text = database.execute(
        "SELECT format_version, fingerprint, file FROM study"
    ).fetchone() or (FORMAT_VERSION, "", "")
    if version not in (1, FORMAT_VERSION):
        reads = f"this rbl-sim reads 1 and {FORMAT_VERSION}"
        raise InputError(f"{folder} has format {version}; {reads}")
    try:
        stored = StudyFile.model_validate_json(text)
    except ValueError:
        raise sqlite3.DatabaseError("its study cannot be read") from None
    try:
        growth.check_design(plan, stored)
        if version == 1:
            _convert_format_1(database, growth.format_1_cells(plan, stored, fingerprint))
        matches = growth.match_cells(plan, _stored_cells(database))
    except growth.AnotherStudy as difference:
        raise InputError(
            f"{folder} holds another study: {difference}. A study can gain only seeds and listed "
            "values. Choose another folder; this one is left as it is"
        ) from None
    cells = [
        _add_cell(database, growth.StoredCell(values, digest)) if match is None else match
        for match, values, digest in zip(matches, plan.cells, plan.digests, strict=True)
    ]
    database.execute("COMMIT")
    return cells


def refuse_stored_sql(database: sqlite3.Connection) -> None:
    if database.execute(
        "SELECT name FROM sqlite_master WHERE type IN ('view', 'trigger')"
    ).fetchone():
        raise sqlite3.DatabaseError("it holds SQL of its own")


def _stored_cells(database: sqlite3.Connection) -> dict[int, growth.StoredCell]:
    rows = database.execute("SELECT cell, sweep_values, digest FROM cells")
    try:
        return {key: growth.StoredCell({**json.loads(text)}, digest) for key, text, digest in rows}
    except (TypeError, ValueError, RecursionError):
        raise sqlite3.DatabaseError("a cell cannot be read") from None


def _add_cell(database: sqlite3.Connection, cell: growth.StoredCell) -> int:
    """The keys count from 1."""
    row = json.dumps(cell.values), cell.digest
    return database.execute("INSERT INTO cells VALUES (NULL, ?, ?)", row).lastrowid or 0


def _convert_format_1(database: sqlite3.Connection, cells: list[growth.StoredCell]) -> None:
    for statement in ("ALTER TABLE runs RENAME TO numbered_runs", _CELLS, RUNS_TABLE):
        database.execute(statement)
    for cell in cells:
        _add_cell(database, cell)
    database.execute(
        "INSERT INTO runs SELECT number % :cells + 1, number / :cells, status, timeout, simulator,"
        " outcome FROM numbered_runs",
        {"cells": len(cells)},
    )
    database.execute("DROP TABLE numbered_runs")
    database.execute("UPDATE study SET format_version = ?", (FORMAT_VERSION,))


def _has_locks(folder: Path) -> bool:
    """Tries SQLite's kind of lock on a new file: SQLite reports a missing lock service as busy."""
    if sys.platform == "win32":
        return True
    import fcntl

    with suppress(OSError), tempfile.TemporaryFile(dir=folder) as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def _reason(error: sqlite3.Error, path: Path) -> str:
    name = getattr(error, "sqlite_errorname", "")
    if name in _LOCK_ERRORS or (name.startswith("SQLITE_BUSY") and not _has_locks(path.parent)):
        return (
            f"the file system of {path.parent} has no file locks, which a study needs to keep its "
            "results intact. Choose a folder on a local disk and copy it afterwards, or mount the "
            "file system with locks (`flock` for Lustre, a lock daemon for NFS)"
        )
    if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return f"another command is working in {path.parent}; wait for it, or choose another folder"
    if name.startswith(("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_READONLY")):
        fix = (
            "Finished runs are kept: free some space or grant access, and the same command resumes"
        )
        return f"cannot write {path}: {error}. {fix}"
    return f"{path} is damaged, or holds no study's results: {error}. Choose another folder"
