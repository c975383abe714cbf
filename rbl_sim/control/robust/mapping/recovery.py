"""The recovery behaviour: a robot that is stuck for long drives to a random free place nearby.

It then approaches its goal from another side, among neighbours that have moved. So no arrangement
of a crowd can hold it for ever.
"""

import math
import random

import numpy as np

from rbl_sim.config.interfaces import Profile
from rbl_sim.control.robust.mapping import constants as const
from rbl_sim.control.robust.planning.distance_field import DistanceField
from rbl_sim.messages import RADIUS, Floats, X, Y


class Recovery:
    """``place`` (m) is where the robot goes in place of its goal, or None."""

    def __init__(self, robot: Profile) -> None:
        self._random = random.Random(repr(robot.goal))  # so that robots do not act in step
        self._distance = max(const.RECOVERY_RADII * robot.radius, const.MIN_RECOVERY_DISTANCE)
        self._radius = robot.radius
        self._slowness = max(const.RECOVERY_SPEED / (robot.vehicle.max_speed or math.inf), 1.0)
        is_car = robot.vehicle.traits.steers
        self._delay = const.CAR_RECOVERY_DELAY if is_car else const.RECOVERY_DELAY
        self._patience, self._end_time = self._draw_patience(), -math.inf
        self.place: tuple[float, float] | None = None

    def _draw_patience(self) -> float:
        return self._delay * self._slowness * self._random.uniform(1, 1.5)

    def update(
        self, time: float, here: complex, stuck_time: float, tracks: Floats, field: DistanceField
    ) -> None:
        if self.place is not None:
            if time > self._end_time or abs(here - complex(*self.place)) < self._radius:
                self.place, self._patience = None, self._draw_patience()
        elif stuck_time > self._patience:
            self.place = self.choose_place(here, tracks, field)
            self._end_time = time + const.RECOVERY_TIME * self._slowness

    def choose_place(
        self, here: complex, tracks: Floats, field: DistanceField
    ) -> tuple[float, float]:
        """Of a few random directions, take the one with the most clearance along it."""
        bearings = [self._random.uniform(0, math.tau) for _ in range(const.RECOVERY_DIRECTIONS)]
        ends = self._distance * np.exp(1j * np.array(bearings))
        samples = here + ends[:, None] * np.linspace(0.4, 1, 5)
        nodes = (samples - complex(field.x, field.y)) / field.spacing
        width, height = field.distances.shape
        i, j = nodes.real.astype(int).clip(0, width - 1), nodes.imag.astype(int).clip(0, height - 1)
        clearances = field.distances[i, j]
        for track in tracks:
            gaps = np.abs(samples - complex(track[X], track[Y])) - track[RADIUS]
            clearances = np.minimum(clearances, gaps)
        place = here + complex(ends[clearances.min(axis=1).argmax()])
        return place.real, place.imag
