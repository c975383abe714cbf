"""Marks in the world that show what the robots believed at their last control step.

Each lies in the world frame as its robot had it, so a robot's error in its own pose shows too.
"""

import logging
import math
from dataclasses import replace

import numpy as np

from rbl_sim.errors import InputError
from rbl_sim.messages import (
    BOUND,
    COV_XY,
    RADIUS,
    TRACK_VX,
    TRACK_VY,
    VAR_X,
    VAR_Y,
    Floats,
    Ints,
    Pixels,
    X,
    Y,
    Z,
)
from rbl_sim.render.draw.pen import CIRCLE, DASHES, figures, lifted, padded
from rbl_sim.render.draw.style import INK, PAPER
from rbl_sim.render.draw.tile import Tile
from rbl_sim.render.overlays.ground_truth import Overlay, Stage
from rbl_sim.render.timeline import states_at
from rbl_sim.runs.beliefs import RobotBelief
from rbl_sim.runs.run import Run

_ELLIPSE = math.sqrt(-2 * math.log(0.05))  # standard deviations that hold 95% in the plane
_MATCHED = 0.5  # m beyond its bound, within which a track is tied to the nearest true body
_BEADS = 8  # of a plan


class _Believed:
    """An overlay of some robots' beliefs."""

    def __init__(self, stage: Stage, robots: Ints) -> None:
        self._stage, self._robots = stage, robots

    def _instant(self, time: float) -> int:
        return max(int(np.searchsorted(self._stage.run.times, time + 1e-9, side="right")) - 1, 0)

    def _beliefs(self, time: float) -> dict[int, RobotBelief]:
        beliefs, instant = self._stage.run.beliefs, self._instant(time)
        assert beliefs is not None
        return {i: belief for i in self._robots.tolist() if (belief := beliefs.at(instant, i))}


class Cells(_Believed):
    """Where each robot's centre was free to go."""

    def __init__(self, stage: Stage, robots: Ints) -> None:
        super().__init__(stage, robots)
        self._known: dict[int, tuple[float, Floats]] = {}  # by robot: a step's time, and its cell

    def draw(self, image: Pixels, time: float, states: Floats) -> None:
        stage, cells = self._stage, {}
        for robot, belief in self._beliefs(time).items():
            if robot not in self._known or self._known[robot][0] != belief.time:
                self._known[robot] = belief.time, _corners(belief)
            if len(corners := self._known[robot][1]):
                cells[robot] = np.concatenate([corners, corners[:1]])
        if cells:
            outlines, colors = _at_their_robots(cells, states), stage.colors[list(cells)]
            stage.pen.tint(image, outlines, colors, 0.11)
            stage.pen.lines(image, outlines, colors, 1.3 * stage.unit, 0.8)


def _corners(belief: RobotBelief) -> Floats:
    """The nearest planes cut first, which leaves few corners to try against the rest."""
    gaps = belief.planes[:, 2] - belief.planes[:, :2] @ belief.pose[:2]
    order = np.argsort(gaps)
    return replace(belief, planes=belief.planes[order[gaps[order] < belief.cell_radius]]).cell(48)


def _at_their_robots(lines: dict[int, Floats], states: Floats) -> Floats:
    return lifted(padded(list(lines.values())), states[list(lines), Z, None])


class Centroids(_Believed):
    """Where each controller aimed. A line tells whose target it is, since it may lie far off."""

    def draw(self, image: Pixels, time: float, states: Floats) -> None:
        stage, robots = self._stage, self._robots
        targets = lifted(stage.run.targets[self._instant(time), robots], states[robots, Z])
        if (known := np.isfinite(targets).all(axis=1)).any():
            ties = np.stack([states[robots, X : Z + 1], targets], axis=1)[known]
            stage.pen.lines(image, ties, stage.colors[robots[known]], stage.unit, 0.55)
        stage.pen.dots(image, targets, PAPER, 11 * stage.unit)
        stage.pen.dots(image, targets, stage.colors[robots], 8 * stage.unit)


