import numpy as np
import pytest

from rbl_sim.config.schema.obstacles import Box, Cylinder
from rbl_sim.messages import COV_XY, RADIUS, VAR_RADIUS, VAR_X, VAR_Y, YAW
from rbl_sim.sensing.oracle.sensor import Oracle
from rbl_sim.sensing.settings import OracleSettings
from tests.sensing.scenes import post, scene_of


def look(scene, reach=3.0, noise=0.0, frames=(0,)):
    """What body 0 sees in each frame."""
    oracle = Oracle([OracleSettings(range=reach, noise=noise)], np.array([0]), np.array([9]))
    return oracle.capture(scene, np.zeros(len(frames), np.int64), np.array(frames))


def in_order(table):
    return table[np.argsort(table[:, 0])]


@pytest.mark.parametrize(("side", "due"), [(4, 300), (40, 300), (40, 2), (400, 300)])
def test_neighbours_match_brute_force(side, due):
    random = np.random.default_rng(side)
    radii, ranges = random.choice([0.2, 0.3], 400), random.choice([1.0, 3.0, 9.0, 1e3], 400)
    types = {radius: post(radius) for radius in (0.2, 0.3)}
    scene = scene_of(*[(types[radius], *random.uniform(-side, side, 2)) for radius in radii])
    scene.states[:, YAW] = random.uniform(-4, 4, 400)
    carriers, rows = random.permutation(400), random.permutation(400)[:due]
    oracle = Oracle([OracleSettings(range=reach) for reach in ranges], carriers, np.arange(400))
    seen = oracle.capture(scene, rows, 0 * rows)
    assert seen.complete
    assert len(seen.bodies.values) > 0
    places = scene.states[:, 0] + 1j * scene.states[:, 1]
    for index, row in enumerate(rows):
        offsets = (places - places[carriers[row]]) / np.exp(1j * scene.states[carriers[row], YAW])
        near = (abs(offsets) <= ranges[row]) & (np.arange(400) != carriers[row])
        truth = np.column_stack([offsets.real, offsets.imag, radii, np.zeros((400, 4))])[near]
        np.testing.assert_allclose(in_order(seen.bodies.table(index)), in_order(truth), atol=1e-9)


def test_obstacles_give_their_nearest_points():
    random = np.random.default_rng(0)
    obstacles = [Box(center=(0, 25), size=(60, 0.2, 1))]
    for x, y, a, b in random.uniform((-20, -20, 0.1, 0.1), (20, 20, 1, 2), (60, 4)):
        obstacles += [Box(center=(x, y), size=(a, b, 1), yaw=x), Cylinder(center=(y, x), radius=a)]
    robots = [(post(), x, y, 0, 0, 0, x) for x, y in random.uniform(-25, 25, (100, 2))]
    scene = scene_of(*robots, *[(one.body, *one.state) for one in obstacles], movers=100)
    rows = np.arange(100)
    seen = Oracle([OracleSettings(range=3)] * 100, rows, rows).capture(scene, rows, rows).obstacles
    assert len(seen.values) > 100
    for row, (_, x, y, *_, yaw) in enumerate(robots):
        offsets = seen.table(row) @ (1, 1j) * np.exp(1j * yaw)
        near = sorted(
            (one for one in obstacles if one.distance(x, y) <= 3),
            key=lambda one: one.distance(x, y),
        )
        for offset, one in zip(sorted(offsets, key=abs), near, strict=True):
            assert abs(offset) == pytest.approx(max(one.distance(x, y), 0), abs=1e-9)
            assert one.distance(x + offset.real, y + offset.imag) < 1e-9


@pytest.mark.parametrize(
    ("own", "other", "listed"),
    [(0, 0, 1), (0, 0.79, 1), (0, 0.81, 0), (0.79, 0, 1), (0.81, 0, 0), (2, 2.79, 1), (2, 2.81, 0)],
)
def test_only_bodies_at_the_same_height_are_listed(own, other, listed):
    body = post(height=0.3)
    seen = look(scene_of((body, 0, 0, own), (body, 1, 0, other), (body, 0, 1, other), movers=2))
    assert len(seen.bodies.values) == len(seen.obstacles.values) == listed


def test_noise_and_its_covariance():
    scene = scene_of((post(),), (post(0.2), 2, 1), (post(), -1, 0), movers=2)
    seen = look(scene, noise=0.05, frames=range(10_000))
    errors = np.hstack([seen.bodies.values[:, :2] - (2, 1), seen.obstacles.values - (-0.7, 0)])
    np.testing.assert_allclose(np.cov(errors.T) / 0.05**2, np.eye(4), atol=0.05)
    assert abs(errors.mean(axis=0)).max() < 0.002
    stated = seen.bodies.values[0, [RADIUS, VAR_X, VAR_Y, COV_XY, VAR_RADIUS]]
    assert stated == pytest.approx([0.2, 0.0025, 0.0025, 0, 0])
    alone = look(scene, noise=0.05, frames=[77])
    assert np.array_equal(alone.bodies.values, seen.bodies.table(77))


def test_an_empty_batch():
    seen = Oracle([], np.arange(0), np.arange(0)).capture(scene_of((post(),)), *[np.arange(0)] * 2)
    assert seen.bodies.offsets.tolist() == seen.obstacles.offsets.tolist() == [0]


def test_a_range_is_needed():
    with pytest.raises(ValueError, match="range"):
        look(scene_of((post(),)), reach=None)
