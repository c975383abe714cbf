"""A study gains seeds and values in its folder, and never mixes two worlds."""

import shutil
from pathlib import Path

import pytest
import yaml

import rbl_sim
from rbl_sim.plugin import SimpleController
from rbl_sim.studies.report import study as report
from rbl_sim.studies.runners.job import execute
from tests.studies.tools import WORLD, rows

LATENCY, KIND = "fleet.*.sensors.*.unstamped_latency", "fleet.*.controller.kind"
RATE = {"fleet.*.controller.rate": {"uniform": [15, 30]}}
KEPT = Path(__file__).parents[1] / "hardening" / "format1"


@pytest.fixture
def study(tmp_path, inline, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(report, "chart_makers", lambda _: {})

    def run(sweep, runs=1, out="out", world=WORLD):
        return rbl_sim.study({"scenario": yaml.safe_load(world), "runs": runs, "sweep": sweep}, out)

    return run


def test_a_grown_study_equals_one_computed_at_once(study, inline):
    study({KIND: ["lb"], LATENCY: ["600 ms", 0]} | RATE, 2)
    full = RATE | {LATENCY: [0.0, 0.3, 0.6], KIND: ["rbl", "lb"]}

    def interrupted(job):
        if inline.jobs > limit:
            raise KeyboardInterrupt
        return execute(job)

    limit, inline.answer, before = inline.jobs + 3, interrupted, rows("out")
    with pytest.raises(KeyboardInterrupt):
        study(full, 3)
    assert rows("out") == before
    inline.answer = execute
    fewer = study({KIND: ["lb"], LATENCY: [0]} | RATE, 1)
    assert (fewer.computed, len(rows("out"))) == (0, 1) and "also keeps 6 run" in str(fewer)

    grown, fresh = study(full, 3), study(full, 3, "fresh")
    assert (grown.reused, grown.computed) == (7, 11) and grown.collisions
    assert rows("out") == rows("fresh")
    differing = dict.fromkeys(("reused", "computed", "table", "report"))
    assert grown.to_dict() | differing == fresh.to_dict() | differing
    assert Path("out/report.html").read_text() == Path("fresh/report.html").read_text()


def test_a_changed_world_is_refused_even_if_no_cell_is_shared(study):
    study({LATENCY: [0]})
    before = Path("out/results.sqlite").read_bytes()
    with pytest.raises(rbl_sim.InputError, match=r"its world, .* has changed"):
        study({LATENCY: [0.1]}, world=WORLD.replace("0.01", "0.02"))
    with pytest.raises(rbl_sim.InputError, match="a range cannot change"):
        study({LATENCY: {"uniform": [0, 0.1]}})
    assert Path("out/results.sqlite").read_bytes() == before


def test_a_changed_plugin_is_never_mixed_with_old_rows(study, monkeypatch):
    world = WORLD.replace("{beta: 0.2}", "growing")

    @rbl_sim.register("growing")
    class Slow(SimpleController):
        def velocity(self, situation):
            return 0.1, 0.0

    first = study({LATENCY: [0]}, world=world)
    assert study({LATENCY: [0, 0.1]}, world=world).reused == 1 and not first.no_verdict

    @rbl_sim.register("growing")
    class Fast(SimpleController):
        def velocity(self, situation):
            return 0.2, 0.0

    for values in ([0, 0.1, 0.2], [0.3]):
        with pytest.raises(rbl_sim.InputError, match="source of a plugin"):
            study({LATENCY: values}, world=world)
    with pytest.raises(rbl_sim.InputError, match="plugin of the world has changed"):
        first.run(0)


def test_a_folder_in_format_1_grows(study):
    shutil.copytree(KEPT / "results", "out")
    keys = {"scenario": KEPT / "world.yaml", "runs": 3}
    keys["sweep"] = {"fleet.*.sensors.*.dropout": [1, 0.5, 0]}
    before = Path("out/results.sqlite").read_bytes()
    with pytest.raises(rbl_sim.InputError, match="has changed"):
        rbl_sim.study(keys, "out", overrides={"duration": 0.5})
    assert Path("out/results.sqlite").read_bytes() == before
    result = rbl_sim.study(keys, "out")
    assert (result.reused, result.computed, result.foreign) == (4, 5, 4)
    old, new = rows(KEPT / "results"), rows("out")
    assert [{key: new[row][key] for key in old[0]} for row in (6, 7, 0, 1)] == old
    assert rbl_sim.study(keys, "out").computed == 0
