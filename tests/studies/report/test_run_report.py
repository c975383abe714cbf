"""A single run's report."""

import re
from dataclasses import replace

import numpy as np
import pytest

from rbl_sim.config.schema.obstacles import Box
from rbl_sim.studies.report.distances import distances_chart
from rbl_sim.studies.report.paths import paths_chart
from rbl_sim.studies.report.perception import perception_chart
from rbl_sim.studies.report.run import write_run_report
from tests.studies.report.synthetic import collision, make_run


def test_only_pairs_at_one_level_have_a_distance():
    run = make_run(["jackal", "f450", "dingo", "x500"], radii=[0.4, 0.5, 0.45, 0.6])
    distances, clearance = distances_chart(run).figure.axes
    lines, points = distances.collections[0].get_segments(), run.positions[..., :2]
    for line, (first, second) in zip(lines, ((0, 2), (1, 3)), strict=True):
        assert line[:, 0] == pytest.approx(run.times)
        assert line[:, 1] == pytest.approx(np.hypot(*(points[:, first] - points[:, second]).T))
    assert distances.lines[1].get_ydata() == pytest.approx([1.1, 1.1])
    assert distances.patches[0].get_y() == pytest.approx(0.85)
    assert clearance.lines[0].get_ydata() == pytest.approx(100 * run.clearances)


def test_a_large_fleet_shows_its_nearest_neighbours():
    run = make_run(["jackal", "f450"] * 12)
    chart = distances_chart(run)
    ring = np.hypot(*run.positions[:, 0, :2].T)
    assert "nearest neighbour" in chart.caption
    assert chart.figure.axes[0].lines[0].get_ydata() == pytest.approx(2 * ring * np.sin(np.pi / 12))


def test_perception_is_scored_window_by_window():
    steps = np.zeros((61, 4))
    steps[1:16], steps[31:46] = (4, 4, 4 * 0.03**2, 4 * 0.01**2), (4, 1, 0.05**2, 0)
    steps[46:] = 4, 0, 0, 0
    errors, recall = perception_chart(make_run(totals=steps.cumsum(0))).figure.axes
    for line, expected in zip(
        (*errors.lines, *recall.lines),
        ([3, np.nan, 5, np.nan], [1, np.nan, 0, np.nan], [100, np.nan, 25, 0]),
        strict=True,
    ):
        assert line.get_ydata()[::2] == pytest.approx(expected, nan_ok=True)


def test_obstacles_and_collisions_lie_where_they_were():
    box = Box(center=(2, 1), size=(2, 1, 1), yaw=np.pi / 2)
    axes = paths_chart(make_run(obstacles=[box], collisions=[collision("a", "b")])).figure.axes[0]
    assert axes.collections[0].get_paths()[0].get_extents().bounds == pytest.approx((1.5, 0, 1, 2))
    assert axes.lines[0].get_xydata().tolist() == [[0.5, 1.0]]


@pytest.mark.parametrize(
    ("summary", "tone", "words"),
    [
        ({}, "good", "SAFE; all 1"),
        ({"arrived": False, "success": False, "not_arrived": ["a"]}, "warning", "NOT ARRIVED"),
        ({"collisions": [collision("a", "floor")]}, "alarm", "UNSAFE"),
    ],
)
def test_the_verdict_comes_first(tmp_path, summary, tone, words):
    run = make_run(["jackal"], min_clearance=None, closest_approach=None, **summary)
    run = replace(run, clearances=np.full(len(run.times), np.inf))
    write_run_report(run, tmp_path / "report.html", tmp_path / "figures" if summary else None)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert re.search(f'class="banner {tone}">\n<h2>[^<]*{words}', page)
    assert ("a and floor" in page) == (tone == "alarm")
    assert "://" not in page
    saved = {path.name for path in tmp_path.glob("figures/*")}
    assert saved == ({"paths.pdf", "paths.png"} if summary else set())
