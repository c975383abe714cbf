"""ROS camera calibrations, against OpenCV's projections."""

from contextlib import suppress

import cv2
import numpy as np
import pytest
import yaml

from rbl_sim import load_scenario
from rbl_sim.config.readers.camera_info import calibrated
from rbl_sim.errors import InputError
from rbl_sim.scenario.resolve import resolve
from rbl_sim.scenario.world import World
from rbl_sim.studies.runners.package import Package

K = [600.0, 0, 330.5, 0, 590.0, 235.25, 0, 0, 1]
D = [0.1, -0.2, 1e-3, -2e-3, 0.05]


def calibration(model="plumb_bob", coefficients=D, matrix=K):
    keys = {"image_width": 640, "image_height": 480, "camera_name": "front"}
    keys |= {"camera_matrix": {"rows": 3, "cols": 3, "data": matrix}, "distortion_model": model}
    return yaml.safe_dump(keys | {"distortion_coefficients": {"data": coefficients}})


@pytest.fixture
def camera(world, tmp_path):
    def load(content, sensor="front.yaml"):
        content = content.encode() if isinstance(content, str) else content
        (tmp_path / "front.yaml").write_bytes(content)
        robot = {"robot": "jackal", "start": [0, 0], "goal": [1, 0], "sensors": [sensor]}
        return load_scenario(world(fleet=[robot])).robots[0].settings.sensors[0]

    return load


@pytest.mark.parametrize(
    ("model", "coefficients", "pixels"),
    [
        ("plumb_bob", D, 1e-6),
        ("rational_polynomial", [0.5, -0.1, 1e-3, -2e-3, 0.02, 0.7, -0.05, 0.01], 0.2),
        ("rational_polynomial", [*D, *[0] * 9], 1e-6),
        ("equidistant", [0.05, -0.02, 0.01, 0], 0.2),
    ],
)
def test_the_lens_projects_as_opencv_does(camera, model, coefficients, pixels):
    sensor = camera(calibration(model, coefficients))
    right, down = np.random.default_rng(0).uniform(-1, 1, (2, 50)) * [[0.5], [0.38]]
    project = cv2.fisheye.projectPoints if model == "equidistant" else cv2.projectPoints
    points, still = np.column_stack([right, down, np.ones(50)])[None], np.zeros(3)
    expected = project(points, still, still, np.reshape(K, (3, 3)), np.array(coefficients))[0]
    assert (sensor.width, sensor.height) == (640, 480)
    found = np.column_stack(sensor.lens.pixels(-right, -down))
    assert found == pytest.approx(expected.reshape(-1, 2), abs=pixels)


def test_a_region_of_interest_and_binning(camera):
    """The ray through pixel (300, 200) of the whole picture falls on (100, 50) of the region."""
    region = "roi: {x_offset: 200, y_offset: 150, width: 320, height: 240, do_rectify: false}\n"
    whole = calibration(coefficients=[0] * 5)
    sensor, binned = (camera(whole + region + f"binning_x: {n}\nbinning_y: {n}") for n in (0, 2))
    ray = np.array([[(330.5 - 300) / 600], [(235.25 - 200) / 590]])
    assert np.ravel(sensor.lens.pixels(*ray)) == pytest.approx([100, 50])
    assert (sensor.width, sensor.height, binned.width, binned.height) == (320, 240, 160, 120)
    assert binned.horizontal_fov == pytest.approx(sensor.horizontal_fov)
    with pytest.raises(InputError, match="roi: must lie within the image"):
        camera(whole + region.replace("200", "400"))


def test_all_ways_to_name_and_save_it_agree(camera, tmp_path):
    plain = camera(calibration())
    echo = (
        f"height: 480\r\nwidth: 640\r\ndistortion_model: Plumb_Bob\r\nD: {D}\r\nK: {K}\r\n---\r\n"
    )
    opencv = "%YAML:1.0\n---\n" + calibration().replace("matrix:", "matrix: !!opencv-matrix")
    for content in (echo.encode("utf-16"), opencv):
        assert camera(content) == plain
    for block in ({"camera_info": "FRONT.yaml"}, {"model": "imx219", "camera_info": "front.yaml"}):
        assert camera(calibration(), block) == plain
    (tmp_path / "own").mkdir()
    (tmp_path / "own/eye.yaml").write_text(
        "{kind: camera, rate: 5, range: 4, camera_info: ../front.yaml}"
    )
    assert camera(calibration(), "own/eye.yaml").lens == plain.lens
    small = camera(calibration(), {"model": "front.yaml", "width": 320})
    assert small.height == 240 and small.horizontal_fov == pytest.approx(plain.horizontal_fov)


def test_a_depth_camera_takes_the_pinhole(camera, caplog):
    sensor = camera(calibration(), {"model": "d435", "camera_info": "front.yaml"})
    assert sensor.intrinsics == pytest.approx((600, 590, 319.5, 235.25))
    assert "distortion and cx are left out" in caplog.text


def test_runs_and_studies_hold_the_lens_itself(camera, world, tmp_path):
    lens = camera(calibration()).lens
    fleet = [{"robot": "jackal", "start": [0, 0], "goal": [1, 0], "sensors": ["ust10lx", "imx219"]}]
    read = World.read(world(fleet=fleet))
    read = read.with_overrides({"fleet.*.sensors.*.camera_info": "front.yaml"})
    package, text = Package.of(read), resolve(read).to_yaml()
    (tmp_path / "front.yaml").unlink()
    with package.unpacked() as unpacked:
        for scenario in (resolve(unpacked), load_scenario(world(text))):
            assert scenario.robots[0].settings.sensors[1].lens == lens


@pytest.mark.parametrize(
    ("content", "sensor", "words"),
    [
        (calibration(matrix=[0] * 9), "front.yaml", "front.yaml:1: camera_matrix: must hold"),
        (calibration("fov"), "front.yaml", "unknown model 'fov'"),
        (calibration(coefficients=[1, 2]), "front.yaml", "takes 5 numbers, not 2"),
        (calibration("equidistant", [0] * 4, [250, *K[1:4], 250, *K[5:]]), "front.yaml", "1 px"),
        (calibration() + "image_width: 3", "front.yaml", "given twice"),
        (calibration(), {"model": "ust10lx", "camera_info": "front.yaml"}, "not 'lidar2d'"),
        (calibration(), {"camera_info": "back.yaml"}, "camera_info: no such file"),
    ],
    ids=lambda _: "",
)
def test_bad_calibrations_name_the_cause(camera, content, sensor, words):
    with pytest.raises(InputError, match=words):
        camera(content, sensor)


def test_damaged_files_give_a_camera_or_an_input_error(tmp_path, mutations):
    loaded = 0
    for content in mutations(calibration("equidistant", D[:4]).encode()):
        (tmp_path / "front.yaml").write_bytes(content)
        with suppress(InputError):
            parameters = calibrated({"camera_info": "front.yaml"}, "camera", tmp_path)
            loaded += np.isfinite(parameters["distortion"]).all()
    assert 0 < loaded < 100
