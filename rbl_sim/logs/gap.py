"""The sim-to-real gap: a log's measured motion against its commands' replay."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbl_sim.config.catalogue import RobotModel
from rbl_sim.errors import SimulationError
from rbl_sim.logs.exclusions import overlaps
from rbl_sim.logs.log import Series, place_of, to_heading
from rbl_sim.logs.motion import MOVING, Motion
from rbl_sim.logs.replay import Trace, replay
from rbl_sim.messages import Floats

_LOOK_BACK = 0.3  # s of measured speeds whose line gives the speed at a restart


@dataclass(frozen=True)
class Gap:
    """Simulated values stand at the measurements' times."""

    motion: Motion
    speeds: Floats  # (n,) m/s
    yaw_rates: Floats | None  # (m,) rad/s
    starts: Floats  # (windows,) s
    misses: Floats  # (windows,) m between the two robots at each window's end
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
    throttle has no feedback to find its speed, so it also starts each at the logged one.
    """
    starts = np.arange(_LOOK_BACK, motion.end - horizon, horizon) if motion.pose else np.empty(0)
    passes = 2 if motion.is_raw and len(starts) else 1

    def run(number: int, restarts: Series | None) -> Trace:
        report = progress and (lambda share: progress((number + share) / passes))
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
    real_way, way = (to_heading(place_of(poses), poses[:, :1]) for poses in (real, simulated))
    kept = np.maximum(abs(real_way), abs(way)).max(axis=1) > MOVING * horizon
    kept &= motion.pose.covers(times).all(axis=1)
    kept &= ~overlaps(motion.exclusions, starts - _LOOK_BACK * motion.is_raw, starts + horizon)
    paths = (place_of(real[:, :1]) + way * np.exp(1j * real[:, :1, 2]))[kept]
    misses = abs(way - real_way)[kept, -1]
    return Gap(motion, speeds, turns, starts[kept], misses, np.stack([paths.real, paths.imag], -1))


def _speed_at(motion: Motion, time: float) -> float:
    """From the measurements up to that time alone."""
    speed = motion.speed
    first, last = np.searchsorted(speed.ends, [time - _LOOK_BACK, time], "right")
    if last - first < 3:
        return float(speed.values[max(last - 1, 0)])
    return float(np.polyfit(speed.times[first:last] - time, speed.values[first:last], 1)[1])


def figures(gaps: Sequence[Gap]) -> dict[str, Any]:
    """Over all samples of these logs; None for what they do not measure."""

    def rms(parts: list[Floats]) -> float | None:
        errors = np.concatenate(parts)
        return float(np.sqrt(np.mean(errors**2))) if len(errors) else None

    misses = np.concatenate([gap.misses for gap in gaps])
    return {
        "duration": sum(float(gap.motion.end) for gap in gaps),
        "top_speed": max(float(abs(gap.motion.speed.values).max()) for gap in gaps),
        "speed_rmse": rms([gap.speed_errors for gap in gaps]),
        "yaw_rate_rmse": rms([gap.yaw_rate_errors for gap in gaps]),
        "windows": len(misses),
        "position_error_median": float(np.median(misses)) if len(misses) else None,
        "position_error_p95": float(np.quantile(misses, 0.95)) if len(misses) else None,
    }


def apparent_offset(motions: Sequence[Motion], model: RobotModel) -> float | None:
    """How far (m) ahead of the centre the logged point seems to be, if the logs turn enough.

    A point that is d ahead of the axle swings sideways at d ω. A skid looks much the same.
    """
    vehicle, swing, turning = model.file.vehicle, 0.0, 0.0
    for motion in motions:
        if motion.pose and not vehicle.traits.holonomic:
            first, last = motion.pose.at(motion.speed.starts), motion.pose.at(motion.speed.ends)
            turns = last[:, 2] - first[:, 2]
            chords = to_heading(place_of(last), first) * np.exp(-0.5j * turns)
            swing, turning = swing + float(chords.imag @ turns), turning + float(turns @ turns)
    return swing / turning - vehicle.rear_axle if turning > 0.05 else None
