"""Messages with no stamp are placed on the clock of the pose, however the recorder's clock runs."""

import json
from dataclasses import replace

import numpy as np
import pytest

from rbl_sim.logs.readers.clock_map import fit_clock_map
from rbl_sim.logs.readers.options import Options, parse_mapping
from rbl_sim.logs.readers.read import read_log, with_pose
from tests.logs.synthetic import EPOCH, Messages, own_pose

TIMES = np.arange(80) / 10

# The recorder's time as a function of the robot's.
RECORDERS = {
    "ahead": lambda t: t + 0.3,
    "behind": lambda t: t - 0.3,
    "unset": lambda t: t + 1e6,
    "slow simulator": lambda t: 100 + t / 0.4,
    "varying simulator": lambda t: 100 + 2 * t + 2 * np.sin(t / 8),
    "paused simulator": lambda t: 100 + 2 * t + 5 * (t > 3.33),
    "slewed by NTP": lambda t: t + 0.2 + 0.08 * np.sin(t / 5),
}


def read(bag, folder, *mapping):
    folder = folder / str(len(list(folder.iterdir())))
    folder.mkdir()
    return read_log(bag.write(folder), Options(parse_mapping(mapping)))


def drive(recorder, odometry=True, commands=True):
    bag = Messages("mcap")
    for t in TIMES:
        if odometry:
            bag.send("/odom", recorder(t), bag.odometry(t, *own_pose(t)))
        if commands:
            bag.send("/cmd_vel", recorder(t), bag.twist(t, 0))
    return bag


def with_scans(bag, stamp_offset=0.0, latency=0.02, recorder=lambda t: t):
    for t in TIMES:
        scan = replace(bag.scan(t), header=bag.header(t + stamp_offset, "base_link"))
        bag.send("/scan", recorder(t + latency), scan)
    return bag


def command_times(log):
    return log.signals["cmd_speed"].times - EPOCH


@pytest.mark.parametrize("name", RECORDERS)
@pytest.mark.parametrize("seed", range(3))
def test_the_map_ignores_jitter_stalls_and_wrong_stamps(name, seed):
    random, times = np.random.default_rng(seed), np.arange(0, 60, 0.05)
    recorder = RECORDERS[name]
    recorded = recorder(times) + random.exponential(0.01, len(times))
    stalled = (times > 20) & (times < 22)
    recorded[stalled] = recorder(22.0)
    stamps = times.copy()
    stamps[700] += 30
    errors = fit_clock_map(np.maximum.accumulate(recorded), stamps)(recorder(times)) - times
    assert abs(errors).max() < 0.03


@pytest.mark.parametrize("name", RECORDERS)
def test_commands_get_the_time_of_the_robot(tmp_path, caplog, name):
    log = read(drive(RECORDERS[name]), tmp_path)
    assert command_times(log) == pytest.approx(TIMES, abs=0.02)
    assert "clock offset: the stamps of /odom" in caplog.text
    assert log.clock.applied


def test_the_offset_and_the_rate_are_reported(tmp_path, caplog):
    summary = read(drive(RECORDERS["ahead"]), tmp_path).clock_summary()
    assert json.loads(json.dumps(summary))["offset"] == pytest.approx(-0.3, abs=1e-5)
    assert "0.300 s behind" in caplog.text
    assert read(drive(RECORDERS["slow simulator"]), tmp_path).clock.rate == pytest.approx(0.4)
    assert "0.400 times its rate" in caplog.text


def test_a_transport_delay_is_no_offset(tmp_path, caplog):
    log = read(with_scans(drive(lambda t: t + 0.01), latency=0.08), tmp_path)
    assert log.scans.delays == pytest.approx(0.08, abs=1e-5)
    assert not log.clock.applied
    assert not caplog.text


