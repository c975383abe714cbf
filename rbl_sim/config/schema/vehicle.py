"""How a robot answers its commands, as far as the robot itself knows."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from rbl_sim.config.base import InvalidKey, Settings, normalize_name
from rbl_sim.config.schema.vehicle_traits import VEHICLE_TRAITS, VehicleTraits, traits_of
from rbl_sim.config.units import (
    Acceleration,
    Delay,
    Offset,
    Positive,
    Speed,
    TurnRate,
    quantity,
)

if TYPE_CHECKING:
    VehicleKind = str
else:
    VehicleKind = Literal[tuple(VEHICLE_TRAITS)]


class Vehicle(Settings):
    """The response that the drive trains deliver, ``kinematic`` integrates and the MPC predicts.

    A commanded velocity u is cut to ``max_speed``, and the velocity v follows it as ``dv/dt = (u -
    v) / lag``, cut to ``max_acceleration``. Both limits bound the vector's length. The yaw rate
    follows in the same way, within its own two limits. A bicycle's v is the speed of its rear axle,
    and its steering angle follows with ``steering_lag``. A quadrotor has to tilt first, so its
    acceleration follows that law with a further ``tilt_lag``. A limit of None is no limit, and a
    lag of 0 is an instant answer. All this holds in the heading frame, so in a turn the centripetal
    acceleration comes on top.
    """

    kind: Annotated[VehicleKind, BeforeValidator(normalize_name)]
    max_speed: Speed | None = None
    max_acceleration: Acceleration | None = None
    max_turn_rate: TurnRate | None = None
    max_turn_acceleration: Positive | None = None  # rad/s²
    lag: Delay = 0.0
    wheelbase: Annotated[float, quantity("length", above=0, maximum=1e5, plausible=5)] | None = None
    rear_axle: Offset = 0.0  # m behind the body frame's origin
    max_steering: Annotated[float, quantity("angle", above=0, maximum=1.5)] | None = None
    steering_lag: Delay = 0.0
    tilt_lag: Delay = 0.0

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        for key in self.traits.required_keys:
            if getattr(self, key) is None:
                raise InvalidKey(f"a {self.kind} needs '{key}'", key)
        return self

    @property
    def traits(self) -> VehicleTraits:
        """What this kind of vehicle can do."""
        return traits_of(self.kind)

    @property
    def flies(self) -> bool:
        return self.traits.flies


class Gain(Settings):
    """What a robot makes of a command of 1, before its limits. No controller is told of it."""

    speed: Annotated[float, quantity("number", above=0, maximum=10)] = 1.0
    turn: Annotated[float, quantity("number", above=0, maximum=10)] = 1.0  # yaw rate, or steering
