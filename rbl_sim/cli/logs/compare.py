"""``compare``: the gap between a real robot or lidar and the simulated one."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from rbl_sim.cli.logs import log_options as options
from rbl_sim.cli.logs import scoring
from rbl_sim.cli.logs.exclusion_report import report_motions
from rbl_sim.cli.logs.log_options import format_number, parse_quantity
from rbl_sim.cli.terminal import AsJson, print_json, print_table, progress, say
from rbl_sim.errors import InputError, unknown

_OFFSET_WARNING = 0.02  # m of estimated pose offset that get a warning; chosen by hand


def compare(
    paths: options.Logs,
    robot: options.Robot = None,
    out: Annotated[
        Path | None,
        options.text_option(
            "--out", "DIR", "The folder for gap.json and the plots. Default: a new folder in runs/."
        ),
    ] = None,
    engine: Annotated[
        str, options.text_option("--engine", "bullet|kinematic", "The physics engine.")
    ] = "bullet",
    horizon: Annotated[
        str,
        options.text_option("--horizon", "S", "Positions are compared after this many seconds."),
    ] = "1",
    pose_offset: Annotated[
        str | None,
        options.text_option(
            "--pose-offset",
            "M",
            "The distance of the logged point ahead of the robot's centre. Default: 0.",
        ),
    ] = None,
    mapping: options.Map = None,
    only: options.Only = None,
    pose: options.Pose = None,
    timeout: options.Timeout = None,
    exclude: options.Exclude = None,
    keep_outliers: options.KeepOutliers = False,
    truth_footprint: scoring.TruthFootprint = None,
    truth_radius: scoring.TruthRadius = None,
    truth_offset: scoring.TruthOffset = None,
    sensor: Annotated[
        str | None,
        options.text_option(
            "--sensor",
            "NAME|FILE",
            "The 2D lidar to simulate. Default: a model that is estimated from the log.",
        ),
    ] = None,
    mount: options.Mount = None,
    fov: options.Fov = None,
    noise: options.Noise = None,
    sweep: options.Sweep = None,
    no_return: options.NoReturn = None,
    changes: options.Set = None,
    overwrite: options.Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Replay a log in simulation, and report the sim-to-real gap.

    Recorded commands drive the simulated robot. With --truth-footprint or --truth-radius, a
    simulated lidar follows the true paths instead, and the errors of the tracks are compared.
    """
    from rbl_sim.config.units import Coordinate, Duration
    from rbl_sim.logs.exclusions import parse_ranges
    from rbl_sim.logs.output import check_free, free_folder, write_all
    from rbl_sim.logs.scoring.ground_truth import SIZE_OPTIONS
    from rbl_sim.runs.names import safe_names
    from rbl_sim.scenario.scenario import PHYSICS_RATES

    if (engine := engine.lower()) not in PHYSICS_RATES:
        raise InputError("--engine: " + unknown("engine", engine, PHYSICS_RATES))
    if (seconds := parse_quantity("--horizon", horizon, Duration)) < 0.1:
        raise InputError(f"--horizon: must be at least 0.1 s, not {horizon}")
    offset = parse_quantity("--pose-offset", pose_offset or "0", Coordinate)
    expiry = None if timeout is None else parse_quantity("--timeout", timeout, Duration)
    ranges = parse_ranges(exclude or [], paths)
    folder = out or free_folder(f"compare-{paths[0].stem}")
    plots = [folder / f"{name}.png" for name in safe_names([f"gap {path.stem}" for path in paths])]
    check_free([folder / "gap.json", *plots], overwrite, paths)
    if sizes := scoring.true_sizes(truth_footprint, truth_radius, truth_offset):
        _refuse(
            "applies to a drive, and the true sizes select the comparison of scans",
            robot=robot,
            engine=engine != "bullet",
            horizon=seconds != 1,
            pose_offset=pose_offset,
            timeout=timeout,
            exclude=exclude,
            keep_outliers=keep_outliers,
        )
        from rbl_sim.cli.logs.compare_scans import compare_scans

        settings = options.onboard_settings(changes or [])
        lidar = replace(
            options.lidar_of(noise, mount, sweep, no_return), detector=settings.detector
        )
        logs = options.read_logs(paths, mapping, only, pose, fov)
        compare_scans(logs, sizes, lidar, settings.tracker, sensor, plots, as_json)
        return
    _refuse(
        f"applies to the comparison of scans, which needs the bodies' size; add {SIZE_OPTIONS}",
        sensor=sensor,
        mount=mount,
        fov=fov,
        noise=noise,
        sweep=sweep,
        no_return=no_return,
        set=changes,
    )
    logs = options.read_logs(paths, mapping, only, pose, scans=False)
    for log in logs:
        if log.others and not log.has_commands:
            raise log.missing(
                "commands",
                f"To compare its scans with simulated ones, add {SIZE_OPTIONS}. "
                "To compare its drive, name the commands with --map",
            )
    model = options.robot_for(logs, robot)

    from rbl_sim.logs.gap import apparent_offset, gap_metrics, measure_gap
    from rbl_sim.logs.motion_outliers import filtered_motion
    from rbl_sim.logs.plots import gap_plot

    motions = [
        filtered_motion(log, model, expiry, log_ranges, not keep_outliers)
        for log, log_ranges in zip(logs, ranges, strict=True)
    ]
    excluded = report_motions(motions)
    gaps: list[Any] = []
    with progress("Replaying") as show:

        def report(fraction: float) -> None:
            show((len(gaps) + fraction) / len(paths), paths[len(gaps)].name)

        for motion in motions:
            gaps.append(measure_gap(motion, model, engine, seconds, offset, report))
    estimated_offset = apparent_offset(motions, model)
    if (
        pose_offset is None
        and estimated_offset is not None
        and abs(estimated_offset) > _OFFSET_WARNING
    ):
        say(
            f"warning: the logged point moves as if it were {estimated_offset:.3f} m ahead of the "
            "robot's centre. If it is, and the robot is not skidding, add --pose-offset"
        )
    each = [
        {"log": str(path), "plot": str(plot)} | gap_metrics([gap])
        for path, plot, gap in zip(paths, plots, gaps, strict=True)
    ]
    result = {"robot": model.name, "engine": engine, "horizon": seconds, "pose_offset": offset}
    result |= gap_metrics(gaps) | excluded | {"logs": each}
    result["clocks"] = [log.clock_summary() for log in logs if log.clock]
    pictures = (gap_plot(gap, model.name, seconds) for gap in gaps)
    write_all(
        {
            folder / "gap.json": json.dumps(result, indent=2),
            **dict(zip(plots, pictures, strict=True)),
        }
    )
    if as_json:
        print_json(result)
        return
    print(f"The {model.name} in {engine}, against the logs:\n")
    rows = [_row(path.name, one) for path, one in zip(paths, each, strict=True)]
    print_table(
        [
            [
                "",
                "Length",
                "Top speed",
                "Speed RMSE",
                "Yaw rate RMSE",
                f"Median after {seconds:g} s",
                "95%",
            ],
            ["", "(s)", "(m/s)", "(m/s)", "(rad/s)", "(cm)", "(cm)"],
            *rows,
            *[_row("All", result)] * (len(rows) > 1),
        ]
    )
    if excluded["excluded"]:
        print("\nThese results do not cover the intervals that were left out.")
    print(f"\nPlots and gap.json: {folder}")


def _refuse(reason: str, **values: object) -> None:
    """Refuse the first of these options that is given."""
    for name, value in values.items():
        if value:
            raise InputError(f"--{name.replace('_', '-')} {reason}")


def _row(name: str, metrics: dict[str, Any]) -> list[str]:
    digits = {"duration": 1, "top_speed": 2, "speed_rmse": 3, "yaw_rate_rmse": 3}
    errors = (format_number(metrics[f"position_error_{key}"], 1, 100) for key in ("median", "p95"))
    return [name, *(format_number(metrics[key], count) for key, count in digits.items()), *errors]
