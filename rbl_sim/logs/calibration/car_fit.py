"""Fit a car's motor, resistance and servo to logs of throttle and steering.

The model is the drive train's own (``physics.drives.car``) on a bicycle that does not slip, which
is a thousand times faster to run than PyBullet. The mass and the wheelbase are the URDF's.
"""

import math
from collections.abc import Collection, Sequence
from contextlib import closing

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.config.catalogue import RobotModel
from rbl_sim.logs.calibration.drive_fit import (
    RATE,
    SPEEDS,
    YAW_RATES,
    DriveFit,
    FitParameter,
    Stage,
    fit_drive,
)
from rbl_sim.logs.motion import Motion, command_delay
from rbl_sim.logs.replay import open_loop_car
from rbl_sim.messages import FORWARD, TURN, Floats
from rbl_sim.physics.drives.car import Actuators, CarModel, respond_to
from rbl_sim.physics.settings import AckermannSettings

# By key: the field of ``CarModel``, the bounds, and a change that counts as large. Forces
# are per kg of car. All were chosen by hand.
_FORCES = {
    "motor.force": ("force", 0.1, 200, 8),
    "motor.force_per_speed": ("force_per_speed", 0, 50, 2),
    "resistance.dry": ("dry", 0, 3, 0.5),
    "resistance.linear": ("linear", 0, 10, 0.3),
    "resistance.quadratic": ("quadratic", -0.2, 5, 0.05),
    "resistance.scrub.0": ("scrub_linear", 0, 20, 5),
    "resistance.scrub.1": ("scrub_quadratic", 0, 40, 10),
}
_OTHERS = {
    "motor.dead_band": ("dead_band", 0, 0.9, 0.1),
    "motor.lag": ("throttle_lag", 0, 2, 0.1),
    "resistance.sharpness": ("sharpness", 2, 20, 3),
    "servo.offset": ("servo_offset", -0.5, 0.5, 0.1),
    "servo.left.0": ("left_amplitude", 0.05, 1.5, 0.2),
    "servo.left.1": ("left_slope", 0.1, 5, 0.5),
    "servo.right.0": ("right_amplitude", 0.05, 1.5, 0.2),
    "servo.right.1": ("right_slope", 0.1, 5, 0.5),
    "servo.lag": ("servo_lag", 0, 2, 0.1),
}

# The servo is fitted to the yaw rates alone, or it would absorb speed errors through scrub. It is
# fitted again once the delay is known.
_SERVO = Stage(["servo"], [YAW_RATES])
_STAGES = _SERVO, Stage(["motor", "resistance", "delay"], [SPEEDS]), _SERVO


def fit_car(motions: Sequence[Motion], model: RobotModel, keep: Collection[str] = ()) -> DriveFit:
    drive, wheelbase = model.file.drive, model.file.vehicle.wheelbase or 0.0
    assert isinstance(drive, AckermannSettings)  # or there were no raw motion
    engine, open_loop = open_loop_car(model)
    with closing(engine):
        mass = open_loop.moving_mass
    car = drive.parameters().model
    car.wheelbase, car.mass = wheelbase, mass
    parameters = {
        f"drive.{key}": FitParameter(getattr(car, field), *(scale * np.array(sizes)))
        for table, scale in ((_FORCES, mass), (_OTHERS, 1))
        for key, (field, *sizes) in table.items()
    }
    fields = [field for field, *_ in (_FORCES | _OTHERS).values()]
    parameters["delay"] = FitParameter(command_delay(model), 0, 1, 0.1)
    front_share = 0.5 if len(drive.wheels) > 2 else 0.0  # two driven wheels are the rear ones

    def predict(values: Floats, motion: Motion, grid: Floats) -> tuple[Floats, Floats]:
        for field, value in zip(fields, values[:-1], strict=True):
            setattr(car, field, value)
        speeds, tangents = np.zeros(len(grid)), np.zeros(len(grid))
        inputs = motion.inputs(grid, values[-1])
        _simulate(car, inputs, front_share, 1 / RATE, Actuators.zeros(1)[0], speeds, tangents)
        # The servo is evaluated at the measured speed, so that it absorbs no error of the motor.
        measured = np.interp(grid, motion.speed.times, motion.speed.values)
        return speeds, measured * tangents / wheelbase

    return fit_drive(motions, parameters, predict, _STAGES, keep)


@compiled
def _simulate(
    car: CarModel,
    inputs: Floats,
    front_share: float,
    dt: float,
    actuators: Actuators,
    speeds: Floats,
    tangents: Floats,
) -> None:
    """Fill in the rear axle's speeds and the steering's tangents. Front wheels run further."""
    for step in range(len(inputs)):
        force = respond_to(car, inputs[step, FORWARD], inputs[step, TURN], dt, actuators)
        actuators.speed = min(max(actuators.speed + dt * force / car.mass, -100.0), 100.0)
        speeds[step + 1] = actuators.speed / (
            1 + front_share * (1 / math.cos(actuators.servo_angle) - 1)
        )
        tangents[step + 1] = math.tan(actuators.servo_angle)
