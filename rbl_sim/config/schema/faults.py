"""Faults that are injected into a robot at set times."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from rbl_sim.config.base import InvalidKey, Settings, normalize_name
from rbl_sim.config.units import Instant, integer, quantity

FaultKind = Literal["sensor_freeze", "sensor_death", "controller_stall", "breakdown"]
_Outage = Annotated[float, quantity("time", above=0, maximum=86_400, plausible=120)]


class Fault(Settings):
    """An entry of a robot's ``faults``. The onboard code is not informed of it."""

    kind: Annotated[FaultKind, BeforeValidator(normalize_name)]
    """With ``sensor_freeze``, the sensor repeats its last frame with fresh time stamps. With
    ``sensor_death``, it sends nothing. With ``controller_stall``, the controller takes no step, and
    its last command stays in force. With ``breakdown``, the robot brakes and stays where it stops;
    a quadrotor hovers there.
    """
    at: Instant
    """The time at which the fault begins."""
    duration: _Outage | None = None
    """How long the fault lasts. If it is not set, the fault lasts to the end of the run."""
    sensor: Annotated[int, integer(0, 999)] | None = None
    """The index of the affected sensor in ``sensors``, from 0. If it is not set, all sensors are
    affected.
    """

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.sensor is not None and not self.affects_sensors:
            raise InvalidKey(f"a {self.kind} affects the whole robot; remove this key", "sensor")
        return self

    @property
    def affects_sensors(self) -> bool:
        return self.kind.startswith("sensor")
