"""How well ``risk`` estimates known risks, what it costs, and its estimate for ``rbl-robust``.

    python -m benchmarks.risk process             # a process with a risk of exactly 1e-6
    python -m benchmarks.risk noise dropouts      # two worlds, against plain sampling
    python -m benchmarks.risk drawn               # a world in which splitting does not help
    python -m benchmarks.risk standard --runs 2000 --seed 0 --out risk-standard

With ``--out``, each command resumes. Times are CPU times of this process, in which all runs of the
first two commands take place.
"""

import argparse
import json
import math
import random
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import asdict
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize, stats

import rbl_sim
from benchmarks.standard import standard_world
from rbl_sim.simulation.engines import start_engine
from rbl_sim.simulation.loop import Loop
from rbl_sim.studies.common.inputs import read_world
from rbl_sim.studies.risk.estimate import estimate_of
from rbl_sim.studies.risk.jobs import Scenarios, TreeGrower
from rbl_sim.studies.risk.rounds import run_rounds
from rbl_sim.studies.risk.splitting import COLLIDED, History, Level, Tree, grow_tree
from rbl_sim.studies.risk.store import open_store
from rbl_sim.studies.runners.job import Job, Outcome, execute
from rbl_sim.studies.runners.package import Package
from rbl_sim.studies.statistics import interval

REPEATS, CONFIDENCE = 20, 0.95
REFERENCE_RUNS = 1500  # of plain sampling for each repeat, so that both meet the same machine load
BUDGETS = {"process": 15_000, "noise": 2200, "dropouts": 800, "drawn": 1000, "standard": 2000}
_SEEDS_PER_REPEAT, _FIRST_SEED = 100_000, 20_000_000  # the constants were tuned on lower seeds
_PROCESS_RISK, _STEPS, _CORRELATION = 1e-6, 30, 0.9

_COMMON = {"engine": "kinematic", "physics_rate": 10, "record_rate": 1}
_CLOCK = {"rate": 10, "phase": 0}


def _pushing(side: int) -> dict[str, Any]:
    return {
        "robot": "point",
        "start": [-0.42 * side, 0],
        "goal": [3 * side, 0],
        "max_speed": 0.5,
        "sensors": [{"model": "oracle", "noise": 0.0715, "correlation": 0.5, **_CLOCK}],
        "controller": {"kind": "lb", "beta": 0.1, "gain": 1.5, **_CLOCK},
    }


def _approach(**sensor: Any) -> dict[str, Any]:
    robot = {
        "robot": "point",
        "start": [-1.8, 0],
        "goal": [3, 0],
        "max_speed": 1.0,
        "max_acceleration": 4,
        "sensors": [{"model": "oracle", **sensor, **_CLOCK}],
        "controller": {"kind": "rbl", **_CLOCK},
    }
    person = {"start": [0, 0], "radius": 0.35}
    return _COMMON | {"duration": 1.6, "fleet": [robot], "people": [person]}


WORLDS = {
    # Two robots stand face to face, and correlated noise moves them to and fro.
    "noise": _COMMON | {"duration": 1.5, "fleet": [_pushing(1), _pushing(-1)]},
    # A robot with a short-range sensor drives at a standing person, and loses frames.
    "dropouts": _approach(range=1.5, dropout=0.39),
    # The same with no losses. The sensor's range is drawn before the run, and decides all.
    "drawn": _approach(range={"uniform": [0.8, 6]}),
}


class _Process:
    """x ← ρ x + √(1 - ρ²) n from x = 0. It collides if x exceeds a barrier within 30 steps."""

    history: History = ()

    def __init__(self, seed: str, x: float = 0.0, step: int = 0) -> None:
        self._seed, self._random, self._x, self._step = seed, random.Random(seed), x, step
        self.cost = 1.0

    def advance(self) -> float | None:
        if self._step == _STEPS:
            return None
        self._step, self.cost = self._step + 1, self.cost + 1
        self._x = self._random.gauss(_CORRELATION * self._x, math.sqrt(1 - _CORRELATION**2))
        return distance if (distance := barrier() - self._x) >= 0 else COLLIDED

    def branch(self, seed: int) -> "_Process":
        return _Process(f"{self._seed}/{seed}", self._x, self._step)

    def close(self) -> None:
        pass


@cache
def barrier() -> float:
    """The barrier with the wanted risk, from Gauss–Legendre quadrature of the transitions."""
    sigma, (nodes, weights) = math.sqrt(1 - _CORRELATION**2), np.polynomial.legendre.leggauss(200)

    def risk(height: float) -> float:
        half = (height + 8) / 2
        x = half * (nodes + 1) - 8
        sources = _CORRELATION * np.append(x, 0.0)
        transitions = stats.norm.pdf(x, sources[:, None], sigma) * weights * half
        risks = np.zeros(len(sources))
        for _ in range(_STEPS):
            risks = stats.norm.sf(height, sources, sigma) + transitions @ risks[:-1]
        return float(risks[-1])

    return float(optimize.brentq(lambda height: math.log(risk(height) / _PROCESS_RISK), 3, 7))


