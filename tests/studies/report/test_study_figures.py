"""The figures of a study plot the right numbers."""

import numpy as np
import pytest
from matplotlib.colors import to_hex
from scipy import stats

from rbl_sim.studies.report.canvas import COLORS, style
from rbl_sim.studies.report.curves import curves_chart
from rbl_sim.studies.report.heat import heat_chart
from rbl_sim.studies.report.keys import varied_keys
from rbl_sim.studies.report.layout import lay_out
from rbl_sim.studies.report.spread import spread_chart, worst_chart
from rbl_sim.studies.report.study_charts import chart_makers
from rbl_sim.studies.report.wording import centimetres, share
from rbl_sim.studies.runners.job import Outcome
from tests.studies.report.synthetic import KIND, LATENCY, NOISE, fill, make_plan, outcome


@pytest.fixture(autouse=True)
def styled():
    with style():
        yield


def curves(results, index=0):
    keys = varied_keys(results.plan)
    return curves_chart(results, keys, keys[index])


def band(axes, line, x):
    corners = np.vstack([path.vertices for path in axes.collections[line].get_paths()])
    heights = corners[np.isclose(corners[:, 0], x), 1]
    return heights.min(), heights.max()


def exact(events, runs):
    return pytest.approx(100 * np.array(stats.binomtest(events, runs).proportion_ci(0.95)))


def test_curves_follow_their_cells_in_rising_order(tmp_path):
    plan = make_plan(tmp_path, {LATENCY: ["200 ms", 0, 0.1], KIND: ["rbl", "lb"]}, runs=20)
    hits = [5, 9, 0, 1, 2, 4]  # by cell

    def make(number):
        seed, cell = divmod(number, 6)
        return outcome((seed - hits[cell] + 0.5) / 100, None if seed == 19 else 10.0 + cell)

    unsafe, failed, median, p05, time = curves(fill(plan, tmp_path, make)).figure.axes
    assert time.get_xlabel() == "latency (ms)"
    for line, cells in enumerate(([2, 4, 0], [3, 5, 1])):
        counts = np.take(hits, cells)
        assert unsafe.lines[line].get_xdata() == pytest.approx([0, 100, 200])
        assert unsafe.lines[line].get_ydata() == pytest.approx(5 * counts)
        assert failed.lines[line].get_ydata() == pytest.approx(5 * counts + 5)
        assert median.lines[line].get_ydata() == pytest.approx(10 - counts)
        assert p05.lines[line].get_ydata() == pytest.approx(1.45 - counts)
        assert time.lines[line].get_ydata() == pytest.approx(np.add(cells, 10))
        assert band(unsafe, line, 200) == exact(counts[-1], 20)
    assert band(median, 0, 0) == pytest.approx((5.5, 14.5))  # the 6th and the 15th of 20
    assert band(p05, 0, 0)[0] == p05.get_ylim()[0]  # 20 runs give it no lower end


def test_runs_with_no_verdict_count_against_a_name(tmp_path):
    plan = make_plan(tmp_path, {KIND: ["rbl", "lb"]}, runs=10)
    results = fill(plan, tmp_path, lambda n: Outcome("timeout") if n in (1, 3) else outcome(0.1))
    axes = curves(results).figure.axes[0]
    assert "verdict" in axes.get_ylabel()
    assert axes.lines[0].get_ydata() == pytest.approx([0, 20])
    assert axes.collections[0].get_segments()[1][:, 1] == exact(2, 10)


def test_many_cells_show_their_worst_and_are_not_pooled(tmp_path):
    plan = make_plan(tmp_path, {LATENCY: [0, 0.1], NOISE: [n / 100 for n in range(7)]}, runs=10)
    results = fill(plan, tmp_path, lambda n: outcome(-0.1 if n % 14 == 9 and n < 84 else 0.1))
    chart = curves(results)
    unsafe, _, median, *_ = chart.figure.axes
    assert "worst cell over noise" in chart.caption
    assert unsafe.lines[0].get_ydata() == pytest.approx([0, 60])
    assert median.lines[0].get_ydata() == pytest.approx([10, -10])
    assert band(unsafe, 0, 0) == exact(0, 10)


