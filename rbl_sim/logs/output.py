"""The output files of the log commands. No file is replaced without --overwrite."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from rbl_sim.errors import InputError
from rbl_sim.runs.files import replacing
from rbl_sim.runs.folder import check_writable


def free_folder(name: str) -> Path:
    """``runs/NAME``, or ``NAME-2`` and so on. It is made when the first file is written."""
    folder, number = Path("runs", name), 1
    while folder.exists():
        folder = Path("runs", f"{name}-{(number := number + 1)}")
    return folder


def check_free(paths: Iterable[Path], overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any long work, paths that are not writable or would overwrite a file."""
    kept = {path.resolve() for path in inputs}
    for path in paths:
        check_writable(path.parent)
        if path.resolve() in kept:
            raise InputError(f"{path} is being read, and would be lost; choose another --out")
        if path.exists() and not overwrite:
            raise InputError(f"{path} already exists; add --overwrite, or choose another --out")


def write_all(files: Mapping[Path, str | bytes]) -> None:
    """Write all files, and only then give them their final names."""
    with ExitStack() as stack:
        for path, content in files.items():
            data = content.encode(errors="replace") if isinstance(content, str) else content
            stack.enter_context(replacing(path)).write_bytes(data)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()
