"""The perception errors and the recall of a run, against time."""

import numpy as np

from rbl_sim.runs.run import Run
from rbl_sim.studies.report import canvas

_WINDOW = 0.5  # s at least; the robots are scored about five times a second
_MAX_WINDOWS = 120


def perception_chart(run: Run) -> canvas.Chart | None:
    """None if no neighbour ever came within reach."""
    if not run.perception_totals[-1, 0]:
        return None
    windows = int(np.clip(run.times[-1] / _WINDOW, 1, _MAX_WINDOWS))
    ends = np.unique(np.linspace(0, len(run.times) - 1, windows + 1)[1:].round().astype(int))
    edges = np.append(0, run.times[ends])
    needed, found, position, radius = np.diff(run.perception_totals[ends], axis=0, prepend=0).T
    figure, grid = canvas.panels(1, 2, (canvas.PAGE, 1.3), sharex=True)
    errors, recall = grid.flat
    with np.errstate(invalid="ignore"):
        curves = (
            (errors, 100 * np.sqrt(position / found), "position error", "-"),
            (errors, 100 * np.sqrt(radius / found), "radius error", "--"),
            (recall, 100 * found / needed, "recall", "-"),
        )
    entries = []
    for (axes, values, name, dashes), color in zip(curves, canvas.COLORS, strict=False):
        steps = np.repeat(edges, 2)[1:-1], np.repeat(values, 2)
        entries.append((axes.plot(*steps, color=color, linestyle=dashes)[0], name))
    top = max(errors.get_ylim()[1], 1)
    errors.set(xlabel="Time (s)", ylabel="RMS error (cm)", ylim=(-0.04 * top, top))
    recall.set(xlabel="Time (s)", ylabel="Recall (%)", ylim=(-4, 104), xlim=(0, edges[-1] or 1))
    canvas.add_legend(figure, entries)
    caption = (
        "The tracks of all robots against the ground truth, in windows of "
        f"{edges[-1] / len(ends):.2g} s. Recall is the fraction of the neighbours within a "
        "controller's reach that were tracked, and the errors are those of these tracks. A gap in "
        "a line means that there was no such neighbour or track."
    )
    return canvas.Chart("perception", figure, caption)
