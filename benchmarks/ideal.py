"""``rbl-robust``'s travel time over ``rbl``'s with ideal sensing: python -m benchmarks.ideal."""

from statistics import mean
from typing import Any

import rbl_sim
from benchmarks.robust import FIRST_SEED
from benchmarks.standard import scenario_of

MAX_RATIO = 1.15  # of the travel times, above which the benchmark fails
SEEDS = range(FIRST_SEED, FIRST_SEED + 5)
CONTROLLERS = "rbl", "rbl-robust"
FLEETS = {"point": 20, "jetracer": 8, "jackal": 8, "dingo": 8, "f450": 8}
LAYOUTS = {"circle": {"radius": 4, "jitter": 0.02}, "room": {"size": [7, 7]}}


def summary(robot: str, layout: str, kind: str, seed: int) -> dict[str, Any]:
    controller = {"kind": kind, "rate": 30 if robot == "point" else 10}
    fleet = {
        "robot": robot,
        "count": FLEETS[robot],
        "sensors": ["oracle"],
        "controller": controller,
    }
    world = {"seed": seed, "engine": "kinematic", "physics_rate": 60, "goal_tolerance": 1.5}
    world |= {"layout": {"kind": layout, **LAYOUTS[layout]}, "fleet": [fleet]}
    return rbl_sim.run(scenario_of(world), beliefs=False).summary


def main() -> int:
    """A run that does not arrive counts with its whole duration."""
    failed = False
    print("| Robots | Layout | `rbl` (s) | `rbl-robust` (s) | Ratio |\n" + "|---" * 5 + "|")
    for robot, count in FLEETS.items():
        for layout in LAYOUTS:
            runs = [[summary(robot, layout, kind, seed) for seed in SEEDS] for kind in CONTROLLERS]
            plain, robust = (mean(r["travel_time"] or r["sim_time"] for r in own) for own in runs)
            failed |= robust > MAX_RATIO * plain or not all(run["success"] for run in runs[1])
            row = (
                f"{count} `{robot}` | {layout} | {plain:.1f} | {robust:.1f} | {robust / plain:.2f}"
            )
            print(f"| {row} |", flush=True)
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
