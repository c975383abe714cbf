"""Getting through parked neighbours, and coming to rest among them."""

import math

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

import rbl_sim
from rbl_sim.control.robust.margins import Margins
from rbl_sim.control.robust.planning.car_costmap import _expand_to, _Search, _start_search
from rbl_sim.control.robust.planning.constants import CAR_COST_WEIGHT, COSTMAP_SIZE
from rbl_sim.control.robust.planning.heap import HeapEntry
from rbl_sim.messages import AGE, RADIUS, TRACK_VX, TRACK_VY
from rbl_sim.scenario.profiles import profiles_of
from tests.control.robust.worlds import robot, speeds

LIDAR = {"model": "ydlidar_x4", "latency": 0.2, "dropout": 0.05}
SETTLED = {"goal_tolerance": 0.3, "settle_time": 1, "physics_rate": 60}


def room(x, y):
    corners = [[-x, -y], [x, -y], [x, y], [-x, y], [-x, -y]]
    return [{"kind": "wall", "points": corners, "thickness": 0.1}]


def test_the_cost_to_go_of_a_car_equals_scipys_shortest_paths():
    size, goal = COSTMAP_SIZE, (12, 40)
    costs = np.random.default_rng(0).exponential(0.3, (size, size))
    index, edges = np.arange(size * size).reshape(size, size), []
    for di, dj in set(np.ndindex(3, 3)) - {(1, 1)}:
        ends = np.pad(index, 1, constant_values=-1)[di : di + size, dj : dj + size]
        weights = math.hypot(di - 1, dj - 1) * (1 + CAR_COST_WEIGHT * costs.flat[ends[ends >= 0]])
        edges.append((weights, index[ends >= 0], ends[ends >= 0]))
    weights, starts, ends = map(np.concatenate, zip(*edges, strict=True))
    expected = dijkstra(coo_array((weights, (starts, ends))).tocsr(), indices=index[goal])

    costs_to_go, successors = np.empty((size, size)), np.empty(size * size, np.int64)
    search = _Search(costs_to_go, successors, HeapEntry.zeros(8 * size**2), np.zeros(1, np.int64))
    _start_search(search, *map(float, goal))
    for node in ((14, 38), (30, 30), (20, 45)):  # the search goes only as far as it must
        _expand_to(search, costs, *node)
        assert costs_to_go[node] == pytest.approx(expected[index[node]])
        assert np.isinf(costs_to_go).any()
    _expand_to(search, costs, *divmod(expected.argmax(), size))
    assert costs_to_go.ravel() == pytest.approx(expected)
    assert np.count_nonzero(expected[successors] >= expected) == 1  # the goal itself


def test_a_car_gets_through_a_row_of_parked_cars_that_spans_the_room(simulate):
    row = [robot("jetracer", (0, y, 0), (0, y), LIDAR) for y in (-0.6, 0, 0.6)]
    fleet = [*row, robot("jetracer", (-1.1, 0.1, math.pi / 2), (1.1, 0), LIDAR)]
    run = simulate(fleet=fleet, obstacles=room(1.6, 1.0), duration=90, **SETTLED)
    assert run.summary["safe"]
    assert run.summary["arrived"]


def test_noise_moves_robots_with_close_goals_ever_less(simulate):
    noisy = {"model": "oracle", "rate": 10, "noise": 0.04}
    fleet = [robot("dingo", (x, 0), (x, 0), noisy) for x in (0, 1.15)]
    run = simulate(fleet=fleet, duration=60, goal_tolerance=0.15, settle_time=60, physics_rate=60)
    is_moving = np.maximum(speeds(run, 0), speeds(run, 1)) > 0.02
    assert is_moving[run.times < 20].any()
    assert is_moving[run.times > 40].mean() < 0.15


def test_the_error_bound_covers_the_near_side_of_close_neighbours(world):
    layout = {"kind": "room", "size": [2.2, 2.2], "walls": True}
    fleet = [robot("jetracer", sensor=LIDAR, count=7)]
    keys = {"engine": "kinematic", "physics_rate": 60, "record_rate": 60, "duration": 8}
    scenario, seen = rbl_sim.load_scenario(world(fleet=fleet, layout=layout, **keys)), []
    with rbl_sim.Simulation(scenario) as simulation:
        while not simulation.done:
            simulation.step(0.1)
            seen += [(simulation.time, track) for track in simulation.observe("jetracer-0").tracks]
        run = simulation.result()

    errors = []
    for time, track in seen:
        own, *others = run.states[np.searchsorted(run.times, time - track[AGE]), :, :2]
        position = track[:2] - track[AGE] * track[[TRACK_VX, TRACK_VY]]
        truth = min(others, key=lambda other: math.dist(other, position))
        if track[AGE] < 0.5 and math.dist(truth, own) < 0.8:
            gap = math.dist(position, own) - track[RADIUS]
            errors.append(gap - (math.dist(truth, own) - run.radii[0]))
    assert len(errors) > 40
    assert max(errors) < 0.75 * Margins.of(profiles_of(scenario)[0]).max_error


def test_a_lidar_with_few_rays_gets_no_credit_for_averaging(world):
    def max_error(rays):
        fleet = robot("jetracer", sensor=LIDAR | {"rays": rays}, count=2)
        scenario = rbl_sim.load_scenario(world(fleet=[fleet], layout="circle"))
        return Margins.of(profiles_of(scenario)[0]).max_error

    # At 1.5 m, a JetRacer's circle of 0.355 m meets one of 24 rays, and 23 of 606.
    assert max_error(24) - max_error(606) == pytest.approx(0.04 * (1 - 23**-0.5), abs=1e-3)


def test_a_car_waits_outside_the_path_of_a_pedestrian_who_does_not_react(simulate):
    exact = {"model": "oracle", "rate": 10}
    fleet = [robot("jetracer", (-1.3, 0, 0), (2, 0), exact, max_speed=0.5)]
    people = [{"start": [0, -3.6], "goal": [0, 4], "speed": 1.2}]
    run = simulate(fleet=fleet, people=people, duration=20, **SETTLED)
    assert run.summary["success"]
    has_not_passed = run.people_states[:, 0, 1] < 0
    assert run.states[has_not_passed, 0, 0].max() < -0.45


def test_robots_that_neighbours_shut_in_rest_at_a_free_place(simulate):
    broken = {"faults": [{"kind": "breakdown", "at": 0}]}
    fleet = [robot("dingo", (-2, 0), (0, 0)), robot("dingo", (0, 0), (9, 9), **broken)]
    run = simulate(fleet=fleet, duration=48, physics_rate=60)
    assert run.summary["unreachable"] == ["dingo-0"]
    assert math.hypot(*run.states[-1, 0, :2]) > 2 * run.radii[0] + 0.5
