"""Each of a lidar's errors, measured against the value set."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import kstest

from rbl_sim.config.catalogue import load_robot
from rbl_sim.config.schema.mount import Mount
from rbl_sim.geometry.shapes import Body
from rbl_sim.messages import VX, YAW_RATE, Scan
from tests.sensing.scenes import block, ideal, post, scene_of, settings

BOTH = pytest.mark.parametrize("model", ["ust10lx", "os0"])
SMALL = {"ust10lx": {}, "os0": {"lines": 9, "columns": 256, "elevation": [-0.2, 0.2]}}


def lidar(model, key=1, **changes):
    return ideal(model, **SMALL.get(model, {}) | changes).build(0, key)


def wall(distance, *more):
    """The sensor hangs far above the floor."""
    return scene_of((post(), 0, 0, 50), (block(1, 400, 100), distance + 0.5), *more)


def points(data):
    if not isinstance(data, Scan):
        return data.points.astype(float)
    fan = np.column_stack([np.cos(data.angles), np.sin(data.angles), 0 * data.angles])
    hit = np.isfinite(data.ranges)
    return fan[hit] * data.ranges[hit, None]


def readings(sensor, scene, frames=20, within=np.pi):
    """The ranges and the directions of the returns ``within`` an angle of the x axis."""
    found = np.vstack([points(sensor.capture(scene, frame, 0.0)) for frame in range(frames)])
    ranges = np.linalg.norm(found, axis=1)
    kept = found[:, 0] >= ranges * np.cos(within)
    return ranges[kept], found[kept] / ranges[kept, None]


@BOTH
@pytest.mark.parametrize("distance", [1, 6])
def test_noise_grows_with_range(model, distance):
    ranges, aims = readings(lidar(model, noise=0.02, noise_growth="1%"), wall(distance), 40, 0.6)
    truth = distance / aims[:, 0]
    assert np.std((ranges - truth) / np.hypot(0.02, 0.01 * truth)) == pytest.approx(1, rel=0.03)


@BOTH
def test_a_bias_stays_with_its_sensor(model):
    biases = []
    for key in range(400):
        sensor = lidar(model, key, range_bias=-0.05, bias_spread=0.02)
        ranges, aims = readings(sensor, wall(2), 2, 0.5)
        assert np.ptp(ranges - 2 / aims[:, 0]) < 1e-5
        biases.append(ranges[0] - 2 / aims[0, 0])
    assert np.mean(biases) == pytest.approx(-0.05, abs=0.003)
    assert np.std(biases) == pytest.approx(0.02, rel=0.1)
    assert sensor.capture(wall(2), 0, 0.0).calibration == (0.02, 0)


@BOTH
def test_noise_in_azimuth(model):
    ranges, aims = readings(lidar(model, angle_noise=0.004), wall(2), 100, 1.0)
    kept = (abs(aims[:, 1]) > 0.5) & (abs(aims[:, 2]) < 1e-6)
    errors = (np.arccos(np.minimum(2 / ranges, 1)) - np.arccos(aims[:, 0]))[kept]
    assert errors.std() == pytest.approx(0.004, rel=0.04)


def test_noise_in_elevation():
    sensor = lidar("os0", angle_noise=0.004, elevation=[-0.8, -0.4])
    ranges, aims = readings(sensor, scene_of((post(), 0, 0, 1)), 5)
    assert np.std(np.arcsin(1 / ranges) + np.arcsin(aims[:, 2])) == pytest.approx(0.004, rel=0.03)


def test_noise_in_elevation_is_unrelated_between_rows_and_frames():
    sensor = lidar("os0", angle_noise=0.004, elevation=[-0.8, -0.4])
    ranges, aims = readings(sensor, scene_of((post(), 0, 0, 1)), 10)
    errors = (np.arcsin(1 / ranges) + np.arcsin(aims[:, 2])) / 0.004
    for lag in (1, 256, 9 * 256):
        assert np.mean(errors[lag:] * errors[:-lag]) == pytest.approx(0, abs=0.03)


@pytest.mark.parametrize("pitch", [0, 0.1, -0.5, 2.5])
def test_the_floor_is_seen_up_to_the_horizon(pitch):
    scene = scene_of((post(), 0, 0, 1, 0, pitch))
    found = points(lidar("os0", lines=40, range=500).capture(scene, 0, 0.0))
    turns, rises = np.meshgrid(np.arange(256) * np.pi / 128, np.linspace(-0.2, 0.2, 40))
    sink = np.sin(pitch) * np.cos(rises) * np.cos(turns) - np.cos(pitch) * np.sin(rises)
    assert len(found) == np.sum(sink > 1 / 500)


def test_outliers_appear_in_the_sky():
    sensor = lidar("os0", outlier_probability=0.001)
    _, aims = readings(sensor, scene_of((post(), 0, 0, 900)), 500)
    rows = np.unique(aims[:, 2].round(2), return_counts=True)[1]
    assert rows == pytest.approx(np.full(9, 500 * 256 * 0.001), rel=0.3)


@BOTH
def test_ranges_are_rounded(model):
    ranges, aims = readings(lidar(model, range_step="5 cm"), wall(2), 1, 1.0)
    assert ranges == pytest.approx(np.round(2 / aims[:, 0] / 0.05) * 0.05, abs=1e-5)


@BOTH
def test_returns_are_lost_at_random(model):
    kept, every = (len(readings(lidar(model, loss_probability=p), wall(2))[0]) for p in (0.2, 0))
    assert kept / every == pytest.approx(0.8, abs=0.01)


@BOTH
@pytest.mark.parametrize("surface", ["wall", "floor"])
def test_returns_are_lost_at_grazing_angles(model, surface):
    scene = wall(0.5) if surface == "wall" else scene_of((post(), 0, 0, 0.5, 0, np.pi / 2))
    kept, every = (readings(lidar(model, grazing_angle=g), scene, 100)[1][:, 0] for g in (0.6, 0))
    bins = [0.1, 0.2, 0.3, 0.4, 0.55, 1.01]
    expected = np.histogram(every, bins, weights=np.minimum(every / np.sin(0.6), 1))[0]
    assert np.histogram(kept, bins)[0] == pytest.approx(expected, rel=0.08)


@BOTH
@pytest.mark.parametrize(("depth", "mixes"), [(1.2, True), (0.9, False)])
def test_pixels_mix_at_edges(model, depth, mixes):
    scene = wall(3, (block(0.001, 0.4, 100), 2))
    sensor = lidar(model, mixed_probability=0.4, mixed_depth=depth)
    ranges, aims = readings(sensor, scene, 500, 0.4)
    x = ranges * aims[:, 0]
    between = (x > 2.001) & (x < 2.999)
    at_edges = 500 * 4 * SMALL[model].get("lines", 1)  # one ray on each side of two edges
    assert between.sum() / at_edges == pytest.approx(0.4 * mixes, abs=0.03 * mixes)
    if mixes:
        assert abs(aims[between, 1] / aims[between, 0]) == pytest.approx(0.1, abs=0.025)
        assert kstest(x[between] - 2, "uniform").statistic < 0.06


def test_pixels_mix_above_an_edge_too():
    scene = wall(3, (block(0.001, 100, 50.05), 2))
    ranges, aims = readings(lidar("os0", mixed_probability=1), scene, 1, 0.5)
    between = abs(ranges * aims[:, 0] - 2.5) < 0.499
    assert set(np.arcsin(aims[between, 2]).round(2)) == {0, 0.05}


@BOTH
def test_outliers_are_nearer_than_the_surface(model):
    ranges, aims = readings(lidar(model, outlier_probability=0.1, min_range=0.5), wall(3), 40, 0.8)
    shares = (ranges - 0.5) / (3 / aims[:, 0] - 0.5)
    assert np.mean(shares < 0.9999) == pytest.approx(0.1, abs=0.01)
    assert kstest(shares[shares < 0.9999], "uniform").statistic < 0.04


@BOTH
@pytest.mark.parametrize("seed", range(4))
def test_each_ray_sees_the_scene_of_its_own_time(model, seed):
    """Against still frames of the scene, wound back to each ray's time."""
    random = np.random.default_rng(seed)
    places = [2.5 * np.array([np.cos(a), np.sin(a)]) for a in np.arange(8) * np.pi / 4]
    bodies = [(block(0.5, 0.4, 3) if i % 2 else post(0.3, 3), *p) for i, p in enumerate(places)]
    scene = scene_of((post(), 0, 0, 0.4, 0.05, -0.08, 1), *bodies)
    scene.states[:, VX : VX + 3] = random.uniform(-1, 1, (9, 3)) * (2, 2, 0.5)
    scene.states[0, YAW_RATE] = random.uniform(-3, 3)
    keys = {"mount": {"position": (0.05, 0, 0.1), "yaw": 0.3}, "rate": 10, "range": 4}
    keys |= {"rays": 256} if model == "ust10lx" else {}
    swept = lidar(model, sweep_time=0.1, **keys).capture(scene, 0, 0.0)
    ages = swept.ages if model == "os0" else swept.ages[np.isfinite(swept.ranges)]
    still, now, gaps = lidar(model, **keys), scene.states.copy(), []
    for age in np.unique(ages):
        scene.states[:, [0, 1, 2, 5]] = now[:, [0, 1, 2, 5]] - age * now[:, VX : YAW_RATE + 1]
        truth = points(still.capture(scene, 0, 0.0))
        gaps += [np.linalg.norm(truth - p, axis=1).min() for p in points(swept)[ages == age]]
    assert len(gaps) > 60
    assert np.mean(np.array(gaps) < 0.01) > 0.98  # the mount's arc is taken as straight
    scene.states[:] = now
    assert len(points(swept)) == len(points(unculled(model, keys).capture(scene, 0, 0.0)))


