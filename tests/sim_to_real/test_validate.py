"""Measuring runs, repeating their starts, and the command."""

import json
import math
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import rbl_sim
from rbl_sim.runs.export import export_csv
from rbl_sim.scenario.resolve import resolve
from rbl_sim.sim_to_real.experiment import Experiment
from rbl_sim.sim_to_real.measures import measure
from rbl_sim.studies.common.inputs import read_world

ENTRY = {"robot": "unicycle", "count": 2, "max_speed": 1, "controller": {"kind": "rbl", "rate": 10}}
WORLD = {
    "engine": "kinematic",
    "duration": 12,
    "layout": {"kind": "circle", "radius": 1.5, "offset_angle": 1.0, "jitter": 0.1},
    "fleet": [ENTRY],
}


@pytest.fixture(scope="module")
def scenario():
    return rbl_sim.load_scenario(WORLD)


@pytest.fixture(scope="module")
def run(scenario):
    return rbl_sim.run(scenario, beliefs=False)


def straight(run, times, wait=0.0):
    """Both robots wait, and then drive to their goals at 0.5 m/s."""
    starts = run.positions[0, :, :2]
    lengths = np.linalg.norm(run.goals - starts, axis=1)
    share = np.clip(0.5 * (times[:, None] - wait) / lengths, 0, 1)
    states = np.zeros((len(times), *run.states.shape[1:]))
    states[:, :, :2] = starts + share[..., None] * (run.goals - starts)
    return replace(run, times=times, states=states, clearances=np.ones(len(times))), lengths.max()


@pytest.mark.parametrize(("rate", "wait", "noise"), [(30, 0, 0), (10, 3, 0), (120, 20, 0.001)])
def test_measures_ignore_the_sampling_the_wait_and_noise(run, scenario, rate, wait, noise):
    moved, length = straight(run, np.arange(0, wait + 10, 1 / rate), wait)
    states = moved.states + np.random.default_rng(0).normal(0, noise, moved.states.shape)
    found = measure(replace(moved, states=states), scenario)
    assert found.arrived and found.speed.value == pytest.approx(0.5, rel=0.015)
    assert found.travel_time.value == pytest.approx((length - 0.05 - 0.35) / 0.5, abs=0.04)
    clean = measure(straight(run, np.arange(0, 10, 0.02))[0], scenario)
    assert abs(found.paths - clean.paths).max() < 0.02


def test_gaps_and_an_early_end_give_bounds(run, scenario):
    short = measure(straight(run, np.arange(0, 3, 0.1))[0], scenario)
    assert short.cut_short and not short.has_paths
    assert (short.travel_time.high, short.clearance.low) == (math.inf, -math.inf)
    gap = {"body": run.names[0], "start": 0.5, "end": 2.0, "cause": "no samples"}
    holed = measure(replace(run, summary=run.summary | {"gaps": [gap]}), scenario)
    assert holed.clearance.low == -math.inf and math.isnan(holed.speed.value)
    assert holed.gap_time == pytest.approx(1.5, abs=0.03) and not holed.has_paths


@pytest.mark.parametrize("is_given", [False, True])
def test_simulations_keep_the_real_starts_and_draw_the_rest(run, is_given):
    ranged = ENTRY | {"max_speed": {"uniform": [0.5, 1]}}
    other = {"engine": "kinematic", "layout": {"kind": "room", "walls": True}, "fleet": [ranged]}
    experiment = Experiment.read(run, 0, read_world(other)[0] if is_given else None, {})
    drawn = []
    for seed in islice(experiment.seeds(0), 2):
        with experiment.seeded(seed).unpacked() as world:
            drawn.append(resolve(world))
    for one in drawn:
        starts = np.column_stack([run.positions[0, :, :2], run.yaws[0]])
        assert np.array([robot.start for robot in one.robots]) == pytest.approx(starts)
        assert np.array([robot.goal for robot in one.robots]) == pytest.approx(run.goals)
        assert bool(one.obstacles) == is_given
    first, second = (one.robots[0].settings for one in drawn)
    assert first.controller.phase != second.controller.phase
    assert (first.max_speed != second.max_speed) == is_given


def test_a_run_is_not_compared_with_its_own_seed(run):
    first = next(Experiment.read(run, 0, None, {}).seeds(0))
    own = Experiment.read(replace(run, summary=run.summary | {"seed": first}), 0, None, {})
    assert first not in islice(own.seeds(0), 50)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a"], "given twice"),
        (["--out", "a"], "holds a run"),
        (["--world", "demo"], "same number of robots"),
        (["--tolerance", "speed=5"], "fraction below 1"),
        (["--tolerance", "gap=5"], "choose clearance"),
        (["--set", "fleet.*.controller=external"], "nothing would drive it"),
    ],
)
def test_bad_input(cli, run, arguments, message):
    run.save("a")
    status, _, errors = cli("validate", "a", *arguments)
    assert status == 2 and message in errors


def test_slower_robots_are_rejected_until_the_world_has_their_speed(cli, world, tmp_path):
    nominal, folders = world(**WORLD), ["a", "b", "<c>"]
    for seed, folder in enumerate(folders):
        changes = {"seed": seed, "fleet.*.max_speed": 0.8}
        rbl_sim.run(rbl_sim.load_scenario(nominal, changes), beliefs=False).save(folder)
    options = "--world", nominal, "--seeds", 7, "--workers", 1, "--out", "out", "--json"
    status, output, _ = cli("validate", *folders, *options)
    result = json.loads(output)
    assert status == 1 and result["tests"]["speed"]["finding"] == "smaller"
    assert result["calibrate"][0]["target"] == "drive"
    assert result == json.loads((tmp_path / "out/validation.json").read_text())
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "REJECTED" in page and "&lt;c&gt;" in page and page.count("<img") == 2

    fitted = {"fleet.*.max_speed": 0.8}
    again = rbl_sim.validate(folders, world=nominal, overrides=fitted, seeds=2, workers=1)
    assert not again.rejected and not again.conclusive and "INCONCLUSIVE" in str(again)


def test_an_imported_run_keeps_the_ranges_of_its_world(run, tmp_path):
    export_csv(run, tmp_path / "poses.csv")
    sensor = {"model": "oracle", "latency": {"uniform": ["10 ms", "90 ms"]}}
    ranges = {"fleet.0.max_speed": {"uniform": [0.6, 1.0]}, "fleet.0.sensors": [sensor]}
    rbl_sim.import_run(tmp_path / "poses.csv", WORLD, overrides=ranges).save(tmp_path / "real")

    def draws(overrides):
        experiment = Experiment.read(tmp_path / "real", 0, None, overrides)
        data = (experiment.seeded(seed).data for seed in range(3))
        robots = [one.settings for world in data for one in rbl_sim.load_scenario(world).robots]
        return {one.max_speed for one in robots}, {one.sensors[0].latency for one in robots}

    speeds, latencies = draws({})
    assert len(speeds) == len(latencies) == 6
    assert min(speeds) >= 0.6 and max(latencies) <= 0.09
    assert draws({"fleet.*.max_speed": 0.5})[0] == {0.5}
