"""Plugins that keep state in their settings. Two runs must not share such settings."""

from functools import cached_property

from rbl_sim.config.base import Settings
from rbl_sim.scenario.resolve import as_world, resolve
from rbl_sim.scenario.scenario import Scenario

_CONTAINERS = list, dict, set


def can_hold_state(kind: type[Settings]) -> bool:
    """Settings are frozen, but for private attributes, cached properties and containers."""
    members = (member for base in kind.__mro__ for member in vars(base).values())
    return _is_plugin(kind) and (
        bool(kind.__private_attributes__)
        or any(isinstance(member, cached_property) for member in members)
        or any(
            isinstance(field.default, _CONTAINERS) or field.default_factory in _CONTAINERS
            for field in kind.model_fields.values()
        )
    )


def plugins_of(scenario: Scenario) -> set[type[Settings]]:
    """Return the classes of the controllers, sensors and detectors that are not built in."""
    fleet = [robot.settings for robot in scenario.robots]
    sensors = [sensor for robot in fleet for sensor in robot.sensors]
    blocks = *(robot.controller for robot in fleet), *sensors, *(one.detector for one in sensors)
    return set(filter(_is_plugin, {type(block) for block in blocks if block}))


def with_new_plugins(scenario: Scenario) -> Scenario:
    """Return the scenario for another run. It is read again if its plugins can hold state."""
    if any(map(can_hold_state, plugins_of(scenario))):
        return resolve(as_world(scenario))
    return scenario


def _is_plugin(kind: type[Settings]) -> bool:
    return not kind.__module__.startswith("rbl_sim.")
