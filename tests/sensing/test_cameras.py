"""Each effect of the cameras, measured against the value set."""

import math
from dataclasses import replace

import cv2
import numpy as np
import pytest
from pydantic import ValidationError

from rbl_sim.config.catalogue import load_robot
from rbl_sim.messages import VY, YAW_RATE
from tests.sensing.scenes import NO_CAMERA_EFFECTS, block, post, scene_of, settings

PLAIN = {"noise": 0, "pixel_noise": 0, "lighting_change": 0, "exposure": 0}
CLEAN = {
    "d435": PLAIN | NO_CAMERA_EFFECTS,
    "imx219": PLAIN,
    "uvdar": dict.fromkeys(("noise", "spot_size", "brightness_noise"), 0),
}
TINY = {"width": 16, "height": 12}
BLACK, WHITE = (0, 0, 0), (1, 1, 1)


def camera(model, key=1, **changes):
    return settings(model, (0, 0, 0.5), **(CLEAN[model] | changes)).build(0, key)


def shoot(model, scene, frame=0, **changes):
    return camera(model, **changes).capture(scene, frame, 0.0)


def wall(distance, *others, color=(0.5, 0.5, 0.5), yaw=0.0):
    """A wall that fills the view of a carrier high above the floor."""
    x, y = distance + 0.5 * math.cos(yaw), 0.5 * math.sin(yaw)
    return scene_of((post(), 0, 0, 20), (block(1, 200, 100, color), x, y, 0, 0, 0, yaw), *others)


def edge(distance=2.0):
    """Black on the right of the optical axis, in front of white."""
    return wall(5, (block(0.001, 9, 100, BLACK), distance, -4.5), color=WHITE)


def two_tones():
    """The same, with both halves 2 m away."""
    halves = [(block(0.001, 9, 100, color), 2, y) for color, y in ((WHITE, 4.5), (BLACK, -4.5))]
    return scene_of((post(), 0, 0, 20), *halves)


