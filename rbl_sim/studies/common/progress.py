"""A progress bar for a terminal or a notebook."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from html import escape

from rbl_sim.studies.common.notebook import notebook_shell

ShowProgress = Callable[[float, str], None]  # takes the completed fraction and a note

_NOTEBOOK_INTERVAL = 0.2  # s between updates; chosen by hand, far below Jupyter's message limit


def progress_bar(
    task: str, progress: bool | ShowProgress = True
) -> AbstractContextManager[ShowProgress]:
    """A bar that disappears when it is done. Nothing is shown if standard error is redirected.

    ``progress`` is the argument of an analysis: False for no bar, or a function that replaces it.
    """
    if callable(progress):
        return nullcontext(progress)
    if progress and notebook_shell():
        return _notebook_bar(task)
    if progress and sys.stderr and sys.stderr.isatty():
        return _terminal_bar(task)
    return nullcontext(lambda _fraction, _note: None)


@contextmanager
def _notebook_bar(task: str) -> Iterator[ShowProgress]:
    """Plain HTML that is updated in place, which needs no widget extension."""
    from IPython.display import display

    def bar(fraction: float, note: str) -> dict[str, str]:
        html = f'{escape(task)} <progress value="{fraction:.3f}"></progress> {escape(note)}'
        return {"text/html": html, "text/plain": f"{task}: {fraction:.0%} {note}"}

    handle, updated = display(bar(0, ""), raw=True, display_id=True), -math.inf

    def show(fraction: float, note: str) -> None:
        nonlocal updated
        if time.monotonic() - updated >= _NOTEBOOK_INTERVAL:
            handle.update(bar(fraction, note), raw=True)
            updated = time.monotonic()

    try:
        yield show
    finally:
        handle.update({"text/html": "", "text/plain": ""}, raw=True)


@contextmanager
def _terminal_bar(task: str) -> Iterator[ShowProgress]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    columns = task, BarColumn(), TextColumn("{task.description}", markup=False)
    console = Console(stderr=True)
    with Progress(*columns, TimeRemainingColumn(), console=console, transient=True) as bar:
        row = bar.add_task("", total=1)
        yield lambda fraction, note: bar.update(row, completed=fraction, description=note)
