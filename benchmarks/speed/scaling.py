"""Time and memory against the number of robots and the duration."""

import math
import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

import rbl_sim
from benchmarks.common import Figure
from benchmarks.speed.worlds import JACKALS

_AREA = math.pi * 10**2 / 50  # m² a robot, as in that circle
_SLACK = 1.2  # for what else the peak holds; a second copy would make it 2
_POINTS = {
    "physics_rate": 30,
    "fleet.0.robot": "point",
    "fleet.0.max_speed": 1,
    "fleet.0.sensors": ["oracle"],
    "fleet.0.controller": {"kind": "rbl", "rate": 10},
}


class Cost(NamedTuple):
    whole: float  # CPU seconds to load the world, set it up, run it and gather the result
    stepping: float  # of those, from the first step to the last
    peak: float  # MB that the process held
    growth: float  # of those, beyond what it held after a small run had loaded the code
    recording: float  # MB


def robots() -> Iterator[Figure]:
    few, many = (cost(_room(count) | {"duration": 2}) for count in (100, 1000))
    job = "1,000 Jackals over 100"
    detail = f"{many.whole:.1f} and {few.whole:.2f} s"
    yield Figure(f"{job}, time", many.whole / few.whole, "×", detail, maximum=12)
    detail = f"{many.growth:.0f} and {few.growth:.1f} MB more than the loaded program, "
    detail += f"{many.peak:.0f} and {few.peak:.0f} MB in all"
    yield Figure(f"{job}, memory", many.growth / few.growth, "×", detail, maximum=12)


def points() -> Iterator[Figure]:
    one = cost(_room(10_000) | _POINTS | {"duration": 5})
    detail = f"{one.whole - one.stepping:.1f} s more to load and set up; {one.peak:.0f} MB"
    yield Figure("10,000 points, faster than real time", 5 / one.stepping, "×", detail)


def duration() -> Iterator[Figure]:
    """The robots drive abreast to goals that they never reach, so every second is like the last."""
    entry = {"robot": "jackal", "sensors": [{"model": "ust10lx", "rate": 10}]}
    entry["controller"] = {"kind": "rbl-robust", "rate": 10}
    fleet = [entry | {"start": [0, 2 * i], "goal": ["5000 m", 2 * i]} for i in range(10)]
    short, long = (cost({"fleet": fleet, "duration": seconds}) for seconds in (10, 100))
    job = "Ten times the duration"
    detail = f"{long.stepping:.1f} and {short.stepping:.2f} s"
    yield Figure(f"{job}, time", long.stepping / short.stepping, "×", detail, maximum=12)
    more, recorded = long.growth - short.growth, long.recording - short.recording
    detail = f"{more:.1f} and {recorded:.1f} MB"
    yield Figure(
        f"{job}, added memory over added recording", more / recorded, "×", detail, maximum=_SLACK
    )


def cost(overrides: dict[str, Any]) -> Cost:
    """Of a kinematic run, in a process of its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_cost, overrides | {"engine": "kinematic"}).result()


def _room(count: int) -> dict[str, Any]:
    size = [f"{math.sqrt(count * _AREA)} m"] * 2
    return {"layout": {"kind": "room", "size": size}, "fleet.0.count": count}


def _cost(overrides: dict[str, Any]) -> Cost:
    small = _room(8) if "layout" in overrides else {}
    rbl_sim.run(rbl_sim.load_scenario(JACKALS, overrides | small | {"duration": 0.5}))
    loaded, marks = psutil.Process().memory_info().rss / 1e6, []
    start = time.process_time()
    scenario = rbl_sim.load_scenario(JACKALS, overrides)
    run = rbl_sim.run(scenario, lambda *_: marks.append(time.process_time()))
    whole = time.process_time() - start
    peak = _peak() / 1e6
    return Cost(whole, marks[-1] - marks[0], peak, peak - loaded, _bytes(run) / 1e6)


def _peak() -> int:
    """Bytes. On Linux ``ru_maxrss`` would count the parent's peak too."""
    if sys.platform == "linux":
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _bytes(run: rbl_sim.Run) -> int:
    arrays = [*vars(run).values(), *vars(run.beliefs).values()]
    arrays += [array for table in run.beliefs.tables.values() for array in table]
    return sum(array.nbytes for array in arrays if isinstance(array, np.ndarray))
