"""Classes of scripts and files: names, errors, scans and direct commands."""

import logging
import shutil
from pathlib import Path

import numpy as np
import pytest

import rbl_sim
from rbl_sim.config import catalogue, released_names
from rbl_sim.plugin import (
    ControllerSettings,
    Guidance,
    Ragged,
    SimpleController,
    SimpleSensor,
    Twist,
    detections,
)
from rbl_sim.scenario.world import World
from rbl_sim.studies.runners.package import Package

FILE = """import rbl_sim
from rbl_sim.plugin import SimpleController
from gains import speed

@rbl_sim.register("mine")
class Mine(SimpleController):
    def velocity(self, situation):
        return speed(), 0
"""


def lone(duration=0.3, **keys):
    robot = {"robot": "point", "start": [0, 0], "goal": [9, 0], "controller": "mine", **keys}
    return {"engine": "kinematic", "duration": duration, "fleet": [robot]}


def simulate(world):
    return rbl_sim.run(rbl_sim.load_scenario(world))


def register(function):
    rbl_sim.register("mine")(type("Mine", (SimpleController,), {"velocity": function}))


def write_plugin(folder, text=FILE, gains="def speed():\n    return 0.5\n"):
    folder.mkdir(exist_ok=True)
    (folder / "gains.py").write_text(gains)
    (folder / "my field.py").write_bytes(b"\xef\xbb\xbf" + text.replace("\n", "\r\n").encode())
    return folder / "my field.py"


def test_registering_again_replaces_the_class_and_its_keys():
    register(lambda self, situation: (0, 0))
    rbl_sim.load_scenario(lone())

    @rbl_sim.register("Mine")
    class Mine(SimpleController):
        speed: float = 0.0

        def velocity(self, situation):
            return self.speed, 0

    run = simulate(lone(controller={"kind": "mine", "speed": 0.5}))
    assert run.summary["mean_speed"] > 0.3


@pytest.mark.parametrize(
    ("name", "model", "message"),
    [
        ("rbl", SimpleController, "is a built-in controller"),
        ("ust10lx", SimpleSensor, "is a built-in sensor"),
        ("two words", SimpleController, "cannot name a plugin"),
        (SimpleController, None, "needs a name"),
        ("mine", dict, "not a plugin class"),
        ("mine", SimpleController, "must define 'velocity'"),
    ],
)
def test_bad_registrations(name, model, message):
    with pytest.raises(rbl_sim.InputError, match=message):
        rbl_sim.register(name)(model)


