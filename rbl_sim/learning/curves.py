"""The record of a training, a row for each update, and its table and figure."""

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rbl_sim.learning.batch import Episode
from rbl_sim.learning.stepping import NO_NEIGHBOR
from rbl_sim.messages import Floats
from rbl_sim.runs.files import replacing

# STEPS and SECONDS (of CPU) are totals so far; the others are of one update. Those from ROBOTS on
# are sums over the robots of the episodes that ended, so a crowd counts for more than a pair.
STEPS, SECONDS, CLEARANCE, EPISODES, COLLIDED, ROBOTS, SUCCESS, TIME, RETURN = range(9)
RECORD_SIZE = 9

_POINTS = 25  # of a curve


def record_row(steps: int, seconds: float, episodes: Sequence[Episode], least: float) -> Floats:
    row = np.zeros(RECORD_SIZE)
    row[:COLLIDED] = steps, seconds, least, len(episodes)
    for one in episodes:
        safe = one.min_clearance >= 0
        row[COLLIDED] += not safe
        row[ROBOTS:] += one.robots * np.array([1, safe and one.arrived, one.time, one.mean_return])
    return row


def means(record: Floats) -> list[float]:
    """The share of success, the episode's length (s) and the return; NaN if no episode ended."""
    robots, *sums = record[:, ROBOTS:].sum(axis=0).tolist()
    return [total / robots if robots else np.nan for total in sums]


def write_table(record: Floats, path: Path) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        counts = ["steps", "cpu_seconds", "min_clearance", "episodes", "collided"]
        writer.writerow([*counts, "success", "episode_time", "return"])
        for row in record:
            values = [*row[:ROBOTS].tolist(), *means(row[None])]
            values[CLEARANCE] = np.nan if row[CLEARANCE] == NO_NEIGHBOR else row[CLEARANCE]
            writer.writerow("" if np.isnan(one) else f"{round(one, 4):.14g}" for one in values)


def draw(record: Floats, folder: Path, name: str) -> None:
    """Write NAME.png and NAME.pdf."""
    from rbl_sim.studies.report import canvas

    parts = np.array_split(record, min(len(record), _POINTS))
    millions = [part[-1, STEPS] / 1e6 for part in parts]
    success, time, gained = np.array([means(part) for part in parts]).T
    least = np.array([part[:, CLEARANCE].min() for part in parts])
    curves = {
        "return": gained,
        "episode length (s)": time,
        "safe and arrived (%)": 100 * success,
        "least clearance (m)": np.where(least == NO_NEIGHBOR, np.nan, least),
    }
    with canvas.style():
        figure, grid = canvas.panels(2, 2, (canvas.PAGE, 1.6), sharex=True)
        for axes, (label, values) in zip(grid.flat, curves.items(), strict=True):
            axes.plot(millions, values, "o-", color=canvas.COLORS[0])
            axes.set_ylabel(label)
        grid[1, 0].set_ylim(-4, 104)
        canvas.mark_overlap(grid[1, 1])
        for axes in grid[1]:
            axes.set_xlabel("decisions (millions)")
        canvas.publish(canvas.Chart(name, figure, "Learning curves."), folder)
