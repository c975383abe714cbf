"""Lidar frames from above, in the robot's heading frame, with ahead at the top."""

import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.config.schema.people import is_present
from rbl_sim.geometry.shapes import transform
from rbl_sim.messages import PITCH, RADIUS, ROLL, STATE_SIZE, Floats, Pixels, PointCloud, Scan, Z
from rbl_sim.render.constants import (
    FLOOR_RETURN_HEIGHT,
    MAX_SHOWN_POINTS,
    SCAN_VIEW_NEIGHBORS,
    SCAN_VIEW_RADII,
)
from rbl_sim.render.draw.camera import view_axes
from rbl_sim.render.draw.pen import CIRCLE, Pen, blank, place_outline, top_down_camera, with_height
from rbl_sim.render.draw.style import (
    DETECTED,
    FOREGROUND,
    GRID_LINE,
    MUTED,
    WHITE,
    identity_colors,
    round_step,
)
from rbl_sim.render.draw.text import paste, render_text
from rbl_sim.render.scene.footprints import Footprints
from rbl_sim.runs.frames import Frame
from rbl_sim.runs.run import Run


class ScanPlot:
    def __init__(self, run: Run, robot: int, size: tuple[int, int], ui_scale: float) -> None:
        self._ui_scale, scale = ui_scale, 0.47 * min(size) / _view_radius(run, robot)
        camera = top_down_camera(np.zeros(2), scale, size[0] / 2, size[1] / 2)
        self._pen = pen = Pen(size, camera._replace(axes=view_axes(0.0, math.pi / 2)))
        self._backdrop = image = blank(size, WHITE)
        step = round_step(max(0.25 * min(size), 70 * ui_scale) / scale)
        radii = np.arange(step, math.hypot(*size) / 2 / scale, step)
        pen.lines(
            image, place_outline(CIRCLE, np.zeros((len(radii), 3)), radii), GRID_LINE, ui_scale, 0.8
        )
        for radius in radii:
            text_image = render_text(f"{radius:g} m", round(12 * ui_scale), MUTED)
            left = round(size[0] / 2 + radius * scale + 3 * ui_scale)
            if left + text_image.width < size[0]:
                paste(image, text_image, left, size[1] // 2)
        color = identity_colors(robot + 1)[-1:]
        own = Footprints([run.bodies[robot]], color, np.ones(1), [True])
        own.draw(image, pen, np.zeros((1, STATE_SIZE)), ui_scale)

    def draw(self, frames: Sequence[Frame]) -> Pixels:
        image, pen, ui_scale = self._backdrop.copy(), self._pen, self._ui_scale
        for frame in frames:
            points = returns(frame)
            low = points[:, 2] + frame.state[Z] < FLOOR_RETURN_HEIGHT
            found = frame.detections
            rings = place_outline(CIRCLE, with_height(found[:, :2], 0.0), found[:, RADIUS])
            pen.dots(image, _subsample(points[low]), GRID_LINE, 1.8 * ui_scale)
            pen.fill_polygons(image, rings, DETECTED, 0.18)
            pen.lines(image, rings, DETECTED, 2 * ui_scale)
            pen.dots(image, _subsample(points[~low]), FOREGROUND, 2.6 * ui_scale)
        return image


def returns(frame: Frame) -> Floats:
    """The lidar's returns (n, 3) in m, in the heading frame."""
    data = frame.data
    assert isinstance(data, Scan | PointCloud)
    if isinstance(data, Scan):
        hit = np.isfinite(data.ranges)
        angles = data.angles[hit]
        points = with_height(
            data.ranges[hit, None] * np.column_stack([np.cos(angles), np.sin(angles)]), 0
        )
    else:
        points = data.points
    pose = transform((0, 0, 0), frame.state[ROLL], frame.state[PITCH], 0) @ data.body_from_sensor
    return points @ pose[:3, :3].T + pose[:3, 3]


def _subsample(points: Floats) -> Floats:
    return points[:: len(points) // MAX_SHOWN_POINTS + 1]


def _view_radius(run: Run, robot: int) -> float:
    """The radius (m) to show. It is one value for the whole run, so that the scale is constant."""
    instants = np.linspace(0, len(run.times) - 1, 20).astype(int)
    listed = run.obstacle_states[: len(run.obstacle_states) - run.walls]
    static = np.broadcast_to(listed, (len(instants), *listed.shape))
    states = np.hstack([run.states[instants], run.people_states[instants], static])
    distances = np.linalg.norm(states[..., :2] - states[:, [robot], :2], axis=2)
    distances = np.sort(np.where(is_present(states), distances, SCAN_VIEW_RADII[1]), axis=1)
    if run.walls and distances.shape[1] == 1:
        return SCAN_VIEW_RADII[1]
    typical = np.quantile(distances[:, : SCAN_VIEW_NEIGHBORS + 1][:, -1], 0.35)
    return float(np.clip(1.15 * typical, *SCAN_VIEW_RADII))
