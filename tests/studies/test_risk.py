"""Multilevel splitting against exact probabilities, and the command ``risk``."""

import json
import random
from contextlib import closing
from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from scipy import stats

import rbl_sim
from rbl_sim.config.user_code import REGISTRY
from rbl_sim.plugin import SimpleController
from rbl_sim.studies.risk.estimate import estimate_of, gamma_interval
from rbl_sim.studies.risk.rounds import Round, run_rounds
from rbl_sim.studies.risk.splitting import COLLIDED, Level, Tree, grow_tree
from rbl_sim.studies.risk.trial import RunTrial, with_history
from rbl_sim.studies.runners.job import Outcome
from rbl_sim.studies.statistics import interval


class Walk:
    """The gambler's ruin: from 1, up with the probability 1/3. Its scores are full of ties."""

    history = ()

    def __init__(self, top, generator, position=1):
        self.top, self.generator, self.position, self.cost = top, generator, position, 1.0

    def advance(self):
        self.position += 1 if self.generator.random() < 1 / 3 else -1
        self.cost += 1
        if self.position == self.top:
            return COLLIDED
        return float(self.top - self.position) if self.position else None

    def branch(self, seed):
        return Walk(self.top, self.generator, self.position)

    def close(self):
        pass


def estimate(top, budget):
    generator = random.Random(0)

    def grow(numbers, levels, max_cost):
        return (grow_tree(Walk(top, generator), levels, max_cost) for _ in numbers)

    return estimate_of(run_rounds(grow, budget), 0.95)


@pytest.mark.parametrize("max_cost", [np.inf, 12])
def test_a_tree_is_unbiased_with_poor_levels_and_when_it_stops_splitting(max_cost):
    levels = [Level(3.5, 3.5, 2), Level(3.0, 9.0, 3), Level(2.9, 2.9, 2)]
    generator = random.Random(0)
    trees = [grow_tree(Walk(5, generator), levels, max_cost) for _ in range(6000)]
    for values in ([one.weight for one in trees], [one.is_root_unsafe for one in trees]):
        assert np.mean(values) == pytest.approx(1 / (2**5 - 1), abs=3 * stats.sem(values))


def test_a_risk_of_one_in_a_million_is_estimated_within_the_budget():
    found = estimate(20, 20_000)
    low, high = found.interval
    assert low < 1 / (2**20 - 1) < high < 4 * low
    assert found.splitting_helped and found.speedup > 100
    assert found.runs == pytest.approx(20_000, rel=0.2)


def test_with_no_collision_only_the_roots_count():
    found = estimate(200, 500)
    assert (found.estimate, found.interval) == (0, interval(0, found.roots, 0.95))
    assert found.roots < 400 and not found.splitting_helped


def test_equal_terms_give_the_exact_poisson_interval():
    assert gamma_interval(np.full(10, 1e-4), 0.95) == pytest.approx((4.795e-4, 18.39e-4), rel=1e-3)


def approach(controller="rbl", **sensor):
    """A robot drives at a standing person, and collides if it loses too many frames."""
    clock = {"rate": 5, "phase": 0}
    robot = {"robot": "point", "start": [-1.6, 0], "goal": [3, 0], "max_speed": 1}
    robot["sensors"] = [{"model": "oracle", "range": 1.5, **clock, **sensor}]
    robot["controller"] = {"kind": controller, **clock}
    keys = {"engine": "kinematic", "physics_rate": 5, "duration": 1.2}
    return keys | {"fleet": [robot], "people": [{"start": [0, 0], "radius": 0.35}]}


def test_collisions_replay_and_the_folder_resumes(cli, world, inline, tmp_path):
    command = "risk", world(**approach(dropout=0.5)), "--out", "out", "--runs", 120
    status, text, _ = cli(*command, "--json")
    result, jobs = json.loads(text), inline.jobs
    assert status == 0 and result["interval"][0] < result["estimate"] < result["interval"][1]
    assert result == json.loads((tmp_path / "out/risk.json").read_text())
    stored = [rbl_sim.load_run(folder) for folder in result["collision_runs"]]
    assert any("reseeds" in one.scenario for one in stored)
    for folder, run in zip(result["collision_runs"], stored, strict=True):
        again = rbl_sim.run(f"{folder}/scenario.yaml")
        assert again.summary["collisions"] == run.summary["collisions"] != []

    assert "Estimated risk" in cli(*command)[1] and inline.jobs == jobs
    status, _, error = cli(*command, "--seed", 5)
    assert status == 2 and "--overwrite" in error
    assert cli(*command, "--seed", 5, "--overwrite", "--runs", 1)[0] == 0
    assert not any((tmp_path / "out/collisions").glob("seed-??*"))
    assert cli(*command, "--require-risk", 0.5)[0] == 2


def test_a_world_with_no_noise_is_plain_sampling_and_says_so(inline):
    result = rbl_sim.risk(lambda seed: approach(range=0.6 if seed % 4 == 3 else 1.5), runs=12)
    assert (result.estimate, result.interval) == (0.25, interval(3, 12, 0.95))
    assert "Splitting did not help" in str(result)
    assert result.collision_rows == [3, 7, 11] and not result.run().summary["safe"]