class _ThisProcess:
    def run(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Outcome]]:
        return ((job, execute(job)) for job in jobs)

    def close(self) -> None:
        pass


def _process_repeat(first: int, budget: int) -> dict[str, Any]:
    def grow(numbers: range, levels: Sequence[Level], max_cost: float) -> Iterator[Tree]:
        return (grow_tree(_Process(str(first + n)), levels, max_cost) for n in numbers)

    return asdict(estimate_of(run_rounds(grow, budget), CONFIDENCE))


def _world_repeat(name: str, first: int, budget: int, plain_runs: int) -> dict[str, Any]:
    """One estimate, and a part of the reference. Plain sampling keeps no result but its verdict."""
    world = read_world(WORLDS[name])[0].with_overrides({})
    started = time.process_time()
    package = Package.of(world)
    with open_store(None, name, False) as store:
        grower = TreeGrower(lambda number: (package, first + number), _ThisProcess(), store)
        estimate = estimate_of(run_rounds(grower, budget), CONFIDENCE)
    middle = time.process_time()
    scenarios, collisions = Scenarios(world), 0
    for seed in range(first - plain_runs, first):
        with closing(start_engine(scenario := scenarios.of(seed))) as engine:
            loop = Loop(scenario, engine)
            loop.advance(loop.last_step)
            collisions += bool(loop.monitor.collisions)
    return asdict(estimate) | {
        "seconds": middle - started,
        "reference": [collisions, plain_runs, time.process_time() - middle],
    }


def _repeats(repeat: Callable[[int], dict[str, Any]], file: Path | None) -> list[dict[str, Any]]:
    rows = json.loads(file.read_text()) if file and file.exists() else []
    while len(rows) < REPEATS:
        rows.append(repeat(_FIRST_SEED + len(rows) * _SEEDS_PER_REPEAT))
        if file:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(json.dumps(rows, indent=1))
    return rows


def report(name: str, rows: list[dict[str, Any]]) -> None:
    estimates = np.array([row["estimate"] for row in rows])
    lows, highs = np.array([row["interval"] for row in rows]).T
    mean, error = estimates.mean(), estimates.std(ddof=1) / estimates.mean()
    low = high = _PROCESS_RISK
    plain_runs, runs = (1 - mean) / (mean * error**2), np.mean([row["runs"] for row in rows])
    print(f"{name}: {len(rows)} repeats of {runs:,.0f} runs")
    print(f"  mean estimate {mean:.3g}, relative error of one estimate {error:.1%}")
    if "reference" in rows[0]:
        collisions, total, seconds = np.sum([row["reference"] for row in rows], axis=0)
        low, high = interval(int(collisions), int(total), CONFIDENCE)
        print(f"  reference: {collisions:.0f} in {total:,.0f} runs, {low:.3g} to {high:.3g}")
        own, plain = np.mean([row["seconds"] for row in rows]), plain_runs * seconds / total
        print(f"  CPU time: {1000 * seconds / total:.2f} ms for a plain run")
        print(f"  {own:.1f} s against {plain:.1f} s for the same error: {plain / own:.1f} times")
    with np.errstate(divide="ignore"):
        ratios = highs / lows
    print(f"  intervals that overlap the reference: {((lows <= high) & (highs >= low)).sum()}")
    print(f"  intervals that hold the mean estimate: {((lows <= mean) & (highs >= mean)).sum()}")
    print(f"  upper over lower end: median {np.median(ratios):.2f}, maximum {ratios.max():.2f}")
    claimed = np.median([row["speedup"] or 0 for row in rows])
    print(f"  speed-up in runs: {plain_runs / runs:.3g} measured, {claimed:.3g} reported (median)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="+", choices=list(BUDGETS))
    parser.add_argument("--runs", type=int, help="the budget of each estimate")
    parser.add_argument("--out", type=Path, help="a folder for the results")
    parser.add_argument("--engine", default="kinematic", help="for 'standard'")
    parser.add_argument("--seed", type=int, default=0, help="the first seed, for 'standard'")
    parser.add_argument("--workers", type=int, help="for 'standard' and 'drawn'")
    options = parser.parse_args()
    for name in options.cases:
        budget = options.runs or BUDGETS[name]
        file = options.out and options.out / f"{name}-{budget}.json"
        if name == "process":
            report(name, _repeats(partial(_process_repeat, budget=budget), file))
        elif name in ("noise", "dropouts"):
            _world_repeat(name, 1, 100, 1)  # loads the compiled code
            repeat = partial(_world_repeat, name, budget=budget, plain_runs=REFERENCE_RUNS)
            report(name, _repeats(repeat, file))
        else:
            world: Any = WORLDS.get(name) or partial(standard_world, engine=options.engine)
            out = options.out and options.out / f"{name}-{options.engine}"
            print(rbl_sim.risk(world, out, runs=budget, seed=options.seed, workers=options.workers))


if __name__ == "__main__":
    main()
