"""Third-party robots, imported as they are, cross a third-party map."""

import json
from pathlib import Path

import pytest

import rbl_sim

DATA = Path(__file__).resolve().parents[3] / "shared/data"
URDFS = {
    "jackal": "urdf/jackal_description/urdf/clearpathJackal.urdf",
    "turtlebot3": "urdf/turtlebot3_description/urdf/robotisTurtleBot3Burger.urdf",
}


@pytest.mark.skipif(not DATA.is_dir(), reason="the third-party files in ../shared/data are absent")
def test_a_jackal_and_a_turtlebot3_cross_the_depot(cli, world):
    radii = []
    for name, urdf in URDFS.items():
        options = "--drive", "differential", "--out", name, "--json"
        status, out, err = cli("import-robot", DATA / urdf, *options)
        assert status == 0, err
        radii.append(json.loads(out)["radius"])
    assert radii == pytest.approx([0.313, 0.105], abs=0.005)
    fleet = [
        {"robot": "./jackal", "start": [2, 2], "goal": [28, 13]},
        {"robot": "./turtlebot3", "start": [28, 13], "goal": [2, 2]},
    ]
    depot = str(DATA / "maps/nav2/depot.yaml")
    path = world(json.dumps({"map": depot, "engine": "bullet", "duration": 120, "fleet": fleet}))
    summary = rbl_sim.run(rbl_sim.load_scenario(path)).summary
    assert summary["success"]
    assert summary["min_clearance"] > 0
