"""Find the files and ROS packages that a URDF names, with or without a ROS installation.

A package is the folder whose ``package.xml`` has its name. A folder outside all such packages is
known by its own name. Any other match is a guess, which is made only with a warning.
"""

import logging
import os
import re
from collections import deque
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path
from urllib.parse import unquote

_PACKAGED = re.compile(r"(?:package|model)://+([^/]+)/(.*)|\$\(find\s+([^\s)]+)\s*\)/*(.*)", re.I)
_LEVELS = 4  # of folders above the URDF, whose subfolders may be packages
_MAX_ENTRIES = 5000  # of one folder
_MAX_FOLDERS = 50_000  # of one workspace; it bounds a search to a few seconds
# colcon and catkin skip a folder with such a file. colcon puts one in build/ and install/.
_IGNORE_MARKERS = {"COLCON_IGNORE", "CATKIN_IGNORE", "AMENT_IGNORE"}


class ResourceFinder:
    """Resolves the names in one description, and records the packages that it cannot find.

    ``folder`` holds the description. ``roots`` are packages, or folders that hold packages at any
    depth. ``warn`` is called once for each guess.
    """

    def __init__(self, folder: Path, roots: Sequence[Path], warn: Callable[[str], None]) -> None:
        self.folder, self.roots = folder.resolve(), tuple(roots)
        self.missing_packages: set[str] = set()
        self._above = [self.folder, *self.folder.parents[:_LEVELS]]
        self._warn = cache(warn)
        self._subfolders = cache(_subfolders)
        self._declared_name = cache(_declared_name)

    def file(self, name: str, never_guess: Container[Path] = ()) -> Path | None:
        """The file that a name means. Letter case and the direction of slashes do not matter.

        The real paths in ``never_guess`` are not taken for the file of a missing package.
        """
        for spelling in dict.fromkeys((name, unquote(name))):
            spelling = spelling.strip().replace("\\", "/")
            if match := _PACKAGED.fullmatch(spelling):
                package, relative = unquote(match[1] or match[3]), match[2] or match[4] or ""
                path = self._in_package(package, relative, never_guess)
            else:
                path = self._by_path(spelling.removeprefix("file://"))
            if path:
                return path
        return None

    def package(self, name: str) -> Path | None:
        """The folder of a package."""
        return next(self._copies(name), None)

    def missing_packages_message(self) -> str:
        """A sentence that names every missing package and the fix, or "" if none is missing."""
        if not self.missing_packages:
            return ""
        names = ", ".join(sorted(self.missing_packages))
        if self.roots:
            searched = ", ".join(map(str, self.roots))
            return (
                f"ROS packages not found, at any depth of {searched}: {names}. Download them there"
            )
        return f"ROS packages not found: {names}. Give their workspace with --package-path"

    def _in_package(self, package: str, relative: str, never_guess: Container[Path]) -> Path | None:
        copies = []
        for copy in self._copies(package):
            if path := _file_within(copy, relative):
                return path
            copies.append(copy)
        if any(map(self._declared_name, copies)):
            return None
        # CAD exporters name a package that users then rename, or copy without its folder.
        for base in (*self._folders_named(package), *self.roots, *self._above[:3]):
            if (path := _file_within(base, relative)) and path.resolve() not in never_guess:
                owner = self._declared_name(base)
                self._warn(
                    f"package '{package}' was not found, so files of the same names are taken from "
                    f"{base}{f', which is package {owner!r}' if owner else ''}. If these are other "
                    f"parts, the body is wrong: give '{package}' with --package-path"
                )
                return path
        if not copies:
            self.missing_packages.add(package)
        return None

    def _by_path(self, relative: str) -> Path | None:
        for base in (*self._above[:2], *self.roots):
            if path := _file_within(base, relative):
                if not self.folder.is_relative_to(base):
                    self._warn(f"'{relative}' is not beside the URDF, so {path} is taken for it")
                return path
        return None

    def _copies(self, package: str) -> Iterator[Path]:
        """The folders that are this package, the likeliest first."""
        wanted = package.casefold()
        for folders, needs_manifest in self._search_path(package):
            names = {one: self._declared_name(one) for one in folders}
            copies = [one for one, name in names.items() if name and name.casefold() == wanted]
            copies.sort(key=lambda one: (not self.folder.is_relative_to(one), _is_secondary(one)))
            sources = {one.resolve() for one in copies if not _is_secondary(one)}
            if len(sources) > 1 and not self.folder.is_relative_to(copies[0]):
                self._warn(
                    f"package '{package}' is in both {copies[0]} and {copies[1]}, and the first is "
                    "taken. To choose, give one of them as the first --package-path"
                )
            yield from copies
            if not needs_manifest:
                named = (one for one in names if one.name.casefold() == wanted)
                yield from (k for k in named if not any(map(self._declared_name, (k, *k.parents))))

    def _search_path(self, package: str) -> Iterator[tuple[Iterable[Path], bool]]:
        """Groups of folders in their order of precedence, and whether each needs a package.xml.

        A workspace is walked only when the groups before it do not hold the file.
        """
        for root in self.roots:
            yield self._subfolders(root), False
        ancestors = [self.folder, *self.folder.parents]
        yield ancestors, True
        for base in self._above:
            yield [base, *_entries(base)], True
        for base in ancestors:
            if base.name in ("src", "install") or os.path.exists(base / ".git"):  # noqa: PTH110
                yield self._subfolders(base), True
            if base.name == "src":
                yield self._subfolders(base.with_name("install")), True
        yield [one for one in self._folders_named(package) if one not in self.roots], False
        for base in _listed("ROS_PACKAGE_PATH"):
            yield self._subfolders(base), False
        for prefix in _listed("AMENT_PREFIX_PATH"):
            yield [one for one in [prefix / "share" / package] if os.path.isdir(one)], False  # noqa: PTH112

    def _folders_named(self, package: str) -> Iterator[Path]:
        """The nearby folders that have this name, whatever their package.xml says."""
        for base in (*self.roots, *self._above):
            if base.name.casefold() == package.casefold():
                yield base
            if (child := _within(base, package)) and os.path.isdir(child):  # noqa: PTH112
                yield child


