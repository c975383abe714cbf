"""A study file, and the runs that it asks for."""

from __future__ import annotations

import hashlib
import itertools
import json
import math
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

from pydantic import field_validator

from rbl_sim.config.base import InvalidKey, Settings, Text
from rbl_sim.config.catalogue import locate
from rbl_sim.config.dotted_keys import canonical_key
from rbl_sim.config.random_streams import quantile
from rbl_sim.config.readers.document import Document, document_of, read_document
from rbl_sim.config.units import WallTime, integer, to_si
from rbl_sim.errors import InputError
from rbl_sim.scenario.resolve import resolve
from rbl_sim.scenario.scenario import FORMAT_VERSION, Scenario, Seed, Version
from rbl_sim.scenario.validation.warnings import warnings_about
from rbl_sim.scenario.world import World
from rbl_sim.studies.common.inputs import name_or_path, plain_overrides, read_world
from rbl_sim.studies.runners.job import Job
from rbl_sim.studies.runners.package import Package, plugin_digest

MAX_RUNS, MAX_CELLS = 2_000_000, 2_500
DEFAULT_TIMEOUT = 600.0  # s, chosen by hand


class StudyFile(Settings):
    """A study: one world, run with many seeds for each combination of the swept values."""

    version: Version = FORMAT_VERSION
    """The version of the file format."""
    description: Text = ""
    """A description, which the report shows."""
    scenario: Text
    """The world: a catalogue name, a world file relative to this file, or a block of a world's
    keys."""
    runs: Annotated[int, integer(1, MAX_RUNS)] = 100
    """The number of seeds per cell. Every cell uses the same seeds."""
    seed: Seed = 0
    """The first seed. The study's seeds replace the world's seed."""
    timeout: WallTime = DEFAULT_TIMEOUT
    """The wall time that one run may take, without the time for compiling."""
    set: dict[str, Any] = {}
    """Dotted keys of the world, each with one value for all cells."""
    sweep: dict[str, Any] = {}
    """Dotted keys of the world, each with a list of values or with `{uniform: [low, high]}`. The
    lists span a grid of cells. A list can hold any value that the key takes, such as a whole
    `controller` block, or a range from which each robot draws. A `uniform` value is drawn once per
    seed, and is the same for all robots and cells."""

    @field_validator("sweep")
    @classmethod
    def _lists_or_ranges(cls, sweep: dict[str, Any]) -> dict[str, Any]:
        for key, values in sweep.items():
            if key == "seed":
                raise InvalidKey(
                    "every cell uses the same seeds; set 'runs' and 'seed' instead", key
                )
            if isinstance(values, dict) and list(values) == ["uniform"]:
                _bounds(key, values)
            elif not isinstance(values, list) or not values:
                raise InvalidKey("must be a list of values, or {uniform: [low, high]}", key)
            elif len({json.dumps(plain(value)) for value in values}) < len(values):
                raise InvalidKey("lists a value twice", key)
        return sweep

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The bounds of each swept range, in SI units."""
        return {key: _bounds(key, one) for key, one in self.sweep.items() if isinstance(one, dict)}


@dataclass(frozen=True)
class Plan:
    """Job number n is run ``n // len(cells)`` of cell ``n % len(cells)``."""

    name: str
    file: StudyFile
    world: World
    source: str | None  # the world's catalogue name or absolute path, if it has one
    grid: dict[str, list[Any]]  # each key's values, as written
    ranges: dict[str, tuple[float, float]]
    cells: list[dict[str, Any]]
    digests: list[str]  # of each cell: of its world, that world's files and its plugins
    fingerprint: str  # of the whole plan, by which a folder in format 1 knows its study
    warnings: list[str]  # of ``check``, each for the first cell that has it

    def __len__(self) -> int:
        return self.file.runs * len(self.cells)

    def seed(self, number: int) -> int:
        return self.file.seed + number // len(self.cells)

    def values(self, number: int) -> dict[str, Any]:
        """Of all sweep keys, in the file's order. A range's draw depends on the seed alone."""
        values = self.cells[number % len(self.cells)] | {
            key: low + (high - low) * quantile(self.seed(number), "sweep", key)
            for key, (low, high) in self.ranges.items()
        }
        return {key: values[key] for key in self.file.sweep}

    def world_of(self, number: int) -> World:
        overrides = self.file.set | self.values(number) | {"seed": self.seed(number)}
        return self.world.with_overrides(overrides)

    def job(self, number: int, explain: bool = False) -> Job:
        return Job(number, Package.of(self.world_of(number)), self.file.timeout, explain=explain)

    def replay(self, number: int) -> str:
        return replay_command(self.source, self.seed(number), self.file.set | self.values(number))

    def digest_of(self, cell: dict[str, Any]) -> str:
        """The digest of a cell, which may be outside the grid, with today's files and plugins."""
        return _build(self.file, self.world, cell | _draws(self.file)[-1])[1]

    def with_sweep(self, sweep: dict[str, Any], runs: int) -> Plan:
        file = self.file.model_copy(update={"sweep": sweep, "runs": runs})
        return _plan(self.name, Document("the stored study", {}), file, self.world, self.source)


