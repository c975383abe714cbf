"""tf gives each robot's own pose and mount, at the time of each message."""

from dataclasses import replace

import numpy as np
import pytest

from rbl_sim.errors import InputError
from rbl_sim.logs.readers.options import Options
from rbl_sim.logs.readers.read import read_log
from rbl_sim.logs.tracks import Lidar, detect
from tests.logs.synthetic import ANGLES, EPOCH, MOUNT, Messages, own_pose

TIMES = np.arange(10) / 10
POSES = np.transpose(own_pose(TIMES))


def planar(matrix):
    return (*matrix[:2, 3], np.arctan2(matrix[1, 0], matrix[0, 0]))


def add_robot(bag, space="", tf="", prefix="", shift=0.0, odometry=False, scan_frame=None):
    """Its pose and its mount lie ``shift`` further along x."""
    odom, base, laser = (prefix + name for name in ("odom", "base_link", "laser"))
    bag.send(f"{tf}/tf_static", 0, bag.link(0, base, laser, MOUNT[0] + shift, *MOUNT[1:]))
    for t, (x, y, yaw) in zip(TIMES, POSES, strict=True):
        bag.send(f"{tf}/tf", t, bag.link(t, odom, base, x + shift, y, yaw))
        scan = replace(bag.scan(t), header=bag.header(t, scan_frame or laser))
        bag.send(f"{space}/scan", t, scan)
        bag.send(f"{space}/cmd_vel", t, bag.twist(0.3, 0.1))
        if odometry:
            message = replace(bag.odometry(t, x + shift, y, yaw), child_frame_id=base)
            bag.send(f"{space}/odom", t, message)
    return bag


