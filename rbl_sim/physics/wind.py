"""The velocity of the air over time."""

import cmath
import math

import numpy as np

from rbl_sim.config.random_streams import reseeded
from rbl_sim.config.schema.environment import Wind
from rbl_sim.physics.constants import GUST_SAMPLES


class Airflow:
    """A mean wind, plus along x and y a stationary Gauss-Markov gust g with σ = ``gusts``:

        g ← ρ g + σ √(1 - ρ²) n,    ρ = exp(-h / gust_time),    n ~ N(0, 1)

    It is drawn every h = gust_time / 32 and held in between, so it is a function of ``key`` and
    the time alone, whatever the physics rate.
    """

    def __init__(self, wind: Wind, key: int) -> None:
        self._mean = cmath.rect(wind.speed, wind.direction)  # vectors are held as x + iy
        self._deviation, self._period = wind.gusts, wind.gust_time / GUST_SAMPLES
        self._key, self._random = key, np.random.default_rng(key)
        self._gust, self._draws = self._draw(), 0

    def reseed(self, seed: int) -> None:
        (self._key,) = reseeded([self._key], seed)
        self._random = np.random.default_rng(self._key)

    def at(self, time: float) -> tuple[float, float]:
        """Return the velocity (m/s) in the world frame. ``time`` (s) must never decrease."""
        correlation = math.exp(-1 / GUST_SAMPLES)
        while self._deviation and self._draws < int(time / self._period):
            self._gust = correlation * self._gust + math.sqrt(1 - correlation**2) * self._draw()
            self._draws += 1
        velocity = self._mean + self._deviation * self._gust
        return velocity.real, velocity.imag

    def _draw(self) -> complex:
        return complex(self._random.standard_normal(), self._random.standard_normal())
