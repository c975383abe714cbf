"""A log in a ROS bag."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from rbl_sim.errors import InputError
from rbl_sim.logs.log import (
    MAX_RANGES,
    MAX_VALUE,
    Frames,
    Log,
    Scans,
    Series,
    check_times,
    series,
    to_heading,
    yaw_of,
)
from rbl_sim.logs.readers.bag_file import Bag, open_bag
from rbl_sim.logs.readers.bag_topics import TRANSFORMS, choose_topics
from rbl_sim.logs.readers.clocks import Clocks, Role, Timing, choose_reference
from rbl_sim.logs.readers.options import Options, Source
from rbl_sim.logs.readers.rays import make_scans
from rbl_sim.messages import Floats

_BASES = ("base_link", "base_footprint")
_FIXED_FRAMES = ("map", "odom", "world")
_LOG = logging.getLogger(__name__)


def read_bag(path: Path, options: Options) -> Log:
    with open_bag(path) as bag:
        topics, truths = choose_topics(bag, options)
        needs_tf = "pose" not in topics or "scan" in topics or "detections" in topics
        content = _Content(bag, {*topics.values(), *truths}, needs_tf)
    topics = {key: topic for key, topic in topics.items() if content.messages[topic]}
    sources, signals = dict(topics), {}
    placer, base = topics.get("pose"), ""
    if placer:
        base = _name(getattr(content.messages[placer][0], "child_frame_id", ""))
    elif "scan" in topics:
        base = content.mount(content.frame(topics["scan"]), "")[1]
    if not placer and "pose" not in options.mapping and (placer := content.moving_link(base)):
        base, sources["pose"] = placer.removeprefix("tf "), f"'{placer}'"
    roles: dict[str, Role] = dict.fromkeys(topics.values(), "command")
    roles |= {topic: "truth" for topic in truths if content.messages[topic]}
    roles |= {topics[key]: key for key in ("scan", "detections") if key in topics}
    content.synchronise(roles | ({placer: "pose"} if placer else {}))
    for key in topics.keys() & {"throttle", "steering", "enabled", "speed"}:
        source = options.mapping.get(key, Source(""))
        values = np.array([one.data for one in content.messages[topics[key]]], dtype=float)
        signals[key] = content.series(topics[key], values * (source.scale or 1) + source.offset)
    if "cmd" in topics:
        signals |= _commands(content, topics["cmd"])
    pose = content.pose(placer) if placer else None
    scans = frames = None
    if "scan" in topics:
        mount = content.mount(content.frame(topics["scan"]), base)[0]
        scans = replace(_scans(content, topics["scan"], options.fov), mount=mount)
    if "detections" in topics:
        is_placed = placer and content.frame(topics["detections"]) == content.frame(placer)
        frames = _frames(content, topics["detections"], pose if is_placed else None, base)
    others = {topic: content.pose(topic) for topic in truths if content.messages[topic]}
    if others:
        sources["truth"] = ", ".join(list(others)[:4]) + ", …" * (len(others) > 4)
    doubt = _frame_doubt(content, placer, list(others)) if placer else ""
    return Log(
        path,
        sources,
        signals,
        pose,
        others,
        scans,
        frames,
        frame_doubt=doubt,
        clock=content.clocks.report(),
    )


def _frame_doubt(content: _Content, placer: str, truths: list[str]) -> str:
    """By REP 105 each robot's ``odom`` has an origin of its own, whatever it is called."""
    own, mend = content.frame(placer), "If their origins differ, the fit is wrong"
    for topic in truths:
        if (frame := content.frame(topic)) != own:
            return f"{topic} is in the frame '{frame}', and the pose in '{own}'. {mend}"
        if frame.endswith("odom") and hasattr(content.messages[topic][0], "twist"):
            return f"{topic} and the pose are two robots' odometries. {mend}"
    return ""


def _name(frame: str) -> str:
    return frame.lstrip("/")


def _stamp(message: Any) -> float:
    header = getattr(message, "header", None)
    return header.stamp.sec + header.stamp.nanosec / 1e9 if header else 0.0


def _place(message: Any) -> list[float]:
    """x, y, z and a quaternion, from any message with a pose or a transform."""
    while hasattr(message, "pose"):
        message = message.pose
    if transform := getattr(message, "transform", None):
        at, turn = transform.translation, transform.rotation
    else:
        at, turn = message.position, message.orientation
    return [at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w]


