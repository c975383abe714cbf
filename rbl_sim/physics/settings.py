"""The ``drive`` block of a ``robot.yaml``: one model for each built-in drive train."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import AfterValidator, model_validator

from rbl_sim.config.base import InvalidKey, Name, Settings
from rbl_sim.config.interfaces import DriveSettings
from rbl_sim.config.units import Delay, Length, NonNegative, Number, Positive, quantity

if TYPE_CHECKING:
    from rbl_sim.physics.drives.drive import Drive
    from rbl_sim.physics.rig import Rig


def _joints(least: int, most: int) -> AfterValidator:
    def check(names: tuple[str, ...]) -> tuple[str, ...]:
        if not least <= len(names) <= most:
            wanted = least if least == most else f"{least} to {most}"
            raise ValueError(f"must name {wanted} joints, not {len(names)}")
        if len(set(names)) < len(names):
            raise ValueError("names a joint twice; keep one")
        return names

    return AfterValidator(check)


class DifferentialSettings(DriveSettings):
    """Wheels on the left and on the right. With more than two, the robot skids to turn."""

    kind: Name = "differential"
    wheels: Annotated[tuple[str, ...], _joints(2, 8)]
    track_multiplier: Positive = 1.0  # how much wider the track seems when the wheels skid
    max_torque: Positive  # N m, of each wheel's motor
    friction: Positive = 0.9  # between tyre and floor

    def build(self, rig: Rig) -> Drive:
        from rbl_sim.physics.drives.differential import DifferentialDrive

        return DifferentialDrive(self, rig)


class OmniSettings(DriveSettings):
    """Four mecanum wheels with rollers at 45°, laid out so that they can turn the robot."""

    kind: Name = "omni"
    wheels: Annotated[tuple[str, ...], _joints(4, 4)]
    max_torque: Positive  # N m, of each wheel's motor
    friction: Positive = 0.7  # between roller and floor

    def build(self, rig: Rig) -> Drive:
        from rbl_sim.physics.drives.omni import OmniDrive

        return OmniDrive(self, rig)


class Motor(Settings):
    """Above the dead band, a throttle τ gives (force - force_per_speed v)(τ - dead_band) N."""

    force: Positive  # N
    force_per_speed: NonNegative = 0.0  # N s/m
    dead_band: Annotated[float, quantity("number", minimum=0, maximum=0.9)] = 0.0
    lag: Delay = 0.0  # of the throttle


class Resistance(Settings):
    """The drive train resists with dry tanh(sharpness v) + linear v + quadratic v |v| N.

    Front wheels that stand at δ add a |δ| + b δ² to ``dry``, where ``scrub`` is (a, b).
    """

    dry: NonNegative = 0.0  # N
    sharpness: Positive = 10.0  # s/m
    linear: NonNegative = 0.0  # N s/m
    quadratic: Number = 0.0  # N s²/m²
    scrub: tuple[NonNegative, NonNegative] = (0.0, 0.0)  # N/rad, N/rad²


class Servo(Settings):
    """With s = command - offset, the angle is a tanh(b s) rad; each side has its own (a, b)."""

    offset: Annotated[float, quantity("number", minimum=-0.5, maximum=0.5)] = 0.0
    left: tuple[Positive, Positive]
    right: tuple[Positive, Positive]
    lag: Delay = 0.0

    @property
    def lock(self) -> float:
        """The largest angle, in rad, that it reaches on both sides."""
        return min(
            self.left[0] * math.tanh(self.left[1] * (1 - self.offset)),
            self.right[0] * math.tanh(self.right[1] * (1 + self.offset)),
        )


class AckermannSettings(DriveSettings):
    """A car. Throttle and steering commands run from -1 to 1."""

    kind: Name = "ackermann"
    wheels: Annotated[tuple[str, ...], _joints(1, 8)]  # the driven ones; the others roll freely
    steering: Annotated[tuple[str, ...], _joints(1, 2)]
    friction: Positive = 1.0  # between tyre and floor
    motor: Motor
    resistance: Resistance = Resistance()
    servo: Servo

    def build(self, rig: Rig) -> Drive:
        from rbl_sim.physics.drives.ackermann import AckermannDrive

        return AckermannDrive(self, rig)


class QuadrotorSettings(DriveSettings):
    """Four rotors that push along the body's z. Neighbours spin in opposite directions."""

    kind: Name = "quadrotor"
    rotors: Annotated[tuple[str, ...], _joints(4, 4)]
    thrust_coefficient: Positive  # N/rpm²
    torque_ratio: Length  # a rotor's drag torque over its thrust
    min_rpm: NonNegative = 0.0
    max_rpm: Positive
    motor_lag: Annotated[float, quantity("time", minimum=0, maximum=0.1)] = 0.0

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.max_rpm <= self.min_rpm:
            raise InvalidKey(f"must be above min_rpm, {self.min_rpm:g}", "max_rpm")
        return self

    def build(self, rig: Rig) -> Drive:
        from rbl_sim.physics.drives.quadrotor import QuadrotorDrive

        return QuadrotorDrive(self, rig)
