"""Name labels that follow their robots, and keep clear of the bodies and of each other."""

import math

import numpy as np

from rbl_sim.messages import Floats, Pixels, X, Z
from rbl_sim.render.draw.camera import Box, project
from rbl_sim.render.draw.style import INK, PAPER
from rbl_sim.render.draw.text import badge, lettering, paste
from rbl_sim.render.overlays.ground_truth import Stage

# The spots where a label may stand: all round its robot, from above, at three distances.
_TURNS = np.tile(np.arange(24) * math.tau / 24, 3)
_DIRECTIONS = np.column_stack([np.sin(_TURNS), -np.cos(_TURNS)])
_GAPS = np.repeat([3.0, 22.0, 44.0], 24)  # px at 720p
_COSTS = 3.0 * _GAPS + 4.0 * (1 - np.cos(_TURNS))  # in px that a label would move to save them


class Labels:
    """A label stays on its side of the robot while it can. One that finds no room is left out."""

    def __init__(self, stage: Stage, zooms: Floats, area: Box, unit: float) -> None:
        run, count = stage.run, len(stage.run.names)
        self._stage, self._area, self._unit = stage, area, unit
        self._sprites = []
        for name, color in zip(run.names, stage.colors, strict=True):
            red, green, blue = map(int, color)
            ink = INK if 0.3 * red + 0.59 * green + 0.11 * blue > 130 else PAPER
            words = lettering(name, round(14 * unit), ink, round(130 * unit))
            self._sprites.append(np.asarray(badge(words, (red, green, blue), (round(4 * unit), 0))))
        self._radii = zooms[:count] * [body.radius for body in run.bodies[:count]]
        self._bands = zooms[:count, None] * [body.band for body in run.bodies[:count]]
        self._sizes = np.array([sprite.shape[1::-1] for sprite in self._sprites])[:, None]
        self._spots = np.zeros(count, dtype=int)

    def place(self, states: Floats) -> dict[int, Floats]:
        """The box (left, top, right, bottom) of each robot's label."""
        centers, halves = self._bodies(states)
        offsets = _DIRECTIONS * (halves[:, None] + self._unit * _GAPS[:, None])  # (N, spots, 2)
        offsets += np.clip(1.8 * _DIRECTIONS, -1, 1) * self._sizes / 2
        corners = np.round(centers[:, None] + offsets - self._sizes / 2)
        spots = np.concatenate([corners, corners + self._sizes], axis=2)
        moves = offsets - offsets[np.arange(len(spots)), self._spots, None]
        costs = _COSTS + np.hypot(moves[..., 0], moves[..., 1]) / self._unit
        (left, top, right, bottom), area = (
            spots.transpose(2, 0, 1).astype(np.float32, "C"),
            self._area,
        )
        costs[(left < area[0]) | (top < area[1]) | (right > area[2]) | (bottom > area[3])] = np.inf

        costs[((centers < area[:2]) | (centers > area[2:])).any(axis=1)] = np.inf  # out of view

        bodies = np.hstack([centers - 0.85 * halves, centers + 0.85 * halves], dtype=np.float32)
        u0, v0, u1, v1 = bodies.T[:, :, None, None]
        costs[((left < u1) & (top < v1) & (right > u0) & (bottom > v0)).any(axis=0)] = np.inf
        boxes: dict[int, Floats] = {}
        taken: list[list[float]] = []
        for robot, order in enumerate(costs.argsort(axis=1, kind="stable")):
            for spot in order[: np.isfinite(costs[robot]).sum()]:
                u0, v0, u1, v1 = spots[robot, spot].tolist()
                if not any(u0 < r and v0 < b and u1 > a and v1 > t for a, t, r, b in taken):
                    self._spots[robot], boxes[robot] = spot, spots[robot, spot]
                    taken.append([u0 - 2, v0 - 2, u1 + 2, v1 + 2])
                    break
        return boxes

    def draw(self, image: Pixels, time: float, states: Floats) -> None:
        boxes, (centers, halves) = self.place(states), self._bodies(states)
        if apart := [robot for robot in boxes if _GAPS[self._spots[robot]] > _GAPS[0]]:
            far = np.array([boxes[robot] for robot in apart])  # a line leads to each of these
            starts = centers[apart] + _DIRECTIONS[self._spots[apart]] * halves[apart]
            leads = np.stack([starts, np.clip(starts, far[:, :2], far[:, 2:])], axis=1)
            self._stage.pen.flat_lines(image, leads, self._stage.colors[apart], 1.3 * self._unit)
        for robot, box in boxes.items():
            paste(image, self._sprites[robot], int(box[0]), int(box[1]))

    def _bodies(self, states: Floats) -> tuple[Floats, Floats]:
        """The centres (N, 2) and half sizes (N, 2) of the bodies in the picture."""
        camera, middles = self._stage.camera, states[:, X : Z + 1].copy()
        middles[:, 2] += self._bands.mean(axis=1)
        seen = project(camera, middles)
        tall = (
            -camera.axes[2][2] * self._radii - camera.axes[1][2] * np.ptp(self._bands, axis=1) / 2
        )
        return seen[:, :2], np.column_stack([self._radii, tall]) * camera.focal / seen[:, 2:]
