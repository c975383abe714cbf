"""Measure how often the 99% bounds of tracks hold in a crowd, for docs/results/perception.md.

Exits 1 unless every row covers the true body in 98% of its samples, with a median bound of at most
four times the centre's RMSE.
"""

import sys
from pathlib import Path

import numpy as np

import rbl_sim

SEEDS = range(100, 103)
ORACLE = {"model": "oracle", "rate": 10, "latency": 0.1, "noise": 0.05, "radius_noise": 0.02}
FLYING = {"fleet.*.robot": "x500", "fleet.*.count": 3}


def ring(model: str, count: int, height: float) -> list[dict[str, object]]:
    """Cameras that look in all directions."""
    mounts = [{"position": [0, 0, height], "yaw": f"{360 * i / count} deg"} for i in range(count)]
    return [{"model": model, "rate": 10, "mount": mount} for mount in mounts]


CASES = {
    "Each robot's own lidars": {},
    "The same, 200 ms late": {"fleet.*.sensors.*.latency": 0.2},
    "Five `d435` on each Dingo": {"fleet.2.sensors": ring("d435", 5, 0.2)},
    "Six `imx219` on each Jackal": {"fleet.1.sensors": ring("imx219", 6, 0.25), "duration": 5},
    "Quadrotors with `uvdar`": FLYING | {"fleet.*.sensors": ring("uvdar", 3, 0.0)},
    "Quadrotors with `os0`": FLYING,
    "`oracle`, white errors": {"fleet.*.sensors": [ORACLE]},
    "`oracle`, correlated at 0.97": {"fleet.*.sensors": [ORACLE | {"correlation": 0.97}]},
    "The same, 10 cm, with occlusion": {
        "fleet.*.sensors": [ORACLE | {"noise": 0.1, "correlation": 0.97, "occlusion": True}]
    },
}


def row(name: str, seeds: range = SEEDS) -> tuple[str, bool]:
    world = Path(__file__).with_name("crowd.yaml")
    runs = [rbl_sim.run(rbl_sim.load_scenario(world, CASES[name] | {"seed": s})) for s in seeds]
    scores = [run.summary["perception"] for run in runs]

    def mean(key: str, power: int = 1) -> float:
        values, weights = [s[key] ** power for s in scores], [s["samples"] for s in scores]
        return float(np.average(values, weights=weights) ** (1 / power))

    position, radius, bound = mean("position_rmse", 2), mean("radius_rmse", 2), mean("median_bound")
    coverage, ratio = mean("bound_coverage"), bound / position
    cells = [name, f"{sum(s['samples'] for s in scores):,}", f"{mean('recall'):.1%}"]
    cells += [f"{100 * length:.1f}" for length in (position, radius, bound)]
    cells += [f"{coverage:.1%}", f"{ratio:.1f}"]
    return f"| {' | '.join(cells)} |", coverage >= 0.98 and ratio <= 4


if __name__ == "__main__":
    print("| Sensors | Samples | Recall | Centre RMSE (cm) | Radius RMSE (cm) |", end="")
    print(" Median bound (cm) | Coverage | Bound / centre RMSE |\n" + "|---" * 8 + "|")
    failed = False
    for case in CASES:
        line, holds = row(case)
        print(line, flush=True)
        failed |= not holds
    sys.exit(int(failed))
