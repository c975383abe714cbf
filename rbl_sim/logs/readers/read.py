"""Read a log of any kind."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from rbl_sim.config.extras import require_extra
from rbl_sim.errors import InputError
from rbl_sim.logs.log import Log
from rbl_sim.logs.readers.archive import read_archive
from rbl_sim.logs.readers.options import Options
from rbl_sim.logs.readers.table import read_table_log

_POSE_KEYS = ("pose", "truth", "x", "y", "yaw", "qx", "qy", "qz", "qw", "robot")


def read_log(path: Path, options: Options | None = None) -> Log:
    """A ROS bag (.bag, .mcap, .db3 or a folder), a NumPy archive (.npz), or else a text table."""
    options, ending = options or Options(), path.suffix.lower()
    if not path.exists():
        raise InputError(f"no such file: {path}")
    if path.name == "metadata.yaml":
        path = path.parent
    with np.errstate(all="ignore"):  # what is not finite is refused by name
        if ending == ".npz":
            if options.only is not None:
                raise InputError(f"{path}: an archive holds one robot; leave out --only")
            return read_archive(path, options)
        if not _is_bag(path):
            return read_table_log(path, options)
        if (path / "scenario.yaml").is_file():
            raise InputError(f"{path} is a run; 'rbl-sim export' makes a log of it")
        require_extra("ros", f"{path}: a bag", "rosbags")
        from rbl_sim.logs.readers.bag import read_bag

        return read_bag(path, options)


def with_pose(path: Path, pose_path: Path, options: Options) -> Log:
    """A log, with the pose and the other bodies of a second one that shares its clock.

    The mapping's keys for a pose go to the second log. So does ``only``, which also goes to the
    first if that is a bag.
    """
    moved = {key: source for key, source in options.mapping.items() if key in _POSE_KEYS}
    rest = {key: source for key, source in options.mapping.items() if key not in moved}
    only = options.only if _is_bag(path) else None
    log = read_log(path, replace(options, mapping=rest, only=only))
    other = read_log(pose_path, Options(moved, options.only, scans=False))
    if other.pose is None:
        raise other.lacks("pose", "It needs columns x, y and yaw, or an odometry topic")
    sources = log.sources | {"pose": other.path.name}
    holder = other if other.others else log
    log = replace(log, others=holder.others, frame_doubt=holder.frame_doubt)
    return replace(log, sources=sources, pose=other.pose)


def _is_bag(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in (".bag", ".mcap", ".db3")
