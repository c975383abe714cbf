"""A study's results on disk: one SQLite file, one transaction per run.

A run is stored completely or not at all, whatever stops the program. The file is locked
while it is open, and the operating system releases the lock when the process ends.
"""

from __future__ import annotations

import json
import sqlite3
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np

from rbl_sim.errors import InputError
from rbl_sim.messages import Bools
from rbl_sim.runs.files import refuse_link
from rbl_sim.runs.folder import REPORT, SUMMARY
from rbl_sim.studies.job import Outcome
from rbl_sim.studies.package import simulator_digest
from rbl_sim.studies.plan import Plan

RESULTS, TABLE = "results.sqlite", "runs.csv"
FORMAT_VERSION = 1

_LOCK_ERRORS = (
    "SQLITE_IOERR_LOCK",
    "SQLITE_IOERR_RDLOCK",
    "SQLITE_IOERR_UNLOCK",
    "SQLITE_IOERR_CHECKRESERVEDLOCK",
)
_SCHEMA = (
    "CREATE TABLE study (format_version INTEGER, fingerprint TEXT, file TEXT)",
    "CREATE TABLE runs (number INTEGER PRIMARY KEY, status TEXT, timeout REAL, simulator TEXT,"
    " outcome TEXT)",
)


class Store:
    def __init__(self, database: sqlite3.Connection, plan: Plan) -> None:
        self._database, self._plan = database, plan

    def finished(self) -> Bools:
        """Which runs are final. A run is repeated if its worker died, or its timeout was raised."""
        finished = np.zeros(len(self._plan), bool)
        for (number,) in self._database.execute(
            "SELECT number FROM runs WHERE status != 'died'"
            " AND (status != 'timeout' OR timeout >= ?)",
            (self._plan.file.timeout,),
        ):
            if number not in range(len(finished)):
                raise sqlite3.DatabaseError(f"it holds a run {number!r}")
            finished[number] = True
        return finished

    def put(self, number: int, outcome: Outcome) -> None:
        row = number, outcome.status, self._plan.file.timeout, simulator_digest()
        self._database.execute(
            "INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?)",
            (*row, json.dumps(asdict(outcome))),
        )

    def get(self, number: int) -> Outcome:
        (text,) = self._database.execute(
            "SELECT outcome FROM runs WHERE number = ?", (number,)
        ).fetchone()
        try:
            return Outcome(**json.loads(text))
        except (TypeError, ValueError, RecursionError):
            raise sqlite3.DatabaseError(f"run {number} cannot be read") from None

    def outcomes(self) -> Iterator[tuple[int, Outcome]]:
        """One at a time: cell by cell, and by seed within a cell."""
        cells = len(self._plan.cells)
        for cell in range(cells):
            for number in range(cell, len(self._plan), cells):
                yield number, self.get(number)

    def foreign_runs(self) -> int:
        """How many were made by other code, or with another catalogue, than is installed now."""
        query = "SELECT count(*) FROM runs WHERE simulator != ?"
        return int(self._database.execute(query, (simulator_digest(),)).fetchone()[0])


@contextmanager
def open_store(folder: Path, plan: Plan) -> Iterator[Store]:
    """Start a study in a folder or resume it. Refuses another study's folder, or one in use."""
    path = folder / RESULTS
    for name in (RESULTS, f"{RESULTS}-journal", f"{RESULTS}-wal", "figures"):
        refuse_link(folder / name)
    for name in (TABLE, REPORT, SUMMARY) if not path.exists() else ():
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
        _claim(database, folder, plan)
        yield Store(database, plan)
    except sqlite3.Error as error:
        raise InputError(_reason(error, path)) from None
    finally:
        if database:
            database.close()


def _claim(database: sqlite3.Connection, folder: Path, plan: Plan) -> None:
    database.execute("BEGIN EXCLUSIVE")
    if not database.execute("SELECT name FROM sqlite_master").fetchone():
        for statement in _SCHEMA:
            database.execute(statement)
        row = FORMAT_VERSION, plan.fingerprint, plan.file.model_dump_json()
        database.execute("INSERT INTO study VALUES (?, ?, ?)", row)
    if database.execute(
        "SELECT name FROM sqlite_master WHERE type IN ('view', 'trigger')"
    ).fetchone():
        raise sqlite3.DatabaseError("it holds SQL of its own")
    version, fingerprint = database.execute(
        "SELECT format_version, fingerprint FROM study"
    ).fetchone() or (FORMAT_VERSION, "")
    database.execute("COMMIT")
    if version != FORMAT_VERSION:
        raise InputError(f"{folder} has format {version}; this rbl-sim reads {FORMAT_VERSION}")
    if fingerprint != plan.fingerprint:
        raise InputError(
            f"{folder} holds another study: its sweep, runs, seed, world or robot files differ. "
            "Choose another folder; this one is left as it is"
        )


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