class _Content:
    """The messages of some topics, and tf. A link of tf is kept as the topic ``tf CHILD``."""

    def __init__(self, bag: Bag, topics: set[str], needs_tf: bool) -> None:
        self.path = bag.path
        self.messages: dict[str, list[Any]] = defaultdict(list)
        self._logged: dict[str, list[float]] = defaultdict(list)
        tf = {topic for topic, kind in bag.types.items() if kind in TRANSFORMS and needs_tf}
        ranges = 0
        for topic, time, message in bag.messages(topics | tf):
            for part in message.transforms if topic in tf else [message]:
                name = f"tf {_name(part.child_frame_id)}" if topic in tf else topic
                if topic not in tf or name.endswith(_BASES) or name not in self.messages:
                    self.messages[name].append(part)
                    self._logged[name].append(time)
            if (ranges := ranges + len(getattr(message, "ranges", ()))) > MAX_RANGES:
                raise InputError(
                    f"{self.path}: the scans are beyond the limit of {MAX_RANGES:,} ranges"
                )
        self.timings: dict[str, Timing] = {}
        self.clocks = Clocks(self.path, None)

    def synchronise(self, roles: dict[str, Role]) -> None:
        for topic, role in roles.items():
            stamps = np.array([_stamp(one) for one in self.messages[topic]])
            period = np.median(np.diff(stamps)) if role == "scan" and len(stamps) > 1 else 0
            recorded = np.array(self._logged[topic])
            self.timings[topic] = Timing(topic, role, recorded, stamps, float(period))
        self.clocks = Clocks(self.path, choose_reference(list(self.timings.values()), None))

    def error(self, topic: str, index: int, message: str) -> InputError:
        return InputError(f"{self.path}: {topic}, message {index + 1}: {message}")

    def frame(self, topic: str) -> str:
        return _name(self.messages[topic][0].header.frame_id)

    def times(self, topic: str) -> Floats:
        times = self.clocks.times(self.timings[topic])
        check_times(times, lambda index, why: self.error(topic, index, why))
        return times

    def delays(self, topic: str) -> Floats | None:
        return self.clocks.delays(self.timings[topic])

    def series(self, topic: str, values: Floats) -> Series:
        return series(self.times(topic), values, lambda index, why: self.error(topic, index, why))

    def pose(self, topic: str) -> Series:
        x, y, _, *quaternion = np.array([_place(one) for one in self.messages[topic]]).T
        return self.series(topic, np.column_stack([x, y, yaw_of(*quaternion)]))

    def moving_link(self, base: str) -> str | None:
        """The link that places this base, or the only base, or the footprint that carries it."""
        space = base.rpartition("/")[0]
        links = [
            link
            for link, sent in self.messages.items()
            if link.startswith("tf ") and len(sent) > 1 and not self.frame(link).endswith(_BASES)
            if not base or link[3:].rpartition("/")[0] == space
        ]
        return links[0] if len(links) == 1 else None

    def mount(self, frame: str, base: str) -> tuple[Floats | None, str]:
        """``base`` from ``frame`` (4, 4), if tf links them; and the base, found if not given."""
        carriers = dict(takewhile(lambda up: up[0].endswith(_BASES), self._chain(base)))
        for name, matrix in self._chain(frame):
            if name == base or (not base and name.endswith(_BASES)):
                return matrix, name
            if name in carriers:  # such as the footprint, which carries both
                return np.linalg.solve(carriers[name], matrix), base
        return None, base

    def _chain(self, frame: str) -> Iterator[tuple[str, Floats]]:
        """A frame and those that carry it, each with the first frame's pose (4, 4) in it."""
        matrix: Floats = np.eye(4)
        for _ in range(32):
            yield frame, matrix
            if not self.messages[link := f"tf {frame}"]:
                return
            place, step = np.array(_place(self.messages[link][0])), np.eye(4)
            if not ((abs(place) < MAX_VALUE).all() and abs(place[3:]).max() > 1e-6):
                raise self.error(link, 0, "the transform is not valid")
            step[:3, :3], step[:3, 3] = Rotation.from_quat(place[3:]).as_matrix(), place[:3]
            matrix, frame = step @ matrix, self.frame(link)


def _commands(content: _Content, topic: str) -> dict[str, Series]:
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


def _scans(content: _Content, topic: str, fov: float | None) -> Scans:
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
    scans = make_scans(
        content.path, times, ranges, angles, limits, fov, max(usual.time_increment, 0)
    )
    delays = content.delays(topic)
    return scans if delays is None else replace(scans, delays=delays - (scans.times - times))


def _frames(content: _Content, topic: str, pose: Series | None, base: str) -> Frames:
    """With a ``pose``, the detections are in its frame; else in one that is on the robot."""
    times, mount = content.times(topic), content.mount(content.frame(topic), base)[0]
    if mount is None and pose is None:
        if (frame := content.frame(topic)).rpartition("/")[2] in _FIXED_FRAMES:
            mend = "name the robot's pose in that frame with --map pose=TOPIC"
            raise InputError(f"{content.path}: {topic} is in the frame '{frame}'; {mend}")
        _LOG.warning(
            f"{content.path}: tf does not place {topic}; it is read as in the base's frame"
        )
    mount = np.eye(4) if mount is None or pose else mount
    bodies = []
    for index, (time, one) in enumerate(zip(times, content.messages[topic], strict=True)):
        if hasattr(one, "point"):
            rows = [[one.point.x, one.point.y, one.point.z]]
        else:
            rows = [_place(part)[:3] for part in getattr(one, "poses", [one])]
        places = np.reshape(rows, (-1, 3))
        if not (abs(places) < MAX_VALUE).all():
            raise content.error(topic, index, "a position is not finite")
        points = (places @ mount[:2, :3].T + mount[:2, 3]) @ np.array([1, 1j])
        bodies.append(to_heading(points, pose.at(time)) if pose else points)
    return Frames(times, bodies, content.delays(topic))
