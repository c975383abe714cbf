"""The onboard stack with no simulator."""

import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rbl_sim
from rbl_sim import InputError, OnboardStack, StaleData

EPOCH = 1.8e9
ANGLES = np.linspace(-np.pi, np.pi, 720, endpoint=False)
FAN = ANGLES[0], ANGLES[1] - ANGLES[0]
LIDAR = {"model": "rplidar_a2", "latency": 0}
ROBOT = {"robot": "point", "max_speed": 0.8, "start": [0, 0, 0], "goal": [4, 0]}


def started(sensor=LIDAR):
    stack = OnboardStack({"fleet": [ROBOT | {"sensors": [sensor], "controller": {"rate": 10}}]})
    stack.add_pose(EPOCH, 0, 0, 0)
    return stack


def disc_at(place, angles=ANGLES, radius=0.3):
    along = place * np.exp(-1j * angles)
    depth = np.sqrt(np.maximum(radius**2 - along.imag**2, 0))
    return np.where((depth > 0) & (along.real > 0), along.real - depth, np.inf)


def test_the_example_arrives_without_pybullet():
    example = Path(__file__).parents[2] / "examples/own_robot.py"
    code = (
        f"import runpy, sys; sys.modules['pybullet'] = None; runpy.run_path({str(example)!r});"
        "assert not [name for name in sys.modules if name.startswith('rbl_sim.simulation')]"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    off, kept = map(float, re.findall(r"([\d.]+) m", done.stdout))
    assert off < 0.15 and kept > 0.333


def test_it_gives_the_commands_of_the_simulation():
    robot = ROBOT | {"sensors": [LIDAR], "controller": {"rate": 10, "phase": 0}}
    other = robot | {"start": [2.5, 0.2, 3], "goal": [-2, 0]}
    world = {"engine": "kinematic", "duration": 1.5, "record_rate": 120, "fleet": [robot, other]}
    scenario = rbl_sim.load_scenario(world)
    run, stack = rbl_sim.run(scenario, record_sensors=[1]), OnboardStack(scenario, "point-1")
    frames, differences = list(run.frames), []
    for step in range(-60, len(run.times)):
        time, (x, y, *_, yaw, vx, vy, _, rate, _) = step / 120, run.states[max(step, 0), 1]
        velocity = complex(vx, vy) * np.exp(-1j * yaw)
        stack.add_pose(time, x, y, yaw, forward=velocity.real, left=velocity.imag, yaw_rate=rate)
        while frames and frames[0].arrived < time + 1e-9:
            stack.add_frame(frames.pop(0).data)
        if step >= 0 and step % 12 == 0:
            differences.append(stack.command(time) - run.commands[step, 1])
    assert len(differences) == 16 and np.abs(differences).max() < 1e-6
    assert np.ptp(run.commands[:, 1, 1]) > 0.1


@pytest.mark.parametrize("first", [-np.pi, 0.0])
@pytest.mark.parametrize("sense", [1, -1])
def test_scans_as_drivers_write_them(first, sense):
    stack, angles = started(), sense * (first + ANGLES + np.pi)
    ranges = disc_at(1 + 2j, angles).astype(np.float32)
    ranges[::17], ranges[5::23], ranges[7::29] = np.nan, 0, 65.533
    stack.add_scan(EPOCH, tuple(ranges), angles[0], sense * FAN[1], 1e-4)
    assert stack.neighbors(EPOCH + 0.1)[:, :3] == pytest.approx(np.array([[1, 2, 0.3]]), abs=0.03)


def test_a_scan_is_placed_by_the_pose_at_its_stamp():
    stack = started()
    for time, x, yaw in ((0.1, 0.1, 3.0), (0.2, 0.2, -3.0)):
        stack.add_pose(EPOCH + time, x, 0, yaw)
    stack.add_scan(EPOCH + 0.15, disc_at(2), *FAN)  # at x = 0.15, facing back
    assert stack.neighbors(EPOCH + 0.2)[0, :2] == pytest.approx([-1.85, 0], abs=0.02)
    stack.add_fix(EPOCH + 0.2, 10.2, 5, -3.0)
    stack.set_goal(20, 5)
    assert stack.neighbors(EPOCH + 0.2)[0, :2] == pytest.approx([8.15, 5], abs=0.02)
    forward, left, _ = stack.command(EPOCH + 0.2)
    assert np.angle(complex(forward, left)) == pytest.approx(3.0, abs=0.2)


def test_neighbours_from_motion_capture():
    stack = started({"model": "oracle", "rate": 10})
    stack.add_pose(EPOCH + 0.1, 0.1, 0, 1.0)
    stack.add_neighbors(EPOCH + 0.1, [(1, 2, 0.3)])
    assert stack.neighbors(EPOCH + 0.1)[0, :3] == pytest.approx([1, 2, 0.3])
    with pytest.raises(InputError, match="finite"):
        stack.add_neighbors(EPOCH + 0.2, [(np.nan, 2, 0.3)])


def test_stale_data_stops_it_until_fresh_data_comes(caplog):
    stack = started()
    with pytest.raises(StaleData, match="no frame yet"):
        stack.command(EPOCH)
    stack.add_scan(EPOCH, disc_at(3j), *FAN)
    assert stack.command(EPOCH + 0.01).forward > 0
    with pytest.raises(StaleData, match="after the newest pose"):
        stack.command(EPOCH + 0.3)
    stack.add_pose(EPOCH + 1, 0, 0, 0)
    with pytest.raises(StaleData, match=r"sensor 0 is 1\.000 s old"):
        stack.command(EPOCH + 1)
    with pytest.raises(StaleData, match="gap"):
        stack.add_scan(EPOCH + 0.5, disc_at(3j), *FAN)
    for time in EPOCH + 1.1 + 0.2 * np.arange(6):
        stack.add_pose(time, 0, 0, 0)
        stack.add_scan(time, disc_at(3j), *FAN)
        assert stack.command(time).forward > 0
    assert caplog.text.count("relies on 0.100 s") == 1


@pytest.mark.parametrize("reading", [0.22, -np.inf, np.nan, 2.0])
def test_a_lidar_that_sees_its_own_robot_is_named(caplog, reading):
    stack = OnboardStack({"fleet": [ROBOT | {"robot": "jackal", "sensors": [LIDAR]}]})
    stack.add_pose(EPOCH, 0, 0, 0)
    stack.add_scan(EPOCH, np.where(abs(ANGLES - 1) < 0.05, reading, np.inf), *FAN)
    assert ("and 60°, end within the robot's own circle" in caplog.text) == (reading < 1)


def test_bad_input_is_refused_and_changes_nothing():
    stack, twin, ranges, later = started(), started(), disc_at(1.2), EPOCH + 0.1
    for one in (stack, twin):
        one.add_scan(EPOCH, ranges, *FAN)
        one.command(EPOCH)
    scan = rbl_sim.messages.Scan(later, np.eye(4), ANGLES, ranges, 0.1, 12.0, 0.01)
    for call, arguments, message in [
        (stack.add_pose, (EPOCH, 0, 0, 0), "in order"),
        (stack.add_pose, (later, np.nan, 0, 0), "x must be a finite"),
        (stack.add_pose, ("now", 0, 0, 0), "stamp must be a finite"),
        (stack.add_scan, (EPOCH - 0.01, ranges, *FAN), "in order"),
        (stack.add_scan, (later * 1e9, ranges, *FAN), "one clock"),
        (stack.add_scan, (later, ranges, -180, 0.5), "radians"),
        (stack.add_scan, (later, ranges, -np.pi, 0), "must rise"),
        (stack.add_scan, (later, ranges * 1000, *FAN), "metres"),
        (stack.add_scan, (later, ranges[:360], *FAN), "relies on 360°"),
        (stack.add_scan, (later, np.full(720, np.nan), *FAN), "no valid reading"),
        (stack.add_scan, (later, np.zeros(720), *FAN), "no valid reading"),
        (stack.add_scan, (later, [], *FAN), "not 0"),
        (stack.add_scan, (later, [ranges], *FAN), "one list"),
        (stack.add_scan, (later, "ranges", *FAN), "list of numbers"),
        (stack.add_frame, (ranges,), "gives a Scan"),
        (stack.add_frame, (replace(scan, angles=ANGLES[1:]),), "shape"),
        (stack.add_frame, (replace(scan, ranges=list(ranges)),), "NumPy array"),
        (stack.add_frame, (replace(scan, noise=np.nan),), "noise must be finite"),
        (stack.add_neighbors, (later, []), "raw data"),
        (stack.command, (EPOCH,), "later than"),
    ]:
        with pytest.raises(InputError, match=message):
            call(*arguments)
    with pytest.raises(InputError, match="no sensor 1"):
        stack.add_frame(scan, sensor=1)
    assert stack.command(later) == twin.command(later) != (0, 0, 0)
    stack.add_pose(EPOCH + 9, 0, 0, 0)
    with pytest.raises(InputError, match="in the future"):
        stack.command(EPOCH + 0.2)


def test_a_pose_must_not_jump():
    stack = OnboardStack(
        {"fleet": [ROBOT | {"robot": "dingo", "controller": "sbc", "sensors": ["oracle"]}]}
    )
    stack.add_pose(0, 0, 0, 0)
    with pytest.raises(InputError, match="add_fix"):
        stack.add_pose(0.1, 3, 0, 0)
