"""What recording the robots' beliefs costs: the same run with and without."""

import time
from pathlib import Path

import rbl_sim
from benchmarks.common import Comparison
from benchmarks.speed.worlds import CIRCLE, IN_STEP, ROOM


def compare(job: str, world: Path, overrides: dict[str, object]) -> Comparison:
    rbl_sim.run(rbl_sim.load_scenario(world, overrides | {"duration": 0.5}))  # loads the kernels
    scenario, seconds = rbl_sim.load_scenario(world, overrides), []
    for beliefs in (False, True):
        started = time.process_time()
        run = rbl_sim.run(scenario, beliefs=beliefs)
        seconds.append((time.process_time() - started) / run.summary["sim_time"])
    size = sum(table.values.nbytes for table in run.beliefs.tables.values())
    job += f", with beliefs ({size / run.summary['sim_time'] / 1e6:.2f} MB of tables)"
    return Comparison(job, "without", seconds[1], seconds[0], 0.7)


def measure() -> list[Comparison]:
    short = {"duration": 5}
    return [
        compare("A second of the 300-robot circle, all on one clock", CIRCLE, IN_STEP | short),
        compare("A second of the 300-robot circle, each on its own clock", CIRCLE, short),
        compare("A second of 12 robots with lidars and MPCs", ROOM, short),
    ]


if __name__ == "__main__":
    print(*measure(), sep="\n")
