"""Measure how often the 99% bounds of tracks hold in a crowd, for docs/results/perception.md.

Exits 1 unless every row covers the true body in 98% of its samples, with a median bound of at most
four times the centre's RMSE. The rows named `boxes-*` score one catalogue sensor each, in a crowd
that includes boxes of aspect 1 to 3.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import rbl_sim
from benchmarks.box_robots import FLYING_BOXES, GROUND_BOXES, flying_box, ground_box
from rbl_sim.simulation.metrics.perception_scores import PerceptionScore

SEEDS = [100, 101, 102]
WORLD = Path(__file__).with_name("crowd.yaml")
CONTROLLER = {"kind": "rbl", "rate": {"uniform": [10, 20]}, "margin": 0.05}
MARKER = {"kind": "color", "ranging": "marker"}
ORACLE = {"model": "oracle", "rate": 10, "latency": 0.1, "noise": 0.05, "radius_noise": 0.02}
FLYING = {"fleet.*.robot": "x500", "fleet.*.count": 3}


def ring(model: str, count: int, height: float, **keys: object) -> list[dict[str, object]]:
    """Cameras that look in all directions."""
    mounts = [{"position": [0, 0, height], "yaw": f"{360 * i / count} deg"} for i in range(count)]
    return [{"model": model, "rate": 10, "mount": mount, **keys} for mount in mounts]


class Crowd(NamedTuple):
    """A row with the catalogue's robots: changes to crowd.yaml."""

    label: str
    changes: dict[str, Any]


class BoxCrowd(NamedTuple):
    """A row with boxes among the robots."""

    label: str
    sensors: list[Any]
    flying: bool = False
    carriers: int = 12  # the first robots carry the sensors and are scored; the rest use `oracle`
    duration: float = 10  # s

    def changes(self, folder: Path) -> dict[str, Any]:
        if self.flying:
            robots = 3 * ["f450", "x500"] + [flying_box(folder, box) for box in FLYING_BOXES]
        else:
            robots = 2 * ["jackal", "dingo", "jetracer"]
            robots += [ground_box(folder, box) for box in GROUND_BOXES]
        fleet = [
            {
                "robot": robot,
                "count": 1,
                "controller": CONTROLLER,
                "sensors": self.sensors if i < self.carriers else [ORACLE],
            }
            for i, robot in enumerate(robots)
        ]
        return {"fleet": fleet, "duration": self.duration}


def back_to_back(model: str) -> list[dict[str, object]]:
    """Two 2D lidars, for a model that has a blind sector."""
    return [{"model": model, "mount": {"yaw": f"{yaw} deg"}} for yaw in (0, 180)]


def at_height(model: str, height: float) -> list[dict[str, object]]:
    return [{"model": model, "mount": {"position": [0, 0, height]}}]


