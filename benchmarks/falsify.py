"""How many runs ``falsify`` needs to find a collision, against plain sampling: ten tries each.

Run it as ``python -m benchmarks.falsify [WORLD]``.
"""

import sys
from pathlib import Path

import numpy as np

import rbl_sim
from rbl_sim.scenario.world import World
from rbl_sim.studies.runners.job import Job
from rbl_sim.studies.runners.package import Package
from rbl_sim.studies.runners.runner import Runner, open_runner, run_in_order
from rbl_sim.studies.searches.falsify import find_worst_case

TRIES, BUDGET, BATCH = 10, 160, 16  # a try that finds nothing counts as BUDGET runs


def sample(world: World, runner: Runner, first_seed: int) -> int:
    """The number of seeds until one collides."""
    for first in range(0, BUDGET, BATCH):
        worlds = (world.with_overrides({"seed": first_seed + first + i}) for i in range(BATCH))
        outcomes = run_in_order(runner, (Job(i, Package.of(w), 60) for i, w in enumerate(worlds)))
        for count, outcome in enumerate(outcomes, first + 1):
            if not outcome.safe:
                return count
    return BUDGET


def search(world: World, runner: Runner, first_seed: int) -> int:
    """The runs spent until ``falsify`` has a collision, which must then repeat."""
    found = find_worst_case(world.with_overrides({"seed": first_seed}), runner, BUDGET)
    if found.worst and not found.outcome.safe:
        assert not rbl_sim.run(found.worst.scenario).summary["safe"]
    return found.runs


if __name__ == "__main__":
    rare = World.read(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).with_name("rare.yaml"))
    seeds = [100_000 * (attempt + 1) for attempt in range(TRIES)]
    with open_runner() as workers:
        searched = [search(rare, workers, seed) for seed in seeds]
        print(f"falsify: median {np.median(searched):g} runs, of {searched}", flush=True)
        sampled = [sample(rare, workers, seed) for seed in seeds]
    print(f"sampling: median {np.median(sampled):g} runs, of {sampled}")
    print(f"sampling collides in {sum(n < BUDGET for n in sampled) / sum(sampled):.2%} of runs")
    sys.exit(int(np.median(searched) >= np.median(sampled)))
