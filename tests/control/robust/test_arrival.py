"""rbl-robust ends at the goal itself, and at rest."""

import numpy as np
import pytest

from rbl_sim.messages import X, Y
from tests.control.robust.worlds import robot, wall

SETTLED = {"goal_tolerance": 0.15, "settle_time": 1, "duration": 60, "physics_rate": 60}


@pytest.mark.parametrize(
    "model", ["point", "unicycle", "car", "jackal", "dingo", "jetracer", "f450"]
)
def test_a_crossing_on_unequal_clocks(simulate, model):
    fleet = [robot(model, control={"rate": {"uniform": [5, 20]}}, count=4)]
    keys = SETTLED | ({"goal_tolerance": 0.3} if model in ("car", "jetracer") else {})
    assert simulate(layout={"kind": "circle", "radius": 2.5}, fleet=fleet, **keys).summary[
        "success"
    ]


def test_goals_close_to_each_other_and_to_a_wall(simulate):
    lidar = {"model": "rplidar_a2", "latency": 0.2}
    fleet = [robot("jackal", (side, 2.5), (0.385 * side, 0.45), lidar) for side in (-1, 1)]
    run = simulate(fleet=fleet, obstacles=[wall(0, -0.05, 6, 0.1)], **SETTLED)
    assert run.summary["success"]


def test_a_robot_at_its_goal_yields_and_returns(simulate):
    sides = [wall(0, side * 0.95, 30, 0.1) for side in (-1, 1)]
    fleet = [robot("dingo", (0, 0.1), (0, 0.1), radius=0.43), robot("point", (-3, -0.2), (3, 0))]
    fleet[1] |= {"radius": 0.2, "max_speed": 1, "max_acceleration": 1}
    run = simulate(fleet=fleet, obstacles=sides, **SETTLED)
    assert run.summary["success"]
    assert np.hypot(run.states[:, 0, X], run.states[:, 0, Y] - 0.1).max() > 0.15


@pytest.mark.parametrize("model", ["jackal", "jetracer"])
def test_the_map_leads_out_of_a_dead_end(simulate, model):
    cup = [wall(2, 0, 0.1, 6), wall(-0.5, 3, 5, 0.1), wall(-0.5, -3, 5, 0.1)]
    fleet = [robot(model, (-1, 0, np.pi / 2), (4, 0))]
    run = simulate(fleet=fleet, obstacles=cup, duration=40, physics_rate=60)
    inside = run.states[: np.argmax(np.abs(run.states[:, 0, Y]) > 3), 0]
    assert run.summary["success"]
    assert inside[:, X].max() < -0.5  # it never tried the straight line


def test_an_obstacle_that_is_not_mapped_is_avoided_only_once_it_is_seen(simulate):
    def first_swerve(mapped):
        fleet = [robot("dingo", (-6, 0), (3, 0), {"model": "rplidar_a2", "range": 3})]
        obstacles = [wall(0, 0.3, 0.5, 2, mapped=mapped)]
        run = simulate(fleet=fleet, obstacles=obstacles, duration=40, physics_rate=60)
        assert run.summary["success"]
        return run.states[np.argmax(np.abs(run.states[:, 0, Y]) > 0.2), 0, X]

    assert first_swerve(True) < -4 < first_swerve(False)


def test_a_door_of_one_metre(simulate):
    fleet = [robot("jackal", (-2, 1), (2, -1), {"model": "rplidar_a2"})]
    posts = [wall(0, side * 3.5, 0.2, 6) for side in (-1, 1)]
    assert simulate(fleet=fleet, obstacles=posts, duration=20, physics_rate=60).summary["success"]


def test_a_slow_point_does_not_overshoot_for_ever(simulate):
    fleet = [robot("point", (0, 0), (3, 0), {"model": "oracle"}, {"rate": 2})]
    assert simulate(fleet=fleet, **SETTLED).summary["success"]


def test_the_wide_bounds_of_far_uvdar_tracks_do_not_drive_it_away(simulate):
    mounts = [{"position": [0, 0, -0.02], "yaw": yaw} for yaw in ("0 deg", "180 deg")]
    sensors = [{"model": "uvdar", "rate": 10, "mount": mount} for mount in mounts]
    entry = {"robot": "x500", "count": 4, "max_speed": 1, "sensors": sensors}
    fleet = [entry | {"controller": {"kind": "rbl-robust"}}]
    run = simulate(layout={"kind": "circle", "radius": 3}, duration=25, fleet=fleet)
    assert run.summary["success"]


@pytest.mark.parametrize("kind", ["lb", "rbl"])
def test_a_default_oracle_shows_the_plain_controllers_a_wide_robot_in_time(simulate, kind):
    controller = {"kind": kind, "gain": 15, "rate": 30}
    fleet = [{"robot": "point", "count": 2, "radius": 1.6, "controller": controller}]
    summary = simulate(layout={"kind": "circle", "radius": 6}, duration=3, fleet=fleet).summary
    assert summary["safe"] and summary["min_clearance"] < 1
