"""A real run, and the world that repeats its starts and goals with fresh random draws."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any

import yaml

from rbl_sim.config.random_streams import stream_key
from rbl_sim.config.readers.document import Document, parse_document
from rbl_sim.errors import InputError
from rbl_sim.runs.folder import SCENARIO
from rbl_sim.runs.run import Run, load_run
from rbl_sim.scenario.resolve import resolve
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.scenario.world import World
from rbl_sim.sim_to_real import constants
from rbl_sim.studies.runners.package import Package

RunLike = Run | str | PathLike[str]

_MISSION_KEYS = ("count", "tasks", "start", "goal", "waypoints", "goal_yaw")
_STATED_DIGITS = 6  # a phase with no more decimals was written by the user, and not drawn


@dataclass(frozen=True)
class Experiment:
    label: str
    folder: Path | None
    run: Run
    scenario: Scenario  # one draw of the world that is simulated
    package: Package

    @staticmethod
    def read(
        source: RunLike, number: int, world: World | None, overrides: Mapping[str, Any]
    ) -> Experiment:
        """``world`` replaces the world that is stored with the run."""
        if isinstance(source, Run):
            run, folder, label = source, None, f"run {number + 1}"
        elif isinstance(source, str | PathLike):
            path = Path(source).expanduser()
            run, folder = load_run(path), path.parent if path.is_file() else path
            label = str(folder)
        else:
            raise InputError(f"a real run is a run folder or a Run, not {source!r:.60}")
        document = parse_document(run.scenario, str(folder / SCENARIO) if folder else label)
        stored = World(run.summary["world"], document, (folder or Path()).absolute())
        missions = _missions(run, stored, label)
        if world is None:
            _forget_drawn_phases(document.data["fleet"])
            stored = stored.with_overrides(_ranges(run, label))
        placed = _with_missions((world or stored).with_overrides(overrides), missions, label)
        scenario = resolve(placed)
        _refuse_external_drivers(run, scenario, label)
        return Experiment(label, folder, run, scenario, Package.of(placed))

    def seeds(self, number: int) -> Iterator[int]:
        """Seeds that differ for each real run's ``number``, and from the run's own seed."""
        keys = (stream_key(self.scenario.seed, "validate", number, index) for index in count())
        return (seed for seed in keys if seed != self.run.summary["seed"])

    def seeded(self, seed: int) -> Package:
        return replace(self.package, data=self.package.data | {"seed": seed})


def _missions(run: Run, stored: World, label: str) -> dict[str, dict[str, Any]]:
    """Each robot's measured start pose, and its goals, by name."""
    data = stored.document.data
    fleet = data.get("fleet") if isinstance(data, dict) else None
    if not isinstance(fleet, list) or [isinstance(e, dict) for e in fleet] != [True] * len(
        run.names
    ):
        raise InputError(f"{label}: its {SCENARIO} does not list the {len(run.names)} robots")
    missions = {}
    for index, (name, entry) in enumerate(zip(run.names, fleet, strict=True)):
        start = [*run.positions[0, index, :2].tolist(), f"{float(run.yaws[0, index])!r} rad"]
        mission = {"start": start, "goal": run.goals[index].tolist()}
        kept = ("waypoints", "goal", "goal_yaw") if entry.get("waypoints") else ("goal_yaw",)
        missions[name] = mission | {key: entry[key] for key in kept if entry.get(key) is not None}
    return missions


def _ranges(run: Run, label: str) -> dict[str, Any]:
    """The ranges of a real run's world, of which its stored world holds an arbitrary draw."""
    ranges = run.summary["real"].get("ranges", {}) if run.is_real else {}
    if not isinstance(ranges, dict):
        raise InputError(f"{label}: 'real.ranges' in its summary is no mapping")
    return ranges


def _forget_drawn_phases(fleet: list[dict[str, Any]]) -> None:
    """A stored world holds one draw of each clock's phase, which says nothing about real clocks."""
    for entry in fleet:
        for clock in (
            entry.get("controller"),
            entry.get("localization"),
            *entry.get("sensors", ()),
        ):
            if not isinstance(clock, dict):
                continue
            phase = clock.get("phase")
            if isinstance(phase, float) and phase != round(phase, _STATED_DIGITS):
                del clock["phase"]


def _with_missions(world: World, missions: Mapping[str, dict[str, Any]], label: str) -> World:
    """Give each robot an entry of its own, which keeps the world's random ranges."""
    drawn, data = resolve(world), dict(world.document.data)
    entries = [entry for entry in data["fleet"] for _ in range(int(entry.get("count", 1)))]
    by_name = {robot.name: entry for robot, entry in zip(drawn.robots, entries, strict=True)}
    if missions.keys() <= by_name.keys():
        entries = [by_name[name] for name in missions]
    elif len(entries) != len(missions):
        raise InputError(
            f"{label} has the robots {', '.join(missions)}, but the world has "
            f"{', '.join(by_name)}. Give them the same names, or the same number of robots"
        )
    data["fleet"] = [
        {key: copy.deepcopy(value) for key, value in entry.items() if key not in _MISSION_KEYS}
        | {"name": name, **mission}
        for entry, (name, mission) in zip(entries, missions.items(), strict=True)
    ]
    if data.pop("layout", None):  # it may have brought walls
        data["obstacles"] = yaml.safe_load(drawn.to_yaml())["obstacles"]
    document = Document(f"the world with the starts of {label}", data)
    return World(world.name, document, world.folder).with_overrides({})


def _refuse_external_drivers(run: Run, scenario: Scenario, label: str) -> None:
    reach = abs(run.positions - run.positions[0]).max(axis=(0, 2))
    for robot, distance in zip(scenario.robots, reach, strict=True):
        if robot.settings.controller.is_external and distance > constants.START_DISTANCE:
            raise InputError(
                f"{label}: {robot.name} has 'controller: external', so nothing would drive it in "
                "the simulation. Name the controller that drove it, with --world or with "
                "--set 'fleet.*.controller=NAME'"
            )
