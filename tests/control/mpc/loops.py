"""Closed loops round the MPC: one robot in a fixed cell, and fleets under ``rbl``."""

import cmath
import math
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from rbl_sim.config.schema.mpc import MpcSettings
from rbl_sim.control.mpc.controller import Mpc
from rbl_sim.control.settings import RblSettings
from rbl_sim.lloyd.cell import build_cell
from rbl_sim.lloyd.centroid import centroid
from rbl_sim.messages import RADIUS, TRACK_SIZE, Belief, Ragged
from tests.control.mpc.plant import Plant

NO_PLANES = np.empty((0, 3))
GAIN, CELL_RADIUS = 6.0, 1.5


def xy(point):
    return np.array([point.real, point.imag])


def box(half_x, half_y):
    return np.array([[1, 0, half_x], [-1, 0, half_x], [0, 1, half_y], [0, -1, half_y]], dtype=float)


def outside(planes, points):
    """Metres by which each complex point is beyond its worst plane; negative inside."""
    return (planes[:, :2] @ xy(np.asarray(points)) - planes[:, 2:]).max(axis=0)


def lloyd(goal, beta=0.5):
    """A target that is the weighted centroid of the cell."""

    def target(position, planes):
        local = planes.copy()
        local[:, 2] -= planes[:, :2] @ xy(position)
        cell = build_cell(local, CELL_RADIUS)
        return position + complex(*centroid(cell, CELL_RADIUS, *xy(goal - position), beta))

    return target


def fixed(goal):
    return lambda position, planes: goal


@dataclass
class Trip:
    mpc: Mpc
    positions: np.ndarray  # complex, every 10 ms or less
    states: np.ndarray  # at each call
    commands: np.ndarray

    @property
    def forward_speeds(self):
        yaw = self.states[:, 5]
        return self.states[:, 6] * np.cos(yaw) + self.states[:, 7] * np.sin(yaw)

    @property
    def gear_changes(self):
        speeds = self.forward_speeds
        return int(np.count_nonzero(np.diff(np.sign(speeds[abs(speeds) > 0.03]))))


def drive(plant, target, seconds, planes=NO_PLANES, period=0.1, until=None, seen=None, **settings):
    """``seen`` maps the true planes to the perceived ones; ``until`` ends the trip early."""
    mpc = Mpc(plant.vehicle, MpcSettings(**settings), period)
    positions, states, commands = [plant.position], [], []
    for call in range(round(seconds / period)):
        cell = seen(planes) if seen else planes
        states.append(plant.state)
        point = xy(target(plant.position, cell))
        commands.append(mpc.step(call * period, states[-1], point, GAIN, cell, CELL_RADIUS))
        positions += plant.advance(commands[-1], period)
        if until and until(plant):
            break
    return Trip(mpc, np.array(positions), np.array(states), np.array(commands))


def cross(vehicle, count, period, circle=10.0, radius=0.35, tolerance=1.5, seconds=70, seed=0):
    """Swap sides of a circle. Returns the time (inf if late), minimum clearance and failures."""
    jitter = np.random.default_rng(seed).normal(0, 0.01, (count, 2)) @ (1, 1j)
    angles = [math.tau * index / count for index in range(count)]
    goals = np.array([cmath.rect(-circle, angle) for angle in angles])
    plants = [
        Plant(vehicle, start, angle - math.pi)
        for start, angle in zip(jitter - goals, angles, strict=True)
    ]
    mpcs = [Mpc(vehicle, MpcSettings(), period) for _ in plants]
    rbl = RblSettings()
    controller = RblSettings.build(
        [SimpleNamespace(controller=rbl, goal=xy(g), radius=radius, padding=0.0) for g in goals]
    )
    nothing = Ragged.stack([np.empty((0, 2))] * count)
    first, second = np.triu_indices(count, 1)
    clearance, arrival = math.inf, math.inf
    for call in range(round(seconds / period)):
        time, states = call * period, np.array([plant.state for plant in plants])
        bodies = np.zeros((count, TRACK_SIZE))
        bodies[:, :2], bodies[:, RADIUS] = states[:, :2], radius
        tracks = Ragged.stack([np.delete(bodies, index, axis=0) for index in range(count)])
        guidance = controller.guide(np.arange(count), Belief(time, states, tracks, nothing))
        passed = []
        for index, (mpc, plant) in enumerate(zip(mpcs, plants, strict=True)):
            planes, target = guidance.planes.table(index), guidance.targets[index]
            command = mpc.step(time, states[index], target, GAIN, planes, CELL_RADIUS)
            passed.append(plant.advance(command, period))
        passed = np.array(passed)
        clearance = min(clearance, abs(passed[first] - passed[second]).min() - 2 * radius)
        if abs(passed[:, -1] - goals).max() < tolerance:
            arrival = time + period
            break
    return arrival, clearance, sum(mpc.failures for mpc in mpcs)
