"""Find the intervals of a drive's log in which the motion is not a response to the commands.

The tests compare the log with itself, and use no parameter of a simulated robot. So a poor model
cannot have its errors left out, and every model is evaluated on the same samples.

- Jump: one or two samples are far from the median of their neighbours (a Hampel filter).
- Uncommanded motion: the velocity grows beyond all that the recent commands ask for, or it
  stays opposite to them.
- Held back: the robot reaches a velocity and loses it under the same command, or stands still
  under a command that moves it elsewhere in the log. Contact only slows a robot, so the faster
  response is taken to be the drive's own.

The thresholds are assumptions, wide enough that the DART car's undisturbed logs lose no sample.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

from rbl_sim.config.catalogue import RobotModel
from rbl_sim.errors import InputError
from rbl_sim.logs.exclusions import (
    Cause,
    Exclusion,
    TimeRange,
    overlaps,
    requested_exclusions,
    true_runs,
)
from rbl_sim.logs.log import Log, position_of, to_heading_frame
from rbl_sim.logs.motion import MOVING, Motion, Rates, motion_of
from rbl_sim.logs.plausibility import check_heading
from rbl_sim.logs.yaw_jumps import realign_yaw
from rbl_sim.messages import FORWARD, LEFT, TURN, Bools, Floats

_MAX_DELAY = 1.0  # s from a command to its effect; the upper bound of the fits
_CLOCK_ERROR = 0.3  # s by which a response may seem to precede its command
_GRID_RATE = 50.0  # Hz, at which the commands are searched for their extremes
_NOISE_FACTOR = 6.0  # standard deviations of noise that no test takes for a fault
_SPEED_TOLERANCE, _YAW_RATE_TOLERANCE = 0.15, 0.4  # m/s, rad/s that need no command
_JUMP_WINDOW = 5  # samples; the median ignores two of them
_JUMP_TIME = 0.05  # s in which a real velocity may depart from its neighbours by one tolerance
_GAIN_SPREAD = 1.5  # the largest gain, as a multiple of the median gain
_OVERSHOOT = 0.25  # of a step of the command
_STEERING_TRIM = 0.1  # rad, or share of full lock, by which the steering's zero may be off
_MAX_POSE_OFFSET = 0.5  # m from the axle to the logged point
_SAME_THROTTLE, _SAME_STEERING = 0.02, 0.1  # shares of the full range
_STEADY = 0.15  # the relative change within which a command counts as the same
_HELD, _RECOVERED = 0.7, 0.85  # shares of the velocity reached: the interval is found, and it ends
_HOLD_TIME = 1.0  # s for which a velocity must be kept to count as reached
_MIN_HELD_TIME = 0.5  # s
_STANDSTILL = 0.02  # m/s or rad/s
_MARGIN = 0.2  # s left out on each side of a disturbance, whose onset is below the thresholds
_MERGE_GAP = 1.0  # s; a robot in the hand often matches its command for a moment
_MIN_SAMPLES = 3


@dataclass(frozen=True)
class _Channel:
    """The speed or the yaw rate, with the command that it should follow."""

    rates: Rates
    grid: Floats  # (k,) s, at _GRID_RATE
    command: Floats  # (k,) proportional to the steady response, unless ``is_throttle``
    tolerance: float  # m/s or rad/s
    is_throttle: bool = False
    trim: Floats | float = 0.0  # (k,) the uncertainty of ``command``

    @cached_property
    def period(self) -> float:
        """s between samples."""
        return max(float(np.median(np.diff(self.rates.ends))), 1e-4)

    def samples_in(self, seconds: float) -> int:
        """An odd number, for a centred filter."""
        return 2 * round(seconds / self.period / 2) + 1

    @cached_property
    def noise(self) -> float:
        """The standard deviation while the robot moves, by the median of second differences."""
        values = self.rates.values
        differences, moves = abs(np.diff(values, 2)), abs(values[1:-1]) > MOVING
        differences = differences[moves] if moves.mean() > 0.25 else differences
        return 1.4826 * float(np.median(differences)) / np.sqrt(6)

    def command_range(self, past: float, future: float = _CLOCK_ERROR) -> tuple[Floats, Floats]:
        """The minimum and maximum command from ``past`` s before each sample to ``future`` s on."""
        before, after = (round((one + self.period) * _GRID_RATE) for one in (past, future))
        size = before + after + 1
        window = {"size": size, "origin": before - size // 2, "mode": "nearest"}
        low = minimum_filter1d(self.command - self.trim, **window)
        high = maximum_filter1d(self.command + self.trim, **window)
        times = self.rates.times
        low, high = np.interp(times, self.grid, low), np.interp(times, self.grid, high)
        early = times < past + self.period  # the command may have been zero before the log
        return np.where(early, low.clip(max=0), low), np.where(early, high.clip(min=0), high)

    @cached_property
    def current_command(self) -> Floats:
        return np.interp(self.rates.times, self.grid, self.command)

    @cached_property
    def gain(self) -> float:
        """The median ratio of response to command, while the command is large."""
        command, values = self.current_command, self.rates.values
        if not (sizes := abs(command[command != 0])).size:
            return 1.0
        large = abs(command) >= 0.5 * np.quantile(sizes, 0.9)
        moves = large & (abs(values) > _STANDSTILL)
        return float(np.median(values[moves] / command[moves])) if moves.any() else 1.0

    @property
    def max_gain(self) -> float:
        return _GAIN_SPREAD * max(abs(self.gain), 1.0)


def filtered_motion(
    log: Log,
    model: RobotModel,
    timeout: float | None = None,
    ranges: Iterable[TimeRange] = (),
    automatic: bool = True,
) -> Motion:
    """The motion that fits and comparisons use; see ``motion_of`` and ``without_outliers``."""
    motion = without_outliers(motion_of(log, model, timeout), ranges, automatic)
    if motion.pose and not model.file.vehicle.traits.holonomic:
        check_heading(log.path, *motion.pose)
    return motion


def without_outliers(
    motion: Motion, ranges: Iterable[TimeRange] = (), automatic: bool = True
) -> Motion:
    """The motion without the samples in ``ranges`` and, if ``automatic``, without outliers."""
    exclusions = requested_exclusions(ranges, motion.path, motion.origin, motion.end)
    if automatic:
        motion, jumps = realign_yaw(motion, _find_jumps(motion))
        disturbances = _find_disturbances(motion, exclusions, jumps)
        exclusions += disturbances + _outside(jumps, disturbances + exclusions)
    if not exclusions:
        return motion
    speed = _without(motion.speed, exclusions)
    yaw_rate = motion.yaw_rate and _without(motion.yaw_rate, exclusions)
    if len(speed.values) < _MIN_SAMPLES:
        raise InputError(
            f"{motion.path}: nothing is left of the log; narrow --exclude, or add --keep-outliers"
        )
    return replace(
        motion,
        speed=speed,
        yaw_rate=yaw_rate if yaw_rate and len(yaw_rate.values) else None,
        exclusions=tuple(sorted(exclusions, key=lambda one: one.start)),
        unfiltered=motion,
    )


def excluded_share(motion: Motion) -> float:
    """The share left out of the samples in which the robot moves or has a command."""
    whole = motion.unfiltered or motion
    speed = whole.speed
    excluded = overlaps(motion.exclusions, speed.starts, speed.ends)
    active = excluded | (abs(speed.values) > MOVING)
    latest = np.maximum(np.searchsorted(whole.commands.times, speed.times, "right") - 1, 0)
    active |= whole.commands.values[latest].any(axis=1)
    return float(excluded.sum() / max(active.sum(), 1))


def _without(rates: Rates, exclusions: Iterable[Exclusion]) -> Rates:
    kept = ~overlaps(exclusions, rates.starts, rates.ends)
    return Rates(rates.starts[kept], rates.ends[kept], rates.values[kept])


def _find_jumps(motion: Motion) -> list[Exclusion]:
    jump = Cause.POSE_JUMP if motion.pose else Cause.VELOCITY_SPIKE
    jumps = [
        Exclusion(start, end, jump)
        for channel in _channels(motion, [], sideways=True)
        for start, end in _spans(channel.rates, _jumps(channel))
    ]
    return _merged(jumps, 0.0)


def _find_disturbances(
    motion: Motion, requested: list[Exclusion], jumps: list[Exclusion]
) -> list[Exclusion]:
    """Each test sees only the samples that the tests before it have left."""

    def disturbances(channel: _Channel, mask: Bools, cause: Cause) -> Iterator[Exclusion]:
        for start, end in _spans(channel.rates, mask):
            yield Exclusion(max(start - _MARGIN, 0.0), min(end + _MARGIN, motion.end), cause)

    pushed: list[Exclusion] = []
    for channel in _channels(motion, requested + jumps, sideways=True):
        mask = _uncommanded(channel) | _opposed(channel)
        pushed += disturbances(channel, mask, Cause.UNCOMMANDED_MOTION)
    pushed = _merged(pushed, _MERGE_GAP)

    held: list[Exclusion] = []
    channels = _channels(motion, requested + jumps + pushed)
    for channel in channels[: 1 if motion.is_steered else None]:
        if motion.is_raw:  # nothing regulates the speed, so a slower interval is the car's own
            mask = _stalled_on_throttle(channel, motion)
        else:
            mask = _slowed(channel, motion) | _stalled(channel)
        held += disturbances(channel, mask, Cause.HELD_BACK)
    held = _outside(_merged(held, _MERGE_GAP), pushed + requested)
    return _outside(pushed, requested) + held


def _channels(motion: Motion, known: list[Exclusion], sideways: bool = False) -> list[_Channel]:
    """Of the samples outside ``known``. The speed comes first."""
    grid = motion.grid(_GRID_RATE)
    commands, grid = motion.inputs(grid, 0.0).round(9), grid[1:]
    speed = _without(motion.speed, known)
    if len(speed.values) < _JUMP_WINDOW:
        return []
    channels = [_Channel(speed, grid, commands[:, FORWARD], _SPEED_TOLERANCE, motion.is_raw)]
    turns = motion.yaw_rate and _without(motion.yaw_rate, known)
    if turns and len(turns.values) >= _JUMP_WINDOW:
        turn = _Channel(turns, grid, commands[:, TURN], _YAW_RATE_TOLERANCE)
        if motion.is_steered:  # a car's yaw rate grows with its speed
            speeds = np.interp(grid, speed.times, median_filter(speed.values, _JUMP_WINDOW))
            turn = replace(turn, command=turn.command * speeds, trim=_STEERING_TRIM * abs(speeds))
        channels.append(turn)
    if sideways and motion.pose:
        first, last = motion.pose.at(speed.starts), motion.pose.at(speed.ends)
        left = to_heading_frame(position_of(last), (first + last) / 2).imag * 2
        rates = replace(speed, values=left / np.maximum(speed.ends - speed.starts, 1e-4))
        # A skid, a turned frame, or a logged point off the axle also gives a sideways speed.
        swing = _MAX_POSE_OFFSET * abs(last - first)[:, 2] / (speed.ends - speed.starts)
        trim = np.interp(grid, speed.times, abs(speed.values) + swing) + abs(commands[:, FORWARD])
        channels.append(_Channel(rates, grid, commands[:, LEFT], _SPEED_TOLERANCE, trim=trim))
    return channels


def _jumps(channel: _Channel) -> Bools:
    values = channel.rates.values
    median = median_filter(values, _JUMP_WINDOW, mode="mirror")
    reach = _JUMP_WINDOW // 2 * channel.period
    low, high = replace(channel, trim=0.0).command_range(_MAX_DELAY + reach, reach)
    threshold = (
        channel.tolerance * max(channel.period / _JUMP_TIME, 2.0)
        + _NOISE_FACTOR * channel.noise
        + _OVERSHOOT * abs(median)  # jitter of the stamps scales with the velocity
    )
    # A short pulse of the command explains a short pulse of the velocity towards it.
    gain = channel.gain
    explained = (values >= np.minimum(gain * low, gain * high) - threshold) & (
        values <= np.maximum(gain * low, gain * high) + threshold
    )
    return (abs(values - median) > threshold) & ~explained


def _uncommanded(channel: _Channel) -> Bools:
    """A drive may take any time to shed velocity, but it gains none without a command."""
    values = channel.rates.values
    if channel.gain <= 0:  # a wrong sign is no outlier; the fit warns of it
        return np.zeros(len(values), bool)
    low, high = channel.command_range(_MAX_DELAY)
    earlier_low, earlier_high = channel.command_range(2 * _MAX_DELAY)
    overshoot = _OVERSHOOT * channel.gain * (earlier_high - earlier_low)
    tolerance = channel.tolerance + _NOISE_FACTOR * channel.noise + overshoot
    found = np.zeros(len(values), bool)
    for signed, command in ((values, high), (-values, -low)):
        limits = channel.max_gain * np.maximum(command, 0.0)
        if channel.is_throttle:
            limits = np.where(command > 0, np.inf, 0.0)
        # The bound falls with the measured velocity, and rises only with the command.
        excess, bound = np.empty(len(values)), float(np.median(signed[:_MIN_SAMPLES]))
        for index, (value, limit) in enumerate(zip(signed.tolist(), limits.tolist(), strict=True)):
            bound = max(limit, min(bound, value))
            excess[index] = value - bound
        found |= _grown(excess > tolerance, excess > tolerance / 3)
    return found


def _opposed(channel: _Channel) -> Bools:
    """Where the robot keeps its velocity, although the command has long had the other sign."""
    found = np.zeros(len(channel.rates.values), bool)
    if channel.gain <= 0 or channel.is_throttle:
        return found
    smooth = median_filter(channel.rates.values, _JUMP_WINDOW, mode="nearest")
    times, span = channel.rates.times, _MAX_DELAY + _HOLD_TIME
    earlier = np.interp(times - _HOLD_TIME, times, smooth)
    low, high = channel.command_range(span)
    tolerance = channel.tolerance + _NOISE_FACTOR * channel.noise
    for sign, command in ((1, high), (-1, -low)):
        against = (sign * smooth > tolerance) & (sign * channel.current_command < 0)
        kept = (sign * earlier > tolerance) & (abs(smooth) > (1 - _STEADY) * abs(earlier))
        found |= _grown(against & kept & (command < 0), against)
    return found


def _slowed(channel: _Channel, motion: Motion) -> Bools:
    """Where the robot falls well below a velocity that it rose to under the same command."""
    times, found = channel.rates.times, np.zeros(len(channel.rates.values), bool)
    width, hold = channel.samples_in(_MIN_HELD_TIME), max(channel.samples_in(_HOLD_TIME), 3)
    smooth = median_filter(channel.rates.values, width, mode="nearest")
    min_loss = max(MOVING, _NOISE_FACTOR * channel.noise / np.sqrt(width))
    for start, end in _steady_commands(motion):
        run = slice(*np.searchsorted(times, [start, end - _CLOCK_ERROR]))
        if run.stop - run.start <= hold:
            continue
        command = float(np.median(channel.current_command[run]))
        if abs(command) < MOVING:
            continue
        values = np.sign(command) * smooth[run]
        kept = minimum_filter1d(values, hold, origin=hold // 2, mode="nearest")
        lowest = np.minimum.accumulate(values)
        before = np.sign(command) * smooth[max(run.start - hold, 0)]
        # A velocity left over from an earlier command, or above this one, was not reached under it.
        rose = (np.minimum(lowest, before) < _HELD * kept) & (lowest <= kept)
        rose &= (kept < (1 + _STEADY) * max(channel.gain, 1.0) * abs(command)) & (before < kept)
        reached = np.maximum.accumulate(np.where(rose, kept, 0.0))
        slow = (values < _HELD * reached) & (reached - values > min_loss) & (reached > MOVING)
        found[run] = _grown(_lasting(slow, width), (values < _RECOVERED * reached) & (reached > 0))
    return found


def _stalled(channel: _Channel) -> Bools:
    """Where the robot stands still, although no larger a command moves it elsewhere."""
    width = max(channel.samples_in(_MIN_HELD_TIME), _MIN_SAMPLES)
    smooth = abs(median_filter(channel.rates.values, width, mode="nearest"))
    low, high = channel.command_range(_MAX_DELAY)
    sustained = np.maximum(np.maximum(low, -high), 0.0)  # the smallest size of the recent commands
    noise = _NOISE_FACTOR * channel.noise / np.sqrt(width)
    moves = (sustained > 0) & (smooth > MOVING + noise)
    moves &= smooth < channel.max_gain * sustained  # or it is still slowing down
    if moves.sum() < channel.samples_in(_HOLD_TIME):
        return np.zeros(len(smooth), bool)
    # A command below those that are seen to move the robot may lie in a dead band.
    effective = sustained >= (1 - _STEADY) * np.quantile(sustained[moves], 0.25)
    threshold = _STANDSTILL + noise / 2
    effective &= channel.gain * sustained > 2 * threshold
    still = (smooth < threshold) & (channel.current_command != 0)
    return _grown(_lasting(still & effective, width), still)


def _stalled_on_throttle(channel: _Channel, motion: Motion) -> Bools:
    """Where a car stands still, although the same throttle and steering mostly move it."""
    width = channel.samples_in(_MAX_DELAY + _MIN_HELD_TIME)
    speeds, throttle = abs(channel.rates.values), channel.current_command
    steering = motion.commands.at(channel.rates.times)[:, TURN]
    still = (speeds < _STANDSTILL + channel.noise) & (throttle != 0)
    found = np.zeros(len(speeds), bool)
    for run in true_runs(still):
        if run.stop - run.start >= width:
            same = abs(throttle - np.median(throttle[run])) <= _SAME_THROTTLE
            same &= abs(steering) >= np.median(abs(steering[run])) - _SAME_STEERING
            moving = np.count_nonzero(same & (speeds > 2 * MOVING))
            found[run] = moving > 2 * np.count_nonzero(same & still)
    return found


def _steady_commands(motion: Motion) -> Iterator[tuple[float, float]]:
    """The time ranges, longer than ``_HOLD_TIME``, in which no part of the command changes much."""
    times, values = motion.commands.times.tolist(), motion.commands.values.tolist()
    start, first = times[0], values[0]
    for time, command in zip(times, values, strict=True):
        pairs = zip(command, first, strict=True)
        if any(abs(new - old) > _STEADY * abs(old) + _STANDSTILL for new, old in pairs):
            if time - start > _HOLD_TIME:
                yield start, time
            start, first = time, command
    yield start, motion.end + _CLOCK_ERROR


def _lasting(mask: Bools, samples: int) -> Bools:
    """The middles of the runs that have at least so many samples."""
    return minimum_filter1d(mask, samples, mode="constant").astype(bool)


def _grown(seeds: Bools, candidates: Bools) -> Bools:
    """Hysteresis: the runs of ``candidates`` that hold a seed."""
    found = seeds.copy()
    for run in true_runs(candidates):
        found[run] |= seeds[run].any()
    return found


def _spans(rates: Rates, mask: Bools) -> list[tuple[float, float]]:
    return [(float(rates.starts[run][0]), float(rates.ends[run][-1])) for run in true_runs(mask)]


def _merged(exclusions: list[Exclusion], gap: float) -> list[Exclusion]:
    """Join exclusions of one cause that are at most ``gap`` s apart."""
    merged: list[Exclusion] = []
    for one in sorted(exclusions, key=lambda one: one.start):
        if merged and one.start <= merged[-1].end + gap:
            merged[-1] = merged[-1]._replace(end=max(merged[-1].end, one.end))
        else:
            merged.append(one)
    return merged


def _outside(exclusions: list[Exclusion], others: list[Exclusion]) -> list[Exclusion]:
    """The parts of ``exclusions`` that ``others`` do not cover, so that no time is named twice."""
    for other in others:
        parts = []
        for one in exclusions:
            if one.end < other.start or one.start > other.end:
                parts.append(one)
                continue
            if one.start < other.start:
                parts.append(one._replace(end=other.start))
            if one.end > other.end:
                parts.append(one._replace(start=other.end))
        exclusions = parts
    return exclusions
