"""``OnboardStack`` with odometry that starts at zero, and with poses of a link."""

import numpy as np
import pytest

from rbl_sim import InputError, OnboardStack
from rbl_sim.config.catalogue import load_robot, locate
from rbl_sim.messages import VX, VY, YAW, X, Y, Z
from rbl_sim.standalone.pose_frame import PoseFrame

START, GOAL = (3.0, 1.0, np.pi / 2), 3 + 3j
ROBOT = {"robot": "point", "max_speed": 0.8, "start": list(START), "goal": [3, 3]}
ROBOT |= {"sensors": [{"model": "oracle", "rate": 10}], "controller": {"rate": 10}}


def stack_of(robot="point", **options):
    return OnboardStack({"fleet": [ROBOT | {"robot": robot}]}, **options)


def drive(stack, place=0j, yaw=0.0, steps=range(60)):
    """Follow the commands exactly. Returns the last position in the odometry frame."""
    for step in steps:
        stack.add_pose(step / 10, place.real, place.imag, yaw)
        stack.add_neighbors(step / 10, [])
        forward, left, turn = stack.command(step / 10)
        place, yaw = place + 0.1 * complex(forward, left) * np.exp(1j * yaw), yaw + 0.1 * turn
    return place


@pytest.mark.parametrize(
    ("pose", "options", "warns"),
    [
        ((0j, 0.0), {}, True),
        ((3 + 1j, 0.0), {}, True),
        ((0j, np.pi / 2), {}, True),
        ((3.05 + 1j, np.pi / 2 - 2 * np.pi + 0.02), {}, False),
        ((0j, 0.0), {"odom_frame": "world"}, False),
    ],
)
def test_odometry_far_from_the_start_gets_one_warning(caplog, pose, options, warns):
    end = drive(stack_of(**options), *pose, range(90))
    assert caplog.text.count("odom_frame='start'") == warns
    assert abs(end - GOAL) < 0.15


def test_alignment_at_the_start(caplog):
    """The goal is 2 m straight ahead of the start, wherever the odometry begins."""
    end = drive(stack_of(odom_frame="start"), 5 - 2j, 1.0)
    assert abs(end - (5 - 2j + 2 * np.exp(1j))) < 0.15
    assert not caplog.text


def test_a_map_to_odom_transform_can_be_updated(caplog):
    stack = stack_of()
    stack.set_map_to_odom(*START)
    assert abs((end := drive(stack)) - 2) < 0.15
    stack.set_map_to_odom(3, 2, 0)
    stack.set_goal(3, 4)
    with pytest.raises(InputError, match="yaw must be a finite"):
        stack.set_map_to_odom(0, 0, np.nan)
    assert abs(drive(stack, end, 0.0, range(60, 140)) - 2j) < 0.15
    assert not caplog.text


def test_a_fix_is_an_alignment(caplog):
    stack = stack_of()
    stack.add_pose(-0.1, 0, 0, 0)
    stack.add_fix(-0.1, *START)
    assert abs(drive(stack) - 2) < 0.15
    assert not caplog.text


@pytest.fixture
def offset_robot(tmp_path):
    """A Jackal with a link 0.2 m behind its centre and 0.1 m to the left."""
    source = locate("robot", "jackal")
    link = (
        '<link name="rear"/><joint name="rear" type="fixed"><parent link="base_link"/>'
        '<child link="rear"/><origin xyz="-0.2 0.1 0.3"/></joint></robot>'
    )
    urdf = source.with_name("jackal.urdf").read_text().replace("</robot>", link)
    (tmp_path / "jackal.urdf").write_text(urdf)
    (tmp_path / "robot.yaml").write_text(source.read_text())
    return str(tmp_path / "robot.yaml")


@pytest.mark.parametrize("yaw_rate", [1.0, None])
@pytest.mark.parametrize("frame", ["rear", (-0.2, 0.1)])
def test_a_link_circles_a_centre_that_stands_still(offset_robot, frame, yaw_rate):
    stack = stack_of(offset_robot, pose_frame=frame, odom_frame="world")
    for time in (0.0, 0.1, 0.2):
        link = 1 + 2j + (-0.2 + 0.1j) * np.exp(1j * time)
        twist = {"forward": -0.1, "left": -0.2, "yaw_rate": yaw_rate}
        stack.add_pose(time, link.real, link.imag, time, z=0.0, **twist)
    assert stack._state(0.2, "")[[X, Y, Z, VX, VY]] == pytest.approx([1, 2, 0, 0, 0], abs=1e-3)
    stack.add_neighbors(0.2, [(3, 2, 0.3)])
    stack.add_fix(0.2, 10, 0, 0.2 + np.pi / 2)
    expected = 10 + 1j * (3 + 2j - link)
    assert stack.neighbors(0.2)[0, :2] == pytest.approx([expected.real, expected.imag], abs=1e-3)


def test_base_link_away_from_the_centre_of_the_circle(offset_robot, tmp_path):
    """A ball far ahead moves the circle's centre. The start is that centre's."""
    ball = (
        '<collision><origin xyz="1 0 0.2"/><geometry><sphere radius="0.1"/></geometry></collision>'
    )
    urdf, link = tmp_path / "jackal.urdf", '<link name="base_link">'
    urdf.write_text(urdf.read_text().replace(link, link + ball))
    stack = stack_of(offset_robot, pose_frame="base_link", odom_frame="start")
    ahead = stack._robot.body.origin[0]
    stack.add_pose(0, 0, 0, 0)
    stack.add_neighbors(0, [(3, 0, 0.3)])
    assert ahead > 0.3
    assert stack.neighbors(0)[0, :2] == pytest.approx([3, 1 + 3 - ahead], abs=1e-3)


@pytest.mark.parametrize(("forward", "yaw"), [("x", 0.0), ("-x", np.pi)])
def test_base_link_outlives_an_import(cli, tmp_path, forward, yaw):
    """The import merges base_link into a root 0.2 m behind it, and may turn the robot round."""
    root = (
        '<link name="root"/><joint name="root" type="fixed"><parent link="root"/>'
        '<child link="base_link"/><origin xyz="0.2 0 0"/></joint></robot>'
    )
    urdf = locate("robot", "jackal").with_name("jackal.urdf").read_text()
    (source := tmp_path / "cart.urdf").write_text(urdf.replace("</robot>", root))
    flags = "--drive", "differential", f"--forward={forward}", "--out", tmp_path / "cart"
    assert cli("import-robot", source, *flags)[0] == 0
    pose = PoseFrame(load_robot(str(tmp_path / "cart")), "base_link").body_pose([1, 2, 0, 0, 0, 0])
    assert [pose[X], pose[Y], abs(pose[YAW])] == pytest.approx([1, 2, yaw], abs=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"odom_frame": "strat"}, "Did you mean 'start'"),
        ({"pose_frame": "baselink"}, "Did you mean 'base_link'"),
        ({"pose_frame": 0.2}, r"or \(x, y\)"),
        ({"pose_frame": (0.2, np.inf)}, "finite"),
    ],
)
def test_unknown_frames_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        stack_of("jackal", **options)
