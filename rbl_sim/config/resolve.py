"""Make a scenario of a world: draw its ranges, place its robots, and refuse what cannot run."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from rbl_sim.config.attachments import attachments
from rbl_sim.config.base import BadKey, KeyPath
from rbl_sim.config.catalogue import RobotModel
from rbl_sim.config.clocks import Clocked
from rbl_sim.config.document import Document, document_of
from rbl_sim.config.environment import check_environment, require_forces
from rbl_sim.config.lab import check_place, with_files_read, with_walls
from rbl_sim.config.limits import Load, check_size, lowest_physics_rate
from rbl_sim.config.parts import SensorSettings
from rbl_sim.config.plugins import naming_plugins
from rbl_sim.config.quantities import DISTRIBUTIONS, Draw
from rbl_sim.config.scenario import MAX_ROBOTS, Robot, RobotSettings, Scenario, WorldSettings
from rbl_sim.config.seeds import Chooser, quantile
from rbl_sim.config.world import World, reference

_Clock = TypeVar("_Clock", bound=Clocked)


def load_scenario(
    world: str | PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Read a world from the catalogue, a file or its keys. Raises ``InputError`` if it cannot run.

    ``overrides`` maps dotted keys, such as ``fleet.*.sensors.*.latency``, to values.
    """
    if isinstance(world, Mapping):
        source = World("world", document_of(world, "the world"), Path())
    else:
        source = World.read(world if isinstance(world, str) else Path(world))
    return resolve(source.with_overrides(overrides or {}))


@naming_plugins()
def resolve(world: World, chance: Chooser | None = None) -> Scenario:
    """``chance`` decides the ranges, the clocks' phases and the layout; else the seed does."""
    document = world.document
    settings = with_files_read(document.validate(WorldSettings, document.data), world)
    chance = chance or partial(quantile, settings.seed)
    if not settings.fleet:
        raise document.error(("fleet",), "is empty; add an entry such as '- robot: jackal'")
    robots: list[Robot] = []
    entries: list[KeyPath] = []
    load = Load()
    for index, entry in enumerate(settings.fleet):
        try:
            robots += _draw_entry(world, entry, ("fleet", index), chance, len(robots), load)
        except BadKey as fault:
            raise document.error(("fleet", index, *fault.path), str(fault)) from None
        entries += [("fleet", index)] * (len(robots) - len(entries))
    scenario = Scenario(world.name, with_walls(settings, robots, document), tuple(robots))
    if scenario.record_rate > scenario.physics_rate:
        raise document.error(("record_rate",), _too_fast(scenario.record_rate, scenario))
    try:
        check_size(scenario)
        check_environment(scenario)
    except BadKey as fault:
        raise document.error(fault.path, str(fault)) from None
    names = Counter([*scenario.names, "floor"])
    for robot, at in zip(robots, entries, strict=True):
        try:
            _check_robot(robot, scenario)
            _check_rates(robot, scenario)
        except BadKey as fault:
            raise document.error(at + fault.path, str(fault)) from None
        if names[robot.name] > 1:
            raise document.error((*at, "name"), f"two bodies are called '{robot.name}'")
    scenario = _place(scenario, document, chance)
    _check_starts(scenario, robots, entries, document)
    return scenario


def _draw_entry(
    world: World, entry: dict[str, Any], at: KeyPath, chance: Chooser, first: int, load: Load
) -> list[Robot]:
    """The robots of one fleet entry, numbered from ``first``."""
    if isinstance(entry.get("sensors"), list):
        sensors = [
            world.sensor(block, (*at, "sensors", slot)) if isinstance(block, dict) else block
            for slot, block in enumerate(entry["sensors"])
        ]
        entry = entry | {"sensors": sensors}

    def draw(index: int) -> RobotSettings:
        return world.document.validate(RobotSettings, with_draws(entry, chance, (index,)), at)

    sample = draw(first)
    count = sample.count
    if first + count > MAX_ROBOTS:
        raise world.document.error((*at, "count"), f"a world holds at most {MAX_ROBOTS} robots")
    load.check(sample, count)
    model = world.robot(entry, at)
    source = reference("robot", entry["robot"], world.folder)
    files = attachments(sample.controller, world.document, world.folder, (*at, "controller"))
    robots = []
    for index in range(first, first + count):
        settings = sample if index == first else draw(index)
        load.add(settings)
        controller = settings.controller.model_copy(update=files) if files else settings.controller
        phase = partial(chance, "phase", index)
        update = {
            "robot": source,
            "controller": _phased(controller, partial(phase, "controller")),
            "localization": _phased(settings.localization, partial(phase, "localization")),
            "sensors": tuple(
                _phased(_complete(sensor, model, settings), partial(phase, "sensors", slot))
                for slot, sensor in enumerate(settings.sensors)
            ),
        }
        settings = settings.model_copy(update=update)
        name = settings.name if count == 1 else None
        robots.append(Robot(name or f"{settings.name or model.name}-{index}", model, settings))
    return robots


