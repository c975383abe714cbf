"""The shipped tables and worlds, and the claims that are cheap to check."""

import numpy as np
import pytest

import rbl_sim
from rbl_sim.config.catalogue import entries
from rbl_sim.config.readers.document import read_document
from rbl_sim.studies.reproduce.table import Changes, read_table
from rbl_sim.studies.reproduce.table_file import TableFile


def summary(world, **changes):
    return rbl_sim.run(rbl_sim.load_scenario(world, changes)).summary


@pytest.mark.parametrize("name", entries("table"))
def test_every_table_has_quick_rows_that_run_rbl_with_one_goal_tolerance(name):
    rows = read_table(name, Changes(quick=True)).rows
    assert rows[0].method == "rbl"
    assert len({row.first.settings.goal_tolerance for row in rows if row.first}) == 1


@pytest.mark.parametrize("name", ["circle", "half-circle", "unicycle", "car", "robustness", "lb"])
def test_no_row_is_tuned(name):
    file = TableFile.model_validate(read_document(entries("table")[name]).data)
    assert not [key for row in file.rows for key in row.set if "controller" in key]


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("unicycle", [0.006125, 0.01225, 0.0306]),
        ("sbc", [0.00253, 0.00506, 0.0101, 0.0252] * 2),
        ("crowded", [0.452] * 5),
    ],
)
def test_the_worlds_have_the_published_crowdedness(name, published):
    rows = [row for row in read_table(name, Changes()).rows if row.first]
    assert [row.crowdedness for row in rows] == pytest.approx(published, rel=0.005)
    for row in rows:
        site = row.first.site()
        for spots in (site.starts, site.goals):
            apart = np.linalg.norm(spots[:, None, :2] - spots[:, :2], axis=2)
            assert np.sort(apart)[:, 1].min() > 2 * site.radii[0]


def test_a_jammed_room_keeps_its_gap_and_bounds():
    room = {"fleet.0.count": 30, "fleet.0.radius": 0.3, "layout.size": [4, 4], "layout.gap": 0.05}
    site = rbl_sim.load_scenario("paper/room", room).site()  # random filling jams near 23
    for spots in (site.starts[:, :2], site.goals):
        assert np.sort(np.linalg.norm(spots[:, None] - spots, axis=2))[:, 1].min() >= 0.65
        assert np.abs(spots).max() <= 1.7


@pytest.mark.parametrize("case", "abc")
def test_rbl_leaves_the_deadlock_that_holds_lb(case):
    assert summary(f"paper/deadlock-{case}")["success"]
    held = summary(f"paper/deadlock-{case}", **{"fleet.*.controller.kind": "lb", "duration": 8})
    assert held["safe"] and not held["arrived"]


def test_the_step_bound_lets_two_robots_overlap_by_what_one_step_gives():
    centroid = rbl_sim.cell_centroid([-0.7, 0], 0.35, [[0.7, 0]], 0.35, [3, 0], 0.1, 1.5)
    share = 23 * 0.033
    assert share < 1 - 0.35 / 1.5
    found = summary("paper/step-bound")
    assert not found["safe"]
    assert found["min_clearance"] == pytest.approx(0.7 - 2 * share * (centroid[0] + 0.7), abs=1e-4)
    assert summary("paper/step-bound", **{"fleet.*.controller.gain": 15})["safe"]


@pytest.mark.parametrize("robot", ["unicycle", "car"])
def test_small_discs_cross_without_sliding_and_alike_in_both_engines(robot):
    small = {"fleet.0.robot": robot, "fleet.0.count": 2, "layout.radius": 0.8}
    kinematic, bullet = (
        rbl_sim.run(rbl_sim.load_scenario("paper/small-unicycles", small | {"engine": engine}))
        for engine in ("kinematic", "bullet")
    )
    assert kinematic.summary["success"]
    assert kinematic.bodies[0].radius == pytest.approx(0.0675)
    assert np.array_equal(kinematic.states, bullet.states)
    heading = np.exp(-1j * kinematic.yaws) * (kinematic.velocities @ [1, 1j])
    # A car's centre lies half way along its wheelbase, and slips by at most tan(steering) / 2.
    slip = np.tan(0.7) / 2 if robot == "car" else 0
    assert (np.abs(heading.imag) <= slip * np.abs(heading.real) + 1e-6).all()
