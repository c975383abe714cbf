"""A study file, and the runs that it asks for."""

from __future__ import annotations

import hashlib
import itertools
import json
import math
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import field_validator

from rbl_sim.config.base import InvalidKey, Settings, Text
from rbl_sim.config.catalogue import locate
from rbl_sim.config.dotted_keys import canonical_key
from rbl_sim.config.random_streams import quantile
from rbl_sim.config.readers.document import Document, read_document
from rbl_sim.config.units import WallTime, integer, to_si
from rbl_sim.errors import InputError
from rbl_sim.scenario.resolve import resolve
from rbl_sim.scenario.scenario import FORMAT_VERSION, Seed, Version
from rbl_sim.scenario.validation.warnings import warnings_about
from rbl_sim.scenario.world import World, reference
from rbl_sim.studies.job import Job
from rbl_sim.studies.package import Package, plugin_digest

MAX_RUNS, MAX_CELLS = 2_000_000, 2_500
DEFAULT_TIMEOUT = 600.0  # s, chosen by hand


class StudyFile(Settings):
    """A study: one world, run with many seeds for each combination of the swept values."""

    version: Version = FORMAT_VERSION
    """The version of the file format."""
    description: Text = ""
    """A description, which the report shows."""
    scenario: Text
    """The world: a catalogue name, or a world file relative to this file."""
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


@dataclass(frozen=True)
class Plan:
    """Job number n is run ``n // len(cells)`` of cell ``n % len(cells)``."""

    name: str
    file: StudyFile
    world: World
    source: str  # the world's catalogue name or absolute path
    grid: dict[str, list[Any]]  # each key's values, as written
    ranges: dict[str, tuple[float, float]]
    cells: list[dict[str, Any]]
    fingerprint: str  # equal for plans whose runs are the same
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

    def job(self, number: int, explain: bool = False) -> Job:
        overrides = self.file.set | self.values(number) | {"seed": self.seed(number)}
        package = Package.of(self.world.with_overrides(overrides))
        return Job(number, package, self.file.timeout, explain=explain)

    def replay(self, number: int) -> str:
        return replay_command(self.source, self.seed(number), self.file.set | self.values(number))


def read_plan(
    name: str, runs: int | None = None, overrides: Mapping[str, Any] | None = None
) -> Plan:
    """Read a study from the catalogue or a file, and check that every cell can run."""
    path = locate("study", name)
    document = read_document(path)
    if "fleet" in document.data:
        raise InputError(f"{path} is a world; a study file names one with 'scenario: {path.name}'")
    if runs is not None:
        document.data["runs"] = runs
        document.overridden.add(("runs",))
    file = document.validate(StudyFile, document.data)
    file = file.model_copy(update={"set": file.set | dict(overrides or {})})
    if "seed" in file.set:
        raise document.error(("set", "seed"), "give the first seed as the study's own 'seed'")
    swept = set(map(canonical_key, file.sweep))
    if clash := [key for key in file.set if canonical_key(key) in swept]:
        raise document.error(("set", min(clash)), "is swept, so it cannot be set as well")
    grid = {key: values for key, values in file.sweep.items() if isinstance(values, list)}
    ranges = {key: _bounds(key, one) for key, one in file.sweep.items() if key not in grid}
    size = math.prod(map(len, grid.values()))
    if size > MAX_CELLS or size * file.runs > MAX_RUNS:
        limits = f"{MAX_CELLS:,} cells and {MAX_RUNS:,} runs"
        raise document.error(("sweep",), f"{size:,} cells of {file.runs:,} runs exceed {limits}")
    try:
        world = World.read(file.scenario, path.parent)
    except InputError as error:
        raise document.error(("scenario",), str(error)) from None

    cells = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    digests, warnings = _validate_cells(document, file, world, cells, ranges)
    parts = [file.runs, file.seed, list(file.sweep), ranges, digests]
    fingerprint = hashlib.sha256(json.dumps(parts).encode()).hexdigest()
    source = reference("world", file.scenario, path.parent)
    return Plan(path.stem, file, world, source, grid, ranges, cells, fingerprint, warnings)


def _validate_cells(
    document: Document,
    file: StudyFile,
    world: World,
    cells: list[dict[str, Any]],
    ranges: dict[str, tuple[float, float]],
) -> tuple[list[str], list[str]]:
    """Resolve each cell, at both ends of the ranges and inside. Gives digests and warnings."""
    draws: list[dict[str, Any]] = [{}]
    if ranges:
        draws = [{key: file.sweep[key]["uniform"][end] for key in ranges} for end in (0, 1)]
        draws.append({key: low + (high - low) / math.pi for key, (low, high) in ranges.items()})
    seen: dict[str, str] = {}
    warnings: dict[str, str] = {}
    for cell, draw in itertools.product(cells, draws):
        where = ", ".join(f"{key} = {label(value)}" for key, value in (cell | draw).items())
        try:
            varied = world.with_overrides(file.set | cell | draw | {"seed": file.seed})
            scenario = resolve(varied)
        except InputError as error:
            at = ("sweep",) if where else ()
            raise document.error(at, f"{where or 'its world'}: {error}") from None
        digest = Package.of(varied).digest + plugin_digest(varied, scenario)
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


def replay_command(source: str, seed: int, overrides: Mapping[str, Any]) -> str:
    """The shell command that repeats one run."""
    words = ["rbl-sim", "run", source, "--seed", str(seed)]
    for key, value in overrides.items():
        words += ["--set", f"{key}={json.dumps(value, ensure_ascii=False)}"]
    return shlex.join(words)
