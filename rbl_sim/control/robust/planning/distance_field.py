"""The known map, as the distance to the nearest obstacle on a grid."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rbl_sim.compiled import subroutine
from rbl_sim.config.schema.map_walls import Walls
from rbl_sim.config.schema.obstacles import Obstacle
from rbl_sim.control.robust.planning import constants as const
from rbl_sim.messages import Floats


class DistanceField(NamedTuple):
    distances: Floats  # m, (nodes along x, nodes along y)
    x: float  # m, of the first node in the world frame
    y: float  # m
    spacing: float  # m


@lru_cache(maxsize=8)
def distance_field_of(obstacles: tuple[Obstacle | Walls, ...], border: float) -> DistanceField:
    """The field that covers all obstacles, and ``border`` metres about them."""
    corners = np.array([one.extent for one in obstacles] or [np.zeros((2, 2))])
    low, high = corners[:, 0].min(axis=0) - border, corners[:, 1].max(axis=0) + border
    if any(isinstance(one, Walls) for one in obstacles):
        spacing = float(np.sqrt((high - low).prod() / const.MAX_NODES_OF_A_MAP))
    else:
        spacing = float((high - low).max()) / const.MAX_NODES_PER_SIDE
    spacing = max(const.MIN_SPACING, spacing)
    xs, ys = (np.arange(a, b + spacing, spacing) for a, b in zip(low, high, strict=True))
    distances = np.full((len(xs), len(ys)), const.NO_OBSTACLE)
    for one in obstacles:
        np.minimum(distances, one.distances(xs[:, None], ys), out=distances)
    return DistanceField(distances, float(low[0]), float(low[1]), spacing)


@subroutine
def distance_at(field: DistanceField, x: float, y: float) -> float:
    """The bilinear interpolation (m). A position off the grid gets the value just inside it."""
    distances = field.distances
    u = min(max((x - field.x) / field.spacing, 0.0), distances.shape[0] - 1.001)
    v = min(max((y - field.y) / field.spacing, 0.0), distances.shape[1] - 1.001)
    i, j = int(u), int(v)
    low = distances[i, j] + (v - j) * (distances[i, j + 1] - distances[i, j])
    high = distances[i + 1, j] + (v - j) * (distances[i + 1, j + 1] - distances[i + 1, j])
    return low + (u - i) * (high - low)
