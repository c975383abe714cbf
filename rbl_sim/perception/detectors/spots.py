"""The detector for LED markers: group the spots, and range each group by its spread.

Four LEDs in a square, each a from the centre, are seen from the side on a line. Whatever the
heading, their squared offsets from the middle add up to 2 a², and the outer two lie between 1.41 a
and 2 a apart. Brightness only says which spots may belong together, and stands in for the spread
where that is plainly wrong: for a lone spot, or a robot that is partly hidden.
"""

import math
from functools import cache

import numpy as np

from rbl_sim.messages import (
    DETECTION_SIZE,
    RADIUS,
    VAR_RADIUS,
    Bools,
    BrightSpots,
    Detections,
    Floats,
    Ints,
    Ragged,
    Z,
)
from rbl_sim.perception.camera.lens import Fisheye
from rbl_sim.perception.detectors.camera_settings import SpotsDetectorSettings
from rbl_sim.perception.fitting.polar_covariance import add_polar
from rbl_sim.perception.preprocess.ground_plane import own_level, sensor_pose

_PARTNERS = 7  # the nearest spots that may share a robot with the brightest
_REWARD = 9.0  # in cost (-2 log likelihood), for each spot that needs no robot of its own
_LEAN = 0.15  # rad, a neighbour's usual tilt
_CONTRADICTED = 2.5  # standard deviations between the range by spread and that by brightness
# By the number of spots: the span of the outer two, in arms, and the relative deviation of a range.
_SPAN = np.array([np.nan, np.nan, 1.48, 1.9, 1.9])
_SHAPE_ERROR = np.array([np.nan, np.nan, 0.08, 0.06, 0.05])


