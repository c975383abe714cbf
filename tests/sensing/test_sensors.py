"""What each raw sensor reports, against analytic values."""

import numpy as np
import pytest

from rbl_sim.config.catalogue import load_robot
from tests.sensing.scenes import NO_CAMERA_EFFECTS, block, ideal, post, scene_of, settings


def capture(model, scene, frame=0, key=1, position=(0, 0, 0.5), **changes):
    return settings(model, position, **changes).build(0, key).capture(scene, frame, 1.5)


def plain(model, scene, frame=0, **changes):
    return ideal(model, (0, 0, 0.5), **changes).build(0, 1).capture(scene, frame, 1.5)


def facing_a_wall(distance, color=(0.5, 0.5, 0.5)):
    return scene_of((post(), 0, 0, 20), (block(1, 200, 100, color), distance + 0.5), movers=1)


def values(data):
    return next(getattr(data, key) for key in ("ranges", "points", "depth") if hasattr(data, key))


@pytest.mark.parametrize("noise", [0.005, 0.05])
def test_scan_noise(noise):
    scans = [plain("ust10lx", facing_a_wall(2), frame, noise=noise) for frame in range(20)]
    front = abs(scans[0].angles) < 1
    errors = np.array([scan.ranges[front] - 2 / np.cos(scan.angles[front]) for scan in scans])
    assert errors.std() == pytest.approx(noise, rel=0.03)
    assert abs(errors.mean()) < 0.04 * noise
    assert abs(np.corrcoef(errors[1:].ravel(), errors[:-1].ravel())[0, 1]) < 0.04


@pytest.mark.parametrize("noise", [0.01, 0.06])
def test_cloud_noise_lies_along_the_ray(noise):
    cloud = plain("os0", scene_of((post(), 0, 0, 1.5)), noise=noise)
    assert cloud.points.dtype == np.float32
    assert cloud.resolution == pytest.approx(np.radians(90 / 127))
    ranges = np.linalg.norm(cloud.points, axis=1)
    errors = ranges - 2 * ranges / -cloud.points[:, 2]
    assert len(errors) == 61 * 512  # the lines that meet the floor within 55 m
    assert errors.std() == pytest.approx(noise, rel=0.02)
    assert abs(errors.mean()) < 0.03 * noise


@pytest.mark.parametrize("distance", [1, 3, 5])
def test_depth_noise_grows_as_depth_squared(distance):
    depth = capture("d435", facing_a_wall(distance), noise=0.004, **NO_CAMERA_EFFECTS).depth
    assert (depth.shape, depth.dtype) == ((240, 320), np.float32)
    assert depth.std() == pytest.approx(0.004 * distance**2, rel=0.02)
    assert depth.mean() == pytest.approx(distance, abs=0.002)


@pytest.mark.parametrize("model", ["ust10lx", "os0", "d435"])
def test_noise_depends_on_the_key_and_frame_alone(model):
    scene, sensor = facing_a_wall(2), settings(model, (0, 0, 0.5)).build(0, 1)
    early, late = sensor.capture(scene, 3, 0.0), sensor.capture(scene, 4, 0.1)
    assert late.stamp == 0.1
    assert np.array_equal(values(late), values(capture(model, scene, 4)))
    assert not np.array_equal(values(late), values(early))
    assert not np.array_equal(values(late), values(capture(model, scene, 4, key=2)))


def test_scan_limits():
    scan = plain("ust10lx", facing_a_wall(1), min_range=1.5, range=4)
    truth = np.where(abs(scan.angles) < np.pi / 2, 1 / np.cos(scan.angles), np.inf)
    expected = np.select([truth < 1.5, truth > 4], [np.nan, np.inf], truth)
    np.testing.assert_allclose(scan.ranges, expected, rtol=1e-6)
    assert np.degrees(scan.angles[[0, 1, -1]]) == pytest.approx([-135, -134.75, 135])


def test_noisy_readings_keep_to_the_limits():
    limits = {"min_range": 1.5, "range": 4, "noise": 0.2}
    ranges = np.linalg.norm(capture("os0", facing_a_wall(1), **limits).points, axis=1)
    assert (ranges.min(), ranges.max()) == pytest.approx((1.5, 4), abs=0.01)
    depth = capture("d435", facing_a_wall(2.5), **limits).depth
    assert (depth[depth > 0].min(), depth.max()) == pytest.approx((1.5, 4), abs=0.01)
    for distance in (1.4, 4.1):
        assert not capture("d435", facing_a_wall(distance), **limits).depth.any()


def test_a_sensor_inside_another_body_sees_nothing_beyond_it():
    scene = scene_of((post(),), (post(), 0.1), (post(), 2))
    assert np.isnan(capture("ust10lx", scene, min_range=0).ranges).all()


def test_a_full_turn_repeats_no_ray():
    angles = capture("rplidar_a2", facing_a_wall(1)).angles
    assert np.degrees(np.diff([*angles, angles[0] + 2 * np.pi])) == pytest.approx([0.45] * 800)


def test_colour_is_registered_to_depth_and_intrinsics():
    scene = scene_of((post(),), (block(0.01, 0.6, 0.9, (1, 0, 0)), 2.005, 0.8))
    image = capture("d435", scene, noise=0, **NO_CAMERA_EFFECTS)
    fx, fy, cx, cy = image.intrinsics
    red = image.color[..., 1] == 0
    rows, columns = np.nonzero(red)
    assert image.depth[red] == pytest.approx(2, abs=0.011)
    y, z = 2 * (cx - columns) / fx, 0.5 + 2 * (cy - rows) / fy
    assert (y.min(), y.max(), z.min(), z.max()) == pytest.approx((0.5, 1.1, 0, 0.9), abs=0.015)
    sky, floor = image.color[0, -1].astype(int), image.color[-1, -1].astype(int)
    assert sky[2] > sky[0] + 30
    assert np.ptp(floor) == 0


def test_faces_are_shaded_by_their_normals():
    scene = scene_of((post(),), (block(1, 1, 1, (1, 0, 0)), 3, 0, 0, 0, 0, np.pi / 4))
    reds = capture("d435", scene, **NO_CAMERA_EFFECTS).color[120, (150, 170), 0]
    sunward = np.array([0.48 - 0.36, -0.48 - 0.36]) / np.sqrt(2)
    assert reds == pytest.approx(255 * (0.65 + 0.35 * sunward), abs=1)


@pytest.mark.parametrize("name", ["f450", "x500"])
def test_os0_sees_a_quadrotor_at_seven_metres(name):
    robot, random = load_robot(name), np.random.default_rng(0)
    sensor = settings("os0", robot.file.mounts["lidar"]).build(0, 1)
    for frame in range(50):
        own, other = random.uniform(-1, 1, (2, 3)) * (0.3, 0.3, np.pi)
        scene = scene_of((robot.body, 0, 0, 30, *own), (robot.body, 7, 0, 30, *other))
        points = sensor.capture(scene, frame, 0.0).points
        assert (np.linalg.norm(points, axis=1) < 8).sum() >= 2
