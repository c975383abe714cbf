"""What the detectors make of walls, close pairs, the floor, other levels and odd mounts."""

import math

import numpy as np
import pytest

from tests.perception.rig import FLYING, GROUND, Rig, bounds, box, crowd, disc, errors, robot, room

CARRIED = [("ust10lx", "jackal"), ("os0", "jackal"), ("d435", "jackal")]
FLOWN = [("os0", "f450"), ("d435", "f450")]
DEGREE = math.radians(1)


def no_false_returns(sensor):
    """A lidar's false returns rightly stay as obstacles, which hides what some tests look for."""
    return {} if sensor == "d435" else {"outlier_probability": 0, "mixed_probability": 0}


def assert_found(bodies, targets, within=0.1):
    assert len(bodies) == len(targets)
    for target in targets:
        assert min(errors(body, target)[0] for body in bodies) < within


@pytest.mark.parametrize(("sensor", "carrier"), CARRIED + FLOWN)
@pytest.mark.parametrize("error", [(0, 0), (DEGREE, 0), (0, DEGREE), (0, -DEGREE)])
def test_the_floor_is_nothing_in_spite_of_a_wrong_tilt(sensor, carrier, error):
    rig = Rig(sensor, carrier, **no_false_returns(sensor))
    tilt = (0.2, 0.25) if carrier in FLYING else (0.01, 0.03)
    bodies, obstacles = rig.see([], *tilt, error)
    assert len(bodies) == 0
    if sensor == "ust10lx":
        # One plane of rays cannot tell this floor from a wall, so it stays, where it is.
        assert np.hypot(*obstacles.T).min() == pytest.approx(0.09 / math.hypot(*tilt), abs=0.1)
    else:
        assert len(obstacles) == 0
    targets = [robot("x500" if carrier in FLYING else "dingo", 2.2, 0.3, 0.7)]
    tilt = tilt if sensor != "ust10lx" else (0.0, 0.0)
    assert_found(rig.see(targets, *tilt, error)[0], targets, 0.15)


@pytest.mark.parametrize(("sensor", "carrier"), CARRIED + FLOWN)
def test_other_levels_are_ignored(sensor, carrier):
    below, above = robot("jackal", 3.5, 0.2, 0.7), robot("x500", 3.5, -0.2)
    bodies, obstacles = Rig(sensor, carrier, **no_false_returns(sensor)).see([below, above])
    assert_found(bodies, [above if carrier in FLYING else below], 0.15)
    assert len(obstacles) == 0


def test_the_slack_sets_the_level():
    higher = [robot("x500", 2, 0, z=2.5)]
    assert len(Rig("os0", "f450").see(higher)[0]) == 0
    wide = Rig("os0", "f450", detector={"kind": "cloud", "level_slack": 1.2})
    assert_found(wide.see(higher)[0], higher, 0.15)


@pytest.mark.parametrize(("sensor", "carrier"), CARRIED)
@pytest.mark.parametrize("key", [{"max_radius": 0.25}, {"range": 1.0}])
def test_what_is_too_large_or_too_far_is_an_obstacle(sensor, carrier, key):
    kind = {"ust10lx": "scan", "os0": "cloud", "d435": "depth"}[sensor]
    rig = Rig(sensor, carrier, detector={"kind": kind} | key)
    bodies, obstacles = rig.see([disc(0.4, 2.5, 0)])
    assert len(bodies) == 0
    assert obstacles[:, 0].min() == pytest.approx(2.1, abs=0.1)


@pytest.mark.parametrize("usual", [0.37, 0.5])
def test_a_distant_quadrotor_takes_the_usual_radius(usual):
    rig = Rig("os0", "f450", detector={"kind": "cloud", "aerial_radius": usual})
    assert rig.see([robot("f450", 6, 0)])[0][:, 2] == pytest.approx([usual])


@pytest.mark.parametrize(("sensor", "carrier"), CARRIED + FLOWN)
def test_walls_between_shadows_are_no_bodies(sensor, carrier):
    rig, random = Rig(sensor, carrier), np.random.default_rng(0)
    for _ in range(100 if sensor == "ust10lx" else 8):
        posts = [disc(t.body.radius, t.x, t.y, 2.5) for t in crowd(["disc"], 10, 2.5, random)]
        bodies, obstacles = rig.see(posts + room(4.0))
        assert (np.abs(bodies[:, :2]) < 3.5).all()
        assert 0 < len(obstacles) <= 101