CORRELATED = ORACLE | {"correlation": 0.97}
OCCLUDED = CORRELATED | {"noise": 0.1, "occlusion": True}
CASES: dict[str, Crowd | BoxCrowd] = {
    "lidars": Crowd("Each robot's own lidars", {}),
    "late": Crowd("The same, 200 ms late", {"fleet.*.sensors.*.latency": 0.2}),
    "d435": Crowd("Five `d435` on each Dingo", {"fleet.2.sensors": ring("d435", 5, 0.2)}),
    "imx219": Crowd(
        "Six `imx219` on each Jackal", {"fleet.1.sensors": ring("imx219", 6, 0.25), "duration": 5}
    ),
    "uvdar": Crowd("Quadrotors with `uvdar`", FLYING | {"fleet.*.sensors": ring("uvdar", 3, 0.0)}),
    "os0": Crowd("Quadrotors with `os0`", FLYING),
    "oracle": Crowd("`oracle`, white errors", {"fleet.*.sensors": [ORACLE]}),
    "correlated": Crowd("`oracle`, correlated at 0.97", {"fleet.*.sensors": [CORRELATED]}),
    "occluded": Crowd("The same, 10 cm, with occlusion", {"fleet.*.sensors": [OCCLUDED]}),
    "boxes-ust10lx": BoxCrowd("Boxes, two `ust10lx`", back_to_back("ust10lx")),
    "boxes-lms111": BoxCrowd("Boxes, two `lms111`", back_to_back("lms111")),
    "boxes-rplidar_a2": BoxCrowd("Boxes, `rplidar_a2`", ["rplidar_a2"]),
    "boxes-ydlidar_x4": BoxCrowd("Boxes, `ydlidar_x4`", ["ydlidar_x4"]),
    "boxes-os0": BoxCrowd("Boxes, `os0`", at_height("os0", 0.3), carriers=6),
    "boxes-mid360": BoxCrowd("Boxes, `mid360`", at_height("mid360", 0.09), carriers=6),
    "boxes-d435": BoxCrowd("Boxes, five `d435`", ring("d435", 5, 0.2), carriers=3),
    "boxes-imx219": BoxCrowd(
        "Boxes, six `imx219` by ground contact", ring("imx219", 6, 0.25), carriers=3, duration=6
    ),
    "boxes-marker": BoxCrowd(
        "Boxes, six `imx219` by marker",
        ring("imx219", 6, 0.25, detector=MARKER),
        carriers=3,
        duration=6,
    ),
    "boxes-oracle": BoxCrowd("Boxes, `oracle`", [ORACLE]),
    "boxes-os0-flying": BoxCrowd("Flying boxes, `os0`", ["os0"], flying=True, carriers=6),
    "boxes-mid360-flying": BoxCrowd("Flying boxes, `mid360`", ["mid360"], flying=True, carriers=6),
    "boxes-uvdar": BoxCrowd("Flying boxes, three `uvdar`", ring("uvdar", 3, 0.0), flying=True),
}


def perception_scores(case: Crowd | BoxCrowd, seed: int) -> dict[str, Any]:
    """The perception scores of one run."""
    if isinstance(case, Crowd):
        scenario = rbl_sim.load_scenario(WORLD, case.changes | {"seed": seed})
        return rbl_sim.run(scenario).summary["perception"]

    # A run pools the scores of all its robots, and those with `oracle` would flatter the sensor.
    due = PerceptionScore.due

    def carriers_due(score: PerceptionScore, *arguments: Any) -> list[int]:
        return [robot for robot in due(score, *arguments) if robot < case.carriers]

    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.object(PerceptionScore, "due", carriers_due),
    ):
        scenario = rbl_sim.load_scenario(WORLD, case.changes(Path(folder)) | {"seed": seed})
        return rbl_sim.run(scenario).summary["perception"]


def row(name: str, seeds: list[int] = SEEDS) -> tuple[str, bool]:
    """A row of the table, and whether its bounds hold and are useful."""
    scores = [perception_scores(CASES[name], seed) for seed in seeds]

    def mean(key: str, power: int = 1) -> float:
        values, weights = [s[key] ** power for s in scores], [s["samples"] for s in scores]
        return float(np.average(values, weights=weights) ** (1 / power))

    position, radius, bound = mean("position_rmse", 2), mean("radius_rmse", 2), mean("median_bound")
    coverage, ratio = mean("bound_coverage"), bound / position
    cells = [CASES[name].label, f"{sum(s['samples'] for s in scores):,}", f"{mean('recall'):.1%}"]
    cells += [f"{100 * length:.1f}" for length in (position, radius, bound)]
    cells += [f"{coverage:.1%}", f"{ratio:.1f}"]
    return f"| {' | '.join(cells)} |", coverage >= 0.98 and ratio <= 4


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"all by default: {', '.join(CASES)}")
    parser.add_argument("--seeds", type=int, nargs="+", default=SEEDS, help="tune below 100")
    options = parser.parse_args()
    if unknown := [name for name in options.rows if name not in CASES]:
        parser.error(f"unknown row {unknown[0]!r}; the rows are {', '.join(CASES)}")
    print("| Sensors | Samples | Recall | Centre RMSE (cm) | Radius RMSE (cm) |", end="")
    print(" Median bound (cm) | Coverage | Bound / centre RMSE |\n" + "|---" * 8 + "|")
    failed = False
    for name in options.rows or CASES:
        line, holds = row(name, options.seeds)
        print(line, flush=True)
        failed |= not holds
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
