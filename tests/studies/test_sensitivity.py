"""``sensitivity``: known indices, the ranges that it finds, failed runs, and its folder."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml

import rbl_sim
from benchmarks import sensitivity as ishigami
from rbl_sim.scenario.resolve import resolve
from rbl_sim.studies.monte_carlo.plan import read_plan
from rbl_sim.studies.runners.job import Outcome
from rbl_sim.studies.sobol.api import run_design
from rbl_sim.studies.sobol.design import Design
from rbl_sim.studies.sobol.ranking import rank
from tests.studies.tools import InlineRunner

LATENCY, SPEED = "fleet.*.sensors.*.latency", "fleet.*.max_speed"
ROBOTS = {
    "robot": "point",
    "count": 2,
    "sensors": [{"model": "oracle", "noise": 0.01}],
    "controller": {"kind": "rbl", "rate": 10, "beta": 0.2},
}
WORLD = {
    "engine": "kinematic",
    "duration": 3,
    "physics_rate": 20,
    "layout": {"kind": "circle", "radius": 0.7, "jitter": 0.1},
    "fleet": [ROBOTS],
}
SWEEP = {LATENCY: {"uniform": [0, "100 ms"]}, SPEED: {"uniform": [1, 2]}}


def design_of(sweep=SWEEP, runs=4, world=WORLD, **keys):
    return Design.of(read_plan({"scenario": world, "runs": runs, "sweep": sweep, **keys}))


def outcome(clearance=0.1, time=1.0, safe=True):
    summary = {"safe": safe, "min_clearance": clearance, "measurement": 3.0}
    return Outcome("ok", summary=summary | {"arrived": time is not None, "travel_time": time})


def speed_of(job):
    return job.package.data["fleet"][0]["max_speed"]


def test_the_ishigami_indices_lie_in_the_intervals_of_a_whole_analysis():
    result = ishigami.analyse(128)
    found = {one.key: one for one in result.clearance.ranking}
    for key, first, total in zip(ishigami.KEYS, ishigami.FIRST_ORDER, ishigami.TOTAL, strict=True):
        assert found[key].total_interval[0] < total < found[key].total_interval[1]
        assert found[key].first_order_interval[0] <= first < found[key].first_order_interval[1]
    assert result.clearance.noise.total == 0


def test_the_indices_converge_to_the_published_ones_of_the_ishigami_function():
    design = Design.of(read_plan(ishigami.STUDY, 2048))
    values = np.array([ishigami.ishigami(*x) for x in (2 * np.pi * (design.points - 0.5)).tolist()])
    ranking = rank(design, values, 0.95, high_is_worse=False).ranking
    assert [one.key for one in ranking] == list(ishigami.KEYS)
    assert [one.rank_interval for one in ranking] == [(1, 1), (2, 2), (3, 3)]
    assert [one.total for one in ranking] == pytest.approx([0.558, 0.442, 0.244], abs=0.02)
    assert [one.first_order for one in ranking] == pytest.approx([0.314, 0.442, 0], abs=0.02)


def test_the_share_of_the_noise_and_each_effect_equal_those_of_a_linear_model():
    sweep = SWEEP | {"fleet.*.controller.rate": [20, 5], "fleet.*.robot": ["point", "jackal"]}
    design = design_of(sweep, 512)
    x, seeds = design.points, [design.seed(number) for number in range(len(design))]
    noise = np.random.default_rng(0).normal(0, 0.5, 1024)[seeds]
    values = -3 * x[:, 0] + 1.0 * (x[:, 2] < 0.5) - 0.5 * (x[:, 3] >= 0.5) + noise
    variances = np.array([9 / 12, 1 / 4, 1 / 16, 0, 1 / 4])
    found = rank(design, values, 0.95, high_is_worse=False)
    latency, rate, robot, speed = found.ranking
    totals = [one.total for one in (*found.ranking, found.noise)]
    assert totals == pytest.approx(variances / variances.sum(), abs=0.04)
    assert (latency.effect, latency.direction) == (pytest.approx(-3), "decreases")
    assert (rate.effect, rate.direction, rate.worst_value) == (pytest.approx(1), "increases", 5)
    assert found.costliest == [latency.key, rate.key]
    assert (robot.effect, robot.worst_value) == (None, "jackal")
    assert (speed.key, speed.total_interval, speed.direction) == (SPEED, (0, 0), "none")


def test_a_key_with_no_effect_ranks_last_in_a_world(cli, inline):
    idle = "fleet.*.sensors.*.range"  # the robots are never 10 m apart
    sweep = {idle: {"uniform": [10, 20]}, SPEED: {"uniform": [0.5, 1.5]}}
    Path("study.yaml").write_text(yaml.safe_dump({"scenario": WORLD, "runs": 4, "sweep": sweep}))
    status, out, err = cli("sensitivity", "study.yaml", "--out", "out", "--json")
    printed = json.loads(out)
    assert status == 0 and "the intervals are themselves uncertain" in err
    first, last = printed["clearance"]["ranking"]
    assert first["total"] > 0 and printed["clearance"]["noise"]["total"] > 0
    assert (last["key"], last["rank"], last["total_interval"]) == (idle, 2, [0, 0])
    assert (last["rank_interval"], last["direction"]) == ([2, 2], "none")
    assert json.loads(Path("out/sensitivity.json").read_text()) == printed
    assert Path("out/sensitivity.png").stat().st_size > 0

    again = rbl_sim.sensitivity("study.yaml", "out")
    assert again.to_dict() == printed | {"reused": 20, "computed": 0}
    assert inline.jobs == 20 and "no effect" in str(again)
    lowest = again.to_pandas()["min_clearance"].min()
    assert rbl_sim.run(rbl_sim.load_scenario("out/worst.yaml")).summary["min_clearance"] == lowest


def test_every_range_of_a_world_is_a_factor_that_decides_its_draws():
    own = ROBOTS | {"max_speed": {"normal": [1, 0.1]}}
    own["controller"] = {"kind": "rbl-robust", "sensor_timeout": {"uniform": [1, 2]}}
    world = WORLD | {"layout": {"kind": "circle", "radius": {"uniform": [2, 3]}}}
    rates = [{"uniform": [5, 10]}, 20]
    design = design_of(
        {"fleet.*.controller.rate": rates, "duration": [5]},
        world=world | {"fleet": [ROBOTS, own]},
        set={LATENCY: {"uniform": [0, 0.1]}},
    )
    assert [(one.key, len(one._streams)) for one in design.factors] == [
        ("fleet.*.controller.rate", 4),
        ("layout.radius", 1),
        (LATENCY, 4),
        ("fleet.1.controller.sensor_timeout", 2),
        ("fleet.1.max_speed", 2),
    ]
    drawn = set()
    resolve(design.plan.world_of(0), lambda *names: drawn.add(names) or 0.5)
    assert {names for names in drawn if names[0] == "range"} == set(design.job(0).choices)

    def latencies(run):
        return [robot.settings.sensors[0].latency for robot in design.scenario(run).robots]

    assert len(set(latencies(0))) == 4  # each robot draws its own, as in a study
    assert latencies(2) == latencies(6) == latencies(0) != latencies(3) == latencies(7)
    assert np.mean(latencies(0)) == pytest.approx(0.1 * design.positions(2)[0])


def test_failed_runs_are_counted_and_never_look_good():
    def answer(job):
        if job.number == 1:
            return Outcome("crashed", "the plugin failed")
        is_fast = speed_of(job) > 1.5
        return outcome(safe=not is_fast, time=None if is_fast else 1.0)

    result = run_design(design_of(runs=16), None, InlineRunner(answer))
    assert result.no_verdict == 1 and result.clearance.samples == result.time.samples == 15
    assert result.collisions == result.not_arrived > 0
    assert (result.clearance.ranking[0].key, result.time.ranking[0].key) == (SPEED, SPEED)
    assert result.clearance.ranking[0].direction == "decreases"
    assert result.time.ranking[0].direction == "increases"
    assert str(result).count(f"at the high end of {SPEED}") == 2
    assert "the plugin failed" in result.warnings[0]
    assert all(word in str(result) for word in ("COLLISIONS", "did not arrive", "NO VERDICT"))


def test_an_output_that_varies_in_one_run_is_not_called_constant():
    runner = InlineRunner(lambda job: outcome(0.1 if job.number != 1 else -0.2, job.number))
    text = str(run_design(design_of(), None, runner))
    assert "varies in too few runs" in text and "does not vary" not in text


def test_outputs_that_are_absent_or_constant_are_not_ranked():
    result = run_design(design_of(), None, InlineRunner(lambda _: outcome(None, None)))
    assert result.clearance.ranking == result.time.ranking == []
    assert "too few runs have a value" in str(result) and "does not vary" in str(result)
    assert "raise 'duration'" in result.warnings[0]
    json.dumps(result.to_dict(), allow_nan=False)
    with pytest.raises(rbl_sim.SimulationError, match="no run gave a verdict: broken"):
        run_design(design_of(), None, InlineRunner(lambda _: Outcome("crashed", "broken")))


def test_noise_that_hides_the_keys_gets_warnings():
    random = np.random.default_rng(0)
    result = run_design(design_of(runs=32), None, InlineRunner(lambda _: outcome(random.random())))
    too_wide, noisy = result.warnings
    assert "too wide to rank" in too_wide and "run-to-run noise" in noisy


def test_a_folder_grows_and_is_replaced_only_on_request(tmp_path, monkeypatch):
    monkeypatch.setattr("rbl_sim.studies.sobol.api._write_files", lambda *_: None)
    runner = InlineRunner(lambda job: outcome(speed_of(job)))
    run_design(design_of(), tmp_path, runner)
    grown = run_design(design_of(runs=6), tmp_path, runner)
    assert (grown.reused, grown.computed) == (20, 10)
    assert grown.clearance == run_design(design_of(runs=6), None, runner).clearance
    wider = design_of(SWEEP | {SPEED: {"uniform": [1, 3]}})
    for other in (wider, design_of(seed=1), design_of(set={"duration": 4})):
        with pytest.raises(rbl_sim.InputError, match="another sensitivity analysis"):
            run_design(other, tmp_path, runner)
    assert run_design(wider, tmp_path, runner, overwrite=True).computed == 20

    (study := tmp_path / "study").mkdir()
    (study / "runs.csv").write_text("kept")
    with pytest.raises(rbl_sim.InputError, match="choose another folder"):
        run_design(wider, study, runner, overwrite=True)
    assert (study / "runs.csv").read_text() == "kept"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sweep": {"duration": [5]}}, "nothing to rank"),
        ({"runs": 3}, "at least 4"),
        ({"runs": 1_000_000}, "exceed"),
    ],
)
def test_a_study_that_cannot_be_ranked_is_refused(keys, message):
    with pytest.raises(rbl_sim.InputError, match=message):
        design_of(**keys)
