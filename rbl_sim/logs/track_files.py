"""The table and the plot that ``detect`` writes."""

from typing import Any

import numpy as np
from matplotlib.patches import Circle

from rbl_sim.logs.log import Points, position_of
from rbl_sim.logs.output import csv_text
from rbl_sim.logs.plots import as_png, new_figure
from rbl_sim.logs.tracks import ScanDetections, Tracks
from rbl_sim.messages import AGE, BOUND, RADIUS, TRACK_VX, TRACK_VY, YAW, X, Y
from rbl_sim.studies.report.canvas import ALARM, COLORS, INK, MUTED, style

_COLUMNS = {
    "x": X,
    "y": Y,
    "vx": TRACK_VX,
    "vy": TRACK_VY,
    "radius": RADIUS,
    "bound": BOUND,
    "age": AGE,
}
_MAX_SCANS = 150  # whose returns are drawn


def tracks_text(found: ScanDetections, tracks: Tracks) -> str:
    times, scans = found.times[tracks.indices].round(6), found.numbers[tracks.indices]
    shape = {"length": tracks.lengths, "width": tracks.widths, "heading": tracks.headings}
    values = np.column_stack([tracks.rows[:, list(_COLUMNS.values())], *shape.values()])
    cells = np.where(np.isnan(values), None, values.round(4) + 0.0)  # type: ignore[call-overload]
    rows = zip(times.tolist(), scans.tolist(), tracks.ids.tolist(), cells.tolist(), strict=True)
    header = ["t", "scan", "track", *_COLUMNS, *shape]
    return csv_text(header, ([*row[:3], *row[3]] for row in rows))


def tracks_plot(found: ScanDetections, tracks: Tracks, shown: list[int], title: str) -> bytes:
    """The paths of the tracks ``shown``, and the scan in which the most of them are seen."""
    seen = tracks.rows[:, AGE] < 1e-9
    has_pose, labelled = found.states.any(), found.labels()[0]
    counts = np.bincount(
        tracks.indices[seen & np.isin(tracks.ids, shown)], minlength=len(found.numbers)
    )
    index = int(np.argmax(counts + 100 * np.bincount(labelled, minlength=len(counts))))
    colors = {track: COLORS[rank % len(COLORS)] for rank, track in enumerate(shown)}
    with style():
        figure = new_figure(5.2)
        figure.suptitle(title)
        paths, scan_axes = figure.subplots(1, 2)
        if has_pose:
            some = range(0, len(counts), 1 + len(counts) // _MAX_SCANS)
            _dots(paths, np.concatenate([found.returns(i) for i in some]), "#B9BEC6", 0.7)
            paths.plot(*found.states[:, [X, Y]].T, color=INK, label="Robot")
        for rank, (track, color) in enumerate(colors.items()):
            positions = position_of(tracks.rows[seen & (tracks.ids == track)])
            paths.plot(positions.real, positions.imag, color=color)
            paths.plot(positions[-1].real, positions[-1].imag, "o", color=color)
            _label(
                paths, track, positions[int(len(positions) * (0.38 * rank % 0.8))], color
            )  # spread out
        frame = "the pose's" if has_pose else "the robot's own"
        paths.set_title(f"The {len(shown)} longest tracks, in {frame} frame")
        _draw_scan(scan_axes, found, tracks, index, colors)
        for axes, state in ((paths, found.states[-1]), (scan_axes, found.states[index])):
            marker = (3, 0, np.degrees(state[YAW]) - 90)
            axes.plot(state[X], state[Y], marker=marker, color=INK, ms=8, ls="", label="Robot")
            axes.set(xlabel="x (m)", ylabel="y (m)")
            axes.set_aspect("equal", "datalim")
        return as_png(figure)


def _draw_scan(
    axes: Any, found: ScanDetections, tracks: Tracks, index: int, colors: dict[int, str]
) -> None:
    axes.set_title(f"Scan {found.numbers[index]}, at {found.times[index] - found.times[0]:.1f} s")
    _dots(axes, found.returns(index), INK, 1.5, label="Returns")
    now = tracks.indices == index
    for track, row in zip(tracks.ids[now].tolist(), tracks.rows[now], strict=True):
        color, is_seen = colors.get(track, MUTED), row[AGE] < 1e-9
        line_style = {"label": "Track"} if is_seen else {"label": "Track, not seen now", "ls": ":"}
        axes.add_patch(Circle((row[X], row[Y]), row[RADIUS], fill=False, color=color, **line_style))
        if track in colors:
            _label(axes, track, complex(row[X], row[Y]) + 0.7 * row[RADIUS] * (1 + 1j), color)
    indices, _, positions = found.labels()
    if len(positions := found.in_world(positions[indices == index], index)):
        axes.plot(positions.real, positions.imag, "+", color=ALARM, ms=7, label="Labelled body")


def _label(axes: Any, track: int, position: complex, color: str) -> None:
    axes.annotate(
        track, (position.real, position.imag), (2, 2), textcoords="offset points", color=color
    )


def _dots(axes: Any, points: Points, color: str, size: float, **more: Any) -> None:
    axes.plot(points.real, points.imag, "o", color=color, ms=size, mew=0, **more)