def test_runs_with_no_verdict_count_as_unsafe(inline):
    execute = inline.answer
    inline.answer = lambda job: execute(job) if job.number else Outcome("died", "out of memory")
    result = rbl_sim.risk(approach(), runs=16)
    assert result.estimate == 0.5 and "NO VERDICT" in str(result)


def test_a_plugin_whose_copies_share_state_is_refused(inline):
    class Shared(SimpleController):
        def velocity(self, situation):
            return random.random(), 0

    rbl_sim.register("shared")(Shared)
    random.seed(0)
    try:
        with pytest.raises(rbl_sim.InputError, match="repeat from their seed"):
            rbl_sim.risk(approach("shared") | {"duration": 0.4}, runs=100)
    finally:
        del REGISTRY["controller", "shared"]


def test_a_plugin_with_private_state_starts_anew_in_each_root(inline):
    class RecklessAtFirst(SimpleController):
        _steps: int = 0

        def velocity(self, situation):
            self._steps += 1
            return float(self._steps <= 5), 0

    rbl_sim.register("reckless")(RecklessAtFirst)
    try:
        assert rbl_sim.risk(approach("reckless"), runs=8).estimate == 1
    finally:
        del REGISTRY["controller", "reckless"]


def test_a_plugin_whose_global_state_changes_only_the_first_root_is_refused(inline):
    calls = []

    class RecklessAtFirst(SimpleController):
        def velocity(self, situation):
            calls.append(situation.time)
            return float(len(calls) <= 5), 0

    rbl_sim.register("reckless")(RecklessAtFirst)
    try:
        with pytest.raises(rbl_sim.InputError, match="repeat from their seed"):
            rbl_sim.risk(approach("reckless"), runs=8)
    finally:
        del REGISTRY["controller", "reckless"]


def test_a_collision_in_the_pilot_alone_gives_no_estimate_of_zero():
    safe, levels = Tree(cost=1, root_cost=1), [Level(1, 2, 4)]
    pilot = Round(0.0, levels, [replace(safe, weight=0.25, collisions=1)] + [safe] * 9, None)
    found = estimate_of([pilot, Round(1.0, levels, [safe] * 90, None)], 0.95)
    assert (found.estimate, found.interval) == (0.0025, interval(0, 100, 0.95))


def test_a_foreign_folder_and_a_bad_number_of_workers_are_refused(tmp_path):
    (tmp_path / "summary.json").touch()
    with pytest.raises(rbl_sim.InputError, match="choose another folder"):
        rbl_sim.risk(approach(), tmp_path, runs=1, overwrite=True)
    with pytest.raises(rbl_sim.InputError, match="whole number"):
        rbl_sim.risk(approach(), runs=1, workers="2")


def test_a_retrial_in_bullet_is_simulated_again_and_pays_for_that():
    robot = {"robot": "f450", "count": 2, "sensors": [{"model": "oracle", "noise": 0.1}]}
    robot["controller"] = {"kind": "rbl", "rate": 10}
    world = {"duration": 0.4, "layout": {"kind": "circle", "radius": 1}, "fleet": [robot]}
    with closing(RunTrial(rbl_sim.load_scenario(world))) as root:
        root.advance(), root.advance()
        with closing(root.branch(1)) as retrial:
            assert retrial.is_in_state_of(root) and retrial.cost == pytest.approx(root.cost, 0.01)
            while root.advance() is not None:
                retrial.advance()
            retrial.advance()
            assert not retrial.is_in_state_of(root)


@pytest.mark.parametrize("jittery", ["sensor", "controller"])
def test_a_retrial_equals_the_run_of_its_scenario_in_blocks_of_other_lengths(jittery):
    sensor = {"model": "oracle", "rate": 10, "noise": 0.05, "correlation": 0.5, "dropout": 0.2}
    sensor |= {"latency": 0.15, "latency_jitter": 0.02, "jitter": 0.02 * (jittery == "sensor")}
    controller = {"kind": "rbl", "rate": 7, "jitter": 0.02 * (jittery == "controller")}
    robots = {"robot": "point", "count": 3, "max_speed": 0.4, "sensors": [sensor]}
    world = {"engine": "kinematic", "duration": 2.5, "layout": {"kind": "circle", "radius": 1}}
    scenario = rbl_sim.load_scenario(world | {"fleet": [robots | {"controller": controller}]})
    trial, steps = RunTrial(scenario), count(1)
    while trial.advance() not in (None, COLLIDED):
        if (step := next(steps)) in (1, 2, 6, 11):
            trial = trial.branch(step)
    for beliefs in (False, True):
        run = rbl_sim.run(with_history(scenario, trial.history), beliefs=beliefs)
        assert run.summary["safe"] and len(trial.history) == 4
        np.testing.assert_array_equal(run.states[-1], trial._loop.world_state.robots)
