import itertools

import numpy as np
import pytest

from rbl_sim.perception.fitting.enclosing_circle import SupportPoint, smallest_circle


def test_the_smallest_circle_agrees_with_brute_force():
    for points in np.random.default_rng(0).normal(size=(20, 8, 2)):
        centres = [(a + b) / 2 for a, b in itertools.combinations(points, 2)]
        for a, b, c in itertools.combinations(points, 3):
            centres.append(np.linalg.solve([b - a, c - a], [b @ b - a @ a, c @ c - a @ a]) / 2)
        radius = min(np.hypot(*(points - centre).T).max() for centre in centres)
        records = SupportPoint.zeros(len(points)).view(np.recarray)
        records.x, records.y = points.T
        assert smallest_circle(records)[2] == pytest.approx(radius)
