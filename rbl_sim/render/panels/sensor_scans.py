"""Lidar frames from above, in the robot's heading frame, with ahead at the top."""

import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.config.schema.people import is_present
from rbl_sim.geometry.shapes import transform
from rbl_sim.messages import PITCH, RADIUS, ROLL, STATE_SIZE, Floats, Pixels, PointCloud, Scan, Z
from rbl_sim.render.draw.camera import view_axes
from rbl_sim.render.draw.pen import CIRCLE, Pen, blank, figures, lifted, plan_camera
from rbl_sim.render.draw.style import DETECTED, INK, MUTED, PAPER, RULE, identity_colors, round_step
from rbl_sim.render.draw.text import lettering, paste
from rbl_sim.render.scene.footprints import Footprints
from rbl_sim.runs.frames import Frame
from rbl_sim.runs.run import Run

_MOST_POINTS = 6000  # of the floor, and as many of all else
_ON_FLOOR = 0.07  # m
_REACHES = 2.0, 12.0  # m
_NEIGHBORS = 4  # so many of the nearest bodies usually fit in


class ScanPlot:
    def __init__(self, run: Run, robot: int, size: tuple[int, int], unit: float) -> None:
        self._unit, scale = unit, 0.47 * min(size) / _reach(run, robot)
        camera = plan_camera(np.zeros(2), scale, size[0] / 2, size[1] / 2)
        self._pen = pen = Pen(size, camera._replace(axes=view_axes(0.0, math.pi / 2)))
        self._backdrop = image = blank(size, PAPER)
        step = round_step(max(0.25 * min(size), 70 * unit) / scale)
        radii = np.arange(step, math.hypot(*size) / 2 / scale, step)
        pen.lines(image, figures(CIRCLE, np.zeros((len(radii), 3)), radii), RULE, unit, 0.8)
        for radius in radii:
            words = lettering(f"{radius:g} m", round(12 * unit), MUTED)
            left = round(size[0] / 2 + radius * scale + 3 * unit)
            if left + words.width < size[0]:
                paste(image, words, left, size[1] // 2)
        color = identity_colors(robot + 1)[-1:]
        own = Footprints([run.bodies[robot]], color, np.ones(1), [True])
        own.draw(image, pen, np.zeros((1, STATE_SIZE)), unit)

    def draw(self, frames: Sequence[Frame]) -> Pixels:
        image, pen, unit = self._backdrop.copy(), self._pen, self._unit
        for frame in frames:
            points = returns(frame)
            low = points[:, 2] + frame.state[Z] < _ON_FLOOR
            found = frame.detections
            rings = figures(CIRCLE, lifted(found[:, :2], 0.0), found[:, RADIUS])
            pen.dots(image, _some(points[low]), RULE, 1.8 * unit)
            pen.tint(image, rings, DETECTED, 0.18)
            pen.lines(image, rings, DETECTED, 2 * unit)
            pen.dots(image, _some(points[~low]), INK, 2.6 * unit)
        return image


def returns(frame: Frame) -> Floats:
    """(n, 3) m, in the heading frame."""
    data = frame.data
    assert isinstance(data, Scan | PointCloud)
    if isinstance(data, Scan):
        hit = np.isfinite(data.ranges)
        angles = data.angles[hit]
        points = lifted(
            data.ranges[hit, None] * np.column_stack([np.cos(angles), np.sin(angles)]), 0
        )
    else:
        points = data.points
    pose = transform((0, 0, 0), frame.state[ROLL], frame.state[PITCH], 0) @ data.body_from_sensor
    return points @ pose[:3, :3].T + pose[:3, 3]


def _some(points: Floats) -> Floats:
    return points[:: len(points) // _MOST_POINTS + 1]


def _reach(run: Run, robot: int) -> float:
    """How far to show, in m: one value for the whole run, so that the scale stands still."""
    instants = np.linspace(0, len(run.times) - 1, 20).astype(int)
    listed = run.obstacle_states[: len(run.obstacle_states) - run.walls]
    still = np.broadcast_to(listed, (len(instants), *listed.shape))
    states = np.hstack([run.states[instants], run.people_states[instants], still])
    distances = np.linalg.norm(states[..., :2] - states[:, [robot], :2], axis=2)
    distances = np.sort(np.where(is_present(states), distances, _REACHES[1]), axis=1)
    if run.walls and distances.shape[1] == 1:
        return _REACHES[1]
    usual = np.quantile(distances[:, : _NEIGHBORS + 1][:, -1], 0.35)
    return float(np.clip(1.15 * usual, *_REACHES))
