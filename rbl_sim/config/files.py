"""Find the files that a user's file names."""

import hashlib
from contextlib import suppress
from pathlib import Path

from rbl_sim.errors import InputError

Version = bytes  # a digest of a file

_MAX_HASHED_BYTES = 257 << 20  # every reader rejects a larger file


def written_path(name: str, folder: Path) -> Path:
    """Return a path relative to ``folder``. The name may start with ~ and may use backslashes."""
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
        matches = [one for one in path.parent.iterdir() if one.name.lower() == path.name.lower()]
        if len(matches) == 1 and matches[0].is_file():
            return matches[0]
    raise InputError(f"no such file: {path}. A path is relative to the file that names it")


def version_of(path: Path) -> Version:
    """Return a digest of a file. Caches include it in their keys, so they notice any change."""
    try:
        with path.open("rb") as file:
            return hashlib.blake2b(file.read(_MAX_HASHED_BYTES)).digest()
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from None
