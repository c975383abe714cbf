"""Find the files that a user's file names."""

import hashlib
from contextlib import suppress
from pathlib import Path

from rbl_sim.errors import InputError

Version = bytes  # a digest of a file

_MOST_READ = 257 << 20  # bytes; every reader refuses a larger file


def written_path(name: str, folder: Path) -> Path:
    """A path relative to ``folder``, which may start with ~ and hold Windows' \\."""
    path = Path(name.strip().replace("\\", "/"))
    with suppress(RuntimeError):  # a ~ that names no user is part of the name
        path = path.expanduser()
    return folder / path


def find_file(name: str, folder: Path) -> Path:
    """The file at a ``written_path``, whatever the letter case of its name."""
    path = written_path(name, folder)
    with suppress(OSError, ValueError):
        if path.is_file():
            return path
        alike = [one for one in path.parent.iterdir() if one.name.lower() == path.name.lower()]
        if len(alike) == 1 and alike[0].is_file():
            return alike[0]
    raise InputError(f"no such file: {path}. A path is relative to the file that names it")


def version_of(path: Path) -> Version:
    """Part of the key under which what was read is kept, so that any change is noticed."""
    try:
        with path.open("rb") as file:
            return hashlib.blake2b(file.read(_MOST_READ)).digest()
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from None
