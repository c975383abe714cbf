"""Time runs on request. This script uses only names that the release has too.

Each line of the standard input is a world's path and its overrides, as JSON. Each answer is the CPU
time from the run's first step to its last, and the simulated time, both in seconds.
"""

import json
import sys
import time

from numba.core import event

import rbl_sim


def time_run(world: str, overrides: dict[str, object]) -> tuple[float, float]:
    """A run that has to compile or load a kernel is repeated."""
    marks: list[float] = []
    scenario = rbl_sim.load_scenario(world, overrides)
    with event.install_recorder("numba:compiler_lock") as compilations:
        run = rbl_sim.run(scenario, lambda *_: marks.append(time.process_time()))
    if compilations.buffer:
        marks.clear()
        run = rbl_sim.run(scenario, lambda *_: marks.append(time.process_time()))
    return marks[-1] - marks[0], run.summary["sim_time"]


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(time_run(*json.loads(line))), flush=True)
