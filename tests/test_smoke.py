"""One short use of each dependency. `make test-lowest` runs it with their lowest versions."""

import json
from pathlib import Path

import yaml
from mcap.reader import make_reader

ROVER = Path(__file__).parent.parent / "examples" / "rover.urdf"
WORLD = """
engine: bullet
duration: 30
layout: {kind: circle, radius: 1.5, jitter: 0.1}
fleet:
  - {robot: jackal, count: 2}
"""


def test_help_and_a_missing_argument(cli):
    assert cli("--help")[0] == cli("run", "--help")[0] == 0
    status, _, error = cli("run")
    assert status == 2 and "Missing argument" in error


def test_a_run_is_drawn_exported_and_read_back(cli, world):
    status, out, _ = cli(
        "run", world(WORLD), "--out", "run", "--record-sensors", "jackal-0", "--json"
    )
    assert status == 0 and json.loads(out)["success"]
    for name in ("run.mp4", "run.gif"):
        options = "--view", "map,clearance", "--size", "640x360", "--speed", "16"
        assert cli("video", "run", *options, "--out", name)[0] == 0
        assert Path(name).stat().st_size > 1000
    assert cli("export", "run", "--out", "run.mcap")[0] == 0
    with Path("run.mcap").open("rb") as file:
        channels = {one.topic: one for one in make_reader(file).get_summary().channels.values()}
    assert "durability: 1" in channels["/tf_static"].metadata["offered_qos_profiles"]
    topics = "--only", "jackal_0", "--map", "scan=/jackal_0/lidar_0/scan"
    assert cli("detect", "run.mcap", *topics, "--out", "found")[0] == 0
    assert len(Path("found/tracks.csv").read_text().splitlines()) > 10


def test_a_xacro_file_is_imported(cli, world):
    namespace = '<robot xmlns:xacro="http://www.ros.org/wiki/xacro" '
    Path("rover.xacro").write_text(ROVER.read_text().replace("<robot ", namespace))
    assert cli("import-robot", "rover.xacro", "--drive", "differential", "--out", "rover")[0] == 0
    assert cli("check", world(WORLD.replace("jackal", "rover")))[0] == 0


def test_a_study_compares_two_controllers(cli, world):
    scenario = world(WORLD.replace("bullet", "kinematic")).name
    sweep = {"fleet.*.controller.kind": ["rbl-robust", "orca"]}
    Path("study.yaml").write_text(yaml.safe_dump({"scenario": scenario, "runs": 2, "sweep": sweep}))
    _, out, _ = cli("study", "study.yaml", "--out", "study", "--workers", "1", "--json")
    assert json.loads(out)["comparisons"][0]["clearance"]["pairs"] == 2
    assert Path("study/report.html").is_file()
