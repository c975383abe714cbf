"""The ``drive`` block of a ``robot.yaml``: one model for each built-in drive train."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import AfterValidator, model_validator

from rbl_sim.config.base import InvalidKey, Name, Settings
from rbl_sim.config.interfaces import DriveSettings
from rbl_sim.config.units import Delay, Length, NonNegative, Number, Positive, quantity

if TYPE_CHECKING:
    from rbl_sim.physics.drives.car import CarParameters
    from rbl_sim.physics.drives.drive import Drive
    from rbl_sim.physics.rig import Rig


def _joints(minimum: int, maximum: int) -> AfterValidator:
    def check(names: tuple[str, ...]) -> tuple[str, ...]:
        if not minimum <= len(names) <= maximum:
            wanted = minimum if minimum == maximum else f"{minimum} to {maximum}"
            raise ValueError(f"must name {wanted} joints, not {len(names)}")
        if len(set(names)) < len(names):
            raise ValueError("names a joint twice; keep one")
        return names

    return AfterValidator(check)


class DifferentialSettings(DriveSettings):
    """Wheels on the left and on the right. With more than two, the robot skids to turn."""

    kind: Name = "differential"
    """The kind of drive. Its vehicle must be a `unicycle`."""
    wheels: Annotated[tuple[str, ...], _joints(2, 8)]
    """The 2 to 8 driven joints. Sides and radii come from the URDF. Casters slide freely."""
    track_multiplier: Positive = 1.0
    """The effective track width in a skid over the true one. A gyro corrects the rest."""
    max_torque: Positive
    """The torque limit of each wheel's motor, in N m."""
    friction: Positive = 0.9
    """The coefficient of friction between tyre and floor."""

    def build(self, rig: Rig) -> Drive:
        from rbl_sim.physics.drives.differential import DifferentialDrive
        from rbl_sim.physics.drives.traction import WheelParameters

        wheels = WheelParameters(self.wheels, self.friction, self.max_torque)
        return DifferentialDrive(rig, wheels, self.track_multiplier)


class OmniSettings(DriveSettings):
    """Four mecanum wheels with rollers at 45°, laid out so that they can turn the robot."""

    kind: Name = "omni"
    """The kind of drive. Its vehicle must be an `omni`."""
    wheels: Annotated[tuple[str, ...], _joints(4, 4)]
    """The joints of the four mecanum wheels, one at each corner."""
    max_torque: Positive
    """The torque limit of each wheel's motor, in N m."""
    friction: Positive = 0.7
    """The coefficient of friction between roller and floor."""

    def build(self, rig: Rig) -> Drive:
        from rbl_sim.physics.drives.omni import OmniDrive
        from rbl_sim.physics.drives.traction import WheelParameters

        return OmniDrive(rig, WheelParameters(self.wheels, self.friction, self.max_torque))


class Motor(Settings):
    """Above the dead band, a throttle τ gives (force - force_per_speed v)(τ - dead_band) N."""

    force: Positive
    """The force per unit of throttle at standstill, in N."""
    force_per_speed: NonNegative = 0.0
    """The force that the motor loses per unit of speed, in N s/m."""
    dead_band: Annotated[float, quantity("number", minimum=0, maximum=0.9)] = 0.0
    """The throttle below which the motor gives no force."""
    lag: Delay = 0.0
    """The time constant of the throttle's first-order lag."""


class Resistance(Settings):
    """The drive train resists with dry tanh(sharpness v) + linear v + quadratic v |v| N.

    Front wheels at the angle δ add a |δ| + b δ² to ``dry``, where ``scrub`` is (a, b).
    """

    dry: NonNegative = 0.0
    """The dry friction, in N."""
    sharpness: Positive = 10.0
    """How steeply the dry friction rises from standstill, in s/m."""
    linear: NonNegative = 0.0
    """The viscous friction, in N s/m."""
    quadratic: Number = 0.0
    """The quadratic drag, in N s²/m²."""
    scrub: tuple[NonNegative, NonNegative] = (0.0, 0.0)
    """The coefficients [a, b] of the tyre scrub, in N/rad and N/rad²."""