LAYOUTS = {
    "namespaced topics": lambda name: {"tf": f"/{name}"},
    "prefixes": lambda name: {"prefix": f"{name}/"},
    "leading slashes": lambda name: {"prefix": f"/{name}/", "scan_frame": f"{name}/laser"},
    "underscores": lambda name: {"prefix": f"{name}_"},
    "prefixes in tf alone": lambda name: {"prefix": f"{name}/", "scan_frame": "laser"},
    "one robot at the root": lambda name: {"tf": "/r2" if name == "r2" else ""},
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("odometry", [False, True])
def test_each_robot_has_its_own_frames(tmp_path, layout, odometry):
    bag, shifts = Messages("mcap"), {"r1": 1.0, "r2": 0.0, "r22": 2.0}
    for name, shift in list(shifts.items())[: 2 if "root" in layout else 3]:
        add_robot(bag, f"/{name}", shift=shift, odometry=odometry, **LAYOUTS[layout](name))
    path = bag.write(tmp_path)
    for name in ("r1", "r2"):
        log = read_log(path, Options(only=name))
        assert planar(log.scans.mount) == pytest.approx(np.add(MOUNT, [shifts[name], 0, 0]))
        for one in (log, read_log(path, Options(only=name, scans=False))):
            assert one.pose.values == pytest.approx(np.add(POSES, [shifts[name], 0, 0]))


def test_another_robots_tree_is_never_used(tmp_path):
    bag = add_robot(Messages("mcap"), "/r1", "/r1")
    bag.send("/r2/scan", 0, bag.scan(0))
    log = read_log(bag.write(tmp_path), Options(only="r2"))
    assert log.pose is None
    assert log.scans.mount is None


def test_two_robots_that_publish_the_same_frames_are_refused(tmp_path):
    bag = add_robot(add_robot(Messages("mcap"), "/r1", shift=3), "/r2")
    with pytest.raises(InputError, match="several robots published the same frames"):
        read_log(bag.write(tmp_path), Options(only="r2"))


@pytest.mark.parametrize("link", ["velodyne_base_link", "lidar/base_link"])
@pytest.mark.parametrize("pose_topic", [False, True])
def test_a_sensors_link_may_end_in_base_link(tmp_path, link, pose_topic):
    bag = Messages("bag")
    bag.send("/tf_static", 0, bag.link(0, "base_link", link, 0.2, 0.1, 0))
    bag.send("/tf_static", 0, bag.link(0, link, "laser", 0, 0, 0.5))
    bag.send("/tf_static", 0, bag.link(0, "base_footprint", "base_link", 0, 0, 0))
    for t, pose in zip(TIMES, POSES, strict=True):
        bag.send("/scan", t, bag.scan(t))
        if pose_topic:
            bag.send("/pose", t, bag.make("PoseStamped", bag.header(t, "map"), bag.pose(*pose)))
        else:
            bag.send("/tf", t, bag.link(t + 1, "map", "odom", 5, 5 * t, 1))
            bag.send("/tf", t, bag.link(t, "odom", "base_footprint", *pose))
    log = read_log(bag.write(tmp_path))
    assert planar(log.scans.mount) == pytest.approx(MOUNT)
    assert log.pose.values == pytest.approx(POSES)


def panning(end):
    """A still robot sees a post at (3, 1). The pan joint is published between the scans."""
    bag = Messages("mcap")
    bag.send("/tf_static", 0, bag.link(0, "head", "laser", 0.1, 0, 0))
    for t in np.arange(-0.03, end, 0.25):
        bag.send("/tf", t, bag.link(t, "base_link", "head", 0.2, 0, t - 0.5))
    for t in TIMES:
        post = (3 + 1j - 0.2) * np.exp(-1j * (t - 0.5)) - 0.1
        along = post * np.exp(-1j * ANGLES)
        depth = np.sqrt(np.maximum(0.2**2 - along.imag**2, 0))
        ranges = np.where((depth > 0) & (along.real > 0), along.real - depth, np.inf)
        bag.send("/odom", t, bag.odometry(t, 0, 0, 0))
        bag.send("/scan", t, replace(bag.scan(t), ranges=ranges.astype(np.float32)))
        poses = [bag.pose(post.real, post.imag)]
        bag.send("/detections", t, bag.make("PoseArray", bag.header(t, "laser"), poses))
    return bag


def test_a_moving_mount_is_looked_up_for_each_message(tmp_path):
    log = read_log(panning(1.2).write(tmp_path))
    assert np.concatenate(log.frames.bodies) == pytest.approx([3 + 1j] * 10, abs=1e-5)
    found = detect(log, Lidar())
    posts = np.concatenate([found.bodies(index) for index in range(10)])
    assert posts == pytest.approx([3 + 1j] * 10, abs=0.03)


def test_scans_beyond_the_transforms_of_a_moving_mount_are_left_out(tmp_path, caplog):
    scans = read_log(panning(0.3).write(tmp_path)).scans
    assert scans.times - EPOCH == pytest.approx(TIMES[:5], abs=1e-5)
    assert len(scans.ranges) == len(scans.mounts) == 5
    assert "left out 5 message(s) of /scan" in caplog.text


def test_the_last_static_transform_counts(tmp_path, caplog):
    bag = add_robot(Messages("mcap"))
    bag.send("/tf_static", 0.5, bag.link(0, "base_link", "laser", 1, 2, 3))
    assert planar(read_log(bag.write(tmp_path)).scans.mount) == pytest.approx((1, 2, 3))
    assert caplog.text.count("the last one is used") == 1


@pytest.mark.parametrize(
    ("prefix", "child"), [("r1/", "base_link"), ("", "r1/base_link"), ("", "base_footprint")]
)
def test_odometry_may_name_the_base_otherwise_than_tf(tmp_path, caplog, prefix, child):
    bag = add_robot(Messages("mcap"), prefix=prefix)
    for t, pose in zip(TIMES, POSES, strict=True):
        bag.send("/odom", t, replace(bag.odometry(t, *pose), child_frame_id=child))
    assert planar(read_log(bag.write(tmp_path)).scans.mount) == pytest.approx(MOUNT)
    assert f"taken to be that of '{prefix}base_link'" in caplog.text


def test_a_loop_is_named(tmp_path):
    bag = add_robot(Messages("mcap"))
    bag.send("/tf_static", 0, bag.link(0, "laser", "odom", 0, 0, 0))
    with pytest.raises(InputError, match="tf has a loop"):
        read_log(bag.write(tmp_path))
