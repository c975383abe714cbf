import numpy as np
import pytest
from scipy.optimize import minimize

from rbl_sim.control.baselines.projection import project, speed_along
from rbl_sim.control.baselines.settings import BvcSettings
from rbl_sim.control.baselines.surroundings import Surroundings
from tests.control.baselines.team import profile


def random_planes(rng, count, minimum):
    angles = rng.uniform(0, 2 * np.pi, count)
    if rng.random() < 0.3:  # parallel and opposite ones
        angles = np.round(angles / (np.pi / 2)) * np.pi / 2
    return np.c_[np.cos(angles), np.sin(angles), rng.uniform(minimum, 1, count)]


def solve(cost, planes, max_slack):
    """Over (x, y, slack) in the unit disc."""
    rows = [
        lambda v: planes[:, 2] + v[2] - planes[:, :2] @ v[:2],
        lambda v: 1 - v[:2] @ v[:2],
    ]
    constraints = [{"type": "ineq", "fun": row} for row in rows]
    bounds = [(-1, 1), (-1, 1), (0, max_slack)]
    return minimize(cost, [0, 0, max_slack], bounds=bounds, constraints=constraints, tol=1e-12).x


def test_projection_matches_scipy():
    rng, empty = np.random.default_rng(0), 0
    for _ in range(80):
        planes, point = random_planes(rng, rng.integers(1, 8), -0.6), rng.normal(0, 1.5, 2)
        *found, slack = project(planes, 1.0, *point)
        assert slack == pytest.approx(solve(lambda v: v[2], planes, 2)[2], abs=1e-6)
        assert (planes[:, :2] @ found <= planes[:, 2] + slack + 1e-9).all()
        assert np.hypot(*found) <= 1 + 1e-9
        empty += slack > 0
        if not slack:
            best = solve(lambda v, p=point: (v[:2] - p) @ (v[:2] - p), planes, 0)
            assert found == pytest.approx(best[:2], abs=1e-5)
    assert 10 < empty < 70


def test_speed_along_matches_a_grid():
    rng, speeds = np.random.default_rng(0), np.linspace(-1, 1, 4001)
    for _ in range(50):
        planes, preferred = random_planes(rng, 4, -0.3), rng.uniform(-1.2, 1.2)
        excess = np.maximum(np.outer(speeds, planes[:, :2] @ [0.6, 0.8]) - planes[:, 2], 0)
        best = speeds[((speeds - preferred) ** 2 + 25 * (excess**2).sum(axis=1)).argmin()]
        assert speed_along(planes, 0.6, 0.8, preferred, 1.0, 25.0) == pytest.approx(best, abs=5e-4)


def test_a_few_walls_hide_every_point_in_reach():
    points = np.random.default_rng(0).uniform(-3, 3, (400, 2))
    points = points[np.linalg.norm(points, axis=1) > 1]
    settings = BvcSettings()
    surroundings = Surroundings(profile(settings), settings.inflation, 0)
    walls = surroundings.walls(5 + 7j, points + np.r_[5, 7], 2.5)
    assert len(walls) < 15
    near = points[np.linalg.norm(points, axis=1) <= 2.5]
    depth = near @ np.array([walls["nx"], walls["ny"]])
    aside = near @ np.array([-walls["ny"], walls["nx"]]) * walls["distance"] / depth
    within = (aside >= walls["right_end"] - 1e-9) & (aside <= walls["left_end"] + 1e-9)
    assert ((depth >= walls["distance"] - 1e-6) & within).any(axis=1).all()
