"""What a study's page says, and the files beside it."""

import re

import numpy as np
import pytest

from rbl_sim.studies.monte_carlo import store
from rbl_sim.studies.report import study_charts
from rbl_sim.studies.report.comparisons import compared
from rbl_sim.studies.runners.job import Outcome
from tests.studies.report.synthetic import KIND, LATENCY, fill, make_plan, outcome, report


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(study_charts, "spread_chart", lambda _: None)
    monkeypatch.setattr(study_charts, "worst_chart", lambda *_: None)


def banner(page):
    return re.search(r'<section class="banner (\w+)">(.*?)</section>', page, re.DOTALL).groups()


@pytest.mark.parametrize(
    ("first", "others", "runs", "tone", "words"),
    [
        (outcome(0.2), outcome(0.1), 60, "good", "No collision in 60 runs"),
        (outcome(0.1), outcome(0.1), 60, "neutral", "the same run"),
        (outcome(0.1), None, 1, "neutral", "few runs"),
        (outcome(None), outcome(None), 60, "neutral", "collision avoidance was not tested"),
        (outcome(0.1, None), outcome(0.1), 60, "warning", "did not arrive"),
        (outcome(-0.01), outcome(0.1), 60, "alarm", "The main cause is stale data"),
        (Outcome("died"), outcome(0.1), 60, "alarm", "no verdict"),
    ],
)
def test_the_banner_reassures_only_when_it_may(
    tmp_path, no_figures, first, others, runs, tone, words
):
    page = report(make_plan(tmp_path, runs=runs), tmp_path, lambda n: others if n else first)
    assert banner(page)[0] == tone
    assert words in banner(page)[1]


def test_runs_of_another_version_are_flagged(tmp_path, no_figures, monkeypatch):
    digests = iter(["old"] * 3)
    monkeypatch.setattr(store, "simulator_digest", lambda: next(digests, "new"))
    page = report(make_plan(tmp_path, runs=60), tmp_path, lambda _: outcome(0.1))
    assert banner(page)[0] == "warning"
    assert "3 runs came from another version" in page


def test_crashed_runs_are_listed_with_their_commands(tmp_path):
    plan = make_plan(tmp_path, runs=25, seed=100)
    page = report(plan, tmp_path, lambda n: Outcome("crashed", f"fault {n}"))
    assert "The first 20 of 25" in page
    assert re.findall(r"fault (\d+)", page) == [str(n) for n in range(20)]
    assert plan.replay(19) in page and plan.replay(20) not in page


def test_comparisons_name_the_better_controller(tmp_path):
    plan = make_plan(tmp_path, {KIND: ["rbl", "lb"]}, runs=20)
    worse = [outcome(0.02 - 0.05 * (seed < 8), 9.0) for seed in range(20)]
    results = fill(plan, tmp_path, lambda n: worse[n // 2] if n % 2 else outcome(0.05))
    assert compared(results)[0][0]["words"] == (
        "Against rbl, lb collides more often, fails more often, keeps 5.0 cm less clearance and "
        "arrives 1.0 s sooner."
    )


@pytest.mark.parametrize(
    ("gain", "words"),
    [(0, "rbl and lb."), (0.1, "rbl and lb in the other 2 of their 3 comparisons")],
)
def test_no_difference_is_said_once(tmp_path, monkeypatch, gain, words):
    monkeypatch.setattr("rbl_sim.studies.report.study.chart_makers", lambda _: {})
    plan = make_plan(tmp_path, {LATENCY: [0, 0.1, 0.2], KIND: ["rbl", "lb"]}, runs=10)
    page = report(plan, tmp_path, lambda n: outcome(0.1 + gain * (n % 6 == 5)))
    assert page.count("no significant difference") == 1 and words in page
    assert page.count("Against rbl") == bool(gain)


def test_the_page_stands_alone_and_its_figures_are_saved(tmp_path):
    page = report(make_plan(tmp_path, runs=3), tmp_path, lambda n: outcome(n / 10 - 0.05))
    links = re.findall(r'(?:src|href)="([^"]{5})', page)
    assert links.count("data:") == 2 and all(link[0] == "#" for link in set(links) - {"data:"})
    assert not re.search(r"://|url\(|@import|<script|<link", page)
    assert re.search(r"stale data</span><b>7.5 cm lost.*0.4 cm gained", page, re.DOTALL)
    files = {path.name: path.read_bytes() for path in (tmp_path / "figures").iterdir()}
    assert set(files) == {"spread.pdf", "spread.png", "worst-runs.pdf", "worst-runs.png"}
    assert b"/FontFile2" in files["spread.pdf"] and b"/Type3" not in files["spread.pdf"]
    again = tmp_path / "again"
    report(make_plan(again, runs=3), again, lambda n: outcome(n / 10 - 0.05))
    assert files == {path.name: path.read_bytes() for path in (again / "figures").iterdir()}


@pytest.mark.parametrize(
    ("worse", "otherwise", "words"),
    [
        (45, 0.01, "lb keeps 7.6 cm less clearance."),  # the median is positive
        (45, 0.0, "lb keeps 7.9 cm less clearance."),  # the median is zero
        (30, 0.01, "lb keeps 4.9 cm less clearance."),  # the ranks nearly balance
        (15, 0.01, "2.2 cm less clearance on average (with mixed results: the value is higher"),
    ],
)
def test_large_losses_on_a_minority_of_seeds_are_reported(tmp_path, worse, otherwise, words):
    """``worse`` of 100 seeds lose 10 to 25 cm, and the others gain up to ``otherwise``."""
    changes = [*np.linspace(-0.25, -0.1, worse), *np.linspace(0.001, 1, 100 - worse) * otherwise]
    plan = make_plan(tmp_path, {KIND: ["rbl", "lb"]}, runs=100)
    results = fill(plan, tmp_path, lambda n: outcome(0.5 + n % 2 * changes[n // 2]))
    assert words in compared(results)[0][0]["words"]


def test_one_outlier_does_not_hide_a_steady_difference(tmp_path):
    plan = make_plan(tmp_path, {KIND: ["rbl", "lb"]}, runs=20)
    results = fill(plan, tmp_path, lambda n: outcome(0.5, 69.0 if n == 1 else 10.0 - n % 2))
    assert compared(results)[0][0]["words"] == (
        "Against rbl, lb arrives 2.0 s later on average (with mixed results: the value is higher "
        "on 1 of 20 seeds and lower on 19)."
    )
