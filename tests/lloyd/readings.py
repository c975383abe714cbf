"""Print both readings' median travel times for point robots: python -m tests.lloyd.readings."""

import numpy as np

from rbl_sim.control.settings import RblSettings
from tests.lloyd.crowd import circle, cross, scatter

if __name__ == "__main__":
    rng, (starts, goals) = np.random.default_rng(0), circle(50)
    scenes = {
        "room of 20": [(scatter(rng, 20, 7), scatter(rng, 20, 7)) for _ in range(21)],
        "room of 40": [(scatter(rng, 40, 9.9), scatter(rng, 40, 9.9)) for _ in range(21)],
        "circle of 50": [(starts + rng.normal(0, 0.02, (50, 2)), goals) for _ in range(21)],
    }
    for name, runs in scenes.items():
        for rules in ("lag", "ramp"):
            times, clearances = np.transpose(
                [cross(RblSettings(rules=rules), *run) for run in runs]
            )
            print(
                f"{name}, {rules}: median {np.median(times):.1f} s, longest {times.max():.1f} s,"
                f" minimum clearance {clearances.min():.3f} m"
            )
