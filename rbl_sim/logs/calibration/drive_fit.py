"""Least squares on whole replays, which the fits of all drives share."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from rbl_sim.errors import InputError, unknown
from rbl_sim.logs.motion import MOVING, Motion
from rbl_sim.messages import Bools, Floats

RATE = 100.0  # Hz, of the models' steps
SPEEDS, YAW_RATES = range(2)
_PULL = 0.005  # m/s of RMSE in one log, which a large change of one figure must be worth
_TELLING = 0.003  # m/s of RMS by which a large change must show, for the logs to tell a figure
_WILD = 0.5  # m/s or rad/s, beyond which an error counts less, as from a jump of the pose

# From the unknowns' values, a log and its grid of times: speeds and yaw rates on that grid.
Model = Callable[[Floats, Motion, Floats], tuple[Floats, Floats]]


class Unknown(NamedTuple):
    start: float  # the robot's figure so far
    low: float
    high: float
    scale: float  # a change that counts as large


class Stage(NamedTuple):
    """One search, with all other figures held."""

    names: Sequence[str]  # of the figures that it moves
    measures: Sequence[int]  # SPEEDS or YAW_RATES, or both
    tries: Sequence[dict[str, float]] = ({},)  # it sets out from each: factors on some figures


@dataclass(frozen=True)
class DriveFit:
    """Figures are named by their dotted keys in a robot.yaml, and ``delay``."""

    before: dict[str, float]
    after: dict[str, float]  # only those that the logs tell
    motions: Sequence[Motion]
    # For each log, the model's speeds and yaw rates at the measurements' times.
    predicted_before: list[tuple[Floats, Floats]]
    predicted_after: list[tuple[Floats, Floats]]

    def rmse(self, predicted: list[tuple[Floats, Floats]]) -> tuple[float, float | None]:
        """Of the speeds and of the yaw rates, over all logs."""
        errors = [_errors(*pair) for pair in zip(self.motions, predicted, strict=True)]
        speeds, turns = (np.concatenate(parts) for parts in zip(*errors, strict=True))
        return _rms(speeds), _rms(turns) if len(turns) else None


def fit_drive(
    motions: Sequence[Motion],
    unknowns: dict[str, Unknown],
    model: Model,
    stages: Sequence[Stage],
    keep: Collection[str],
) -> DriveFit:
    """Each log counts the same. A figure stays if the logs do not tell it, or ``keep`` names it."""
    measured = [one for m in motions for one in (m.speed, m.yaw_rate) if one]
    if not any(m.commands.values.any() for m in motions) or all(
        np.quantile(abs(one.values), 0.98) < MOVING for one in measured
    ):
        raise InputError(
            f"{motions[0].path}: the robot is never driven, so there is nothing to fit"
        )
    keys, (start, low, high, scale) = list(unknowns), np.array(list(unknowns.values())).T
    low, high = np.minimum(low, start), np.maximum(high, start)
    grids = [motion.grid(RATE) for motion in motions]

    def predict(values: Floats) -> list[tuple[Floats, Floats]]:
        found = []
        for motion, grid in zip(motions, grids, strict=True):
            speeds, turns = model(values, motion, grid)
            turns = motion.yaw_rate.sample(grid, turns) if motion.yaw_rate else np.empty(0)
            found.append((motion.speed.sample(grid, speeds), turns))
        return found

    def misfit(values: Floats, measures: Sequence[int]) -> Floats:
        errors = (_errors(*pair) for pair in zip(motions, predict(values), strict=True))
        parts = [both[measure] for both in errors for measure in measures]
        return np.concatenate([_WILD * np.arcsinh(e / _WILD) / np.sqrt(len(e) or 1) for e in parts])

    def residuals(values: Floats, measures: Sequence[int]) -> Floats:
        return np.append(misfit(values, measures), _PULL * (values - start) / scale)

    def solve(values: Floats, free: Bools, measures: Sequence[int]) -> Floats:
        def placed(steps: Floats) -> Floats:
            moved = values.copy()
            moved[free] = start[free] + (steps - 1) * scale[free]
            return moved

        least, first, most = (1 + ((one - start) / scale)[free] for one in (low, values, high))
        found = least_squares(
            lambda steps: residuals(placed(steps), measures),
            np.clip(first, least + 0.02, most - 0.02),
            bounds=(least, most),
            ftol=1e-4,
            max_nfev=60,
        )
        return placed(found.x)

    def tells(values: Floats, index: int, measures: Sequence[int]) -> bool:
        """Whether going back to the start, or a change of a third of its scale, shows."""
        near = values[index] + scale[index] * np.array([-0.3, 0.3])
        others = start[index], *np.clip(near, low[index], high[index])
        changed = (np.where(np.arange(len(keys)) == index, one, values) for one in others)
        best = misfit(values, measures)
        return any(np.linalg.norm(misfit(one, measures) - best) > _TELLING for one in changed)

    if (kept := _named(keys, keep)).all():
        raise InputError("--keep names every figure, so there is nothing to fit")
    values, told = start.copy(), np.zeros(len(keys), bool)
    for stage in stages:
        if (free := _named(keys, stage.names) & ~kept).any():
            factors = (np.where(free, [one.get(key, 1) for key in keys], 1) for one in stage.tries)
            ends = [solve(values * one, free, stage.measures) for one in factors]
            values = ends[np.argmin([np.linalg.norm(residuals(e, stage.measures)) for e in ends])]
            told[free] = [tells(values, int(i), stage.measures) for i in np.flatnonzero(free)]
            values = np.where(told, values, start)
    after = {key: float(value) for key, value, one in zip(keys, values, told, strict=True) if one}
    before = dict(zip(keys, start.tolist(), strict=True))
    return DriveFit(before, after, motions, predict(start), predict(values))


def _named(keys: list[str], names: Collection[str]) -> Bools:
    """A name is any run of a key's parts, such as ``servo`` or ``motor.lag``."""
    kept = np.zeros(len(keys), bool)
    for name in names:
        if not any(named := [f".{name.strip().lower()}." in f".{key}." for key in keys]):
            raise InputError("--keep: " + unknown("figure", name, keys))
        kept |= named
    return kept


def _errors(motion: Motion, predicted: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    turns = motion.yaw_rate.values if motion.yaw_rate else np.empty(0)
    return predicted[0] - motion.speed.values, predicted[1] - turns


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))
