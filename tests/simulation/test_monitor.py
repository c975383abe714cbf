import numpy as np
import pytest

from rbl_sim import SimulationError, load_scenario
from rbl_sim.config.schema.obstacles import Box
from rbl_sim.messages import ROLL, STATE_SIZE, X, Y, Z
from rbl_sim.simulation.collision.clearance import Extent, NearPair, RoundedBox, sweep_and_prune
from rbl_sim.simulation.collision.monitor import Monitor
from rbl_sim.simulation.collision.verdict import FLOOR


def blind(robot, start, goal, **keys):
    return {"robot": robot, "start": start, "goal": goal, "sensors": [], **keys}


def watch(world, **keys):
    scenario = load_scenario(world(**keys))
    states = np.zeros((len(scenario.robots), STATE_SIZE))
    states[:, :3] = [(*robot.start[:2], robot.altitude) for robot in scenario.robots]
    return scenario, states, Monitor(scenario, states, lambda first, second: False)


@pytest.mark.parametrize("engine", ["bullet", "kinematic"])
@pytest.mark.parametrize("robot", ["jackal", "jetracer", "dingo", "f450", "point"])
def test_blind_robots_sent_head_on_collide(simulate, engine, robot):
    fleet = [blind(robot, [-1, 0], [1.5, 0]), blind(robot, [1, 0], [-1.5, 0])]
    summary = simulate(engine=engine, duration=3, fleet=fleet).summary
    assert not summary["safe"] and not summary["success"]
    assert summary["min_clearance"] < 0 and summary["robot_success_rate"] == 0
    event = summary["collisions"][0]
    assert event["parties"] == [f"{robot}-0", f"{robot}-1"]
    assert event["contact"] and event["depth"] > 0


@pytest.mark.parametrize("engine", ["bullet", "kinematic"])
def test_contact_is_unsafe_even_when_the_circles_are_clear(simulate, engine):
    fleet = [blind("jackal", [-1, 0], [2, 0], radius=0.01)]
    fleet.append(blind("jackal", [1, 0.2], [-2, 0.2], radius=0.01))
    summary = simulate(engine=engine, duration=2, fleet=fleet).summary
    assert summary["min_clearance"] > 0
    assert not summary["safe"] and summary["collisions"][0]["contact"]


@pytest.mark.parametrize("engine", ["bullet", "kinematic"])
def test_a_blind_robot_hits_an_obstacle(simulate, engine):
    wall = {"kind": "box", "center": [0, 0], "size": [0.1, 2, 1], "yaw": 0.3}
    fleet = [blind("dingo", [-1, 0], [2, 0])]
    summary = simulate(engine=engine, duration=3, fleet=fleet, obstacles=[wall]).summary
    assert summary["collisions"][0]["parties"] == ["dingo-0", "obstacle-0"]
    assert summary["collisions"][0]["contact"]


def test_bodies_at_different_heights_cannot_collide(simulate):
    fleet = [blind("jackal", [-1, 0], [1, 0]), blind("x500", [1, 0], [-1, 0])]
    summary = simulate(fleet=fleet).summary
    assert summary["success"] and summary["min_clearance"] is None


def test_fast_bodies_cannot_pass_between_checks(world):
    post = {"kind": "box", "center": [0, 5], "size": [0.02, 1, 1]}
    fleet = [blind("point", [x, y], [9, 9]) for x, y in [(-2, 0), (2, 0), (-2, 5)]]
    _, states, monitor = watch(world, fleet=fleet, obstacles=[post])
    states[:, X] *= -1
    monitor.check(0.1)
    assert [(event.first, event.second) for event in monitor.collisions] == [(0, 1), (2, 3)]
    assert monitor.min_clearance == pytest.approx(-0.7)


