"""Each measure against one key: curves with confidence bands, or points with error bars."""

import itertools
import math
import re
import textwrap
from typing import Any, NamedTuple

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from rbl_sim.messages import Floats, Ints
from rbl_sim.studies.monte_carlo.results import Results
from rbl_sim.studies.report import canvas
from rbl_sim.studies.report.keys import Key, samples
from rbl_sim.studies.report.measures import Measure, measures
from rbl_sim.studies.report.wording import fit

_MAX_LINES, _MAX_FACETS = len(canvas.COLORS), 4
_MAX_MARKED, _MAX_NAMED = 15, 24  # positions along the axis
_ROW = 0.88  # inches


class _Look(NamedTuple):
    color: str
    marker: str
    dashes: Any


def curves_chart(results: Results, keys: list[Key], key: Key) -> canvas.Chart:
    """A row of panels per measure, and a column per facet."""
    lines, facets, hidden = _arrange(keys, key)
    runs = samples(results.plan, [key, *lines, *facets])
    shown = measures(results)
    if key.draws is None:
        shown.pop("minimum", None)
    line_names, facet_names = _combinations(lines, 40), _combinations(facets, 20)
    looks = _looks(key, lines, list(line_names))
    width = min(canvas.COLUMN + 1.85 * (len(facet_names) - 1), canvas.PAGE)
    size = width, _ROW
    figure, grid = canvas.panels(len(shown), len(facet_names), size, sharex=True, sharey="row")
    for row, (name, measure) in zip(grid, shown.items(), strict=True):
        series = []
        for axes, facet in zip(row, facet_names, strict=True):
            for index, line in enumerate(line_names):
                cells = [runs.get((at, *line, *facet), []) for at in range(len(key.labels))]
                if name == "minimum":
                    _scatter(axes, results, key, measure, cells, looks[index])
                else:
                    series.append((axes, index, _estimates(measure, cells, results.confidence)))
        if series:
            limits = _limits(measure, np.array([table for _, _, table in series]))
            row[0].set_ylim(limits)
        for axes, index, table in series:
            _draw(axes, key, table, limits, looks, index)
        for axes in row if measure.is_clearance else ():
            canvas.mark_overlap(axes)
        title = "Clearance of each run (cm)" if name == "minimum" else measure.title
        row[0].set_ylabel(textwrap.fill(title, 15))
    for top, bottom, facet_name in zip(grid[0], grid[-1], facet_names.values(), strict=True):
        if facets:
            top.set_title(f"{_titles(facets, 20)}\n{facet_name}")
        _label_axis(bottom, key, (width - 0.7) / len(facet_names))
    if lines:
        handles = (Line2D([], [], color=c, marker=m, linestyle=d) for c, m, d in looks)
        entries = list(zip(handles, line_names.values(), strict=True))
        canvas.add_legend(figure, entries, _titles(lines, 48))
    slug = "-".join(re.findall(r"[a-z0-9]+", key.name.lower()))[:40]
    name = f"curves-{keys.index(key) + 1}-{slug}"
    return canvas.Chart(name, figure, _caption(results, keys, key, hidden))


def _arrange(keys: list[Key], key: Key) -> tuple[list[Key], list[Key], list[Key]]:
    """The other keys of the grid: those that get lines, those that get facets, and the rest."""
    others = [one for one in keys if one is not key and one.draws is None]
    lines: list[Key] = []
    facets: list[Key] = []
    hidden: list[Key] = []
    for one in sorted(others, key=lambda one: (not one.colors, -len(one.labels))):
        if _size([*lines, one]) <= _MAX_LINES:
            lines.append(one)
        elif _size([*facets, one]) <= _MAX_FACETS and len(keys) <= 3:
            facets.append(one)
        else:
            hidden.append(one)
    return lines, facets, hidden


def _looks(key: Key, lines: list[Key], levels: list[tuple[int, ...]]) -> list[_Look]:
    """Where controllers are compared, colour means the controller alone, and other keys get dashes.

    Controllers that are not on the axis are the first key of ``lines``.
    """
    markers = canvas.MARKERS
    if key.colors:
        return [_Look(canvas.INK, markers[index], "none") for index in range(len(levels))]
    if lines and (colors := lines[0].colors):
        others = _size(lines[1:])
        return [
            _Look(colors[level[0]], markers[index], canvas.DASHES[index % others])
            for index, level in enumerate(levels)
        ]
    return [_Look(canvas.COLORS[index], markers[index], "-") for index in range(len(levels))]


def _size(keys: list[Key]) -> int:
    return math.prod(len(key.labels) for key in keys)


