"""The whole ``rbl-sim study`` command, with its start-up and its report."""

import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from benchmarks.common import Figure
from benchmarks.speed.versions import RELEASE, Times, Version, checkout, one_core, release

_CROSSING = "scenario: crossing\n"
_BRIEF = "scenario: crossing\nset: {fleet.0.robot: point, fleet.0.count: 2, duration: 0.3}\n"
_RUNS, _WARM_UP_RUNS = 200, 10
_MAX_GROWTH = 1.1  # of the peak memory, which then counts as flat


def throughput() -> Iterator[Figure]:
    """The rate of a long study, in which the start-up and the report no longer count.

    The machine's speed varies, so both versions run at the same time on one core. Ours does its
    study twice meanwhile, which takes about as long as the release's one.
    """
    for version in (checkout(), release()):
        _time(version, _WARM_UP_RUNS, 1)  # compiles
    with one_core(), ThreadPoolExecutor(2) as pool:
        costs = pool.map(_cost_of_a_run, (checkout(), release()), (2, 1))
        (ours, our_whole), (theirs, their_whole) = costs
    detail = f"{3600 / ours:,.0f} and {3600 / theirs:,.0f} runs per CPU hour; "
    detail += f"{their_whole / our_whole:.2f}× for {_RUNS} runs with the start-up"
    job = f"A study of crossing, faster than {RELEASE}"
    yield Figure(job, theirs / ours, "×", detail, minimum=2)


def _cost_of_a_run(version: Version, repeats: int) -> tuple[float, float]:
    """The CPU seconds of each further run, and those of the whole command."""
    times = [[_time(version, runs, 1).cpu for runs in (2, _RUNS)] for _ in range(repeats)]
    few, many = np.mean(times, axis=0)
    return (many - few) / (_RUNS - 2), many


def second_worker() -> Iterator[Figure]:
    """This needs two idle cores."""
    _time(checkout(), 2, 1)  # compiles
    one, two = (_time(checkout(), 5 * _RUNS, workers).wall for workers in (1, 2))
    detail = f"{two:.1f} and {one:.1f} s"
    yield Figure("A study on two workers, faster than on one", one / two, "×", detail, minimum=1.7)


def memory() -> Iterator[Figure]:
    _, few, many = map(_peak_memory, (2, 1_000, 10_000))  # the first study compiles
    job, detail = "Peak memory, 10,000 runs over 1,000", f"{many:.0f} and {few:.0f} MB"
    yield Figure(job, many / few, "×", detail, maximum=_MAX_GROWTH)


@contextmanager
def _arguments(study: str, runs: int, workers: int) -> Iterator[list[str]]:
    with TemporaryDirectory() as folder:
        path = Path(folder, "study.yaml")
        path.write_text(study)
        yield ["study", str(path), "--out", folder, "--runs", str(runs), "--workers", str(workers)]


def _time(version: Version, runs: int, workers: int) -> Times:
    with _arguments(_CROSSING, runs, workers) as words:
        return version.time(*words)


def _peak_memory(runs: int) -> float:
    """MB, of the command and its two workers together."""
    with _arguments(_BRIEF, runs, 2) as words:
        command, peak = [sys.executable, "-m", "rbl_sim", *words], 0
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children()]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.2)
    if process.returncode:
        raise RuntimeError(f"the study ended with status {process.returncode}")
    return peak / 1e6
