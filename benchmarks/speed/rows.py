"""The rows of the benchmark, by name."""

from collections.abc import Iterator

from benchmarks.common import Figure
from benchmarks.speed import peers, runs, scaling, startup, studies

MAIN_ROWS = {
    "compile": startup.cold,
    "fleet": runs.fleet,
    "study": studies.throughput,
    "bullet": peers.against_bullet,
    "irsim": peers.against_irsim,
    "scan": peers.against_navground,
    "robots": scaling.robots,
    "memory": studies.memory,
}
ROWS = MAIN_ROWS | {
    "fleet-rbl": runs.fleet_rbl,
    "circles": peers.against_irsim_circles,
    "points": scaling.points,
    "duration": scaling.duration,
    "workers": studies.second_worker,
    "real-time": runs.real_time,
    "start": startup.warm,
}
PACKAGES = {"irsim": "irsim", "circles": "irsim", "scan": "navground"}  # of the peers extra


def measure() -> Iterator[Figure]:
    for row in ROWS.values():
        yield from row()
