"""Find the files and ROS packages that a URDF names, with or without a ROS installation."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from urllib.parse import unquote

_PACKAGED = re.compile(r"(?:package|model)://+([^/]+)/(.*)|\$\(find\s+([^\s)]+)\s*\)/*(.*)", re.I)
_LEVELS = 4  # of folders above the URDF, where its package and that one's siblings may lie
_MOST_ENTRIES = 5000  # of one folder


def find_resource(name: str, folder: Path, roots: Sequence[Path] = ()) -> Path | None:
    """The file that a URDF in ``folder`` means. ``roots`` are packages, or folders that hold some.

    Letter case and the direction of slashes do not matter, as on the Windows where CAD runs.
    """
    for spelling in dict.fromkeys((name, unquote(name))):
        spelling = spelling.strip().replace("\\", "/")
        above = _above(folder)
        if match := _PACKAGED.fullmatch(spelling):
            package, rest = match[1] or match[3], match[2] or match[4] or ""
            bases = [*packages(package, folder, roots), *roots, *above[:3]]  # or it was renamed
        else:
            rest, bases = spelling.removeprefix("file://"), [*above[:2], *roots]
        for base in bases:
            if (path := _within(base, rest)) and os.path.isfile(path):  # noqa: PTH113, never raises
                return path
    return None


def packages(name: str, folder: Path, roots: Sequence[Path] = ()) -> Iterator[Path]:
    """The folders that may be this package, the likeliest first."""
    installed = [Path(one, "share") for one in _listed("AMENT_PREFIX_PATH")]
    sourced = [*map(Path, _listed("ROS_PACKAGE_PATH")), *installed]
    for base in (*roots, *_above(folder), *sourced):
        if _is_package(base, name):
            yield base
        if (child := _within(base, name)) and os.path.isdir(child):  # noqa: PTH112
            yield child
    for base in (*roots, *sourced, *(one for one in _above(folder) if one.name == "src")):
        for repository in _entries(base):  # which may hold several packages
            yield from (one for one in (repository, repository / name) if _is_package(one, name))


def _is_package(folder: Path, name: str) -> bool:
    with suppress(OSError, ValueError):
        if folder.name.casefold() == name.casefold():
            return folder.is_dir()
        if (manifest := folder / "package.xml").is_file():
            with manifest.open(encoding="utf-8", errors="replace") as file:
                return bool(re.search(rf"<name>\s*{re.escape(name)}\s*<", file.read(1 << 16)))
    return False


def _above(folder: Path) -> list[Path]:
    folder = folder.resolve()
    return [folder, *folder.parents[:_LEVELS]]


def _listed(variable: str) -> list[str]:
    return [one for one in os.environ.get(variable, "").split(os.pathsep) if one]


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(islice(folder.iterdir(), _MOST_ENTRIES))
    except (OSError, ValueError):
        return []


def _within(path: Path, relative: str) -> Path | None:
    for part in Path(relative).parts:
        if not os.path.exists(path / part):  # noqa: PTH110
            alike = [one for one in _entries(path) if one.name.casefold() == part.casefold()]
            if len(alike) != 1:
                return None
            part = alike[0].name
        path /= part
    return path