def find_resource(name: str, folder: Path, roots: Sequence[Path] = ()) -> Path | None:
    """The file that a URDF in ``folder`` means. A guess is logged as a warning."""
    return ResourceFinder(folder, roots, warn_once).file(name)


@cache
def warn_once(message: str) -> None:
    """Log a warning about a URDF, which a run reads several times."""
    logging.getLogger(__name__).warning(message)


def _declared_name(folder: Path) -> str | None:
    """The name in the folder's package.xml, if it has one."""
    with suppress(OSError, ValueError):
        if (manifest := folder / "package.xml").is_file():
            with manifest.open("rb") as file:
                text = file.read(1 << 16).replace(b"\0", b"").decode(errors="replace")  # or UTF-16
            text = re.sub(r"<!--.*?(?:-->|\Z)", "", text, flags=re.DOTALL)
            if match := re.search(r"<name>\s*([^<\s]+)\s*<", text):
                return match[1]
    return None


def _is_secondary(package: Path) -> bool:
    """Whether this copy is installed, or lies in a folder that a build skips."""
    return package.parent.name == "share" or any(
        os.path.exists(folder / marker)  # noqa: PTH110
        for folder in (package, *package.parents)
        for marker in _IGNORE_MARKERS
    )


def _subfolders(root: Path) -> list[Path]:
    """The root and all folders below it, breadth first, without hidden and build folders."""
    found: dict[str, Path] = {}  # by real path, as links may form a loop
    queue = deque([root])
    while queue and len(found) < _MAX_FOLDERS:
        folder = queue.popleft()
        with suppress(OSError, ValueError), os.scandir(folder) as listing:
            entries = sorted(islice(listing, _MAX_ENTRIES), key=lambda entry: entry.name)
            is_product = folder.name in ("build", "log") and folder != root
            if is_product and _IGNORE_MARKERS & {entry.name for entry in entries}:
                continue
            if found.setdefault(os.path.realpath(folder), folder) is folder:
                queue += [Path(one) for one in entries if one.name[0] != "." and _is_folder(one)]
    return list(found.values())


def _is_folder(entry: os.DirEntry[str]) -> bool:
    with suppress(OSError):  # a link to itself
        return entry.is_dir()
    return False


def _listed(variable: str) -> list[Path]:
    return [Path(one) for one in os.environ.get(variable, "").split(os.pathsep) if one]


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(islice(folder.iterdir(), _MAX_ENTRIES))
    except (OSError, ValueError):
        return []


def _file_within(folder: Path, relative: str) -> Path | None:
    path = _within(folder, relative)
    return path if path and os.path.isfile(path) else None  # noqa: PTH113, never raises


def _within(path: Path, relative: str) -> Path | None:
    for part in Path(relative).parts:
        if not os.path.exists(path / part):  # noqa: PTH110
            matches = [one for one in _entries(path) if one.name.casefold() == part.casefold()]
            if len(matches) != 1:
                return None
            part = matches[0].name
        path /= part
    return path