def correlation(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


@pytest.mark.parametrize("model", ["d435", "imx219"])
@pytest.mark.parametrize("noise", [2, 8])
def test_pixel_noise(model, noise):
    clean = shoot(model, wall(2)).color.astype(float)
    first, second = (shoot(model, wall(2), i, pixel_noise=noise).color - clean for i in range(2))
    assert first.std() == pytest.approx(math.sqrt(noise**2 + 1 / 12), rel=0.02)  # with rounding
    assert abs(first.mean()) < 0.05
    assert abs(correlation(first, second)) < 0.01
    assert abs(correlation(first[:, 1:], first[:, :-1])) < 0.01


def test_gain_scales_and_saturates():
    level = int(shoot("d435", wall(2), **TINY).color[0, 0, 0])
    for gain in (0.5, 1.5, 10):
        color = shoot("d435", wall(2), gain=gain, **TINY).color
        assert color == pytest.approx(min(gain * level, 255), abs=0.5)


@pytest.mark.parametrize(("change", "time"), [(0.1, 0.2), (0.25, 0.4)])
def test_lighting_changes_by_this_much_in_this_time(change, time):
    scene = wall(2)
    sensor = camera("d435", lighting_change=change, lighting_time=time, rate=10, **TINY)
    logs = np.log([float(sensor.capture(scene, i, 0.0).color[0, 0, 0]) for i in range(4000)])
    lag = round(10 * time)
    assert logs.std() == pytest.approx(change, rel=0.08)
    assert correlation(logs[lag:], logs[:-lag]) == pytest.approx(1 / math.e, abs=0.08)


@pytest.mark.parametrize("exposure", [0.03, 0.06])
@pytest.mark.parametrize("motion", [YAW_RATE, VY])
def test_motion_blur_is_as_long_as_the_optical_flow(exposure, motion):
    """A box filter of length L spreads a step with the variance L² / 12, and a pixel adds 1 / 6."""
    scene = two_tones()
    scene.states[0, motion] = 1.5
    image = shoot("d435", scene, exposure=exposure)
    length = image.intrinsics[0] * 1.5 * exposure / (1 if motion == YAW_RATE else 2)
    steps, places = -np.diff(image.color[120, 140:180, 0].astype(float)), np.arange(39) - 19
    assert np.average(places**2, weights=steps) == pytest.approx(length**2 / 12 + 1 / 6, rel=0.06)
    scene.states[0, motion] = 0
    assert len(np.unique(shoot("d435", scene, exposure=exposure).color[120, :, 0])) == 2


@pytest.mark.parametrize("size", [(2, 2), (33, 17), (410, 308)])
def test_blur_keeps_a_flat_image_flat_at_any_size_and_speed(size):
    scene, sizes = wall(0.3), {"width": size[0], "height": size[1]}
    still = shoot("d435", scene, **sizes).color
    scene.states[0, 6:10] = 20, -5, 3, 9
    assert np.array_equal(shoot("d435", scene, exposure=0.5, **sizes).color, still)


@pytest.mark.parametrize("patch", [2, 6])
def test_depth_noise_is_spatially_correlated(patch):
    sensor, scene = camera("d435", noise=0.004, noise_patch=patch), wall(3)
    errors = np.array([sensor.capture(scene, frame, 0.0).depth - 3 for frame in range(8)])
    assert errors.std() == pytest.approx(0.004 * 9, rel=0.03)
    for axis in (1, 2):
        assert correlation(errors, np.roll(errors, patch, axis)) == pytest.approx(0.36, abs=0.04)
    assert abs(correlation(errors[1:], errors[:-1])) < 0.05


def test_the_depth_scale_is_drawn_once():
    scene, scales = wall(3), []
    for key in range(400):
        sensor = camera("d435", key, scale_error=0.02, **TINY)
        first, later = (sensor.capture(scene, frame, 0.0).depth for frame in (0, 900))
        assert np.array_equal(first, later)
        scales.append(first.mean() / 3)
    assert np.std(scales) == pytest.approx(0.02, rel=0.1)


@pytest.mark.parametrize("baseline", [0.05, 0.12])
def test_stereo_shadows(baseline):
    image = shoot("d435", edge(0.5), baseline=baseline)
    lost, disparity = np.flatnonzero(image.depth[100] == 0), image.intrinsics[0] * baseline
    assert np.sum(lost < 60) == pytest.approx(disparity / 5, abs=1)
    assert np.sum(lost >= 60) == pytest.approx(disparity * (1 / 0.5 - 1 / 5), abs=1)
    assert lost.max() == 159  # on the far surface, left of the edge


@pytest.mark.parametrize("limit", [0.1, 0.25])
def test_grazing_rays_give_no_depth(limit):
    image = shoot("d435", scene_of((post(),)), grazing_limit=limit, range=100)
    fx, fy, cx, cy = image.intrinsics
    left, up = np.meshgrid((cx - np.arange(320)) / fx, (cy - np.arange(240)) / fy)
    angles = np.arctan2(-up, np.hypot(1, left))
    assert (angles[image.depth > 0].min(), angles[image.depth == 0].max()) == pytest.approx(
        (limit, limit), abs=0.002
    )
    assert shoot("d435", edge(), grazing_limit=limit).depth.all()  # an edge is not a slope


@pytest.mark.parametrize("share", [0.02, 0.5])
def test_holes(share):
    scene, runs = wall(3), []
    for patch in (3, 6):
        sensor = camera("d435", hole_share=share, hole_patch=patch)
        holes = np.array([sensor.capture(scene, frame, 0.0).depth == 0 for frame in range(12)])
        assert holes.mean() == pytest.approx(share, rel=0.1)
        runs.append(holes.sum() / (holes[..., 1:] & ~holes[..., :-1]).sum())
    if share == 0.5:  # by Rice's formula, a run on one side of zero has the mean length π p / √2
        assert runs == pytest.approx(np.pi * np.array([3, 6]) / np.sqrt(2), rel=0.08)
    assert runs[1] / runs[0] == pytest.approx(2, rel=0.12)


def lit(*places):
    """A speck with LEDs at these offsets from a sensor at a height of 20 m."""
    speck = replace(block(1e-3, 1e-3, 1e-3), leds=tuple((x, y, z + 20) for x, y, z in places))
    return [(post(), 0, 0, 19.5), (speck,)]


def centroid(mask):
    return np.argwhere(mask).mean(axis=0)[::-1]


def ball_at(x, y, z):
    marked = replace(block(1e-3, 1e-3, 1e-3), ball=load_robot("jackal").body.ball)
    return scene_of((post(), 0, 0, 19.5), (marked, x, y, 20 + z - 0.36))


def ball_pixel(image):
    return centroid(image.color[..., 1] < 0.4 * image.color[..., 0])


@pytest.mark.parametrize("changes", [{}, {"distortion": [-0.25, 0.08, 0.01, -0.02, 0.01]}])
def test_the_lens_agrees_with_opencv(changes):
    sensor = settings("imx219", **changes)
    fx, fy, cx, cy = sensor.intrinsics

    def project(left, up):
        points = np.column_stack([-left, -up, np.ones_like(left)])
        matrix, still = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]]), np.zeros(3)
        return cv2.projectPoints(points, still, still, matrix, np.array(sensor.distortion))[0][:, 0]

    pixels = np.random.default_rng(0).uniform(0, (409, 307), (200, 2))
    assert project(*sensor.lens.slopes(*pixels.T)) == pytest.approx(pixels, abs=1e-5)
    for left, up in [(0.5, 0.35), (-0.55, -0.3), (0.0, 0.4)]:
        image = shoot("imx219", ball_at(2, 2 * left, 2 * up), **changes)
        assert ball_pixel(image) == pytest.approx(project(np.r_[left], np.r_[up])[0], abs=0.25)