@pytest.mark.parametrize("seed", range(8))
def test_clearance_and_collisions_match_brute_force(world, seed):
    random = np.random.default_rng(seed)
    obstacles = [
        {"kind": "box", "center": [1, 2], "size": [1, 0.4, 1], "yaw": 0.7},
        {"kind": "cylinder", "center": [-2, 0], "radius": 0.3},
    ]
    scenario, states, monitor = watch(
        world,
        seed=seed,
        layout={"kind": "room", "size": [12, 12]},
        obstacles=obstacles,
        fleet=[{"robot": "point", "count": 25, "radius": {"uniform": [0.1, 0.5]}}],
    )
    radii = np.array([robot.radius for robot in scenario.robots])
    velocities, pairs = random.normal(0, 0.003, (25, 2)), set()
    for step in range(200):
        states[:, : Y + 1] += velocities
        monitor.check(step / 100)
        positions = states[:, : Y + 1]
        gaps = np.linalg.norm(positions[:, None] - positions, axis=2) - radii + 99 * np.eye(25)
        sides = [
            [one.distance(*position) for one in scenario.settings.obstacles]
            for position in positions
        ]
        gaps = np.hstack([gaps, sides]) - radii[:, None]
        pairs |= {(i, j) for i, j in np.argwhere(gaps < 0).tolist() if i < j}
        assert gaps.min() - 0.02 < monitor.take_recent() <= gaps.min() + 1e-12
    assert {(event.first, event.second) for event in monitor.collisions} == pairs != set()


def test_a_crash_and_a_fall_are_collisions(world):
    fleet = [blind("f450", [0, 0], [1, 0]), blind("jackal", [5, 0], [6, 0])]
    _, states, monitor = watch(world, fleet=fleet)
    monitor.check(0)
    assert not monitor.collisions
    states[0, Z], states[1, ROLL] = 0.05, 1.5
    monitor.check(1)
    assert [(event.first, event.second) for event in monitor.collisions] == [(0, FLOOR), (1, FLOOR)]


def test_a_diverged_state_gives_no_verdict(world):
    _, states, monitor = watch(world, fleet=[blind("point", [0, 0], [1, 0])])
    states[0, Y] = np.nan
    with pytest.raises(SimulationError, match="point-0"):
        monitor.check(0)


def test_a_run_does_not_end_just_before_a_crash(simulate):
    fleet = [blind("jackal", [-3, 0], [1, 0]), blind("jackal", [3, 0], [-1, 0])]
    summary = simulate(goal_tolerance=1.5, fleet=fleet).summary
    assert summary["arrived"] and not summary["safe"]
    assert summary["travel_time"] < summary["collisions"][0]["time"]


@pytest.mark.parametrize("spread", [(15, 15), (0, 60), (60, 0), (0.5, 400)])
def test_sweep_and_prune_skips_no_pair_that_matters_among_fast_movers_and_many_obstacles(spread):
    random, count = np.random.default_rng(0), 60
    sizes = np.column_stack([*random.uniform(0.05, 0.4, (2, count)), [0] * count, [1] * count])
    obstacles = random.uniform((-1, -1, 0, 0, 0, 0, 1), (1, 1, 1, 0.2, 0.3, 6, 2), (20, 7))
    obstacles[:, :2] *= spread
    fractions, order = np.linspace(0, 1, 201)[:, None, None], np.arange(count)
    for jump in (0.0, 0.01, 0.5):
        before, near = np.zeros((count, STATE_SIZE)), NearPair.zeros(2000)
        before[:, :2] = random.uniform(-1, 1, (count, 2)) * spread
        states = before + random.normal(0, jump, before.shape)
        minimum, _, found = sweep_and_prune(
            states,
            before,
            Extent.view(sizes),
            RoundedBox.view(obstacles),
            count,
            order,
            np.inf,
            near,
        )
        positions = before[:, :2] + fractions * (states - before)[:, :2]
        apart = np.linalg.norm(positions[:, :, None] - positions[:, None], axis=3).min(axis=0)
        gaps = apart - sizes[:, 0] + 99 * np.tri(count)
        for x, y, half_x, half_y, rounding, yaw, _ in obstacles:
            box = Box(center=(x, y), size=(2 * half_x, 2 * half_y, 1), yaw=yaw)
            gaps = np.column_stack([gaps, box.distances(*positions.T).min(axis=1) - rounding])
        gaps -= sizes[:, :1]
        assert gaps.min() - 0.01 < minimum <= gaps.min() + 1e-12
        assert {*map(tuple, np.argwhere(gaps < 0).tolist())} <= {
            (pair.first, pair.second) for pair in near[:found]
        }
