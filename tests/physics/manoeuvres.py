"""Test drives. ``python -m tests.physics.manoeuvres [RATE ...]`` prints the manual's results."""

import sys
from contextlib import closing

import numpy as np

from rbl_sim.messages import VX, VY, X, Y, Z
from rbl_sim.physics.bullet import BulletEngine
from rbl_sim.physics.kinematic import KinematicEngine
from tests.physics.fleet import DRIVEN, as_command, drive, model, spawn

_HOLONOMIC = [(1, 0, 0), (0, 1, 0), (-0.6, -0.6, 0), (0, 0, 1), (0.8, 0.3, -0.8)]
STEADY = {
    "jetracer": [(2.5, 0, 0), (0.1, 0, 0), (-0.8, 0, 0), (0.8, 0, 0.32), (-0.5, 0, -0.2)],
    "jackal": [(2, 0, 0), (-0.1, 0, 0), (0, 0, 4), (0, 0, -0.2), (1, 0, 1.3), (-0.5, 0, -1.3)],
    "dingo": _HOLONOMIC,
    "f450": _HOLONOMIC,
    "x500": _HOLONOMIC,
}


def tracking_error(engine_type, name, rate, headings):
    """The worst relative error of velocity (as a vector) or turn, at any step once settled.

    Where the command is zero, the error is taken relative to 0.1 m/s, 0.1 rad/s or 0.1 rad.
    """
    commands = np.repeat(STEADY[name], headings, axis=0)
    robots = [spawn(name, 0, 30 * i, 0.3 + 2.4 * i) for i in range(len(commands))]
    vehicle = robots[0].vehicle
    with closing(engine_type(robots, [], rate)) as engine:
        drive(engine, commands, 2.5 if vehicle.flies else 1.3, rate)
        error = as_command(drive(engine, commands, 0.4, rate), vehicle) - commands
    speeds = np.maximum(np.hypot(commands[:, 0], commands[:, 1]), 0.1)
    return max(
        (np.hypot(error[..., 0], error[..., 1]) / speeds).max(),
        (np.abs(error[..., 2]) / np.maximum(np.abs(commands[:, 2]), 0.1)).max(),
    )


def slalom(engine_type, names, rate):
    """Swerve, reverse and stop, asking for more than the default limits allow."""
    robots = []
    for index, name in enumerate(names):
        defaults = model(name).file.defaults
        limits = {key: defaults[key] for key in ("max_speed", "max_acceleration")}
        robots.append(spawn(name, 1 + 20 * index, -2, 0.9, **limits))
    commands = [(3, 0, 0), (3, 1, 0.8), (0.6, -1, -0.8), (-3, 0, 0.2), (0, 0, 0), (0, 0, 0)]
    with closing(engine_type(robots, [], rate)) as engine:
        return np.concatenate([drive(engine, [one] * len(names), 1.2, rate) for one in commands])


def disagreement(names, rate):
    """Each robot's greatest gaps in position (m) and velocity (m/s) between the engines."""
    gap = (slalom(BulletEngine, names, rate) - slalom(KinematicEngine, names, rate)).T
    return np.hypot(gap[X], gap[Y]).max(axis=1), np.hypot(gap[VX], gap[VY]).max(axis=1)


def altitude_error(name, rate):
    """The worst (m) in 8 s of random full-scale commands at the hardware's limits."""
    random = np.random.default_rng(0)
    robots = [spawn(name, 100 * i, 0, i) for i in range(4)]
    with closing(BulletEngine(robots, [], rate)) as engine:
        flights = [
            drive(engine, random.uniform(-5, 5, (4, 3)), seconds, rate)
            for seconds in (2, 0.1, 0.1, 0.3, 0.3, 0.2, 1, 0.5, 0.5, 2, 1)
        ]
    return np.abs(np.concatenate(flights)[..., Z] - 1.5).max()


def main(rates):
    for name in DRIVEN:
        for engine in (BulletEngine, KinematicEngine):
            worst = max(tracking_error(engine, name, rate, 4) for rate in rates)
            print(f"{name}: steady error in {engine.__name__} {worst:.1%}")
        position, velocity = np.max([disagreement([name], rate) for rate in rates], axis=(0, 2))
        print(f"{name}: the engines differ by {position:.3f} m and {velocity:.2f} m/s")
        if model(name).file.vehicle.flies:
            print(f"{name}: altitude within {max(altitude_error(name, r) for r in rates):.3f} m")


if __name__ == "__main__":
    main([float(rate) for rate in sys.argv[1:]] or [120, 240, 1000])
