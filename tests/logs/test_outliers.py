"""Bad rows are named and left out of fits, and a robot's or a sensor's own errors are not."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from rbl_sim.config.catalogue import load_robot
from rbl_sim.logs.calibration.response_fit import fit_response
from rbl_sim.logs.calibration.sensor_check import check_sensor
from rbl_sim.logs.calibration.sensor_fit import fit_sensor
from rbl_sim.logs.calibration.sensor_outliers import without_wrong_matches
from rbl_sim.logs.exclusions import Cause
from rbl_sim.logs.log import Log, Series
from rbl_sim.logs.motion_outliers import filtered_motion
from rbl_sim.logs.readers.read import read_log
from tests.logs.calibration.test_drives import DT, car_log, lagged, logged, poses, steps
from tests.logs.calibration.test_sensor_fit import scenes
from tests.logs.synthetic import write_table

SHARED = Path(__file__).parents[3] / "shared" / "data"
FORWARD = steps([0, 0.3, 0.5, 0.2, 0, 0.4, -0.2, 0], 4)
TURN = steps([0, 0, 0.5, -0.4, 0.6, 0, -0.3, 0], 4)
T = np.arange(len(FORWARD)) * DT
TRUE = {"gain.speed": 0.9, "gain.turn": 1.1, "vehicle.lag": 0.2, "delay": 0.1}


def during(start, end):
    return (start <= T) & (end > T)


def velocities():
    return 0.9 * lagged(FORWARD, 0.2, 0.1), 1.1 * lagged(TURN, 0.2, 0.1)


def drive_log(folder, name="drive.csv", **measured):
    return logged(folder / name, cmd_v=FORWARD, cmd_w=TURN, **measured)


def filtered(path, robot="jackal"):
    return filtered_motion(read_log(path), load_robot(robot))


def assert_one_exclusion_and_a_true_fit(path, cause, start, end):
    motion = filtered(path)
    (found,) = motion.exclusions
    assert found.cause == cause
    assert (found.start, found.end) == pytest.approx((start, end), abs=0.5)
    fitted = fit_response([motion], load_robot("jackal")).after
    assert {key: fitted[key] for key in TRUE} == pytest.approx(TRUE, abs=0.015)


def jumped(shift=0j, frame_turn=0.0, yaw_turn=0.0, start=10.03, end=99):
    pose, after = poses(*velocities()), during(start, end)
    place = pose["x"] + 1j * pose["y"]
    place = np.where(after, place * np.exp(1j * frame_turn) + shift, place)
    return {"x": place.real, "y": place.imag, "yaw": pose["yaw"] + after * (frame_turn + yaw_turn)}


@pytest.mark.parametrize(
    ("jump", "cause"),
    [
        ({"shift": 3 - 2j, "frame_turn": 1.0}, Cause.POSE_JUMP),
        ({"shift": 0.06j}, Cause.POSE_JUMP),
        ({"yaw_turn": 0.15}, Cause.YAW_JUMP),
        ({"shift": 1, "yaw_turn": 2.0, "end": 10.15}, Cause.POSE_JUMP),
        ({"shift": 3, "yaw_turn": 1.0}, Cause.YAW_JUMP),
        ({"yaw_turn": 3.1}, Cause.YAW_JUMP),
        ({"yaw_turn": -0.4, "start": 0, "end": 10.03}, Cause.YAW_JUMP),
    ],
)
def test_a_pose_jump(tmp_path, jump, cause):
    assert_one_exclusion_and_a_true_fit(drive_log(tmp_path, **jumped(**jump)), cause, 10, 10)


def test_a_spike_in_a_measured_speed(tmp_path):
    speeds, turns = velocities()
    path = drive_log(tmp_path, v=speeds + 30 * during(9.99, 10.01), omega=turns)
    assert_one_exclusion_and_a_true_fit(path, Cause.VELOCITY_SPIKE, 10, 10)


@pytest.mark.parametrize(
    ("speed", "turn", "start", "end", "cause"),
    [
        (None, 2.0, 13.5, 14.7, Cause.UNCOMMANDED_MOTION),  # turned by hand
        (0.6, None, 1, 3, Cause.UNCOMMANDED_MOTION),  # carried
        (None, 0.25, 17.6, 19.8, Cause.HELD_BACK),  # rubs against a wall
        (0.0, None, 20, 23, Cause.HELD_BACK),  # lifted before the command
    ],
)
def test_a_disturbance(tmp_path, speed, turn, start, end, cause):
    measured = (
        own if forced is None else np.where(during(start, end), forced, own)
        for own, forced in zip(velocities(), (speed, turn), strict=True)
    )
    assert_one_exclusion_and_a_true_fit(drive_log(tmp_path, **poses(*measured)), cause, start, end)


def underdamped(command):
    return (
        command
        + 0.9 * (lagged(command, 0.05) - lagged(command, 0.4))
        - (command - lagged(command, 0.1))
    )


@pytest.mark.parametrize(
    "response",
    [
        lambda command: 0.4 * lagged(command, 0.1),
        lambda command: 3 * lagged(command, 0.1),
        lambda command: -lagged(command, 0.1),
        lambda command: lagged(command, 2.5, 0.8),
        lambda command: lagged(command.clip(-0.25, 0.25), 0.1),
        lambda command: lagged(command * (abs(command) > 0.25), 0.1),
        lambda command: lagged(command, 0.1) + np.random.default_rng(0).normal(0, 0.1, len(T)),
        underdamped,
    ],
    ids=["weak", "strong", "reversed", "slow", "saturated", "dead band", "noisy", "underdamped"],
)
def test_a_drive_that_is_unlike_the_model_loses_no_sample(tmp_path, response):
    assert not filtered(drive_log(tmp_path, v=response(FORWARD), omega=response(TURN))).exclusions


@pytest.mark.parametrize("seed", range(20))
def test_random_undisturbed_drives_lose_no_sample(seed):
    random = np.random.default_rng(seed)
    hold, lag, delay = (
        random.choice([0.25, 1, 4]),
        random.uniform(0.03, 0.8),
        random.uniform(0, 0.4),
    )
    commands = [steps(random.uniform(-size, size, round(32 / hold)), hold) for size in (1, 2)]
    pose = poses(*(random.uniform(0.5, 1.3) * lagged(one, lag, delay) for one in commands))
    values = np.column_stack([pose["x"], pose["y"], np.unwrap(pose["yaw"])])
    values += random.normal(0, 0.002, values.shape)
    signals = {"cmd_speed": Series(T, commands[0]), "cmd_turn": Series(T, commands[1])}
    log = Log(Path("log"), {}, signals, Series(T[::25], values[::25]))
    assert not filtered_motion(log, load_robot("jackal")).exclusions


def test_a_car_on_throttle_loses_only_its_jump(tmp_path):
    path = car_log(tmp_path / "car.csv", [0, 0.5, 0, 0.3, 0.35, 0, 0], [0, 0, 0.9, -0.9, 0.5, 0, 1])
    assert not filtered(path, "jetracer").exclusions
    log = read_log(path)
    log.pose.values[log.pose.times > 5.05, :2] += 0.5
    (found,) = filtered_motion(log, load_robot("jetracer")).exclusions
    assert (found.cause, found.start) == (Cause.POSE_JUMP, pytest.approx(5, abs=0.1))


def test_a_car_that_is_lifted_with_its_motor_running(tmp_path):
    throttle = steps([0, 0.3, 0.3, 0.3, 0.3, 0.1, 0.1], 4)  # 0.1 is in the dead band
    speeds = lagged(1.0 * (throttle > 0.2), 0.4) * ~during(10, 13)[: len(throttle)]
    path = logged(tmp_path / "car.csv", throttle=throttle, **poses(speeds, 0 * speeds))
    (found,) = filtered(path, "jetracer").exclusions
    assert found.cause == Cause.HELD_BACK
    assert (found.start, found.end) == pytest.approx((10, 13), abs=0.5)


def test_a_robot_that_is_carried_sideways(tmp_path):
    pose = poses(*velocities())
    pose["y"] += 0.5 * (T - 1).clip(0, 1.5)
    assert_one_exclusion_and_a_true_fit(
        drive_log(tmp_path, **pose), Cause.UNCOMMANDED_MOTION, 1, 2.5
    )


def test_compare_names_a_jump_and_gives_the_gap_of_the_clean_log(cli, tmp_path, monkeypatch):
    def compare(path, *flags):
        _, out, err = cli("compare", path, "--engine", "kinematic", "--json", "--overwrite", *flags)
        return json.loads(out), err

    path = drive_log(tmp_path, **jumped(shift=3, yaw_turn=1.0))
    found, err = compare(path)
    monkeypatch.setattr("rbl_sim.logs.plots.gap_plot", lambda *_: b"")
    clean, _ = compare(drive_log(tmp_path, "clean.csv", **jumped()))
    assert "10.00 to 10.10 s: the pose jumps" in err
    assert "warning" not in err
    assert found["excluded"] == [{"log": str(path), "start": 10, "end": 10.1, "cause": "yaw_jump"}]
    assert (clean["excluded"], clean["windows"]) == ([], found["windows"] + 1)
    for key in ("top_speed", "speed_rmse", "yaw_rate_rmse", "position_error_p95"):
        assert found[key] == pytest.approx(clean[key], rel=0.05), key
    assert compare(path, "--keep-outliers")[0]["top_speed"] > 3


def test_the_user_excludes_ranges_and_is_warned_of_many_outliers(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("rbl_sim.logs.plots.drive_plot", lambda _: b"")
    speeds, turns = velocities()
    speeds = speeds * np.where(during(8.5, 12) | during(21, 23), 1.25, 1)  # too mild to be found
    path = drive_log(tmp_path, **poses(speeds, np.where(during(0.5, 3.8), 2, turns)))
    flags = "--exclude", "8.4:12.1", "--exclude", "drive.csv=20.9-23.1"
    _, out, err = cli("calibrate", path, "--json", *flags)
    result = json.loads(out)
    assert result["settings"]["gain.speed"] == pytest.approx(0.9, abs=0.005)
    causes = [one["cause"] for one in result["excluded"]]
    assert causes == ["uncommanded_motion", "requested", "requested"]
    assert "more than a few samples are left out" in err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("soon", "write START:END"),
        (":", "write START:END"),
        ("5:2", "must end after it starts"),
        ("50:60", "lasts 31.9 s"),
        ("other.csv=1:2", "none of the logs"),
        ("0:", "nothing is left"),
    ],
)
def test_a_bad_range_is_refused(cli, tmp_path, text, words):
    status, _, err = cli("calibrate", drive_log(tmp_path, **jumped()), "--exclude", text)
    assert (status, words in err) == (2, True), err


def noisy_scenes():
    exact, random = scenes(600, 2), np.random.default_rng(0)
    return replace(exact, seen=exact.truth + random.normal(0, 0.03, (1200, 2)) @ [1, 1j])


def test_swapped_targets_are_named_and_left_out(cli, tmp_path):
    real = noisy_scenes()
    seen, rows = real.seen.copy(), np.arange(100, 120)
    seen[rows], seen[rows + 600] = real.seen[rows + 600], real.seen[rows]
    order = np.argsort(real.times, kind="stable")
    columns = {"t": 1.7e9 + real.times, "target": real.pairs}
    for prefix, points in (("seen", seen), ("true", real.truth)):
        columns |= {f"{prefix}_x": points.real, f"{prefix}_y": points.imag}
    path = write_table(tmp_path / "seen.csv", **{key: one[order] for key, one in columns.items()})
    _, out, err = cli("calibrate", path, "--json", "--exclude", "1700000050.05:1700000051.05")
    result = json.loads(out)
    assert result["settings"]["noise"] == pytest.approx(0.03, rel=0.1)
    assert [(one["start"], one["cause"], one["detections"]) for one in result["excluded"]] == [
        (10, "wrong_target", 40),
        (50.05, "requested", 20),
    ]
    assert "60 of 1,200 detections" in err
    assert "more than a few detections" in err


@pytest.mark.parametrize(
    "rows", [[50, 300, 900], range(200, 215), range(5, 1200, 40)], ids=["few", "lasting", "many"]
)
def test_matches_to_a_target_that_is_not_in_the_log(rows):
    real = noisy_scenes()
    clean = fit_sensor(real, "log")
    real.truth[list(rows)] *= -1.5
    found = without_wrong_matches(real, Path("log"))
    assert found.excluded.seen == pytest.approx(real.seen[list(rows)])
    fitted = fit_sensor(found.kept, "log")
    for key in ("noise", "range", "fov"):
        assert fitted[key] == pytest.approx(clean[key], rel=0.03), key


@pytest.mark.parametrize(
    "keys",
    [
        {"noise": 0.03, "outlier_probability": 0.05, "outlier_size": 0.6},
        {"noise": 0.03, "outlier_probability": 0.05, "outlier_size": 3},
        {"noise": 0.01, "unstamped_latency": 0.6},
        {"noise_growth": 0.1, "correlation": 0.95},
    ],
)
def test_a_sensors_own_errors_stay(keys):
    real = check_sensor(keys | {"rate": 10}, scenes(1000, 2), 1).simulated[0]
    assert len(without_wrong_matches(real, Path("log")).excluded.times) <= 2


@pytest.mark.skipif(not SHARED.is_dir(), reason="needs the real logs in ../shared")
def test_two_disturbed_bags_of_a_real_turtlebot_give_one_drive(cli, monkeypatch):
    monkeypatch.setattr("rbl_sim.logs.plots.drive_plot", lambda _: b"")
    delays = []
    for bag in sorted(SHARED.glob("turtlebot3_bags/rosbag2_2025_11_06*")):
        _, out, err = cli("calibrate", bag, "--json")
        result = json.loads(out)
        assert 0.8 <= result["settings"]["gain.speed"] <= 1.1
        assert 0.8 <= result["settings"]["gain.turn"] <= 1.1
        assert abs(result["clocks"][0]["offset"]) == pytest.approx(0.2, abs=0.06)
        assert "uncommanded_motion" in {one["cause"] for one in result["excluded"]}
        assert ("clock offset" in err, "uncommanded motion" in err) == (True, True)
        delays.append(result["settings"]["delay"])
    assert len(delays) == 2
    assert np.ptp(delays) <= 0.08


def test_a_robot_that_is_kept_turning_against_its_command(cli, monkeypatch, tmp_path):
    """The hand takes over a commanded turn, so the yaw rate never grows."""
    monkeypatch.setattr("rbl_sim.logs.plots.drive_plot", lambda _: b"")
    t = np.arange(800) / 20
    turn = np.where(t // 5 % 2, 0.6, -0.8)
    yaw = np.cumsum(np.where((t >= 15) & (t < 19), -0.8, turn)) / 20
    place = np.cumsum(0.3 * np.exp(1j * yaw)) / 20
    pose = {"x": place.real, "y": place.imag, "yaw": yaw}
    path = write_table(tmp_path / "held.csv", t=t, cmd_v=0 * t + 0.3, cmd_w=turn, **pose)
    _, out, err = cli("calibrate", path, "--robot", "jackal", "--json")
    assert json.loads(out)["settings"]["gain.turn"] == pytest.approx(1, abs=0.03)
    assert "fits poorly" not in err