def test_the_calibration_scales_with_the_image():
    full, half = settings("imx219"), settings("imx219", width=205, height=154)
    assert half.horizontal_fov == pytest.approx(full.horizontal_fov)
    assert half.vertical_fov == pytest.approx(full.vertical_fov)
    views = np.degrees([full.horizontal_fov, np.ptp(full.vertical_fov)])
    assert views == pytest.approx([62.2, 48.8], abs=1.8)  # the maker's
    assert settings("imx219", width=205, calibrated_size=None).intrinsics == full.intrinsics


@pytest.mark.parametrize(("noise", "patch"), [(0.5, 10), (2, 30)])
def test_a_plain_cameras_noise_moves_the_picture(noise, patch):
    scene = two_tones()
    small = {"width": 102, "height": 154, "distortion": [0] * 5}
    sensor = camera("imx219", noise=noise, noise_patch=patch, **small)
    rows = np.array([sensor.capture(scene, frame, 0.0).color[..., 0] for frame in range(150)])
    places = rows.sum(axis=2) / rows[0, 0, 0]
    assert places.std() == pytest.approx(noise, rel=0.08)
    assert correlation(places[:, patch:], places[:, :-patch]) == pytest.approx(0.37, abs=0.1)


@pytest.mark.parametrize("model", CLEAN)
def test_rays_start_from_the_true_mount_and_the_message_has_the_believed_one(model):
    mount = {"position": (0, 0, 0.5), "position_error": 0.05, "angle_error": 0.03}
    sensor = settings(model, **CLEAN[model], mount=mount)
    true = sensor.mount.true_body_from_sensor(7)
    x, y, z, _ = np.linalg.solve(true, (1.5, 0, 0.5, 1))
    if model == "uvdar":
        data = sensor.build(0, 7).capture(scene_of(*lit((1.5, 0, 0))), 0, 0.0)
        assert sensor.lens.directions(data.pixels)[0] == pytest.approx(
            np.r_[x, y, z] / math.hypot(x, y, z)
        )
    elif model == "imx219":
        data = sensor.build(0, 7).capture(ball_at(1.5, 0, 0), 0, 0.0)
        assert ball_pixel(data) == pytest.approx(sensor.lens.pixels(y / x, z / x), abs=0.3)
    else:
        data = sensor.build(0, 7).capture(wall(1.5), 0, 0.0)
        assert data.depth[119:121, 159:161].mean() == pytest.approx(
            (1.5 - true[0, 3]) / true[0, 0], abs=1e-4
        )
    assert np.array_equal(data.body_from_sensor, sensor.mount.body_from_sensor)
    assert data.calibration == (0.05, 0.03)


