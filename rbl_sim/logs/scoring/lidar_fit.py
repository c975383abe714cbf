"""Estimate a lidar's model from its raw returns on the true bodies.

No detection and no track enters the fit, so the errors of a replay are a prediction.

1. Robust least squares on the returns' distances from the true outlines gives the timing of the
   sweep, the range bias, the error of the mount, and each body's offset and corner radius.
2. The differences between the range errors of adjacent rays give the white noise.
3. Maximum likelihood, on the rays that should hit a body, gives the two parameters of the
   simulator's model of lost returns.
4. A driver that sorts fewer samples into a fixed number of rays leaves evenly spaced rays empty.
   Their share follows from how rarely two adjacent rays are both lost.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import median_abs_deviation

from rbl_sim.errors import InputError
from rbl_sim.logs.log import Series, to_heading_frame
from rbl_sim.logs.scoring import constants as const
from rbl_sim.logs.scoring.ground_truth import TrueBody
from rbl_sim.logs.scoring.recorded_rays import Calibration, RecordedRays, SweepTiming, WorldRays
from rbl_sim.logs.tracks import ScanDetections
from rbl_sim.messages import Bools, Floats


class BodyRays(NamedTuple):
    """The rays that should hit a true body, in the order of the scans."""

    incidences: Floats  # rad between the ray and the surface
    errors: Floats  # m, the measured range minus the true one; NaN for a lost return
    follows: Bools  # whether the ray is adjacent to the previous one in this list


@dataclass(frozen=True)
class LidarFit:
    period: float  # s between scans
    calibration: Calibration
    noise: float  # m
    loss_probability: float  # of each ray, independently
    empty_ray_fraction: float  # of the rays, evenly spaced
    grazing_angle: float  # rad
    bodies: list[TrueBody]  # with their fitted offsets and corners
    rays: BodyRays


def fit_lidar(found: ScanDetections, carrier: Series, bodies: Sequence[TrueBody]) -> LidarFit:
    steps = np.diff(np.unique(found.times))
    if not len(steps):
        raise InputError("a single scan does not show the lidar's rate; give a longer log")
    period, rays = float(np.median(steps)), RecordedRays.of(found, carrier, const.MAX_FIT_SCANS)
    calibration, fitted = _fit_geometry(rays, bodies, logged_timing(found), period)
    on_bodies = body_rays(rays.in_world(calibration), fitted, found.scans.limits)
    loss, grazing = _fit_losses(on_bodies)
    empty = min(_fit_empty_rays(on_bodies, grazing), loss)
    loss, noise = 1 - (1 - loss) / (1 - empty), _fit_noise(on_bodies)
    return LidarFit(period, calibration, noise, loss, empty, grazing, fitted, on_bodies)


def logged_timing(found: ScanDetections) -> SweepTiming:
    ages = found.scans.ages
    sweep = 0.0 if ages is None else float(ages[0] - ages[-1])
    return SweepTiming(sweep, -abs(sweep) / 2)


def body_rays(rays: WorldRays, bodies: Sequence[TrueBody], limits: tuple[float, float]) -> BodyRays:
    """Rays are left out if they pass near a silhouette, or return from something nearer."""
    ranges, sines = np.full(rays.times.shape, np.inf), np.zeros(rays.times.shape)
    is_certain = np.zeros(rays.times.shape, bool)
    for body in bodies:
        poses = body.poses(rays.times)
        origins = to_heading_frame(rays.origins, poses)
        directions = rays.directions * np.exp(-1j * poses[..., 2])
        distances, angles = body.outline.intersect(origins, directions)
        nearer = (distances < ranges) & body.marker.covers(rays.times)
        origins, directions = origins[nearer], directions[nearer]
        shift = 1j * const.EDGE_MARGIN * directions
        beside = [body.outline.intersect(origins + side * shift, directions)[0] for side in (1, -1)]
        ranges[nearer], sines[nearer] = distances[nearer], angles[nearer]
        is_certain[nearer] = np.isfinite(beside).all(axis=0)
    kept = is_certain & (ranges > limits[0]) & (ranges < limits[1])
    errors = np.where(kept, rays.ranges - ranges, np.nan)
    kept &= ~(abs(errors) * sines > const.FIT_MARGINS[0])
    follows = np.diff(np.flatnonzero(kept), prepend=-2) == 1
    return BodyRays(np.arcsin(np.minimum(sines[kept], 1)), errors[kept], follows)


def _fit_geometry(
    rays: RecordedRays, bodies: Sequence[TrueBody], logged: SweepTiming, period: float
) -> tuple[Calibration, list[TrueBody]]:
    def unpack(values: Floats) -> tuple[Calibration, list[TrueBody]]:
        sweep, middle, bias, x, y, yaw, *rest = values.tolist()
        adjusted = [_adjusted(body, *rest[3 * i : 3 * i + 3]) for i, body in enumerate(bodies)]
        return Calibration(SweepTiming(sweep, middle), bias, complex(x, y), yaw), adjusted

    def residuals(values: Floats) -> Floats:
        calibration, adjusted = unpack(values)
        parts = [const.PRIOR_WEIGHT * (values - stated)]
        for body, own in zip(adjusted, selected, strict=True):
            world = own.in_world(calibration)
            local = to_heading_frame(world.returns, body.poses(world.times))
            parts.append(body.outline.distance(local))
        return np.concatenate(parts)

    shift = const.MAX_POSITION_ERROR
    upper = np.array(
        [period, period + const.MAX_STAMP_ERROR, const.ON_BODY_MARGIN, shift, shift]
        + [const.MAX_YAW_ERROR]
        + [shift, shift, 1.0] * len(bodies)
    )
    lower = np.append(-upper[:6], [-shift, -shift, 0.0] * len(bodies))
    stated = np.clip(np.append(logged, np.zeros(len(upper) - 2)), lower, upper)

    # The cost is flat at a sharp corner, so the search starts from rounded ones.
    values = np.append(stated[:6], [0.0, 0.0, 0.5] * len(bodies))
    rays = rays.select(np.isfinite(rays.ranges))
    for margin in const.FIT_MARGINS:
        calibration, adjusted = unpack(values)
        world = rays.in_world(calibration)
        selected = [
            rays.select(body.distance(world.returns, world.times) < margin) for body in adjusted
        ]
        _check_count(sum(len(one.ranges) for one in selected))
        values = least_squares(
            residuals,
            values,
            partial(_jacobian, residuals),
            (lower, upper),
            loss="cauchy",
            f_scale=const.FIT_SCALE,
            ftol=1e-5,
        ).x
    return unpack(values)


def _jacobian(function: Callable[[Floats], Floats], at: Floats) -> Floats:
    """Central differences, with a step far above the 0.2 µs resolution of a Unix time."""
    step = 1e-3
    columns = [function(at + shift) - function(at - shift) for shift in step * np.eye(len(at))]
    return np.column_stack(columns) / (2 * step)


def _adjusted(body: TrueBody, x: float, y: float, roundness: float) -> TrueBody:
    """``roundness`` goes from 0 for the stated corners to 1 for semicircular ends."""
    outline = body.outline
    spare = min(outline.length, outline.width) / 2 - outline.corner_radius
    outline = replace(outline, corner_radius=outline.corner_radius + roundness * spare)
    return replace(body, outline=outline, offset=body.offset + complex(x, y))


def _check_count(returns: int) -> None:
    if returns < const.MIN_FIT_RETURNS:
        raise InputError(
            f"only {returns} returns lie on the true bodies, and a model of the lidar needs "
            f"{const.MIN_FIT_RETURNS}. Check --mount, the bodies' sizes and --truth-offset"
        )


def _fit_noise(rays: BodyRays) -> float:
    """Errors of the ground truth are common to adjacent rays, so their difference has none."""
    differences = np.diff(rays.errors)[rays.follows[1:]]
    is_valid = np.isfinite(differences)
    _check_count(int(is_valid.sum()))
    is_steep = is_valid & (rays.incidences[rays.follows] > const.MIN_NOISE_INCIDENCE)
    used = is_steep if is_steep.sum() >= const.MIN_FIT_RETURNS else is_valid
    return float(median_abs_deviation(differences[used], scale="normal")) / math.sqrt(2)


def _fit_losses(rays: BodyRays) -> tuple[float, float]:
    """p and G of the return probability (1 − p) min(1, sin g / sin G), at the incidence g."""
    has_return, sines = np.isfinite(rays.errors), np.sin(rays.incidences)
    best = (-math.inf, 0.0, 0.0)
    for angle in np.radians(np.arange(90.0)).tolist():
        factors = np.minimum(sines / math.sin(angle), 1) if angle else np.ones(len(sines))
        kept = min(has_return.sum() / factors.sum(), 1.0)
        probabilities = np.where(has_return, kept * factors, 1 - kept * factors)
        likelihood = np.log(np.maximum(probabilities, 1e-6)).sum()
        if likelihood > best[0]:
            best = likelihood, float(1 - kept), angle
    return best[1:]


def _fit_empty_rays(rays: BodyRays, grazing_angle: float) -> float:
    """The fraction e of evenly spaced empty rays, besides independent losses of probability q.

    A ray returns with the probability r = (1 − e)(1 − q), and two adjacent rays both return with
    (1 − 2e)(1 − q)². So 1 − q = r + √d, where −d is the covariance of adjacent losses.
    """
    is_lost = np.isnan(rays.errors)
    pairs = rays.follows[1:] & (rays.incidences[1:] >= grazing_angle)
    if not pairs.any():
        return 0.0
    first, second = is_lost[:-1][pairs], is_lost[1:][pairs]
    loss = float(second.mean())
    deficit = first.mean() * loss - (first & second).mean()
    standard_error = loss * (1 - loss) / math.sqrt(len(first))
    if deficit <= const.EMPTY_RAY_SIGMAS * standard_error:
        return 0.0
    return 1 - (1 - loss) / min(1 - loss + math.sqrt(deficit), 1.0)
