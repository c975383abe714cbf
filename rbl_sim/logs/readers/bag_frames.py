"""Where a bag's robot is, and where its sensors sit on it."""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbl_sim.errors import InputError
from rbl_sim.logs.log import Series
from rbl_sim.logs.readers.bag_content import BagContent
from rbl_sim.logs.readers.clocks import Timing
from rbl_sim.logs.readers.ros_fields import frame_name
from rbl_sim.logs.readers.tf_tree import is_base, namespace_of
from rbl_sim.messages import Floats

_MAX_DISORDER = 1.0  # s by which tf messages may arrive out of order; more is a reset of the clock
_LOG = logging.getLogger(__name__)


class Mounts(NamedTuple):
    """A sensor on the robot, at each of its messages."""

    matrices: Floats  # (n, 4, 4) base from sensor
    covered: NDArray[np.bool_]  # (n,) whether tf has data for that time
    moves: bool


class RobotFrames:
    """The base and the pose of the robot whose ``topics`` were chosen, by key."""

    def __init__(
        self, content: BagContent, topics: dict[str, str], only: str | None, tf_pose: bool
    ) -> None:
        """``tf_pose`` allows the pose to come from tf if no topic holds it."""
        self._content, self._pose_topic = content, topics.get("pose")
        sensors = [topics[key] for key in ("scan", "detections") if key in topics]
        own_topic = next(iter([*sensors, *topics.values()]), f"/{only}/tf" if only else "/tf")
        self._tree = content.tf.tree(own_topic)
        sensor_frames = [self._frame(topic) for topic in sensors]
        self.base: str | None = None
        self.world: str | None = None  # the frame of the pose
        self.pose_timing: Timing | None = None
        if self._pose_topic:
            first = content.messages[self._pose_topic][0]
            self.base = self._tree.resolve(frame_name(getattr(first, "child_frame_id", ""))) or None
            self.world = content.frame(self._pose_topic)
            self.pose_timing = content.timings[self._pose_topic]
            self._replace_unlinked_base(sensor_frames)
        if self.base is None:
            self.base = next(filter(None, map(self._tree.base_of, sensor_frames)), None)
            if self._pose_topic and self.base in sensor_frames and not is_base(self.base):
                self.base = None  # tf places the sensor in the world, but not on the robot
        if not self._pose_topic and tf_pose:
            self._find_tf_pose(only)

    @property
    def pose_source(self) -> str | None:
        return self._pose_topic or (f"'tf {self.base}'" if self.pose_timing else None)

    def pose(self) -> Series | None:
        content = self._content
        if self._pose_topic:
            return content.pose(self._pose_topic)
        if not (self.pose_timing and self.world and self.base):
            return None
        matrices = self._tree.lookup(
            self.world, self.base, self._tf_times(self.pose_timing), content.clocks
        )
        assert matrices is not None
        yaws = np.arctan2(matrices[:, 1, 0], matrices[:, 0, 0])
        return content.series(self.pose_timing.topic, np.column_stack([matrices[:, :2, 3], yaws]))

    def is_in_world(self, topic: str) -> bool:
        """Whether the topic's messages are in the frame of the pose."""
        return self.world is not None and self._frame(topic) == self._tree.resolve(self.world)

    def mounts(self, topic: str, after_stamp: Floats | float = 0.0) -> Mounts | None:
        """At so many seconds after each stamp. None if tf does not link the sensor to the base."""
        if self.base is None:
            return None
        content, frame = self._content, self._frame(topic)
        times = self._tf_times(content.timings[topic]) + after_stamp
        if (matrices := self._tree.lookup(self.base, frame, times, content.clocks)) is None:
            return None
        covered = np.ones(len(times), bool)
        moving = [link for link in self._tree.published_links(self.base, frame) if link.moves]
        for link in moving:
            covered &= link.covers(times, content.clocks)
        if not covered.any():
            raise InputError(
                f"{content.path}: '{frame}' moves on '{self.base}', but tf has no transform for "
                f"the time of any message of {topic}; they need the same clock"
            )
        if not covered.all():
            _LOG.warning(
                f"{content.path}: left out {(~covered).sum()} message(s) of {topic} from before "
                f"or after the transforms of the moving frame '{frame}'"
            )
        return Mounts(matrices, covered, bool(moving))

    def _replace_unlinked_base(self, sensor_frames: list[str]) -> None:
        """Odometry may name its base otherwise than tf does, as with and without a prefix."""
        if not (self.base and is_base(self.base)):
            return
        chains = [self._tree.ancestors(frame) for frame in sensor_frames]
        if any(chain[-1] == self._tree.ancestors(self.base)[-1] for chain in chains):
            return
        for chain in chains:
            if any(map(is_base, chain[1:])):
                named, self.base = self.base, self._tree.base_of(chain[0])
                _LOG.warning(
                    f"{self._content.path}: tf does not link '{chain[0]}' to '{named}', the child "
                    f"frame of {self._pose_topic}; the pose is taken to be that of '{self.base}'"
                )
                return

    def _frame(self, topic: str) -> str:
        return self._tree.resolve(self._content.frame(topic))

    def _tf_times(self, timing: Timing) -> Floats:
        """tf is looked up at a message's own stamp, as the robot's nodes do."""
        clocks = self._content.clocks
        return timing.filled_stamps if timing.is_stamped else clocks.from_recorder(timing.recorded)

    def _find_tf_pose(self, only: str | None) -> None:
        path, base = self._content.path, self.base
        if base is None:
            wanted = (only or "").strip("/").lower()
            bases = self._tree.bases()
            if wanted:  # a frame with another prefix is another robot's
                bases = [b for b in bases if wanted in b.lower().split("/") or not namespace_of(b)]
            if len(bases) > 1:
                _LOG.warning(
                    f"{path}: tf places several robots ({', '.join(bases[:12])}), so no pose is "
                    "read. Choose one with --only NAMESPACE, or a topic with --map pose=TOPIC"
                )
            if len(bases) != 1:
                return
            base = bases[0]
        base = self._tree.outermost_base(base)
        if (world := self._tree.world_of(base)) is None:
            return
        self.base, self.world = base, world
        link = self._tree.published_links(world, base)[0]
        if link.alternates():
            raise InputError(
                f"{path}: {link.timing.topic} jumps back and forth, as if several robots published "
                "the same frames. Name a topic with the pose: --map pose=TOPIC"
            )
        timing = link.timing
        if timing.is_stamped and np.diff(timing.stamps).min() > -_MAX_DISORDER:
            order = np.argsort(timing.stamps, kind="stable")
            timing = replace(timing, recorded=timing.recorded[order], stamps=timing.stamps[order])
        self.pose_timing = self._content.timings[timing.topic] = timing
