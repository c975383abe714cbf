"""What acts on the bodies unknown to the robots: wind, the floor's friction and a wrong mass."""

from __future__ import annotations

import math
from typing import Annotated, Any

from pydantic import model_validator

from rbl_sim.config.base import Settings
from rbl_sim.config.units import Angle, quantity

_STRONGEST_WIND = 50.0  # m/s
_AirSpeed = Annotated[float, quantity("speed", minimum=0, maximum=_STRONGEST_WIND)]
_Component = Annotated[float, quantity("speed", minimum=-_STRONGEST_WIND, maximum=_STRONGEST_WIND)]

FloorFriction = Annotated[
    float, quantity("number", above=0, maximum=2)
]  # times each tyre's friction
MassError = Annotated[
    float, quantity("fraction", minimum=-0.5, maximum=2)
]  # true / assumed mass - 1


class _Velocity(Settings):
    x: _Component
    y: _Component


class Wind(Settings):
    """Level, and the same everywhere. A bare ``[x, y]`` in m/s stands for speed and direction."""

    speed: _AirSpeed = 0.0
    direction: Angle = 0.0  # towards which it blows, anticlockwise from +x
    gusts: _AirSpeed = 0.0  # the standard deviation along x and along y
    gust_time: Annotated[float, quantity("time", minimum=0.05, maximum=86_400)] = 2.0  # to keep 1/e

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
