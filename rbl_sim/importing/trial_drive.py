"""The test drive, which measures how quickly a robot can accelerate, brake and turn in PyBullet.

Copies of the robot get increasing limits. A copy passes if it follows the ``vehicle`` dynamics that
its controller will predict, and neither tips nor loses height. The result is measured on the last
copy that passes.
"""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from rbl_sim.config.catalogue import RobotModel
from rbl_sim.errors import InputError, SimulationError
from rbl_sim.messages import (
    COMMAND_SIZE,
    FORWARD,
    LEFT,
    PITCH,
    ROLL,
    TURN,
    VX,
    VY,
    YAW,
    YAW_RATE,
    Floats,
    X,
    Y,
    Z,
)
from rbl_sim.physics.bullet import BulletEngine
from rbl_sim.physics.engine import Spawn
from rbl_sim.physics.kinematic import KinematicEngine
from rbl_sim.scenario.scenario import PHYSICS_RATES

_RATE = PHYSICS_RATES["bullet"]
_LIMITS = 0.125 * 2.0 ** np.arange(8)  # m/s², and four times as many rad/s²
_SETTLING = 0.25  # s on the floor before the test begins
_MAX_TILT, _MAX_SAG = math.radians(1), 0.1  # rad, and m in flight; chosen by hand
_CHANNELS = {FORWARD: (X, VX), LEFT: (Y, VY), TURN: (YAW, YAW_RATE)}


@dataclass(frozen=True)
class Performance:
    acceleration: float  # m/s², from rest
    braking: float  # m/s², to rest
    turning: float | None  # rad/s², from rest; None for a car

    @property
    def limit(self) -> float:
        return min(self.acceleration, self.braking)


def drive_test(model: RobotModel) -> Performance:
    traits = model.file.vehicle.traits
    channels = (FORWARD, LEFT) if traits.holonomic and not traits.flies else (FORWARD,)
    acceleration = min(_highest(model, channel, None, "speed up") for channel in channels)
    braking = _highest(model, FORWARD, 0.7 * acceleration, "brake")
    turning = _highest(model, TURN, None, "turn") if traits.turns_in_place else None
    return Performance(acceleration, braking, turning)


def _highest(model: RobotModel, channel: int, run_up: float | None, task: str) -> float:
    limits = _LIMITS * (4 if channel == TURN else 1)
    passed = _trial(model, channel, limits, run_up)
    if not passed:
        raise InputError(
            f"in the test drive the robot cannot {task} without tipping over, slipping or "
            "stalling; check its masses, wheels and casters, --drive, --mass and --max-torque"
        )
    if len(passed) < len(limits):
        finer = limits[len(passed) - 1] * 2 ** (np.arange(1, 6) / 6)
        passed += _trial(model, channel, finer, run_up)
    return max(passed)


def _trial(model: RobotModel, channel: int, limits: Floats, run_up: float | None) -> list[float]:
    """What is measured under each limit, up to the first that fails.

    The robots start from rest, or stop after they have gained speed at ``run_up`` m/s².
    """
    vehicle = model.file.vehicle
    key = "max_turn_acceleration" if channel == TURN else "max_acceleration"
    top = (vehicle.max_turn_rate if channel == TURN else vehicle.max_speed) or 1.0
    # A wheeled robot is tested with no lag, so that it meets the limit at once.
    span, lag = (2.0, vehicle.lag) if vehicle.flies else (0.7, 0.0)
    top = math.inf if vehicle.flies and channel != TURN else top
    speeds = np.minimum(span * limits, min(top, 3 * run_up if run_up else top))
    change = {"lag": 0.0 if channel == TURN else lag, "max_speed": max(speeds.max(), 1.0)}
    apart = 20 * model.body.radius
    spawns = [
        Spawn(
            model,
            model.body,
            vehicle.model_copy(update=change | {key: limit}),
            (apart * index, -apart * index, 10.0 * vehicle.flies, 0.0),
        )
        for index, limit in enumerate(limits.tolist())
    ]
    start = _SETTLING + (max(speeds.max() / run_up, span) + 0.3 + 2 * lag if run_up else 0.0)

    def command_at(time: float) -> Floats:
        if run_up:
            return np.clip((time - _SETTLING) * run_up, 0, speeds) * (time < start)
        return speeds * (time >= start)

    seconds = start + (speeds / limits).max() + 0.3 + 2 * lag
    physics, nominal = _drive(spawns, channel, command_at, seconds)[:, round(start * _RATE) - 1 :]

    # A copy passes if it follows the nominal motion, and stays level or at its altitude.
    position_column, velocity_column = _CHANNELS[channel]
    travelled = [
        np.unwrap(one[..., position_column], axis=0)
        if channel == TURN
        else one[..., position_column]
        for one in (physics, nominal)
    ]
    errors = np.abs(travelled[0] - travelled[0][0] - travelled[1] + travelled[1][0]).max(axis=0)
    relative_tolerance, absolute_tolerance = (
        (0.2, 0.03) if channel == TURN else (0.1, 0.02 if vehicle.flies else 0.003)
    )
    passes = errors <= absolute_tolerance + relative_tolerance * speeds**2 / (2 * limits)
    if vehicle.flies:
        passes &= np.abs(physics[..., Z] - nominal[..., Z]).max(axis=0) <= _MAX_SAG
    else:
        tilts = physics[..., ROLL : PITCH + 1]
        passes &= np.abs(tilts - tilts[0]).max(axis=(0, 2)) <= _MAX_TILT
        passes &= np.abs(tilts[0]).max(axis=1) <= 3 * _MAX_TILT

    # The acceleration is half of the change of speed, over the rise time from 20% to 70%.
    progress = physics[..., velocity_column] / speeds
    rises = [_rise_time(1 - one if run_up else one) for one in progress.T]
    passes &= np.isfinite(rises)
    measured = np.minimum(0.5 * speeds / rises, limits)
    return list(measured[np.logical_and.accumulate(passes)].tolist())


def _drive(
    spawns: list[Spawn], channel: int, command_at: Callable[[float], Floats], seconds: float
) -> Floats:
    """The states (2, steps, robots, STATE_SIZE), in PyBullet and by the nominal dynamics."""
    robots, commands = np.arange(len(spawns)), np.zeros((len(spawns), COMMAND_SIZE))
    states, nominal = [], KinematicEngine(spawns, [], _RATE)
    with closing(BulletEngine(spawns, [], _RATE)) as physics:
        for step in range(round(seconds * _RATE)):
            commands[:, channel] = command_at(step / _RATE)
            for engine in (physics, nominal):
                engine.command(robots, commands)
                try:
                    engine.step()
                except SimulationError:
                    fix = "check its masses, inertias and units"
                    raise InputError(f"the physics of the test drive diverged; {fix}") from None
            states.append((physics.states.copy(), nominal.states.copy()))
    return np.array(states).swapaxes(0, 1)


def _rise_time(progress: Floats) -> float:
    """The seconds from 20% to 70% of the change; inf if it never gets there."""
    reached = np.maximum.accumulate(progress)
    if not reached[-1] > 0.7:
        return math.inf
    first, last = np.interp((0.2, 0.7), reached, np.arange(len(reached)))
    return max(float(last - first), 1e-3) / _RATE
