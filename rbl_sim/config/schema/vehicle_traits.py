"""What each kind of vehicle can do.

This table is the only place that lists the kinds. All other code asks for a trait, as in
``vehicle.traits.holonomic``, and never compares the name of a kind. To add a kind, see
docs/how-to/add-a-vehicle-kind.md.
"""

from dataclasses import dataclass

from rbl_sim.errors import InputError, unknown


@dataclass(frozen=True, kw_only=True)
class VehicleTraits:
    """The abilities of one kind of vehicle."""

    holonomic: bool
    """It can move sideways, so it follows the LEFT part of a command."""
    steers: bool
    """The TURN part of a command is a steering angle, so it has a minimum turning radius.

    For all other vehicles, TURN is a yaw rate."""
    flies: bool = False
    """It holds an altitude, and must tilt before it can accelerate."""
    required_keys: tuple[str, ...]
    """The keys of ``Vehicle`` that a robot file must state."""
    prediction_model: str | None
    """The MPC's model, a key of ``vehicles.models.registry``. None means that it needs no MPC."""
    drive: str | None = None
    """The ``drive.kind`` that moves it by forces in PyBullet, if there is one."""

    @property
    def turns_in_place(self) -> bool:
        """It can change its heading at standstill."""
        return not self.steers

    @property
    def turns_to_travel(self) -> bool:
        """It travels only along its heading, and turns in place to face a new direction."""
        return self.turns_in_place and not self.holonomic

    @property
    def ideal(self) -> bool:
        """It takes the controller's velocity as its command, with no MPC in between."""
        return self.prediction_model is None


_LIMITS = ("max_speed", "max_acceleration")

VEHICLE_TRAITS = {
    "point": VehicleTraits(holonomic=True, steers=False, required_keys=(), prediction_model=None),
    "unicycle": VehicleTraits(
        holonomic=False,
        steers=False,
        required_keys=(*_LIMITS, "max_turn_rate"),
        prediction_model="unicycle",
        drive="differential",
    ),
    "bicycle": VehicleTraits(
        holonomic=False,
        steers=True,
        required_keys=(*_LIMITS, "wheelbase", "max_steering"),
        prediction_model="bicycle",
        drive="ackermann",
    ),
    "omni": VehicleTraits(
        holonomic=True,
        steers=False,
        required_keys=_LIMITS,
        prediction_model="holonomic",
        drive="omni",
    ),
    "quadrotor": VehicleTraits(
        holonomic=True,
        steers=False,
        flies=True,
        required_keys=_LIMITS,
        prediction_model="holonomic",
        drive="quadrotor",
    ),
}


def traits_of(kind: str) -> VehicleTraits:
    """Return the traits of a kind of vehicle, or raise ``InputError`` if it is unknown."""
    try:
        return VEHICLE_TRAITS[kind]
    except KeyError:
        raise InputError(unknown("vehicle kind", kind, VEHICLE_TRAITS)) from None


def kinds_with_drive(drive: str) -> list[str]:
    """Return the kinds of vehicle that this drive can move, in the order of the table."""
    return [kind for kind, traits in VEHICLE_TRAITS.items() if traits.drive == drive]
