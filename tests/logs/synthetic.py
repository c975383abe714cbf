"""Logs whose truth is known: from formulas, and written as users' tools write them."""

import numpy as np
from rosbags import rosbag1, rosbag2

from rbl_sim.logs.readers.bag_file import typestore

ANGLES = np.linspace(-2.0, 2.0, 400)
MOUNT = (0.2, 0.1, 0.5)  # x, y and yaw of the lidar on the robot
EPOCH = 1_700_000_000.0


def write_table(path, **columns):
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, fmt="%.15g", delimiter=",", header=",".join(columns), comments="")
    return path


def own_pose(t):
    """On an arc, at 0.3 m/s and 0.1 rad/s."""
    return 3 * np.sin(0.1 * t), 3 - 3 * np.cos(0.1 * t), 0.1 * t


def walker(t):
    return 3.0 + 1j * (0.5 * t - 0.5)


def scan(t):
    """The ranges to a walking disc of 0.2 m radius, and to a still one of 0.3 m."""
    x, y, yaw = own_pose(t)
    eye = complex(x, y) + complex(*MOUNT[:2]) * np.exp(1j * yaw)
    ranges = np.full(len(ANGLES), np.inf)
    for centre, radius in ((walker(t), 0.2), (1 + 3j, 0.3)):
        at = (centre - eye) * np.exp(-1j * (yaw + MOUNT[2] + ANGLES))
        hit = (abs(at.imag) < radius) & (at.real > 0)
        ranges[hit] = at.real[hit] - np.sqrt(radius**2 - at.imag[hit] ** 2)
    return ranges


class Messages:
    """Builds ROS 1 or ROS 2 messages, and writes them to a bag."""

    def __init__(self, form):
        self.form, self.store, self.sent = form, typestore(form == "bag"), []

    def make(self, name, *values):
        package, _, kind = name.rpartition("/")
        return self.store.types[f"{package or 'geometry'}_msgs/msg/{kind}"](*values)

    def header(self, t, frame):
        stamp = self.store.types["builtin_interfaces/msg/Time"](
            int(EPOCH + t // 1), round(t % 1 * 1e9)
        )
        return self.make("std/Header", *[0] * (self.form == "bag"), stamp, frame)

    def turn(self, yaw):
        return self.make("Quaternion", 0, 0, np.sin(yaw / 2), np.cos(yaw / 2))

    def pose(self, x, y, yaw=0.0):
        return self.make("Pose", self.make("Point", x, y, 0), self.turn(yaw))

    def twist(self, speed, turn):
        return self.make(
            "Twist", self.make("Vector3", speed, 0, 0), self.make("Vector3", 0, 0, turn)
        )

    def odometry(self, t, *pose):
        place = self.make("PoseWithCovariance", self.pose(*pose), np.zeros(36))
        twist = self.make("TwistWithCovariance", self.twist(0, 0), np.zeros(36))
        return self.make("nav/Odometry", self.header(t, "odom"), "base_link", place, twist)

    def link(self, t, parent, child, x, y, yaw):
        move = self.make("Transform", self.make("Vector3", x, y, 0), self.turn(yaw))
        return self.make(
            "tf2/TFMessage", [self.make("TransformStamped", self.header(t, parent), child, move)]
        )

    def scan(self, t):
        gap_metrics = ANGLES[0], ANGLES[-1], ANGLES[1] - ANGLES[0], 0, 0.1, 0.05, 10
        ranges = scan(t).astype(np.float32), np.empty(0, np.float32)
        return self.make("sensor/LaserScan", self.header(t, "laser"), *gap_metrics, *ranges)

    def send(self, topic, t, message):
        self.sent.append((t, topic, message))

    def write(self, folder):
        if self.form == "bag":
            path, encode = folder / "ride.bag", self.store.serialize_ros1
            writer = rosbag1.Writer(path)
        else:
            path, encode = folder / "ride", self.store.serialize_cdr
            plugin = rosbag2.StoragePlugin[self.form.upper()]
            writer = rosbag2.Writer(path, version=8, storage_plugin=plugin)
        with writer:
            topics = {}
            for t, topic, message in sorted(self.sent, key=lambda one: one[0]):
                kind = message.__msgtype__
                if topic not in topics:
                    topics[topic] = writer.add_connection(topic, kind, typestore=self.store)
                writer.write(
                    topics[topic], int(EPOCH) * 10**9 + round(t * 1e9), encode(message, kind)
                )
        return path


def ride(form, steps=40, pose_topic="/odom"):
    """A robot with a lidar, which is logged 30 ms late."""
    bag = Messages(form)
    bag.send("/tf_static", 0, bag.link(0, "base_link", "laser", *MOUNT))
    for t in np.arange(steps) / 10:
        pose = own_pose(t)
        placed = (
            bag.link(t, "odom", "base_link", *pose)
            if pose_topic == "/tf"
            else bag.odometry(t, *pose)
        )
        bag.send(pose_topic, t, placed)
        bag.send("/cmd_vel", t, bag.twist(0.3, 0.1))
        bag.send("/scan", t + 0.03, bag.scan(t))
    return bag
