"""The environments: safety under any action, the paper's reward, and PettingZoo's contract."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pettingzoo.test import parallel_api_test, parallel_seed_test
from scipy.spatial.distance import pdist

from rbl_sim import InputError
from rbl_sim.control.policy import spaces
from rbl_sim.learning import BatchEnv, ParallelEnv


def circle(count, size, **keys):
    return {"layout": {"kind": "circle", "radius": size}, "count": count, **keys}


def ram(env, observations, random):
    """Each aims at its nearest neighbour, as far as it can and with the minimum β."""
    nearest = observations[:, spaces.OWN_SIZE :]
    turns = np.arctan2(nearest[:, spaces.SIN], nearest[:, spaces.COS]) / np.pi
    return np.column_stack([turns, np.ones(env.robots), -np.ones(env.robots)])[:, : env.action_size]


def crush(env, observations, random):
    """All press towards the middle of the crowd."""
    at, goals = env.positions @ [1, 1j], env.goals @ [1, 1j]
    turns = np.angle((at.mean() - at) / (goals - at)) / np.pi
    return np.column_stack([turns, np.ones(env.robots), -np.ones(env.robots)])


def flail(env, observations, random):
    return random.normal(0, 1, (env.robots, 3)) * random.choice([0.3, 1, np.inf])


def minimum_clearance(env, actor, decisions, radius, seed=0):
    """By the environment's own account, which may not exceed what its positions show."""
    random, observations, minimum = np.random.default_rng(seed), env.observe(), np.inf
    for _ in range(decisions):
        step = env.step(actor(env, observations, random))
        if not step.episodes:
            assert step.clearances.min() <= pdist(env.positions).min() - 2 * radius + 1e-12
        observations, minimum = step.observations, min(minimum, step.clearances.min())
    return minimum


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    actor=st.sampled_from([ram, crush, flail]),
    count=st.integers(2, 14),
    radius=st.floats(0.05, 0.7) | st.floats(0.7, 3),
    step=st.sampled_from([0.5]) | st.floats(0.1, 0.5),
    beta=st.floats(0.02, 0.5),
    seed=st.integers(0, 10**6),
)
def test_no_action_makes_llb_collide(actor, count, radius, step, beta, seed):
    side = 3.6 * (radius + 0.01) * count**0.5
    room = {"kind": "room", "size": [side, side], "gap": 0.01}
    arena = {"layout": room, "count": count, "radius": radius, "goal_tolerance": 0.01}
    env = BatchEnv(arenas=[arena], gain=30 * step, rate=30, beta=beta, seed=seed)
    assert minimum_clearance(env, actor, 25, radius, seed) >= 0


@pytest.mark.parametrize(
    "keys", [{"gain": 27}, {"latency": 0.3}, {"noise": 0.3}, {"kind": "learned"}], ids=str
)
def test_the_same_adversary_collides_where_a_condition_fails(keys):
    arenas = [circle(6, 1.3, goal_tolerance=0.01)]
    assert minimum_clearance(BatchEnv(arenas=arenas), ram, 25, 0.3) > 0
    assert minimum_clearance(BatchEnv(arenas=arenas, **keys), ram, 25, 0.3) < 0


@pytest.mark.parametrize("radius", [1.0, 1.3, 1.6])
def test_robots_wider_than_their_cell_sense_each_other_in_time(radius):
    arenas = [circle(2, 5.1, radius=radius, goal_tolerance=0.01)]
    env = BatchEnv(arenas=arenas, gain=15, rate=30)
    assert 0 <= minimum_clearance(env, lambda *_: [[0, 1, -1]] * 2, 25, radius) < 0.2


def test_a_collision_between_two_steps_counts():
    env = BatchEnv(kind="learned", arenas=[circle(2, 2.25, radius=0.01)], rate=1, time_cost=0)
    step = env.step(np.zeros((2, 2)))  # they change places, at 4.5 m/s
    assert step.clearances == pytest.approx([-0.02] * 2)
    assert step.rewards == pytest.approx([4.5 + 2 - 5] * 2)


