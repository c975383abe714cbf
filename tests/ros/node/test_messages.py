"""Conversions, markers, the choice of the robot, and the files that ship with the node."""

import math
import subprocess
import sys
from functools import partial
from importlib.resources import files

import numpy as np
import pytest
import yaml

from rbl_sim import InputError
from rbl_sim.cli.ros.arguments import split_ros_arguments
from rbl_sim.ros.node.conversions import pose_arguments, ranges_of, write_twist
from rbl_sim.ros.node.markers import outlines
from rbl_sim.standalone.stack import Command
from tests.ros.node.rig import Rig, odometry, scan


def test_ros_arguments_end_at_two_dashes():
    ours, theirs = split_ros_arguments(["w", "--ros-args", "-r", "a:=b", "--", "--stamped"])
    assert (ours, theirs) == (["w", "--stamped"], ["--ros-args", "-r", "a:=b", "--"])


def test_an_empty_twist_is_left_to_the_estimate_and_a_bad_quaternion_is_refused():
    assert pose_arguments(odometry(0, yaw=2.0, forward=0.2))["forward"] == 0.2
    assert "forward" not in pose_arguments(odometry(0))
    assert "not a rotation" in Rig().reason(odometry=partial(odometry, yaw=None))


def test_ranges_outside_the_limits_of_the_message_are_no_readings():
    ranges = ranges_of(scan(0, [0, 0.05, 1, 4, -math.inf]))
    np.testing.assert_equal(ranges, [0, np.nan, 1, np.inf, -np.inf])


def test_a_cars_steering_angle_becomes_a_yaw_rate():
    vehicle = Rig({"robot": "jetracer"}).stack.profile.vehicle
    write_twist(twist := odometry(0).twist.twist, Command(-0.5, 0, math.pi / 4), vehicle)
    assert (twist.linear.x, twist.angular.z) == pytest.approx((-0.5, -0.5 / vehicle.wheelbase))


def test_a_neighbour_among_zeros_is_tracked_and_drawn():
    counts = iter([360, 352, 365] * 3)

    def with_neighbor(time):
        angles = np.linspace(0, math.tau, next(counts), endpoint=False)
        chord = 0.1**2 - np.sin(angles - 1) ** 2  # a disc of 0.1 m, at 1 m and 1 rad
        hits = (chord > 0) & (np.cos(angles - 1) > 0)
        return scan(time, np.where(hits, np.cos(angles - 1) - np.sqrt(abs(chord)), 0))

    rig = Rig(no_return="zero")
    assert rig.drives(1, scan=with_neighbor)
    drawn = {one.name: one.points for one in outlines(rig.stack.belief(), rig.stack.goal, 0.3)}
    expected = 1 - math.sin(1), 1 + math.cos(1) - 0.025
    assert drawn["tracks"].mean(axis=0) == pytest.approx(expected, abs=0.05)
    assert np.hypot(*(drawn["goal"] - (1, 3)).T) == pytest.approx(0.3)
    assert len(drawn["safe_region"]) > 3
    assert drawn["plan"][-1, 1] > drawn["plan"][0, 1]


def test_a_covered_lidar_stops_the_robot():
    rig = Rig(no_return="zero")
    assert "no valid reading" in rig.reason(scan=partial(scan, ranges=np.zeros(360)))


def test_every_lidar_must_deliver():
    rig = Rig({"sensors": [{"model": "lds01"}, {"model": "lds01"}]})
    assert [lidar.topic for lidar in rig.node.lidars] == ["scan", "scan_1"]
    assert "sensor 1" in rig.reason()
    rig.node.add_scan(scan(rig.stamp), 1)
    assert rig.drives()


def test_an_external_robot_gets_the_default_controller(caplog):
    rig = Rig({"controller": {"kind": "external", "rate": 10}})
    assert (rig.stack.profile.controller.kind, rig.stack.period) == ("rbl-robust", 0.1)
    assert "the node runs 'rbl-robust'" in caplog.text
    assert rig.drives()
    assert Rig({"controller": "external", "goal": None}).reason() == "waiting for a goal"


def test_other_sensors_are_refused():
    with pytest.raises(InputError, match="only 2D lidars"):
        Rig({"sensors": [{"kind": "oracle"}]})


_AFTER_WARM_UP = """
import sys
import numpy as np
from numba.core import event
from rbl_sim.standalone.stack import Command
from tests.ros.node.rig import Rig, goal, scan

rig = Rig(obstacles=[{"kind": "cylinder", "center": [1, 2], "radius": 0.3}])
ranges = np.r_[np.full(8, 0.8), np.full(200, np.inf), np.full(152, 0.6)]
with event.install_recorder("numba:compiler_lock") as recorder:
    assert not rig.run(1, scan=lambda time: scan(time - 0.2, ranges, 0.2))[-1].stop_reason
    rig.node.add_goal(goal("odom", 0, 0, 1.0))
    rig.run(1.5)
    rig.epoch += 10
    rig.run(1.5)
assert not recorder.buffer and "pybullet" not in sys.modules
"""


def test_no_kernel_is_loaded_after_the_warm_up(pytestconfig):
    command = [sys.executable, "-c", _AFTER_WARM_UP]
    subprocess.run(command, check=True, cwd=pytestconfig.rootpath, timeout=600)


def test_the_launch_file_and_rviz_configuration_are_in_the_package():
    folder = files("rbl_sim.ros") / "share"
    compile((folder / "node.launch.py").read_text(), "node.launch.py", "exec")
    displays = yaml.safe_load((folder / "node.rviz").read_text())["Visualization Manager"]
    assert "markers" in [one["Topic"]["Value"] for one in displays["Displays"] if "Topic" in one]
