"""``calibrate`` recovers known drives, and ``compare`` measures known gaps."""

import json
import math

import numpy as np
import pytest
from scipy.signal import lfilter

import rbl_sim
from rbl_sim.config.catalogue import load_robot
from rbl_sim.logs.calibration.response_fit import fit_response
from rbl_sim.logs.gap import apparent_offset, gap_metrics, measure_gap
from rbl_sim.logs.motion import motion_of
from rbl_sim.logs.readers.read import read_log
from rbl_sim.messages import FORWARD, TURN, VX
from tests.logs.synthetic import Messages, write_table

DT = 0.002


def steps(levels, seconds):
    return np.repeat(levels, round(seconds / DT)).astype(float)


def lagged(values, lag, delay=0.0):
    share = 1 - math.exp(-DT / lag)
    values = np.append(np.zeros(round(delay / DT)), values)[: len(values)]
    return lfilter([share], [1, share - 1], values)


def poses(speeds, turns, ahead=0.0):
    yaw = np.cumsum(turns) * DT
    place = np.cumsum(speeds * np.exp(1j * yaw)) * DT + ahead * np.exp(1j * yaw)
    return {"x": place.real, "y": place.imag, "yaw": np.angle(np.exp(1j * yaw))}


def logged(path, every=10, **columns):
    columns = {"t": np.arange(len(next(iter(columns.values())))) * DT} | columns
    return write_table(path, **{key: values[::every] for key, values in columns.items()})


def car_log(path, throttles, steerings):
    """A car that differs from the jetracer in every figure, as a bicycle that does not slip."""
    throttle, steering = steps(throttles, 1.5), steps(steerings, 1.5)
    s = steering + 0.04
    angles = lagged(np.where(s > 0, 0.5 * np.tanh(s), 0.45 * np.tanh(1.2 * s)), 0.2, 0.06)
    wheel, speeds = 0.0, []
    for push, angle in zip(lagged(throttle, 0.12, 0.06).tolist(), angles.tolist(), strict=True):
        drag = (1.2 + 8 * angle**2) * math.tanh(6 * wheel) + 0.8 * wheel
        wheel += DT * ((22 - 4 * wheel) * max(push - 0.12, 0) - drag) / 1.64
        speeds.append(2 * wheel / (1 + 1 / math.cos(angle)))
    pose = poses(np.array(speeds), speeds * np.tan(angles) / 0.1735, 0.115)
    return logged(path, throttle=throttle, steering=steering, **pose)


