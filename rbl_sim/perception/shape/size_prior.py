"""The prior on a box's two sides, and their expected lengths between measured bounds."""

import math
from collections.abc import Iterable
from typing import Annotated, NamedTuple

from rbl_sim.compiled import subroutine
from rbl_sim.compiled.records import Record, Shape, Table
from rbl_sim.messages import Floats
from rbl_sim.perception.shape import constants as const

# The slopes of the prior on the aspect ratio, below and above RARE_ASPECT.
_USUAL_SLOPE = 1 / (const.RARE_ASPECT - const.USUAL_ASPECT)
_RARE_SLOPE = const.RARE_WEIGHT / (const.MAX_ASPECT - const.RARE_ASPECT)


class SizePrior(Record):
    max_radius: float  # m
    person_radius: float  # m; 0 if no body is taken for a person
    footprint_count: int
    footprints: Annotated[Floats, Shape(const.MAX_FOOTPRINTS, 2)]  # m: length and width


class Interval(NamedTuple):
    low: float
    high: float


def size_prior(
    max_radius: float, person_radius: float, footprints: Iterable[tuple[float, float]]
) -> Table[SizePrior]:
    """A table of one prior."""
    table, listed = SizePrior.zeros(1), list(dict.fromkeys(footprints))[: const.MAX_FOOTPRINTS]
    prior = table[0]
    prior.max_radius, prior.person_radius = max_radius, person_radius
    prior.footprint_count = len(listed)
    for row, footprint in enumerate(listed):
        prior.footprints[row] = footprint
    return table


@subroutine
def possible_sides(a: Interval, b: Interval, max_radius: float) -> Interval:
    """Narrow the bounds on side a by the largest aspect ratio and the largest radius."""
    low = max(a.low, b.low / const.MAX_ASPECT, const.MIN_SIDE)
    by_radius = math.sqrt(max(4 * max_radius**2 - b.low**2, 0.0))
    high = min(a.high, const.MAX_ASPECT * b.high, by_radius)
    low = min(low, max(a.high, a.low))
    return Interval(low, max(high, low))


@subroutine
def _weight(a: float, b: float, max_radius: float, alignment: float) -> float:
    """The prior weight per m² of an unlisted box with these sides."""
    aspect = max(a, b) / max(min(a, b), const.MIN_SIDE)
    usual = (const.RARE_ASPECT - aspect) * _USUAL_SLOPE
    rare = (const.MAX_ASPECT - aspect) * _RARE_SLOPE
    size = (1 - math.sqrt(a * a + b * b) * (0.5 / max_radius)) * (1 / const.SIZE_TAPER)
    by_aspect = min(max(usual + const.RARE_WEIGHT, rare, 0.0), 1.0)

    # A body that travels along one of its sides is probably a vehicle, which is longer than wide.
    ratio = a / b if alignment > 0 else b / a
    rising, falling = (ratio - const.VEHICLE_ASPECTS[0]), (const.VEHICLE_ASPECTS[1] - ratio)
    as_vehicle = min(max(min(rising, falling) / const.VEHICLE_ASPECT_TAPER, 0.0), 1.0)
    by_aspect += const.VEHICLE_SHARE * abs(alignment) * (as_vehicle - by_aspect)
    by_sides = a * b / ((a * a + const.USUAL_SIDE**2) * (b * b + const.USUAL_SIDE**2)) ** 2
    return by_aspect * by_sides * min(max(size, 0.0), 1.0) + const.MIN_WEIGHT


@subroutine
def _outside(value: float, interval: Interval) -> float:
    return max(interval.low - value, value - interval.high, 0.0)


@subroutine
def expected_sides(
    a: Interval, b: Interval, prior: SizePrior, alignment: float
) -> tuple[float, float, float]:
    """The posterior means of both sides, which lie in these intervals, and the probability that
    the body has a listed footprint.

    ``alignment`` is 1 if the body travels along side a, -1 if along side b, and 0 if unknown.
    """
    # Unlisted boxes: average over a grid of lengths.
    width_a, width_b = a.high - a.low, b.high - b.low
    steps_a = min(1 + int(width_a / const.GRID_STEP), const.MAX_GRID_STEPS)
    steps_b = min(1 + int(width_b / const.GRID_STEP), const.MAX_GRID_STEPS)
    blur = math.sqrt(2 * math.pi) * const.FOOTPRINT_SIGMA
    cell = (width_a + blur) * (width_b + blur) / (steps_a * steps_b)
    total = sum_a = sum_b = 0.0
    for i in range(steps_a):
        for j in range(steps_b):
            side_a = a.low + (i + 0.5) * (width_a / steps_a)
            side_b = b.low + (j + 0.5) * (width_b / steps_b)
            weight = cell * _weight(side_a, side_b, prior.max_radius, alignment)
            total, sum_a, sum_b = total + weight, sum_a + weight * side_a, sum_b + weight * side_b

    # Listed footprints, each in both orientations.
    unlisted = total
    for k in range(2 * prior.footprint_count):
        side_a, side_b = prior.footprints[k // 2, k % 2], prior.footprints[k // 2, 1 - k % 2]
        square = _outside(side_a, a) ** 2 + _outside(side_b, b) ** 2
        weight = const.FOOTPRINT_WEIGHT * math.exp(-square / (2 * const.FOOTPRINT_SIGMA**2))
        total, sum_a, sum_b = total + weight, sum_a + weight * side_a, sum_b + weight * side_b
    return sum_a / total, sum_b / total, 1 - unlisted / total
