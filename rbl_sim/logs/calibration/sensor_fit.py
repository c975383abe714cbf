"""Fit the errors of an ``oracle`` to real detections.

At a true range r, with the latency taken out, the model's errors have

    along the line of sight: mean ``range_bias``, variance noise² + (noise_growth r)²
    across it:               mean 0,              variance noise² + (angle_noise r)²

They are fitted by likelihood, so what the model has no key for, such as a bias of the bearing or
one that varies over the image, counts as noise. Outliers are thrown in any direction by a Lomax
distance of shape 2.5. Where the errors clearly do not grow so, ``noise_by_range`` scales them.
"""

import math
from typing import Any

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from rbl_sim.errors import InputError
from rbl_sim.logs.calibration.range_factors import range_factors
from rbl_sim.logs.calibration.sensor_errors import Rhythm, polar_errors
from rbl_sim.logs.log import Sightings
from rbl_sim.logs.plausible import check_sightings
from rbl_sim.messages import Bools, Floats

FEWEST = 30  # sightings
_LONGEST_LATENCY = 1.0  # s
_OUTLIER, _NEAR = 4.5, 0.4  # deviations; and the share of it that an error's neighbours stay under
_TAIL = 2.5
_FLOOR = 1e-4  # m, the least deviation


def fit_sensor(sightings: Sightings, name: str) -> dict[str, Any]:
    """The keys of a sensor file. What the log does not show is left out. ``name`` is the log's."""
    if (count := len(sightings.times)) < FEWEST:
        raise InputError(f"{name}: {count} detections have a truth, and a fit needs {FEWEST}")
    check_sightings(name, sightings)
    rhythm = Rhythm(sightings)
    latency = estimate_latency(rhythm)
    truth = rhythm.truth_before(latency)
    errors, ranges = polar_errors(sightings.seen, truth), abs(truth)
    has_bearings = bool(np.angle(sightings.truth).any())

    inliers: Any = (abs(errors) <= np.quantile(abs(errors), 0.9, axis=1)[:, None]).all(axis=0)
    hidden: Floats = np.zeros(count)  # m² that outliers too small to tell add to each axis
    for _ in range(5):
        bias, *spread = _gaussian(
            errors[:, inliers], ranges[inliers], hidden[inliers], has_bearings
        )
        noise, growth, angle = spread
        variances = noise**2 + np.outer([growth, angle], ranges) ** 2 + _FLOOR**2
        centred = errors - [[bias], [0]]
        knots = range_factors(rhythm, centred, ranges, variances, hidden, inliers)
        widest = variances  # an outlier is far off both by the formulas and by the table
        if knots is not None:
            variances = variances * np.square([np.interp(ranges, knots[0], f) for f in knots[1:]])
        widest = np.maximum(widest, variances) + hidden
        outliers = _outliers(centred / np.sqrt(widest), rhythm)
        chance, size, hidden = _tail(centred, widest, outliers)
        inliers = ~outliers if chance else np.ones(count, bool)

    in_view = sightings.truth[inliers]  # an outlier does not show that its target was seen
    keys: dict[str, Any] = {"kind": "oracle", "range": math.ceil(abs(in_view).max() * 10) / 10}
    if has_bearings and (fov := 2 * abs(np.angle(in_view)).max()) < 0.8 * math.tau:
        keys["fov"] = math.ceil(fov * 100) / 100
    keys |= {"range_bias": bias, "noise": noise, "noise_growth": growth, "angle_noise": angle}
    keys |= {"outlier_probability": chance, "outlier_size": size}
    if rhythm.period:
        keys |= {"rate": 1 / rhythm.period, "unstamped_latency": latency}
        keys["miss_probability"] = 1 - np.count_nonzero(rhythm.frames) / max(rhythm.frames.sum(), 1)
        total = variances[0] + hidden
        kept = rhythm.correlation(centred[0] / np.sqrt(total), inliers) or 0.0
        if kept > 2 / math.sqrt(len(rhythm.consecutive) + 1):  # else it may be chance
            kept = min(kept / np.mean((variances[0] / total)[inliers]), 0.9999)
            keys |= {"correlation": kept, "correlation_lag": rhythm.period}
    if sightings.missed is not None:
        keys["miss_probability"] = sightings.missed
    if sightings.delays is not None:
        if not -1e-3 < (delay := float(np.median(sightings.delays))) < 60:
            raise InputError(
                f"{name}: detections arrive {delay:.3g} s after their stamps; check the clocks"
            )
        keys |= {"latency": max(delay, 0.0), "latency_jitter": _deviation(sightings.delays - delay)}
    keys = {
        key: value if isinstance(value, str) else float(f"{value:.4g}")
        for key, value in keys.items()
        if isinstance(value, str) or abs(value) >= _FLOOR
    }
    if knots is not None and keys.keys() & {"noise", "noise_growth", "angle_noise"}:
        keys["noise_by_range"] = knots.T.round(3).tolist()
    return keys


