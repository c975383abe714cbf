"""A world and the user's files that it names, packed for sending to another machine."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree import ElementTree

from rbl_sim.config.attachments import Attachment, attachments, files_block
from rbl_sim.config.base import KeyPath, normalize_name
from rbl_sim.config.catalogue import RobotModel, entries, in_catalogue
from rbl_sim.config.plugins import outside_source, plugin
from rbl_sim.config.readers.camera_info import CAMERA_INFO
from rbl_sim.config.readers.document import Document, read_document
from rbl_sim.config.released_names import is_released
from rbl_sim.config.user_code import REGISTRY, is_user_module
from rbl_sim.formats.ros_paths import find_resource
from rbl_sim.formats.urdf.body import read_urdf
from rbl_sim.plugin.digest import dependencies
from rbl_sim.plugin.transfer import pickled
from rbl_sim.scenario.map_and_pedestrians import with_files_read
from rbl_sim.scenario.resolve import settings_of
from rbl_sim.scenario.scenario import DEFAULT_CONTROLLER, Scenario
from rbl_sim.scenario.world import World


@dataclass(frozen=True)
class Package:
    """``data`` names nothing but the catalogue and the ``files``, by their relative paths."""

    name: str
    data: dict[str, Any]
    files: dict[str, bytes]

    @staticmethod
    def of(world: World) -> Package:
        """Pack a valid world whose defaults are filled in."""
        fleet = []
        files: dict[str, bytes] = {}
        attached: list[Attachment] = []
        for index, entry in enumerate(world.document.data["fleet"]):
            sensors = [
                block
                if _in_catalogue("sensor", block.get("model"), world) and CAMERA_INFO not in block
                else _inlined(world, block)
                for block in entry["sensors"]
            ]
            entry = entry | {"sensors": sensors}
            if named := _attachments(world, entry["controller"], ("fleet", index, "controller")):
                entry["controller"] = entry["controller"] | {k: str(v) for k, v in named.items()}
                attached += named.values()
            if not _in_catalogue("robot", entry["robot"], world):
                own = _robot_files(world.robot(entry, ("fleet", index)))
                entry["robot"] = next(iter(own))
                files |= own
            fleet.append(entry)
        data = (
            world.document.data | _map_and_people(world) | {"fleet": fleet} | files_block(attached)
        )
        return Package(world.name, data, files)

    @property
    def digest(self) -> str:
        """Equal for packages with the same content. A file's path holds a digest of its robot."""
        data = {key: value for key, value in self.data.items() if key != "description"}
        return _hash(json.dumps(data, sort_keys=True).encode())

    @contextmanager
    def unpacked(self) -> Iterator[World]:
        """In a folder of its own, where no other file can replace a name of the catalogue."""
        with TemporaryDirectory(prefix="rbl-sim-") as folder:
            for name, content in self.files.items():
                Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                Path(folder, name).write_bytes(content)
            yield World(self.name, Document(self.name, self.data), Path(folder))


@cache
def _catalogue_names(what: str) -> frozenset[str]:
    return frozenset(entries(what))


def _in_catalogue(what: str, name: Any, world: World) -> bool:
    if name is None:
        return True
    key = normalize_name(name)
    return key in _catalogue_names(what) and (
        is_released(what, key) or in_catalogue(what, name, world.folder)
    )


def _map_and_people(world: World) -> dict[str, Any]:
    """The map and the people, with the content of their files."""
    keys = {key for key in ("map", "people") if world.document.data.get(key)}
    if not keys:
        return {}
    settings = settings_of(world)
    return with_files_read(settings, world).model_dump(mode="json", include=keys)


def _attachments(world: World, block: dict[str, Any], at: KeyPath) -> dict[str, Attachment]:
    model: Any = plugin("controller", normalize_name(block.get("kind", DEFAULT_CONTROLLER)))
    names = {key: block[key] for key in model.file_keys if block.get(key) is not None}
    if not names:
        return {}
    return attachments(model.model_construct(**names), world.document, world.folder, at)


def _inlined(world: World, block: dict[str, Any]) -> dict[str, Any]:
    return world.sensor(block, ()) | {"model": None}


@cache
def _robot_files(model: RobotModel) -> dict[str, bytes]:
    """The robot.yaml first, then its URDF and that file's meshes, all in one folder."""
    settings = read_document(model.path).data | {"defaults": {}}
    files: dict[str, bytes] = {}
    if urdf := model.urdf:
        robot = read_urdf(urdf)
        for mesh in robot.iterfind("link/collision/geometry/mesh"):  # no run reads a visual one
            if path := find_resource(mesh.get("filename", ""), urdf.parent):
                mesh.set("filename", name := f"mesh-{len(files)}{path.suffix}")
                files[name] = path.read_bytes()
        settings["urdf"] = "robot.urdf"
        files["robot.urdf"] = ElementTree.tostring(robot, "utf-8")
    files = {"robot.yaml": json.dumps(settings, ensure_ascii=False).encode()} | files
    folder = f"{_hash(*files.values())}/{model.name}"
    return {f"{folder}/{name}": content for name, content in files.items()}


def plugin_sources(world: World, scenario: Scenario) -> dict[str, str]:
    """Return a digest of the source of each plugin that a world uses, by a label.

    A label reads "controller 'field'". Built-in kinds are left out.

    Raises:
        InputError: A registered class cannot be sent to workers.
    """
    digests = {}
    for (role, kind), model in _models(world, scenario).items():
        files = [] if _is_traced(role, kind, model) else outside_source(model)
        digest = _hash_files(files) if files else ""
        if (role, kind) in REGISTRY:
            needed = dependencies(model)
            pickled(model, needed.sources)
            digest = _hash(needed.digest.encode(), digest.encode())
        if digest:
            digests[f"{role} '{kind}'"] = digest
    return digests


def plugin_digest(world: World, scenario: Scenario) -> str:
    """One digest of all the plugins that a world uses, or "" if it uses none."""
    models = _models(world, scenario)
    if REGISTRY.keys() & models.keys():
        return _hash(json.dumps(plugin_sources(world, scenario)).encode())
    files = sorted({file for model in models.values() for file in outside_source(model)})
    return _hash_files(files) if files else ""  # as stored studies have it


def _is_traced(role: str, kind: str, model: type) -> bool:
    return (role, kind) in REGISTRY and is_user_module(model.__module__)


def _models(world: World, scenario: Scenario) -> dict[tuple[str, str], type]:
    """The settings model of each role and kind that a world uses."""
    layout = settings_of(world).layout
    blocks: list[tuple[str, Any]] = [("layout", layout)]
    for robot in scenario.robots:
        blocks += [("controller", robot.settings.controller), ("drive", robot.model.file.drive)]
        for sensor in robot.settings.sensors:
            blocks += [("sensor", sensor), ("detector", sensor.detector)]
    return dict(sorted({(role, one.kind): type(one) for role, one in blocks if one}.items()))


@cache
def simulator_digest() -> str:
    """Equal wherever the same code and catalogue are installed."""
    package = Path(__file__).parents[2]
    code = sorted([*package.rglob("*.py"), *package.rglob("*.npz")])
    robots = [file for path in entries("robot").values() for file in sorted(path.parent.iterdir())]
    return _hash_files([*code, *robots, *entries("sensor").values()])


def _hash_files(files: list[Path]) -> str:
    return _hash(*(file.read_bytes().replace(b"\r\n", b"\n") for file in files if file.is_file()))


def _hash(*contents: bytes) -> str:
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[:16]
