"""The cameras' detectors against true poses, and what each of their keys does."""

import math
from dataclasses import replace

import numpy as np
import pytest

from rbl_sim.config.schema.markers import Ball, Markers, marked
from rbl_sim.messages import RADIUS, VAR_RADIUS, VAR_X, VAR_Y
from tests.perception.camera_survey import MARKER, Survey
from tests.perception.rig import (
    FLYING,
    GROUND,
    Rig,
    SceneObject,
    bounds,
    box,
    disc,
    errors,
    robot,
    room,
)

TRUE = {"mount": {"position_error": 0, "angle_error": 0}}
EXACT = TRUE | {"noise": 0}


def color(**keys):
    return {"detector": {"kind": "color", **keys}}


def detect(rig, data, state):
    found = rig.detector.detect(data, state)
    return found.bodies.values, found.obstacles.values


@pytest.mark.parametrize("target", GROUND)
@pytest.mark.parametrize(
    ("sensor", "trials", "centre", "radius", "recall"),
    [("d435", 100, 0.1, 0.08, 0.99), ("imx219", 40, 0.3, 0.08, 0.85)],
)
def test_a_ground_robot_within_4_m(sensor, trials, centre, radius, recall, target):
    metrics = Survey(Rig(sensor), 1).alone(target, 0.7, 4, trials)
    assert metrics.centre_rmse <= centre
    assert metrics.radius_rmse <= radius
    assert metrics.recall >= recall
    assert metrics.coverage >= 0.97
    assert metrics.bound <= (4 if sensor == "d435" else 6.5) * metrics.centre_rmse


@pytest.mark.parametrize(("sensor", "changes"), [("imx219", MARKER), ("uvdar", {})])
@pytest.mark.parametrize("target", FLYING)
def test_a_quadrotor_within_4_m(sensor, changes, target):
    metrics = Survey(Rig(sensor, "f450", **changes), 1).alone(target, 0.8, 4, 40)
    assert metrics.centre_rmse <= (0.5 if sensor == "uvdar" else 0.2)
    assert metrics.recall >= 0.95
    assert metrics.coverage >= 0.97


def test_holes_do_not_split_or_shrink_a_body():
    rig, target = Rig("d435", **TRUE), robot("jackal", 2, 0, math.pi / 2)
    data, state = rig.capture([target])
    (whole,), _ = detect(rig, data, state)
    data.depth[:, 150:162] = data.depth[:, 178:190] = 0
    (body,), _ = detect(rig, data, state)
    assert body[:3] == pytest.approx(whole[:3], abs=0.02)


def test_the_band_that_one_imager_misses_is_not_free_space():
    rig = Rig("d435")
    for y in np.linspace(1.4, 1.9, 12):
        target = robot("dingo", 2.1, y, 0.5)
        bodies, obstacles = rig.see([target])
        assert len(bodies) or len(obstacles)
        for body, bound in zip(bodies, bounds(bodies), strict=True):
            centre, radius = errors(body, target)
            assert centre - radius < bound


@pytest.mark.parametrize(("sensor", "nearest"), [("d435", 0.25), ("imx219", 0.3)])
@pytest.mark.parametrize("target", [box((0.1, 5, 2), 0.42, 0), robot("jackal", 0.62, 0)])
def test_what_is_too_near_to_measure_is_an_obstacle(sensor, nearest, target):
    rig = Rig(sensor)
    assert len(rig.see([])[1]) == 0
    obstacles = rig.see([target])[1]
    ahead = obstacles[np.abs(obstacles[:, 1]) < 0.05]
    assert ahead[:, 0].min() < 0.254 + nearest


def test_a_depth_scale_error_widens_the_covariance_along_the_ray():
    rig = Rig("d435", **TRUE)
    data, state = rig.capture([robot("jackal", 3.254, 0)])
    sure, unsure = (detect(rig, replace(data, scale_error=e), state)[0][0] for e in (0, 0.03))
    assert (unsure - sure)[[VAR_X, VAR_Y]] == pytest.approx([0.09**2, 0], abs=8e-4)


@pytest.mark.parametrize("tint", [(1, 1, 1), (0.5, 0.5, 0.5), (1.25, 1.25, 1.25), (1.1, 0.7, 0.4)])
@pytest.mark.parametrize("noise", [0, 5])
def test_the_floor_may_have_any_colour_and_brightness(tint, noise):
    rig, target = Rig("imx219", pixel_noise=noise, lighting_change=0), robot("dingo", 2, 0.3, 0.7)
    for targets in ([], [target]):
        data, state = rig.capture(targets)
        tinted = (data.color * tint).clip(0, 255).astype(np.uint8)
        bodies, obstacles = detect(rig, replace(data, color=tinted), state)
        assert len(bodies) == len(targets)
        assert all(errors(body, target)[0] < 0.2 for body in bodies)
        assert targets or len(obstacles) == 0


