"""Find robots, sensors and worlds by name or by path, and read the first two."""

from __future__ import annotations

from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import SerializeAsAny, model_validator

from rbl_sim.config.base import Settings, Text, normalize_name
from rbl_sim.config.files import written_path
from rbl_sim.config.interfaces import DriveSettings
from rbl_sim.config.plugins import pluggable, plugin_catalogues, plugin_hint
from rbl_sim.config.readers.document import read_document
from rbl_sim.config.released_names import is_released, warn_of_replacement
from rbl_sim.config.schema.markers import Markers, marked
from rbl_sim.config.schema.vehicle import Gain, Vehicle
from rbl_sim.config.simulated_urdf import SimulatedUrdf, read_simulated_urdf
from rbl_sim.config.units import BodySize
from rbl_sim.config.vectors import Position
from rbl_sim.errors import InputError, unknown
from rbl_sim.formats.ros_paths import find_resource
from rbl_sim.geometry.shapes import CYLINDER, Body

_PACKAGE = Path(__file__).resolve().parent.parent
_DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent  # wheel or checkout


def entries(what: str) -> dict[str, Path]:
    """Return the catalogue's files of one category (robot, sensor, world, study or table) by name.

    The category "paper world" holds the worlds of the paper's tables. Some of them are large or
    unsafe on purpose. Plugins can add files. If two files share a name, a released built-in file
    wins, and otherwise the file of the first package.
    """
    if what == "paper world":
        return {f"paper/{path.stem}": path for path in sorted(_DATA.glob("worlds/paper/*.yaml"))}
    found: dict[str, Path] = {}
    for root in catalogue_roots():
        for name, path in files_in(root, what).items():
            if name not in found or _yields(what, name, found[name]):
                found[name] = path
    return found


def is_built_in(what: str, name: str) -> bool:
    """Whether rbl-sim itself has a file of this category with this normalized name."""
    return name in files_in(_DATA, what)


def _yields(what: str, name: str, path: Path) -> bool:
    """Whether this catalogue file is a built-in one that a user's file of its name replaces."""
    folders = (_DATA / folder for folder in ("robots", "sensors", "worlds"))
    return not is_released(what, name) and any(map(path.is_relative_to, folders))


def in_catalogue(what: str, name: str, folder: Path) -> bool:
    """Whether a name in a file in ``folder`` means a file of the catalogue."""
    key = normalize_name(name)
    return key in (known := entries(what)) and locate(what, name, folder) == known[key]


def catalogue_roots() -> list[Path]:
    return [_DATA, *filter(None, plugin_catalogues().values())]


def files_in(root: Path, what: str) -> dict[str, Path]:
    """``entries`` of one of the catalogue's roots."""
    if root != _DATA:
        return _list_files(root, what)
    return dict(_list_built_in_files(root, what, _version(root / _folder_of(what))))


@lru_cache(maxsize=16)
def _list_built_in_files(root: Path, what: str, _folder_version: object) -> dict[str, Path]:
    return _list_files(root, what)


def _version(*paths: Path) -> tuple[tuple[int, int], ...] | None:
    """What changes when these files or folders do. Every run of a study would read them again."""
    try:
        return tuple((one.st_mtime_ns, one.st_size) for one in map(Path.stat, paths))
    except OSError:
        return None


def _folder_of(what: str) -> str:
    return {"study": "worlds/studies", "table": "worlds/tables"}.get(what, f"{what}s")


def _list_files(root: Path, what: str) -> dict[str, Path]:
    if what == "robot":
        return {
            normalize_name(path.parent.name): path
            for path in sorted(root.glob("robots/*/robot.yaml"))
        }
    folder = _folder_of(what)
    return {normalize_name(path.stem): path for path in sorted(root.glob(f"{folder}/*.yaml"))}


def locate(what: str, name: str, folder: Path = Path()) -> Path:
    """Return the file of a catalogue name, or else of a path relative to ``folder``."""
    known = entries(what) | (entries("paper world") if what == "world" else {})
    if (key := normalize_name(name)) in known:
        found = known[key]
        if _yields(what, key, found):
            with suppress(OSError):
                own = _file_at(what, written_path(name, folder))
                if own.is_file() and not own.samefile(found):
                    warn_of_replacement(what, key, str(own.resolve()))
                    return own
        elif not is_released(what, key) and is_built_in(what, key):
            warn_of_replacement(what, key, str(found))
        return found
    path = written_path(name, folder)
    try:
        if (path := _file_at(what, path)).is_file():
            return path
    except OSError as error:
        raise InputError(f"cannot look for {path}: {error.strerror}") from None
    if path.suffix or ("/" in name and not normalize_name(name).startswith("paper/")):
        raise InputError(f"no such file: {path}. Check the path, or see 'rbl-sim list'")
    message = unknown(what, name, known)
    if what == "robot":
        message += (
            ". To add a robot, run 'rbl-sim import-robot FILE.urdf --drive KIND --out FOLDER' "
            "and write 'robot: ./FOLDER'"
        )
    if what == "sensor":
        message += f". {plugin_hint(name)}"
    raise InputError(message)