def _deviation(errors: Floats) -> float:
    """About 0, by the median, which outliers do not move."""
    return 1.4826 * float(np.median(abs(errors)))


def estimate_latency(rhythm: Rhythm) -> float:
    """The delay of the truth that leaves the least of what each error adds to the one before."""
    if len(later := rhythm.consecutive) < FEWEST:
        return 0.0
    seen, distances = rhythm.sightings.seen, np.maximum(abs(rhythm.sightings.truth), 0.1)

    def cost(latency: float) -> float:
        total = 0.0
        for errors in polar_errors(seen, rhythm.truth_before(latency)) / np.sqrt(distances):
            errors = errors - np.median(errors)
            scale = _deviation(errors) + _FLOOR
            kept = rhythm.correlation(errors.clip(-3 * scale, 3 * scale)) or 0.0
            news = errors[later] - kept * errors[later - 1]
            total += math.log(np.mean(np.minimum(abs(news), 4 * _deviation(news)) ** 2) + _FLOOR**2)
        return total

    grid = np.linspace(0, _LONGEST_LATENCY, 26)
    best = grid[np.argmin([cost(latency) for latency in grid])]
    found = minimize_scalar(cost, bounds=(max(best - grid[1], 0), best + grid[1]))
    is_real = len(later) * (cost(0.0) - found.fun) > 12  # a likelihood ratio, at 3.5 deviations
    return float(found.x) if is_real else 0.0


def _gaussian(errors: Floats, ranges: Floats, hidden: Floats, has_bearings: bool) -> Floats:
    """``range_bias``, ``noise``, ``noise_growth`` and ``angle_noise``."""
    axes, unit = 2 if has_bearings else 1, errors[0].std() + errors[1].std() + _FLOOR
    reach = float(ranges.mean())

    def cost(shares: Floats) -> float:
        bias, constant, *growths = shares
        variances = constant + np.outer(growths, (ranges / reach) ** 2)
        variances = variances + (hidden + _FLOOR**2) / unit**2
        squares = (errors / unit - [[bias], [0]]) ** 2
        return float(np.mean((np.log(variances) + squares / variances)[:axes]))

    start = [errors[0].mean() / unit, 0.1, 0.2, 0.2 * has_bearings]
    bias, *squares = minimize(cost, start, bounds=[(None, None)] + [(0, None)] * 3).x
    found = unit * np.array([bias, *np.sqrt(squares)]) / [1, 1, reach, reach]
    return np.minimum(found, [np.inf, np.inf, 1, math.pi / 2])  # the most that a sensor takes


def _outliers(scores: Floats, rhythm: Rhythm) -> Bools:
    """Far off, and alone in it: an error that lasts for several frames is no outlier."""
    points = scores[0] + 1j * scores[1]
    lasts, later = np.zeros(len(points), bool), rhythm.consecutive
    for one, other in ((later, later - 1), (later - 1, later)):
        lasts[one] |= abs(points[one] - points[other]) < (1 - _NEAR) * abs(points[one])
    return (abs(points) > _OUTLIER) & ~lasts


def _tail(errors: Floats, variances: Floats, outliers: Bools) -> tuple[float, float, Floats]:
    """The chance and mean size of outliers, from those large enough to tell; then ``hidden``."""
    count = len(outliers)
    if outliers.sum() < 4 + 3 * count * math.exp(-(_OUTLIER**2) / 2):
        return 0.0, 0.0, np.zeros(count)
    sizes = np.hypot(*errors[:, outliers])
    edges = _OUTLIER * sizes / np.sqrt((errors**2 / variances)[:, outliers].sum(axis=0))
    squares = np.sin(np.linspace(0, math.pi / 2, 9)[1::2, None]) ** 2  # of four directions
    all_edges = _OUTLIER / np.sqrt(squares / variances[0] + (1 - squares) / variances[1])

    def cost(log_scale: float) -> float:  # of the sizes, given that each is beyond its edge
        scale = math.exp(log_scale)
        return float(np.sum((_TAIL + 1) * np.log(scale + sizes) - _TAIL * np.log(scale + edges)))

    least = math.log(np.median(all_edges))  # below this, the tail says nothing of the rest
    scale = math.exp(minimize_scalar(cost, bounds=(least, least + 12)).x)
    beyond = (1 + all_edges / scale) ** -_TAIL
    chance = min(outliers.mean() / beyond.mean(), 0.5)
    u = 1 + all_edges / scale  # ∫ s² p(s) ds up to the edge, in closed form
    powers = ((u ** (2 - k - _TAIL) - 1) / (2 - k - _TAIL) for k in range(3))
    inside = _TAIL * scale**2 * sum(w * p for w, p in zip((1, -2, 1), powers, strict=True))
    return chance, scale / (_TAIL - 1), chance * np.maximum(inside, 0).mean(axis=0) / 2