def test_a_sensor_keeps_its_latency_on_an_offset_clock(tmp_path):
    recorder = RECORDERS["behind"]
    log = read(with_scans(drive(recorder), latency=0.08, recorder=recorder), tmp_path)
    assert log.scans.times - EPOCH == pytest.approx(TIMES, abs=1e-5)
    assert log.scans.delays == pytest.approx(0.08, abs=1e-5)


def test_the_conversion_can_be_turned_off(tmp_path):
    log = read(drive(RECORDERS["ahead"]), tmp_path, "clock=")
    assert command_times(log) == pytest.approx(TIMES + 0.3, abs=1e-5)


def test_the_clock_topic_of_a_simulator_tells_latency_from_offset(tmp_path):
    recorder = RECORDERS["slow simulator"]
    bag = drive(recorder, odometry=False)
    for t in TIMES:
        bag.send("/odom", recorder(t + 0.06), bag.odometry(t, *own_pose(t)))
        bag.send("/clock", recorder(t), bag.make("rosgraph/Clock", bag.header(t, "").stamp))
    log = read(bag, tmp_path)
    assert log.clock.topic == "/clock"
    assert command_times(log) == pytest.approx(TIMES, abs=1e-4)
    assert command_times(read(bag, tmp_path, "clock=odom")) == pytest.approx(TIMES - 0.06, abs=1e-4)


@pytest.mark.parametrize("offset", [-0.4, 0.4])
def test_commands_stamped_by_another_computer(tmp_path, offset):
    bag = drive(lambda t: t, commands=False)
    for t in TIMES:
        bag.send(
            "/cmd_vel", t, bag.make("TwistStamped", bag.header(t + offset, ""), bag.twist(1, 0))
        )
    log = read(bag, tmp_path)
    assert command_times(log) == pytest.approx(TIMES, abs=1e-5)
    assert log.clock.other_clocks == {"/cmd_vel": pytest.approx(offset, abs=1e-5)}


@pytest.mark.parametrize(("offset", "mapping"), [(0.5, ()), (-3600, ()), (-0.5, ("clock=each",))])
def test_scans_stamped_by_another_computer(tmp_path, caplog, offset, mapping):
    bag = with_scans(drive(lambda t: t), offset, latency=0.1)
    log = read(bag, tmp_path, *mapping)
    assert log.scans.times - EPOCH == pytest.approx(TIMES, abs=1e-4)
    assert log.scans.delays is None
    assert "/scan has another clock" in caplog.text


def test_stamps_that_may_be_late_are_kept_with_a_warning(tmp_path, caplog):
    log = read(with_scans(drive(lambda t: t), latency=0.5), tmp_path)
    assert log.scans.times - EPOCH == pytest.approx(TIMES, abs=1e-5)
    assert "--map clock=each" in caplog.text


@pytest.mark.parametrize("stamp", [lambda t: -EPOCH, lambda t: 0, lambda t: t if t % 1 else -EPOCH])
def test_stamps_that_are_zero_or_frozen(tmp_path, stamp):
    bag = Messages("mcap")
    for t in TIMES:
        bag.send("/odom", t, bag.odometry(stamp(t), *own_pose(t)))
    assert read(bag, tmp_path).pose.times - EPOCH == pytest.approx(TIMES, abs=1e-5)


def test_commands_and_pose_in_two_bags(tmp_path):
    (tmp_path / "a").mkdir()
    commands = drive(RECORDERS["ahead"], odometry=False).write(tmp_path / "a")
    poses = drive(RECORDERS["ahead"], commands=False).write(tmp_path)
    assert command_times(with_pose(commands, poses, Options())) == pytest.approx(TIMES, abs=1e-5)


def test_scans_that_arrive_before_their_sweep_ends(tmp_path, caplog):
    bag = drive(lambda t: t)
    for t in TIMES:
        bag.send("/scan", t + 0.002 * t, replace(bag.scan(t), time_increment=0.1 / 400))
    assert read(bag, tmp_path).scans.delays is None
    assert "may stamp the end of a sweep" in caplog.text
