"""Fit the gains, lags, limits and delay of a robot that takes velocity commands.

The model is the ``vehicle`` dynamics, which ``kinematic`` integrates and ``bullet``'s drives track.
"""

from collections.abc import Collection, Sequence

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
from rbl_sim.messages import STATE_SIZE, Floats
from rbl_sim.vehicles.dynamics import DynamicsParameters, Response, advance, dynamics_parameters

_BOUNDS = {"lag": (0, 3, 0.2), "steering_lag": (0, 3, 0.2)}
_LIMITS = {"max_acceleration": 20.0, "max_turn_acceleration": 50.0}  # upper bounds of the fit
_STARTS = (1.0, 0.3)  # factors on those limits: a limit that is never reached has no gradient


def fit_response(
    motions: Sequence[Motion], model: RobotModel, keep: Collection[str] = ()
) -> DriveFit:
    vehicle, gain = model.file.vehicle, model.file.gain
    is_car = vehicle.traits.steers
    parameters = {
        "gain.speed": FitParameter(gain.speed, 0.1, 10, 0.3),
        "gain.turn": FitParameter(gain.turn, 0.1, 10, 0.3),
        "delay": FitParameter(command_delay(model), 0, 1, 0.2),
    }
    for key in ("lag", "steering_lag") if is_car else ("lag",):
        parameters[f"vehicle.{key}"] = FitParameter(getattr(vehicle, key), *_BOUNDS[key])
    for key, upper in _LIMITS.items():
        if (limit := getattr(vehicle, key)) and not (is_car and "turn" in key):
            parameters[f"vehicle.{key}"] = FitParameter(limit, 0.05, upper, limit)
    keys = [key.removeprefix("vehicle.") for key in parameters][3:]

    def predict(values: Floats, motion: Motion, grid: Floats) -> tuple[Floats, Floats]:
        trial = vehicle.model_copy(update=dict(zip(keys, values[3:], strict=True)))
        dynamics, response = dynamics_parameters([trial])[0], Response.zeros(1)[0]
        inputs = motion.inputs(grid, values[2]) * values[[0, 0, 1]]
        speeds, turns = np.zeros(len(grid)), np.zeros(len(grid))
        _simulate(dynamics, inputs, 1 / RATE, response, np.zeros(STATE_SIZE), speeds, turns)
        return speeds, speeds * np.tan(turns) / (vehicle.wheelbase or 1) if is_car else turns

    starts = [{f"vehicle.{key}": factor for key in _LIMITS} for factor in _STARTS]
    return fit_drive(
        motions, parameters, predict, [Stage([*parameters], [SPEEDS, YAW_RATES], starts)], keep
    )


@compiled
def _simulate(
    dynamics: DynamicsParameters,
    inputs: Floats,
    dt: float,
    response: Response,
    state: Floats,
    speeds: Floats,
    turns: Floats,
) -> None:
    for step in range(len(inputs)):
        advance(dynamics, inputs[step], response, state, dt)
        speeds[step + 1], turns[step + 1] = response.forward, response.turn
