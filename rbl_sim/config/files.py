"""Find the files that a user's file names."""

from contextlib import suppress
from pathlib import Path

from rbl_sim.errors import InputError

Version = tuple[int, int]  # of a file: when it was written (ns), and its size


def find_file(name: str, folder: Path) -> Path:
    """A path relative to ``folder``, as Windows users write it too: with \\ and in any case."""
    path = Path(name.strip().replace("\\", "/"))
    with suppress(RuntimeError):  # a ~ that names no user is part of the name
        path = path.expanduser()
    path = folder / path
    with suppress(OSError, ValueError):
        if path.is_file():
            return path
        alike = [one for one in path.parent.iterdir() if one.name.lower() == path.name.lower()]
        if len(alike) == 1 and alike[0].is_file():
            return alike[0]
    raise InputError(f"no such file: {path}. A path is relative to the file that names it")


def version_of(path: Path) -> Version:
    """Part of the key under which a file's content is kept, so that a change is noticed."""
    status = path.stat()
    return status.st_mtime_ns, status.st_size