def unculled(model, keys):
    """A lidar that tests every shape against every ray."""
    sensor = lidar(model, sweep_time=0.1, **keys)
    sensor._lidar._limits = sensor._lidar._limits.fov, 10.0, 10.0
    sensor._lidar._pack()
    return sensor


@pytest.mark.parametrize("seed", range(12))
def test_skipping_hidden_shapes_changes_no_range(seed):
    """Against the nearest of the shapes, each scanned alone by all rays, in a moving crowd."""
    random, tilt = np.random.default_rng(seed), [0, 0.004, 0.2][seed % 3]
    robots = [load_robot(name).body for name in ("jackal", "jackal", "dingo", "jetracer")] * 3
    scene = scene_of((post(), 0, 0), *((body,) for body in robots))
    scene.states[1:, :2] = random.uniform(0.5, 3, (12, 2)) * random.choice([-1, 1], (12, 2))
    scene.states[:, 3:6] = random.uniform(-1, 1, (13, 3)) * (tilt, tilt, np.pi)
    scene.states[:, [VX, VX + 1, YAW_RATE]] = random.uniform(-1, 1, (13, 3)) * (2, 2, 4)
    mount = {"position": (0.05, 0, 0.09), "roll": np.pi * (seed % 2)}
    keys = {"mount": mount, "rate": 10, "min_range": 0, "fov": 2 * np.pi}
    alone, nearest = unculled("ust10lx", keys), np.inf
    for body, state in zip(robots, scene.states[1:], strict=True):
        for shape in body.shapes:
            part = scene_of((post(), *scene.states[0]), (Body(shape[None]), *state))
            nearest = np.minimum(nearest, alone.capture(part, 0, 0.0).ranges)
    assert np.isfinite(nearest).sum() > 50
    ranges = lidar("ust10lx", sweep_time=0.1, **keys).capture(scene, 0, 0.0).ranges
    np.testing.assert_array_equal(ranges, nearest)


