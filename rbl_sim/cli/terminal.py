"""Results go to standard output; progress and warnings go to standard error."""

import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Annotated, Any

import typer

from rbl_sim.studies.common.analysis import AnalysisResult, Table

FAILED, BAD_INPUT, INTERNAL_FAULT = 1, 2, 3

AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
_LOG_INTERVAL = 10.0  # s between progress lines, where standard error is not a terminal


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2))


def print_result(result: AnalysisResult, as_json: bool) -> None:
    print_json(result.to_dict()) if as_json else print(result)


def print_table(rows: list[list[str]]) -> None:
    """The first column is aligned left, and the others are aligned right."""
    print(Table(rows[0], rows[1:]).text())


@contextmanager
def progress(task: str) -> Iterator[Callable[[float, str], None]]:
    """Yields a function that takes the completed fraction and a note. Compiling is also shown."""
    from rbl_sim.compiled import on_compile
    from rbl_sim.compiled.notice import announce
    from rbl_sim.studies.common.progress import progress_bar

    with on_compile(announce), progress_bar(task, sys.stderr.isatty() or _log(task)) as show:
        yield show


def _log(task: str) -> Callable[[float, str], None]:
    last, done = time.monotonic(), 0.0

    def report(fraction: float, note: str) -> None:
        """Estimate the time left from the progress since the last line, after compiling."""
        nonlocal last, done
        if (elapsed := time.monotonic() - last) >= _LOG_INTERVAL:
            seconds = (
                elapsed * (1 - fraction) / (fraction - done) if fraction > done >= 0.001 else 0
            )
            left = f"; up to {timedelta(seconds=round(seconds))} left" if seconds else ""
            say(f"{task}: {fraction:.0%}, {note}{left}")
            last, done = time.monotonic(), fraction

    return report