def read_plan(
    study: str | PathLike[str] | Mapping[str, Any],
    runs: int | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Plan:
    """Read a study from the catalogue, a file or a dict, and check that every cell can run."""
    if isinstance(study, Mapping):
        name, folder, world = "study", Path(), study.get("scenario")
        document = document_of({**study, "scenario": None} if world else study, "the study")
        if "fleet" in document.data:
            raise InputError("this is a world; a study names one, as in {'scenario': world}")
    else:
        path = locate("study", name_or_path(study, "a study"))
        name, folder, document = path.stem, path.parent, read_document(path)
        if "fleet" in document.data:
            fix = f"a study file names one with 'scenario: {path.name}'"
            raise InputError(f"{path} is a world; {fix}")
        world = document.data.get("scenario")
    is_inline = isinstance(world, Mapping | Scenario)
    if is_inline:
        document.data["scenario"] = "world"
    elif world and isinstance(study, Mapping):
        document.data["scenario"] = name_or_path(world, "a study's scenario")
    if runs is not None:
        document.data["runs"] = runs
        document.overridden.add(("runs",))
    file = document.validate(StudyFile, document.data)
    file = file.model_copy(update={"set": file.set | plain_overrides(overrides)})
    if "seed" in file.set:
        raise document.error(("set", "seed"), "give the first seed as the study's own 'seed'")
    swept = set(map(canonical_key, file.sweep))
    if clash := [key for key in file.set if canonical_key(key) in swept]:
        raise document.error(("set", min(clash)), "is swept, so it cannot be set as well")
    try:
        found = read_world(world if world is not None and is_inline else file.scenario, folder)
    except InputError as error:
        raise document.error(("scenario",), str(error)) from None
    return _plan(name, document, file, *found)


def _plan(name: str, document: Document, file: StudyFile, world: World, source: str | None) -> Plan:
    grid = {key: values for key, values in file.sweep.items() if isinstance(values, list)}
    size = math.prod(map(len, grid.values()))
    if size > MAX_CELLS or size * file.runs > MAX_RUNS:
        limits = f"{MAX_CELLS:,} cells and {MAX_RUNS:,} runs"
        raise document.error(("sweep",), f"{size:,} cells of {file.runs:,} runs exceed {limits}")
    cells = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    every, warnings = _validate_cells(document, file, world, cells)
    parts = [file.runs, file.seed, list(file.sweep), file.ranges, every]
    fingerprint = hashlib.sha256(json.dumps(parts).encode()).hexdigest()
    # A cell's last draw does not depend on the units in which the ranges were written.
    draws = len(_draws(file))
    digests = every[draws - 1 :: draws]
    return Plan(name, file, world, source, grid, file.ranges, cells, digests, fingerprint, warnings)


def _draws(file: StudyFile) -> list[dict[str, Any]]:
    """The values of the ranges at which a cell is checked: both ends, and then inside."""
    if not (ranges := file.ranges):
        return [{}]
    ends = [{key: file.sweep[key]["uniform"][end] for key in ranges} for end in (0, 1)]
    return [*ends, {key: low + (high - low) / math.pi for key, (low, high) in ranges.items()}]


def _build(file: StudyFile, world: World, values: dict[str, Any]) -> tuple[Scenario, str]:
    """The scenario with these swept values and the first seed, and its digest."""
    varied = world.with_overrides(file.set | values | {"seed": file.seed})
    scenario = resolve(varied)
    return scenario, Package.of(varied).digest + plugin_digest(varied, scenario)


def _validate_cells(
    document: Document, file: StudyFile, world: World, cells: list[dict[str, Any]]
) -> tuple[list[str], list[str]]:
    """Resolve each cell at each of its draws. Gives digests and warnings."""
    draws = _draws(file)
    seen: dict[str, str] = {}
    warnings: dict[str, str] = {}
    for cell, draw in itertools.product(cells, draws):
        where = ", ".join(f"{key} = {label(value)}" for key, value in (cell | draw).items())
        try:
            scenario, digest = _build(file, world, cell | draw)
        except InputError as error:
            at = ("sweep",) if where else ()
            raise document.error(at, f"{where or 'its world'}: {error}") from None
        if digest in seen:
            problem = f"'{where}' gives the same world as '{seen[digest]}'"
            raise document.error(("sweep",), f"{problem}; a more specific key overrides it")
        seen[digest] = where
        # The draw inside the ranges is in SI units, whatever units their ends were written in.
        as_written = scenario.input_warnings if draw in draws[:2] else ()
        for warning in (*as_written, *warnings_about(scenario)):
            problem = warning.partition(": ")[2]
            warnings.setdefault(problem, f"with {where}, {warning}" if where else warning)
    return list(seen), list(warnings.values())


def _bounds(key: str, block: dict[str, Any]) -> tuple[float, float]:
    try:
        low, high = map(to_si, block["uniform"] if isinstance(block["uniform"], list) else ())
    except (TypeError, ValueError):
        raise InvalidKey("write a range as {uniform: [low, high]}, with two numbers", key) from None
    if low >= high:
        raise InvalidKey("a range's first number must be below its second", key)
    return low, high


def plain(value: Any) -> Any:
    """A quantity such as "200 ms" as a float in SI units; any other value as it is."""
    try:
        return to_si(value)
    except ValueError:
        return value


def label(value: Any) -> str:
    """A value as text, as the user wrote it."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def replay_command(source: str | None, seed: int, overrides: Mapping[str, Any]) -> str:
    """The shell command that repeats one run, or the Python call for a world without a file."""
    if source is None:
        changes = {**overrides, "seed": seed}
        return f"rbl_sim.run(rbl_sim.load_scenario(world, {changes!r}))"
    words = ["rbl-sim", "run", source, "--seed", str(seed)]
    for key, value in overrides.items():
        words += ["--set", f"{key}={json.dumps(value, ensure_ascii=False)}"]
    return shlex.join(words)