def test_a_fitted_car_matches_a_log_that_was_left_out(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("rbl_sim.logs.plots.drive_plot", lambda _: b"")
    throttles = [0, 0.22, 0.5, 0, 0.3, 0.35, 0.25, 0.3, 0, 0.15, 0.28, 0.3, 0]
    steerings = [0, 0, 0, 0, 0.4, -0.3, 0.9, -0.9, 0, 0, -0.6, 0.6, 0]
    status, out, _ = cli(
        "calibrate", car_log(tmp_path / "fit.csv", throttles, steerings), "--out", "car", "--json"
    )
    found = json.loads(out)["settings"]
    assert status == 0
    assert found["drive.motor.force"] == pytest.approx(22, rel=0.1)
    assert found["drive.servo.offset"] == pytest.approx(-0.04, abs=0.01)
    for key, value in {"delay": 0.06, "drive.motor.lag": 0.12, "drive.servo.lag": 0.2}.items():
        assert found[key] == pytest.approx(value, abs=0.025), key

    other = car_log(tmp_path / "other.csv", [0.27, 0.24, 0.26], [0.7, -0.5, 0.2])
    motion = motion_of(read_log(other), car := load_robot("car/robot.yaml"))
    assert apparent_offset([motion], car) == pytest.approx(0.115 - 0.08675, abs=0.002)
    fitted, stock = (
        gap_metrics([measure_gap(motion, one, ahead=0.028)])
        for one in (car, load_robot("jetracer"))
    )
    assert fitted["speed_rmse"] < 0.04 < 0.1 < stock["speed_rmse"]
    assert fitted["position_error_median"] < 0.03 < 0.1 < stock["position_error_median"]


def test_a_differential_robot_in_a_bag(cli, world, tmp_path):
    forward = steps([0, 0.3, 0.5, 0.2, 0, -0.2, 0.1, 0], 1.5)
    turn = steps([0, 0, 0.5, -0.4, 0.6, 0, -0.3, 0], 1.5)
    pose = poses(0.85 * lagged(forward, 0.25, 0.12), 1.15 * lagged(turn, 0.25, 0.12))
    bag = Messages("mcap")
    for i in range(0, len(forward), 25):
        bag.send("/cmd_vel", i * DT, bag.twist(forward[i], turn[i]))
        bag.send("/odom", i * DT, bag.odometry(i * DT, *(values[i] for values in pose.values())))
    path = bag.write(tmp_path)
    status, out, err = cli("calibrate", path, "--out", "base", "--json")
    assert (status, "the robot is a jackal" in err) == (0, True)
    wanted = {"gain.speed": 0.85, "gain.turn": 1.15, "vehicle.lag": 0.25, "delay": 0.12}
    assert json.loads(out)["settings"] == pytest.approx(wanted, abs=0.01)

    gap = json.loads(cli("compare", path, "--robot", "base", "--out", "gap", "--json")[1])
    assert (gap["engine"], gap["windows"] >= 7) == ("bullet", True)
    assert max(gap["speed_rmse"], gap["position_error_p95"], gap["yaw_rate_rmse"] / 3) < 0.01
    assert (tmp_path / gap["logs"][0]["plot"]).read_bytes().startswith(b"\x89PNG")
    fleet = [{"robot": "base", "start": [0, 0], "goal": [9, 0], "sensors": [], "max_speed": 0.5}]
    scenario = rbl_sim.load_scenario(world(engine="kinematic", duration=3, fleet=fleet))
    assert scenario.robots[0].settings.controller.latency == pytest.approx(0.12, abs=0.01)
    assert rbl_sim.run(scenario).states[-1, 0, VX] == pytest.approx(0.85 * 0.5, abs=0.02)


def test_a_limit_of_acceleration_is_found_and_untold_figures_stay(tmp_path):
    forward, speeds = steps([0, 1, 0.8, 0, -0.5, 0], 2.5), [0.0]
    for command in forward[:-1].tolist():
        speeds.append(speeds[-1] + DT * max(min((command - speeds[-1]) / 0.2, 0.7), -0.7))
    noisy = speeds + np.random.default_rng(0).normal(0, 0.01, len(speeds))
    jackal = load_robot("jackal")
    motion = motion_of(read_log(logged(tmp_path / "a.csv", cmd_v=forward, v=noisy)), jackal)
    wanted = {"gain.speed": 1, "vehicle.lag": 0.2, "vehicle.max_acceleration": 0.7}
    assert fit_response([motion], jackal, ["delay"]).after == pytest.approx(wanted, abs=0.02)


def test_a_known_gap(tmp_path):
    """Under way from the start, at 0.8 m/s where the command says 1."""
    ones, robot = steps([1], 4), load_robot("unicycle")
    log = read_log(logged(tmp_path / "a.csv", cmd_v=ones, **poses(0.8 * ones, 0 * ones)))
    found = gap_metrics([measure_gap(motion_of(log, robot), robot, "kinematic", horizon=0.5)])
    assert (found["speed_rmse"], found["position_error_median"]) == pytest.approx((0.2, 0.1))


def test_commands_that_expire_are_disabled_or_come_as_a_twist(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "t,cmd_v,cmd_w,enabled,v\n0,1,2,1,0\n1,,,,0\n2,-1,2,,0\n2.2,,,0,0\n3,,,,0\n"
    )
    motion = motion_of(read_log(path), load_robot("jetracer"), timeout=0.5)
    held = motion.inputs(np.array([0, 0.5, 2, 2.2, 2.5]), 0)
    assert held[:, FORWARD] == pytest.approx([1, 0, -1, 0])
    assert held[:, TURN] == pytest.approx(np.array([1, 0, -1, -1]) * math.atan(2 * 0.1735))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["compare", "--robot", "jackal"], "has no throttle"),
        (["compare", "--engine", "kinematic"], "only bullet has a motor"),
        (["compare", "--horizon", "0"], "--horizon: must be above 0"),
        (["calibrate"], "never driven"),
        (["calibrate", "--fit", "sensor"], "no detections with ground truth"),
        (["calibrate", "--fit", "sensor", "--robot", "jackal"], "--robot does not apply"),
        (["detect"], "holds no scans"),
    ],
)
def test_bad_input_leaves_nothing_behind(cli, tmp_path, arguments, words):
    path = logged(tmp_path / "a.csv", throttle=steps([0], 1), v=steps([0], 1))
    status, out, err = cli(*arguments, path)
    assert (status, out, words in err) == (2, "", True), err
    assert list(tmp_path.iterdir()) == [path]
