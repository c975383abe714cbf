"""The learned controllers in whole runs, and the decoding of an action into p̄ and β."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rbl_sim
from rbl_sim.control.policy import encoding, spaces, weights
from rbl_sim.control.policy.archive import pack, unpack
from rbl_sim.learning import BatchEnv, load_policy
from rbl_sim.messages import RADIUS, TRACK_SIZE, TRACK_VY
from rbl_sim.plugin import LlbSettings
from rbl_sim.scenario.resolve import resolve
from rbl_sim.scenario.world import World
from rbl_sim.studies.runners.package import Package

SHIPPED = Path(weights.__file__).with_name("llb.npz")
KIND = "fleet.*.controller.kind"


def new_agent(goal, layer=True):
    agent = encoding.Agent.zeros(1)[0]
    agent.goal_x, agent.goal_y = goal
    agent.radius, agent.tolerance, agent.cell_radius, agent.speed_unit = 0.3, 0.5, 1.5, 2
    agent.max_beta = 0.5 * layer
    return agent


def decoded(agent, action, at=(0.0, 0.0), dt=0.03):
    agent.action[:] = action
    encoding.decode_action(agent, *at, dt)
    return np.array([agent.offset_x, agent.offset_y, agent.beta])


def test_actions_span_the_disc_and_a_traveller_has_the_lower_betas():
    assert decoded(new_agent((0, 9)), (0, 0, -1)) == pytest.approx([0, 1.5, 0.1])
    assert decoded(new_agent((0, 9)), (0.5, 1, 1)) == pytest.approx([-1.5, 0, 0.28])
    assert decoded(new_agent((0, 9)), (1, -0.5, -0.5)) == pytest.approx([0, -0.75, 0.2])


def test_after_arrival_the_goal_is_the_target_until_it_leaves_the_region():
    row = new_agent((0, 0))
    assert decoded(row, (1, 0, -1), (0.48, 0), 9) == pytest.approx([0.48, 0, 0.1])
    assert decoded(row, (1, 0, -1), (0.4, 0), 9) == pytest.approx([-0.4, 0, 0.32])
    assert decoded(row, (1, 0, 1), (0.48, 0), 9) == pytest.approx([-0.48, 0, 0.5])
    assert decoded(row, (1, 0, 1), (0.52, 0), 9) == pytest.approx([0.52, 0, 0.28])


def test_smoothing_is_the_unbiased_recency_weighted_average():
    row, spreads = new_agent((9, 0)), [-1, -0.2, -0.7, -0.4]
    betas = [decoded(row, (0, 0, spread))[2] for spread in spreads]
    recency = np.exp(-0.03 / 0.06) ** np.arange(4)[::-1]
    assert betas[-1] == pytest.approx(np.average(0.3 + 0.2 * np.array(spreads), weights=recency))


def observed(tracks, points=()):
    out = np.empty(spaces.OBSERVATION_SIZE, np.float32)
    encoding.observe(
        new_agent((1, 7)), (1.0, 1.0, 1.0, 0.0), tracks, np.reshape(points, (-1, 2)), out
    )
    return out[: spaces.OWN_SIZE], out[spaces.OWN_SIZE :].reshape(spaces.NEIGHBORS, -1)


def test_an_observation_is_in_the_goal_frame():
    tracks = np.zeros((2, TRACK_SIZE))
    tracks[:, :2], tracks[:, RADIUS], tracks[:, TRACK_VY] = [(9, 9), (-0.5, 1)], 0.45, 1
    own, others = observed(tracks, [(1 + x, 3) for x in (-0.1, 0, 0.1)])
    assert own == pytest.approx([2, 0.4, 0, -0.5, 0.2, 0, 1 / 3])
    assert others[0] == pytest.approx([1, 1, 0, 1, 0.5, 0, 0.3, np.exp(-1.5)])
    assert others[1, :7] == pytest.approx([1, 2.3 / 1.5, 1, 0, 0, 0, 0.2])  # the three points
    assert not others[2:].any()


def test_the_order_of_neighbours_does_not_matter():
    random, tracks = np.random.default_rng(0), np.zeros((11, TRACK_SIZE))
    tracks[:] = random.uniform(0.1, 2.5, tracks.shape)
    own, others = observed(tracks)
    assert (observed(random.permutation(tracks))[1] == others).all()
    others[4:] = 0
    orders = [np.r_[own, random.permutation(others).ravel()] for _ in range(20)]
    actions = load_policy()(np.array(orders))
    assert np.ptp(actions, axis=0).max() < 1e-12
    assert np.abs(load_policy()(np.r_[own, 0 * others.ravel()][None]) - actions[0]).max() > 1e-3


def test_a_network_takes_one_observation_or_a_list_of_them():
    network, observations = load_policy(), BatchEnv().observe()[-3:]
    assert network(observations[1]) == pytest.approx(network(observations)[1])
    assert (network(list(observations)) == network(observations)).all()
    with pytest.raises(rbl_sim.InputError, match=r"rows of 55 numbers, not of shape \(3, 47\)"):
        network(observations[:, :47])


def with_policy(scenario, policy):
    class Own(LlbSettings):
        def policy(self):
            return policy

    def swap(robot):
        own = Own(**robot.settings.controller.model_dump())
        return replace(robot, settings=robot.settings.model_copy(update={"controller": own}))

    return replace(scenario, robots=tuple(map(swap, scenario.robots)))


def test_the_environment_moves_robots_as_a_run_does():
    def policy(observations):  # by positions alone, since a run's velocities are estimates
        closeness = observations[:, spaces.OWN_SIZE + spaces.CLOSENESS]
        return np.column_stack([-0.1 - closeness / 2, 0 * closeness, -closeness])

    keys = {KIND: "llb", "layout.radius": 2.5, "layout.jitter": 0, "fleet.0.count": 5}
    scenario = rbl_sim.load_scenario("paper/circle", keys | {"record_rate": 30.303})
    run = rbl_sim.run(with_policy(scenario, policy))
    arena = {"layout": {"kind": "circle", "radius": 2.5}, "count": 5, "radius": 0.35}
    env, decisions = BatchEnv(arenas=[arena]), 0
    while not (step := env.step(policy(env.observe()))).episodes:
        decisions += 1
        assert env.positions == pytest.approx(run.positions[5 * decisions, :, :2], abs=1e-5)
    assert decisions > 3 and step.episodes[0].time == pytest.approx(run.summary["travel_time"])


@pytest.mark.parametrize("seed", range(3))
def test_a_hostile_policy_cannot_collide_in_a_run(seed):
    def ram(observations):
        nearest = observations[:, spaces.OWN_SIZE :]
        turns = np.arctan2(nearest[:, spaces.SIN], nearest[:, spaces.COS]) / np.pi
        return np.column_stack([turns, 1 + 0 * turns, -1 + 0 * turns])

    keys = {KIND: "llb", "fleet.0.controller.gain": 15.15, "goal_tolerance": 0.01, "duration": 3}
    scenario = rbl_sim.load_scenario("paper/room", keys | {"seed": seed})
    summary = rbl_sim.run(with_policy(scenario, ram)).summary
    assert summary["safe"] and summary["min_clearance"] < 0.1


def test_a_default_oracle_sees_wide_robots_in_time():
    keys = {KIND: "llb", "fleet.0.radius": 1.6, "fleet.0.count": 2, "layout.jitter": 0}
    scenario = rbl_sim.load_scenario("paper/circle", keys | {"duration": 3})
    summary = rbl_sim.run(with_policy(scenario, lambda seen: [(0, 1, -1)] * len(seen))).summary
    assert summary["safe"] and summary["min_clearance"] < 0.2


def test_a_policy_that_gives_nan_leaves_no_verdict():
    scenario = rbl_sim.load_scenario("paper/circle", {KIND: "llb"})
    with pytest.raises(rbl_sim.SimulationError, match="NaN"):
        rbl_sim.run(with_policy(scenario, lambda seen: np.full((len(seen), 3), np.nan)))


def test_the_shipped_llb_is_quicker_than_rbl_in_a_circle():
    llb, rbl = (
        rbl_sim.run(rbl_sim.load_scenario("paper/circle", {KIND: kind})).summary
        for kind in ("llb", "rbl")
    )
    assert llb["success"] and llb["travel_time"] < rbl["travel_time"]


@pytest.mark.parametrize("kind", ["llb", "llb-robust"])
def test_a_mixed_fleet_on_its_own_sensors_and_clocks(simulate, kind):
    controller = {"kind": kind, "rate": {"uniform": [10, 20]}, "margin": 0.1}
    fleet = [{"robot": name, "controller": controller} for name in ("jackal", "dingo", "jetracer")]
    summary = simulate(layout={"kind": "circle", "radius": 2}, fleet=fleet, duration=30).summary
    assert summary["success"]


def test_learned_has_no_safety_layer_and_says_so(cli):
    status, _, errors = cli("check", "paper/circle", "--set", f"{KIND}=learned")
    assert status == 0 and "no safety layer" in errors
    keys = {KIND: "learned", "fleet.0.count": 1, "fleet.0.max_speed": 2}
    summary = rbl_sim.run(rbl_sim.load_scenario("paper/circle", keys)).summary
    assert summary["success"] and summary["travel_time"] >= 18.4 / 2


@pytest.fixture
def own_weights(world, tmp_path):
    """A world whose weights steer further left than the shipped ones."""
    about, arrays = unpack("", SHIPPED.read_bytes())
    arrays["mean.bias"][spaces.TURN] += 0.1
    (tmp_path / "Mine.npz").write_bytes(pack(about, arrays))
    fleet = [{"robot": "point", "count": 2, "controller": {"kind": "llb", "weights": "Mine.npz"}}]
    return world(engine="kinematic", layout="circle", duration=1, fleet=fleet)


def test_own_weights_travel_with_runs_and_packages(own_weights, tmp_path):
    run = rbl_sim.run(rbl_sim.load_scenario(own_weights))
    plain = rbl_sim.run(rbl_sim.load_scenario(own_weights, {"fleet.0.controller.weights": None}))
    assert "files:" not in plain.scenario
    assert np.abs(run.positions[5] - plain.positions[5]).max() > 0.05
    run.save(tmp_path / "run")
    package = Package.of(World.read(own_weights).with_overrides({}))
    shutil.copy(SHIPPED, tmp_path / "Mine.npz")
    assert Package.of(World.read(own_weights).with_overrides({})).digest != package.digest
    (tmp_path / "Mine.npz").unlink()
    with package.unpacked() as sent:
        assert (rbl_sim.run(resolve(sent)).positions == run.positions).all()
    again = rbl_sim.run(rbl_sim.load_scenario(tmp_path / "run"))
    assert (again.positions == run.positions).all() and again.scenario == run.scenario


def test_weights_on_the_command_line_are_found_in_the_present_folder(cli, own_weights):
    check = "check", "paper/circle", "--set", f"{KIND}=llb", "--set"
    assert cli(*check, "fleet.*.controller.weights=Mine.npz")[0] == 0
    status, _, errors = cli(*check, "fleet.*.controller.weights=gone.npz")
    assert status == 2 and "controller.weights: no such file: gone.npz" in errors
    status, _, errors = cli("check", own_weights, "--set", f"{KIND}=learned")
    assert status == 2 and "holds weights for 'llb', not 'learned'" in errors
