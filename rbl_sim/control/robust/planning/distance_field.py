"""The known map, as the distance to its nearest obstacle on a grid."""

from functools import lru_cache

import numpy as np

from rbl_sim.compiled import subroutine
from rbl_sim.config.schema.map_walls import Walls
from rbl_sim.config.schema.obstacles import Obstacle
from rbl_sim.messages import Floats

_FINEST = 0.05  # m
_MOST_NODES = 800  # along one side
_MOST_ON_A_MAP = 2_000_000  # in all; a coarse grid would miss its doors
_NOTHING = 1e6  # m


class Chart:
    """``border`` is the room about all obstacles that the grid covers too, in m."""

    def __init__(self, obstacles: tuple[Obstacle | Walls, ...], border: float) -> None:
        corners = np.array([one.extent for one in obstacles] or [np.zeros((2, 2))])
        low, high = corners[:, 0].min(axis=0) - border, corners[:, 1].max(axis=0) + border
        step = max(_FINEST, float((high - low).max()) / _MOST_NODES)
        if any(isinstance(one, Walls) for one in obstacles):
            step = max(_FINEST, float(np.sqrt((high - low).prod() / _MOST_ON_A_MAP)))
        xs, ys = (np.arange(a, b + step, step) for a, b in zip(low, high, strict=True))
        self.frame = np.array([*low, step])  # m: the first node's x and y, and the spacing
        self.clearances = np.full((len(xs), len(ys)), _NOTHING)
        for one in obstacles:
            np.minimum(self.clearances, one.distances(xs[:, None], ys), out=self.clearances)


chart_of = lru_cache(maxsize=8)(Chart)


@subroutine
def clearance_at(clearances: Floats, frame: Floats, x: float, y: float) -> float:
    """Interpolated; off the grid, that of its edge."""
    u = min(max((x - frame[0]) / frame[2], 0.0), clearances.shape[0] - 1.001)
    v = min(max((y - frame[1]) / frame[2], 0.0), clearances.shape[1] - 1.001)
    i, j = int(u), int(v)
    low = clearances[i, j] + (v - j) * (clearances[i, j + 1] - clearances[i, j])
    high = clearances[i + 1, j] + (v - j) * (clearances[i + 1, j + 1] - clearances[i + 1, j])
    return low + (u - i) * (high - low)
