"""The content of a log, in any format. Units are SI, and times are on the log's own clock."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbl_sim.errors import InputError
from rbl_sim.messages import Floats, Ints

Points = NDArray[Any]  # complex: x + iy, m

COMMANDS = ("throttle", "steering", "enabled", "cmd_speed", "cmd_left", "cmd_turn", "cmd_steering")
SIGNALS = (*COMMANDS, "speed", "yaw_rate")
MAX_DURATION, MAX_VALUE, MAX_RANGES, MAX_RAYS = 86_400.0, 1e8, 200_000_000, 20_000
_COARSE = 0.5  # s; a clock with longer ticks is too coarse. Chosen by hand


class Series(NamedTuple):
    times: Floats  # (n,) s, strictly rising
    values: Floats  # (n,); or for a pose (n, 3): x, y and a yaw that does not wrap

    def at(self, times: Floats) -> Floats:
        """Interpolated, and held beyond the ends."""
        if self.values.ndim == 1:
            return np.interp(times, self.times, self.values)
        return np.stack([np.interp(times, self.times, one) for one in self.values.T], axis=-1)

    def covers(self, times: Floats, slack: float = 0.0) -> NDArray[np.bool_]:
        """Which times lie between two samples with no gap: 0.5 s, or five usual steps."""
        if len(self.times) < 2:
            return np.zeros(np.shape(times), bool)
        steps = np.diff(self.times)
        step = steps[np.clip(np.searchsorted(self.times, times) - 1, 0, len(steps) - 1)]
        inside = (times >= self.times[0] - slack) & (times <= self.times[-1] + slack)
        return inside & (step <= max(0.5, 5 * float(np.median(steps))))


@dataclass(frozen=True)
class Scans:
    """The sweeps of one 2D lidar."""

    times: Floats  # (n,) s, of each one's last ray
    ranges: Floats  # (n, rays) m
    angles: Floats  # (rays,) rad, rising
    limits: tuple[float, float]  # m, the minimum and the maximum range
    ages: Floats | None = None  # (rays,) s from each ray until the last
    mount: Floats | None = None  # (4, 4) body from sensor, if the log gives it
    mounts: Floats | None = None  # (n, 4, 4) the same at each scan, if the sensor moves on the body
    delays: Floats | None = None  # (n,) s from each stamp until it was logged
    labels: Floats | None = None  # (m, 4) of true bodies: scan, id, and x, y in the sensor frame

    def is_return(self, ranges: Floats) -> NDArray[np.bool_]:
        return (ranges > self.limits[0]) & (ranges < self.limits[1])


@dataclass(frozen=True)
class Frames:
    """Detected bodies, not yet matched with the ground truth."""

    times: Floats  # (n,) s
    bodies: list[Points]  # in the observer's heading frame
    delays: Floats | None = None  # (n,) s


@dataclass(frozen=True)
class MatchedDetections:
    """Detections and their ground truth in the observer's heading frame, by pair and time."""

    times: Floats  # (n,) s
    pairs: Ints  # (n,) a number for each observer and target
    seen: Points  # (n,)
    truth: Points  # (n,)
    delays: Floats | None = None  # (n,) s from each stamp until it arrived
    missed: float | None = None  # the fraction of true bodies with no detection, if known

    @staticmethod
    def ordered(
        times: Floats, pairs: Ints, seen: Points, truth: Points, delays: Floats | None
    ) -> MatchedDetections:
        order = np.lexsort((times, pairs))
        late = None if delays is None else delays[order]
        return MatchedDetections(times[order], pairs[order], seen[order], truth[order], late)


@dataclass(frozen=True)
class ClockReport:
    """How the clock of a bag's stamps relates to the recorder's clock."""

    topic: str  # whose stamps give the log's clock
    offset: float  # s by which those stamps are ahead of the recorder: the median over the log
    min_offset: float  # s
    max_offset: float  # s
    rate: float  # s of the stamps per s of the recorder
    applied: bool  # False if the offset is no more than a transport delay
    other_clocks: dict[str, float]  # s by which each realigned topic was ahead of ``topic``


