"""Disturbances that the robots do not know: wind, floor friction and mass errors."""

from __future__ import annotations

import math
from typing import Annotated, Any

from pydantic import model_validator

from rbl_sim.config.base import Settings
from rbl_sim.config.units import Angle, quantity

_MAX_WIND = 50.0  # m/s
_AirSpeed = Annotated[float, quantity("speed", minimum=0, maximum=_MAX_WIND)]
_Component = Annotated[float, quantity("speed", minimum=-_MAX_WIND, maximum=_MAX_WIND)]

FloorFriction = Annotated[float, quantity("number", above=0, maximum=2)]
MassError = Annotated[float, quantity("fraction", minimum=-0.5, maximum=2)]


class _Velocity(Settings):
    x: _Component
    """The component along x."""
    y: _Component
    """The component along y."""


class Wind(Settings):
    """A horizontal wind that is the same everywhere. ``[x, y]`` in m/s is a short form."""

    speed: _AirSpeed = 0.0
    """The mean wind speed."""
    direction: Angle = 0.0
    """The direction towards which the wind blows, anticlockwise from +x."""
    gusts: _AirSpeed = 0.0
    """The standard deviation of the wind along x and along y."""
    gust_time: Annotated[float, quantity("time", minimum=0.05, maximum=86_400)] = 2.0
    """The correlation time of the gusts. For a given seed, the gusts do not depend on the fleet or
    the ``physics_rate``.
    """

    @model_validator(mode="before")
    @classmethod
    def _spell_out(cls, block: Any) -> Any:
        if isinstance(block, list | tuple) and len(block) == 2:
            mean = _Velocity(x=block[0], y=block[1])
            return {"speed": math.hypot(mean.x, mean.y), "direction": math.atan2(mean.y, mean.x)}
        if not isinstance(block, dict | Wind):
            raise ValueError("write it as {speed: 3, direction: 90 deg}, or as [x, y] in m/s")
        return block

    @property
    def blows(self) -> bool:
        return self.speed > 0 or self.gusts > 0
