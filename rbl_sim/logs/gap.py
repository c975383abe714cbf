"""The sim-to-real gap: a log's measured motion against a replay of its commands."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbl_sim.config.catalogue import RobotModel
from rbl_sim.errors import SimulationError
from rbl_sim.logs.exclusions import overlaps
from rbl_sim.logs.log import Series, position_of, to_heading_frame
from rbl_sim.logs.motion import MOVING, Motion
from rbl_sim.logs.replay import Trace, replay
from rbl_sim.messages import Floats

_LOOK_BACK = 0.3  # s of measured speeds to which a line is fitted at a restart; chosen by hand
_MIN_TURNING = 0.05  # rad², the sum of squared yaw steps that a pose offset needs; chosen by hand


@dataclass(frozen=True)
class Gap:
    """The simulated values are sampled at the measurements' times."""

    motion: Motion
    speeds: Floats  # (n,) m/s
    yaw_rates: Floats | None  # (m,) rad/s
    starts: Floats  # (windows,) s
    position_errors: Floats  # (windows,) m between the two robots at each window's end
    paths: Floats  # (windows, points, 2) m, the simulated ones, in the log's frame

    @property
    def speed_errors(self) -> Floats:
        return self.speeds - self.motion.speed.values

    @property
    def yaw_rate_errors(self) -> Floats:
        measured = self.motion.yaw_rate
        return (
            np.empty(0)
            if self.yaw_rates is None or not measured
            else self.yaw_rates - measured.values
        )


def measure_gap(
    motion: Motion,
    model: RobotModel,
    engine: str = "bullet",
    horizon: float = 1.0,
    ahead: float = 0.0,
    progress: Callable[[float], None] | None = None,
) -> Gap:
    """Speeds and yaw rates come from one replay, with no correction from start to end.

    Positions are compared in windows of ``horizon`` s, in which either robot moves. Each starts at
    the logged pose, which is that of a point ``ahead`` m in front of the robot's centre. A car on
    throttle has no speed feedback, so it also starts each window at the logged speed.
    """
    starts = np.arange(_LOOK_BACK, motion.end - horizon, horizon) if motion.pose else np.empty(0)
    passes = 2 if motion.is_raw and len(starts) else 1

    def run(number: int, restarts: Series | None) -> Trace:
        report = progress and (lambda fraction: progress((number + fraction) / passes))
        trace = replay(motion, model, engine, restarts, report)
        if not np.isfinite(trace.states).all():
            raise SimulationError(f"the replay of {motion.path} diverged")
        return trace

    trace = run(0, None)
    speeds = motion.speed.sample(trace.times, trace.speeds)
    turns = motion.yaw_rate.sample(trace.times, trace.yaw_rates) if motion.yaw_rate else None
    if not (motion.pose and len(starts)):
        return Gap(motion, speeds, turns, np.empty(0), np.empty(0), np.empty((0, 2, 2)))
    if passes == 2:
        trace = run(1, Series(starts, np.array([_speed_at(motion, time) for time in starts])))
    times = starts[:, None] + np.linspace(0, horizon, 9)
    real, simulated = motion.pose.at(times), trace.pose(ahead).at(times)
    real_offsets, offsets = (
        to_heading_frame(position_of(poses), poses[:, :1]) for poses in (real, simulated)
    )
    kept = np.maximum(abs(real_offsets), abs(offsets)).max(axis=1) > MOVING * horizon
    kept &= motion.pose.covers(times).all(axis=1)
    kept &= ~overlaps(motion.exclusions, starts - _LOOK_BACK * motion.is_raw, starts + horizon)
    paths = (position_of(real[:, :1]) + offsets * np.exp(1j * real[:, :1, 2]))[kept]
    position_errors = abs(offsets - real_offsets)[kept, -1]
    return Gap(
        motion, speeds, turns, starts[kept], position_errors, np.stack([paths.real, paths.imag], -1)
    )


def _speed_at(motion: Motion, time: float) -> float:
    """The speed (m/s) at a time, from only the measurements up to that time."""
    speed = motion.speed
    first, last = np.searchsorted(speed.ends, [time - _LOOK_BACK, time], "right")
    if last - first < 3:
        return float(speed.values[max(last - 1, 0)])
    return float(np.polyfit(speed.times[first:last] - time, speed.values[first:last], 1)[1])


def gap_metrics(gaps: Sequence[Gap]) -> dict[str, Any]:
    """The metrics over all samples of these logs; None for what the logs do not measure."""

    def rms(parts: list[Floats]) -> float | None:
        errors = np.concatenate(parts)
        return float(np.sqrt(np.mean(errors**2))) if len(errors) else None

    position_errors = np.concatenate([gap.position_errors for gap in gaps])
    return {
        "duration": sum(float(gap.motion.end) for gap in gaps),
        "top_speed": max(float(abs(gap.motion.speed.values).max()) for gap in gaps),
        "speed_rmse": rms([gap.speed_errors for gap in gaps]),
        "yaw_rate_rmse": rms([gap.yaw_rate_errors for gap in gaps]),
        "windows": len(position_errors),
        "position_error_median": float(np.median(position_errors))
        if len(position_errors)
        else None,
        "position_error_p95": float(np.quantile(position_errors, 0.95))
        if len(position_errors)
        else None,
    }


def apparent_offset(motions: Sequence[Motion], model: RobotModel) -> float | None:
    """How far (m) ahead of the centre the logged point seems to be, if the logs turn enough.

    A point that is d ahead of the axle moves sideways at d ω. Skidding has a similar effect.
    """
    vehicle, lateral, turning = model.file.vehicle, 0.0, 0.0
    for motion in motions:
        if motion.pose and not vehicle.traits.holonomic:
            first, last = motion.pose.at(motion.speed.starts), motion.pose.at(motion.speed.ends)
            turns = last[:, 2] - first[:, 2]
            chords = to_heading_frame(position_of(last), first) * np.exp(-0.5j * turns)
            lateral, turning = lateral + float(chords.imag @ turns), turning + float(turns @ turns)
    return lateral / turning - vehicle.rear_axle if turning > _MIN_TURNING else None
