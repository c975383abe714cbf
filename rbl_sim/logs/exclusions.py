"""Time ranges of a log that a fit or a comparison leaves out, and why."""

import math
import re
from collections.abc import Iterable, Sequence
from enum import Enum
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rbl_sim.errors import InputError
from rbl_sim.messages import Bools, Floats

_NUMBER = r"\s*(\d+(?:\.\d+)?|\.\d+)?\s*s?\s*"
_RANGE = re.compile(rf"{_NUMBER}(?::|-|–|\.\.|to){_NUMBER}")


class Cause(Enum):
    """The name in lower case goes into JSON, and the value into messages."""

    REQUESTED = "named by --exclude"
    POSE_JUMP = "the pose jumps"
    YAW_JUMP = "the pose jumps; its yaw is realigned with the direction of travel"
    VELOCITY_SPIKE = "the measured velocity has a spike"
    UNCOMMANDED_MOTION = "uncommanded motion, as when the robot is pushed or picked up"
    HELD_BACK = "the robot slows or stops under its command, as against an obstacle"
    WRONG_TARGET = "the detection lies on another target"
    GROSS_ERROR = "the detection is far from its target, as after a wrong match"


class Exclusion(NamedTuple):
    """Times count from the log's first measurement."""

    start: float  # s
    end: float  # s
    cause: Cause
    detections: int | None = None  # how many are left out, in the log of a sensor

    def as_json(self, log: Path) -> dict[str, Any]:
        entry = {"log": str(log), "start": round(self.start, 3), "end": round(self.end, 3)}
        count = {} if self.detections is None else {"detections": self.detections}
        return entry | {"cause": self.cause.name.lower()} | count


class TimeRange(NamedTuple):
    """A range that the user excludes."""

    start: float  # s
    end: float  # s


def parse_ranges(texts: Iterable[str], logs: Sequence[Path]) -> list[list[TimeRange]]:
    """The ranges of each log, from texts of the form ``[LOG=]START:END``."""
    ranges: list[list[TimeRange]] = [[] for _ in logs]
    for text in texts:
        name, _, times = text.rpartition("=")
        match = _RANGE.fullmatch(times)
        if not match or not any(match.groups()):
            raise InputError(
                "--exclude: write START:END in seconds from the log's start, as in '12:15.5', "
                f"'40:' or 'drive.csv=12:15.5'; not '{text}'"
            )
        start, end = float(match[1] or 0), float(match[2] or math.inf)
        if end <= start:
            raise InputError(f"--exclude: '{text}' must end after it starts")
        chosen = [
            one
            for one, log in zip(ranges, logs, strict=True)
            if name in ("", log.name, log.stem) or Path(name).resolve() == log.resolve()
        ]
        if not chosen:
            names = ", ".join(log.name for log in logs)
            raise InputError(f"--exclude: '{name}' is none of the logs, which are {names}")
        for one in chosen:
            one.append(TimeRange(start, end))
    return ranges


def requested_exclusions(
    ranges: Iterable[TimeRange], log: Path, origin: float, duration: float
) -> list[Exclusion]:
    """A range that starts after ``duration`` is read on the log's clock, as a Unix time is.

    ``origin`` is the time of the first measurement on that clock.
    """
    exclusions = []
    for start, end in ranges:
        shift = origin if start > duration else 0.0
        if start - shift > duration or end - shift < 0:
            raise InputError(
                f"--exclude: {log} lasts {duration:.1f} s, so it has no range that starts at "
                f"{start:.13g} s. Among several logs, name one, as in 'drive.csv=12:15.5'"
            )
        exclusions.append(
            Exclusion(max(start - shift, 0.0), min(end - shift, duration), Cause.REQUESTED)
        )
    return exclusions


def overlaps(exclusions: Iterable[Exclusion], starts: Floats, ends: Floats) -> Bools:
    """Which intervals share time with an exclusion. An instant may lie on its edge."""
    found, is_instant = np.zeros(len(starts), bool), starts == ends
    for one in exclusions:
        found |= (starts < one.end) & (ends > one.start)
        found |= is_instant & (starts >= one.start) & (starts <= one.end)
    return found


def true_runs(mask: Bools) -> list[slice]:
    """The runs of consecutive true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return [slice(first, last) for first, last in zip(edges[::2], edges[1::2], strict=True)]
