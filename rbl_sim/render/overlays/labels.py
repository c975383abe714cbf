"""Name labels that follow their robots, and keep clear of the bodies and of each other."""

import math

import numpy as np

from rbl_sim.messages import Floats, Pixels, X, Z
from rbl_sim.render.draw.camera import Box, project
from rbl_sim.render.draw.style import FOREGROUND, WHITE
from rbl_sim.render.draw.text import badge, paste, render_text
from rbl_sim.render.overlays.context import OverlayContext

# The candidate positions of a label: 24 directions, clockwise from above, at three distances.
_ANGLES = np.tile(np.arange(24) * math.tau / 24, 3)
_DIRECTIONS = np.column_stack([np.sin(_ANGLES), -np.cos(_ANGLES)])
_GAPS = np.repeat([3.0, 22.0, 44.0], 24)  # px at 720p
_COSTS = 3.0 * _GAPS + 4.0 * (1 - np.cos(_ANGLES))  # px; a label moves this far to avoid the cost


class Labels:
    """A label keeps its side of the robot while it can. A label that has no room is omitted."""

    def __init__(self, context: OverlayContext, zooms: Floats, area: Box, ui_scale: float) -> None:
        run, count = context.run, len(context.run.names)
        self._context, self._area, self._ui_scale = context, area, ui_scale
        self._sprites = []
        for name, color in zip(run.names, context.colors, strict=True):
            red, green, blue = map(int, color)
            ink = FOREGROUND if 0.3 * red + 0.59 * green + 0.11 * blue > 130 else WHITE
            text_image = render_text(name, round(14 * ui_scale), ink, round(130 * ui_scale))
            self._sprites.append(
                np.asarray(badge(text_image, (red, green, blue), (round(4 * ui_scale), 0)))
            )
        self._radii = zooms[:count] * [body.radius for body in run.bodies[:count]]
        self._bands = zooms[:count, None] * [body.band for body in run.bodies[:count]]
        self._sizes = np.array([sprite.shape[1::-1] for sprite in self._sprites])[:, None]
        self._chosen = np.zeros(count, dtype=int)

    def place(self, states: Floats) -> dict[int, Floats]:
        """The box (left, top, right, bottom) of each robot's label."""
        centers, halves = self._bodies(states)
        # Find the box of each candidate. Its cost includes the move from the previous frame.
        offsets = _DIRECTIONS * (
            halves[:, None] + self._ui_scale * _GAPS[:, None]
        )  # (N, candidates, 2)
        offsets += np.clip(1.8 * _DIRECTIONS, -1, 1) * self._sizes / 2
        corners = np.round(centers[:, None] + offsets - self._sizes / 2)
        candidates = np.concatenate([corners, corners + self._sizes], axis=2)
        moves = offsets - offsets[np.arange(len(candidates)), self._chosen, None]
        costs = _COSTS + np.hypot(moves[..., 0], moves[..., 1]) / self._ui_scale
        (left, top, right, bottom), area = (
            candidates.transpose(2, 0, 1).astype(np.float32, "C"),
            self._area,
        )
        # Exclude candidates outside the view, robots outside the view, and candidates on a body.
        costs[(left < area[0]) | (top < area[1]) | (right > area[2]) | (bottom > area[3])] = np.inf

        costs[((centers < area[:2]) | (centers > area[2:])).any(axis=1)] = np.inf

        bodies = np.hstack([centers - 0.85 * halves, centers + 0.85 * halves], dtype=np.float32)
        u0, v0, u1, v1 = bodies.T[:, :, None, None]
        costs[((left < u1) & (top < v1) & (right > u0) & (bottom > v0)).any(axis=0)] = np.inf
        # Give each robot in turn its cheapest candidate that overlaps no earlier label.
        boxes: dict[int, Floats] = {}
        taken: list[list[float]] = []
        for robot, order in enumerate(costs.argsort(axis=1, kind="stable")):
            for candidate in order[: np.isfinite(costs[robot]).sum()]:
                u0, v0, u1, v1 = candidates[robot, candidate].tolist()
                if not any(u0 < r and v0 < b and u1 > a and v1 > t for a, t, r, b in taken):
                    self._chosen[robot], boxes[robot] = candidate, candidates[robot, candidate]
                    taken.append([u0 - 2, v0 - 2, u1 + 2, v1 + 2])
                    break
        return boxes

    def draw(self, image: Pixels, time: float, states: Floats) -> None:
        boxes, (centers, halves) = self.place(states), self._bodies(states)
        if distant := [robot for robot in boxes if _GAPS[self._chosen[robot]] > _GAPS[0]]:
            far = np.array([boxes[robot] for robot in distant])  # a line leads to each of these
            starts = centers[distant] + _DIRECTIONS[self._chosen[distant]] * halves[distant]
            leader_lines = np.stack([starts, np.clip(starts, far[:, :2], far[:, 2:])], axis=1)
            self._context.pen.image_lines(
                image, leader_lines, self._context.colors[distant], 1.3 * self._ui_scale
            )
        for robot, box in boxes.items():
            paste(image, self._sprites[robot], int(box[0]), int(box[1]))

    def _bodies(self, states: Floats) -> tuple[Floats, Floats]:
        """The centres (N, 2) and half sizes (N, 2) of the bodies in the picture."""
        camera, middles = self._context.camera, states[:, X : Z + 1].copy()
        middles[:, 2] += self._bands.mean(axis=1)
        seen = project(camera, middles)
        half_heights = (
            -camera.axes[2][2] * self._radii - camera.axes[1][2] * np.ptp(self._bands, axis=1) / 2
        )
        return seen[:, :2], np.column_stack([self._radii, half_heights]) * camera.focal / seen[
            :, 2:
        ]
