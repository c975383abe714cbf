"""The messages of a bag's chosen topics, with their times on one clock."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from rbl_sim.errors import InputError
from rbl_sim.logs.log import MAX_RANGES, Series, check_times, series, yaw_of
from rbl_sim.logs.readers.bag_file import Bag
from rbl_sim.logs.readers.bag_topics import TRANSFORMS
from rbl_sim.logs.readers.clocks import Clocks, Role, Timing
from rbl_sim.logs.readers.ros_fields import frame_name, pose_values, stamp_of
from rbl_sim.logs.readers.tf_tree import TfRecord
from rbl_sim.messages import Floats


class BagContent:
    """``roles`` names the topics to read. Set ``clocks`` before asking for times."""

    def __init__(self, bag: Bag, roles: dict[str, Role], needs_tf: bool) -> None:
        self.path = bag.path
        self.messages: dict[str, list[Any]] = defaultdict(list)
        self.tf = TfRecord(bag.path)
        self.clocks = Clocks(bag.path, None)
        tf_topics = {topic for topic, kind in bag.types.items() if kind in TRANSFORMS and needs_tf}
        recorded: dict[str, list[float]] = defaultdict(list)
        ranges = 0
        for topic, time, message in bag.messages(roles.keys() | tf_topics):
            if topic in tf_topics:
                self.tf.add(topic, time, message)
                continue
            self.messages[topic].append(message)
            recorded[topic].append(time)
            if (ranges := ranges + len(getattr(message, "ranges", ()))) > MAX_RANGES:
                raise InputError(
                    f"{self.path}: the scans are beyond the limit of {MAX_RANGES:,} ranges"
                )
        self.timings: dict[str, Timing] = {}  # of the topics that have messages
        for topic, role in roles.items():
            if topic in recorded:
                stamps = np.array([stamp_of(one) for one in self.messages[topic]])
                self.timings[topic] = Timing(topic, role, np.array(recorded[topic]), stamps)

    def error(self, topic: str, index: int, message: str) -> InputError:
        return InputError(f"{self.path}: {topic}, message {index + 1}: {message}")

    def frame(self, topic: str) -> str:
        """The frame of the topic's first message."""
        return frame_name(self.messages[topic][0].header.frame_id)

    def times(self, topic: str) -> Floats:
        times = self.clocks.times(self.timings[topic])
        check_times(times, lambda index, why: self.error(topic, index, why))
        return times

    def delays(self, topic: str) -> Floats | None:
        return self.clocks.delays(self.timings[topic])

    def series(self, topic: str, values: Floats) -> Series:
        return series(self.times(topic), values, lambda index, why: self.error(topic, index, why))

    def pose(self, topic: str) -> Series:
        x, y, _, *quaternion = np.array([pose_values(one) for one in self.messages[topic]]).T
        return self.series(topic, np.column_stack([x, y, yaw_of(*quaternion)]))
