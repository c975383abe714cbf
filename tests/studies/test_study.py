import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from rbl_sim.config.catalogue import entries
from rbl_sim.studies.monte_carlo import store
from rbl_sim.studies.monte_carlo.plan import read_plan
from rbl_sim.studies.report import study as report
from rbl_sim.studies.runners.job import Outcome, execute
from tests.studies.tools import STUDY, WORLD, rows, write_study

LATENCY, RATE = "fleet.*.sensors.*.unstamped_latency", "fleet.*.controller.rate"
PLAIN = "scenario: world.yaml\nruns: 5\n"


@pytest.fixture
def study(cli, tmp_path, inline, monkeypatch):
    """Run a study into ``out``, with no report; gives the status, the result and the errors."""
    monkeypatch.setattr(report, "write_study_report", lambda *_: None)

    def run(text=STUDY, *options, world=WORLD):
        path = write_study(tmp_path, text, world)
        status, out, err = cli("study", path, "--out", "out", "--json", *options)
        return status, json.loads(out or "null"), err

    return run


@pytest.mark.parametrize("name", entries("study"))
def test_shipped_studies_are_valid(name):
    plan = read_plan(name)
    assert len(plan.cells) > 1 or len(plan.ranges) > 1


def test_a_grid_with_a_range(study, cli, tmp_path):
    status, found, _ = study()
    table = rows("out")
    assert (status, found["computed"], found["reused"], len(table)) == (0, 24, 0, 24)
    assert [row["seed"] for row in table] == list("012345") * 4
    assert [row[RATE] for row in table] == [row[RATE] for row in table[:6]] * 4
    assert len({row[RATE] for row in table}) == 6
    assert [row[LATENCY] for row in table] == ["0"] * 12 + ["0.6"] * 12
    for index, cell in enumerate(found["cells"]):
        own = table[6 * index : 6 * index + 6]
        assert cell["collisions"] == sum(row["safe"] == "false" for row in own)
        assert cell["clearance"]["min"] == min(float(row["min_clearance"]) for row in own)
    assert found["cells"][0]["collisions"] == 0 < found["cells"][2]["collisions"]
    assert "first appear at unstamped_latency = 600 ms" in " ".join(found["finding"])
    assert [(one["first"], one["second"]) for one in found["comparisons"]] == [("rbl", "lb")] * 2

    command = shlex.split(read_plan(str(tmp_path / "study.yaml")).replay(4 * 5 + 2))
    replayed = json.loads(cli(*command[1:], "--json", "--no-report")[1])
    assert replayed["min_clearance"] == float(table[6 * 2 + 5]["min_clearance"])
    scalars = {key for key, value in replayed.items() if not isinstance(value, list | dict)}
    assert scalars - table[0].keys() == {"folder", "stopped_early", "external_inputs"}
    assert replayed["moving_collisions"] == int(table[6 * 2 + 5]["moving_collisions"])
    again = study("# a comment changes nothing\n" + STUDY)[1]
    assert (again["computed"], again["reused"], rows("out")) == (0, 24, table)


@pytest.mark.parametrize(
    ("text", "world"),
    [
        (PLAIN + "sweep: {duration: [2, 3]}\n", WORLD),
        (PLAIN + "seed: 1\n", WORLD),
        (PLAIN + "set: {duration: 2}\n", WORLD),
        (PLAIN, WORLD.replace("0.01", "0.04")),
    ],
)
def test_a_changed_study_is_refused(study, text, world):
    study(PLAIN)
    before = {path: path.read_bytes() for path in Path("out").rglob("*.*")}
    status, _, err = study(text, world=world)
    assert status == 2 and "another study" in err
    assert {path: path.read_bytes() for path in Path("out").rglob("*.*")} == before


def test_a_changed_robot_file_is_refused(study, tmp_path):
    robot = shutil.copytree(entries("robot")["point"].parent, tmp_path / "mine") / "robot.yaml"
    world = WORLD.replace("robot: point", "robot: mine")
    assert study(PLAIN, world=world)[1]["no_verdict"] == 0
    robot.write_text(robot.read_text().replace("0.35", "0.3"))
    assert study(PLAIN, world=world)[0] == 2


