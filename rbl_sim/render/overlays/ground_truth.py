"""Marks in the world that show what happened. The scene and the map draw the same ones."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from rbl_sim.geometry.shapes import BOX, HALF, KIND, transform
from rbl_sim.messages import YAW, Floats, Pixels, X, Y, Z
from rbl_sim.render.draw.camera import Camera, project
from rbl_sim.render.draw.pen import CIRCLE, CROSS, DIAMOND, Pen, figures, lifted
from rbl_sim.render.draw.style import ALARM, PAPER
from rbl_sim.render.look import CROWD
from rbl_sim.render.timeline import states_at, unless_absent
from rbl_sim.runs.run import Run

PERSON = (120, 96, 84)

_ON_FLOOR = np.array([1.0, 1.0, 0.0])
_AIRBORNE = 0.1  # m
_WALL_REACH = 1.5  # m from the centre of a map's box to its corners, at most


@dataclass(frozen=True)
class Stage:
    """What all overlays draw with."""

    run: Run
    pen: Pen
    colors: Floats  # (N, 3) the robots' identity colours
    unit: float  # px, the width of a thin line

    @property
    def camera(self) -> Camera:
        return self.pen.camera

    def metres(self, pixels: float, points: Floats) -> Floats:
        """(n,) the length that spans so many units at each of the points (n, 3)."""
        return pixels * self.unit * project(self.camera, points)[:, 2] / self.camera.focal


class Overlay(Protocol):
    def draw(self, image: Pixels, time: float, states: Floats) -> None: ...


class Goals:
    """A diamond on the floor at each goal."""

    def __init__(self, stage: Stage) -> None:
        self._stage, self._centers = stage, lifted(stage.run.goals, 0.0)

    def draw(self, image: Pixels, time: float, states: Floats) -> None:
        stage, pixel = self._stage, self._stage.metres(1, self._centers)
        radii = np.clip(0.6 * stage.run.radii, 4 * pixel, 11 * pixel)
        outlines = figures(DIAMOND, self._centers, radii)
        stage.pen.tint(image, outlines, stage.colors, 0.45)
        stage.pen.lines(image, outlines, stage.colors, 1.6 * stage.unit, 0.95)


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
    """Each encumbrance circle, level, at its robot's height. A person's is on the floor."""

    def __init__(self, stage: Stage) -> None:
        people = stage.run.bodies[len(stage.colors) :][: stage.run.people_states.shape[1]]
        self._stage, self._people = stage, np.array([body.radius for body in people])

    def draw(self, image: Pixels, time: float, states: Floats) -> None:
        stage = self._stage
        rings = figures(CIRCLE, states[:, X : Z + 1], stage.run.radii)
        stage.pen.tint(image, rings, stage.colors, 0.13)
        stage.pen.lines(image, rings, stage.colors, 2.6 * stage.unit)
        if len(self._people):
            places = unless_absent(states_at(stage.run, time, people=True))[:, X : Z + 1]
            stage.pen.lines(image, figures(CIRCLE, places, self._people), PERSON, 2 * stage.unit)


class DropLines:
    """A thin line from each flying robot to a dot on the floor below it."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage

    def draw(self, image: Pixels, time: float, states: Floats) -> None:
        stage, flying = self._stage, states[:, Z] > _AIRBORNE
        tops, colors = states[flying, X : Z + 1], stage.colors[flying]
        lines = np.stack([tops, tops * _ON_FLOOR], axis=1)
        stage.pen.lines(image, lines, colors, 1.1 * stage.unit, 0.75)
        stage.pen.dots(image, lines[:, 1], colors, 5.0 * stage.unit, 0.9)


class Halos:
    """Red halos on the robots of a collision while it lasts.

    They stay ``linger`` seconds longer, so that a brief touch cannot fall between two frames.
    """

    def __init__(self, stage: Stage, linger: float) -> None:
        index = {name: robot for robot, name in enumerate(stage.run.names)}
        halos = [
            (event["time"], event["end"] + linger, index[party])
            for event in stage.run.summary["collisions"]
            for party in event["parties"]
            if party in index
        ]
        self._stage, self._halos = stage, np.array(halos).reshape(-1, 3)

    def draw(self, image: Pixels, time: float, states: Floats) -> None:
        stage, (begins, ends, robots) = self._stage, self._halos.T
        hit = np.unique(robots[(begins <= time) & (time <= ends)]).astype(int)
        centers = states[hit, X : Z + 1]
        halos = figures(CIRCLE, centers, stage.run.radii[hit] + stage.metres(4, centers))
        stage.pen.tint(image, halos, ALARM, 0.35)
        stage.pen.lines(image, halos, ALARM, 5.0 * stage.unit)


class Crosses:
    """A red cross that stays where each collision began."""

    def __init__(self, stage: Stage) -> None:
        events = stage.run.summary["collisions"]
        self._stage, self._times = stage, np.array([event["time"] for event in events])
        self._places = np.reshape([_meeting(stage.run, event) for event in events], (-1, 3))

    def draw(self, image: Pixels, time: float, states: Floats) -> None:
        stage, places = self._stage, self._places[self._times <= time]
        crosses = figures(CROSS, places, stage.metres(8, places))
        stage.pen.lines(image, crosses, PAPER, 7.0 * stage.unit, 0.9)
        stage.pen.lines(image, crosses, ALARM, 4.0 * stage.unit)


def _meeting(run: Run, event: dict[str, Any]) -> Floats:
    """The point of a robot's ring that faces the other party; under the robot if it fell."""
    first, second = sorted(event["parties"], key=lambda party: party not in run.names)
    robot, states = run.names.index(first), states_at(run, event["time"])
    center, (kind, _, number) = states[robot, X : Z + 1], second.rpartition("-")
    if second in run.names:
        pair = [robot, run.names.index(second)]
        return np.average(states[pair, X : Z + 1], axis=0, weights=1 / run.radii[pair])
    if kind == "person":
        other = states_at(run, event["time"], people=True)[int(number), X : Y + 1]
    elif kind == "obstacle":
        other = _facing(run, int(number) - len(run.obstacle_states), center[:2])
    elif second == "map" and run.walls:
        apart = np.hypot(*(run.obstacle_states[-run.walls :, :2] - center[:2]).T)
        boxes = np.flatnonzero(apart < apart.min() + _WALL_REACH) - run.walls
        points = np.array([_facing(run, box, center[:2]) for box in boxes.tolist()])
        other = points[np.hypot(*(points - center[:2]).T).argmin()]
    else:
        return center
    way = other - center[:2]
    return center + lifted(way * min(run.radii[robot] / (np.hypot(*way) + 1e-12), 1.0), 0.0)


def _facing(run: Run, from_end: int, point: Floats) -> Floats:
    """The point of a box that is nearest, or the centre of a cylinder. ``from_end`` is below 0."""
    state, shape = run.obstacle_states[from_end], run.bodies[from_end].shapes[0]
    turn = transform((0, 0, 0), 0, 0, state[YAW])[:2, :2]
    half = shape[HALF : HALF + 2] * (shape[KIND] == BOX)
    return np.asarray(state[:2] + turn @ np.clip((point - state[:2]) @ turn, -half, half))
