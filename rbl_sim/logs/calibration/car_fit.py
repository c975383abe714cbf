"""Fit a car's motor, resistance and servo to logs of throttle and steering.

The model is the drive train's own (``physics.drives.car``) on a bicycle that does not slip, which
is a thousand times quicker to run than PyBullet. The mass and the wheelbase are the URDF's.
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
    Stage,
    Unknown,
    fit_drive,
)
from rbl_sim.logs.motion import Motion, command_delay
from rbl_sim.logs.replay import bare_car
from rbl_sim.messages import FORWARD, TURN, Floats
from rbl_sim.physics.drives import car
from rbl_sim.physics.drives.car import MASS, SERVO, SPEED, car_figures, respond_to
from rbl_sim.physics.settings import AckermannSettings

# By key: the place among a car's figures, the bounds, and a change that counts as large. Forces
# are per kg of car.
_FORCES = {
    "motor.force": (car.FORCE, 0.1, 200, 8),
    "motor.force_per_speed": (car.FORCE_PER_SPEED, 0, 50, 2),
    "resistance.dry": (car.DRY, 0, 3, 0.5),
    "resistance.linear": (car.LINEAR, 0, 10, 0.3),
    "resistance.quadratic": (car.QUADRATIC, -0.2, 5, 0.05),
    "resistance.scrub.0": (car.SCRUB, 0, 20, 5),
    "resistance.scrub.1": (car.SCRUB + 1, 0, 40, 10),
}
_OTHERS = {
    "motor.dead_band": (car.DEAD_BAND, 0, 0.9, 0.1),
    "motor.lag": (car.THROTTLE_LAG, 0, 2, 0.1),
    "resistance.sharpness": (car.SHARPNESS, 2, 20, 3),
    "servo.offset": (car.OFFSET, -0.5, 0.5, 0.1),
    "servo.left.0": (car.LEFT_CURVE, 0.05, 1.5, 0.2),
    "servo.left.1": (car.LEFT_CURVE + 1, 0.1, 5, 0.5),
    "servo.right.0": (car.RIGHT_CURVE, 0.05, 1.5, 0.2),
    "servo.right.1": (car.RIGHT_CURVE + 1, 0.1, 5, 0.5),
    "servo.lag": (car.SERVO_LAG, 0, 2, 0.1),
}

# The servo answers to the yaw rates alone, or it would bend to explain the speeds by scrub. It is
# fitted again once the delay is known.
_SERVO = Stage(["servo"], [YAW_RATES])
_STAGES = _SERVO, Stage(["motor", "resistance", "delay"], [SPEEDS]), _SERVO


def fit_car(motions: Sequence[Motion], model: RobotModel, keep: Collection[str] = ()) -> DriveFit:
    drive, wheelbase = model.file.drive, model.file.vehicle.wheelbase or 0.0
    assert isinstance(drive, AckermannSettings)  # or there were no raw motion
    engine, bare = bare_car(model)
    with closing(engine):
        mass = bare.moving_mass
    figures = car_figures(drive, wheelbase, mass)
    unknowns = {
        f"drive.{key}": Unknown(figures[place], *(scale * np.array(sizes)))
        for table, scale in ((_FORCES, mass), (_OTHERS, 1))
        for key, (place, *sizes) in table.items()
    }
    places = [place for place, *_ in (_FORCES | _OTHERS).values()]
    unknowns["delay"] = Unknown(command_delay(model), 0, 1, 0.1)
    front_share = 0.5 if len(drive.wheels) > 2 else 0.0  # two driven wheels are the rear ones

    def predict(values: Floats, motion: Motion, grid: Floats) -> tuple[Floats, Floats]:
        figures[places] = values[:-1]
        speeds, tangents = np.zeros(len(grid)), np.zeros(len(grid))
        inputs = motion.inputs(grid, values[-1])
        _roll(figures, inputs, front_share, 1 / RATE, np.zeros(4), speeds, tangents)
        # The servo is judged at the measured speed, so that it makes up for no fault of the motor.
        measured = np.interp(grid, motion.speed.times, motion.speed.values)
        return speeds, measured * tangents / wheelbase

    return fit_drive(motions, unknowns, predict, _STAGES, keep)


@compiled
def _roll(
    figures: Floats,
    inputs: Floats,
    front_share: float,
    dt: float,
    now: Floats,
    speeds: Floats,
    tangents: Floats,
) -> None:
    """Fill in the rear axle's speeds and the steering's tangents. Front wheels run further."""
    for step in range(len(inputs)):
        force = respond_to(figures, inputs[step, FORWARD], inputs[step, TURN], dt, now)
        now[SPEED] = min(max(now[SPEED] + dt * force / figures[MASS], -100.0), 100.0)
        speeds[step + 1] = now[SPEED] / (1 + front_share * (1 / math.cos(now[SERVO]) - 1))
        tangents[step + 1] = math.tan(now[SERVO])
