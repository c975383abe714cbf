"""Read a table, and the runs that it asks for."""

from __future__ import annotations

import logging
import math
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rbl_sim.config.base import normalize_name
from rbl_sim.config.catalogue import entries, locate
from rbl_sim.config.plugins import plugin_names
from rbl_sim.config.readers.document import read_document
from rbl_sim.errors import InputError, unknown
from rbl_sim.formats.text import read_text
from rbl_sim.runs.files import replacing
from rbl_sim.runs.folder import check_writable
from rbl_sim.scenario.resolve import resolve, settings_of
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.scenario.world import World
from rbl_sim.studies.reproduce.table_file import RowSettings, TableFile
from rbl_sim.studies.runners.job import Job
from rbl_sim.studies.runners.package import Package

_KIND = "fleet.*.controller.kind"
_SCENARIO = re.compile(r"(?<=scenario: )[\w/-]+")


@dataclass(frozen=True)
class Changes:
    """What the command line asks of every table."""

    runs: int | None = None
    controller: str | None = None  # for all rows except the baselines
    overrides: Mapping[str, Any] = field(default_factory=dict)
    quick: bool = False


@dataclass(frozen=True)
class Row:
    settings: RowSettings
    world: World | None = None  # None: it is quoted
    first: Scenario | None = None  # that world with the first seed

    @property
    def method(self) -> str:
        if self.first is None:
            return self.settings.quoted
        return "+".join(dict.fromkeys(one.settings.controller.kind for one in self.first.robots))

    @property
    def crowdedness(self) -> float | None:
        """The paper's η for the first seed: the robots' area over that of the circle or room."""
        if self.world is None or self.first is None:
            return None
        layout: Any = settings_of(self.world).layout
        covered = sum(math.pi * robot.radius**2 for robot in self.first.robots)
        if layout and layout.kind == "circle":
            return covered / (math.pi * layout.radius**2)
        return covered / math.prod(layout.size) if layout and layout.kind == "room" else None


@dataclass(frozen=True)
class Table:
    name: str
    path: Path
    file: TableFile  # with the runs and the first seed after the changes
    rows: list[Row]

    @property
    def seeds(self) -> range:
        return range(self.file.seed, self.file.seed + self.file.runs)

    def job(self, number: int, world: World, seed: int) -> Job:
        return Job(number, Package.of(world.with_overrides({"seed": seed})), self.file.timeout)


def read_table(name: str, changes: Changes) -> Table:
    """Read a table from the catalogue or a file, and check that every row can run."""
    path = locate("table", name)
    document = read_document(path)
    if "fleet" in document.data:
        raise InputError(f"{path} is a world; a table file names one with 'scenario: {path.name}'")
    overrides = {normalize_name(key): value for key, value in changes.overrides.items()}
    for key, value in (("runs", changes.runs), ("seed", overrides.pop("seed", None))):
        if value is not None:
            document.data[key] = value
            document.overridden.add((key,))
    file = document.validate(TableFile, document.data)
    if changes.quick and changes.runs is None:
        file = file.model_copy(update={"runs": file.quick_runs})
    if changes.controller and normalize_name(changes.controller) not in plugin_names("controller"):
        raise InputError(unknown("controller", changes.controller, plugin_names("controller")))

    rows = []
    for index, row in enumerate(file.rows):
        if changes.quick and not row.quick:
            continue
        if row.quoted:
            rows.append(Row(row))
            continue
        kind = row.controller or changes.controller
        keys = {f"fleet.*.controller.{key}": value for key, value in row.controller_keys.items()}
        try:
            world = World.read(row.scenario or file.scenario, path.parent)
            # In turn, so that a change of kind drops the keys that only the old kind had.
            for step in (file.set, row.set, {_KIND: kind} | keys if kind else {}, overrides):
                world = world.with_overrides(step)
            rows.append(Row(row, world, resolve(world.with_overrides({"seed": file.seed}))))
        except InputError as error:
            raise document.error(("rows", index), str(error)) from None
    if len({row.first.settings.goal_tolerance for row in rows if row.first}) > 1:
        logging.getLogger(__name__).warning(f"{path}: the rows differ in their goal_tolerance")
    return Table(path.stem, path, file, rows)


def copy_tables(names: list[str], folder: Path) -> list[str]:
    """Copy shipped tables, each naming a copy of its worlds. Gives the commands that run them."""
    tables, worlds = entries("table"), entries("world") | entries("paper world")
    texts: dict[Path, str] = {}
    commands = []

    def take(match: re.Match[str]) -> str:
        copy = f"worlds/{worlds[match[0]].name}"
        texts[folder / copy] = read_text(worlds[match[0]])
        return copy

    for name in names:
        if normalize_name(name) not in tables:
            raise InputError(unknown("table", name, tables))
        path = folder / tables[normalize_name(name)].name
        texts[path] = _SCENARIO.sub(take, read_text(tables[normalize_name(name)]))
        commands.append(shlex.join(["rbl-sim", "reproduce", str(path)]))
    check_writable(folder)
    for path, text in texts.items():
        if path.exists() and read_text(path) != text:
            raise InputError(f"{path} exists and differs; move it, or copy to another folder")
    for path, text in texts.items():
        with replacing(path) as scratch:
            scratch.write_text(text, encoding="utf-8")
    return commands
