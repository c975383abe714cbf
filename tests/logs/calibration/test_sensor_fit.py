"""``calibrate`` recovers a sensor's known errors."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import rbl_sim
from rbl_sim.config.catalogue import disc_body
from rbl_sim.errors import InputError
from rbl_sim.logs.calibration.catalogue_files import sensor_text
from rbl_sim.logs.calibration.sensor_check import check_sensor
from rbl_sim.logs.calibration.sensor_fit import fit_sensor
from rbl_sim.logs.log import MatchedDetections
from rbl_sim.logs.matches import matched_detections
from rbl_sim.logs.readers.options import Options, parse_mapping
from rbl_sim.logs.readers.read import read_log
from rbl_sim.logs.tracks import Lidar
from rbl_sim.messages import STATE_SIZE, VAR_X, VAR_Y, X, Y
from rbl_sim.sensing.oracle.sensor import Oracle
from rbl_sim.sensing.scene import Scene
from rbl_sim.sensing.settings import OracleSettings
from tests.logs.synthetic import own_pose, ride, walker, write_table


def path_of(t, target=0):
    return (3.5 + 2.5 * np.sin(0.31 * t + target)) * np.exp(0.6j * np.sin(0.7 * t + 2 * target))


def scenes(count, targets):
    t, pairs = np.tile(np.arange(count) / 10, targets), np.repeat(np.arange(targets), count)
    return MatchedDetections(t, pairs, path_of(t, pairs), path_of(t, pairs))


def test_the_oracles_settings_come_back():
    keys = {
        "rate": 10,
        "range_bias": 0.06,
        "noise": 0.03,
        "noise_growth": 0.02,
        "angle_noise": 0.01,
    }
    keys |= {"correlation": 0.8, "unstamped_latency": 0.15}
    keys |= {"outlier_probability": 0.05, "outlier_size": 0.6}
    found = fit_sensor(check_sensor(keys, scenes(3000, 3), 1).simulated[0], "log")
    assert found["correlation"] == pytest.approx(0.8, abs=0.03)
    assert found["unstamped_latency"] == pytest.approx(0.15, abs=0.01)
    for key, value in keys.items():
        assert found[key] == pytest.approx(value, rel=0.25 if "outlier" in key else 0.12), key


def test_what_is_not_there_is_not_found():
    found = fit_sensor(check_sensor({"noise": 0.05}, scenes(1000, 2), 1).simulated[0], "log")
    assert found["noise"] == pytest.approx(0.05, rel=0.06)
    assert not found.keys() & {
        "outlier_probability",
        "correlation",
        "unstamped_latency",
        "miss_probability",
    }
    assert "noise_by_range" not in found
    assert fit_sensor(scenes(100, 1), "log").keys() == {"kind", "range", "fov", "rate"}
    with pytest.raises(InputError, match="a fit needs 30"):
        fit_sensor(scenes(10, 1), "log")


def test_a_log_from_formulas_gives_a_sensor_that_errs_alike_and_runs(cli, world, tmp_path):
    random, t = np.random.default_rng(0), np.arange(4000) / 10
    errors = lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], random.normal(size=(2, len(t))))
    then, truth, kept = path_of(t - 0.08), path_of(t), random.random(len(t)) > 0.2
    columns = {
        "t": t,
        "arrived": t + 0.12,
        "range": abs(then) * (1 + 0.04 * errors[0]) - 0.05,
        "bearing": np.angle(then) + 0.015 * errors[1],
        "true_range": abs(truth),
        "true_bearing": np.angle(truth),
    }
    log = write_table(tmp_path / "seen.csv", **{key: one[kept] for key, one in columns.items()})
    status, out, _ = cli("calibrate", log, "--out", "mine.yaml", "--json")
    result = json.loads(out)
    assert status == 0
    for band in result["bands"]:
        assert band["simulated_range_sigma"] == pytest.approx(band["range_sigma"], rel=0.2)
    assert result["simulated_correlation"] == pytest.approx(result["correlation"], abs=0.05)
    fleet = [
        {"robot": "point", "start": [0, y], "goal": [1, y], "sensors": ["mine.yaml"]}
        for y in (0, 3)
    ]
    scenario = rbl_sim.load_scenario(world(engine="kinematic", duration=3, fleet=fleet))
    sensor = scenario.robots[0].settings.sensors[0]
    wanted = {"noise_growth": 0.04, "angle_noise": 0.015, "range_bias": -0.05, "correlation": 0.9}
    wanted |= {"unstamped_latency": 0.08, "latency": 0.12, "miss_probability": 0.2, "rate": 10}
    assert sensor.model_dump(include=set(wanted)) == pytest.approx(wanted, rel=0.15)
    assert rbl_sim.run(scenario).summary["success"]
    before = (tmp_path / "mine.yaml").read_text()
    assert cli("calibrate", log, "--out", "mine.yaml")[0] == 2
    assert (tmp_path / "mine.yaml").read_text() == before


@pytest.mark.parametrize("frame", ["odom", "laser"])
def test_a_bags_own_detections_are_matched_with_the_truth(tmp_path, frame):
    bag = ride("bag")
    for t in np.arange(40) / 10:
        x, y, yaw = own_pose(t)
        true, seen = walker(t), walker(t) + 0.1 * np.exp(1j * yaw)
        if frame == "laser":
            seen = ((seen - complex(x, y)) * np.exp(-1j * yaw) - (0.2 + 0.1j)) * np.exp(-0.5j)
        poses = [bag.pose(9, 9), bag.pose(seen.real, seen.imag)]
        bag.send("/detections", t, bag.make("PoseArray", bag.header(t, frame), poses))
        bag.send(
            "/vicon",
            t,
            bag.make("PoseStamped", bag.header(t, "odom"), bag.pose(true.real, true.imag)),
        )
    log = read_log(bag.write(tmp_path), Options(parse_mapping(["truth=/vicon"])))
    found = matched_detections(log, Lidar())
    assert found.seen - found.truth == pytest.approx([0.1] * 40, abs=1e-5)


def test_errors_that_grow_as_a_stereo_cameras_do_get_a_table(world, tmp_path):
    random, exact = np.random.default_rng(0), scenes(4000, 1)
    ranges = abs(exact.truth)
    seen = (ranges + 0.01 * ranges**2 * random.normal(size=4000)) * exact.truth / ranges
    real = replace(exact, seen=seen * np.exp(0.01j * random.normal(size=4000)))
    keys = fit_sensor(real, "log")
    for band in check_sensor(keys, real, 5).bands():
        for key in ("range_sigma", "bearing_sigma"):
            assert band[f"simulated_{key}"] == pytest.approx(band[key], rel=0.12)
    (tmp_path / "mine.yaml").write_text(sensor_text(keys, [], 4000))
    fleet = [{"robot": "point", "start": [0, 0], "goal": [1, 0], "sensors": ["mine.yaml"]}]
    sensor = (
        rbl_sim.load_scenario(world(engine="kinematic", fleet=fleet)).robots[0].settings.sensors[0]
    )
    assert np.array_equal(sensor.noise_by_range, keys["noise_by_range"])


@pytest.mark.parametrize(("distance", "factors"), [(1, (1, 2)), (3, (2, 1.25)), (9, (4, 0.5))])
def test_a_table_scales_the_errors_and_what_is_told_of_them(distance, factors):
    keys = {"noise": 0.03, "noise_growth": 0.01, "angle_noise": 0.004, "range": 10}
    keys["noise_by_range"] = [[2, 1, 2], [4, 3, 0.5], [6, 4, 0.5]]
    scene = Scene([disc_body(0.1, 1.0)] * 2, np.zeros((2, STATE_SIZE)), 2)
    scene.states[1, X], rows = distance, np.arange(3000)
    oracle = Oracle([OracleSettings.model_validate(keys)] * len(rows), 0 * rows, rows)
    bodies = oracle.capture(scene, rows, 0 * rows).bodies.values
    wanted = np.hypot(0.03, np.multiply([0.01, 0.004], distance)) * factors
    assert bodies[:, [X, Y]].std(axis=0) == pytest.approx(wanted, rel=0.05)
    assert np.sqrt(bodies[0, [VAR_X, VAR_Y]]) == pytest.approx(wanted)
