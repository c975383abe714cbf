"""A slip of unit, sign, clock or frame is read rightly, or named."""

import math

import numpy as np
import pytest

from rbl_sim.config.catalogue import load_robot
from rbl_sim.errors import InputError
from rbl_sim.logs.calibration.sensor_fit import fit_sensor
from rbl_sim.logs.matches import matched_detections
from rbl_sim.logs.motion_outliers import filtered_motion
from rbl_sim.logs.readers.options import Options, parse_mapping
from rbl_sim.logs.readers.read import read_log
from rbl_sim.logs.tracks import Lidar, detect
from tests.logs.synthetic import ANGLES, EPOCH, MOUNT, own_pose, ride, walker, write_table

T = np.arange(500) / 50
DRIVE = {"cmd_v": 0.3 + 0 * T, **dict(zip(("x", "y", "yaw"), own_pose(T), strict=True))}
RANGES, BEARINGS = 3 + np.sin(T), 0.5 * np.cos(T)
SEEN = {"range": RANGES, "bearing": BEARINGS, "true_range": RANGES, "true_bearing": BEARINGS}


@pytest.fixture
def read(tmp_path):
    def call(columns, *mapping):
        path = write_table(tmp_path / "log.csv", **columns)
        return read_log(path, Options(parse_mapping(mapping)))

    return call


@pytest.mark.parametrize(
    "names", [("header.stamp.sec", "header.stamp.nanosec"), ("secs", "nsecs"), ("t_sec", "t_nsec")]
)
def test_a_stamp_in_two_columns(read, names):
    stamp = dict(zip(names, (EPOCH + T // 1, np.round(T % 1 * 1e9)), strict=True))
    mapping = ["t=t_sec"] * ("t_sec" in names)
    assert read(stamp | DRIVE, *mapping).pose.times - EPOCH == pytest.approx(T, abs=1e-6)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"t": T // 1}, "500 samples share 10 time"),
        ({"yaw": np.degrees(DRIVE["yaw"])}, "yaw looks like degrees"),
        ({"x": 0 * T, "y": 0 * T, "yaw": 20 * T}, "yaw looks like degrees"),
        ({"x": 1000 * DRIVE["x"], "y": 1000 * DRIVE["y"]}, "moves at 300 m/s"),
    ],
)
def test_unit_errors_in_a_drive(read, change, words):
    with pytest.raises(InputError, match=words):
        read({"t": T} | DRIVE | change)


def test_a_yaw_that_does_not_wrap_is_no_slip(read, caplog):
    log = read({"t": T} | DRIVE | {"x": np.sin(2 * T), "y": -np.cos(2 * T), "yaw": 2 * T})
    assert filtered_motion(log, load_robot("jackal")).speed.values == pytest.approx(2)
    assert not caplog.text


def test_a_pose_that_faces_sideways_is_named_with_its_mend(read, caplog):
    columns = {"t": T} | DRIVE | {"yaw": DRIVE["yaw"] + math.pi / 2}
    filtered_motion(read(columns), load_robot("dingo"))
    assert not caplog.text
    filtered_motion(read(columns), load_robot("jackal"))
    assert "'yaw=COLUMN*1-1.571'" in caplog.text
    mended = filtered_motion(read(columns, "yaw=yaw*1-1.571"), load_robot("jackal"))
    assert mended.speed.values == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("factors", "words"),
    [
        ({"bearing": 57.3, "true_bearing": 57.3}, "bearings look like degrees"),
        ({"range": 100, "true_range": 100}, "give them in m"),
        ({"range": 1000}, "1e.03 times the true ones"),
        ({"bearing": -1}, "mirror the ground truth"),
    ],
)
def test_unit_errors_in_detections(read, factors, words):
    columns = {"t": T} | {key: values * factors.get(key, 1) for key, values in SEEN.items()}
    with pytest.raises(InputError, match=words):
        fit_sensor(read(columns).matches, "log")


def test_targets_that_are_not_told_apart(read, caplog):
    who = np.arange(len(T)) % 2
    columns = {"t": T, "who": who} | SEEN | {"range": RANGES + who, "true_range": RANGES + who}
    assert fit_sensor(read(columns, "target=who").matches, "log")["rate"] == 25
    assert not caplog.text
    fit_sensor(read(columns).matches, "log")
    assert "--map target=COLUMN" in caplog.text


def test_a_tables_special_readings_are_those_of_rep_117(read):
    """Something too near lies at the least range; an invalid reading and no return are nothing."""
    gap_metrics = {"t": [0], "angle_min": [ANGLES[0]], "angle_increment": [0.1], "range_min": [0.2]}
    gap_metrics["time_increment"] = [0.001]
    for reading, is_seen in ((-math.inf, True), (math.nan, False), (math.inf, False), (0, False)):
        log = read(
            gap_metrics | {f"ranges{i}": [reading if i == 20 else math.inf] for i in range(41)}
        )
        (found,) = detect(log, Lidar()).detections
        places = np.vstack([found.obstacles.values, found.bodies.values[:, :2]])
        assert places.ravel() == pytest.approx([0.2, 0] * is_seen, abs=0.05)
        assert log.scans.times == pytest.approx([0.04])


def test_a_lidar_beside_the_base_in_tf(tmp_path):
    bag = ride("mcap", 3)
    bag.sent = bag.sent[1:]
    bag.send("/tf_static", 0, bag.link(0, "base_footprint", "base_link", -0.1, 0, 0))
    bag.send("/tf_static", 0, bag.link(0, "base_footprint", "laser", 0.1, *MOUNT[1:]))
    mount = read_log(bag.write(tmp_path)).scans.mount
    assert (*mount[:2, 3], math.atan2(mount[1, 0], mount[0, 0])) == pytest.approx(MOUNT)


def watched(folder, detections, truth):
    """The pose is in tf, and the detections are exact."""
    bag = ride("bag", 10, "/tf")
    for t in np.arange(10) / 10:
        at = bag.pose(walker(t).real, walker(t).imag)
        bag.send("/detections", t, bag.make("PoseArray", bag.header(t, detections), [at]))
        bag.send("/vicon", t, bag.make("PoseStamped", bag.header(t, truth), at))
    log = read_log(bag.write(folder), Options(parse_mapping(["truth=/vicon"])))
    return matched_detections(log, Lidar())


@pytest.mark.parametrize("truth", ["odom", "world"])
def test_the_truth_is_not_taken_for_the_pose(tmp_path, caplog, truth):
    found = watched(tmp_path, "odom", truth)
    assert found.seen == pytest.approx(found.truth) and found.truth[0] == pytest.approx(walker(0))
    assert ("If their origins differ" in caplog.text) == (truth == "world")


def test_detections_in_another_fixed_frame_are_refused(tmp_path):
    with pytest.raises(InputError, match="/detections is in the frame 'map'"):
        watched(tmp_path, "map", "odom")
