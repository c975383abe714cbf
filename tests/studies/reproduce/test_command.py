"""``rbl-sim reproduce`` as a user meets it."""

import csv
import json
from pathlib import Path

import pytest

from rbl_sim.studies.reproduce.measures import differences, travel
from rbl_sim.studies.reproduce.table import Changes, read_table
from rbl_sim.studies.reproduce.table_file import Published
from rbl_sim.studies.runners.job import Outcome

WORLD = """
engine: kinematic
goal_tolerance: 1
fleet:
  - {robot: point, start: [0, 0], goal: [4, 0], max_speed: 0.5, controller: {kind: rbl, phase: 0}}
"""
TABLE = """
scenario: world.yaml
runs: 2
rows:
  - {name: slow, paper: {time: 4, success: 1}}
  - {name: fast, set: {fleet.0.max_speed: 1}, paper: {time: 3000 ms}}
  - {name: cut short, set: {duration: 1}, paper: {time: 1, success: 1}}
  - {name: theirs, quoted: Other, paper: {time: 9}}
"""


def test_a_table_of_straight_drives(cli, world, tmp_path):
    world(WORLD)
    Path("mine.yaml").write_text(TABLE)
    status, out, _ = cli("reproduce", "mine.yaml", "--out", "out", "--workers", 1)
    assert status == 0
    assert "Other (quoted)" in out and "* slow, rbl differs from the paper: slower." in out
    slow, fast, cut, theirs = json.loads(Path("out/tables.json").read_text())["tables"][0]["rows"]
    assert (slow["ratio"], fast["ratio"]) == pytest.approx((1.5, 1), abs=0.01)
    assert fast["differences"] == [] and fast["ours"]["speed"] == pytest.approx(1)
    assert cut["ratio"] is None and cut["differences"] == ["succeeds less often"]
    assert theirs["quoted"] and theirs["ours"] is None
    with Path("out/mine.csv").open() as file:
        runs = [(run["seed"], run["success"]) for run in csv.DictReader(file)]
    assert runs == [("0", "true"), ("1", "true")] * 2 + [("0", "false"), ("1", "false")]
    assert Path("out/mine.png").read_bytes().startswith(b"\x89PNG")


def test_a_copy_uses_its_own_world_and_is_never_overwritten(cli):
    assert cli("reproduce", "beta", "--copy", "mine")[:2] == (
        0,
        "rbl-sim reproduce mine/beta.yaml\n",
    )
    copy = Path("mine/worlds/circle.yaml")
    copy.write_text(copy.read_text("utf-8").replace("radius: 10", "radius: 5"), "utf-8")
    status, out, _ = cli("reproduce", "mine/beta.yaml", "--json")
    alike, varied = json.loads(out)["tables"][0]["rows"]
    assert status == 0 and alike["crowdedness"] > 20 * 0.2**2 / 5**2
    assert alike["ours"]["beta_correlation"] is None and varied["ours"]["beta_correlation"] > 0.5
    status, _, err = cli("reproduce", "--copy", "mine")
    assert status == 2 and "exists and differs" in err and "radius: 5" in copy.read_text("utf-8")


def test_another_controller_replaces_rbl_and_leaves_the_rivals():
    rows = read_table("deadlock", Changes(controller="bvc")).rows
    assert [row.method for row in rows] == ["bvc"] * 3 + ["lb"] * 3
    table = read_table("robustness", Changes(None, "lb", {"seed": 7}, quick=True))
    assert table.seeds == range(7, 12) and table.rows[0].method == "lb"


def test_step_time_is_that_of_one_robot_and_counts_the_mpc():
    from rbl_sim.studies.reproduce.measures import step_time

    rows = read_table("compute", Changes(overrides={"duration": 1})).rows
    assert 0 < step_time(rows[1].first) < step_time(rows[3].first)


def test_runs_that_collide_or_crash_are_failures_and_give_no_time():
    run = {"safe": True, "arrived": True, "success": True, "travel_time": 2.0, "mean_speed": 1.0}
    run |= {"min_clearance": 0.1, "sim_time": 2.0, "wall_time": 1.0}
    hit = run | {"safe": False, "success": False, "travel_time": 1.0, "min_clearance": -0.2}
    ours = travel([Outcome("ok", summary=run), Outcome("ok", summary=hit), Outcome("died", "why")])
    assert (ours["success"], ours["time"], ours["min_clearance"]) == (1 / 3, 2.0, -0.2)
    assert (ours["collided"], ours["error"]) == (1, "why")
    assert differences(ours, Published(success=1)) == ["1 with no verdict", "succeeds less often"]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("{name: a, set: {goal_tolerance: 2}}", "mine.yaml:3: rows.0.set.goal_tolerance: all rows"),
        ("{name: a, quoted: X, controller: lb}", "a quoted row is not run"),
        ("{name: a, papr: {}}", "Did you mean 'paper'?"),
        ("{name: a, scenario: paper/circel}", "Did you mean 'paper/circle'?"),
        ("{name: a, set: {fleet.0.count: 500}}", "mine.yaml:3: rows.0: "),
    ],
)
def test_a_bad_table_is_refused_before_anything_runs(cli, row, words):
    Path("mine.yaml").write_text(f"scenario: paper/circle\nrows:\n  - {row}\n")
    status, out, err = cli("reproduce", "mine.yaml")
    assert (status, out) == (2, "") and words in err
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["circel"], "Did you mean 'circle'?"),
        (["deadlock", "--runs", 0], "runs: must lie between"),
        (["deadlock", "--controller", "orka"], "Did you mean 'orca'?"),
        (["--list", "--runs", 3], "run nothing"),
        (["--list", "--full"], "run nothing"),
        (["--copy", "mine", "--workers", 2], "run nothing"),
    ],
)
def test_bad_options(cli, arguments, words):
    status, _, err = cli("reproduce", *arguments)
    assert status == 2 and words in err


def test_earlier_tables_are_not_replaced_unasked(cli):
    Path("world.yaml").write_text(WORLD)
    Path("mine.yaml").write_text(TABLE)
    Path("out").mkdir()
    Path("out/tables.json").write_text("earlier")
    command = "reproduce", "mine.yaml", "--out", "out", "--workers", 1, "--runs", 1
    status, _, err = cli(*command)
    assert (status, Path("out/tables.json").read_text()) == (2, "earlier") and "--overwrite" in err
    assert cli(*command, "--overwrite")[0] == 0
    assert json.loads(Path("out/tables.json").read_text())["tables"]
