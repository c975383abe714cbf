"""A table's plots: a panel of paths for each row, and travel time against β."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection, PolyCollection

from rbl_sim.messages import Floats
from rbl_sim.runs.run import Run
from rbl_sim.studies.report import canvas
from rbl_sim.studies.report.paths import paths_and_circles
from rbl_sim.studies.report.wording import fit


def paths_chart(name: str, runs: Sequence[tuple[str, Run]]) -> canvas.Chart:
    """``runs`` are titles and runs. As in the paper, discs end the paths and crosses are goals."""
    columns = len(runs) if len(runs) < 4 else 4 if len(runs) % 4 == 0 or len(runs) == 7 else 3
    width = canvas.COLUMN if columns == 1 else canvas.PAGE
    figure, grid = canvas.panels(-(-len(runs) // columns), columns, (width, width / columns - 0.4))
    for axes, (title, run) in zip(grid.flat, runs, strict=False):
        _draw(axes, run)
        summary = run.summary
        verdict = f"{summary['travel_time']:.1f} s" if summary["arrived"] else "not all arrived"
        axes.set_title(f"{fit(title, 34)}\n{verdict}{'' if summary['safe'] else ', collided'}")
    for axes in grid.flat[len(runs) :]:
        axes.set(xticks=[], yticks=[])
        axes.set_axis_off()
    for axes in grid[:, 0]:
        axes.set_ylabel("y (m)")
    for axes in grid[-1]:
        axes.set_xlabel("x (m)")
    return canvas.Chart(name, figure, "Paths from above.")


def _draw(axes: Any, run: Run) -> None:
    robots = len(run.names)
    colors = colormaps["turbo"](np.linspace(0.05, 0.8, robots))  # red is kept for collisions
    width = min(max((10 / robots) ** 0.5, 0.2), 1.0)
    _draw_movers(axes, run.states, run.radii, colors, width)
    if people := run.people_states.shape[1]:
        radii = np.array([body.radius for body in run.bodies[robots : robots + people]])
        _draw_movers(axes, run.people_states, radii, canvas.MUTED, width, ":")
    axes.scatter(*run.goals.T, 16 * width**2, colors, marker="x", linewidths=0.8 * width, zorder=3)
    if collisions := run.summary["collisions"]:
        spots = np.array([event["position"] for event in collisions])
        axes.plot(*spots.T, "X", color=canvas.ALARM, markersize=6, mec="white", mew=0.4, zorder=4)
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale_view()


def _draw_movers(
    axes: Any, states: Floats, radii: Floats, colors: Any, width: float, dashes: str = "-"
) -> None:
    paths, discs = paths_and_circles(states, radii)
    axes.add_collection(LineCollection(paths, colors=colors, linewidths=0.8 * width, ls=dashes))
    axes.add_collection(PolyCollection(discs, facecolors=colors, alpha=0.55, zorder=2.5))


def beta_chart(name: str, rows: Sequence[tuple[str, Floats, Floats]]) -> canvas.Chart:
    """``rows`` are titles, and each robot's β^D and travel time."""
    figure, grid = canvas.panels(1, 1, (canvas.COLUMN, 2.2))
    entries = []
    for index, (title, betas, times) in enumerate(rows):
        look = index % len(canvas.COLORS)
        (dots,) = grid[0, 0].plot(betas, times, canvas.MARKERS[look], color=canvas.COLORS[look])
        entries.append((dots, fit(title, 34)))
    grid[0, 0].set(xlabel="β (m)", ylabel="travel time (s)")
    canvas.add_legend(figure, entries)
    return canvas.Chart(name, figure, "Each dot is one robot.")
