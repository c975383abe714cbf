"""The static background of a log, which its ground truth does not list.

This is an occupancy grid by the counting model: a cell is occupied if enough of the scans that
reach it end in it. So a passer-by, whose cells later scans see through, leaves no obstacle.
"""

from collections.abc import Sequence

import numpy as np

from rbl_sim.logs.log import Points
from rbl_sim.logs.scoring import constants as const
from rbl_sim.logs.scoring.ground_truth import TrueBody
from rbl_sim.logs.scoring.recorded_rays import WorldRays


def static_points(rays: WorldRays, bodies: Sequence[TrueBody]) -> Points:
    """The mean return in each occupied cell. ``rays`` is (scans, rays)."""
    returns = rays.returns
    is_background = np.isfinite(returns)
    for body in bodies:
        is_background &= body.distance(returns, rays.times) > const.MAP_BODY_MARGIN
    scans, points = np.nonzero(is_background)[0], returns[is_background]
    if not len(points):
        return points

    # Count the scans that end in each cell.
    _, cells = np.unique(np.round(points / const.CELL_SIZE), return_inverse=True)
    sums = np.bincount(cells, points.real) + 1j * np.bincount(cells, points.imag)
    hits = np.bincount(np.unique(cells * len(returns) + scans) // len(returns))
    is_candidate = hits >= const.MIN_CELL_HITS
    means, hits = (sums / np.bincount(cells))[is_candidate], hits[is_candidate]

    # Count the scans whose nearest ray passes through the cell, and returns from behind it.
    passes = np.zeros(len(means), int)
    for origins, directions, ranges in zip(rays.origins, rays.directions, rays.ranges, strict=True):
        order = np.argsort(angles := np.angle(directions))
        between = (angles[order][1:] + angles[order][:-1]) / 2
        nearest = order[np.searchsorted(between, np.angle(means - origins.mean()))]
        seen = (means - origins[nearest]) / directions[nearest]
        is_crossed = (abs(seen.imag) < const.CELL_RADIUS) & (seen.real > 0)
        passes += is_crossed & (ranges[nearest] > seen.real + const.CELL_SIZE)
    return means[hits >= const.MIN_HIT_FRACTION * (hits + passes)]
