"""Safety and arrival of ``rbl-robust``: python -m benchmarks.robust CONDITIONS [RUNS].

CONDITIONS is kinematic, bullet, harsh or walled; see ``standard``. Each finished run is added to
the file that ``--log`` names, and is not run again. Delete that file after a change to the code.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.campaign import arrived_fraction, print_table, run_all
from benchmarks.standard import harsh_world, standard_world
from rbl_sim.studies.statistics import upper_bound

FIRST_SEED = 700_000  # lower seeds were used for tuning
# Name: its worlds, how many runs, and the fraction of them that must arrive.
CONDITIONS: dict[str, tuple[Callable[[int], dict[str, Any]], int, float]] = {
    "kinematic": (standard_world, 3000, 0.995),
    "bullet": (partial(standard_world, engine="bullet"), 300, 0.99),
    "harsh": (harsh_world, 300, 0.95),
    "walled": (partial(standard_world, layouts=["walled room"]), 300, 0.98),
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("conditions", choices=CONDITIONS)
    parser.add_argument("runs", type=int, nargs="?")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--workers", type=int, help="default: one per core")
    parser.add_argument("--log", type=Path, help="default: runs/robust-CONDITIONS.jsonl")
    options = parser.parse_args()
    draw, count, min_arrived = CONDITIONS[options.conditions]
    seeds = range(options.first_seed, options.first_seed + (options.runs or count))
    log = options.log or Path(f"runs/robust-{options.conditions}.jsonl")
    rows = run_all([draw(seed) for seed in seeds], log, options.workers)
    print_table(rows)
    collided = sum(not row["safe"] for row in rows)
    print(f"Risk under {upper_bound(collided, len(rows), 0.95):.2%} at 95% confidence.")
    return int(collided > 0 or arrived_fraction(rows) < min_arrived)


if __name__ == "__main__":
    raise SystemExit(main())
