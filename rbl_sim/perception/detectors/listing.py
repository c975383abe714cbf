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
    """Make the detections of one frame from plain lists.

    Positions are relative to the robot's centre, with x forward and y to the left.

    Args:
        bodies: A row of (x, y, radius) for each robot or person, in m.
        obstacles: A row of (x, y) for each point on any other surface, in m.
        deviation: The standard deviation of each x, y and radius, in m.

    Returns:
        The detections, as a detector must return them.

    Raises:
        ValueError: If a row has the wrong length, a number is not finite, or a radius or the
            deviation is negative.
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
