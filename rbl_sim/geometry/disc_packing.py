"""Push discs apart inside a rectangle, for rooms too full to be filled one by one at random."""

import numpy as np

from rbl_sim.messages import Floats

_MAX_ITERATIONS = 2_000
_OVERSHOOT = 1e-3  # m, so that the iteration terminates; chosen by hand


def pushed_apart(centers: Floats, radii: Floats, reaches: Floats, gap: float) -> Floats | None:
    """Centres (N, 2) near the given ones and ``gap`` clear of each other; None if none are found.

    Each stays within its ``reaches`` (N, 2) of the origin along x and y.
    """
    from scipy.spatial import KDTree

    for _ in range(_MAX_ITERATIONS):
        pairs = KDTree(centers).query_pairs(2 * radii.max() + gap, output_type="ndarray")
        first, second = pairs.T
        apart = centers[first] - centers[second]
        distances = np.maximum(np.hypot(*apart.T), 1e-12)
        overlaps = radii[first] + radii[second] + gap - distances
        if not (overlaps > 0).any():
            return centers
        pushes = apart * (np.maximum(overlaps + _OVERSHOOT, 0) / distances / 2)[:, None]
        moves = np.zeros_like(centers)
        np.add.at(moves, first, pushes)
        np.subtract.at(moves, second, pushes)
        centers = np.clip(centers + moves, -reaches, reaches)
    return None
