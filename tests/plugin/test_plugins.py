"""Plugins: a real installation, and packages that are broken."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import rbl_sim
from tests.plugin.packages import on_path, write_package

FAULTY = """
import sys
import numpy as np
from rbl_sim.plugin import *

class Faulty(SimpleController):
    fault: str = ""
    def velocity(self, situation):
        situation.memory["steps"] = situation.memory.get("steps", 0) + 1
        if situation.memory["steps"] < 3:
            return 0, 0
        if self.fault == "exit":
            sys.exit(0)
        return {"nan": (np.nan, 0), "shape": (1, 2, 3), "none": None}[self.fault]

class Sonar(SimpleSensor):
    produces = Scan
    def measure(self, probe):
        angles = np.array([-1.0, 0.0, 0.5, 3.0])
        ranges = probe.cast(angles)
        return Scan(probe.stamp, self.mount.body_from_sensor, angles, ranges, 0, self.range, 0)

class Blind(SimpleDetector):
    def find(self, frame):
        return detections([(np.nan, 0, 1)])

class Stranger:
    pass
"""


def lone(**keys):
    robot = {"robot": "point", "start": [0, 0], "goal": [3, 0], **keys}
    return {"engine": "kinematic", "duration": 0.3, "fleet": [robot]}


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    controllers = ["faulty = odd:Faulty", "rbl = odd:Faulty", "twice = odd:Faulty"]
    controllers += ["stranger = odd:Stranger", "typo = odd:Fualty"]
    others = {"sensors": ["sonar = odd:Sonar"], "detectors": ["blind = odd:Blind"]}
    write_package(folder, "odd", FAULTY, controllers=controllers, catalogues=["a = gone"], **others)
    source = "print('hello')\nimport a_missing_library"
    write_package(folder, "bad", source, controllers=["bad = bad:Bad", "twice = bad:Bad"])
    return folder


def test_the_example_package_installs_and_runs(cli, tmp_path):
    example, target = Path(__file__).parents[2] / "examples/plugin", tmp_path / "site"
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    pip = [sys.executable, "-m", "pip", "install", "-q", *offline, "--target", target, example]
    subprocess.run(pip, check=True)
    assert cli("check", "carts")[0] == 2
    with on_path(target):
        listing = json.loads(cli("list", "--json")[1])
        status, out, err = cli("run", "carts", "--out", "run", "--no-report", "--json")
        assert status == 0, err
        assert rbl_sim.load_scenario("run").to_yaml() == rbl_sim.load_run("run").scenario
    assert "cart" in listing["robots"] and {"toy-lidar", "radio"} <= listing["sensors"].keys()
    assert listing["controllers"]["keep-right"].startswith("Heads for the goal")
    summary = json.loads(out)
    assert summary["success"] and summary["perception"]["recall"] > 0.9
    assert 0.01 < summary["perception"]["position_rmse"] < 0.1


def test_broken_plugins_are_named_and_harm_nothing_else(cli, world, faulty):
    with on_path(faulty):
        status, out, err = cli("list", "--json")
        assert status == 0 and "'rbl', but that name is taken" in err and "(gone)" in err
        for kind, cause in {
            "bad": "package bad is broken (ModuleNotFoundError: No module named 'a_missing",
            "typo": "has no attribute 'Fualty'",
            "stranger": "must extend ControllerSettings",
            "twice": "bad and odd each add",
        }.items():
            assert cause in json.loads(out)["controllers"][kind]
            status, _, err = cli("check", world(**lone(controller=kind)))
            assert status == 2 and cause in err and "world.yaml:" in err
        assert cli("check", world(**lone(controller={"kind": "rbl", "beta": 0.4})))[0] == 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"controller": {"kind": "faulty", "fault": "nan"}}, "two finite numbers"),
        ({"controller": {"kind": "faulty", "fault": "shape"}}, "two finite numbers"),
        ({"controller": {"kind": "faulty", "fault": "none"}}, "two finite numbers"),
        ({"controller": {"kind": "faulty", "fault": "exit"}}, "plugin odd raised SystemExit"),
        ({"controller": {"kind": "faulty", "fault": "key"}}, "odd.py:14"),
        ({"sensors": [{"model": "ust10lx", "detector": "blind"}]}, "rows of finite"),
    ],
)
def test_a_fault_in_a_run_gives_no_verdict(cli, world, faulty, keys, message):
    with on_path(faulty):
        status, out, err = cli("run", world(**lone(**keys)), "--out", "run")
    assert (status, out) == (3, "") and message in err and not Path("run").exists()


def test_a_plugin_sensor_casts_rays(faulty):
    wall = {"kind": "box", "center": [2.1, 0], "size": [0.2, 9, 1]}
    keys = lone(sensors=[{"kind": "sonar", "detector": "scan", "range": 3}]) | {"obstacles": [wall]}
    with on_path(faulty):
        run = rbl_sim.run(rbl_sim.load_scenario(keys), record_sensors="all")
    assert run.frames[0].data.ranges == pytest.approx([np.inf, 2, 2 / np.cos(0.5), np.inf])
