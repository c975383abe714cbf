"""``llb`` and ``llb-robust`` on every vehicle and sensor, none of which their policy trained on.

Run it as ``python -m benchmarks.learning``. Four robots cross a circle, with a margin of 10 cm.
"""

import math
from typing import Any

import rbl_sim
from rbl_sim.config.catalogue import entries

KINDS = ("llb", "llb-robust")
CAMERAS = {"d435": (5, 0.2), "imx219": (7, 0.15), "uvdar": (2, -0.02)}  # in a ring: count, z (m)
FLYING = ("mid360", "os0", "uvdar")
DISCS = ("point", "unicycle", "car")


def ring(model: str) -> list[dict[str, Any]]:
    count, z = CAMERAS[model]
    mounts = [{"position": [0, 0, z], "yaw": math.tau * i / count} for i in range(count)]
    return [{"model": model, "rate": 10, "mount": mount} for mount in mounts]


def cross(kind: str, seed: int, engine: str, **robot: Any) -> dict[str, Any]:
    controller = {"kind": kind, "rate": 15, "margin": 0.1}
    world = {
        "seed": seed,
        "engine": engine,
        "duration": 40,
        "layout": {"kind": "circle", "radius": 3, "jitter": 0.1},
        "fleet": [{"count": 4, "max_speed": 1, "controller": controller, **robot}],
    }
    return rbl_sim.run(rbl_sim.load_scenario(world), beliefs=False).summary


def report(name: str, runs: int, engine: str, **robot: Any) -> None:
    for kind in KINDS:
        found = [cross(kind, seed, engine, **robot) for seed in range(runs)]
        safe, arrived = (sum(one[key] for one in found) for key in ("safe", "arrived"))
        times = " ".join(f"{one['travel_time'] or math.nan:.1f}" for one in found)
        clearance = min(one["min_clearance"] for one in found)
        print(f"{name:<11}{kind:<11}safe {safe}/{runs}, arrived {arrived}/{runs}", end="")
        print(f", clearance {clearance:.3f} m, times {times} s", flush=True)


if __name__ == "__main__":
    for name in entries("robot"):
        report(name, 3, "kinematic" if name in DISCS else "bullet", robot=name)
    for name in entries("sensor"):
        robot = "x500" if name in FLYING else "dingo"
        report(name, 1, "kinematic", robot=robot, sensors=ring(name) if name in CAMERAS else [name])