class Plans(_Believed):
    """The positions that each MPC planned, as a string of beads."""

    def draw(self, image: Pixels, time: float, states: Floats) -> None:
        stage = self._stage
        plans = {i: belief.plan for i, belief in self._beliefs(time).items() if len(belief.plan)}
        if plans:
            lines, colors = _at_their_robots(plans, states), stage.colors[list(plans)]
            beads = lines[:, :: -max(lines.shape[1] // _BEADS, 1)]
            each = np.repeat(colors, beads.shape[1], axis=0)
            stage.pen.lines(image, lines, PAPER, 3.5 * stage.unit, 0.7)
            stage.pen.lines(image, lines, colors, 1.4 * stage.unit)
            stage.pen.dots(image, beads.reshape(-1, 3), each, 4.2 * stage.unit)


class Hits(_Believed):
    """Lidar returns, and the points that any sensor took for obstacles."""

    def draw(self, image: Pixels, time: float, states: Floats) -> None:
        stage = self._stage
        for robot, belief in self._beliefs(time).items():
            points = np.vstack([belief.hits, lifted(belief.obstacles, states[robot, Z])])
            stage.pen.dots(image, points, PAPER, 4.6 * stage.unit, 0.8)
            stage.pen.dots(image, points, INK, 2.8 * stage.unit)


class Tracks(_Believed):
    """Each estimated neighbour, carried on to now at its estimated velocity.

    It draws either the ``rims``, of the body and of its bound, or else the centre's error ellipse
    and a line to the true centre.
    """

    def __init__(self, stage: Stage, robots: Ints, rims: bool) -> None:
        super().__init__(stage, robots)
        self._rims = rims

    def draw(self, image: Pixels, time: float, states: Floats) -> None:
        stage, people = self._stage, states_at(self._stage.run, time, people=True)
        for robot, belief in self._beliefs(time).items():
            tracks, truth = belief.tracks.astype(float), np.vstack([states, people])[:, X : Z + 1]
            places = tracks[:, [X, Y]] + (time - belief.time) * tracks[:, [TRACK_VX, TRACK_VY]]
            centers, outer = lifted(places, states[robot, Z]), tracks[:, RADIUS] + tracks[:, BOUND]
            gaps = np.linalg.norm(centers[:, None] - truth, axis=2)
            gaps[:, robot] = np.inf
            nearest = truth[gaps.argmin(axis=1)]
            found = np.hypot(*(places - nearest[:, :2]).T) < outer + _MATCHED
            centers[found, 2] = nearest[found, 2]
            if self._rims:
                dashes = figures(DASHES.reshape(-1, 3), centers, outer)
                bodies = figures(CIRCLE, centers, tracks[:, RADIUS])
                marks = bodies, dashes.reshape(-1, *DASHES.shape[1:])
            else:
                errors = np.stack([centers[found], nearest[found]], axis=1)
                marks = centers[:, None] + error_ellipses(tracks), errors
            for color, width, opacity in ((PAPER, 3.4, 0.65), (INK, 1.3, 1.0)):
                for lines in marks:
                    stage.pen.lines(image, lines, color, width * stage.unit, opacity)


def error_ellipses(tracks: Floats) -> Floats:
    """(n, k, 3) about the origin: where each centre lies with a chance of 95%."""
    xx, xy, yy = tracks[:, VAR_X, None], tracks[:, COV_XY, None], tracks[:, VAR_Y, None]
    first = np.sqrt(np.maximum(xx, 1e-18))  # Cholesky's factor is [[first, 0], [mixed, second]]
    mixed = xy / first
    second, (cos, sin, _) = np.sqrt(np.maximum(yy - mixed**2, 0)), _ELLIPSE * CIRCLE[::2].T
    return lifted(np.stack([first * cos, mixed * cos + second * sin], axis=2), 0.0)


def belief_overlays(stage: Stage, tile: Tile) -> dict[str, list[Overlay]]:
    """By where they lie: on the ``ground``, ``round`` the bodies, or ``above`` them.

    Hits and tracks are of one robot. The others are of all, unless one is chosen.
    """
    one = np.array([tile.robot(stage.run)])
    some = np.arange(len(stage.run.names)) if tile.look.robot is None else one
    layers: dict[str, list[Overlay]] = {"ground": [], "round": [], "above": []}
    for name, layer, overlay in (
        ("cells", "ground", Cells(stage, some)),
        ("tracks", "round", Tracks(stage, one, rims=True)),
        ("tracks", "above", Tracks(stage, one, rims=False)),
        ("hits", "above", Hits(stage, one)),
        ("plans", "above", Plans(stage, some)),
        ("centroids", "above", Centroids(stage, some)),
    ):
        if name in tile.look.overlays:
            layers[layer].append(overlay)
    return layers


def empty_overlays(run: Run, tile: Tile) -> set[str]:
    """The chosen overlays that have nothing to show, with a warning for each.

    Raises ``InputError`` if the beliefs were not recorded at all.
    """
    wanted = tile.look.overlays & {"cells", "plans", "hits", "tracks"}
    if not wanted:
        return set()
    if run.beliefs is None:
        raise InputError(
            f"this run has no recorded beliefs, which {', '.join(sorted(wanted))} need. "
            "'rbl-sim run RUN/scenario.yaml', without --no-beliefs, repeats it and records them"
        )
    beliefs, robot = run.beliefs, tile.robot(run)
    own = beliefs.steps[:, robot][beliefs.steps[:, robot] >= 0]
    some, name = slice(None) if tile.look.robot is None else own, run.names[robot]

    def any_rows(table: str, steps: Ints | slice) -> bool:
        return bool(np.diff(beliefs.tables[table].offsets)[steps].any())

    findings = {
        "cells": (np.isfinite(beliefs.cell_radii[some]).any(), "the controller has no cell"),
        "plans": (any_rows("plan", some), "no MPC made a plan"),
        "hits": (any_rows("hits", own) or any_rows("obstacles", own), f"{name} had no lidar hit"),
        "tracks": (any_rows("tracks", own), f"{name} tracked nobody"),
    }
    empty = {overlay for overlay in wanted if not findings[overlay][0]}
    for overlay in sorted(empty):
        logging.getLogger(__name__).warning("no %s to show: %s", overlay, findings[overlay][1])
    return empty
