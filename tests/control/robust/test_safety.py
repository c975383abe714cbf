"""What rbl-robust promises, against the simulator's own monitor."""

import numpy as np
import pytest

from rbl_sim.messages import YAW, X, Y
from tests.control.robust.worlds import LATE, robot, speeds, wall

EXACT = {"model": "oracle"}
LIDAR = {"model": "rplidar_a2", "latency": 0.2}


def test_is_safe_where_rbl_collides(simulate):
    def crossing(kind):
        sensor = LATE | {"latency": 1.0, "range": 8}
        fleet = robot("dingo", sensor=sensor, control={"kind": kind}, count=4, max_speed=1.3)
        layout = {"kind": "circle", "radius": 3}
        return simulate(layout=layout, fleet=[fleet], duration=60, physics_rate=60).summary

    assert not crossing("rbl")["safe"]
    assert crossing("rbl-robust")["success"]


@pytest.mark.parametrize("gain", [18, 23, 300])
def test_two_points_on_one_clock_do_not_claim_the_same_gap(simulate, gain):
    control = {"rate": 30, "phase": 0, "gain": gain}
    fleet = [robot("point", (x, 0), (-x, 0), EXACT, control) for x in (-0.8, 0.8)]
    assert simulate(fleet=fleet, duration=3, physics_rate=30).summary["min_clearance"] > 0


@pytest.mark.parametrize("model", ["jackal", "dingo", "jetracer", "f450"])
@pytest.mark.parametrize("fault", ["sensor_death", "sensor_freeze"])
def test_stops_without_fresh_data(simulate, model, fault):
    fleet = [robot(model, (0, 0), (12, 0), faults=[{"kind": fault, "at": 2, "duration": 5}])]
    side = {"kind": "box", "center": [5, 2], "size": [12, 0.1, 3]}
    run = simulate(fleet=fleet, obstacles=[side], duration=10, physics_rate=60)
    speed = speeds(run)
    assert speed[np.searchsorted(run.times, 2)] > 0.5
    assert speed[(run.times > 5.5) & (run.times < 7)].max() < 0.01
    assert speed[-1] > 0.5


@pytest.mark.parametrize("sensor", [LATE, LIDAR], ids=["oracle", "lidar"])
def test_a_frozen_sensor_makes_the_robot_stop(simulate, sensor):
    frozen = robot("jackal", (0, 0), (6, 0), sensor, faults=[{"kind": "sensor_freeze", "at": 1.5}])
    run = simulate(fleet=[frozen, robot("dingo", (3, 0), (3, 0)) | {"sensors": []}], duration=6)
    assert run.summary["safe"]
    assert speeds(run)[-1] < 0.01


def test_an_exact_sensor_beside_a_wall_is_not_taken_for_frozen(simulate):
    fleet = [robot("point", (-3, 0), (3, 0), EXACT | {"range": 3})]
    assert simulate(fleet=fleet, obstacles=[wall(0, 2, 12, 0.2)], duration=5).summary["success"]


@pytest.mark.parametrize("model", ["point", "dingo", "f450"])
def test_allows_for_every_command_that_has_not_yet_taken_effect(simulate, model):
    control = {"rate": 20, "latency": 0.4}
    fleet = [robot(model, (x, 0), (-x, 0), EXACT, control) for x in (-2.5, 2.5)]
    assert simulate(fleet=fleet, duration=8, physics_rate=60).summary["safe"]


def test_keeps_clear_of_a_large_person_s_shoulders(simulate):
    person = {"start": [0, 0], "radius": 0.5}
    fleet = [robot("dingo", (-3, 0), (3, 0), LIDAR)]
    assert simulate(fleet=fleet, people=[person], duration=20, physics_rate=60).summary["success"]


def test_a_blind_robot_stays(simulate):
    fleet = [robot("jackal", (0, 0), (3, 0)) | {"sensors": []}]
    assert speeds(simulate(fleet=fleet, duration=2)).max() == 0


def test_slows_to_stop_within_half_of_its_sensor_range(simulate):
    sensor = EXACT | {"range": 1.5}
    fleet = [robot("dingo", (0, 0), (9, 0), sensor, max_speed=1.3)]
    run = simulate(fleet=fleet, duration=6, physics_rate=60)
    half_gap = (1.5 - 2 * run.radii[0]) / 2
    assert 0.3 < speeds(run).max() < np.sqrt(2 * 1.0 * half_gap)


@pytest.mark.parametrize("model", ["dingo", "jackal", "f450"])
def test_moves_only_where_it_looks(simulate, model):
    fleet = [robot(model, (0, 0, 0), (-3, 0.5), LATE | {"fov": "90 deg"})]
    run = simulate(fleet=fleet, duration=25, physics_rate=60)
    states, moving = run.states[:, 0], speeds(run)[1:] > 0.02
    steps = np.diff(states[:, X] + 1j * states[:, Y])
    assert run.summary["arrived"]
    assert np.abs(np.angle(steps * np.exp(-1j * states[1:, YAW])))[moving].max() < np.radians(45)


@pytest.mark.parametrize("delay", [0.0, 0.3, 0.6])
def test_two_robots_meet_at_a_blind_corner(simulate, delay):
    fleet = [
        robot("jackal", (-4 - delay, 0.55), (3, 0.55), LIDAR, max_speed=1.5),
        robot("jackal", (0.55, -4), (0.55, 3), LIDAR, max_speed=1.5),
    ]
    block = wall(-2.5, -2.5, 5, 5)
    assert simulate(fleet=fleet, obstacles=[block], duration=25, physics_rate=60).summary["success"]


def test_passes_a_robot_that_breaks_down(simulate):
    fleet = [
        robot("jackal", (-3, 0), (4, 0), faults=[{"kind": "breakdown", "at": 3}]),
        robot("jackal", (-4.2, 0), (3, 0)),
    ]
    summary = simulate(fleet=fleet, duration=20, physics_rate=60).summary
    assert summary["safe"]
    assert summary["not_arrived"] == ["jackal-0"]


def test_does_not_slide_along_a_noisy_point_into_its_wall(simulate):
    sensor = LATE | {"noise": 0.1, "correlation": 0.97, "latency": 0.5}
    for seed in range(3):
        fleet = [robot("dingo", (0, 0.6), (6, 0.45), sensor)]
        keys = {"obstacles": [wall(3, -0.05, 12, 0.1)], "duration": 20, "physics_rate": 60}
        assert simulate(fleet=fleet, seed=seed, **keys).summary["safe"]


def test_yields_to_a_pedestrian(simulate):
    person = {"start": [6, 0.2], "goal": [-8, 0.2], "speed": 1.0}
    fleet = [robot("dingo", (-3, 0), (4, 0), LATE | {"range": 8})]
    assert simulate(fleet=fleet, people=[person], duration=25, physics_rate=60).summary["success"]


def test_a_person_who_walks_into_a_standing_robot_is_counted_apart(simulate):
    person = {"start": [3, 0], "goal": [-8, 0], "speed": 1.5}
    blind = {"robot": "jackal", "start": [0, 0], "goal": [6, 0], "sensors": []}
    counts = {}
    for kind in ("rbl", "rbl-robust"):
        fleet = [blind | {"controller": {"kind": kind}}]
        summary = simulate(fleet=fleet, people=[person], duration=3).summary
        assert not summary["safe"]
        counts[kind] = (
            summary["moving_collisions"],
            summary["standstill_collisions"],
            summary["collisions"][0]["stood_still"],
        )
    assert counts == {"rbl": (1, 0, []), "rbl-robust": (0, 1, ["jackal-0"])}
