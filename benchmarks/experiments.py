"""The paper's hardware experiments, in PyBullet on onboard sensing: ten seeds of each.

Prints the table in docs/experiments.md, and exits 1 unless every run succeeds.
"""

import sys

import numpy as np

import rbl_sim

SEEDS = range(10)
PAPER = {  # s, the travel times of Boldrer et al. (arXiv:2310.19511)
    "paper-cars-circle": "7.69",
    "paper-cars-room": "9.50",
    "paper-jackals-circle": "16.90",
    "paper-jackals-room": "21.90",
    "paper-jackals-dingo": "not given",
    "paper-quadrotors": "not given",
}


def row(world: str) -> tuple[str, bool]:
    scenarios = [rbl_sim.load_scenario(world, {"seed": seed}) for seed in SEEDS]
    runs = [rbl_sim.run(scenario) for scenario in scenarios]
    successes = sum(run.summary["success"] for run in runs)
    times = [run.summary["travel_time"] or np.nan for run in runs]
    altitudes = [robot.altitude for robot in scenarios[0].robots]
    cells = [
        f"`{world}`",
        f"{scenarios[0].robots[0].settings.controller.margin:g}",
        f"{successes}/{len(runs)}",
        f"{np.mean(times):.1f} ({np.min(times):.1f}–{np.max(times):.1f})",
        PAPER[world],
        f"{min(run.summary['min_clearance'] for run in runs):.3f}",
        f"{max(np.abs(run.positions[:, :, 2] - altitudes).max() for run in runs):.3f}",
    ]
    return f"| {' | '.join(cells)} |", successes == len(runs)


if __name__ == "__main__":
    print("| World | Margin (m) | Succeeded | Ours (s): mean (range) | Paper (s) |", end="")
    print(" Least clearance (m) | Height error (m) |\n" + "|---" * 7 + "|")
    failed = False
    for name in sys.argv[1:] or PAPER:
        line, succeeded = row(name)
        print(line, flush=True)
        failed |= not succeeded
    sys.exit(int(failed))
