"""A tiny study, and ways to run it."""

import csv
import os
import subprocess
import sys
import time
from pathlib import Path

from rbl_sim.studies.runners.job import execute
from rbl_sim.studies.runners.package import Package

WORLD = """
engine: kinematic
duration: 3
physics_rate: 30
layout: {kind: circle, radius: 1.2, jitter: 0.1}
fleet:
  - robot: point
    count: 3
    max_speed: 2
    sensors: [{model: oracle, noise: 0.01}]
    controller: {beta: 0.2}
"""
STUDY = """
scenario: world.yaml
runs: 6
sweep:
  fleet.*.sensors.*.unstamped_latency: [0, 600 ms]
  fleet.*.controller.kind: [rbl, lb]
  fleet.*.controller.rate: {uniform: [15, 30]}
"""


def write_study(folder, study=STUDY, world=WORLD):
    (folder / "world.yaml").write_text(world, encoding="utf-8")
    (folder / "study.yaml").write_text(study, encoding="utf-8")
    return folder / "study.yaml"


def rows(folder):
    """runs.csv, less the one column that depends on the machine's pace."""
    with Path(folder, "runs.csv").open(encoding="utf-8", newline="") as file:
        return [row | {"wall_time": None} for row in csv.DictReader(file)]


def start(*arguments, **options):
    command = [sys.executable, "-m", "rbl_sim", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, start_new_session=True, **pipes, **options)


class InlineRunner:
    """Runs jobs in this process, or answers them with ``answer``."""

    def __init__(self, answer=execute):
        self.answer, self.jobs = answer, 0

    def run(self, jobs):
        for job in jobs:
            self.jobs += 1
            yield job, self.answer(job)

    def close(self):
        pass


class Fatal(Package):
    """A world that hangs its worker, or ends it."""

    def unpacked(self):
        time.sleep(999) if self.name == "hang" else os._exit(7)
