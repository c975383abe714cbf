"""The Sobol indices of the Ishigami function, against their analytic values.

    python -m benchmarks.sensitivity [SAMPLES]

A study sweeps three keys of a world, and the function takes the place of the simulator. Everything
else is the code of `rbl-sim sensitivity`.
"""

import math
import sys

import numpy as np

from rbl_sim.studies.monte_carlo.plan import read_plan
from rbl_sim.studies.runners.job import Outcome
from rbl_sim.studies.sobol.api import run_design
from rbl_sim.studies.sobol.design import Design, saltelli_points
from rbl_sim.studies.sobol.indices import sobol_indices

A, B = 7.0, 0.1
KEYS = "fleet.0.goal.0", "fleet.0.goal.1", "fleet.0.start.2"
STUDY = {
    "scenario": {"fleet": [{"robot": "point", "start": [9, 9, 0], "goal": [0, 0]}]},
    "sweep": {key: {"uniform": [-math.pi, math.pi]} for key in KEYS},
}

# The variances of the function's ANOVA terms: of x1, of x2, and of x1 with x3.
_V1, _V2, _V13 = (1 + B * math.pi**4 / 5) ** 2 / 2, A**2 / 8, 8 * B**2 * math.pi**8 / 225
FIRST_ORDER = [part / (_V1 + _V2 + _V13) for part in (_V1, _V2, 0.0)]
TOTAL = [part / (_V1 + _V2 + _V13) for part in (_V1 + _V13, _V2, _V13)]


def ishigami(x1, x2, x3):
    return math.sin(x1) + A * math.sin(x2) ** 2 + B * x3**4 * math.sin(x1)


class IshigamiRunner:
    """Answers each job with the function's value, as both the clearance and the travel time."""

    def run(self, jobs):
        for job in jobs:
            (robot,) = job.package.data["fleet"]
            value = ishigami(*robot["goal"], robot["start"][2])
            summary = {"safe": True, "arrived": True, "min_clearance": value, "travel_time": value}
            yield job, Outcome("ok", summary=summary)

    def close(self):
        pass


def analyse(samples):
    return run_design(Design.of(read_plan(STUDY, samples)), None, IshigamiRunner())


def coverage(samples, repeats=200):
    """For each input, the share of 95% intervals that hold its first-order and its total index."""
    hits = []
    for seed in range(repeats):
        points = 2 * math.pi * (saltelli_points(len(KEYS), samples, seed) - 0.5)
        values = np.array([ishigami(*point) for point in points.tolist()])
        indices = sobol_indices(values.reshape(samples, -1), 0.95)[0][: len(KEYS)]
        ends = np.array([(one.first_order_interval, one.total_interval) for one in indices])
        truth = np.transpose([FIRST_ORDER, TOTAL])
        hits.append((ends[..., 0] <= truth) & (truth <= ends[..., 1]))
    return np.mean(hits, axis=0).T


def main(samples=2048):
    found = {one.key: one for one in analyse(samples).clearance.ranking}
    print("| Input | First order | Analytic | Total | Analytic |\n|---|---|---|---|---|")
    for number, (key, first, total) in enumerate(zip(KEYS, FIRST_ORDER, TOTAL, strict=True), 1):
        one = found[key]
        first_margin = one.first_order_interval[1] - one.first_order
        total_margin = one.total_interval[1] - one.total
        print(
            f"| x{number} | {one.first_order:.3f} ± {first_margin:.3f} | {first:.3f} "
            f"| {one.total:.3f} ± {total_margin:.3f} | {total:.3f} |"
        )
    print("\n| Samples | Coverage, first order | Coverage, total |\n|---|---|---|")
    for count in (16, 32, 64, 128):
        spans = (f"{min(shares):.0%}–{max(shares):.0%}" for shares in coverage(count))
        print(f"| {count} | {' | '.join(spans)} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
