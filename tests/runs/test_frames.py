"""Recorded raw frames, against what the detectors were given and against the true scene."""

import shutil
from dataclasses import fields
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import rbl_sim
from rbl_sim.control.detection import by_frame
from rbl_sim.control.onboard import Onboard
from rbl_sim.runs.frames import KINDS
from tests.runs.worlds import ERRING, pair, robot


def test_every_kind_comes_back_as_its_detector_got_it(sensed_scenario, sensed, monkeypatch):
    given, perceive = [], Onboard.perceive

    def spy(self, robots, slots, frames, *others):
        parts = perceive(self, robots, slots, frames, *others)
        given.extend(zip(robots, slots, frames, by_frame(parts), strict=True))
        return parts

    monkeypatch.setattr(Onboard, "perceive", spy)
    # With a listener, the frames of different robots are detected in the order of time.
    with rbl_sim.Simulation(sensed_scenario, beliefs=False, on_frame=lambda *_: None) as simulation:
        simulation.finish()
    assert set(sensed.frames.sensors.values()) == set(KINDS)
    assert any(len(frame.detections) for frame in sensed.frames)
    for frame, (number, slot, data, found) in zip(sensed.frames, given, strict=True):
        assert (frame.robot, frame.slot, type(frame.data)) == (number, slot, type(data))
        for field in fields(data):
            ours, theirs = getattr(frame.data, field.name), getattr(data, field.name)
            np.testing.assert_array_equal(ours, theirs)
            assert isinstance(ours, tuple) == isinstance(theirs, tuple)
        np.testing.assert_array_equal(frame.detections, found.bodies.values)
        np.testing.assert_array_equal(frame.obstacles, found.obstacles.values)


def test_the_true_pose_puts_a_scan_on_the_wall_even_when_late_or_frozen(world):
    errors = dict.fromkeys(("noise", "noise_growth", "range_bias", "bias_spread", "sweep_time"), 0)
    timing = {"rate": 10, "latency": 0.1, "unstamped_latency": 0.2, "mount": ERRING}
    lidar = {"model": "ust10lx", "range_step": 0, "angle_noise": 0, **errors, **timing}
    faults = [{"kind": "sensor_freeze", "at": 1}]
    path = world(
        engine="kinematic",
        duration=2,
        obstacles=[{"kind": "box", "center": [3.1, 0], "size": [0.2, 2, 2]}],
        fleet=[robot("jackal", [0, 0, 0.3], [1.5, 0], sensors=[lidar], faults=faults)],
    )
    frames = rbl_sim.run(rbl_sim.load_scenario(path), record_sensors=0).frames
    for frame in frames:
        scan, pose = frame.data, frame.world_from_sensor
        near = np.isfinite(scan.ranges)
        rays = np.array([np.cos(scan.angles[near]), np.sin(scan.angles[near])]) * scan.ranges[near]
        x, _, z = pose[:3, :2] @ rays + pose[:3, 3:]
        assert np.median(abs(x[z > 0.01] - 3)) < 1e-4
        assert frame.arrived - scan.stamp == pytest.approx(0.1, abs=0.02)
    assert frames[-1].state[0] > 0.2 and frames[-1].taken <= 1 < frames[-1].data.stamp - 0.5
    latest = frames.latest(0, 0, 0.8)
    assert 0.7 < latest.arrived <= 0.8
    assert latest.data.stamp - latest.taken == pytest.approx(0.2, abs=0.02)
    assert frames.latest(0, 0, -5) is None and frames.latest(0, 1, 0.8) is None


@pytest.mark.parametrize("wanted", ["drone", "2", " 2 , drone"])
def test_only_the_named_robots_are_recorded(cli, sensed_folder, wanted):
    options = "--set", "duration=0.1", "--no-report", "--out", "new/run"
    cli("run", sensed_folder / "scenario.yaml", *options, "--record-sensors", wanted)
    assert list(rbl_sim.load_run("new/run").frames.sensors) == [(2, 0), (2, 1)]
    assert [path.name for path in Path().iterdir()] == ["new"]


@pytest.mark.parametrize(
    ("wanted", "fragment"),
    [("dron", "Did you mean 'drone'"), ("9", "unknown robot"), ("", "unknown"), ("tf", "no lidar")],
)
def test_a_robot_that_cannot_be_recorded_is_refused(cli, sensed_folder, wanted, fragment):
    status, _, err = cli("run", sensed_folder / "scenario.yaml", "--record-sensors", wanted)
    assert status == 2 and fragment in err and not Path("runs").exists()


def test_all_is_refused_where_no_robot_has_raw_frames(world):
    with pytest.raises(rbl_sim.InputError, match="no robot has a lidar or a camera"):
        rbl_sim.run(rbl_sim.load_scenario(world(fleet=pair())), record_sensors="all")


def test_a_full_disk_stops_the_run_and_leaves_nothing(sensed_scenario, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=200.1e6))
    with pytest.raises(rbl_sim.InputError, match="the disk is nearly full"):
        rbl_sim.run(sensed_scenario, record_sensors="all", scratch=tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_loaded_run_can_be_saved_over_itself(sensed, tmp_path):
    before = (sensed.save(tmp_path) / "frames.npz").read_bytes()
    rbl_sim.load_run(tmp_path).save(tmp_path, overwrite=True)
    assert (tmp_path / "frames.npz").read_bytes() == before