def with_draws(value: Any, chance: Chooser, path: KeyPath) -> Any:
    """Mark each range with a draw from a stream of its own, named after its robot and key."""
    if isinstance(value, dict):
        if len(value) == 1 and (name := next(iter(value))) in DISTRIBUTIONS:
            return Draw(name, value[name], chance("range", *path))
        return {key: with_draws(item, chance, (*path, key)) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [with_draws(item, chance, (*path, index)) for index, item in enumerate(value)]
    return value


def _phased(clock: _Clock, chance: Chooser) -> _Clock:
    """Draw the phase of a clock that states none."""
    if clock.phase is not None or clock.rate is None:
        return clock
    return clock.model_copy(update={"phase": chance() / clock.rate})


def _complete(sensor: SensorSettings, model: RobotModel, robot: RobotSettings) -> SensorSettings:
    """Fill in what a sensor takes from its robot."""
    update: dict[str, Any] = {}
    if sensor.range is None:
        whole, view = Robot("", model, robot), sensor.view
        age = view.age
        update["range"] = robot.controller.needs_to_see(whole.vehicle, whole.radius, age)
    if sensor.mount.position is None:
        middle = (0.0, 0.0, min(0.09, sum(model.body.band) / 2))
        position = model.file.mounts.get(sensor.mount_point, middle)
        update["mount"] = sensor.mount.model_copy(update={"position": position})
    return sensor.model_copy(update=update)


def _check_robot(robot: Robot, scenario: Scenario) -> None:
    settings, hardware = robot.settings, robot.model.file.vehicle
    if (settings.start is None) != (settings.goal is None):
        raise BadKey("give both 'start' and 'goal', or neither and a 'layout'")
    if settings.start is None and scenario.settings.layout is None:
        raise BadKey("needs a 'start' and a 'goal', or add 'layout: {kind: circle, radius: 4}'")
    if settings.start is not None and settings.count > 1:
        raise BadKey("robots cannot share a 'start'; give each its own entry", "count")
    for key in ("max_speed", "max_acceleration", "max_turn_rate"):
        asked, most = getattr(settings, key), getattr(hardware, key)
        if asked and most and asked > most:
            raise BadKey(f"{asked:g} is beyond the {robot.model.name}'s limit of {most:g}", key)
    if settings.max_turn_rate and (hardware.kind == "bicycle" or not hardware.max_turn_rate):
        raise BadKey(f"a {robot.model.name} is given no turn rate; remove it", "max_turn_rate")
    if settings.mass_error:
        require_forces(robot, scenario, "mass_error")
    if settings.altitude is not None and not hardware.flies:
        raise BadKey(f"a {robot.model.name} does not fly; remove this key", "altitude")
    if hardware.flies and robot.band[0] <= 0:
        raise BadKey(f"must be above {-robot.body.band[0]:.2f} m to clear the floor", "altitude")
    for index, fault in enumerate(settings.faults):
        if fault.strikes_sensors and (fault.sensor or 0) >= len(settings.sensors):
            problem = f"the robot has {len(settings.sensors)} sensor(s), counted from 0"
            raise BadKey(problem, "faults", index, "sensor")


def _check_rates(robot: Robot, scenario: Scenario) -> None:
    clocks: dict[KeyPath, float | None] = {("controller",): robot.settings.controller.rate}
    clocks["localization",] = robot.settings.localization.rate
    clocks |= {("sensors", slot): s.rate for slot, s in enumerate(robot.settings.sensors)}
    drive = robot.model.file.drive
    if drive and scenario.settings.engine == "bullet" and scenario.physics_rate < drive.lowest_rate:
        raise BadKey(
            f"a physics_rate of {scenario.physics_rate:g} Hz is too low for its drive train; "
            f"use at least {drive.lowest_rate:g} Hz, or 'engine: kinematic'",
            "robot",
        )
    if scenario.physics_rate < (lowest := lowest_physics_rate(robot)):
        raise BadKey(
            f"at a physics_rate of {scenario.physics_rate:g} Hz it can swerve unjudged between two "
            f"steps; use at least {math.ceil(lowest)} Hz",
            "robot",
        )
    for path, rate in clocks.items():
        if rate and rate > scenario.physics_rate:
            raise BadKey(_too_fast(rate, scenario), *path, "rate")


def _too_fast(rate: float, scenario: Scenario) -> str:
    return f"{rate:g} Hz is above the physics_rate of {scenario.physics_rate:g} Hz; change either"


def _place(scenario: Scenario, document: Document, chance: Chooser) -> Scenario:
    layout = scenario.settings.layout
    if layout is None:
        return scenario
    site = scenario.site()
    try:
        walls = layout.place(site, partial(chance, "layout"))
    except BadKey as fault:
        raise document.error(("layout", *fault.path), str(fault)) from None
    robots = []
    for robot, start, goal in zip(
        scenario.robots, site.starts.tolist(), site.goals.tolist(), strict=True
    ):
        place = {"start": tuple(start), "goal": tuple(goal)}
        robots.append(replace(robot, settings=robot.settings.model_copy(update=place)))
    scenery = {"layout": None, "obstacles": (*scenario.settings.obstacles, *walls)}
    return Scenario(scenario.name, scenario.settings.model_copy(update=scenery), tuple(robots))


def _check_starts(
    scenario: Scenario, unplaced: list[Robot], entries: list[KeyPath], document: Document
) -> None:
    site = scenario.site()
    clearances, others = site.nearest(site.starts)
    stays = [(0.0, 0.0)] * len(entries) + [one.stay for one in scenario.settings.people]
    absent = {index for index, (first, last) in enumerate(stays) if not first <= 0 <= last}
    names = [name for index, name in enumerate(scenario.names) if index not in absent]
    for index in reversed(range(len(entries))):
        by_hand = unplaced[index].settings.start is not None
        try:
            check_place(scenario, index)
        except BadKey as fault:
            at = (*entries[index], *fault.path) if by_hand else ("layout",)
            raise document.error(at, str(fault)) from None
        if clearances[index] < 0:
            raise document.error(
                (*entries[index], "start") if by_hand else ("layout",),
                f"{names[index]} and {names[others[index]]} overlap at the start by "
                f"{-clearances[index]:.3g} m; "
                + ("move one of them" if by_hand else "enlarge the layout, or use fewer robots"),
            )
