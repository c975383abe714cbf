"""A log in a ROS bag."""

from __future__ import annotations

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from rbl_sim.errors import InputError
from rbl_sim.logs.log import MAX_VALUE, Frames, Log, Scans, Series, to_heading_frame
from rbl_sim.logs.readers.bag_content import BagContent
from rbl_sim.logs.readers.bag_file import open_bag
from rbl_sim.logs.readers.bag_frames import RobotFrames
from rbl_sim.logs.readers.bag_topics import choose_topics, clock_topic
from rbl_sim.logs.readers.clocks import EACH, Clocks, Role, choose_reference
from rbl_sim.logs.readers.options import Options, Source
from rbl_sim.logs.readers.rays import make_scans
from rbl_sim.logs.readers.ros_fields import pose_values
from rbl_sim.logs.readers.tf_tree import is_world_frame
from rbl_sim.messages import Floats

_ROLES: dict[str, Role] = {"pose": "pose", "scan": "scan", "detections": "detections"}
_MAX_SWEEP_TURN = 0.02  # rad of a mount during one sweep: 6 cm at a range of 3 m
_ROUNDING = 0.001  # s by which a scan may seem to arrive early
_LOG = logging.getLogger(__name__)


def read_bag(path: Path, options: Options) -> Log:
    with open_bag(path) as bag:
        topics, truths = choose_topics(bag, options)
        clock = clock_topic(bag, options)
        roles: dict[str, Role] = {clock: "clock"} if clock else {}
        roles |= dict.fromkeys(truths, "truth")
        roles |= {topic: _ROLES.get(key, "command") for key, topic in topics.items()}
        needs_tf = "pose" not in topics or "scan" in topics or "detections" in topics
        content = BagContent(bag, roles, needs_tf)
    topics = {key: topic for key, topic in topics.items() if content.messages[topic]}
    robot = RobotFrames(content, topics, options.only, tf_pose="pose" not in options.mapping)
    content.clocks = _clocks(content, clock, options.mapping.get("clock"))

    sources, signals = dict(topics), {}
    for key in topics.keys() & {"throttle", "steering", "enabled", "speed"}:
        source = options.mapping.get(key, Source(""))
        values = np.array([one.data for one in content.messages[topics[key]]], dtype=float)
        signals[key] = content.series(topics[key], values * (source.scale or 1) + source.offset)
    if "cmd" in topics:
        signals |= _commands(content, topics["cmd"])
    if robot.pose_source:
        sources["pose"] = robot.pose_source
    pose, scans, frames = robot.pose(), None, None
    if "scan" in topics:
        scans = _scans(content, robot, topics["scan"], options.fov)
    if "detections" in topics:
        frames = _frames(content, robot, topics["detections"], pose)
    others = {topic: content.pose(topic) for topic in truths if content.messages[topic]}
    if others:
        sources["truth"] = ", ".join(list(others)[:4]) + ", …" * (len(others) > 4)
    return Log(
        path,
        sources,
        signals,
        pose,
        others,
        scans,
        frames,
        frame_warning=""
        if robot.world is None
        else _frame_doubt(content, robot.world, list(others)),
        clock=content.clocks.report(),
        from_recorder=content.clocks.from_recorder,
    )


def _clocks(content: BagContent, topic: str | None, choice: Source | None) -> Clocks:
    """``choice`` is the user's ``--map clock=...``, and ``topic`` is what it names."""
    align_each = choice is not None and choice.name.lower() == EACH
    if choice is None or align_each:
        reference = choose_reference(content.timings.values(), align_each)
        return Clocks(content.path, reference, align_each)
    if topic is None:
        return Clocks(content.path, None)
    if topic not in content.timings or not content.timings[topic].is_stamped:
        raise InputError(f"{content.path}: --map clock: {topic} has no stamps")
    return Clocks(content.path, content.timings[topic])


def _frame_doubt(content: BagContent, own: str, truths: list[str]) -> str:
    """By REP 105 each robot's ``odom`` has an origin of its own, whatever it is called."""
    risk = "If their origins differ, the fit is wrong"
    for topic in truths:
        if (frame := content.frame(topic)) != own:
            return f"{topic} is in the frame '{frame}', and the pose in '{own}'. {risk}"
        if frame.endswith("odom") and hasattr(content.messages[topic][0], "twist"):
            return f"{topic} and the pose are two robots' odometries. {risk}"
    return ""


def _commands(content: BagContent, topic: str) -> dict[str, Series]:
    messages = [
        getattr(one, "twist", getattr(one, "drive", one)) for one in content.messages[topic]
    ]
    if hasattr(messages[0], "linear"):
        keys = ["cmd_speed", "cmd_left", "cmd_turn"]
        rows = [[one.linear.x, one.linear.y, one.angular.z] for one in messages]
    else:
        keys = ["cmd_speed", "cmd_steering"]
        rows = [[one.speed, one.steering_angle] for one in messages]
    return {key: content.series(topic, v) for key, v in zip(keys, np.array(rows).T, strict=True)}