def test_a_run_folder_opens_without_its_plugin_and_says_what_it_needs(cli, world, tmp_path):
    from rbl_sim.config.user_code import REGISTRY

    plugin = write_plugin(tmp_path / "my code")
    assert cli("run", world(**lone()), "--plugin", plugin, "--out", "run", "--no-report")[0] == 1
    REGISTRY.clear()
    assert rbl_sim.load_run("run").summary["safe"]
    status, _, err = cli("check", "run")
    assert status == 2 and "'mine'" in err and "--plugin FILE.py" in err
    assert cli("check", "run", "--plugin", plugin, "--plugin", plugin)[0] == 0


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"text": "x = 1\ndef f(:\n"}, "my field.py:2 (`def f(:`)"),
        ({"gains": "\n1 / 0\n"}, "gains.py:2 (`1 / 0`): ZeroDivisionError"),
        ({"text": "import sys\nsys.exit(0)\n"}, "my field.py:2"),
        ({"text": "x = 1\n"}, "registers nothing"),
        ({"text": FILE.replace('"mine"', '"orca"')}, "my field.py:5"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(cli, tmp_path, files, message):
    status, _, err = cli("check", "demo", "--plugin", write_plugin(tmp_path, **files))
    assert status == 2 and message in err
    assert "no such file" in cli("check", "demo", "--plugin", "gone.py")[2]


def test_two_folders_cannot_share_the_name_of_a_sibling(cli, tmp_path):
    first, second = write_plugin(tmp_path / "a"), write_plugin(tmp_path / "b")
    status, _, err = cli("list", "--plugin", first, "--plugin", second)
    assert status == 2 and "'import gains' gives" in err


@pytest.mark.parametrize(
    ("velocity", "message"),
    [
        (lambda self, situation: (np.nan, 0), "two finite numbers"),
        (lambda self, situation: Twist(np.nan, 0), "one finite number"),
        (lambda self, situation: Twist(left=1), "cannot move sideways"),
        (lambda self, situation: situation.scans[0], "controller 'mine' raised IndexError"),
        (lambda self, situation: exit(0), "raised SystemExit"),
    ],
)
def test_a_fault_names_the_users_line(velocity, message):
    register(velocity)
    with pytest.raises(rbl_sim.SimulationError, match=message) as error:
        simulate(lone(robot="unicycle"))
    assert f"test_register.py:{velocity.__code__.co_firstlineno} " in str(error.value)


def test_guidance_of_the_wrong_shape_gives_no_verdict():
    class Team:
        def guide(self, rows, belief):
            return Guidance(np.zeros(2), np.ones(1), Ragged.single(np.empty((0, 3))), np.ones(1))

    @rbl_sim.register("mine")
    class Mine(ControllerSettings):
        @property
        def reach(self):
            return 3.0

        @classmethod
        def build(cls, team):
            return Team()

    with pytest.raises(rbl_sim.SimulationError, match=r"'targets' of shape \(2,\).*def guide"):
        simulate(lone())


def test_a_twist_is_limited_and_delayed():
    seen = []
    register(lambda self, situation: seen.append(situation) or Twist(50, 0.5))
    controller = {"kind": "mine", "latency": 0.3}
    simulate(lone(3, robot="unicycle", max_speed=0.4, controller=controller))
    assert all(one.yaw == 0 and not one.velocity.any() for one in seen if one.time < 0.29)
    before, last = seen[-10], seen[-1]
    assert np.hypot(*last.velocity) == pytest.approx(0.4, abs=0.01)
    assert (last.yaw - before.yaw) / (last.time - before.time) == pytest.approx(0.5, abs=0.01)


def test_scans_are_late_and_noisy_and_the_same_onboard():
    seen = []
    register(lambda self, situation: seen.append(situation) or Twist())
    world = lone(0.5, name="ada", sensors=[{"model": "ust10lx", "latency": 0.2, "noise": 0.02}])
    world["obstacles"] = [{"kind": "box", "center": [2.1, 0], "size": [0.2, 1, 1]}]
    simulate(world)
    assert seen[0].name == "ada" and all(
        one.time - s.stamp > 0.199 for one in seen for s in one.scans
    )
    (scan,) = seen[-1].scans
    assert 0.199 < seen[-1].time - scan.stamp < 0.25
    ahead = abs(scan.angles) < 0.2
    errors = scan.ranges[ahead] - 2 / np.cos(scan.angles[ahead])
    assert 0.01 < errors.std() < 0.04

    stack = rbl_sim.OnboardStack(world)
    stack.add_pose(scan.stamp, 0, 0, 0)
    stack.add_frame(scan)
    stack.set_goal(1, 2)
    assert stack.command(scan.stamp) == (0, 0, 0)
    assert seen[-1].name == "ada" and seen[-1].goal.tolist() == [1, 2]
    np.testing.assert_array_equal(seen[-1].scans[0].ranges, scan.ranges)


def test_a_registered_sensor_is_named_like_a_model():
    @rbl_sim.register("ghost")
    class Ghost(SimpleSensor):
        def measure(self, probe):
            return detections([(2, 1, 0.3)])

    seen = []
    register(lambda self, situation: seen.append(situation) or (0, 0))
    simulate(lone(0.6, sensors=["ghost"]))
    np.testing.assert_allclose(seen[-1].neighbors, [[2, 1]], atol=0.05)


def test_a_later_built_in_name_yields_with_a_warning(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(logging.getLogger("rbl_sim"), "handlers", [])
    for name in ("point", "unicycle"):
        shutil.copytree(catalogue.entries("robot")["point"].parent, name)
    monkeypatch.setitem(released_names._RELEASED, "robot", "point")
    assert catalogue.load_robot("point").is_shipped
    assert catalogue.load_robot("unicycle").path == tmp_path / "unicycle/robot.yaml"
    assert "not the built-in robot" in caplog.text

    register(lambda self, situation: (0, 0))
    scenario = rbl_sim.load_scenario(lone(robot="unicycle"))
    assert str(tmp_path / "unicycle") in scenario.to_yaml()
    Path("world.yaml").write_text(str(lone(robot="unicycle")))
    assert Package.of(World.read("world.yaml").with_overrides({})).files

    rbl_sim.register("external")(type(scenario.robots[0].settings.controller))
    robot = rbl_sim.load_scenario(lone(controller="external")).robots[0]
    assert isinstance(robot.settings.controller, SimpleController)
    assert "not the built-in controller" in caplog.text
