"""Open a ROS 1 or ROS 2 bag, and decode the standard messages in it.

rosbags turns a message definition into Python code, so the definitions in a bag are never used.
"""

import struct
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2
from rosbags.rosbag1.reader import Header, IndexData, RecordType, read_bytes, read_uint32
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from rbl_sim.errors import InputError
from rbl_sim.logs.readers.compressed import ZSTD_MAGIC, decompress_message, unpacked

MAX_MESSAGES = 10_000_000
_INDEX_ENTRY = struct.Struct("<LLL")  # of ROS 1: seconds, nanoseconds, offset in the chunk
_TRANSFORMS = "geometry_msgs/TransformStamped[] transforms"
_MORE_TYPES = {
    "tf/msg/tfMessage": _TRANSFORMS,
    "tf2_msgs/msg/TFMessage": _TRANSFORMS,
    "ackermann_msgs/msg/AckermannDrive": "float32 steering_angle\nfloat32 steering_angle_velocity\n"
    "float32 speed\nfloat32 acceleration\nfloat32 jerk",
    "ackermann_msgs/msg/AckermannDriveStamped": "std_msgs/Header header\nAckermannDrive drive",
}


@cache
def typestore(is_ros1: bool) -> Any:
    store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_JAZZY)
    for name, text in _MORE_TYPES.items():
        if name not in store.types:
            store.register(get_types_from_msg(text, name))
    return store


class _Ros1Reader(rosbag1.Reader):
    """Also reads the index records of early ROS 1 recorders, which state a wrong length."""

    def read_index_data(self, pos: int, indexes: dict[int, list[IndexData]]) -> None:
        assert self.bio
        header = Header.read(self.bio, RecordType.IDXDATA)
        if (version := header.get_uint32("ver")) != 1:
            raise ValueError(f"its index has the old version {version}")
        read_uint32(self.bio)  # the length, which they give as 20 bytes for each entry of 12
        data = read_bytes(self.bio, _INDEX_ENTRY.size * header.get_uint32("count"))
        indexes[header.get_uint32("conn")] += [
            IndexData(seconds * 10**9 + nanoseconds, pos, offset)
            for seconds, nanoseconds, offset in _INDEX_ENTRY.iter_unpack(data)
        ]


class Bag:
    def __init__(self, path: Path, reader: Any, is_ros1: bool) -> None:
        self.path, self._reader, self._is_ros1 = path, reader, is_ros1
        store = typestore(is_ros1)
        self._decode = store.deserialize_ros1 if is_ros1 else store.deserialize_cdr
        self._connections = [one for one in reader.connections if one.msgtype in store.types]
        self.types: dict[str, str] = {  # by topic, less the package
            one.topic: one.msgtype.rsplit("/", 1)[-1] for one in self._connections
        }

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, float, Any]]:
        """Each one's topic, the time (s) at which it was logged, and the message."""
        wanted = [one for one in self._connections if one.topic in topics]
        with _blaming(self.path):
            for count, (one, time, raw) in enumerate(
                self._reader.messages(wanted) if wanted else ()
            ):
                if count >= MAX_MESSAGES:
                    limit = f"the limit of {MAX_MESSAGES:,} messages; cut it"
                    raise InputError(f"{self.path}: the bag is beyond {limit}")
                # Without metadata.yaml, rosbags does not know that messages are compressed.
                is_packed = not self._is_ros1 and raw[:4] == ZSTD_MAGIC
                data = decompress_message(raw) if is_packed else raw
                yield one.topic, time / 1e9, self._decode(data, one.msgtype)


@contextmanager
def open_bag(path: Path) -> Iterator[Bag]:
    if path.is_dir() and not (path / "metadata.yaml").is_file():
        raise InputError(f"{path}: a folder with no metadata.yaml is no bag; name the logs in it")
    with unpacked(path) as plain:
        is_ros1 = plain.is_file() and plain.suffix.lower() == ".bag"
        with _blaming(path):
            reader = _Ros1Reader(plain) if is_ros1 else rosbag2.Reader(plain)
            reader.open()
        try:
            yield Bag(path, reader, is_ros1)
        finally:
            reader.close()


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """A damaged bag fails in many ways, from struct, sqlite3, zstd and rosbags itself."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path}: cannot read the bag: {str(error)[:200] or type(error).__name__}. "
            "If its recording was cut off, repair it with 'rosbag reindex' or 'ros2 bag reindex'"
        ) from None
