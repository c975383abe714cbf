"""Fit the errors of an ``oracle`` to real detections.

At a true range r, with the latency taken out, the model's errors have

    along the line of sight: mean ``range_bias``, variance noise² + (noise_growth r)²
    across it:               mean 0,              variance noise² + (angle_noise r)²

The fit is by maximum likelihood. An effect that has no key, such as a bias of the bearing, counts
as noise. An outlier has a uniform direction and a Lomax-distributed distance of shape 2.5. Where
the errors clearly do not follow these formulas, ``noise_by_range`` scales them.
"""

import math
from typing import Any

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from rbl_sim.errors import InputError
from rbl_sim.logs.calibration.range_factors import range_factors
from rbl_sim.logs.calibration.sensor_errors import FrameTiming, polar_errors
from rbl_sim.logs.log import MatchedDetections
from rbl_sim.logs.plausibility import check_detections
from rbl_sim.messages import Bools, Floats

# Chosen by hand, except for the shape of the tail.
MIN_DETECTIONS = 30
_LONGEST_LATENCY = 1.0  # s
_OUTLIER_SIGMAS = 4.5  # standard deviations
_ISOLATION = (
    0.4  # the fraction of an outlier's error that the errors before and after it stay below
)
_TAIL_SHAPE = 2.5  # the Lomax shape of the oracle's outliers
_MIN_SIGMA = 1e-4  # m, the smallest standard deviation


def fit_sensor(matches: MatchedDetections, name: str) -> dict[str, Any]:
    """The keys of a sensor file. What the log does not show is left out. ``name`` is the log's."""
    if (count := len(matches.times)) < MIN_DETECTIONS:
        raise InputError(
            f"{name}: {count} detections have ground truth, and a fit needs {MIN_DETECTIONS}"
        )
    check_detections(name, matches)
    frame_timing = FrameTiming(matches)
    latency = estimate_latency(frame_timing)
    truth = frame_timing.truth_before(latency)
    errors, ranges = polar_errors(matches.seen, truth), abs(truth)
    has_bearings = bool(np.angle(matches.truth).any())

    inliers: Any = (abs(errors) <= np.quantile(abs(errors), 0.9, axis=1)[:, None]).all(axis=0)
    hidden: Floats = np.zeros(count)  # m² that outliers too small to detect add to each axis
    for _ in range(5):
        bias, *spread = _gaussian(
            errors[:, inliers], ranges[inliers], hidden[inliers], has_bearings
        )
        noise, growth, angle = spread
        variances = noise**2 + np.outer([growth, angle], ranges) ** 2 + _MIN_SIGMA**2
        centred = errors - [[bias], [0]]
        knots = range_factors(frame_timing, centred, ranges, variances, hidden, inliers)
        widest = variances  # an outlier is far off both by the formulas and by the table
        if knots is not None:
            variances = variances * np.square([np.interp(ranges, knots[0], f) for f in knots[1:]])
        widest = np.maximum(widest, variances) + hidden
        outliers = _outliers(centred / np.sqrt(widest), frame_timing)
        probability, size, hidden = _tail(centred, widest, outliers)
        inliers = ~outliers if probability else np.ones(count, bool)

    in_view = matches.truth[inliers]  # an outlier does not show that its target was seen
    keys: dict[str, Any] = {"kind": "oracle", "range": math.ceil(abs(in_view).max() * 10) / 10}
    if has_bearings and (fov := 2 * abs(np.angle(in_view)).max()) < 0.8 * math.tau:
        keys["fov"] = math.ceil(fov * 100) / 100
    keys |= {"range_bias": bias, "noise": noise, "noise_growth": growth, "angle_noise": angle}
    keys |= {"outlier_probability": probability, "outlier_size": size}
    if frame_timing.period:
        keys |= {"rate": 1 / frame_timing.period, "unstamped_latency": latency}
        keys["miss_probability"] = 1 - np.count_nonzero(frame_timing.frames) / max(
            frame_timing.frames.sum(), 1
        )
        total = variances[0] + hidden
        correlation = frame_timing.correlation(centred[0] / np.sqrt(total), inliers) or 0.0
        if correlation > 2 / math.sqrt(
            len(frame_timing.consecutive) + 1
        ):  # otherwise not significant
            correlation = min(correlation / np.mean((variances[0] / total)[inliers]), 0.9999)
            keys |= {"correlation": correlation, "correlation_lag": frame_timing.period}
    if matches.missed is not None:
        keys["miss_probability"] = matches.missed
    if matches.delays is not None:
        if not -1e-3 < (delay := float(np.median(matches.delays))) < 60:
            raise InputError(
                f"{name}: detections arrive {delay:.3g} s after their stamps; check the clocks"
            )
        keys |= {"latency": max(delay, 0.0), "latency_jitter": _deviation(matches.delays - delay)}
    keys = {
        key: value if isinstance(value, str) else float(f"{value:.4g}")
        for key, value in keys.items()
        if isinstance(value, str) or abs(value) >= _MIN_SIGMA
    }
    if knots is not None and keys.keys() & {"noise", "noise_growth", "angle_noise"}:
        keys["noise_by_range"] = knots.T.round(3).tolist()
    return keys