@pytest.mark.parametrize("noise", [0, 0.02, 0.1])
def test_a_long_wall_is_no_body_at_any_angle_or_distance(noise):
    rig, random = (
        Rig("rplidar_a2", "dingo", noise=noise, outlier_probability=0),
        np.random.default_rng(0),
    )
    for _ in range(200):
        distance, turn = random.uniform(0.6, 11), random.uniform(-math.pi, math.pi)
        wall = box((0.1, 40, 1), distance * math.cos(turn), distance * math.sin(turn), turn)
        bodies, obstacles = rig.see([wall])
        assert len(bodies) == 0
        assert np.hypot(*obstacles.T).min() == pytest.approx(
            distance - 0.05, abs=0.03 + 4.5 * math.hypot(noise, 0.005 * distance)
        )


def test_the_top_of_a_crate_is_no_quadrotor():
    bodies, obstacles = Rig("os0", "f450").see([box((2, 2, 1.25), 2, 0)])
    assert len(bodies) == 0
    assert obstacles[:, 0].min() == pytest.approx(1.0, abs=0.12)


@pytest.mark.parametrize("sensor", ["ust10lx", "d435"])
@pytest.mark.parametrize("gap", [0.05, 0.1])
@pytest.mark.parametrize(
    ("name", "width"), [("jetracer", 0.19), ("jackal", 0.43), ("dingo", 0.517)]
)
def test_robots_side_by_side_are_split(sensor, gap, name, width):
    targets = [robot(name, 2.0, side * (width + gap) / 2) for side in (-1, 1)]
    assert_found(Rig(sensor).see(targets)[0], targets, 0.13)


@pytest.mark.parametrize("turn", [0.0, 0.3, 0.6])
def test_discs_that_nearly_touch_are_split(turn):
    dx, dy = 0.325 * math.sin(turn), 0.325 * math.cos(turn)
    targets = [disc(0.3, 2 + dx, dy), disc(0.3, 2 - dx, -dy)]
    assert_found(Rig("ust10lx").see(targets)[0], targets, 0.05)


def test_quadrotors_that_nearly_touch_are_split():
    targets = [robot("x500", 2, side * 0.425, math.pi / 4) for side in (-1, 1)]
    assert_found(Rig("os0", "f450").see(targets)[0], targets, 0.15)


@pytest.mark.parametrize("sensor", ["rplidar_a2", "os0"])
def test_a_body_across_the_seam_is_one(sensor):
    targets = [robot("dingo", -2, 0, 0.6)]
    assert_found(Rig(sensor).see(targets)[0], targets, 0.05)


@pytest.mark.parametrize("sensor", ["ust10lx", "d435"])
@pytest.mark.parametrize("roll", [0, math.pi])
def test_the_mount_is_taken_out(sensor, roll):
    mount = {"position": [-0.2, 0.1, 0.09], "yaw": 2.0, "roll": roll}
    targets = [robot("jackal", -1.5, 1.8, 1.5)]
    assert_found(Rig(sensor, mount=mount).see(targets)[0], targets, 0.05)


def test_a_half_hidden_body_is_less_certain():
    rig, target = Rig("ust10lx"), robot("dingo", 3, 0, 0.7)
    whole = rig.see([target])[0]
    half = rig.see([target, disc(0.15, 1.5, 0.22)])[0]
    half = half[half[:, 0] > 2]
    centre, radius = errors(half[0], target)
    assert centre - radius < bounds(half)[0] > 1.5 * bounds(whole)[0]


@pytest.mark.parametrize("noise", [0, 0.02, 0.1])
def test_every_return_is_covered_or_behind_an_obstacle_point(noise):
    rig, random = Rig("rplidar_a2", "dingo", noise=noise), np.random.default_rng(0)
    for _ in range(20):
        scan, state = rig.capture(crowd([*GROUND, "disc"], 20, 3.3, random) + room(4.0))
        found = rig.detector.detect(scan, state)
        bodies, obstacles = found.bodies.table(0), found.obstacles.table(0) @ (1, 1j)
        points = (scan.ranges * np.exp(1j * scan.angles))[np.isfinite(scan.ranges), None]
        sigmas = np.hypot(noise, scan.noise_growth * np.abs(points))
        covered = np.abs(points - bodies[:, :2] @ (1, 1j)) <= bodies[:, 2] + 0.011 + 4 * sigmas
        beside = np.abs(np.angle(points / obstacles)) <= math.radians(3.6)
        behind = np.abs(points) >= np.abs(obstacles) - 1e-6
        assert (covered.any(axis=1) | (beside & behind).any(axis=1)).all()
