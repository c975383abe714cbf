"""The parts of the bridge that need no DDS."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

import rbl_sim
from rbl_sim.ros.bridge import pacing
from rbl_sim.ros.bridge.commands import CommandInput
from rbl_sim.ros.bridge.fleet import default_clock_rate, fleet_warnings, with_external_robots
from rbl_sim.ros.bridge.goals import Goals
from rbl_sim.ros.bridge.messages import RobotMessages, planar_pose
from rbl_sim.runs.bag.types import STORE, geometry, header, pose, tf2


def entry(name="a", y=2, **keys):
    robot = {"name": name, "robot": "turtlebot3", "start": [1, y, 2], "goal": [4, y]}
    return robot | keys


def written(*fleet):
    return rbl_sim.load_scenario({"engine": "kinematic", "duration": 20, "fleet": list(fleet)})


def bridged(*fleet):
    return with_external_robots(written(*fleet), None)


def twist(x=0.0, y=0.0, z=0.0, turn=0.0):
    return geometry.Twist(geometry.Vector3(x, y, z), geometry.Vector3(0.0, 0.0, turn))


def matrix(link):
    at, q = link.transform.translation, link.transform.rotation
    found = np.eye(4)
    found[:3, :3] = Rotation.from_quat([q.x, q.y, q.z, q.w]).as_matrix()
    found[:3, 3] = at.x, at.y, at.z
    return found


def test_which_robots_the_nodes_drive():
    def externals(scenario, wanted):
        robots = with_external_robots(scenario, wanted).robots
        return [robot.name for robot in robots if robot.settings.controller.is_external]

    plain = written(entry("a-1"), entry("b", 4))
    mixed = written(entry("a-1"), entry("b", 4, controller="external"))
    assert externals(plain, None) == externals(mixed, "all") == ["a-1", "b"]
    assert externals(mixed, "a_1") == externals(plain, "b, a-1") == ["a-1", "b"]
    assert externals(mixed, None) == externals(plain, "b") == ["b"]
    assert any("a-1: driven inside the bridge" in line for line in fleet_warnings(mixed))
    with pytest.raises(rbl_sim.InputError, match="unknown robot 'c'"):
        externals(plain, "c")


def test_a_replaced_controller_leaves_its_latency_and_its_sensors_their_rate():
    robot = entry(controller={"rate": 20, "latency": 0.05}, sensors=["oracle"])
    assert default_clock_rate(written(robot)) == 40
    stored = rbl_sim.load_scenario(yaml.safe_load(bridged(robot).to_yaml())).robots[0].settings
    assert (stored.controller.kind, stored.controller.latency) == ("external", 0.05)
    assert stored.sensors[0].rate == 20


@pytest.mark.parametrize(
    ("robot", "message", "velocity", "problem"),
    [
        ("turtlebot3", twist(0.22, turn=1), (0.22, 0, 1), None),
        ("turtlebot3", twist(math.nan), (0, 0, 0), "invalid"),
        ("turtlebot3", twist(0.1, z=math.inf), (0, 0, 0), "invalid"),
        ("turtlebot3", twist(1e300), (0, 0, 0), "invalid"),
        ("turtlebot3", twist(5), (5, 0, 0), "limited"),  # the simulation clips it
        ("turtlebot3", twist(0.1, 0.1), (0.1, 0, 0), "limited"),
        ("f450", twist(0.3, 0.2), (0.3, 0.2, 0), None),
        ("f450", twist(0.3, z=1), (0.3, 0, 0), "limited"),
        ("jetracer", twist(0.5, turn=0.5), (0.5, 0, 0.5), None),
        ("jetracer", twist(turn=0.5), (0, 0, 0.5), "limited"),
    ],
)
def test_commands_are_checked_and_reported_once(robot, message, velocity, problem, caplog):
    commands = CommandInput(bridged(entry(robot=robot, start=[1, 2])).robots[0])
    caplog.clear()
    commands.add_twist(message)
    commands.add_twist(SimpleNamespace(twist=message))
    assert commands.take(1.0) == velocity and commands.take(2.0) is None
    counts = {kind: commands.summary()[f"{kind}_commands"] for kind in ("invalid", "limited")}
    assert counts == {kind: 2 * (kind == problem) for kind in counts}
    assert len(caplog.records) == bool(problem)


def test_an_ackermann_command_gives_its_steering_angle():
    with rbl_sim.Simulation(bridged(entry(robot="jetracer", sensors=[]))) as sim:
        commands = CommandInput(sim.scenario.robots[0])
        commands.add_ackermann(
            SimpleNamespace(drive=SimpleNamespace(speed=-0.4, steering_angle=0.2))
        )
        sim.command(0, *commands.take(0.0))
        sim.step(0.5)
        sim.stop()
        assert sim.result().commands[-1, 0] == pytest.approx([-0.4, 0, 0.2])


def test_odometry_starts_at_zero_and_tf_leads_to_the_pose_estimate():
    with rbl_sim.Simulation(bridged(entry(localization="rtk"))) as sim:
        messages = RobotMessages(sim.scenario.robots[0], "a")
        first = messages.odometry(sim.observe(0), 0.0)[0].pose.pose
        assert (first.position.x, first.position.y, first.orientation.z) == (0, 0, 0)
        sim.command(0, forward=0.2)
        sim.step(2)
        seen = sim.observe(0)
    odometry, links = messages.odometry(seen, 2.0)
    at = odometry.pose.pose.position
    assert (at.x, at.y) == pytest.approx((0.37, 0), abs=0.04)
    assert odometry.twist.twist.linear.x == pytest.approx(0.2, abs=0.015)
    data = STORE.serialize_cdr(tf2.TFMessage(links + messages.mounts()), "tf2_msgs/msg/TFMessage")
    links = STORE.deserialize_cdr(data, "tf2_msgs/msg/TFMessage").transforms
    assert [(one.header.frame_id, one.child_frame_id) for one in links] == [
        ("map", "a/odom"),
        ("a/odom", "a/base_link"),
        ("a/base_link", "a/lidar_0"),
    ]
    body = matrix(links[0]) @ matrix(links[1])
    assert [*body[:2, 3], math.atan2(body[1, 0], body[0, 0])] == pytest.approx(seen.pose)


def test_a_scan_is_stamped_with_its_first_ray():
    with rbl_sim.Simulation(bridged(entry())) as sim:
        sim.step(1)
        frame = sim.observe(0).frames[0]
        ((topic, scan),) = RobotMessages(sim.scenario.robots[0], "a").frame(0, frame, 100).items()
    stamp = scan.header.stamp.sec + scan.header.stamp.nanosec / 1e9
    assert topic == "/a/scan"
    assert stamp + 359 * scan.time_increment == pytest.approx(100 + frame.stamp)
    assert stamp == pytest.approx(100 + frame.stamp - 0.2, abs=0.002)


def test_goals_of_users_reach_the_verdict_and_its_own_do_not(caplog):
    with rbl_sim.Simulation(bridged(entry(waypoints=[[2, 2]]))) as sim:
        goals = Goals(sim, 0, RobotMessages(sim.scenario.robots[0], "a"))
        own = goals.announcement(sim.observe(0), 0.0)
        assert own.pose.position.x == 2 and goals.announcement(sim.observe(0), 0.1) is None
        assert own.pose.orientation.w == 1
        goals.receive(own)
        for frame, x in (("elsewhere", 1.0), ("map", math.nan)):
            goals.receive(geometry.PoseStamped(header(1, frame), pose(planar_pose(x, 0, 0))))
        assert caplog.text.count("the verdict ignores a goal") == 2
        goals.receive(geometry.PoseStamped(header(1, "a/odom"), pose(planar_pose(1, 0, -1))))
        latched = goals.announcement(sim.observe(0), 0.2).pose
        assert sim.observe(0).goal == pytest.approx([1 + math.cos(2), 2 + math.sin(2)])
        assert latched.orientation.z == pytest.approx(math.sin(0.5))
        sim.stop()
        assert sim.result().summary["external_inputs"] == 1


def test_falling_behind_real_time_is_reported_and_stamps_stay_on_the_wall_clock(
    monkeypatch, caplog
):
    now = [50.0]
    clock = SimpleNamespace(
        monotonic=lambda: now[0],
        time=lambda: now[0] + 1000,
        sleep=lambda seconds: now.insert(0, now[0] + seconds),
    )
    monkeypatch.setattr(pacing, "time", clock)
    real_time = pacing.RealTime()
    real_time.start()
    real_time.wait_until(1.0)
    assert now[0] == 51 and not caplog.text
    clock.sleep(2.5)
    real_time.wait_until(1.5)
    assert real_time.summary()["lost_time"] == 2 and "behind real time" in caplog.text
    assert real_time.epoch + 1.5 == clock.time()


@pytest.mark.parametrize("flag", ["--rate=0", "--rate=nan", "--wait=-1", "--node-timeout=inf"])
def test_wrong_options_are_refused_before_ros_starts(cli, monkeypatch, flag):
    monkeypatch.setattr("rbl_sim.cli.ros.bridge._require_packages", pytest.fail)
    status, _, err = cli("ros", "bridge", "turtlebots", flag)
    assert status == 2 and flag.partition("=")[0] in err