class SpotsDetector:
    """Takes the brightest spot that is left, with the partners that fit it best, until none is."""

    def __init__(self, settings: SpotsDetectorSettings, band: tuple[float, float]) -> None:
        self._settings, self._band = settings, band

    def detect(self, data: BrightSpots, state: Floats) -> Detections:
        settings, pose = self._settings, sensor_pose(state, data.body_from_sensor)
        usable = (
            np.isfinite(data.pixels).all(axis=1)
            & (data.brightness > 0)
            & (data.brightness < np.inf)
        )
        x, y, z = pose[:, :3] @ Fisheye(*data.intrinsics).directions(data.pixels[usable]).T
        spots = np.array(
            [np.arctan2(y, x), np.arctan2(z, np.hypot(x, y)), -np.log(data.brightness[usable]) / 2]
        )
        spots = spots[:, np.argsort(spots[2], kind="stable")]
        noises = (
            math.hypot(data.noise, 0.3) / data.intrinsics[0],
            math.hypot(data.brightness_noise / 2, 0.1),
        )
        low, high = own_level(state, self._band, settings.level_slack)
        rows = []
        while spots.size:
            members, bearing, elevation, distance, along, across = self._group(spots, *noises)
            spots = np.delete(spots, members, axis=1)
            flat, sine = distance * math.cos(elevation), math.sin(elevation)
            slack = 3 * math.hypot(along * sine, distance * noises[0]) + settings.marker_arm
            if low - slack <= pose[Z, 3] + distance * sine <= high + slack:
                rows.append((flat * math.cos(bearing), flat * math.sin(bearing), along, across))
        found, bodies = np.reshape(rows, (-1, 4)), np.zeros((len(rows), DETECTION_SIZE))
        bodies[:, :2], bodies[:, RADIUS] = found[:, :2], settings.body_radius
        bodies[:, VAR_RADIUS] = settings.body_radius_error**2
        shift, turn = data.calibration
        mounting = np.hypot(shift, turn * np.hypot(found[:, 0], found[:, 1]))
        add_polar(bodies, np.hypot(found[:, 2], shift), np.hypot(found[:, 3], mounting))
        bodies[:, :2] += pose[:2, 3]
        return Detections(Ragged.single(bodies), Ragged.single(np.empty((0, 2))))

    def _group(
        self, spots: Floats, noise: float, doubt: float
    ) -> tuple[Ints, float, float, float, float, float]:
        """The robot of the first spot: its spots, bearing, elevation, distance and deviations (m).

        ``spots`` (3, n) are bearings, elevations and the logarithms of the distance by brightness.
        ``noise`` (rad) and ``doubt`` are the standard deviations of those.
        """
        arm, (bearing, elevation, log) = self._settings.marker_arm, spots[:, 0]
        narrowing = max(math.cos(elevation), 0.05)
        sides = (np.remainder(spots[0] - bearing + math.pi, math.tau) - math.pi) * narrowing
        gaps = np.hypot(sides, spots[1] - elevation)
        reach = 2 * arm / math.exp(log)
        misfits = (gaps / (reach + 3 * noise)) ** 2 + (
            (spots[2] - log) / (3 * doubt + reach / 2)
        ) ** 2
        near = np.argsort(misfits, kind="stable")[: _PARTNERS + 1]
        near = near[misfits[near] < 9]
        if len(near) > 1:
            sets = _sets(len(near))
            side, rise, logs = sides[near], spots[1, near], spots[2, near]
            count = sets.sum(axis=1)
            right = np.where(sets, side, np.inf).min(axis=1)
            left = np.where(sets, side, -np.inf).max(axis=1)
            (middle, wide), (level, tall), (bright, uneven) = (
                _moments(sets, count, values) for values in (side, rise, logs)
            )
            half = np.where(count == 4, np.sqrt(wide / 2), (left - right) / _SPAN[count])
            half = half.clip(noise / 2, 1.2)  # the angle that an arm subtends
            spread = arm * np.hypot(1 / np.tan(half), 0.7)
            error = np.hypot(_SHAPE_ERROR[count], math.sqrt(2) * noise / (_SPAN[count] * half))
            variance = doubt**2 + (0.5 * half) ** 2  # near LEDs outshine far ones
            mismatch = (np.log(spread) - bright) ** 2 / (variance / count + error**2)
            thickness = noise**2 + (0.7 * half * (_LEAN + abs(math.sin(elevation)))) ** 2
            skew = (middle - (left + right) / 2) ** 2 / (
                noise**2 / 4 + (0.3 * half**2) ** 2 + (0.02 * half) ** 2
            )
            narrow = np.log(spread) > bright  # as it is when some LEDs are hidden
            costs = np.where(narrow, np.minimum(mismatch, _CONTRADICTED**2), mismatch)
            costs += uneven / variance + tall / thickness + (count == 4) * skew
            costs += (count - 1) * (np.log(thickness / noise**2) - _REWARD)
            best = int(costs.argmin())
            if costs[best] < 0:
                centre = middle[best] if count[best] == 4 else (left[best] + right[best]) / 2
                distance, share = float(spread[best]), float(error[best])
                aside = arm * (0.05 if count[best] == 4 else 0.15)
                if mismatch[best] > _CONTRADICTED**2 and narrow[best]:
                    distance, share = (
                        math.exp(bright[best]),
                        math.sqrt(variance[best] / count[best]),
                    )
                    aside = 0.6 * arm
                return (
                    near[sets[best]],
                    bearing + centre / narrowing,
                    float(level[best]),
                    distance,
                    _deviation(distance, share),
                    math.hypot(aside, 0.7 * noise * distance),
                )
        distance = math.exp(log)
        along = math.hypot(_deviation(distance, doubt), 0.7 * arm)
        return (
            near[:1],
            bearing,
            elevation,
            distance,
            along,
            math.hypot(0.7 * arm, noise * distance),
        )


def _deviation(distance: float, share: float) -> float:
    """For an error in the logarithm: half of the way to where two of them reach, outwards."""
    return distance * math.expm1(2 * min(share, 0.3)) / 2


def _moments(sets: Bools, count: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Each set's mean, and its sum of squares about that."""
    mean = sets @ values / count
    return mean, np.maximum(sets @ values**2 - count * mean**2, 0.0)


@cache
def _sets(count: int) -> Bools:
    """All sets (n, count) of two to four spots that hold the first."""
    sets = (np.arange(1, 2**count, 2)[:, None] >> np.arange(count)) % 2 == 1
    return sets[(sets.sum(axis=1) >= 2) & (sets.sum(axis=1) <= 4)]
