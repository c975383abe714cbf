"""``compare``: the gap between a real robot and the simulated one."""

import json
from pathlib import Path
from typing import Annotated, Any

from rbl_sim.cli import log_options as options
from rbl_sim.cli.exclusion_report import report_motions
from rbl_sim.cli.log_options import number, shown
from rbl_sim.cli.terminal import AsJson, print_json, print_table, progress, say
from rbl_sim.errors import InputError, unknown

_WORTH_A_HINT = 0.02  # m


def compare(
    paths: options.Logs,
    robot: options.Robot = None,
    out: Annotated[
        Path | None,
        options.text_option(
            "--out", "DIR", "For gap.json and a plot per log. Default: under runs/."
        ),
    ] = None,
    engine: Annotated[
        str, options.text_option("--engine", "bullet|kinematic", "The physics.")
    ] = "bullet",
    horizon: Annotated[
        str,
        options.text_option(
            "--horizon", "S", "How far ahead positions are compared. Default: 1 s."
        ),
    ] = "1",
    pose_offset: Annotated[
        str | None,
        options.text_option(
            "--pose-offset", "M", "How far ahead of the robot's centre the logged point lies."
        ),
    ] = None,
    mapping: options.Map = None,
    only: options.Only = None,
    pose: options.Pose = None,
    timeout: options.Timeout = None,
    exclude: options.Exclude = None,
    keep_outliers: options.KeepOutliers = False,
    overwrite: options.Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Replay recorded commands through the simulated robot, and report the gap."""
    from rbl_sim.config.units import Coordinate, Duration
    from rbl_sim.logs.exclusions import parse_ranges
    from rbl_sim.logs.output import check_free, free_folder, write_all
    from rbl_sim.runs.names import safe_names
    from rbl_sim.scenario.scenario import PHYSICS_RATES

    if (engine := engine.lower()) not in PHYSICS_RATES:
        raise InputError("--engine: " + unknown("engine", engine, PHYSICS_RATES))
    if (seconds := number("--horizon", horizon, Duration)) < 0.1:
        raise InputError(f"--horizon: must be at least 0.1 s, not {horizon}")
    ahead = number("--pose-offset", pose_offset or "0", Coordinate)
    expiry = None if timeout is None else number("--timeout", timeout, Duration)
    ranges = parse_ranges(exclude or [], paths)
    folder = out or free_folder(f"compare-{paths[0].stem}")
    plots = [folder / f"{name}.png" for name in safe_names([f"gap {path.stem}" for path in paths])]
    check_free([folder / "gap.json", *plots], overwrite, paths)
    logs = options.read_logs(paths, mapping, only, pose, scans=False)
    model = options.robot_for(logs, robot)

    from rbl_sim.logs.gap import apparent_offset, figures, measure_gap
    from rbl_sim.logs.motion_outliers import filtered_motion
    from rbl_sim.logs.plots import gap_picture

    motions = [
        filtered_motion(log, model, expiry, own, not keep_outliers)
        for log, own in zip(logs, ranges, strict=True)
    ]
    excluded = report_motions(motions)
    gaps: list[Any] = []
    with progress("Replaying") as show:

        def report(share: float) -> None:
            show((len(gaps) + share) / len(paths), paths[len(gaps)].name)

        for motion in motions:
            gaps.append(measure_gap(motion, model, engine, seconds, ahead, report))
    seems = apparent_offset(motions, model)
    if pose_offset is None and seems is not None and abs(seems) > _WORTH_A_HINT:
        say(
            f"warning: the logged point swings as if it lay {seems:.3f} m ahead of the robot's "
            "centre. If it does, and the robot is not skidding, add --pose-offset"
        )
    each = [
        {"log": str(path), "plot": str(plot)} | figures([gap])
        for path, plot, gap in zip(paths, plots, gaps, strict=True)
    ]
    result = {"robot": model.name, "engine": engine, "horizon": seconds, "pose_offset": ahead}
    result |= figures(gaps) | excluded | {"logs": each}
    result["clocks"] = [log.clock_summary() for log in logs if log.clock]
    pictures = (gap_picture(gap, model.name, seconds) for gap in gaps)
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
        print("\nThese figures do not cover the stretches that were left out.")
    print(f"\nPlots and gap.json: {folder}")


def _row(name: str, found: dict[str, Any]) -> list[str]:
    digits = {"duration": 1, "top_speed": 2, "speed_rmse": 3, "yaw_rate_rmse": 3}
    errors = (shown(found[f"position_error_{key}"], 1, 100) for key in ("median", "p95"))
    return [name, *(shown(found[key], count) for key, count in digits.items()), *errors]
