"""Intersections against analytic values, and the culling against testing every pair."""

import math

import numpy as np
import pytest

from rbl_sim.geometry.shapes import BOX, CYLINDER, SPHERE, STEERED_WHEEL, Body, shape_row, transform
from rbl_sim.messages import STEERING
from rbl_sim.sensing.raycast.intersect import shape_distance, surface_normal
from rbl_sim.sensing.raycast.rays import index_rays, spinning_rays, sweep_angles
from rbl_sim.sensing.raycast.tracer import trace
from rbl_sim.sensing.scene import Scene
from tests.sensing.scenes import GREY, block, ideal, post, scene_of

UNIT = (1.0, 1.0, 1.0)


@pytest.mark.parametrize(
    ("kind", "origin", "direction", "distance", "normal"),
    [
        (BOX, (-3, 0.5, 0.5), (1, 0, 0), 2, (-1, 0, 0)),
        (BOX, (0, 3, 0), (0, -2, 0.5), 1, (0, 1, 0)),
        (BOX, (0.2, 0, -4), (0, 0, 1), 3, (0, 0, -1)),
        (CYLINDER, (-3, 0.6, 0), (1, 0, 0), 2.2, (-0.8, 0.6, 0)),
        (CYLINDER, (0.5, 0.5, 3), (0, 0, -1), 2, (0, 0, 1)),
        (SPHERE, (0, -3, 0.6), (0, 1, 0), 2.2, (0, -0.8, 0.6)),
    ],
)
def test_distance_and_normal(kind, origin, direction, distance, normal):
    origin, direction = np.array(origin, float), np.array(direction, float)
    assert shape_distance(kind, tuple(origin), tuple(direction), UNIT) == pytest.approx(distance)
    point = tuple(origin + distance * direction)
    assert surface_normal(kind, point, UNIT) == pytest.approx(normal)


@pytest.mark.parametrize("kind", [BOX, CYLINDER, SPHERE])
def test_misses_and_rays_from_inside(kind):
    assert shape_distance(kind, (3.0, 0.0, 0.0), (1.0, 0.0, 0.0), UNIT) == math.inf
    assert shape_distance(kind, (1.1, 0.0, 3.0), (0.0, 0.0, -1.0), UNIT) == math.inf
    assert shape_distance(kind, (-3.0, 0.0, 1.1), (1.0, 0.0, 0.0), UNIT) == math.inf
    assert shape_distance(kind, (0.1, 0.2, 0.3), (1.0, 0.0, 0.0), UNIT) == 0


def every_pair(scene, directions):
    sensor = transform(scene.states[0, :3], *scene.states[0, 3:6])
    sink = -(directions @ sensor[2, :3])
    with np.errstate(divide="ignore"):
        best = np.where(sink > 0, sensor[2, 3] / sink, np.inf)
    for body, state in zip(scene.bodies[1:], scene.states[1:], strict=True):
        for shape in body.shapes:
            pose = np.eye(4)
            pose[:3, :3], pose[:3, 3] = shape[8:17].reshape(3, 3), shape[5:8]
            local = np.linalg.inv(transform(state[:3], *state[3:6]) @ pose) @ sensor
            kind, eye, half = int(shape[0]), tuple(local[:3, 3]), tuple(shape[2:5])
            along = (directions @ local[:3, :3].T).tolist()
            best = np.minimum(best, [shape_distance(kind, eye, tuple(ray), half) for ray in along])
    return best


def patterns():
    left, up = np.meshgrid(np.linspace(-3, 3, 30), np.linspace(-2, 2, 20))
    warp = 1 - 0.02 * (left**2 + up**2)
    return {
        "fan": spinning_rays(sweep_angles(1.5 * np.pi, 400), np.zeros(1)),
        "globe": spinning_rays(sweep_angles(2 * np.pi, 40), np.linspace(-np.pi, np.pi, 15) / 2),
        "upwards": spinning_rays(sweep_angles(2 * np.pi, 60), np.linspace(0.2, 0.9, 8)),
        "warped": index_rays(np.dstack([np.ones_like(up), left * warp, up * warp]), pinhole=True),
        "unordered": index_rays(np.random.default_rng(0).normal(size=(15, 20, 3))),
    }


@pytest.mark.parametrize("pattern", ["fan", "globe", "upwards", "warped", "unordered"])
def test_culling_loses_no_hit(pattern):
    """Long, thin and large shapes lie above, below, behind and right beside a tumbling sensor."""
    rays, random, on_shapes = patterns()[pattern], np.random.default_rng(1), 0
    for _ in range(40):
        placed = [(post(), 0, 0, 3, *random.uniform(-3, 3, 3))]
        for kind in (BOX, CYLINDER, SPHERE):
            a, b, c = np.exp(random.uniform(-2.5, 1, 3))
            half = {BOX: (a, b, c), CYLINDER: (a, a, c), SPHERE: (a, a, a)}[kind]
            pose = transform(random.uniform(-1.5, 1.5, 3), *random.uniform(-3, 3, 3))
            body = Body(shape_row(kind, half, pose, GREY)[None])
            placed.append((body, *random.normal((0, 0, 3), 1.2), *random.uniform(-3, 3, 3)))
        scene = scene_of(*placed)
        hits = trace(scene.arrays, 0, np.eye(4), rays, 100.0)
        truth = every_pair(scene, rays.directions.T.astype(float))
        np.testing.assert_allclose(hits.distances, truth, rtol=1e-6, atol=1e-9)
        on_shapes += ((hits.targets >= 0) & (truth > 0)).sum()
    assert on_shapes > 500


def ahead(scene):
    return ideal("ust10lx", (0, 0, 0.1)).build(0, 0).capture(scene, 0, 0.0).ranges[540]


def test_states_are_live_and_the_carrier_is_unseen():
    scene = scene_of((post(),), (post(), 2))
    assert ahead(scene) == pytest.approx(1.7)
    scene.states[1, 0] = 5
    assert ahead(scene) == pytest.approx(4.7)


def test_a_wall_in_range_is_seen_though_its_centre_is_not():
    assert ahead(scene_of((post(),), (block(0.2, 100, 1), 3, 45), movers=1)) == pytest.approx(2.9)


def test_a_steered_wheel_turns_about_its_centre():
    pose = transform((0.5, 0, 0.1), np.pi / 2, 0, 0)
    wheel = Body(shape_row(CYLINDER, (0.1, 0.1, 0.01), pose, GREY, STEERED_WHEEL)[None])
    scene = scene_of((post(),), (wheel, 2))
    assert ahead(scene) == pytest.approx(2.4)
    scene.states[1, STEERING] = 0.5
    assert ahead(scene) == pytest.approx(2.5 - 0.01 / math.sin(0.5))


def test_states_that_cannot_be_shared_are_refused():
    with pytest.raises(ValueError, match="float64"):
        Scene([post()], np.zeros((1, 11), np.float32), 1)
