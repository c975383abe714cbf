"""How much of a body a level 2D scan shows: perhaps only its wheels, or only its mast."""

from functools import lru_cache

import numpy as np

from rbl_sim.geometry.shapes import (
    CYLINDER,
    HALF,
    KIND,
    POSITION,
    ROTATION,
    SPHERE,
    Body,
    outline_points,
)
from rbl_sim.messages import Bools, Floats

_CELLS = 49  # along each side of the square about a body's circle
_MERGE_DISTANCE = 2  # cells; parts that lie no farther apart look like one
_DIRECTIONS = np.exp(1j * np.radians(np.arange(0, 360, 5)))


def hidden_depth(body: Body, height: float, radius: float) -> float:
    """Return how much nearer (m) a body's circle can be than a scan of the body suggests.

    A disc of ``radius`` approaches from the worst direction, until it touches the circle of any
    part that a scan shows at ``height`` in the body frame. The result is its penetration into the
    body's circle.
    """
    x, y, sizes = _slice_circles(body, round(height, 3)).T
    local, reach = (x + 1j * y) / _DIRECTIONS[:, None], sizes + radius
    stops = local.real + np.sqrt(np.maximum(reach**2 - local.imag**2, 0))
    nearest = np.where(abs(local.imag) < reach, stops, 0.0).max(axis=1, initial=0.0).min()
    return float(body.radius + radius - nearest)


@lru_cache(maxsize=256)
def _slice_circles(body: Body, height: float) -> Floats:
    """Rows of x, y and radius: a circle about each piece of the slice."""
    line, side = np.linspace(-body.radius, body.radius, _CELLS, retstep=True)
    x, y = np.meshgrid(line, line)
    points, solid = np.stack([x, y, np.full_like(x, height)], axis=-1), np.zeros(x.shape, bool)
    for shape in body.shapes:
        heights = outline_points(shape[None])[:, 2]
        if heights.min() <= height <= heights.max():
            solid |= _contains(shape, points, side / 2)
    unvisited, circles = set(zip(*np.nonzero(solid), strict=True)), []
    steps = [
        (a, b)
        for a in range(-_MERGE_DISTANCE, _MERGE_DISTANCE + 1)
        for b in range(-_MERGE_DISTANCE, _MERGE_DISTANCE + 1)
    ]
    while unvisited:
        piece = [unvisited.pop()]
        for row, column in piece:
            near = unvisited.intersection([(row + a, column + b) for a, b in steps])
            unvisited -= near
            piece += near
        vertices = line[np.array(piece)][:, ::-1]
        middle = (vertices.min(axis=0) + vertices.max(axis=0)) / 2
        circles.append((*middle, np.hypot(*(vertices - middle).T).max()))
    return np.reshape(circles, (-1, 3))


def _contains(shape: Floats, points: Floats, slack: float) -> Bools:
    rotation, half = shape[ROTATION : ROTATION + 9].reshape(3, 3), shape[HALF : HALF + 3] + slack
    local = abs((points - shape[POSITION : POSITION + 3]) @ rotation)
    if shape[KIND] == SPHERE:
        return np.asarray(np.linalg.norm(local, axis=-1) <= half[0])
    if shape[KIND] == CYLINDER:
        local[..., 0] = np.hypot(local[..., 0], local[..., 1])
    return np.asarray((local <= half).all(axis=-1))
