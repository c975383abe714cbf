"""Plots of a study's single runs: their distribution, and the worst runs."""

from typing import Any

import numpy as np

from rbl_sim.studies.monte_carlo.results import Results
from rbl_sim.studies.report import canvas
from rbl_sim.studies.runners.job import Outcome

_BINS = 24


def spread_chart(results: Results) -> canvas.Chart | None:
    """Histograms for a study of one cell. Zero clearance is always the edge of a bin."""
    every = {
        "Minimum clearance (cm)": 100 * results.clearance,
        "Travel time (s)": results.travel_time,
    }
    known = {title: values[np.isfinite(values)] for title, values in every.items()}
    shown = {title: values for title, values in known.items() if len(values) > 1}
    if not shown:
        return None
    figure, grid = canvas.panels(len(shown), 1, (canvas.COLUMN, 1.1))
    for axes, (title, values) in zip(grid.flat, shown.items(), strict=True):
        is_clearance = title.endswith("(cm)")
        width = (np.ptp(np.append(values, 0) if is_clearance else values) or 1) / _BINS
        bins, counts = np.unique(np.floor(values / width), return_counts=True)
        colors = np.where(bins < 0, canvas.ALARM, canvas.COLORS[0])
        axes.bar((bins + 0.5) * width, counts, 0.9 * width, color=colors)
        axes.set(xlabel=title, ylabel="Runs")
        axes.locator_params(axis="y", integer=True, min_n_ticks=2)
        axes.use_sticky_edges = False
        axes.set_ylim(bottom=0)
        if is_clearance:
            axes.axvline(0, color=canvas.ALARM, linewidth=0.8, linestyle="--")
    caption = "The distribution over the runs. Only successful runs have a travel time."
    return canvas.Chart("spread", figure, caption)


def worst_chart(
    worst: list[tuple[int, Outcome]], controllers: list[tuple[str, str]] | None = None
) -> canvas.Chart | None:
    """``worst`` holds each run's seed and outcome, the worst first.

    ``controllers`` holds each run's controller and its colour, if the study compares controllers.
    """
    if not any(outcome.curve for _, outcome in worst):
        return None
    figure, grid = canvas.panels(2, 1, (canvas.COLUMN, 1.3), sharex=True)
    (overview, close_up), entries = grid.flat, []
    for rank, (seed, outcome) in enumerate(worst):
        if outcome.curve:
            name, color = controllers[rank] if controllers else ("", canvas.COLORS[rank])
            times, clearances = np.array(outcome.curve).T
            line_style: dict[str, Any] = {
                "color": color,
                "linestyle": canvas.DASHES[rank],
                "zorder": 9 - rank,
            }
            line_style |= {"marker": canvas.MARKERS[rank], "markevery": [int(clearances.argmin())]}
            for axes in (overview, close_up):
                (line,) = axes.plot(times, 100 * clearances, **line_style)
            entries.append((line, f"{rank + 1}: seed {seed}" + f", {name}" * bool(name)))
    for axes in (overview, close_up):
        canvas.mark_overlap(axes)
    minima = [0, *(100 * outcome.clearance for _, outcome in worst if outcome.curve)]
    span = max(np.ptp(minima), 2.0)
    close_up.set_ylim(min(minima) - 0.2 * span, max(minima) + span)
    overview.set(ylabel="Clearance (cm)")
    close_up.set(xlabel="Time (s)", ylabel="Close-up (cm)")
    canvas.add_legend(figure, entries)
    caption = "The fleet's minimum clearance against time. Below the red line, circles overlap."
    return canvas.Chart("worst-runs", figure, caption)
