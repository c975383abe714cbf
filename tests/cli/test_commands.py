import csv
import json
import subprocess
import sys
from pathlib import Path

import imageio_ffmpeg
import pytest

import rbl_sim
from rbl_sim.simulation.collision.monitor import Monitor

PAIR = """
engine: kinematic
fleet:
  - {robot: point, start: [-1, 0], goal: [2, 0.2], name: "=1+1"}
  - {robot: point, start: [1, 0.3], goal: [-2, 0]}
"""


def test_run_writes_a_folder_and_never_overwrites_silently(cli, world):
    path = world(PAIR)
    status, out, err = cli("run", path)
    assert (status, err) == (0, "") and "SAFE; all 2 robot(s) arrived" in out
    assert cli("run", path)[0] == 0
    assert sorted(p.name for p in Path("runs").iterdir()) == ["world-0", "world-0-2"]
    before = Path("runs/world-0/summary.json").read_bytes()
    status, out, err = cli("run", path, "--out", "runs/world-0", "--seed", 5)
    assert (status, out) == (2, "") and "--overwrite" in err
    assert Path("runs/world-0/summary.json").read_bytes() == before
    pictures = [Path("runs/world-0", name) for name in ("video.mp4", "still.png")]
    for picture in pictures:
        picture.write_text("of the old run")
    assert cli("run", path, "--out", "runs/world-0", "--seed", 5, "--overwrite")[0] == 0
    assert rbl_sim.load_run("runs/world-0").summary["seed"] == 5
    assert not any(picture.exists() for picture in pictures)


@pytest.mark.parametrize(("at", "is_missed"), [(0.1, False), (30, True)])
def test_run_says_when_a_fault_came_too_late_to_strike(cli, world, at, is_missed):
    robot = {"robot": "point", "start": [0, 0], "goal": [2, 0], "max_speed": 1}
    robot["faults"] = [{"kind": "sensor_death", "at": at}]
    status, _, err = cli("run", world(engine="kinematic", fleet=[robot]), "--no-report")
    assert (status, "before its fault began" in err) == (0, is_missed)


@pytest.mark.parametrize(("settle_time", "status"), [(0, 0), (15, 1)])
@pytest.mark.parametrize("delay", [0, 5])
def test_run_says_when_it_ended_before_a_walk(cli, world, delay, settle_time, status):
    robot = {"robot": "point", "start": [0, 0], "goal": [2, 0], "max_speed": 1, "sensors": []}
    person = {"start": [2, -8], "goal": [2, 3], "delay": delay}
    path = world(engine="kinematic", fleet=[robot], people=[person], settle_time=settle_time)
    found, _, err = cli("run", path, "--no-report")
    assert (found, "person-0: all had arrived" in err) == (status, status == 0)


def test_a_hand_written_scenario_is_never_replaced(cli):
    Path("scenario.yaml").write_text(PAIR)
    assert cli("run", ".", "--out", ".", "--overwrite")[0] == 2
    assert Path("scenario.yaml").read_text() == PAIR


def test_a_collision_sets_the_verdict_and_the_status_and_json_stays_clean(world, tmp_path):
    command = [sys.executable, "-m", "rbl_sim", "run", world(PAIR), "--json"]
    changes = ["engine=bullet", "duration=3", "fleet.*.robot=jackal", "fleet.*.sensors=[]"]
    changes.append("fleet.*.controller=rbl")
    result = subprocess.run(
        command + [f"--set={change}" for change in changes], capture_output=True, cwd=tmp_path
    )
    assert result.returncode == 1
    assert json.loads(result.stdout)["safe"] is False
    assert b"is blind" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "fragment"),
    [
        (["run", "nowhere.yaml"], "no such file"),
        (["run", "deom"], "Did you mean 'demo'"),
        (["run", "demo", "--set", "duration"], "KEY=VALUE"),
        (["run", "demo", "--set", "fleet.*.controller.rate=-1"], "above 0"),
        (["run", "demo", "--seed", "-1"], "seed"),
        (["run", "demo", "--out", __file__], "not a folder"),
        (["check", "demo", "--set", "layout.radius=0.3"], "overlap"),
        (["check", "x" * 300], "too long"),
        (["list", "robot"], "Did you mean 'robots'"),
        (["video", "nowhere"], "no such run folder"),
        (["export", ".", "--out", "x.csv"], "no summary.json"),
        (["export", ".", "--out", "x", "--format", "xls"], "Valid: csv"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(cli, arguments, fragment):
    status, out, err = cli(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert fragment in err
    assert not Path("runs").exists()


def test_an_internal_fault_is_status_3_and_leaves_no_run(cli, world, monkeypatch):
    monkeypatch.setattr(Monitor, "check", lambda self, time: 1 / 0)
    status, out, err = cli("run", world(PAIR))
    assert (status, out) == (3, "") and "ZeroDivisionError" in err
    assert not list(Path("runs").iterdir())


def test_export_and_video(cli, world):
    assert cli("run", world(PAIR), "--out", "a run")[0] == 0
    run = rbl_sim.load_run("a run")
    assert cli("export", "a run", "--format", "csv", "--out", "é/t.csv")[0] == 0
    rows = list(csv.DictReader(Path("é/t.csv").read_text().splitlines()))
    assert len(rows) == 2 * len(run.times)
    assert [float(row["x"]) for row in rows[1::2]] == run.positions[:, 1, 0].tolist()
    first = [rows[0][key] for key in ("t", "robot", "radius", "goal_x", "goal_y", "name")]
    assert first == ["0.0", "0", "0.35", "2.0", "0.2", "'=1+1"]
    assert cli("export", "a run", "--out", "a run/summary.json")[0] == 2
    assert cli("export", "a run", "--out", "world.yaml")[0] == 2
    assert cli("video", "a run", "--out", "v.mp4", "--size", "320x180", "--fps", 5)[0] == 0
    assert next(imageio_ffmpeg.read_frames("v.mp4"))["size"] == (320, 180)


@pytest.mark.parametrize("name", ["summary.json", "recording.npz"])
def test_a_damaged_run_is_refused(cli, world, name):
    cli("run", world(PAIR), "--out", "run")
    path = Path("run", name)
    path.write_bytes(path.read_bytes()[:200])
    status, _, err = cli("export", "run", "--out", "t.csv")
    assert status == 2 and f"{name} is damaged" in err


def test_list_and_check(cli):
    listing = json.loads(cli("list", "--json")[1])
    assert {"jetracer", "jackal", "dingo", "f450", "x500", "point"} <= set(listing["robots"])
    assert {"rbl", "lb"} <= set(listing["controllers"])
    assert "d435" in cli("list", "sensors")[1]
    status, out, err = cli("check", "demo", "--set", "fleet.0.sensors=[]")
    assert (
        status == 0
        and "2 warning" in out
        and "jackal-0: is blind" in err
        and "will not move" in err
    )


def test_check_imports_nothing_heavy():
    code = (
        "import sys, rbl_sim; rbl_sim.load_scenario('demo');"
        "print({'numba', 'casadi', 'pybullet', 'cv2', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