def test_the_fisheye_is_equidistant_and_ends_at_its_edges():
    angles = np.radians([-91, -89, -30, 0, 60, 89, 91, 180])
    places = [(3 * math.cos(a), 3 * math.sin(a), 0) for a in angles] + [(1, 0, 1), (1, 0, 1.6)]
    spots = shoot("uvdar", scene_of(*lit(*places)))
    level = [(375.5 - 752 * degrees / 180, 239.5) for degrees in (89, 60, 0, -30, -89)]
    assert spots.pixels == pytest.approx(np.array([(375.5, 239.5 - 188), *level]))
    assert spots.brightness == pytest.approx([1 / 2] + [1 / 9] * 5)
    assert len(shoot("uvdar", scene_of(*lit(*places)), fov="100 deg").pixels) == 2
    assert np.degrees(settings("uvdar").vertical_fov) == pytest.approx([-57.45, 57.45], abs=0.01)


def test_leds_are_hidden_by_range_and_by_bodies():
    lights = lit((4.9, 0, 0), (4, 3.2, 0), (3, -3, 0))
    assert len(shoot("uvdar", scene_of(*lights)).pixels) == 3
    assert len(shoot("uvdar", scene_of(*lights), range=5).pixels) == 2
    assert len(shoot("uvdar", scene_of(*lights, (post(0.1, 30), 2, -2))).pixels) == 2
    assert len(shoot("uvdar", scene_of(*lights, (post(0.1, 30), 4, -4))).pixels) == 3
    assert shoot("uvdar", wall(2)).pixels.shape == (0, 2)


def test_the_noise_of_spots():
    sensor, scene = camera("uvdar", noise=1.5, brightness_noise=0.3), scene_of(*lit((2, 0, 0)))
    frames = [sensor.capture(scene, frame, 0.0) for frame in range(1000)]
    assert np.std([f.pixels[0] for f in frames], axis=0) == pytest.approx([1.5] * 2, rel=0.07)
    assert np.std([np.log(f.brightness[0]) for f in frames]) == pytest.approx(0.3, rel=0.07)


def test_close_spots_merge():
    scene = scene_of(*lit((2, 0, 0), (2, 2 * math.tan(3 * math.pi / 752), 0)))  # 3 px apart
    assert len(shoot("uvdar", scene, spot_size=2.9).pixels) == 2
    merged = shoot("uvdar", scene, spot_size=3.1)
    assert (*merged.pixels[0], *merged.brightness) == pytest.approx((374, 239.5, 0.5), abs=0.01)


@pytest.mark.parametrize("model", ["imx219", "uvdar"])
def test_a_frame_depends_on_its_key_and_number_alone(model):
    def take(sensor, frame):
        data = sensor.capture(scene_of(*lit((2, 0, 0))), frame, 0.0)
        return data.pixels if model == "uvdar" else data.color

    sensor, twin, other = (settings(model, (0, 0, 0.5)).build(0, key) for key in (1, 1, 2))
    assert not np.array_equal(take(sensor, 3), take(sensor, 4))
    assert np.array_equal(take(sensor, 4), take(twin, 4))
    assert not np.array_equal(take(sensor, 4), take(other, 4))


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        ("imx219", {"noise": "2 cm"}, "use px"),
        ("imx219", {"distortion": [-2, 0, 0, 0, 0]}, "folds the picture"),
        ("imx219", {"detector": "depth"}, "gives a ColorImage"),
        ("imx219", {"detector": {"kind": "color", "marker_color": [1, 1, 1]}}, "strong colour"),
        ("uvdar", {"fov": "300 deg"}, "at most"),
        ("d435", {"range": 0.1}, "above min_range"),
    ],
)
def test_bad_settings_are_refused(model, changes, message):
    with pytest.raises(ValidationError, match=message):
        settings(model, **changes)
