"""Wall times of whole commands. ``benchmarks.peers`` runs it."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.common import Figure
from benchmarks.scaling import JACKALS

# Long enough for every sensor and controller to have taken a step, and so loaded its code.
_BRIEF_RUN = ("run", "demo", "--set", "duration=0.2", "--out", "run")


def warm() -> Iterator[Figure]:
    _seconds(*_BRIEF_RUN)  # compiles what the cache lacks
    for job, words, maximum in (
        ("--help", ("--help",), 1),
        ("check demo", ("check", "demo"), 1),
        ("check of the 50 Jackals", ("check", str(JACKALS.resolve())), 1),
        ("A warm run of demo's first 0.2 s", _BRIEF_RUN, 3),
    ):
        yield Figure(job, median(_seconds(*words) for _ in range(3)), " s", maximum=maximum)


def cold() -> Iterator[Figure]:
    with TemporaryDirectory() as cache:
        seconds = _seconds(*_BRIEF_RUN, NUMBA_CACHE_DIR=cache)
    yield Figure("The first run of demo's first 0.2 s, with compilation", seconds, " s", maximum=60)


def _seconds(*words: str, **variables: str) -> float:
    with TemporaryDirectory() as folder:
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-m", "rbl_sim", *words],
            cwd=folder,
            env=os.environ | variables,
            capture_output=True,
            text=True,
        )
        seconds = time.perf_counter() - start
    if done.returncode > 1:  # 1 says only that the robots have not arrived
        raise RuntimeError(done.stderr)
    return seconds
