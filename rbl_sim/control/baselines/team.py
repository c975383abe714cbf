"""Serve a team from one object per robot, each of which is shown its own belief alone."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Protocol

import numpy as np

from rbl_sim.config.interfaces import Controller
from rbl_sim.errors import SimulationError
from rbl_sim.messages import VX, VY, Belief, Floats, Guidance, Ints, Ragged, X, Y


class CellMethod(Protocol):
    cell_radius: float  # m

    def step(
        self, time: float, at: complex, velocity: complex, tracks: Floats, points: Floats
    ) -> tuple[complex, float, Floats]:
        """The target, the gain and the planes, as in ``Guidance``."""


class VelocityMethod(Protocol):
    goal: complex  # m
    span: float  # s, as in ``Guidance``

    def step(
        self, time: float, at: complex, velocity: complex, tracks: Floats, points: Floats
    ) -> tuple[complex, Floats]:
        """The velocity and its limits, as in ``Guidance``."""


class CellTeam(Controller):
    def __init__(self, robots: Sequence[CellMethod]) -> None:
        self._robots = robots
        self._radii = np.array([robot.cell_radius for robot in robots])

    def guide(self, rows: Ints, belief: Belief) -> Guidance:
        answers = [self._robots[row].step(*view) for row, view in _views(rows, belief)]
        targets, gains, planes = zip(*answers, strict=True)
        return Guidance(_pairs(targets), np.array(gains), _stack(planes), self._radii[rows])


class VelocityTeam(Controller):
    def __init__(self, robots: Sequence[VelocityMethod]) -> None:
        self._robots = robots
        self._goals = _pairs([robot.goal for robot in robots])
        self._spans = np.array([robot.span for robot in robots])

    def guide(self, rows: Ints, belief: Belief) -> Guidance:
        answers = [self._robots[row].step(*view) for row, view in _views(rows, belief)]
        velocities, limits = zip(*answers, strict=True)
        return Guidance(
            self._goals.take(rows, axis=0),
            *_no_cells(len(rows)),
            _pairs(velocities),
            velocity_limits=_stack(limits),
            spans=self._spans[rows],
        )


@cache
def _no_cells(count: int) -> tuple[Floats, Ragged, Floats]:
    """Gains, planes and cell radii. Answers share them, so do not write to them."""
    planes = Ragged(np.empty((0, 3)), np.zeros(count + 1, np.int64))
    return np.ones(count), planes, np.full(count, np.inf)


def _views(
    rows: Ints, belief: Belief
) -> Iterator[tuple[int, tuple[float, complex, complex, Floats, Floats]]]:
    states, points = belief.states.tolist(), belief.obstacles.values
    total = sum(map(sum, states)) + belief.tracks.values.sum() + (len(points) and points.sum())
    if not math.isfinite(total):  # a NaN would pass for a neighbour far away
        raise SimulationError("a controller was given a state or a track that is not finite")
    alone = len(states) == 1  # as most are on unequal clocks, where slicing would be felt
    for i, (row, own) in enumerate(zip(rows.tolist(), states, strict=True)):
        motion = complex(own[X], own[Y]), complex(own[VX], own[VY])
        if alone:
            yield row, (belief.time, *motion, belief.tracks.values, points)
        else:
            yield row, (belief.time, *motion, belief.tracks.table(i), belief.obstacles.table(i))


def _pairs(vectors: Sequence[complex]) -> Floats:
    return np.array([(vector.real, vector.imag) for vector in vectors])


def _stack(tables: Sequence[Floats]) -> Ragged:
    return Ragged.single(tables[0]) if len(tables) == 1 else Ragged.stack(tables)