def test_a_range_is_binned_and_scattered(tmp_path):
    plan = make_plan(tmp_path, {LATENCY: {"uniform": [0, 0.4]}, KIND: ["rbl", "lb"]}, runs=40)
    results = fill(plan, tmp_path, lambda n: outcome(0.2 - plan.values(n)[LATENCY] + n % 2))
    unsafe, _, _, _, scatter, _ = curves(results).figure.axes
    draws = np.array([plan.values(n)[LATENCY] for n in range(0, 80, 2)])
    assert unsafe.lines[0].get_xdata() == pytest.approx([0.05, 0.15, 0.25, 0.35])
    assert unsafe.lines[0].get_ydata() == pytest.approx([0, 0, 100, 100])
    assert band(unsafe, 0, 0.05) == exact(0, int((draws < 0.1).sum()))
    x, y = scatter.lines[1].get_data()
    assert np.sort(x) == pytest.approx(np.sort(draws))
    assert y == pytest.approx(120 - 100 * x)


def test_heat_maps_and_facets_put_each_cell_in_its_place(tmp_path):
    sweep = {KIND: ["rbl", "lb"], LATENCY: [0.2, 0, 0.1, 0.3], NOISE: [0, 0.01, 0.02]}
    plan = make_plan(tmp_path, sweep, runs=2)

    def make(number):
        kind, latency, noise = plan.values(number).values()
        return outcome(0.15 - latency + noise + (kind == "lb") + number // 24)

    results = fill(plan, tmp_path, make)
    unsafe, _, clearance, clearance_lb = heat_chart(results, varied_keys(plan)).figure.axes
    expected = np.add.outer([0, 1, 2], [15, 5, -5, -15])
    assert np.allclose(clearance.collections[0].get_array(), expected)
    assert np.allclose(clearance_lb.collections[0].get_array(), expected + 100)
    assert clearance_lb.get_title().endswith("lb")
    assert [text.get_text() for text in unsafe.texts] == ["0", "0", "50", "50"] * 3
    median = curves(results, 1).figure.axes[8:12]  # a facet per latency, a line per controller
    assert median[3].lines[0].get_ydata() == pytest.approx(expected[:, 3] + 50)
    assert median[0].lines[1].get_ydata() == pytest.approx(expected[:, 0] + 150)


@pytest.mark.parametrize("kinds", [["rbl", "lb"], ["lb", "rbl"]])
def test_a_controller_keeps_its_colour_and_legends_have_units(tmp_path, kinds):
    plan = make_plan(tmp_path, {"fleet.*.controller.beta": [0.2, 0.3, 0.4], KIND: kinds}, runs=1)
    charts = chart_makers(fill(plan, tmp_path, lambda n: outcome(0.1 * n)))
    colors = {"rbl": COLORS[1], "lb": COLORS[2]}
    for name in ("beta", "worst-runs"):
        (legend,) = charts[name]().figure.legends
        for text, line in zip(legend.texts, legend.legend_handles, strict=True):
            assert line.get_color() == colors[text.get_text().split()[-1]]
    figure = charts["controller.kind"]().figure
    assert [text.get_text() for text in figure.legends[0].texts] == ["0.2 m", "0.3 m", "0.4 m"]
    bars = figure.axes[0].collections[0].get_colors()
    assert [to_hex(color).upper() for color in bars] == [colors[kind] for kind in kinds]


def test_no_bin_of_the_histogram_mixes_overlaps_with_gaps(tmp_path):
    clearances = [-1e-4, 1e-4, 0.3, 0.5]
    results = fill(make_plan(tmp_path, runs=4), tmp_path, lambda n: outcome(clearances[n]))
    bars = spread_chart(results).figure.axes[0].patches
    assert [(bar.get_x() < 0, bar.get_height()) for bar in bars] == [(True, 1)] + [(False, 1)] * 3


def test_worst_runs_are_drawn_in_centimetres():
    line = worst_chart([(7, outcome(-0.02))]).figure.axes[0].lines[0]
    assert min(line.get_xydata().tolist(), key=lambda point: point[1]) == pytest.approx([4, -2])


def test_long_names_stay_inside_the_figure(tmp_path):
    names = [f"{'a long name ' * 5}{n}{' that goes on' * 5}" for n in range(6)]
    plan = make_plan(tmp_path, {"fleet.0.name": names, LATENCY: [0, 0.1]}, runs=1)
    results = fill(plan, tmp_path, lambda _: outcome(None, None))
    for chart in (curves(results), curves(results, 1), heat_chart(results, varied_keys(plan))):
        lay_out(chart.figure)
        box = chart.figure.get_tightbbox()
        assert (box.min > -0.01).all() and (box.max < chart.figure.get_size_inches() + 0.01).all()
    assert len(set(varied_keys(plan)[1].fitted(20))) == 6


def test_rounding_hides_nothing():
    assert [centimetres(m) for m in (-2e-5, -0.0, 0.1234, None)] == ["−0.002", "0.0", "12.3", "–"]
    assert [share(part) for part in (0, 0.99999, 1)] == ["0%", "99.9%", "100%"]
