"""A log's commands and measured motion, in the form that fits and replays take."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rbl_sim.config.catalogue import RobotModel
from rbl_sim.config.units import to_si
from rbl_sim.errors import InputError
from rbl_sim.logs.exclusions import Exclusion
from rbl_sim.logs.log import Log, Series, position_of
from rbl_sim.messages import COMMAND_SIZE, FORWARD, LEFT, TURN, Floats
from rbl_sim.physics.settings import AckermannSettings

# All chosen by hand.
MAX_SECONDS = 7200.0  # of one log
_SPAN = 0.1  # s over which a pose is differenced
_LEAD_IN = 3.0  # s for which the first command is held before a log that starts in motion
MOVING = 0.05  # m/s or rad/s, above which the robot counts as moving


@dataclass(frozen=True)
class Rates:
    """Measured speeds or yaw rates. Each is the mean from its start to its end, or an instant."""

    starts: Floats  # (n,) s
    ends: Floats  # (n,) s
    values: Floats  # (n,)

    @property
    def times(self) -> Floats:
        return (self.starts + self.ends) / 2

    def sample(self, grid: Floats, values: Floats) -> Floats:
        """What the same measurement would give, of a simulated rate on a fine ``grid``."""
        if not (self.ends > self.starts).all():
            return np.interp(self.ends, grid, values)
        total = np.append(0, np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(grid)))
        gained = np.interp(self.ends, grid, total) - np.interp(self.starts, grid, total)
        return gained / (self.ends - self.starts)


@dataclass(frozen=True)
class Motion:
    """Times count from the start of the replay."""

    path: Path
    is_raw: bool  # the commands are throttle and steering from -1 to 1, in FORWARD and TURN
    commands: Series  # (n, COMMAND_SIZE), each held until the next
    start: float  # s; 0, or less if the robot is already moving when the log starts
    end: float  # s
    speed: Rates  # forward
    yaw_rate: Rates | None
    pose: Series | None
    origin: float = 0.0  # s on the log's clock, at time 0
    is_steered: bool = False  # the command in TURN is a steering angle, not a yaw rate
    exclusions: tuple[Exclusion, ...] = ()  # ``speed`` and ``yaw_rate`` have no samples in these
    unfiltered: "Motion | None" = None  # with those samples, if any were left out

    def grid(self, rate: float) -> Floats:
        return self.start + np.arange(math.ceil((self.end - self.start) * rate) + 1) / rate

    def inputs(self, grid: Floats, delay: float) -> Floats:
        """(steps, COMMAND_SIZE) each step's mean command, which is continuous in ``delay``."""
        times, values = self.commands
        edges = np.concatenate([[min(grid[0] - delay, times[0]) - 1], times[1:]])
        edges = np.append(edges, max(grid[-1], edges[-1]) + 1)
        totals = np.vstack([np.zeros(COMMAND_SIZE), np.cumsum(values * np.diff(edges)[:, None], 0)])
        return np.diff(Series(edges, totals).at(grid - delay), axis=0) / np.diff(grid)[:, None]


def default_robot(log: Log) -> str:
    """The catalogue's robot that takes such commands."""
    if log.signals.keys() & {"throttle", "steering", "cmd_steering"}:
        return "jetracer"
    return (
        "dingo" if "cmd_left" in log.signals and log.signals["cmd_left"].values.any() else "jackal"
    )


def command_delay(model: RobotModel) -> float:
    """s from a command until it acts: the latency that the robot gives its controller."""
    controller = model.file.defaults.get("controller")
    try:
        return max(to_si(controller.get("latency", 0)), 0) if isinstance(controller, dict) else 0.0
    except ValueError as error:
        raise InputError(f"{model.path}: defaults.controller.latency: {error}") from None


