"""Switch off one liveness rule of ``rbl-robust`` at a time: python -m benchmarks.ablation [RULE…].

A rule is switched off by neutral values of its constants, in a copy of the package. So the product
needs no switches. All rules meet the same worlds. ``none`` switches nothing off.
"""

import argparse
import math
import os
import shutil
import subprocess
import sys
import tempfile
from itertools import count, islice, product
from pathlib import Path
from typing import Any

import rbl_sim
from benchmarks.building_scenes import building_world
from benchmarks.campaign import Row, run_all
from benchmarks.standard import standard_world

# The name of a rule: the package whose constants.py holds its constants, and their neutral values.
RULES: dict[str, tuple[str, dict[str, float]]] = {
    "none": ("behaviors", {}),
    "keep-right": ("behaviors", {"MAX_KEEP_RIGHT_ANGLE": 0.0}),
    "shrinking-beta": ("behaviors", {"BLOCKED_OFFSET": 0.0}),
    "yielding": ("behaviors", {"AT_GOAL_DISTANCE": -1e9}),
    "let-pass": ("behaviors", {"WAITING_GAP": -1e9}),
    "goal-margin": ("behaviors", {"MAX_GOAL_MARGIN": 0.0, "CAR_GOAL_MARGIN": 0.0}),
    "parking-back-off": ("behaviors", {"MAX_BACK_OFF": 0.0}),
    "occluded-neighbors": ("behaviors", {"OCCLUSION_RADIUS": 0.0}),
    "lanes": ("behaviors", {"LANE_RANGE": -1e9}),
    "blocked-cost": ("behaviors", {"DOUBLE_WEIGHT_TIME": 1e9}),
    "route-hysteresis": ("planning", {"ROUTE_DISCOUNT": 1.0, "PATH_HYSTERESIS": -1e9}),
    "direction-costs": (
        "planning",
        {"LEFT_SIDE_COST": 0.0, "DIRECTION_CHANGE_COST": 0.0, "CAR_DIRECTION_CHANGE_COST": 0.0},
    ),
    "right-of-way": ("passages", {"MAX_RIDGE_SLOPE": 0.0}),
    "queue": ("passages", {"QUEUE_SPACING": -1e9}),
    "recovery": ("mapping", {"RECOVERY_DELAY": 1e9, "CAR_RECOVERY_DELAY": 1e9}),
    "mapping": ("mapping", {"MIN_WALL_POINTS": 10**9, "STANDING_TIME": 1e9}),
}
FIRST_SEED = 1_000
# The groups of worlds, with their durations (s). A run that does not arrive counts as this long.
_GROUPS = {"open": 120, "indoors": 120, "crowded-cars": 240}
_SCENES = ("doorway", "doorway8", "corridor", "hallway", "junction", "aisles", "trap", "blocked")


def worlds(runs: int, names: list[str]) -> dict[str, list[dict[str, Any]]]:
    """``runs`` of the standard conditions, and about half as many of each other group."""
    seeds = range(FIRST_SEED, FIRST_SEED + runs)
    indoors = product(seeds[: math.ceil(runs / 32)], _SCENES, ("dingo", "jetracer"))
    walled = (standard_world(seed, layouts=["walled room"]) for seed in count(FIRST_SEED))
    groups = {
        "open": [standard_world(seed) for seed in seeds],
        "indoors": [building_world(scene, robot, seed) for seed, scene, robot in indoors],
        "crowded-cars": list(islice(filter(_has_crowded_cars, walled), runs // 2)),
    }
    return {name: [world | {"duration": _GROUPS[name]} for world in groups[name]] for name in names}


def _has_crowded_cars(world: dict[str, Any]) -> bool:
    """At most 11 cars, for speed, at a crowdedness of at least 0.12."""
    fleet, _, crowdedness = world["description"].split(", ")
    is_crowded = float(crowdedness.split()[-1]) >= 0.12
    return fleet == "jetracer" and is_crowded and len(world["fleet"]) <= 11


def _run_without(rule: str, options: argparse.Namespace) -> None:
    package, values = RULES[rule]
    root = Path(rbl_sim.__file__).parents[1]
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(root / "rbl_sim", Path(folder, "rbl_sim"))
        for name in ("benchmarks", "robots", "sensors", "worlds"):
            Path(folder, name).symlink_to(root / name)
        constants = Path(folder, "rbl_sim/control/robust", package, "constants.py")
        text = constants.read_text()
        if missing := [name for name in values if f"\n{name} = " not in text]:
            raise SystemExit(f"{package}/constants.py has no {', '.join(missing)}")
        constants.write_text(text + "".join(f"{key} = {value}\n" for key, value in values.items()))
        path = os.pathsep.join([folder, os.environ.get("PYTHONPATH", "")])
        command = [sys.executable, "-m", "benchmarks.ablation", rule, "--in-this-package"]
        command += ["--runs", str(options.runs), "--logs", str(options.logs.resolve())]
        command += ["--groups", *options.groups]
        command += ["--workers", str(options.workers)] if options.workers else []
        subprocess.run(command, cwd=folder, env=os.environ | {"PYTHONPATH": path}, check=True)


def _rows(rule: str, options: argparse.Namespace) -> dict[str, list[Row]]:
    log = options.logs / f"ablation-{rule}.jsonl"
    groups = worlds(options.runs, options.groups)
    return {name: run_all(group, log, options.workers) for name, group in groups.items()}


def _cells(rows: list[Row], baseline: list[Row], duration: float) -> str:
    """The arrivals, and the geometric mean of the time ratios with its 95% interval."""
    logs = [
        math.log((row["travel_time"] or duration) / (base["travel_time"] or duration))
        for row, base in zip(rows, baseline, strict=True)
    ]
    mean = sum(logs) / len(logs)
    error = 2 * math.sqrt(sum((one - mean) ** 2 for one in logs) / (len(logs) - 1) / len(logs))
    arrived = sum(row["arrived"] for row in rows)
    return f"{arrived} of {len(rows)} | {math.expm1(mean):+.0%} ± {error:.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rules", nargs="*", metavar="RULE", help=", ".join(RULES))
    parser.add_argument("--runs", type=int, default=32)
    parser.add_argument("--groups", nargs="+", choices=_GROUPS, default=list(_GROUPS))
    parser.add_argument("--workers", type=int, help="default: one per core")
    parser.add_argument("--logs", type=Path, default=Path("runs"), help="the folder of the logs")
    parser.add_argument("--in-this-package", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := set(options.rules) - set(RULES):
        parser.error(f"no rule {', '.join(sorted(unknown))}")
    if options.in_this_package:
        _rows(options.rules[0], options)
        return
    print("| Rule switched off | Collided |", *(f"{name} | Time |" for name in options.groups))
    print("|---" * (2 + 2 * len(options.groups)) + "|")
    for rule in dict.fromkeys(["none", *(options.rules or RULES)]):
        _run_without(rule, options)
        groups, baseline = _rows(rule, options), _rows("none", options)
        collided = sum(not row["safe"] for rows in groups.values() for row in rows)
        cells = " | ".join(_cells(groups[name], baseline[name], _GROUPS[name]) for name in groups)
        print(f"| `{rule}` | {collided} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