def _file_at(what: str, path: Path) -> Path:
    """A robot or a run may be given as its folder."""
    inner = {"robot": "robot.yaml", "world": "scenario.yaml"}.get(what, "")
    return path / inner if path.is_dir() else path


class Disc(Settings):
    """An ideal body with no URDF: an upright cylinder."""

    radius: BodySize
    """The radius of the cylinder. The ``radius`` of a fleet entry replaces it."""
    height: BodySize
    """The height of the cylinder."""


class RobotFile(Settings):
    """A ``robot.yaml``."""

    description: Text = ""
    """Free text, which ``rbl-sim list robots`` shows."""
    source: Text = ""
    """Free text that says where the values come from."""
    urdf: str | None = None
    """The URDF, relative to this file. A robot needs either ``urdf`` and ``drive``, or ``disc``."""
    disc: Disc | None = None
    """An ideal body in place of a URDF. No forces act on it."""
    drive: Annotated[SerializeAsAny[DriveSettings], pluggable("drive")] | None = None
    """How the motors of the URDF follow commands in PyBullet."""
    vehicle: Vehicle
    """The dynamics model, with the limits of the hardware."""
    gain: Gain = Gain()
    """The actuator gain errors, which no controller knows."""
    mounts: dict[str, Position] = {}
    """The default sensor positions ``[x, y, z]`` in the body frame, by name: ``lidar`` and
    ``camera``.
    """
    markers: Markers = Markers()
    """Markers that the cameras of other robots can detect."""
    defaults: dict[str, Any] = {}
    """Default values for any keys of a fleet entry, such as ``sensors`` and ``max_speed``."""

    @model_validator(mode="after")
    def _has_one_body(self) -> Self:
        if (self.urdf is None) == (self.disc is None) or (self.urdf is None) != (not self.drive):
            raise ValueError("a robot needs either 'urdf' and 'drive', or 'disc'")
        return self


@dataclass(frozen=True, eq=False)
class RobotModel:
    """A type of robot: its file, and the body that the file describes."""

    name: str
    path: Path
    file: RobotFile
    urdf: Path | None
    body: Body
    warnings: tuple[str, ...] = ()  # about the values in its file
    simulated: SimulatedUrdf | None = None  # None for a disc

    @property
    def is_shipped(self) -> bool:
        return self.path.is_relative_to(_DATA / "robots")


@lru_cache(maxsize=1024)
def disc_body(radius: float, height: float) -> Body:
    return Body.upright(CYLINDER, (radius, radius, height / 2), (0.6, 0.6, 0.65))


def load_robot(name: str, folder: Path = Path()) -> RobotModel:
    """Read a robot from the catalogue, or from a path relative to ``folder``."""
    path = locate("robot", name, folder).resolve()
    if path.is_relative_to(_DATA / "robots"):  # it names no file outside its own folder
        return _read_built_in_robot(path, _version(*sorted(path.parent.iterdir())))
    return _read_robot(path)


@lru_cache(maxsize=32)
def _read_built_in_robot(path: Path, _files_version: object) -> RobotModel:
    return _read_robot(path)


def _read_robot(path: Path) -> RobotModel:
    document = read_document(path)
    warnings: list[str] = []
    file = document.validate(RobotFile, document.data, warn=warnings.append)
    if file.disc:
        body = marked(disc_body(file.disc.radius, file.disc.height), file.markers)
        return RobotModel(path.parent.name, path, file, None, body, tuple(warnings))
    urdf = find_resource(str(file.urdf), path.parent) or path.parent / str(file.urdf)
    assert file.drive  # as the file has no disc
    simulated = read_simulated_urdf(urdf, file.drive, file.vehicle)
    body = marked(simulated.body, file.markers)
    return RobotModel(path.parent.name, path, file, urdf, body, tuple(warnings), simulated)


def sensor_parameters(name: str, folder: Path = Path()) -> dict[str, Any]:
    """Return the settings in a sensor file, without its ``description`` and ``source``."""
    path = locate("sensor", name, folder)
    if path.is_relative_to(_DATA / "sensors"):
        parameters = deepcopy(_read_built_in_sensor(path, _version(path)))
    else:
        parameters = read_document(path).data
    return {key: value for key, value in parameters.items() if key not in ("description", "source")}


@lru_cache(maxsize=32)
def _read_built_in_sensor(path: Path, _file_version: object) -> Any:
    return read_document(path).data
