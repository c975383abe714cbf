"""Rank the factors of a finished design by their effect on one output."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from rbl_sim.messages import Floats, Ints
from rbl_sim.studies.sobol.design import Design
from rbl_sim.studies.sobol.indices import (
    MIN_SAMPLES,
    Interval,
    SobolIndex,
    paired_slope,
    rank_intervals,
    sobol_indices,
)

Direction = Literal["increases", "decreases", "unclear", "none"]

_MIN_PAIRS = 3  # chosen by hand: a slope from fewer changes of a list has no useful error estimate


@dataclass(frozen=True)
class KeyEffect(SobolIndex):
    """What one key does to an output. It has the indices' attributes too.

    Attributes:
        key: The dotted key.
        rank: The place by `total`, from 1. Keys with equal indices share the last of their places.
        rank_interval: The best and the worst place that the intervals allow.
        effect: The change of the output from the low end of the range to the high end, by a
            straight line, in m or s. It is None for a list that is not of numbers.
        effect_interval: Its confidence interval, or None.
        direction: Whether the output `increases` or `decreases` as the key rises. It is `unclear`
            if `effect_interval` includes 0 or is None, and `none` if the key changed no run.
        worst_value: For a swept list, the value that is estimated to cost the most. It has no
            interval. Otherwise, and if the key changed no run, it is None.
    """

    key: str
    rank: int
    rank_interval: tuple[int, int]
    effect: float | None
    effect_interval: Interval | None
    direction: Direction
    worst_value: Any


@dataclass(frozen=True)
class OutputSensitivity:
    """The sensitivity of the minimum clearance (m) or of the travel time (s).

    Attributes:
        samples: The number of samples in which every run has a value. Only those are used.
        mean: The mean of the output, or None if too few runs have a value.
        std: Its standard deviation, or None.
        ranking: The keys, from the largest total index. It is empty if the output does not vary,
            so that `std` is 0, or if it varies in too few runs.
        noise: The index of the seed. Its `total` is the share of the variance that remains when
            every key is fixed. It is None if `ranking` is empty.
        costliest: The keys that act in a clear direction, from the largest `effect` in size. Unlike
            a total index, an effect does not grow with the noise.
    """

    samples: int
    mean: float | None
    std: float | None
    ranking: list[KeyEffect]
    noise: SobolIndex | None
    costliest: list[str]


def rank(
    design: Design, values: Floats, confidence: float, high_is_worse: bool
) -> OutputSensitivity:
    """``values`` has one number for each run of the design, which is not finite if it is absent."""
    outputs = values.reshape(-1, design.runs_per_sample)
    complete = np.isfinite(outputs).all(axis=1)
    outputs = outputs[complete]
    if len(outputs) < MIN_SAMPLES:
        return OutputSensitivity(len(outputs), None, None, [], None, [])
    independent = outputs[:, [0, -1]]  # the runs A and B
    if np.ptp(outputs) == 0:
        return OutputSensitivity(len(outputs), float(outputs[0, 0]), 0.0, [], None, [])
    if np.ptp(independent) == 0:  # the indices are shares of the variance of these runs
        return OutputSensitivity(
            len(outputs), float(outputs.mean()), float(outputs.std(ddof=1)), [], None, []
        )
    (*indices, noise), resamples = sobol_indices(outputs, confidence)
    totals = np.array([index.total for index in indices])
    places = rank_intervals(totals, resamples[:, :-1], confidence)
    ranking = []
    for number, (factor, index) in enumerate(zip(design.factors, indices, strict=True)):
        positions = design.positions(number).reshape(-1, design.runs_per_sample)[complete]
        steps, changes = positions[:, -1] - positions[:, 0], outputs[:, 1 + number] - outputs[:, 0]
        effect, interval, worst = None, None, None
        if np.isfinite(steps).all() and np.count_nonzero(steps) >= _MIN_PAIRS:
            effect, interval = paired_slope(steps, changes, confidence)
        is_idle = not changes.any()
        if factor.kind == "swept_list":
            coordinates = design.points[:, number].reshape(-1, design.runs_per_sample)[complete]
            levels = np.vectorize(factor._level)(coordinates[:, [0, -1]])
            if not is_idle:
                worst = factor.values[_worst_level(levels, changes if high_is_worse else -changes)]
            # A value that no pair has tested may still have an effect.
            is_idle &= len(np.unique(levels[levels[:, 0] != levels[:, 1]])) == len(factor.values)
        ranking.append(
            KeyEffect(
                **asdict(index),
                key=factor.key,
                rank=int((totals >= index.total).sum()),
                rank_interval=places[number],
                effect=effect,
                effect_interval=interval,
                direction="none" if is_idle else _direction(interval),
                worst_value=worst,
            )
        )
    ranking.sort(key=lambda one: one.rank)
    mean, std = float(independent.mean()), float(independent.std(ddof=1))
    clear = [one for one in ranking if one.direction in ("increases", "decreases")]
    costliest = [one.key for one in sorted(clear, key=lambda one: -abs(one.effect or 0))]
    return OutputSensitivity(len(outputs), mean, std, ranking, noise, costliest)


def _worst_level(levels: Ints, costs: Floats) -> int:
    """Fit a cost to each level of a list, given what each change from one level to another cost."""
    tested, pairs = np.unique(levels, return_inverse=True)
    before, after = np.eye(len(tested))[pairs.reshape(-1, 2).T]
    return int(tested[np.linalg.lstsq(after - before, costs)[0].argmax()])


def _direction(effect: Interval | None) -> Direction:
    if effect is None or effect[0] <= 0 <= effect[1]:
        return "unclear"
    return "increases" if effect[0] > 0 else "decreases"
