"""What robots measure of their own poses: odometry, and fixes such as those of GPS."""

import math
from collections.abc import Sequence

import numpy as np

from rbl_sim.compiled import compiled
from rbl_sim.config.schema.localization import Localization
from rbl_sim.messages import STATE_SIZE, VX, VY, YAW, Floats, Ints, X, Y
from rbl_sim.sensing.noise.random_streams import normal, subkey

_SCALE, _DRIFT, _YAW_DRIFT = range(3)  # streams within a robot's key, and columns of its figures
_FIX = 3
_NOISE, _YAW_NOISE, _KEPT = range(3)


class Odometry:
    """Dead reckoning from the true start. Height, roll and pitch are known exactly.

    ``truth`` (robots, STATE_SIZE) is live. If no robot drifts, ``states`` is that same array.
    """

    def __init__(self, settings: Sequence[Localization], keys: Ints, truth: Floats) -> None:
        self._truth, self._keys, self._before = truth, keys, truth.copy()
        self.states = truth.copy() if any(one.drifts for one in settings) else truth
        self._figures = np.array(
            [
                (1 + one.scale_error * normal(subkey(key, _SCALE), 0), one.drift, one.yaw_drift)
                for one, key in zip(settings, keys, strict=True)
            ]
        )

    def advance(self, step: int) -> None:
        if self.states is not self._truth:
            _reckon(self._truth, self._before, self._figures, self._keys, step, self.states)


@compiled
def _reckon(
    truth: Floats, before: Floats, figures: Floats, keys: Ints, step: int, states: Floats
) -> None:
    for i in range(len(truth)):
        dx, dy = truth[i, X] - before[i, X], truth[i, Y] - before[i, Y]
        turn = abs(truth[i, YAW] - before[i, YAW])
        path, turn = math.sqrt(dx * dx + dy * dy), min(turn, abs(2 * math.pi - turn))
        slip = figures[i, _YAW_DRIFT] * math.sqrt(path + turn)
        skew = states[i, YAW] - before[i, YAW] + slip * normal(subkey(keys[i], _YAW_DRIFT), step)
        c, s = figures[i, _SCALE] * math.cos(skew), figures[i, _SCALE] * math.sin(skew)
        key, slip = subkey(keys[i], _DRIFT), figures[i, _DRIFT] * math.sqrt(path)
        x = states[i, X] - before[i, X] + (c - 1) * dx - s * dy + slip * normal(key, 2 * step)
        y = states[i, Y] - before[i, Y] + s * dx + (c - 1) * dy + slip * normal(key, 2 * step + 1)
        for column in range(STATE_SIZE):
            states[i, column] = before[i, column] = truth[i, column]
        states[i, X] += x
        states[i, Y] += y
        states[i, YAW] += skew
        states[i, VX] = c * truth[i, VX] - s * truth[i, VY]
        states[i, VY] = s * truth[i, VX] + c * truth[i, VY]


class Receivers:
    """Fixes whose errors are first-order Gauss–Markov processes, stationary from the start."""

    def __init__(self, settings: Sequence[Localization], keys: Ints) -> None:
        self._keys = keys
        self._figures = np.array([(one.noise, one.yaw_noise, _kept(one)) for one in settings])
        self._errors = np.full((len(settings), 3), np.nan)  # in standard deviations

    def measure(self, rows: Ints, frames: Ints, truth: Floats) -> Floats:
        """Fixes (B, 3) of x, y and yaw. Call it for every frame, the lost ones too."""
        return _measure(self._figures, self._keys, self._errors, rows, frames, truth)


def _kept(settings: Localization) -> float:
    """The correlation of one fix's error with the next one's."""
    frames = settings.correlation_time * (settings.rate or 0)
    return math.exp(-1 / frames) if frames else 0.0


@compiled
def _measure(
    figures: Floats, keys: Ints, errors: Floats, rows: Ints, frames: Ints, truth: Floats
) -> Floats:
    fixes = np.empty((len(rows), 3))
    for i in range(len(rows)):
        row = rows[i]
        kept, key = figures[row, _KEPT], subkey(subkey(keys[row], _FIX), frames[i])
        for axis in range(3):
            error = normal(key, axis)
            if not math.isnan(errors[row, axis]):
                error = kept * errors[row, axis] + math.sqrt(1 - kept * kept) * error
            errors[row, axis] = error
            size = figures[row, _NOISE if axis < 2 else _YAW_NOISE]
            fixes[i, axis] = truth[i, axis if axis < 2 else YAW] + size * error
    return fixes