@pytest.mark.parametrize(
    "mount", [{}, {"pitch": 0.25}, {"roll": math.pi}, {"roll": 0.1, "yaw": 0.1}]
)
def test_walls_stay_obstacles_at_their_distance(mount):
    bodies, obstacles = Rig("imx219", noise=0, mount=TRUE["mount"] | mount).see(room(2.0))
    assert len(bodies) == 0
    assert len(obstacles) >= 15
    assert obstacles[:, 0] == pytest.approx(2 - 0.06, abs=0.09)


def test_a_wall_of_the_floors_colour_is_not_free_space():
    rig = Rig("imx219")
    data, state = rig.capture([])
    data.color[:] = 150
    assert len(detect(rig, data, state)[1]) >= 15


def test_overhang_brings_the_contact_nearer():
    near, far = (Rig("imx219", **EXACT, **color(overhang=o)).see(room(2.0))[1] for o in (0.2, 0))
    assert np.hypot(*far.T).min() - np.hypot(*near.T).min() == pytest.approx(0.2, abs=0.01)


def test_floor_contrast_is_how_much_the_floor_may_vary():
    for contrast, patch_counts in ((0.14, True), (0.4, False)):
        rig = Rig("imx219", **color(floor_contrast=contrast))
        data, state = rig.capture([])
        data.color[190:220, 150:250] = data.color[190:220, 150:250] * math.exp(-0.26) * 0.97
        assert (sum(map(len, detect(rig, data, state))) > 0) == patch_counts


@pytest.mark.parametrize("key", [{"max_radius": 0.25}, {"range": 1.0}])
def test_what_is_too_large_or_too_far_is_an_obstacle(key):
    bodies, obstacles = Rig("imx219", **EXACT, **color(**key)).see([disc(0.4, 2.5, 0)])
    assert len(bodies) == 0
    assert obstacles[:, 0].min() == pytest.approx(2.1 - 0.06, abs=0.1)


def test_a_ball_of_another_size_and_colour():
    ball = Ball(height=0.2, radius=0.08, color=(1, 0.05, 0.1))
    quadrotor = SceneObject(
        "", marked(robot("x500", 0, 0).body, Markers(ball=ball)), 2.08, 0, z=1.5
    )

    def see(**keys):
        return Rig("imx219", "f450", **EXACT, **color(ranging="marker", **keys)).see([quadrotor])[0]

    assert len(see()) == 0
    keys = {"marker_color": ball.color, "body_radius": 0.5, "body_radius_error": 0.2}
    (body,) = see(marker_radius=0.08, **keys)
    assert body[[0, 1, RADIUS, VAR_RADIUS]] == pytest.approx([2.08, 0, 0.5, 0.04], abs=0.03)
    assert see(marker_radius=0.04, **keys)[0, 0] == pytest.approx(1.08, abs=0.03)


def test_marker_ranging_keeps_what_carries_no_ball():
    targets = [robot("jackal", 2.5, 0.6, 0.5), disc(0.25, 2, -0.5)]
    bodies, obstacles = Rig("imx219", **MARKER).see(targets + room(5.0))
    assert len(bodies) == 2
    assert all(min(errors(body, target)[0] for body in bodies) < 0.2 for target in targets)
    assert len(obstacles) > 5


@pytest.mark.parametrize(
    ("sensor", "keys"), [("imx219", MARKER["detector"]), ("uvdar", {"kind": "spots"})]
)
def test_the_slack_sets_the_level(sensor, keys):
    higher = [robot("x500", 4, 0, z=2.9)]
    for slack, count in ((0.3, 0), (1.5, 1)):
        rig = Rig(sensor, "f450", **EXACT, detector=keys | {"level_slack": slack})
        assert len(rig.see(higher)[0]) == count


def test_the_keys_of_spots():
    def see(**keys):
        rig = Rig("uvdar", "f450", **EXACT, detector={"kind": "spots", **keys})
        return rig.see([robot("x500", 3.08, 0, 0.4)])[0][0]

    usual, other = see(), see(marker_arm=0.318, body_radius=0.5, body_radius_error=0.1)
    assert (other[0] - 0.08) / (usual[0] - 0.08) == pytest.approx(1.2, abs=0.03)
    assert other[[RADIUS, VAR_RADIUS]] == pytest.approx([0.5, 0.01])
    assert usual[VAR_X] > 10 * usual[VAR_Y]


def test_a_near_robots_spots_are_told_from_a_far_ones_between_them():
    targets = [robot("x500", 1.5, 0), robot("f450", 7, 0.85, 0.4, z=1.9)]
    bodies, _ = Rig("uvdar", "f450", **EXACT).see(targets)
    assert np.sort(bodies[:, 0]) == pytest.approx([1.5, 7], rel=0.15)


def test_corrupt_spots_give_finite_results():
    rig, random = Rig("uvdar", "f450"), np.random.default_rng(0)
    data, state = rig.capture([])
    for count in (0, 1, 2, 40):
        pixels = random.choice([0, 240, 240.0, 300, 751, np.nan, np.inf], (count, 2))
        brightness = random.choice([0, -1, 1e-4, 0.1, 50, np.nan], count)
        bodies, _ = detect(rig, replace(data, pixels=pixels, brightness=brightness), state)
        assert np.isfinite(bodies).all()
        assert len(bodies) <= count
