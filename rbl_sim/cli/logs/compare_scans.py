"""``compare`` for a lidar: the tracks' errors on a log's scans and on simulated ones."""

import json
import math
import textwrap
from pathlib import Path
from typing import Any

from rbl_sim.cli.logs.scoring import print_scores
from rbl_sim.cli.terminal import print_json, progress
from rbl_sim.config.interfaces import TrackerSettings
from rbl_sim.logs.log import Log
from rbl_sim.logs.output import write_all
from rbl_sim.logs.scoring.ground_truth import TrueBody, TrueSizes, true_bodies
from rbl_sim.logs.scoring.lidar_fit import LidarFit
from rbl_sim.logs.scoring.plots import sensor_gap_plot
from rbl_sim.logs.scoring.scan_replay import lidar_settings
from rbl_sim.logs.scoring.sensor_gap import SensorGap, agrees, finding, measure_sensor_gap
from rbl_sim.logs.scoring.track_errors import scores
from rbl_sim.logs.tracks import Lidar

_TEXT_WIDTH = 100


def compare_scans(
    logs: list[Log],
    sizes: TrueSizes,
    lidar: Lidar,
    tracker: TrackerSettings,
    sensor: str | None,
    plots: list[Path],
    as_json: bool,
) -> None:
    """Write a plot for each log, and gap.json beside the plots."""
    settings = None if sensor is None else lidar_settings(sensor)
    bodies = [true_bodies(log, sizes) for log in logs]
    gaps: list[SensorGap] = []
    with progress("Replaying") as show:

        def report(fraction: float) -> None:
            show((len(gaps) + fraction) / len(logs), logs[len(gaps)].path.name)

        for log, own in zip(logs, bodies, strict=True):
            gaps.append(measure_sensor_gap(log, own, lidar, tracker, settings, report))
    each: list[dict[str, Any]] = [
        {"log": str(log.path), "plot": str(plot), "lidar": _lidar_summary(log, gap.fit, own)}
        | _summary([gap])
        for log, plot, gap, own in zip(logs, plots, gaps, bodies, strict=True)
    ]
    replays = len(gaps[0].simulated)
    result: dict[str, Any] = (
        {"sensor": sensor, "replays": replays} | _summary(gaps) | {"logs": each}
    )
    result["clocks"] = [log.clock_summary() for log in logs if log.clock]
    folder = plots[0].parent
    pictures = {
        plot: sensor_gap_plot(gap, f"{log.path.name}: the real lidar and {sensor or 'its model'}")
        for log, plot, gap in zip(logs, plots, gaps, strict=True)
    }
    write_all({folder / "gap.json": json.dumps(result, indent=2), **pictures})
    if as_json:
        print_json(result)
        return
    for log, one in zip(logs, each, strict=True):
        _print_lidar(log.path.name, one["lidar"])
        _print_summary(one, sensor)
    if len(logs) > 1:
        print("All logs:")
        _print_summary(result, sensor)
    print(f"The simulated counts are means of {replays} replays.\nPlots and gap.json: {folder}")


def _summary(gaps: list[SensorGap]) -> dict[str, Any]:
    real = scores([gap.real for gap in gaps])
    simulated = scores([run for gap in gaps for run in gap.simulated])
    counts = ("samples", "ids", "identity_switches")
    replays = list(zip(*(gap.simulated for gap in gaps), strict=True))
    return {
        "real": real._asdict(),
        "simulated": simulated._asdict()
        | {key: getattr(simulated, key) / len(replays) for key in counts},
        "replay_centre_rmses": [scores(runs).centre_rmse for runs in replays],
        "agrees": agrees(real, simulated),
        "finding": finding(real, simulated),
    }


def _lidar_summary(log: Log, fit: LidarFit, stated: list[TrueBody]) -> dict[str, Any]:
    """The real lidar, in SI units."""
    assert log.scans
    timing, range_bias, shift, yaw = fit.calibration
    return {
        "rays": len(log.scans.angles),
        "rate": 1 / fit.period,
        "min_range": log.scans.limits[0],
        "range": log.scans.limits[1],
        "noise": fit.noise,
        "range_bias": range_bias,
        "loss_probability": fit.loss_probability,
        "empty_ray_fraction": fit.empty_ray_fraction,
        "grazing_angle": fit.grazing_angle,
        "sweep_time": abs(timing.sweep),
        "sweep": "clockwise" if timing.sweep < 0 else "counterclockwise",
        "stamp_error": timing.end,
        "mount_error": [shift.real, shift.imag, yaw],
        "bodies": {
            body.name: {
                "offset_error": [(error := body.offset - given.offset).real, error.imag],
                "corner_radius": body.outline.corner_radius,
            }
            for body, given in zip(fit.bodies, stated, strict=True)
        },
    }


def _print_lidar(name: str, lidar: dict[str, Any]) -> None:
    x, y, yaw = lidar["mount_error"]
    lines = [
        f"{name}: {lidar['rays']} rays at {lidar['rate']:.1f} Hz, from {lidar['min_range']:.2f} "
        f"to {lidar['range']:.1f} m. Estimated from the returns on the true bodies:",
        f"Range: noise {100 * lidar['noise']:.2f} cm, bias {100 * lidar['range_bias']:z.1f} cm",
        f"Lost returns: {lidar['loss_probability']:.0%} at random, "
        f"{lidar['empty_ray_fraction']:.0%} evenly spaced, "
        f"more below an angle of {math.degrees(lidar['grazing_angle']):.0f}°",
        f"Sweep: {1000 * lidar['sweep_time']:.0f} ms, {lidar['sweep']}; it ends "
        f"{1000 * lidar['stamp_error']:+z.0f} ms from the logged time",
        f"Mount: off by {100 * x:z.1f}, {100 * y:z.1f} cm and {math.degrees(yaw):z.1f}°",
    ]
    for body, fitted in lidar["bodies"].items():
        x, y = fitted["offset_error"]
        lines.append(
            f"{body}: centre off by {100 * x:z.1f}, {100 * y:z.1f} cm; "
            f"corner radius {100 * fitted['corner_radius']:.1f} cm"
        )
    print("\n  ".join(lines))


def _print_summary(summary: dict[str, Any], sensor: str | None) -> None:
    print()
    simulated = "Simulated" if sensor is None else f"Simulated {Path(sensor).stem}"
    print_scores([("Real", summary["real"]), (simulated, summary["simulated"])])
    print(f"\n{textwrap.fill(summary['finding'], _TEXT_WIDTH)}\n")