def _deviation(errors: Floats) -> float:
    """A robust standard deviation about 0, from the median absolute deviation."""
    return 1.4826 * float(np.median(abs(errors)))


def estimate_latency(frame_timing: FrameTiming) -> float:
    """The delay of the ground truth that minimises the innovations of the correlated errors."""
    if len(later := frame_timing.consecutive) < MIN_DETECTIONS:
        return 0.0
    seen, distances = frame_timing.matches.seen, np.maximum(abs(frame_timing.matches.truth), 0.1)

    def cost(latency: float) -> float:
        total = 0.0
        for errors in polar_errors(seen, frame_timing.truth_before(latency)) / np.sqrt(distances):
            errors = errors - np.median(errors)
            scale = _deviation(errors) + _MIN_SIGMA
            correlation = frame_timing.correlation(errors.clip(-3 * scale, 3 * scale)) or 0.0
            innovations = errors[later] - correlation * errors[later - 1]
            total += math.log(
                np.mean(np.minimum(abs(innovations), 4 * _deviation(innovations)) ** 2)
                + _MIN_SIGMA**2
            )
        return total

    grid = np.linspace(0, _LONGEST_LATENCY, 26)
    best = grid[np.argmin([cost(latency) for latency in grid])]
    found = minimize_scalar(cost, bounds=(max(best - grid[1], 0), best + grid[1]))
    is_significant = (
        len(later) * (cost(0.0) - found.fun) > 12
    )  # a likelihood ratio, at 3.5 deviations
    return float(found.x) if is_significant else 0.0


def _gaussian(errors: Floats, ranges: Floats, hidden: Floats, has_bearings: bool) -> Floats:
    """``range_bias``, ``noise``, ``noise_growth`` and ``angle_noise``."""
    axes, unit = 2 if has_bearings else 1, errors[0].std() + errors[1].std() + _MIN_SIGMA
    mean_range = float(ranges.mean())

    def cost(scaled: Floats) -> float:
        bias, constant, *growths = scaled
        variances = constant + np.outer(growths, (ranges / mean_range) ** 2)
        variances = variances + (hidden + _MIN_SIGMA**2) / unit**2
        squares = (errors / unit - [[bias], [0]]) ** 2
        return float(np.mean((np.log(variances) + squares / variances)[:axes]))

    start = [errors[0].mean() / unit, 0.1, 0.2, 0.2 * has_bearings]
    bias, *squares = minimize(cost, start, bounds=[(None, None)] + [(0, None)] * 3).x
    found = unit * np.array([bias, *np.sqrt(squares)]) / [1, 1, mean_range, mean_range]
    return np.minimum(found, [np.inf, np.inf, 1, math.pi / 2])  # the keys' upper bounds


def _outliers(scores: Floats, frame_timing: FrameTiming) -> Bools:
    """Large, isolated errors. An error that lasts for several frames is no outlier."""
    points = scores[0] + 1j * scores[1]
    lasts, later = np.zeros(len(points), bool), frame_timing.consecutive
    for one, other in ((later, later - 1), (later - 1, later)):
        lasts[one] |= abs(points[one] - points[other]) < (1 - _ISOLATION) * abs(points[one])
    return (abs(points) > _OUTLIER_SIGMAS) & ~lasts


def _tail(errors: Floats, variances: Floats, outliers: Bools) -> tuple[float, float, Floats]:
    """The outliers' probability and mean size, and the variance that small outliers add."""
    count = len(outliers)
    if outliers.sum() < 4 + 3 * count * math.exp(-(_OUTLIER_SIGMAS**2) / 2):
        return 0.0, 0.0, np.zeros(count)
    sizes = np.hypot(*errors[:, outliers])
    edges = _OUTLIER_SIGMAS * sizes / np.sqrt((errors**2 / variances)[:, outliers].sum(axis=0))
    squares = np.sin(np.linspace(0, math.pi / 2, 9)[1::2, None]) ** 2  # of four directions
    all_edges = _OUTLIER_SIGMAS / np.sqrt(squares / variances[0] + (1 - squares) / variances[1])

    def cost(log_scale: float) -> float:  # of the sizes, given that each is beyond its edge
        scale = math.exp(log_scale)
        return float(
            np.sum((_TAIL_SHAPE + 1) * np.log(scale + sizes) - _TAIL_SHAPE * np.log(scale + edges))
        )

    lower = math.log(np.median(all_edges))  # below this, the tail does not determine the rest
    scale = math.exp(minimize_scalar(cost, bounds=(lower, lower + 12)).x)
    beyond = (1 + all_edges / scale) ** -_TAIL_SHAPE
    probability = min(outliers.mean() / beyond.mean(), 0.5)
    u = 1 + all_edges / scale  # ∫ s² p(s) ds up to the edge, in closed form
    powers = ((u ** (2 - k - _TAIL_SHAPE) - 1) / (2 - k - _TAIL_SHAPE) for k in range(3))
    inside = _TAIL_SHAPE * scale**2 * sum(w * p for w, p in zip((1, -2, 1), powers, strict=True))
    return (
        probability,
        scale / (_TAIL_SHAPE - 1),
        probability * np.maximum(inside, 0).mean(axis=0) / 2,
    )
