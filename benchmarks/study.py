"""How ``rbl-sim study`` scales: with a second worker, and with ten times the runs.

It times the whole command, start-up and report included, so it needs two idle cores.
"""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

CROSSING = "scenario: crossing\n"
BRIEF = "scenario: crossing\nset: {fleet.0.robot: point, fleet.0.count: 2, duration: 0.3}\n"


def measure(study: str, runs: int, workers: int) -> tuple[float, float]:
    """Seconds, and the peak memory (MB) of the command and its workers together."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "study.yaml")
        path.write_text(study)
        options = ["--out", folder, "--runs", str(runs), "--workers", str(workers)]
        command = [sys.executable, "-m", "rbl_sim", "study", str(path), *options]
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children()]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.2)
        if process.returncode:
            raise RuntimeError(f"the study ended with status {process.returncode}")
        return time.perf_counter() - start, peak / 2**20


if __name__ == "__main__":
    measure(CROSSING, 2, 1)  # compiles
    (one, _), (two, _) = (measure(CROSSING, 200, workers) for workers in (1, 2))
    print(f"200 runs: {one:.1f} s on one worker, {two:.1f} s on two; {one / two:.2f}×", flush=True)
    (_, few), (_, many) = (measure(BRIEF, runs, 2) for runs in (1_000, 10_000))
    print(f"peak memory: {few:.0f} MB for 1,000 runs, {many:.0f} MB for 10,000")
    sys.exit(int(one / two < 1.7 or many > 1.1 * few))
