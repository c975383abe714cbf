"""The record of a training, a row for each update, and its table and figure."""

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rbl_sim.compiled.records import Record
from rbl_sim.learning.batch import Episode
from rbl_sim.learning.stepping import NO_NEIGHBOR
from rbl_sim.messages import Floats
from rbl_sim.runs.files import replacing

_POINTS = 25  # of a curve


class Update(Record):
    """One update of a training. Checkpoints store these fields in this order."""

    steps: float  # decisions so far
    seconds: float  # of CPU time so far
    min_clearance: float  # m
    episodes: float  # that ended in this update
    collided: float  # of those
    # Sums over the robots of those episodes, so that a crowd has more weight than a pair:
    robots: float
    successes: float
    episode_time: float  # s
    episode_return: float


RECORD_SIZE = Update.dtype.itemsize // np.dtype(float).itemsize


def record_row(steps: int, seconds: float, episodes: Sequence[Episode], clearance: float) -> Floats:
    """Return the row (1, RECORD_SIZE) for one update."""
    row = np.zeros((1, RECORD_SIZE))
    update = Update.view(row)[0]
    update.steps, update.seconds, update.min_clearance = steps, seconds, clearance
    update.episodes = len(episodes)
    for one in episodes:
        safe = one.min_clearance >= 0
        update.collided += not safe
        update.robots += one.robots
        update.successes += one.robots * (safe and one.arrived)
        update.episode_time += one.robots * one.time
        update.episode_return += one.robots * one.mean_return
    return row


def means(record: Floats) -> list[float]:
    """Return the success rate, the episode's length in s and the return; NaN if none ended."""
    total = Update.view(record.sum(axis=0, keepdims=True))[0]
    sums = total.successes, total.episode_time, total.episode_return
    return [float(one / total.robots) if total.robots else np.nan for one in sums]


def write_table(record: Floats, path: Path) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        counts = ["steps", "cpu_seconds", "min_clearance", "episodes", "collided"]
        writer.writerow([*counts, "success", "episode_time", "return"])
        for row, update in zip(record, Update.view(record), strict=True):
            clearance = np.nan if update.min_clearance == NO_NEIGHBOR else update.min_clearance
            values = [update.steps, update.seconds, clearance, update.episodes, update.collided]
            values += means(row[None])
            writer.writerow(
                "" if np.isnan(one) else f"{round(float(one), 4):.14g}" for one in values
            )


def draw(record: Floats, folder: Path, name: str) -> None:
    """Write NAME.png and NAME.pdf."""
    from rbl_sim.studies.report import canvas

    parts = np.array_split(record, min(len(record), _POINTS))
    millions = [Update.view(part)[-1].steps / 1e6 for part in parts]
    success, time, returns = np.array([means(part) for part in parts]).T
    clearances = np.array([Update.view(part)["min_clearance"].min() for part in parts])
    curves = {
        "return": returns,
        "episode length (s)": time,
        "safe and arrived (%)": 100 * success,
        "minimum clearance (m)": np.where(clearances == NO_NEIGHBOR, np.nan, clearances),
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