def _scans(content: BagContent, robot: RobotFrames, topic: str, fov: float | None) -> Scans:
    """Some lidars give more rays in one turn than in the next: each gets its nearest."""
    messages, times = content.messages[topic], content.times(topic)
    usual = sorted(messages, key=lambda one: len(one.ranges))[len(messages) // 2]
    angles = usual.angle_min + usual.angle_increment * np.arange(len(usual.ranges))
    ranges = np.full((len(messages), len(angles)), np.nan, np.float32)
    for row, one in zip(ranges, messages, strict=True):
        rays = np.round((angles - one.angle_min) / (one.angle_increment or np.nan))
        held = (rays >= 0) & (rays < len(one.ranges))
        row[held] = one.ranges[rays[held].astype(int)]
    limits = usual.range_min, usual.range_max
    scans = make_scans(content.path, times, ranges, angles, limits, fov, usual.time_increment)
    sweeps = scans.times - times
    scans = replace(scans, delays=_delays_after_sweep(content, topic, sweeps))
    if (mounts := robot.mounts(topic, sweeps)) is None:
        return scans
    if not mounts.moves:
        return replace(scans, mount=mounts.matrices[0])
    kept = mounts.covered
    scans = replace(
        scans,
        times=scans.times[kept],
        ranges=scans.ranges[kept],
        delays=None if scans.delays is None else scans.delays[kept],
        mount=mounts.matrices[kept][0],
        mounts=mounts.matrices[kept],
    )
    _warn_of_turning_mount(content.path, scans)
    return scans


def _delays_after_sweep(content: BagContent, topic: str, sweeps: Floats) -> Floats | None:
    """s from each scan's last ray until it was recorded; None if the scans came before that."""
    if (delays := content.delays(topic)) is None:
        return None
    if (early := float(np.median(sweeps - delays))) < _ROUNDING:
        return delays - sweeps
    if np.ptp(delays) > _ROUNDING:  # a converter writes each message at its stamp
        _LOG.warning(
            f"{content.path}: the scans of {topic} arrive {early:.3f} s before the time of their "
            "last ray. The driver may stamp the end of a sweep in place of its start; if so, "
            "each scan is paired with a pose that is one sweep too late"
        )
    return None


def _warn_of_turning_mount(path: Path, scans: Scans) -> None:
    """Deskewing undoes the robot's motion during a sweep, but not that of the mount."""
    if scans.ages is None or scans.mounts is None or len(scans.times) < 2:
        return
    rotations = Rotation.from_matrix(scans.mounts[:, :3, :3])
    turns = (rotations[:-1].inv() * rotations[1:]).magnitude()
    turn = (turns * np.minimum(scans.ages.max() / np.diff(scans.times), 1)).max()
    if turn > _MAX_SWEEP_TURN:
        _LOG.warning(
            f"{path}: the lidar's mount turns by up to {np.degrees(turn):.1f}° during a sweep. "
            "That turn is not deskewed, so bearings may be off by as much"
        )


def _frames(content: BagContent, robot: RobotFrames, topic: str, pose: Series | None) -> Frames:
    """The detections are in the frame of the pose, or in one that tf links to the base."""
    times, delays = content.times(topic), content.delays(topic)
    pose = pose if robot.is_in_world(topic) else None
    mounts = None if pose else robot.mounts(topic)
    if mounts is None and pose is None:
        if is_world_frame(frame := content.frame(topic)):
            fix = "name the robot's pose in that frame with --map pose=TOPIC"
            raise InputError(f"{content.path}: {topic} is in the frame '{frame}'; {fix}")
        _LOG.warning(
            f"{content.path}: tf does not place {topic}; it is read as in the base's frame"
        )
    kept = np.flatnonzero(mounts.covered) if mounts else np.arange(len(times))
    bodies = []
    for index in kept.tolist():
        one = content.messages[topic][index]
        if hasattr(one, "point"):
            rows = [[one.point.x, one.point.y, one.point.z]]
        else:
            rows = [pose_values(part)[:3] for part in getattr(one, "poses", [one])]
        positions = np.reshape(rows, (-1, 3))
        if not (abs(positions) < MAX_VALUE).all():
            raise content.error(topic, index, "a position is not finite")
        mount = mounts.matrices[index] if mounts else np.eye(4)
        points = (positions @ mount[:2, :3].T + mount[:2, 3]) @ np.array([1, 1j])
        bodies.append(to_heading_frame(points, pose.at(times[index])) if pose else points)
    return Frames(times[kept], bodies, None if delays is None else delays[kept])
