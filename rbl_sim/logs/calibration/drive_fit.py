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
# All chosen by hand.
_REGULARIZATION = (
    0.005  # m/s of RMSE in one log that a change of a parameter by its scale must gain
)
_MIN_SENSITIVITY = (
    0.003  # m/s of RMS; a parameter that changes the prediction by less is unidentifiable
)
_LOSS_SCALE = 0.5  # m/s or rad/s; the robust loss gives less weight to larger errors

# From the parameters' values, a log and its grid of times: speeds and yaw rates on that grid.
Model = Callable[[Floats, Motion, Floats], tuple[Floats, Floats]]


class FitParameter(NamedTuple):
    start: float  # the value before the fit
    low: float
    high: float
    scale: float  # a change that counts as large


class Stage(NamedTuple):
    """One optimisation, with all other parameters fixed."""

    names: Sequence[str]  # of the free parameters
    measures: Sequence[int]  # SPEEDS or YAW_RATES, or both
    starts: Sequence[dict[str, float]] = ({},)  # the starting points, as factors on parameters


@dataclass(frozen=True)
class DriveFit:
    """Parameters are named by their dotted keys in a robot.yaml, and ``delay``."""

    before: dict[str, float]
    after: dict[str, float]  # only the identifiable parameters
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
    parameters: dict[str, FitParameter],
    model: Model,
    stages: Sequence[Stage],
    keep: Collection[str],
) -> DriveFit:
    """Each log has equal weight. Unidentifiable parameters, and those in ``keep``, stay."""
    measured = [one for m in motions for one in (m.speed, m.yaw_rate) if one]
    if not any(m.commands.values.any() for m in motions) or all(
        np.quantile(abs(one.values), 0.98) < MOVING for one in measured
    ):
        raise InputError(
            f"{motions[0].path}: the robot is never driven, so there is nothing to fit"
        )
    keys, (start, low, high, scale) = list(parameters), np.array(list(parameters.values())).T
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
        return np.concatenate(
            [_LOSS_SCALE * np.arcsinh(e / _LOSS_SCALE) / np.sqrt(len(e) or 1) for e in parts]
        )

    def residuals(values: Floats, measures: Sequence[int]) -> Floats:
        return np.append(misfit(values, measures), _REGULARIZATION * (values - start) / scale)

    def solve(values: Floats, free: Bools, measures: Sequence[int]) -> Floats:
        def unscaled(steps: Floats) -> Floats:
            moved = values.copy()
            moved[free] = start[free] + (steps - 1) * scale[free]
            return moved

        lower, first, upper = (1 + ((one - start) / scale)[free] for one in (low, values, high))
        found = least_squares(
            lambda steps: residuals(unscaled(steps), measures),
            np.clip(first, lower + 0.02, upper - 0.02),
            bounds=(lower, upper),
            ftol=1e-4,
            max_nfev=60,
        )
        return unscaled(found.x)

    def is_identifiable(values: Floats, index: int, measures: Sequence[int]) -> bool:
        """Whether a reset, or a change by 0.3 of its scale, changes the prediction."""
        near = values[index] + scale[index] * np.array([-0.3, 0.3])
        others = start[index], *np.clip(near, low[index], high[index])
        changed = (np.where(np.arange(len(keys)) == index, one, values) for one in others)
        best = misfit(values, measures)
        return any(
            np.linalg.norm(misfit(one, measures) - best) > _MIN_SENSITIVITY for one in changed
        )

    if (kept := _named(keys, keep)).all():
        raise InputError("--keep names every parameter, so there is nothing to fit")
    values, identifiable = start.copy(), np.zeros(len(keys), bool)
    for stage in stages:
        if (free := _named(keys, stage.names) & ~kept).any():
            factors = (np.where(free, [one.get(key, 1) for key in keys], 1) for one in stage.starts)
            solutions = [solve(values * one, free, stage.measures) for one in factors]
            values = solutions[
                np.argmin([np.linalg.norm(residuals(e, stage.measures)) for e in solutions])
            ]
            identifiable[free] = [
                is_identifiable(values, int(i), stage.measures) for i in np.flatnonzero(free)
            ]
            values = np.where(identifiable, values, start)
    after = {
        key: float(value) for key, value, one in zip(keys, values, identifiable, strict=True) if one
    }
    before = dict(zip(keys, start.tolist(), strict=True))
    return DriveFit(before, after, motions, predict(start), predict(values))


def _named(keys: list[str], names: Collection[str]) -> Bools:
    """A name is any sequence of a key's parts, such as ``servo`` or ``motor.lag``."""
    kept = np.zeros(len(keys), bool)
    for name in names:
        if not any(named := [f".{name.strip().lower()}." in f".{key}." for key in keys]):
            raise InputError("--keep: " + unknown("parameter", name, keys))
        kept |= named
    return kept


def _errors(motion: Motion, predicted: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    turns = motion.yaw_rate.values if motion.yaw_rate else np.empty(0)
    return predicted[0] - motion.speed.values, predicted[1] - turns


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))