def test_a_rotating_body_is_seen_at_its_earlier_yaw():
    scene = scene_of((post(), 0, 0, 1), (block(0.01, 1, 3), 2))
    scene.states[1, YAW_RATE] = 4
    x, y, _ = points(lidar("ust10lx", rate=10, sweep_time=0.1).capture(scene, 0, 0.0)).T
    assert np.polyfit(y, x, 1)[0] == pytest.approx(np.tan(4 * 0.05), abs=1e-3)


@pytest.mark.parametrize(("rate", "oldest"), [(10, 0.05), (40, 0.025)])
def test_a_sweep_ends_at_the_stamp_and_fits_in_a_period(rate, oldest):
    ages = lidar("ust10lx", rate=rate, sweep_time=0.05).capture(wall(2), 0, 0.0).ages
    assert ages == pytest.approx(np.linspace(oldest, 0, 1081))


def test_mounting_errors_have_the_spread_set():
    mount = Mount(position=(1, 2, 3), yaw=1, position_error="1 cm", angle_error="2 deg")
    from_nominal = np.linalg.inv(mount.body_from_sensor)
    errors = np.array([from_nominal @ mount.true_body_from_sensor(key) for key in range(3000)])
    turns = Rotation.from_matrix(errors[:, :3, :3]).as_rotvec()
    draws = np.hstack([errors[:, :3, 3] / 0.01, turns / np.radians(2)])
    np.testing.assert_allclose(draws.T @ draws / len(draws), np.eye(6), atol=0.08)


