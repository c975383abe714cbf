"""People: bodies that walk their own way, whatever the robots do."""

import math
from functools import lru_cache

import numpy as np

from rbl_sim.config.base import Settings
from rbl_sim.config.quantities import Coordinate, Instant, Length, Speed
from rbl_sim.geometry import BOX, CYLINDER, SPHERE, Body, shape_row, transform

_TROUSERS, _SHIRT, _SKIN = (0.16, 0.2, 0.33), (0.75, 0.3, 0.25), (0.72, 0.55, 0.43)


class Person(Settings):
    """An entry of ``people``: waits for ``delay``, walks straight to the goal, and stays there."""

    start: tuple[Coordinate, Coordinate]
    goal: tuple[Coordinate, Coordinate] | None = None  # None: stands still
    speed: Speed = 1.2
    delay: Instant = 0.0
    radius: Length = 0.25  # around the shoulders; the legs are narrower
    height: Length = 1.7

    @property
    def body(self) -> Body:
        return _figure(self.radius, self.height)


@lru_cache(maxsize=256)
def _figure(radius: float, height: float) -> Body:
    def part(
        kind: int, half: tuple[float, ...], y: float, z: float, color: tuple[float, ...]
    ) -> list[float]:
        return shape_row(kind, half, transform((0, y, z), 0, 0, 0), color).tolist()

    head = min(0.065 * height, radius)
    hips, shoulders = height / 2, height - 2 * head
    leg = (0.26 * radius, 0.26 * radius, hips / 2)
    torso = (0.45 * radius, math.sqrt(1 - 0.45**2) * radius, (shoulders - hips) / 2)
    return Body(
        np.array(
            [
                *(
                    part(CYLINDER, leg, side * 0.42 * radius, hips / 2, _TROUSERS)
                    for side in (-1, 1)
                ),
                part(BOX, torso, 0, (hips + shoulders) / 2, _SHIRT),
                part(SPHERE, (head,) * 3, 0, height - head, _SKIN),
            ]
        )
    )
