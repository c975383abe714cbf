"""Write files atomically, so that each appears complete or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from rbl_sim.errors import InputError

_NUMBERS = count()


def refuse_link(path: Path) -> None:
    """Refuse a symbolic link inside an output folder, which may be untrusted."""
    if path.is_symlink():
        raise InputError(f"{path} is a link, and may lead out of its folder; remove it")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a scratch path with the same suffix, which becomes ``path`` if the block succeeds."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file")
    # A pipe or a device must stay what it is. A link to one is untrusted, so it is replaced.
    is_direct = not path.is_symlink() or path.absolute().parts[1] in ("dev", "proc")
    if path.exists() and not path.is_file() and is_direct:
        yield path
        return
    scratch = path.with_name(f".partial-{os.getpid()}-{next(_NUMBERS)}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.unlink(missing_ok=True)  # a link here would lead the writing elsewhere
        scratch.touch(exist_ok=False)
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()
