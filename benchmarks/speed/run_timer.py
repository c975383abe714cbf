"""Time runs on request. This script uses only names that the release has too.

A request is a line of the standard input: a world's path and its overrides, as JSON. The run pauses
after each simulated second, so that two processes can take turns. It then answers ``null``, and
waits for a line. The last answer is the CPU time from the run's first step to its last, and the
simulated time, both in seconds.
"""

import json
import sys
import time
from collections.abc import Callable

from numba.core import event

import rbl_sim


def time_run(
    world: str, overrides: dict[str, object], pause: Callable[[], object] = lambda: None
) -> tuple[float, float]:
    """A run that has to compile or load a kernel is repeated."""
    marks: list[float] = []
    seconds: set[int] = set()

    def mark(simulated: float, _: int) -> None:
        marks.append(time.process_time())
        if int(simulated) not in seconds:
            seconds.add(int(simulated))
            pause()

    scenario = rbl_sim.load_scenario(world, overrides)
    with event.install_recorder("numba:compiler_lock") as compilations:
        run = rbl_sim.run(scenario, mark)
    if compilations.buffer:
        marks.clear()
        seconds.clear()
        run = rbl_sim.run(scenario, mark)
    return marks[-1] - marks[0], run.summary["sim_time"]


def _wait_for_turn() -> None:
    print("null", flush=True)
    sys.stdin.readline()


if __name__ == "__main__":
    while line := sys.stdin.readline():
        print(json.dumps(time_run(*json.loads(line), _wait_for_turn)), flush=True)
