"""The errors of a robot's own pose: drifting odometry, and noisy pose fixes such as GPS."""

import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.compiled.records import Record, Table
from rbl_sim.config.random_streams import reseeded
from rbl_sim.config.schema.localization import Localization
from rbl_sim.messages import STATE_SIZE, VX, VY, YAW, Floats, Ints, X, Y
from rbl_sim.sensing.noise.random_streams import normal, subkey

_SCALE_STREAM, _DRIFT_STREAM, _YAW_DRIFT_STREAM, _FIX_STREAM = range(4)


class _OdometryNoise(Record):
    scale: float  # the measured distance divided by the true distance
    drift: float  # m/√m, the random walk of the position
    yaw_drift: float  # rad/√(m + rad), the random walk of the yaw


class _FixNoise(Record):
    position: float  # m, the standard deviation along each axis
    yaw: float  # rad, a standard deviation
    correlation: float  # between the errors of consecutive fixes


class Odometry:
    """Dead reckoning from the true start pose. The height, roll and pitch have no error.

    The simulation keeps writing into ``ground_truth`` (robots, STATE_SIZE). If no robot drifts,
    ``states`` is that same array.
    """

    def __init__(self, settings: Sequence[Localization], keys: Ints, ground_truth: Floats) -> None:
        self._ground_truth, self._keys, self._previous = ground_truth, keys, ground_truth.copy()
        self.states = ground_truth.copy() if any(one.drifts for one in settings) else ground_truth
        self._noise = _OdometryNoise.zeros(len(settings))
        self._noise["scale"] = [
            1 + one.scale_error * normal(subkey(key, _SCALE_STREAM), 0)
            for one, key in zip(settings, keys, strict=True)
        ]
        self._noise["drift"] = [one.drift for one in settings]
        self._noise["yaw_drift"] = [one.yaw_drift for one in settings]

    def reseed(self, seed: int) -> None:
        self._keys = np.array(reseeded(self._keys, seed), np.int64)

    def advance(self, step: int) -> None:
        if self.states is not self._ground_truth:
            _integrate_odometry(
                self._ground_truth, self._previous, self._noise, self._keys, step, self.states
            )


@compiled
def _integrate_odometry(
    ground_truth: Floats,
    previous: Floats,
    noise: Table[_OdometryNoise],
    keys: Ints,
    step: int,
    states: Floats,
) -> None:
    for i in range(len(ground_truth)):
        dx, dy = ground_truth[i, X] - previous[i, X], ground_truth[i, Y] - previous[i, Y]
        turn = abs(ground_truth[i, YAW] - previous[i, YAW])
        distance, turn = math.sqrt(dx * dx + dy * dy), min(turn, abs(2 * math.pi - turn))

        # Add a random walk to the yaw error.
        sigma = noise[i].yaw_drift * math.sqrt(distance + turn)
        sample = normal(subkey(keys[i], _YAW_DRIFT_STREAM), step)
        yaw_error = states[i, YAW] - previous[i, YAW] + sigma * sample

        # Rotate and scale the true step, and add a random walk. (x, y) is the position error.
        c, s = noise[i].scale * math.cos(yaw_error), noise[i].scale * math.sin(yaw_error)
        key, sigma = subkey(keys[i], _DRIFT_STREAM), noise[i].drift * math.sqrt(distance)
        x = states[i, X] - previous[i, X] + (c - 1) * dx - s * dy + sigma * normal(key, 2 * step)
        y = (
            states[i, Y]
            - previous[i, Y]
            + s * dx
            + (c - 1) * dy
            + sigma * normal(key, 2 * step + 1)
        )

        # The estimate is the ground truth plus these errors.
        for column in range(STATE_SIZE):
            states[i, column] = previous[i, column] = ground_truth[i, column]
        states[i, X] += x
        states[i, Y] += y
        states[i, YAW] += yaw_error
        states[i, VX] = c * ground_truth[i, VX] - s * ground_truth[i, VY]
        states[i, VY] = s * ground_truth[i, VX] + c * ground_truth[i, VY]


class Receivers:
    """Receivers of pose fixes, whose errors are stationary first-order Gauss–Markov processes."""

    def __init__(self, settings: Sequence[Localization], keys: Ints) -> None:
        self._keys = keys
        self._noise = _FixNoise.zeros(len(settings))
        self._noise["position"] = [one.noise for one in settings]
        self._noise["yaw"] = [one.yaw_noise for one in settings]
        self._noise["correlation"] = [_correlation(one) for one in settings]
        self._errors = np.full((len(settings), 3), np.nan)  # in standard deviations

    def reseed(self, seed: int) -> None:
        self._keys = np.array(reseeded(self._keys, seed), np.int64)

    def measure(self, rows: Ints, frames: Ints, ground_truth: Floats) -> Floats:
        """Fixes (B, 3) of x, y and yaw. Call it for every frame, the lost ones too."""
        return _measure(self._noise, self._keys, self._errors, rows, frames, ground_truth)


def _correlation(settings: Localization) -> float:
    """The correlation of one fix's error with the next one's."""
    frames = settings.correlation_time * (settings.rate or 0)
    return math.exp(-1 / frames) if frames else 0.0


@compiled
def _measure(
    noise: Table[_FixNoise],
    keys: Ints,
    errors: Floats,
    rows: Ints,
    frames: Ints,
    ground_truth: Floats,
) -> Floats:
    fixes = np.empty((len(rows), 3))
    for i in range(len(rows)):
        row = rows[i]
        r, key = noise[row].correlation, subkey(subkey(keys[row], _FIX_STREAM), frames[i])
        for axis in range(3):
            error = normal(key, axis)
            if not math.isnan(errors[row, axis]):
                error = r * errors[row, axis] + math.sqrt(1 - r * r) * error
            errors[row, axis] = error
            sigma = noise[row].position if axis < 2 else noise[row].yaw
            fixes[i, axis] = ground_truth[i, axis if axis < 2 else YAW] + sigma * error
    return fixes
