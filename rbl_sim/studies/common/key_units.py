"""Find the SI unit of a dotted key."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from rbl_sim.errors import InputError
from rbl_sim.scenario.resolve import resolve
from rbl_sim.scenario.world import World

_SI_UNITS = ("s", "m", "m/s", "Hz", "m/s²", "rad", "rad/s", "px")


def si_unit(world: World, overrides: Mapping[str, Any], key: str, value: float) -> str:
    """The unit that the key accepts after a valid ``value``; empty for a plain number.

    A key refuses the units of other dimensions, so this also serves the keys of plugins.
    """
    for unit in _SI_UNITS:
        with suppress(InputError):
            resolve(world.with_overrides({**overrides, key: f"{value!r} {unit}"}))
            return unit
    return ""
