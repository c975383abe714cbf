"""The dynamics model of a robot, as the onboard code knows it."""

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
    """The dynamics that the drives deliver, ``kinematic`` integrates and the MPC predicts.

    A commanded velocity u is limited to ``max_speed``. The velocity v follows it as ``dv/dt = (u -
    v) / lag``, limited to ``max_acceleration``. The yaw rate follows in the same manner, within its
    own two limits. These equations hold in the heading frame, so the centripetal acceleration of a
    turn is additional.
    """

    kind: Annotated[VehicleKind, BeforeValidator(normalize_name)]
    """The type of dynamics."""
    max_speed: Speed | None = None
    """The limit on the magnitude of the velocity. Only a ``point`` may omit it, and then has no
    limit.
    """
    max_acceleration: Acceleration | None = None
    """The limit on the magnitude of the acceleration. Only a ``point`` may omit it."""
    max_turn_rate: TurnRate | None = None
    """The limit on the yaw rate. A ``unicycle`` needs it, and a ``bicycle`` does not use it."""
    max_turn_acceleration: Positive | None = None
    """The limit on the yaw acceleration in rad/s². If it is not set, there is no limit."""
    lag: Delay = 0.0
    """The time constant of the velocity and the yaw rate. With 0, the response is immediate."""
    wheelbase: Annotated[float, quantity("length", above=0, maximum=1e5, plausible=5)] | None = None
    """The distance between the axles of a ``bicycle``, which needs this key."""
    rear_axle: Offset = 0.0
    """The distance of a ``bicycle``'s rear axle behind the origin of the body frame. The velocity
    of a ``bicycle`` is that of this axle.
    """
    max_steering: Annotated[float, quantity("angle", above=0, maximum=1.5)] | None = None
    """The limit on the steering angle of a ``bicycle``, which needs this key."""
    steering_lag: Delay = 0.0
    """The time constant of the steering angle."""
    tilt_lag: Delay = 0.0
    """An additional time constant of a quadrotor's acceleration, because it must tilt first."""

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
    """Factors on the commands, applied before the limits. No controller knows them."""

    speed: Annotated[float, quantity("number", above=0, maximum=10)] = 1.0
    """The factor on the commanded velocity."""
    turn: Annotated[float, quantity("number", above=0, maximum=10)] = 1.0
    """The factor on the commanded yaw rate or steering angle."""
