"""Plots of fits and gaps, as PNG. The log is dark, and the simulation is in colour."""

import io
from functools import partial
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from rbl_sim.logs.calibration.drive_fit import SPEEDS, DriveFit
from rbl_sim.logs.calibration.sensor_check import SensorCheck
from rbl_sim.logs.calibration.sensor_errors import FrameTiming, polar_errors
from rbl_sim.logs.gap import Gap
from rbl_sim.logs.log import MatchedDetections
from rbl_sim.logs.motion import Motion, Rates
from rbl_sim.messages import FORWARD, TURN, Floats
from rbl_sim.studies.report.canvas import COLORS, INK, MUTED, PAGE, style

SIMULATED, OTHER = COLORS[0], COLORS[1]
_LOGGED = {"color": INK, "lw": 0.7, "label": "Logged"}
_MAX_LOGS = 12  # in one picture


def new_figure(height: float) -> Figure:
    return Figure((1.3 * PAGE, height), dpi=150, layout="constrained")


def as_png(figure: Any) -> bytes:
    """With one legend for all panels, below them."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    legend = figure.legend(
        list(entries.values()), list(entries), loc="outside lower center", ncols=6
    )
    for handle in legend.legend_handles:
        if handle is not None and hasattr(handle, "set_markersize"):
            handle.set_markersize(5)
            handle.set_alpha(1)
    png = io.BytesIO()
    figure.savefig(png, format="png", pil_kwargs={"compress_level": 3})
    return png.getvalue()


def gap_plot(gap: Gap, robot: str, horizon: float) -> bytes:
    motion = gap.motion
    rows = [
        "commands",
        "speed",
        *["turn"] * bool(motion.yaw_rate),
        *["miss"] * bool(len(gap.position_errors)),
    ]
    with style():
        figure = new_figure(1.35 * len(rows) + 0.7)
        figure.suptitle(f"{motion.path.name} against the simulated {robot}")
        beside = ["path"] * bool(len(gap.position_errors))
        panels = figure.subplot_mosaic(
            [[row, *beside] for row in rows], width_ratios=[1.5, 1][: 1 + len(beside)]
        )
        _commands(panels["commands"], motion)
        for row, rates, values, label in (
            ("speed", motion.speed, gap.speeds, "Speed (m/s)"),
            ("turn", motion.yaw_rate, gap.yaw_rates, "Yaw rate (rad/s)"),
        ):
            if rates and values is not None:
                _plot_rates(panels[row], motion, rates, rates.values, **_LOGGED)
                _plot_rates(panels[row], motion, rates, values, color=SIMULATED, label="Simulated")
                _mark_exclusions(panels[row], motion, is_speed=row == "speed")
                panels[row].set_ylabel(label)
        if beside and motion.pose:
            panels["miss"].plot(
                gap.starts + horizon, 100 * gap.position_errors, "o", color=SIMULATED, ms=2
            )
            panels["miss"].set(ylabel=f"Error after {horizon:g} s (cm)", ylim=(0, None))
            path = panels["path"]
            path.plot(*motion.pose.values[:, :2].T, color=INK, lw=0.7)
            path.add_collection(LineCollection(list(gap.paths), colors=SIMULATED, linewidths=1))
            path.plot(*gap.paths[:, -1].T, "o", color=SIMULATED, ms=2)
            path.set(
                xlabel="x (m)",
                ylabel="y (m)",
                title=f"Simulated {horizon:g} s from each logged pose",
            )
            path.set_aspect("equal", "datalim")
        for row in rows:
            panels[row].set_xlim(0, motion.end)
        panels[rows[-1]].set_xlabel("Time (s)")
        return as_png(figure)


def _plot_rates(axes: Any, motion: Motion, rates: Rates, values: Floats, **line: Any) -> None:
    """A line that is broken at each exclusion."""
    breaks = np.searchsorted(rates.times, [one.start for one in motion.exclusions])
    axes.plot(np.insert(rates.times, breaks, np.nan), np.insert(values, breaks, np.nan), **line)


def _mark_exclusions(axes: Any, motion: Motion, is_speed: bool) -> None:
    """Shade the exclusions, and draw their samples without widening the axis to them."""
    whole = motion.unfiltered
    if whole and (rates := whole.speed if is_speed else whole.yaw_rate):
        limits = axes.get_ylim()
        axes.plot(rates.times, rates.values, color=MUTED, lw=0.5, zorder=1)
        axes.set_ylim(limits)
    for one in motion.exclusions:
        axes.axvspan(one.start, one.end, color=MUTED, alpha=0.25, lw=0.5, label="Left out")


def _commands(axes: Any, motion: Motion) -> None:
    times, values = motion.commands
    names = ("Throttle", "Steering") if motion.is_raw else ("Speed command", "Turn command")
    for column, name, color in zip((FORWARD, TURN), names, COLORS[2:], strict=False):
        held = np.append(values[:, column], values[-1, column])
        axes.step(
            np.append(times, max(motion.end, times[-1])),
            held,
            where="post",
            color=color,
            label=name,
        )
    axes.set_ylabel("Commands")


def drive_plot(fit: DriveFit) -> bytes:
    shown = range(0, len(fit.motions), -(-len(fit.motions) // _MAX_LOGS))
    columns = 2 if any(motion.yaw_rate for motion in fit.motions) else 1
    with style():
        figure = new_figure(1.15 * len(shown) + 1.2)
        grid = figure.subplots(len(shown), columns, squeeze=False)
        for row, index in zip(grid, shown, strict=True):
            motion = fit.motions[index]
            row[0].set_title(motion.path.name, loc="left")
            for measure, (axes, rates) in enumerate(
                zip(row, (motion.speed, motion.yaw_rate), strict=False)
            ):
                axes.set_ylabel(("Speed (m/s)", "Yaw rate (rad/s)")[measure])
                if rates:
                    before, after = fit.predicted_before[index], fit.predicted_after[index]
                    plot = partial(_plot_rates, axes, motion, rates)
                    plot(rates.values, **_LOGGED)
                    plot(before[measure], ls="--", color=OTHER, label="Before")
                    plot(after[measure], color=SIMULATED, label="Fitted")
                    _mark_exclusions(axes, motion, is_speed=measure == SPEEDS)
        for axes in grid[-1]:
            axes.set_xlabel("Time (s)")
        return as_png(figure)


def sensor_plot(check: SensorCheck, excluded: MatchedDetections) -> bytes:
    real, bands = check.real, check.bands()
    ranges, later = np.maximum(abs(real.truth), 1e-3), FrameTiming(real).consecutive
    middles = [(band["from"] + band["to"]) / 2 for band in bands]
    with style():
        figure = new_figure(5.4)
        top, bottom = figure.subplots(2, 3)
        for one, color, label, prefix in (
            (check.simulated[0], SIMULATED, "Simulated", "simulated_"),
            (real, INK, "Logged", ""),
        ):
            along, across = polar_errors(one.seen, one.truth)
            dots = {"color": color, "ms": 1.5, "mew": 0, "alpha": 0.5 if len(ranges) > 500 else 1}
            top[0].plot(ranges, along, "o", label=label, **dots)
            top[1].plot(ranges, across / ranges, "o", **dots)
            top[2].plot(along[later - 1], along[later], "o", **dots)
            for axes, key in zip(bottom, ("range_sigma", "bearing_sigma"), strict=False):
                axes.plot(middles, [band[prefix + key] for band in bands], "o-", color=color)
            sizes = np.sort(np.hypot(along, across))
            bottom[2].semilogy(sizes, np.linspace(1, 0, len(sizes), endpoint=False), color=color)
        if len(excluded.times):  # those beyond an axis are drawn at its edge
            distances = np.maximum(abs(excluded.truth), 1e-3)
            along, across = polar_errors(excluded.seen, excluded.truth)
            for axes, errors in zip(top, (along, across / distances), strict=False):
                xlim, ylim = axes.get_xlim(), axes.get_ylim()
                marks = {"color": OTHER, "ms": 3, "clip_on": False, "label": "Left out"}
                axes.plot(distances.clip(*xlim), errors.clip(*ylim), "x", **marks)
                axes.set(xlim=xlim, ylim=ylim)
        top[0].set(xlabel="True range (m)", ylabel="Range error (m)")
        top[1].set(xlabel="True range (m)", ylabel="Bearing error (rad)")
        top[2].set(xlabel="Range error (m)", ylabel="Range error one frame later (m)")
        top[2].axline((0, 0), slope=1, color=MUTED, lw=0.5)
        bottom[0].set(xlabel="Band of true range (m)", ylabel="σ of range (m)", ylim=(0, None))
        bottom[1].set(xlabel="Band of true range (m)", ylabel="σ of bearing (rad)", ylim=(0, None))
        bottom[2].set(xlabel="Position error (m)", ylabel="Fraction of errors that are larger")
        bottom[2].yaxis.set_major_formatter("{x:g}")
        bottom[2].minorticks_off()
        return as_png(figure)