class Servo(Settings):
    """With s = command - offset, the angle is a tanh(b s) rad; each side has its own (a, b)."""

    offset: Annotated[float, quantity("number", minimum=-0.5, maximum=0.5)] = 0.0
    """The steering command at which the wheels are straight."""
    left: tuple[Positive, Positive]
    """The curve's [a, b] for left turns, with a in rad."""
    right: tuple[Positive, Positive]
    """The curve's [a, b] for right turns, with a in rad."""
    lag: Delay = 0.0
    """The time constant of the servo's first-order lag."""

    @property
    def lock(self) -> float:
        """The largest steering angle (rad) that the servo reaches on both sides."""
        return min(
            self.left[0] * math.tanh(self.left[1] * (1 - self.offset)),
            self.right[0] * math.tanh(self.right[1] * (1 + self.offset)),
        )


class AckermannSettings(DriveSettings):
    """A car. Throttle and steering commands run from -1 to 1."""

    kind: Name = "ackermann"
    """The kind of drive. Its vehicle must be a `bicycle`."""
    wheels: Annotated[tuple[str, ...], _joints(1, 8)]
    """The 1 to 8 driven joints. The other wheels roll freely."""
    steering: Annotated[tuple[str, ...], _joints(1, 2)]
    """The 1 or 2 steering joints."""
    friction: Positive = 1.0
    """The coefficient of friction between tyre and floor."""
    motor: Motor
    """The curve from throttle to force."""
    resistance: Resistance = Resistance()
    """The forces against the motion. By default there are none."""
    servo: Servo
    """The curve from steering command to steering angle."""

    def build(self, rig: Rig) -> Drive:
        from rbl_sim.physics.drives.ackermann import AckermannDrive

        return AckermannDrive(rig, self.parameters())

    def parameters(self) -> CarParameters:
        from rbl_sim.physics.drives.car import CarModel, CarParameters

        model, motor, resistance, servo = (
            CarModel.zeros(1)[0],
            self.motor,
            self.resistance,
            self.servo,
        )
        model.force, model.force_per_speed = motor.force, motor.force_per_speed
        model.dead_band, model.throttle_lag = motor.dead_band, motor.lag
        model.dry, model.sharpness = resistance.dry, resistance.sharpness
        model.linear, model.quadratic = resistance.linear, resistance.quadratic
        model.scrub_linear, model.scrub_quadratic = resistance.scrub
        model.servo_offset, model.servo_lag = servo.offset, servo.lag
        model.left_amplitude, model.left_slope = servo.left
        model.right_amplitude, model.right_slope = servo.right
        return CarParameters(self.wheels, self.steering, self.friction, servo.lock, model)


class QuadrotorSettings(DriveSettings):
    """Four rotors that push along the body's z. Neighbours spin in opposite directions."""

    kind: Name = "quadrotor"
    """The kind of drive. Its vehicle must be a `quadrotor`."""
    rotors: Annotated[tuple[str, ...], _joints(4, 4)]
    """The four joints at which the thrusts act."""
    thrust_coefficient: Positive
    """A rotor's thrust over its squared speed, in N/rpm²."""
    torque_ratio: Length
    """A rotor's drag torque over its thrust."""
    min_rpm: NonNegative = 0.0
    """The lowest speed of a rotor, in rpm."""
    max_rpm: Positive
    """The highest speed of a rotor, in rpm."""
    motor_lag: Annotated[float, quantity("time", minimum=0, maximum=0.1)] = 0.0
    """The motors' time constant. `vehicle.tilt_lag` must be at least 3.5 × (this + 0.01 s)."""

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.max_rpm <= self.min_rpm:
            raise InvalidKey(f"must be above min_rpm, {self.min_rpm:g}", "max_rpm")
        return self

    def build(self, rig: Rig) -> Drive:
        from rbl_sim.physics.drives.quadrotor import QuadrotorDrive, RotorParameters

        rotors = RotorParameters(
            self.rotors,
            self.thrust_coefficient,
            self.torque_ratio,
            self.min_rpm,
            self.max_rpm,
            self.motor_lag,
            longest_step=1 / self.lowest_rate,
        )
        return QuadrotorDrive(rig, rotors)