def test_the_return_is_the_distance_gained_and_the_goal_less_the_time():
    env = BatchEnv(kind="learned", arenas=[circle(1, 3)], max_speed=1, rate=10, goal_reward=7)
    steps = [env.step([[0, 0]])]
    while not steps[-1].episodes:
        steps.append(env.step([[0, 0]]))
    assert steps[0].rewards == pytest.approx([0.2 - 0.05])  # two control steps at 1 m/s
    (episode,) = steps[-1].episodes
    assert episode.arrived and steps[-1].terminated.all() and not steps[-1].truncated.any()
    assert episode.time == pytest.approx(4.5, abs=0.11)
    assert episode.mean_return == pytest.approx(episode.time - 0.05 * len(steps))
    assert steps[-1].final_observations[0, spaces.GOAL_DISTANCE] <= 1
    assert steps[-1].observations[0, spaces.COARSE_GOAL_DISTANCE] == pytest.approx(6 / 15)


def test_the_goal_reward_is_given_on_entering_and_taken_on_leaving():
    env = BatchEnv(kind="learned", arenas=[circle(2, 2, radius=0.01)], time_cost=0, goal_reward=7)
    bonuses, idle = [], [0, -1]
    for action in [[0.02, 1]] * 4 + [[1, 1]] * 4:
        before = np.linalg.norm(env.positions - env.goals, axis=1)[0]
        step = env.step([action, idle])
        bonuses.append(
            step.rewards[0] - before + np.linalg.norm(env.positions - env.goals, axis=1)[0]
        )
    assert [round(one, 6) for one in bonuses if abs(one) > 1e-6] == [7, -7]


def test_time_runs_out():
    env = BatchEnv(arenas=[circle(2, 5)], duration=0.3)
    first, second = (env.step(np.zeros((2, 3))) for _ in range(2))
    assert not first.truncated.any() and second.truncated.all() and not second.terminated.any()


def test_noise_is_a_standard_deviation():
    env = BatchEnv(arenas=[circle(2, 1, copies=400)], noise="5 cm")
    distances = 1.5 * env.observe()[:, spaces.OWN_SIZE + spaces.DISTANCE]
    assert (distances.mean(), distances.std()) == pytest.approx((2, 0.05), abs=0.006)


@pytest.mark.parametrize("latency", [0, 0.1, 0.3])
def test_latency_shows_a_neighbour_where_it_was(latency):
    env = BatchEnv(kind="learned", arenas=[circle(2, 1.4)], max_speed=1, rate=10, latency=latency)
    for _ in range(2):
        other = env.step(np.zeros((2, 2))).observations[0, spaces.OWN_SIZE :]
    assert 1.5 * other[spaces.DISTANCE] == pytest.approx(2.8 - 0.8 + latency)
    assert other[[spaces.OTHER_VX, spaces.OTHER_VY]] == pytest.approx([-1, 0], abs=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["llb", "learned"])
def test_pettingzoo_api(kind):
    def make():
        return ParallelEnv(kind=kind, count=4, duration=2, noise=0.02, latency=0.1)

    parallel_api_test(make(), num_cycles=100)
    parallel_seed_test(make)


def test_each_reset_gives_a_new_episode_and_a_seed_repeats_it():
    env = ParallelEnv(layout="room")
    first, second, again = (env.reset(seed)[0]["robot_0"] for seed in (3, None, 3))
    assert (first == again).all() and (first != second).any()


def test_nothing_but_training_imports_torch():
    code = (
        "import sys, rbl_sim.learning as l; l.ParallelEnv; l.load_policy(); "
        "sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"noize": 1}, "Did you mean 'noise'"),
        ({"kind": "learned", "gain": 2}, "gain: learned has no cell"),
        ({"latency": 9}, "at most 200 control steps"),
        ({"arenas": [circle(0, 3)]}, "arenas.0.count"),
        ({"arenas": [circle(3, {"uniform": [3, 1]})]}, "arenas.0.layout.radius"),
        ({"arenas": [circle(30, 1)]}, "start in each other"),
        ({"arenas": [circle(1000, 500, copies=9)]}, "the limit is 8192"),
        ({"arenas": [{"layout": {"kind": "room", "walls": True}, "count": 2}]}, "no obstacles"),
    ],
)
def test_bad_keys(keys, words):
    with pytest.raises(InputError, match=words):
        BatchEnv(**keys)


@pytest.mark.parametrize("actions", [[[0, np.nan, 0]], [[0, 0]], [["a", 0, 0]], None])
def test_bad_actions(actions):
    with pytest.raises(InputError, match=r"shape \(1, 3\)"):
        BatchEnv(arenas=[circle(1, 3)]).step(actions)
