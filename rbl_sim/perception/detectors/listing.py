"""Make the ``Detections`` of one frame from plain lists."""

import math

import numpy as np
from numpy.typing import ArrayLike

from rbl_sim.messages import (
    DETECTION_SIZE,
    RADIUS,
    VAR_RADIUS,
    VAR_X,
    VAR_Y,
    Detections,
    Floats,
    Ragged,
)


def detections(bodies: ArrayLike, obstacles: ArrayLike = (), deviation: float = 0.05) -> Detections:
    """Rows of (x, y, radius) for robots and people, and of (x, y) for points on all else.

    They are in metres from the robot's centre, x forward and y to the left. ``deviation`` (m) is
    the standard deviation of each x, y and radius. Raises ``ValueError`` for anything else.
    """
    circles = _rows(bodies, 3, "bodies must be rows of finite (x, y, radius)")
    points = _rows(obstacles, 2, "obstacles must be rows of finite (x, y)")
    if (circles[:, RADIUS] < 0).any() or not 0 <= deviation < math.inf:
        raise ValueError("neither a radius nor the deviation can be below 0")
    table = np.zeros((len(circles), DETECTION_SIZE))
    table[:, : RADIUS + 1] = circles
    table[:, [VAR_X, VAR_Y, VAR_RADIUS]] = deviation**2
    return Detections(Ragged.single(table), Ragged.single(points))


def _rows(values: ArrayLike, columns: int, problem: str) -> Floats:
    try:
        table = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError):
        raise ValueError(problem) from None
    if not table.size:
        return np.empty((0, columns))
    if table.shape[1:] != (columns,) or not np.isfinite(table).all():
        raise ValueError(problem)
    return table
