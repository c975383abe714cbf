"""The analyses as Python functions."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas
import pytest
import yaml

import rbl_sim
from rbl_sim.studies.report import study as report
from rbl_sim.studies.runners.job import Outcome, execute
from tests.studies.tools import WORLD, write_study

LATENCY, KIND = "fleet.*.sensors.*.unstamped_latency", "fleet.*.controller.kind"
KEYS = yaml.safe_load(WORLD)
STUDY = f"scenario: world.yaml\nruns: 2\nsweep: {{{LATENCY}: [0, 0.6], {KIND}: [rbl, lb]}}\n"


@pytest.fixture(autouse=True)
def quick(cli, inline, monkeypatch):
    monkeypatch.setattr(report, "chart_makers", lambda _: {})


def test_a_study_from_a_dict_equals_the_command_and_leaves_no_file(cli, tmp_path, capfd):
    sweep = {LATENCY: np.array([0, 0.6]), KIND: ("rbl", "lb")}
    result = rbl_sim.study({"scenario": KEYS, "runs": np.int64(2), "sweep": sweep})
    assert not list(tmp_path.iterdir()) and "Studying" not in capfd.readouterr().err
    path = write_study(tmp_path, STUDY)
    printed = json.loads(cli("study", path, "--out", "out", "--json")[1])
    assert result.to_dict() == printed | {"table": None, "report": None}
    printed = json.loads(cli("study", path, "--out", "out", "--json", "--require-risk", 0.5)[1])
    assert rbl_sim.study(path, "out", require_risk=0.5).to_dict() == printed

    table, stored = result.to_pandas(), pandas.read_csv("out/runs.csv")
    unlike = ["wall_time", "error"]
    assert list(table) == list(stored)
    pandas.testing.assert_frame_equal(table.drop(columns=unlike), stored.drop(columns=unlike))
    worst = table.sort_values("min_clearance", ignore_index=True).iloc[0]
    for run in (result.run(worst), result.run(), result.run(table.min_clearance.idxmin())):
        assert run.summary["min_clearance"] == worst.min_clearance < 0
    assert result.plot(LATENCY).axes[-1].get_xlabel() == "unstamped_latency (s)"
    with pytest.raises(rbl_sim.InputError, match="from 0 to 7"):
        result.run(8)


def test_a_run_that_raised_is_unsafe_and_its_error_stays_text(inline, caplog):
    inline.answer = lambda job: Outcome("crashed", "<script>") if job.number else execute(job)
    result = rbl_sim.study({"scenario": KEYS, "runs": 2})
    table = result.to_pandas()
    assert not result.safe and table.safe.tolist() == [True, False] and table.safe.dtype == bool
    assert table.collision_count.dtype == "Int64" and table.min_clearance.isna().tolist()[1]
    assert "&lt;script&gt;" in result._repr_html_() and "<script>" not in result._repr_html_()
    assert "no verdict" in caplog.text


def test_envelope_equals_its_command(cli, world):
    path = world(WORLD)
    result = rbl_sim.envelope(path, LATENCY, (np.float32(0), "800 ms"), risk=0.7)
    options = "--vary", LATENCY, "--between", 0, "800 ms", "--risk", 0.7, "--json"
    assert result.to_dict() == json.loads(cli("envelope", path, *options)[1])
    assert len(result.to_pandas()) == len(result.search) + len(result.confirmations)
    assert not result.run().summary["safe"]
    assert result.plot().axes[0].get_xlabel().endswith("(s)")


def test_falsify_equals_its_command(cli, world):
    result = rbl_sim.falsify(KEYS, runs=3, overrides={"duration": np.float64(1)})
    assert not list(Path().iterdir())
    out = cli("falsify", world(WORLD), "--runs", 3, "--set", "duration=1", "--json")[1]
    assert result.to_dict() == json.loads(out) | {"world": None}
    clearances = result.to_pandas().min_clearance
    assert result.run(1).summary["min_clearance"] == clearances[1]
    assert result.plot().axes[0].lines[0].get_ydata()[-1] == 100 * result.min_clearance


def test_check_equals_its_command_and_logs_its_warnings(cli, world, caplog):
    path, late = world(WORLD), {LATENCY: 1}
    result = rbl_sim.check(path, overrides=late)
    assert result.warnings and caplog.messages == result.warnings
    assert result.to_dict() == json.loads(cli("check", path, f"--set={LATENCY}=1", "--json")[1])
    assert rbl_sim.study({"scenario": KEYS, "runs": 1, "set": late}).warnings == result.warnings


def test_a_missing_pandas_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(rbl_sim.InputError, match="extra 'notebook'"):
        rbl_sim.check(KEYS).to_pandas()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: rbl_sim.study(KEYS), "this is a world"),
        (lambda: rbl_sim.study({"runs": 2}), "scenario: is missing"),
        (lambda: rbl_sim.study({"scenario": 3}), "a path or a dict"),
        (lambda: rbl_sim.study({"scenario": KEYS}, confidence=95), "between 0 and 1"),
        (lambda: rbl_sim.envelope(KEYS, LATENCY, 1), "two values"),
        (lambda: rbl_sim.falsify(KEYS, runs=0), "at least 1"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(rbl_sim.InputError, match=words):
        call()
