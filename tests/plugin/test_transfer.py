"""The digest of a registered class, and its way to a worker."""

import json
import os
import pickle
import shutil
import subprocess
import sys

import pytest

from rbl_sim.config.plugins import plugin
from rbl_sim.plugin.digest import dependencies
from rbl_sim.plugin.files import load_plugin_files
from rbl_sim.plugin.transfer import pickled
from rbl_sim.scenario.world import World
from rbl_sim.studies.runners.job import Job
from rbl_sim.studies.runners.local import LocalRunner
from rbl_sim.studies.runners.package import Package

CELL = """
import dataclasses, enum, functools
import numpy as np
import rbl_sim
from rbl_sim.plugin import SimpleController, Speed

GAIN, WEIGHTS, NAMES, UNUSED = 1.0, np.array([1.0, 0.0]), {"a", "b", "c"}, 7

class Mode(enum.Enum):
    FAST = 11

@dataclasses.dataclass
class Tuning:
    scale: float = 1.00

TUNING = Tuning()

@functools.cache
def gain(offset=0):
    return [GAIN + offset for _ in NAMES if Mode.FAST][0]

@rbl_sim.register("mine")
class Mine(SimpleController):
    speed: Speed = 0.5

    def velocity(self, situation):
        return self.speed * gain() * TUNING.scale * WEIGHTS
"""
WORLD = """{engine: kinematic, duration: 0.5,
fleet: [{robot: point, start: [0, 0], goal: [9, 0], controller: mine}]}"""
SCRIPT = """
import json
from rbl_sim.plugin.digest import dependencies
from rbl_sim.scenario.world import World
from rbl_sim.studies.runners.job import Job
from rbl_sim.studies.runners.package import Package
from rbl_sim.studies.runners.local import LocalRunner

runner = LocalRunner(1)
((_, outcome),) = runner.run([Job(0, Package.of(World.read("world.yaml").with_overrides({})), 60)])
runner.close()
print(json.dumps([dependencies(Mine).digest, outcome.error, outcome.summary.get("mean_speed")]))
"""


def digest_of(cell):
    exec(compile(cell, "<cell>", "exec"), {"__name__": "__main__"})
    return dependencies(plugin("controller", "mine")).digest


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("= 1.0,", "= 2.0,"),
        ("[1.0, 0.0]", "[1.0, 0.1]"),
        ("offset=0", "offset=1"),
        ("GAIN + offset", "GAIN - offset"),
        ("Speed = 0.5", "Speed = 0.6"),
        ("= 1.00", "= 1.01"),
        ("= 11", "= 12"),
        ('"c"', '"d"'),
    ],
)
def test_the_digest_follows_all_that_the_class_uses(old, new):
    assert old in CELL and digest_of(CELL.replace(old, new)) != digest_of(CELL)


def test_the_digest_ignores_the_rest_of_the_notebook():
    assert digest_of("\n\n# a note" + CELL.replace(", 7", ", 8")) == digest_of(CELL)


def test_a_script_with_no_main_guard_has_workers_and_a_stable_digest(tmp_path):
    (tmp_path / "world.yaml").write_text(WORLD)
    (tmp_path / "script.py").write_text(CELL + SCRIPT)
    environment = os.environ | {"PYTHONHASHSEED": "5"}
    output = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, env=environment)
    digest, error, speed = json.loads(output)
    assert (digest, error) == (digest_of(CELL), "") and 0.3 < speed <= 0.5001


def test_a_worker_needs_neither_the_file_nor_its_imports(tmp_path):
    code = tmp_path / "code"
    (code / "parts").mkdir(parents=True)
    (code / "first.py").write_text("def speed():\n    from parts import late\n    late.fail()\n")
    (code / "parts/late.py").write_text("def fail():\n    return 1 / 0\n")
    (code / "mine.py").write_text("import first" + CELL.replace("gain() *", "first.speed() *"))
    load_plugin_files([code / "mine.py"])
    before = dependencies(plugin("controller", "mine")).digest
    (code / "parts/late.py").write_text("def fail():\n    return 2 / 0\n")
    assert dependencies(plugin("controller", "mine")).digest != before

    (tmp_path / "world.yaml").write_text(WORLD)
    job = Job(0, Package.of(World.read(tmp_path / "world.yaml").with_overrides({})), 60)
    runner = LocalRunner(1)
    shutil.rmtree(code)
    outcomes = [outcome for _, outcome in runner.run([job, job])]
    runner.close()
    assert [(one.status, one.safe) for one in outcomes] == [("crashed", False)] * 2
    assert all("late.py:2 (`return 2 / 0`)" in one.error for one in outcomes)


def test_a_pickled_function_keeps_its_file_name():
    digest_of(CELL)
    copy = pickle.loads(pickled(plugin("controller", "mine"), {}))
    assert copy.velocity.__code__.co_filename == "<cell>"
