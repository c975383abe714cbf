"""Plots of the tracks' errors, as PNG. The log is dark, and the simulation is in colour."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.patches import Circle, Rectangle

from rbl_sim.logs.plots import OTHER, SIMULATED, as_png, new_figure
from rbl_sim.logs.scoring.ground_truth import TrueBody
from rbl_sim.logs.scoring.lidar_fit import BodyRays
from rbl_sim.logs.scoring.sensor_gap import SensorGap
from rbl_sim.logs.scoring.track_errors import TrackErrors, scores
from rbl_sim.messages import Floats
from rbl_sim.studies.report.canvas import ALARM, INK, MUTED, style

_MAX_BODIES = 6  # in one picture
_CM = 100.0
_INCIDENCE_BINS = np.arange(0, 91, 10)  # degrees
_MIN_BIN_RAYS = 20
_DOTS: dict[str, Any] = {"marker": "o", "ls": "", "ms": 2, "mew": 0}


def errors_plot(errors: TrackErrors, bodies: Sequence[TrueBody], start: float, title: str) -> bytes:
    """A row for each of the bodies with the most samples. Times count from ``start``."""
    counts = np.bincount(errors.bodies, minlength=len(bodies))
    shown = sorted(np.argsort(-counts, kind="stable")[:_MAX_BODIES].tolist())
    with style():
        figure = new_figure(0.8 + 3.6 * len(shown))
        figure.suptitle(title, parse_math=False)
        grid = figure.add_gridspec(2 * len(shown), 2, width_ratios=(2, 1))
        for row, number in enumerate(shown):
            own, body = errors.of_body(number), bodies[number]
            centre_axes = figure.add_subplot(grid[2 * row, 0])
            radius_axes = figure.add_subplot(grid[2 * row + 1, 0], sharex=centre_axes)
            centre_axes.set_title(body.name, parse_math=False)
            _draw_centre_errors(centre_axes, own, own.times - start)
            radius_axes.axhline(0, color=MUTED, lw=0.6)
            radius_axes.plot(own.times - start, _CM * own.radius, color=INK, **_DOTS)
            radius_axes.set(xlabel="Time (s)", ylabel="Radius error (cm)")
            _draw_centres(figure.add_subplot(grid[2 * row : 2 * row + 2, 1]), own, body)
        return as_png(figure)


def _draw_centre_errors(axes: Any, errors: TrackErrors, times: Floats) -> None:
    distances, tracked = _CM * abs(errors.centre), errors.is_tracked
    axes.plot(times, _CM * errors.bound, color=OTHER, label="Bound", **_DOTS)
    axes.plot(times, distances, color=INK, label="Error", **_DOTS)
    if (outside := errors.required_bound > errors.bound).any():
        axes.plot(times[outside], distances[outside], "x", color=ALARM, ms=4, label="Not covered")
    if not tracked.all():
        axes.plot(times[~tracked], 0 * times[~tracked], "^", color=ALARM, ms=4, label="No track")
    for time in times[tracked][1:][np.diff(errors.ids[tracked]) != 0]:
        axes.axvline(time, color=MUTED, lw=0.8, ls=":", label="Identity switch")
    axes.set(ylabel="Centre error (cm)", ylim=(0, None))


def _draw_centres(axes: Any, errors: TrackErrors, body: TrueBody) -> None:
    length, width = _CM * body.outline.length, _CM * body.outline.width
    line: dict[str, Any] = {"fill": False, "color": MUTED, "label": "True outline"}
    if body.outline.corner_radius:
        axes.add_patch(Circle((0, 0), length / 2, **line))
    else:
        axes.add_patch(Rectangle((-length / 2, -width / 2), length, width, **line))
    axes.plot(_CM * errors.centre.real, _CM * errors.centre.imag, color=INK, **_DOTS)
    axes.set(title="The track's centre on the body", xlabel="Forward (cm)", ylabel="Left (cm)")
    axes.set_aspect("equal", "datalim")


def sensor_gap_plot(gap: SensorGap, title: str) -> bytes:
    with style():
        figure = new_figure(6.4)
        figure.suptitle(title, parse_math=False)
        panels = figure.subplot_mosaic([["time"] * 3, ["centre", "radius", "returns"]])
        for runs, rays, color, label, size in (
            (gap.simulated, gap.simulated_rays, SIMULATED, "Simulated", 1.6),
            ([gap.real], gap.fit.rays, INK, "Real", 2.4),
        ):
            if (rmse := scores(runs).centre_rmse) is not None:
                label += f": centre RMSE {_CM * rmse:.1f} cm"
            times = np.concatenate([run.times for run in runs]) - gap.start
            centre = _CM * abs(np.concatenate([run.centre for run in runs]))
            radius = _CM * np.concatenate([run.radius for run in runs])
            panels["time"].plot(times, centre, "o", color=color, label=label, ms=size, mew=0)
            for name, values in (("centre", centre), ("radius", radius)):
                if len(values := values[np.isfinite(values)]):
                    panels[name].ecdf(values, color=color)
            panels["returns"].plot(*_return_rates(rays), "o-", color=color, ms=3)
        panels["time"].set(xlabel="Time (s)", ylabel="Centre error (cm)", ylim=(0, None))
        panels["centre"].set(xlabel="Centre error (cm)", ylabel="Cumulative fraction of samples")
        panels["radius"].set(xlabel="Radius error (cm)", ylabel="Cumulative fraction of samples")
        panels["returns"].set(
            xlabel="Angle between ray and surface (°)",
            ylabel="Fraction of rays that return",
            xlim=(0, 90),
            ylim=(0, 1.02),
        )
        return as_png(figure)


def _return_rates(rays: BodyRays) -> tuple[Floats, Floats]:
    angles = np.degrees(rays.incidences)
    counts = np.histogram(angles, _INCIDENCE_BINS)[0]
    returns = np.histogram(angles[np.isfinite(rays.errors)], _INCIDENCE_BINS)[0]
    middles, kept = (_INCIDENCE_BINS[1:] + _INCIDENCE_BINS[:-1]) / 2, counts >= _MIN_BIN_RAYS
    return middles[kept], returns[kept] / counts[kept]
