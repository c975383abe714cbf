"""Faults that strike a robot at set times."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from rbl_sim.config.base import InvalidKey, Settings, normalize_name
from rbl_sim.config.units import Instant, integer, quantity

FaultKind = Literal["sensor_freeze", "sensor_death", "controller_stall", "breakdown"]
_Outage = Annotated[float, quantity("time", above=0, maximum=86_400, plausible=120)]


class Fault(Settings):
    """An entry of a robot's ``faults``. The robot is not told of it.

    A frozen sensor sends its last frame again and again, with fresh time stamps. A dead one sends
    nothing. A stalled controller leaves its last command in force. A robot that breaks down brakes
    and stays where it stops; a quadrotor hovers there.
    """

    kind: Annotated[FaultKind, BeforeValidator(normalize_name)]
    at: Instant
    duration: _Outage | None = None  # None: for the rest of the run
    sensor: Annotated[int, integer(0, 999)] | None = None  # its place in ``sensors``; None: all

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.sensor is not None and not self.affects_sensors:
            raise InvalidKey(f"a {self.kind} strikes the whole robot; remove this key", "sensor")
        return self

    @property
    def affects_sensors(self) -> bool:
        return self.kind.startswith("sensor")