def motion_of(log: Log, model: RobotModel, timeout: float | None = None) -> Motion:
    """With a ``timeout`` (s), a command that is not renewed for so long becomes 0."""
    if not log.has_commands:
        fix = "Name them with --map: throttle and steering, cmd_speed and cmd_turn, or a bag's cmd"
        raise log.missing("commands", fix)
    is_raw = "throttle" in log.signals
    if is_raw and not isinstance(model.file.drive, AckermannSettings):
        raise InputError(f"{log.path}: a {model.name} has no throttle; give a car as --robot")
    commands = _commands(log, model, timeout)
    speed, yaw_rate = _measured(log)
    origin, end = speed.starts[0], speed.ends[-1]
    if commands.times[0] >= end or commands.times[-1] < origin - MAX_SECONDS:
        raise InputError(f"{log.path}: the commands and the motion share no time; check the clocks")
    if commands.times[0] > origin + 2 * _SPAN:  # none was sent until then
        times, values = commands
        commands = Series(np.append(origin, times), np.vstack([np.zeros(COMMAND_SIZE), values]))
    if not 0 < end - origin <= MAX_SECONDS:
        fix = "cut it, or if its time is not in seconds, scale it: --map 't=time*0.001'"
        raise InputError(
            f"{log.path}: {end - origin:.0f} s is beyond the limit of two hours; {fix}"
        )
    if np.median(np.diff(speed.ends)) > 1.5:
        fix = "if its time is not in seconds, scale it, as in --map 't=time*0.001'"
        raise InputError(f"{log.path}: the motion is logged less than once a second; {fix}")

    def shifted(rates: Rates) -> Rates:
        kept = (rates.starts >= origin) & (rates.ends <= end)
        return Rates(rates.starts[kept] - origin, rates.ends[kept] - origin, rates.values[kept])

    turns = yaw_rate and shifted(yaw_rate)
    turns = turns if turns and len(turns.values) else None
    starts_moving = any(
        one and abs(np.median(one.values[:3])) > 2 * MOVING for one in (speed, turns)
    )
    return Motion(
        log.path,
        is_raw,
        Series(commands.times - origin, commands.values),
        -_LEAD_IN * starts_moving,
        float(end - origin),
        shifted(speed),
        turns,
        log.pose and Series(log.pose.times - origin, log.pose.values),
        origin=float(origin),
        is_steered=model.file.vehicle.traits.steers,
    )


def _commands(log: Log, model: RobotModel, timeout: float | None) -> Series:
    signals, vehicle = log.signals, model.file.vehicle
    is_raw, is_car = "throttle" in signals, vehicle.traits.steers
    turns = ("steering",) if is_raw else ("cmd_steering", "cmd_turn", "steering")
    turn = next((key for key in turns if key in signals), "")
    if "steering" in turn and not is_car:
        raise InputError(f"{log.path}: a {model.name} does not steer; give a car as --robot")
    keys = {FORWARD: "throttle" if is_raw else "cmd_speed", LEFT: "cmd_left", TURN: turn}
    used = [signals[key].times for key in (*keys.values(), "enabled") if key in signals]
    times = np.unique(np.concatenate(used + [one + timeout for one in used if timeout]))

    def held(key: str, longest: float | None) -> Floats:
        last = np.searchsorted(signals[key].times, times, "right") - 1
        fresh = times < signals[key].times[last] + (longest or math.inf)
        return np.where((last >= 0) & fresh, signals[key].values[last], 0.0)

    values = np.zeros((len(times), COMMAND_SIZE))
    for column, key in keys.items():
        if key in signals:
            values[:, column] = held(key, timeout)
            if is_raw and (largest := abs(values[:, column]).max()) > 1.05:
                fix = f"scale it, as in --map '{key}=COLUMN*0.002-3' for pulses of 1000 to 2000"
                raise InputError(
                    f"{log.path}: {key} reaches {largest:g}, and must lie in [-1, 1]; {fix}"
                )
    if is_car and turn == "cmd_turn":  # a yaw rate, as in a Twist
        speed = np.where(values[:, FORWARD] == 0, np.inf, values[:, FORWARD])
        values[:, TURN] = np.arctan(values[:, TURN] * (vehicle.wheelbase or 0) / speed)
    if "enabled" in signals:  # a car's servo keeps working
        values[held("enabled", None) < 0.5, : TURN if is_car else None] = 0.0
    return Series(times, values)


def rates_between(pose: Series, starts: Floats, ends: Floats) -> tuple[Rates, Rates]:
    """The forward speed and the yaw rate on the arc from each start to its end."""
    first, last = pose.at(starts), pose.at(ends)
    spans, turns = ends - starts, last[:, 2] - first[:, 2]
    chords = (position_of(last) - position_of(first)) * np.exp(-1j * (first[:, 2] + turns / 2))
    arcs = chords.real / np.sinc(turns.clip(-3, 3) / math.tau)
    return Rates(starts, ends, arcs / spans), Rates(starts, ends, turns / spans)


def _measured(log: Log) -> tuple[Rates, Rates | None]:
    """The speeds and yaw rates; from the pose if there is one, because wheels can slip."""
    if log.pose and len(log.pose.times) > 3:
        times, poses = log.pose
        stride = min(max(round(_SPAN / np.median(np.diff(times))), 1), (len(times) - 1) // 3)
        times, poses = times[::stride], poses[::stride]
        kept = Series(times, poses).covers(times[1:] - np.diff(times) / 2)
        return rates_between(log.pose, times[:-1][kept], times[1:][kept])
    speed, turn = log.signals.get("speed"), log.signals.get("yaw_rate")
    if speed is None or len(speed.times) < 3:
        fix = "Name it with --map: speed, or x, y and yaw, or a bag's pose; or add --pose FILE"
        raise log.missing("measured motion", fix)
    return Rates(speed.times, *speed), turn and Rates(turn.times, *turn)
