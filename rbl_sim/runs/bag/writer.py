"""Write the messages into one MCAP file, which ``ros2 bag`` reads without a metadata.yaml."""

import shutil
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from rosbags.interfaces import (
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from rbl_sim.runs.bag.topics import MAP, STATIC_TF, entries
from rbl_sim.runs.bag.types import STORE, nanoseconds
from rbl_sim.runs.files import replacing
from rbl_sim.runs.run import Run

_VERSION = 8  # of rosbag2's metadata; from 9 on, Humble cannot read the QoS profiles
_NEVER = QosTime(9223372036, 854775807)


def _offered(topic: str) -> Qos:
    """tf listens for static transforms from a latched publisher only. The map is latched too."""
    latched = topic in (STATIC_TF, MAP)
    return Qos(
        history=QosHistory.KEEP_LAST,
        depth=1 if latched else 100,
        reliability=QosReliability.RELIABLE,
        durability=QosDurability.TRANSIENT_LOCAL if latched else QosDurability.VOLATILE,
        deadline=_NEVER,
        lifespan=_NEVER,
        liveliness=QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=_NEVER,
        avoid_ros_namespace_conventions=False,
    )


def write_bag(run: Run, path: Path, progress: Callable[[float], None] | None) -> None:
    """``progress`` is called with the fraction that is done."""
    with (
        replacing(path) as scratch,
        TemporaryDirectory(prefix=".partial-", dir=path.parent) as folder,
    ):
        bag = Path(folder, path.stem.lstrip(".") or "bag")
        writer = Writer(bag, version=_VERSION, storage_plugin=StoragePlugin.MCAP)
        writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
        for key in ("world", "seed"):
            writer.set_custom_data(key, str(run.summary[key]))
        with writer:
            connections = {}
            for time, messages in entries(run):
                for topic, message in messages.items():
                    kind = message.__msgtype__
                    if topic not in connections:
                        connections[topic] = writer.add_connection(
                            topic, kind, typestore=STORE, offered_qos_profiles=[_offered(topic)]
                        )
                    data = STORE.serialize_cdr(message, kind)
                    writer.write(connections[topic], nanoseconds(time), data)
                if progress and time:
                    progress(time / run.times[-1])
        written = bag / f"{bag.name}.mcap"
        if scratch.is_file():
            written.replace(scratch)
        else:  # a pipe
            with written.open("rb") as source, scratch.open("wb") as pipe:
                shutil.copyfileobj(source, pipe)
