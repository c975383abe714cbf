"""A run's centre distances and its clearance against time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from rbl_sim.messages import PITCH, ROLL, Floats, Ints, X, Y, Z
from rbl_sim.runs.run import Run
from rbl_sim.studies.report import canvas

_MOST_PAIRED = 15  # robots and people; more get the envelope of their nearest neighbours
_INSTANTS = 20, 900  # at least and at most
_MOST_DISTANCES = 2e7  # over all instants


def distances_chart(run: Run) -> canvas.Chart | None:
    """None if nothing could meet."""
    if not np.isfinite(run.clearances).any():
        return None
    robots = len(run.names)
    movers = robots + run.people_states.shape[1]
    radii = np.append(run.radii, [body.radius for body in run.bodies[robots:movers]])
    instants = _instants(run, robots * movers)
    met, rows = np.zeros((robots, movers), bool), []
    for table in _distances(run, instants):
        met |= np.isfinite(table)
        rows.append(
            table[np.triu_indices(robots, 1, movers)] if movers <= _MOST_PAIRED else table.min(1)
        )
    count = 1 + int(met.any())
    figure, grid = canvas.panels(count, 1, (canvas.COLUMN, 1.55), sharex=True)
    caption = ""
    if met.any():
        table = np.where(np.isfinite(rows), rows, np.nan)
        safe = (radii[:robots, None] + radii)[met]
        caption = _draw_distances(grid[0, 0], run.times[instants], table, safe, movers)
    axes = grid[-1, 0]
    axes.plot(run.times, 100 * run.clearances, color=canvas.COLORS[0])
    canvas.mark_overlap(axes)
    if collisions := run.summary["collisions"]:
        times = [event["time"] for event in collisions]
        axes.plot(times, np.zeros(len(times)), "X", color=canvas.ALARM, markersize=5, mew=0)
    axes.set(xlabel="Time (s)", ylabel="Least clearance (cm)")
    caption += "The clearance is the least gap over every physics step, to obstacles too."
    return canvas.Chart(
        "distances", figure, caption + " Crosses mark collisions." * bool(collisions)
    )


def _instants(run: Run, pairs: int) -> Ints:
    """Evenly spread, and those on either side of the closest approach."""
    count = int(np.clip(_MOST_DISTANCES / pairs, *_INSTANTS))
    closest = int(run.clearances.argmin())
    even = np.linspace(0, len(run.times) - 1, count).round().astype(np.int64)
    return np.union1d(even, [max(closest - 1, 0), closest])


def _distances(run: Run, instants: Ints) -> Iterator[Floats]:
    """(robots, robots + people) m at each instant; inf unless the two height bands overlap."""
    states = np.concatenate([run.states[instants], run.people_states[instants]], axis=1)
    robots, bodies = len(run.names), run.bodies[: states.shape[1]]
    low, high, radius = np.array([(*body.band, body.radius) for body in bodies]).T
    up = np.cos(states[..., ROLL]) * np.cos(states[..., PITCH])
    lean = radius * np.sqrt(np.maximum(1 - up**2, 0))
    bottoms = states[..., Z] + np.minimum(low * up, high * up) - lean
    tops = states[..., Z] + np.maximum(low * up, high * up) + lean
    for x, y, bottom, top in zip(states[..., X], states[..., Y], bottoms, tops, strict=True):
        table = np.sqrt((x[:robots, None] - x) ** 2 + (y[:robots, None] - y) ** 2)
        table[(bottom[:robots, None] > top) | (top[:robots, None] < bottom)] = np.inf
        np.fill_diagonal(table, np.inf)
        yield table


def _draw_distances(axes: Any, times: Floats, table: Floats, safe: Floats, movers: int) -> str:
    """``table`` has a column per pair, or in a large fleet per robot. Returns the caption."""
    color, least = canvas.COLORS[0], np.fmin.reduce(table, axis=1)
    if movers <= _MOST_PAIRED:
        lines = [np.column_stack([times, pair]) for pair in table.T if np.isfinite(pair).any()]
        axes.add_collection(LineCollection(lines, colors=color, linewidths=0.6, alpha=0.55))
        entries = [(Line2D([], [], color=color, linewidth=0.6), "each pair")]
        caption = "Centre distances of all pairs at the same level."
    else:
        most = np.fmax.reduce(table, axis=1)
        band = axes.fill_between(times, least, most, color=color, alpha=0.25, linewidth=0)
        entries = [(band, "nearest")]
        caption = (
            "The band spans each robot's centre distance to its nearest neighbour at the same "
            f"level, at {len(times)} instants."
        )
    (line,) = axes.plot(times, least, color=canvas.INK, linewidth=0.9)
    look = {"color": canvas.ALARM, "linewidth": 0.8}
    limit = axes.axhline(safe.max(), linestyle="--", **look)
    caption += " The safe distance is the sum of two radii"
    if np.ptp(safe) > 1e-6:
        axes.axhspan(safe.min(), safe.max(), alpha=0.15, **look)
        caption += (
            f": {safe.min():.2f} to {safe.max():.2f} m, by the pair; the dashed line is the largest"
        )
    axes.set(ylabel="Centre distance (m)", ylim=(0, 1.06 * max(np.nanmax(table), safe.max())))
    canvas.add_legend(axes.figure, [*entries, (line, "least"), (limit, "safe distance")])
    return f"{caption}. "
