"""The runs of a sensitivity analysis: Saltelli's design, with the seed as the last factor.

Each sample has two independent points A and B. Its runs are A, then A with one factor from B for
each factor in turn, and then B. So a run that tests a key has the seed of A (common random
numbers), and a key with no effect repeats run A exactly.
"""

from __future__ import annotations

import hashlib
import json
import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rbl_sim.errors import InputError
from rbl_sim.messages import Floats
from rbl_sim.runs.run import Run
from rbl_sim.scenario.resolve import resolve
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.scenario.world import World
from rbl_sim.studies.monte_carlo.plan import MAX_RUNS, Plan
from rbl_sim.studies.runners.job import Choices, Job, choose
from rbl_sim.studies.runners.package import Package
from rbl_sim.studies.sobol.factors import Factor, factors_of
from rbl_sim.studies.sobol.indices import MIN_SAMPLES, problem_of

_EDGE = 2.0**-40  # coordinates keep this far from 0, where a normal distribution has no quantile


@dataclass(frozen=True)
class Design:
    """Job number n is run ``n % runs_per_sample`` of sample ``n // runs_per_sample``."""

    plan: Plan
    factors: list[Factor]
    points: Floats  # (runs, factors): each run's coordinates

    @staticmethod
    def of(plan: Plan) -> Design:
        """The study's ``runs`` is the number of samples. More samples keep the earlier ones."""
        factors, samples = factors_of(plan), plan.file.runs
        if not factors:
            raise InputError(
                f"the study '{plan.name}' varies nothing but the seed, so there is nothing to "
                "rank. Add ranges, as in sweep: {fleet.*.sensors.*.latency: {uniform: [0, 300 ms]}}"
            )
        if samples < MIN_SAMPLES:
            raise InputError(f"sensitivity needs 'runs' of at least {MIN_SAMPLES}, not {samples}")
        if samples * (len(factors) + 3) > MAX_RUNS:
            raise InputError(
                f"{samples:,} samples of {len(factors) + 3} runs each exceed {MAX_RUNS:,} runs"
            )
        return Design(plan, factors, saltelli_points(len(factors), samples, plan.file.seed))

    def __len__(self) -> int:
        return len(self.points)

    @property
    def runs_per_sample(self) -> int:
        return len(self.factors) + 3

    @property
    def fingerprint(self) -> str:
        """Equal for two designs that differ only in their number of samples."""
        keys = [factor.key for factor in self.factors]
        first_sample = self.points[: self.runs_per_sample].tolist()  # SciPy may change its sequence
        parts = [keys, self.plan.ranges, self.plan.digests, first_sample]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()

    def seed(self, number: int) -> int:
        """The last two runs of a sample have the seed of B."""
        sample, run = divmod(number, self.runs_per_sample)
        return self.plan.file.seed + 2 * sample + (run > len(self.factors))

    def swept_values(self, number: int) -> dict[str, Any]:
        values = {key: listed[0] for key, listed in self.plan.grid.items()}
        for factor, coordinate in zip(self.factors, self.points[number].tolist(), strict=True):
            if factor.kind == "swept_range":
                low, high = self.plan.ranges[factor.key]
                values[factor.key] = low + (high - low) * coordinate
            elif factor.kind == "swept_list":
                values[factor.key] = factor.values[factor._level(coordinate)]
        return {key: values[key] for key in self.plan.file.sweep}

    def job(self, number: int) -> Job:
        package, timeout = Package.of(self._world(number)), self.plan.file.timeout
        return Job(number, package, timeout, self._choices(number), measure=_duration)

    def scenario(self, number: int) -> Scenario:
        drawn = partial(choose, self._choices(number), self.seed(number))
        return resolve(self._world(number), lambda *names: drawn(names))

    def positions(self, factor: int) -> Floats:
        """Where each run's value of this factor lies in its range, from 0 to 1."""
        coordinates, which = np.unique(self.points[:, factor], return_inverse=True)
        return np.array([self.factors[factor]._position(one) for one in coordinates])[which]

    def _world(self, number: int) -> World:
        values = self.plan.file.set | self.swept_values(number) | {"seed": self.seed(number)}
        return self.plan.world.with_overrides(values)

    def _choices(self, number: int) -> Choices:
        return {
            names: quantile
            for factor, coordinate in zip(self.factors, self.points[number].tolist(), strict=True)
            for names, quantile in factor._quantiles(coordinate).items()
        }


def saltelli_points(factors: int, samples: int, seed: int) -> Floats:
    """The coordinates of all runs, from a scrambled Sobol sequence. The seed's are left out."""
    from SALib.sample.sobol import sample

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # any number is unbiased
        points = sample(problem_of(factors + 1), samples, calc_second_order=False, seed=seed)
    return np.maximum(points[:, :-1], _EDGE)


def _duration(run: Run, scenario: Scenario) -> float:
    """s. It is the travel time of a run in which a robot does not arrive, and may be swept."""
    return scenario.settings.duration
