"""Marks in the world that explain a run. Each is drawn under the bodies."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rbl_sim.messages import Floats, Pixels, X, Z
from rbl_sim.render.camera import Camera, project
from rbl_sim.render.strokes import Pen
from rbl_sim.render.style import ALARM, PAPER
from rbl_sim.render.timeline import states_at
from rbl_sim.runs.run import Run

CROWD = 24  # robots; larger fleets get short trails, thin lines and no labels

_CIRCLE = np.array([(math.cos(a), math.sin(a), 0.0) for a in np.linspace(0, math.tau, 65)])
_DIAMOND = _CIRCLE[::16]
_CROSS = np.array([(-1, -1, 0), (1, 1, 0), (0, 0, 0), (-1, 1, 0), (1, -1, 0)], dtype=float)
_ON_FLOOR = np.array([1.0, 1.0, 0.0])
_AIRBORNE = 0.1  # m


@dataclass(frozen=True)
class Stage:
    """What all overlays draw with."""

    run: Run
    camera: Camera
    pen: Pen
    colors: Floats  # (N, 3) the robots' identity colours
    unit: float  # px, the width of a thin line

    def metres(self, pixels: float, points: Floats) -> Floats:
        """(n,) the length that spans so many units at each of the points (n, 3)."""
        return pixels * self.unit * project(self.camera, points)[:, 2] / self.camera.focal


class Overlay(Protocol):
    def draw(self, image: Pixels, time: float, states: Floats) -> None: ...


def _figures(figure: Floats, centers: Floats, radii: Floats) -> Floats:
    return centers[:, None] + radii[:, None, None] * figure


class Goals:
    """A diamond on the floor at each goal."""

    def __init__(self, stage: Stage) -> None:
        centers = np.column_stack([stage.run.goals, np.zeros(len(stage.run.goals))])
        radii = np.clip(0.6 * stage.run.radii, stage.metres(4, centers), stage.metres(11, centers))
        self._stage, self._outlines = stage, _figures(_DIAMOND, centers, radii)

    def draw(self, image: Pixels, time: float, states: Floats) -> None:
        stage = self._stage
        stage.pen.tint(image, self._outlines, stage.colors, 0.45)
        stage.pen.lines(image, self._outlines, stage.colors, 1.6 * stage.unit, 0.95)


class Trails:
    """The path of each centre over the last minute, or in a crowd the last two seconds."""

    def __init__(self, stage: Stage) -> None:
        times = stage.run.times
        self._stage, self._span = stage, 2.0 if len(stage.colors) > CROWD else 60.0
        self._instants = np.unique(np.floor(times * 10 + 1e-6), return_index=True)[1]  # 10 a second
        self._times = times[self._instants]

    def draw(self, image: Pixels, time: float, states: Floats) -> None:
        stage = self._stage
        first, last = np.searchsorted(self._times, (time - self._span, time))
        tail = states_at(stage.run, time - self._span)[None, :, X : Z + 1]
        past = stage.run.positions[self._instants[first:last]]
        paths = np.concatenate([tail, past, states[None, :, X : Z + 1]]).swapaxes(0, 1)
        stage.pen.lines(image, paths, stage.colors, 2.0 * stage.unit, 0.65)


class Rings:
    """Each encumbrance circle, level, at its robot's height."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage

    def draw(self, image: Pixels, time: float, states: Floats) -> None:
        stage = self._stage
        rings = _figures(_CIRCLE, states[:, X : Z + 1], stage.run.radii)
        stage.pen.tint(image, rings, stage.colors, 0.13)
        stage.pen.lines(image, rings, stage.colors, 2.6 * stage.unit, 1.0)


class DropLines:
    """A thin line from each flying robot to a dot on the floor below it."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage

    def draw(self, image: Pixels, time: float, states: Floats) -> None:
        stage, flying = self._stage, states[:, Z] > _AIRBORNE
        tops, colors = states[flying, X : Z + 1], stage.colors[flying]
        lines = np.stack([tops, tops * _ON_FLOOR], axis=1)
        stage.pen.lines(image, lines, colors, 1.1 * stage.unit, 0.75)
        stage.pen.lines(image, lines[:, [1, 1]], colors, 5.0 * stage.unit, 0.9)


class Collisions:
    """Red halos on the robots of a collision while it lasts, and a cross that stays where it began.

    Halos stay ``linger`` seconds longer, so that a brief touch cannot fall between two frames.
    """

    def __init__(self, stage: Stage, linger: float) -> None:
        run, events = stage.run, stage.run.summary["collisions"]
        index = {name: robot for robot, name in enumerate(run.names)}
        halos = [
            (event["time"], event["end"] + linger, index[party])
            for event in events
            for party in event["parties"]
            if party in index
        ]
        self._stage, self._halos = stage, np.array(halos).reshape(-1, 3)
        self._times = np.array([event["time"] for event in events])
        places = np.zeros((len(events), 3))
        for place, event in zip(places, events, strict=True):
            robots = [index[party] for party in event["parties"] if party in index]
            centers = states_at(run, event["time"])[robots, X : Z + 1]
            place[:] = np.average(centers, axis=0, weights=1 / run.radii[robots])  # rings meet here
        self._crosses = _figures(_CROSS, places, stage.metres(9, places))

    def draw(self, image: Pixels, time: float, states: Floats) -> None:
        stage, (begins, ends, robots) = self._stage, self._halos.T
        hit = np.unique(robots[(begins <= time) & (time <= ends)]).astype(int)
        centers = states[hit, X : Z + 1]
        halos = _figures(_CIRCLE, centers, stage.run.radii[hit] + stage.metres(4, centers))
        stage.pen.tint(image, halos, ALARM, 0.35)
        stage.pen.lines(image, halos, ALARM, 5.0 * stage.unit, 1.0)
        crosses = self._crosses[self._times <= time]
        stage.pen.lines(image, crosses, PAPER, 7.0 * stage.unit, 0.9)
        stage.pen.lines(image, crosses, ALARM, 4.0 * stage.unit, 1.0)