@BOTH
def test_rays_leave_the_true_mount_and_the_message_names_the_nominal(model):
    keys = {"position": (0.1, 0, 0), "position_error": 0.05, "angle_error": 0.05}
    data, mount = lidar(model, 7, mount=keys, range=8).capture(wall(2), 0, 0.0), Mount(**keys)
    true = mount.true_body_from_sensor(7)
    assert points(data) @ true[0, :3] + true[0, 3] == pytest.approx(2, abs=1e-5)
    assert np.array_equal(data.body_from_sensor, mount.body_from_sensor)
    assert data.calibration == (0.05, 0.05)


def test_the_mid360_fills_its_view_over_frames():
    walls = [
        (block(1, 9, 30), 3 * np.cos(a), 3 * np.sin(a), 0, 0, 0, a) for a in np.arange(5) * 1.26
    ]
    scene, covered = scene_of((post(), 0, 0, 2), *walls), {}
    for pattern in ("shifting", "fixed"):
        sensor, cells, shares = lidar("mid360", pattern=pattern), set(), []
        for frame in range(20):
            x, y, z = points(sensor.capture(scene, frame, 0.0)).T
            azimuths, elevations = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
            assert len(x) == 20_000
            assert (elevations.min(), elevations.max()) == pytest.approx((-7, 52), abs=0.03)
            cells |= set((np.floor(2 * azimuths + 0.01) + 1j * np.floor(2 * elevations)).tolist())
            shares.append(len(cells) / (720 * 118))  # of half a degree
        covered[pattern] = shares
    assert (
        covered["shifting"][0]
        < 0.25
        < 0.6
        < covered["shifting"][4]
        < 0.95
        < covered["shifting"][-1]
    )
    assert covered["fixed"][0] == covered["fixed"][-1]


def test_a_shifted_ray_hits_what_it_points_at():
    scene = scene_of((post(), 0, 0, 50), (post(0.3, 100), -2, 0.1))
    for frame in range(3):
        x, y, _ = points(lidar("mid360").capture(scene, frame, 0.0)).T
        assert np.hypot(x + 2, y - 0.1) == pytest.approx(0.3, abs=1e-4)
        assert len(x) == pytest.approx(20_000 * np.arcsin(0.3 / 2.0025) / np.pi, rel=0.01)


def test_one_effect_does_not_change_the_noise_of_others():
    plain, lossy = (
        settings("ust10lx", loss_probability=p).build(0, 1).capture(wall(2), 3, 0.0)
        for p in (0, 0.3)
    )
    kept = np.isfinite(lossy.ranges)
    assert kept.sum() > 300
    assert np.array_equal(plain.ranges[kept], lossy.ranges[kept])
