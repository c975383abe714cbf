from pathlib import Path

import numpy as np
import pytest

import rbl_sim
from rbl_sim.config.catalogue import entries
from rbl_sim.control.rbl import LloydController
from rbl_sim.scenario.validation.warnings import warnings_about

CIRCLE = {"layout": {"kind": "circle", "radius": 3}, "fleet": [{"robot": "point", "count": 5}]}


@pytest.mark.parametrize("name", entries("world"))
def test_shipped_worlds_succeed(name):
    scenario = rbl_sim.load_scenario(name)
    run = rbl_sim.run(scenario)
    assert run.summary["success"], run.summary
    assert np.linalg.norm(run.positions[-1, :, :2] - run.goals, axis=1).max() <= 0.3
    altitudes = [robot.altitude for robot in scenario.robots]
    assert np.abs(run.positions[:, :, 2] - altitudes).max() < 0.1


def test_the_same_seed_gives_the_same_bits_and_so_does_the_saved_scenario(tmp_path):
    def run(world, **changes):
        return rbl_sim.run(rbl_sim.load_scenario(world, {"duration": 2.5} | changes))

    first = run("demo", seed=3)
    saved = first.save(tmp_path / "run")
    for again in (run("demo", seed=3), run(saved / "scenario.yaml"), rbl_sim.load_run(saved)):
        assert again.states.tobytes() == first.states.tobytes()
    assert run("demo", seed=4).states.tobytes() != first.states.tobytes()


def test_metrics_of_a_straight_drive(simulate):
    robot = {"robot": "point", "start": [0, 0], "goal": [4, 0], "max_speed": 0.5}
    run = simulate(goal_tolerance=1, fleet=[robot | {"controller": {"phase": 0}}])
    assert run.summary["travel_time"] == pytest.approx(6, abs=0.01)
    assert run.summary["mean_speed"] == pytest.approx(0.5)
    assert run.summary["robot_success_rate"] == 1
    assert np.diff(run.times[:-1]) == pytest.approx(1 / 30)
    assert run.times[-1] == run.summary["sim_time"] == run.summary["travel_time"]


def test_settle_time_is_spent_at_rest_and_not_counted(simulate):
    run = simulate(settle_time=1, **CIRCLE)
    assert run.summary["sim_time"] - run.summary["travel_time"] == pytest.approx(1)
    resting = run.times >= run.summary["travel_time"]
    assert np.linalg.norm(run.velocities[resting], axis=2).max() <= 0.05


def test_a_run_that_ends_early_has_not_arrived(simulate):
    summary = simulate(duration=0.5, **CIRCLE).summary
    assert summary["safe"] and not summary["arrived"] and not summary["success"]
    assert summary["travel_time"] is None and summary["sim_time"] == 0.5


def test_min_clearance_is_that_of_the_trajectories(simulate):
    run = simulate(record_rate=120, **CIRCLE)
    spots = run.positions[:, :, :2]
    distances = np.linalg.norm(spots[:, :, None] - spots[:, None], axis=3) + 9 * np.eye(5)
    assert run.summary["min_clearance"] == pytest.approx(distances.min() - 0.7, abs=1e-3)
    assert run.clearances.min() == run.summary["min_clearance"]


def test_perception_is_scored_against_the_ground_truth(simulate):
    def score(sensors):
        fleet = [{"robot": "point", "count": 5, "max_speed": 1, "sensors": sensors}]
        return simulate(**CIRCLE | {"fleet": fleet, "duration": 6}).summary["perception"]

    exact = score(["oracle"])
    assert (exact["position_rmse"], exact["radius_rmse"]) == pytest.approx((0, 0), abs=1e-6)
    assert (exact["recall"], exact["false_positives"]) == (1, 0)
    assert 0.02 < score([{"model": "oracle", "noise": 0.05}])["position_rmse"] < 0.05 * 2**0.5
    assert 0.1 < score([{"model": "oracle", "range": 1.5}])["recall"] < 0.9
    assert score([])["recall"] == 0


@pytest.mark.parametrize("sensor", ["oracle", "rplidar_a2"])
def test_obstacles_are_sensed_and_avoided(simulate, sensor):
    obstacles = [
        {"kind": "cylinder", "center": [-1, 0.1], "radius": 0.3},
        {"kind": "box", "center": [1.5, 0.3], "size": [0.3, 1.6, 1]},
    ]
    robot = {"robot": "dingo", "start": [-3, 0], "goal": [4, 0], "sensors": [sensor]}
    assert simulate(obstacles=obstacles, fleet=[robot]).summary["success"]
    blind = simulate(obstacles=obstacles, fleet=[robot | {"sensors": []}]).summary
    assert [event["parties"][1] for event in blind["collisions"]] == ["obstacle-0", "obstacle-1"]


def test_a_controller_that_gives_nan_gives_no_verdict(simulate, monkeypatch):
    guide = LloydController.guide

    def broken(self, rows, belief):
        guidance = guide(self, rows, belief)
        guidance.targets[:] = np.nan
        return guidance

    monkeypatch.setattr(LloydController, "guide", broken)
    with pytest.raises(rbl_sim.SimulationError, match="NaN"):
        simulate(**CIRCLE)


@pytest.mark.parametrize(
    "sensors", [None, [{"model": "oracle", "rate": 10, "noise": 0.05, "correlation": 0.97}]]
)
def test_track_bounds_hold_in_a_crowd(sensors):
    changes = {"engine": "kinematic", "duration": 4} | (
        {"fleet.*.sensors": sensors} if sensors else {}
    )
    world = Path(__file__).parents[2] / "benchmarks" / "crowd.yaml"
    score = rbl_sim.run(rbl_sim.load_scenario(world, changes)).summary["perception"]
    assert score["samples"] > 1000 and score["bound_coverage"] >= 0.98
    assert score["median_bound"] <= 4 * score["position_rmse"]


@pytest.mark.parametrize(("wall", "arrives"), [(1.0, False), (1.8, True)])
def test_check_predicts_stopping_short_of_a_goal_by_a_wall(world, wall, arrives):
    box = {"kind": "box", "center": [wall + 0.1, 0], "size": [0.2, 9, 1]}
    robot = {"robot": "point", "start": [-2, 0], "goal": [0, 0]}
    path = world(engine="kinematic", duration=8, obstacles=[box], fleet=[robot])
    scenario = rbl_sim.load_scenario(path)
    assert rbl_sim.run(scenario).summary["arrived"] == arrives == (not warnings_about(scenario))


def test_a_point_with_weak_brakes_does_not_overshoot(simulate):
    robot = {"robot": "point", "start": [0, 0], "goal": [6, 0], "max_acceleration": 0.5}
    assert simulate(settle_time=1, fleet=[robot]).positions[:, 0, 0].max() < 6.3
