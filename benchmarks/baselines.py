"""The baselines beside ``rbl``, on seeds that tuning did not use.

``python -m benchmarks.baselines [CONTROLLER ...]`` prints the table in docs/results/baselines.md.
"""

import sys

import numpy as np

import rbl_sim

SEEDS = range(1000, 1003)
METHODS = ("rbl", "orca", "bvc", "buavc", "sbc")


def _ideal(layout, **robot):
    fleet = {"sensors": [{"model": "oracle"}], "controller": {}} | robot
    return {"layout": layout, "fleet": [fleet]}


# Overrides of ``crossing``.
WORLDS = {
    **{name: {"fleet.0.robot": name} for name in ("jackal", "jetracer", "dingo", "f450")},
    "point circle": _ideal({"kind": "circle", "radius": 4}, robot="point", count=10),
    "point room": _ideal({"kind": "room", "size": [7, 7], "gap": 0.5}, robot="point", count=10),
    "walls and a pillar": _ideal(
        {"kind": "room", "size": [5, 5], "gap": 0.5, "walls": True},
        robot="point",
        count=4,
        max_speed=1.5,
        max_acceleration=2,
    )
    | {"obstacles": [{"kind": "cylinder", "center": [0, 0], "radius": 0.3}]},
    "small unicycles": _ideal(
        {"kind": "circle", "radius": 1}, robot="unicycle", count=5, radius=0.0675, max_speed=0.2
    ),
}


def outcome(world: str, controller: dict, seed: int) -> dict:
    """The summary of one run, and the robots' radius."""
    keys = {f"fleet.0.controller.{key}": value for key, value in controller.items()}
    overrides = WORLDS[world] | keys | {"seed": seed, "duration": 40}
    scenario = rbl_sim.load_scenario("crossing", overrides)
    return rbl_sim.run(scenario, beliefs=False).summary | {"radius": scenario.robots[0].radius}


def cell(world: str, controller: dict, seeds=SEEDS) -> str:
    """Mean travel time of the successes (collided / not arrived)."""
    runs = [outcome(world, controller, seed) for seed in seeds]
    times = [run["travel_time"] for run in runs if run["success"]]
    collided, late = (sum(not run[key] for run in runs) for key in ("safe", "arrived"))
    return f"{f'{np.mean(times):.1f}' if times else '–'} ({collided}/{late})"


if __name__ == "__main__":
    methods = sys.argv[1:] or METHODS
    print("| World |", " | ".join(f"`{kind}`" for kind in methods), "|")
    print("|---" * (len(methods) + 1) + "|")
    for name in WORLDS:
        cells = [cell(name, {"kind": kind}) for kind in methods]
        print(f"| {name} |", " | ".join(cells), "|", flush=True)
