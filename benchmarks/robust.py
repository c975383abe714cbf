"""Safety and arrival of ``rbl-robust``: python -m benchmarks.robust CONDITIONS [RUNS].

CONDITIONS is kinematic, bullet, harsh or walled; see ``standard``. Each finished run is added to
the file that ``--log`` names, and is not run again. Delete that file after a change to the code.
"""

import argparse
import json
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from statistics import median
from typing import Any

import rbl_sim
from benchmarks.standard import harsh_world, scenario_of, standard_world
from rbl_sim.studies.statistics import upper_bound

FIRST_SEED = 300_000  # lower seeds were used for tuning
# Name: its worlds, how many runs, and the fraction of them that must arrive.
CONDITIONS: dict[str, tuple[Callable[[int], dict[str, Any]], int, float]] = {
    "kinematic": (standard_world, 3000, 0.99),
    "bullet": (partial(standard_world, engine="bullet"), 300, 0.99),
    "harsh": (harsh_world, 300, 0.95),
    "walled": (partial(standard_world, layouts=["walled room"]), 100, 0.99),
}
_KEPT = ("seed", "safe", "arrived", "travel_time", "min_clearance", "not_arrived", "wall_time")


def run_one(conditions: str, seed: int) -> dict[str, Any]:
    world = CONDITIONS[conditions][0](seed)
    summary = rbl_sim.run(scenario_of(world), beliefs=False).summary
    fleet, layout, _ = world["description"].split(", ")
    return {"fleet": fleet, "layout": layout} | {key: summary[key] for key in _KEPT}


def report(runs: list[dict[str, Any]]) -> None:
    groups = defaultdict(list)
    for key in ("fleet", "layout"):
        for run in sorted(runs, key=lambda run: run[key]):
            groups[run[key]].append(run)
    print("| | Runs | Collided | Arrived | Median time (s) | Minimum clearance (m) |")
    print("|---" * 6 + "|")
    for name, group in (groups | {"All": runs}).items():
        times = [run["travel_time"] for run in group if run["arrived"]]
        print(
            f"| {name} | {len(group)} | {sum(not run['safe'] for run in group)} "
            f"| {len(times) / len(group):.1%} | {median(times or [float('nan')]):.1f} "
            f"| {min(run['min_clearance'] for run in group):.3f} |"
        )
    collided = [run["seed"] for run in runs if not run["safe"]]
    print(f"Risk under {upper_bound(len(collided), len(runs), 0.95):.2%} at 95% confidence.")
    print("Seeds that collided:", sorted(collided))
    print("Seeds that did not arrive:", sorted(run["seed"] for run in runs if not run["arrived"]))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("conditions", choices=CONDITIONS)
    parser.add_argument("runs", type=int, nargs="?")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--workers", type=int, help="default: one per core")
    parser.add_argument("--log", type=Path, help="default: runs/robust-CONDITIONS.jsonl")
    options = parser.parse_args()
    _, count, min_arrived = CONDITIONS[options.conditions]
    seeds = range(options.first_seed, options.first_seed + (options.runs or count))
    log = options.log or Path(f"runs/robust-{options.conditions}.jsonl")
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("a+", buffering=1) as file, Pool(options.workers) as pool:
        file.seek(0)
        done = {run["seed"]: run for run in map(json.loads, file)}
        missing = [seed for seed in seeds if seed not in done]
        for run in pool.imap_unordered(partial(run_one, options.conditions), missing):
            print(json.dumps(run), file=file)
            done[run["seed"]] = run
    runs = [done[seed] for seed in seeds]
    report(runs)
    arrived = sum(run["arrived"] for run in runs)
    return int(not all(run["safe"] for run in runs) or arrived < min_arrived * len(runs))


if __name__ == "__main__":
    raise SystemExit(main())
