"""Choose the baselines' defaults: ``python -m benchmarks.baselines_tuning [CONTROLLER ...]``.

In one pass over each method's keys, a value is kept if it cuts the cost by 2% on the worlds of
``benchmarks.baselines``. The cost is the geometric mean of the travel times, in which a run that
fails, or comes within a tenth of a radius of a collision, counts as ``FAILED`` seconds.
"""

import math
import sys

from benchmarks.baselines import WORLDS, outcome

SEEDS = range(2)
FAILED = 1000.0
CANDIDATES = {  # the first value of each key is where the search starts
    "orca": {
        "look_ahead": [0.5, 1, 2],
        "detour_angle": [1, 0.3, 1.5],
        "inflation": [0.2, 0.1, 0.3],
    },
    "sbc": {
        "barrier_gain": [1, 4, 16],
        "braking": [0.5, 0.8],
        "detour_angle": [1, 0.5, 1.5],
        "inflation": [0.2, 0.1],
    },
    "bvc": {"stuck_radii": [1, 2], "detour_time": [0.5, 0.1], "inflation": [0.15, 0.05]},
    # Its other keys are those of bvc.
    "buavc": {"collision_probability": [0.05, 0.2]},
}


def cost(controller: dict, to_beat: float) -> float:
    """Gives up, with inf, once it cannot come under ``to_beat``."""
    logs = []
    for world in WORLDS:
        for seed in SEEDS:
            run = outcome(world, controller, seed)
            good = run["success"] and run["min_clearance"] > run["radius"] / 10
            logs.append(math.log(run["travel_time"] if good else FAILED))
            if sum(logs) > len(WORLDS) * len(SEEDS) * math.log(to_beat):  # no run takes under 1 s
                return math.inf
    return math.exp(sum(logs) / len(logs))


def tune(kind: str) -> dict:
    best = {key: values[0] for key, values in CANDIDATES[kind].items()}
    best_cost = cost({"kind": kind} | best, math.inf)
    print(kind, best, f"{best_cost:.2f}", flush=True)
    for key, values in CANDIDATES[kind].items():
        for value in values[1:]:
            found = cost({"kind": kind} | best | {key: value}, best_cost)
            print(f"  {key} = {value}: {found:.2f}", flush=True)
            if found < 0.98 * best_cost:
                best, best_cost = best | {key: value}, found
    return best


if __name__ == "__main__":
    for name in sys.argv[1:] or CANDIDATES:
        print(name, "->", tune(name), flush=True)