@dataclass(frozen=True)
class Log:
    """One robot's record."""

    path: Path
    sources: dict[str, str]  # the column or topic that each key was read from
    signals: dict[str, Series] = field(default_factory=dict)  # by a name in SIGNALS
    pose: Series | None = None
    others: dict[str, Series] = field(default_factory=dict)  # other bodies' poses, by name
    scans: Scans | None = None
    frames: Frames | None = None
    matches: MatchedDetections | None = None
    frame_warning: str = ""  # why ``others`` may not lie in the frame of ``pose``
    clock: ClockReport | None = None  # of a bag with stamps
    from_recorder: Callable[[Floats], Floats] | None = None  # a bag's recording times to the log's

    def clock_summary(self) -> dict[str, Any] | None:
        """``clock``, for JSON."""
        return {"log": str(self.path)} | asdict(self.clock) if self.clock else None

    @property
    def has_commands(self) -> bool:
        return "throttle" in self.signals or "cmd_speed" in self.signals

    def missing(self, what: str, fix: str) -> InputError:
        found = ", ".join(self.sources) or "nothing"
        return InputError(f"{self.path}: the log holds no {what}; found: {found}. {fix}")


def check_times(times: Floats, error: Callable[[int, str], InputError]) -> None:
    """Refuse times that decrease or are too coarse. ``error`` makes the error for a sample."""
    if not np.isfinite(times).all():
        raise error(int(np.argmin(np.isfinite(times))), "the time is not a finite number")
    if len(back := np.flatnonzero(np.diff(times) < 0)):
        before, after = times[back[0] : back[0] + 2]
        raise error(
            int(back[0]) + 1,
            f"time runs backwards, from {before:.13g} to {after:.13g} s. "
            "Sort the log, or split it where its clock was reset",
        )
    ticks = np.diff(np.unique(times))
    if len(times) > 2 * (len(ticks) + 5) and ticks.min(initial=np.inf) >= _COARSE:
        raise error(
            int(np.argmin(np.diff(times))) + 1,
            f"{len(times):,} samples share {len(ticks) + 1:,} time(s), so the clock is too coarse. "
            "Save the time with its decimals, or name a finer one with --map t=COLUMN",
        )
    if len(times) and times[-1] - times[0] > MAX_DURATION:
        raise error(
            int(np.argmax(np.diff(times))) + 1,
            f"the log spans {times[-1] - times[0]:.3g} s, beyond the limit of a day. If its clock "
            "jumps here, cut it; if time is not in seconds, scale it, as in --map 't=time*0.001'",
        )


def series(times: Floats, values: Floats, error: Callable[[int, str], InputError]) -> Series:
    """A checked series, with the last of samples at equal times. A pose's yaw is unwrapped."""
    check_times(times, error)
    if not (valid := (np.abs(values) <= MAX_VALUE).reshape(len(times), -1).all(axis=1)).all():
        raise error(int(np.argmin(valid)), f"a value is not finite, or beyond {MAX_VALUE:g}")
    last = np.append(np.diff(times) > 0, True)
    values = values[last].astype(float)
    if values.ndim == 2:
        values[:, 2] = np.unwrap(values[:, 2])
    return Series(times[last], values)


def position_of(poses: Floats) -> Points:
    return poses[..., 0] + 1j * poses[..., 1]


def to_heading_frame(points: Points, poses: Floats) -> Points:
    """World points as seen from ``poses`` (…, 3)."""
    return (points - position_of(poses)) * np.exp(-1j * poses[..., 2])


def yaw_of(x: Floats, y: Floats, z: Floats, w: Floats) -> Floats:
    """The yaw of quaternions, which need not be normalised."""
    return np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