def test_an_edited_plugin_is_refused(tmp_path):
    source = "from rbl_sim.control.settings import LbSettings\nclass Mine(LbSettings):\n"
    info = tmp_path / "mine-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[rbl_sim.controllers]\nmine = mine:Mine\n")
    write_study(tmp_path, PLAIN + "set: {fleet.0.controller.kind: mine}\n")
    code = "from rbl_sim.studies.monte_carlo.plan import read_plan\n"
    code += "print(read_plan('study.yaml').fingerprint)"
    prints = []
    for gain in (5, 5, 40):
        (tmp_path / "mine.py").write_text(f"{source}    gain: float = {gain}\n")
        prints.append(subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path))
    assert prints[0] == prints[1] != prints[2]


def test_runs_of_another_version_meet_no_requirement(study, monkeypatch):
    study(PLAIN)
    monkeypatch.setattr(store, "simulator_digest", lambda: "newer")
    status, found, err = study(PLAIN, "--require-risk", 0.5)
    assert (status, found["reused"], found["foreign"]) == (1, 5, 5) and "another version" in err


def test_require_risk(study):
    assert study(PLAIN, "--require-risk", 0.5)[0] == 0  # five safe runs show 45%
    status, found, err = study(PLAIN, "--require-risk", 0.4)
    assert (status, found["requirement_met"]) == (1, False) and "at least 6 runs" in err


def test_runs_with_no_verdict_are_listed_and_never_safe(study, inline):
    faults = {1: Outcome("crashed", "=boom"), 2: Outcome("died", "killed")}
    inline.answer = lambda job: faults.get(job.number) or execute(job)
    status, found, _ = study(PLAIN, "--require-risk", 0.5)
    assert (status, found["no_verdict"], found["collisions"]) == (1, 2, 0)
    assert "crashed or timed out" in found["finding"][0]
    listed = [(row["status"], row["safe"], row["error"]) for row in rows("out")[:3]]
    assert listed == [
        ("ok", "true", ""),
        ("crashed", "false", "'=boom"),
        ("died", "false", "killed"),
    ]
    inline.answer = execute
    assert study(PLAIN)[1]["computed"] == 1  # the one whose worker died


def test_a_timeout_stands_until_it_is_raised(study):
    assert study(PLAIN + "timeout: 1 us\n")[1]["no_verdict"] == 5
    assert {row["status"] for row in rows("out")} == {"timeout"}
    assert study(PLAIN + "timeout: 1 us\n")[1]["computed"] == 0
    assert study(PLAIN)[1]["no_verdict"] == 0


def test_names_stay_text_in_the_table(study):
    study("scenario: world.yaml\nruns: 1\nsweep: {fleet.0.name: ['=1+1', '@x', <script>]}\n")
    assert [row["fleet.0.name"] for row in rows("out")] == ["'=1+1", "'@x", "<script>"]


@pytest.mark.parametrize(
    ("text", "fragment"),
    [
        (PLAIN + "swep: {}\n", "Did you mean 'sweep'"),
        (PLAIN + "sweep: {fleet.*.max_sped: [1]}\n", "Did you mean 'max_speed'"),
        (PLAIN + "sweep: {fleet.3.max_speed: [1]}\n", "matches nothing"),
        (PLAIN + "sweep: {fleet.*.max_speed: [1, -1]}\n", "max_speed = -1"),
        (PLAIN + "sweep: {fleet.*.max_speed: 1}\n", "list of values"),
        (PLAIN + "sweep: {duration: [1, 1000 ms]}\n", "twice"),
        (PLAIN + "sweep: {duration: {uniform: [1 cm, 2 cm]}}\n", "no unit of time"),
        (PLAIN + "sweep: {fleet.0.count: {uniform: [2, 3]}}\n", "whole number"),
        (PLAIN + "set: {fleet.0.radius: 0.2}\nsweep: {fleet.*.radius: [0.1, 0.3]}\n", "same world"),
        (PLAIN + "sweep: {seed: [1, 2]}\n", "same seeds"),
        (PLAIN.replace("world.yaml", "lost.yaml"), "no such file"),
        (PLAIN.replace("5", "0"), "between 1 and"),
        (WORLD, "is a world"),
    ],
)
def test_bad_studies_are_refused_before_anything_is_written(study, text, fragment):
    status, _, err = study(text)
    assert status == 2 and fragment in err and not Path("out").exists()


def test_says_when_every_seed_gives_the_same_run(study):
    fixed = "set: {layout.jitter: 0, fleet.0.sensors: [oracle], fleet.0.controller.phase: 0}\n"
    assert "Every seed gave the same run" in study(PLAIN + fixed)[1]["finding"][-1]