def _combinations(keys: list[Key], width: int) -> dict[tuple[int, ...], str]:
    labels = [key.with_unit(width // len(keys), 2) for key in keys]
    return {
        levels: ", ".join(texts[level] for texts, level in zip(labels, levels, strict=True))
        for levels in itertools.product(*(range(len(texts)) for texts in labels))
    }


def _titles(keys: list[Key], width: int) -> str:
    return fit(", ".join(key.title for key in keys), width, 2)


def _estimates(measure: Measure, cells: list[list[Ints]], confidence: float) -> Floats:
    """(3, levels): the worst cell's estimate, and the two ends of its interval."""
    worst = map(measure.worst, cells)
    return np.array(
        [(measure.estimate(one), *measure.interval(one, confidence)) for one in worst]
    ).T


def _limits(measure: Measure, tables: Floats) -> tuple[float, float]:
    values = tables[np.isfinite(tables)]
    if measure.level is None or measure.is_clearance:
        values = np.append(values, 0)
    pad = 0.08 * (np.ptp(values) or 1)
    return float(values.min() - pad), float(values.max() + pad)


def _draw(
    axes: Any, key: Key, table: Floats, limits: tuple[float, float], looks: list[_Look], index: int
) -> None:
    """An interval with an open end runs to the edge of the panel."""
    low, high = np.clip(table[1:], *limits)
    (color, marker, dashes), lines, positions = looks[index], len(looks), key.positions
    if positions is None:
        positions = np.arange(len(low)) + 0.6 * ((index + 0.5) / lines - 0.5)
        axes.plot(positions, table[0], color=color, marker=marker, linestyle="none")
        axes.vlines(positions, low, high, color=key.colors or color, linewidth=0.8)
        for position, value, own in zip(positions, table[0], key.colors, strict=False):
            axes.scatter(position, value, 16, own, marker=marker, linewidths=1, zorder=3)
        return
    known = np.pad(np.isfinite(table[0]), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # no band or line reaches these
    marked = alone if len(positions) > _MAX_MARKED else None
    axes.plot(positions, table[0], color=color, marker=marker, markevery=marked, linestyle=dashes)
    axes.fill_between(positions, low, high, color=color, alpha=0.22 / lines**0.5, linewidth=0)
    if alone.any():
        axes.vlines(positions[alone], low[alone], high[alone], color=color, linewidth=0.8)


def _scatter(
    axes: Any, results: Results, key: Key, measure: Measure, cells: list[list[Ints]], look: _Look
) -> None:
    assert key.draws is not None
    numbers = np.concatenate([one for level in cells for one in level])
    axes.plot(
        key.draws[numbers // len(results.plan.cells)],
        measure.values[numbers],
        look.marker,
        color=look.color,
        markersize=2.2 if len(results.plan) < 1000 else 1.2,
        markeredgewidth=0,
        alpha=0.7,
        rasterized=len(results.plan) > 2000,
    )


def _label_axis(axes: Any, key: Key, inches: float) -> None:
    axes.set_xlabel(fit(key.title, int(inches / 0.07), 2))
    if key.positions is None:
        label_levels(axes, key, inches)
        axes.set_xlim(-0.5, len(key.labels) - 0.5)
    elif key.draws is None and key.positions[0] > 0 and _is_geometric(key.positions):
        axes.set_xscale("log")
        decades = math.log10(key.positions[-1] / key.positions[0])
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < inches else (1,)))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_locator(NullLocator())
    elif inches < 2.5:
        axes.locator_params(axis="x", nbins=3)


def _is_geometric(positions: Floats) -> bool:
    """Whether a logarithmic axis spreads the values better."""
    middle = np.median(positions)
    return bool(positions[-1] >= 20 * positions[0] and middle < 0.3 * positions[-1])


def label_levels(axes: Any, key: Key, inches: float) -> None:
    """Name the levels along x, at 0, 1, …: upright if they fit, and otherwise rotated."""
    step = math.ceil(len(key.labels) / min(_MAX_NAMED, inches / 0.14))
    positions = range(0, len(key.labels), step)
    room = int(inches / len(positions) / 0.068)
    longest = max(map(len, key.labels))
    if longest <= room or room >= 12:
        axes.set_xticks(positions, key.fitted(room, 3)[::step])
    else:
        axes.set_xticks(positions, key.fitted(20)[::step], rotation=90)


def _caption(results: Results, keys: list[Key], key: Key, hidden: list[Key]) -> str:
    marks = "Bars" if key.positions is None else "Bands"
    words = [f"The results against {key.name}."]
    if key.draws is not None:
        bins = len(key.labels)
        words += [
            f"Its range is divided into {bins} equal bins."
            if bins > 1
            else "All runs are in one bin."
        ]
    words += [
        f"{marks} are {100 * results.confidence:g}% confidence intervals. An interval that reaches "
        "the panel's edge is unbounded, because there are too few runs."
    ]
    if hidden:
        names = ", ".join(one.name for one in hidden)
        words += [f"Each point is the worst cell over {names}, with that cell's own interval."]
    if drawn := [one.name for one in keys if one.draws is not None and one is not key]:
        words += [f"Drawn at random in every run: {', '.join(drawn)}."]
    return " ".join(words)
