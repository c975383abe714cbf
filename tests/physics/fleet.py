"""Spawn catalogue robots and drive them with plain commands."""

from functools import cache

import numpy as np

from rbl_sim.config.catalogue import load_robot
from rbl_sim.messages import STEERING, VX, VY, YAW, YAW_RATE
from rbl_sim.physics.engine import Spawn

DRIVEN = ["jetracer", "jackal", "dingo", "f450", "x500"]
model = cache(load_robot)


def spawn(name, x=0.0, y=0.0, yaw=0.0, altitude=1.5, mass_error=0.0, **limits):
    """A robot with its hardware's limits, unless others are given."""
    robot = model(name) if isinstance(name, str) else name
    vehicle = robot.file.vehicle.model_copy(update=limits)
    pose = (x, y, altitude if vehicle.flies else 0.0, yaw)
    return Spawn(robot, robot.body, vehicle, pose, mass_error)


def drive(engine, commands, seconds, rate=240):
    """Hold one command per robot, and return the states (steps, robots, STATE_SIZE)."""
    engine.command(np.arange(len(commands)), np.array(commands, dtype=float))
    states = []
    for _ in range(round(seconds * rate)):
        engine.step()
        states.append(engine.states.copy())
    return np.array(states)


def as_command(states, vehicle):
    """The command that these states carry out, and for a car the rear axle's side slip as LEFT."""
    cos, sin = np.cos(states[..., YAW]), np.sin(states[..., YAW])
    forward = cos * states[..., VX] + sin * states[..., VY]
    left = cos * states[..., VY] - sin * states[..., VX]
    turn = states[..., YAW_RATE]
    if vehicle.kind == "bicycle":
        left = left - turn * vehicle.rear_axle
        moving = np.abs(forward) > 0.05
        curve = np.arctan(turn * vehicle.wheelbase / np.where(moving, forward, 1))
        turn = np.where(moving, curve, states[..., STEERING])
    return np.stack([forward, left, turn], axis=-1)
