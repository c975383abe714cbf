"""``calibrate``: a sensor's or a robot's file, fitted to logs."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from rbl_sim.cli.logs import log_options as options
from rbl_sim.cli.logs.exclusion_report import report_detections, report_motions
from rbl_sim.cli.logs.log_options import format_number, parse_quantity
from rbl_sim.cli.terminal import AsJson, print_json, print_table, progress, say
from rbl_sim.config.renamed_keys import RELEASED_SPELLINGS
from rbl_sim.errors import InputError, unknown

if TYPE_CHECKING:
    from rbl_sim.config.catalogue import RobotModel
    from rbl_sim.logs.calibration.sensor_outliers import FilteredDetections
    from rbl_sim.logs.motion import Motion

_FITS = "sensor", "drive"
_POOR_FIT = 0.35  # of the measured RMS; a larger RMSE gets a warning. Chosen by hand


def calibrate(
    paths: options.Logs,
    out: Annotated[
        Path | None,
        options.text_option(
            "--out",
            "PATH",
            "A .yaml file, or a folder for sensor.yaml or robot.yaml. Default: a new one in runs/.",
        ),
    ] = None,
    fit: Annotated[
        str | None,
        options.text_option(
            "--fit",
            "|".join(_FITS),
            "The model to fit. Default: drive if the log holds commands, and otherwise sensor.",
        ),
    ] = None,
    robot: options.Robot = None,
    keep: Annotated[
        list[str] | None,
        options.text_option(
            "--keep",
            "KEY",
            "Do not fit this parameter of a drive, such as servo.lag. May be repeated.",
        ),
    ] = None,
    mapping: options.Map = None,
    only: options.Only = None,
    pose: options.Pose = None,
    timeout: options.Timeout = None,
    mount: options.Mount = None,
    sweep: options.Sweep = None,
    no_return: options.NoReturn = None,
    fov: options.Fov = None,
    noise: options.Noise = None,
    exclude: options.Exclude = None,
    keep_outliers: options.KeepOutliers = False,
    overwrite: options.Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Fit a sensor's errors or a robot's drive to logs, and write a file that worlds can use."""
    from rbl_sim.config.units import Duration
    from rbl_sim.logs.exclusions import parse_ranges
    from rbl_sim.logs.output import check_free, free_folder

    if fit is not None and (fit := fit.lower()) not in _FITS:
        raise InputError("--fit: " + unknown("model", fit, _FITS))
    drive_option = "--robot" * bool(robot) or "--keep" * bool(keep) or "--timeout" * bool(timeout)
    sensor_option = "--mount" * bool(mount) or "--fov" * bool(fov) or "--noise" * bool(noise)
    sensor_option = sensor_option or "--sweep" * bool(sweep) or "--no-return" * bool(no_return)
    fit = fit or ("drive" if drive_option else "sensor" if sensor_option else None)
    if stray := sensor_option if fit == "drive" else drive_option:
        raise InputError(f"{stray} does not apply to the fit of a {fit}; leave it out")
    ranges = parse_ranges(exclude or [], paths)
    logs = options.read_logs(
        paths, mapping, only, pose, fov, scans=fit == "sensor" if fit else None
    )
    fit = fit or ("drive" if logs[0].has_commands else "sensor")
    file = out or free_folder(f"calibrate-{paths[0].stem}")
    if file.suffix.lower() not in (".yaml", ".yml"):
        file /= "sensor.yaml" if fit == "sensor" else "robot.yaml"
    check_free([file, file.with_suffix(".png")], overwrite, paths)
    clocks = {"clocks": [log.clock_summary() for log in logs if log.clock]}
    if fit == "sensor":
        from rbl_sim.logs.calibration.sensor_outliers import without_wrong_matches
        from rbl_sim.logs.matches import matched_detections

        lidar = options.lidar_of(noise, mount, sweep, no_return)
        with progress("Matching"):
            matches = [
                without_wrong_matches(
                    matched_detections(log, lidar), log.path, log_ranges, not keep_outliers
                )
                for log, log_ranges in zip(logs, ranges, strict=True)
            ]
        _sensor(matches, clocks, file, as_json)
    else:
        from rbl_sim.logs.motion_outliers import filtered_motion

        expiry = None if timeout is None else parse_quantity("--timeout", timeout, Duration)
        model = options.robot_for(logs, robot)
        motions = [
            filtered_motion(log, model, expiry, log_ranges, not keep_outliers)
            for log, log_ranges in zip(logs, ranges, strict=True)
        ]
        _drive(motions, clocks, model, keep or [], file, overwrite, as_json)


def _sensor(
    logs: list[FilteredDetections], clocks: dict[str, Any], file: Path, as_json: bool
) -> None:
    from rbl_sim.logs.calibration.catalogue_files import sensor_text
    from rbl_sim.logs.calibration.sensor_check import check_sensor
    from rbl_sim.logs.calibration.sensor_fit import fit_sensor
    from rbl_sim.logs.matches import joined
    from rbl_sim.logs.output import write_all
    from rbl_sim.logs.plots import sensor_plot

    excluded = report_detections(logs)
    with progress("Fitting"):
        real = joined([log.kept for log in logs])
        keys = fit_sensor(real, str(logs[0].path))
        check = check_sensor(keys, real)
    text = sensor_text(keys, [log.path for log in logs], len(real.times))
    picture = sensor_plot(check, joined([log.excluded for log in logs]))
    write_all({file: text, file.with_suffix(".png"): picture})
    bands, (correlation, simulated) = check.bands(), check.correlations()
    for what in ("range", "bearing"):
        pairs = ((band[f"{what}_sigma"], band[f"simulated_{what}_sigma"]) for band in bands)
        if any(
            abs(simulated_sigma - logged) > 0.25 * logged + 1e-3
            for logged, simulated_sigma in pairs
        ):
            say(f"warning: in some band, the simulated {what}'s σ is over 25% off the logged one")
    if as_json:
        released = {RELEASED_SPELLINGS.get(key, key): value for key, value in keys.items()}
        result = {"detections": len(real.times), "settings": released, "bands": bands}
        print_json(
            _head("sensor", file)
            | result
            | excluded
            | clocks
            | {"correlation": correlation, "simulated_correlation": simulated}
        )
        return
    print(f"A sensor, fitted to {len(real.times):,} detections:\n")
    print_table([[key, f"{value:g}"] for key, value in keys.items() if isinstance(value, float)])
    if "noise_by_range" in keys:
        print("\nThe errors do not follow these keys, so noise_by_range scales them.")
    sigmas = [f"{of}{key}_sigma" for key in ("range", "bearing") for of in ("", "simulated_")]
    rows = [
        [
            f"{band['from']:.1f} to {band['to']:.1f}",
            str(band["count"]),
            *(format_number(band[key], 3) for key in sigmas),
        ]
        for band in bands
    ]
    print()
    print_table(
        [["Range (m)", "Count", "Range σ (m)", "simulated", "Bearing σ (rad)", "simulated"], *rows]
    )
    if correlation is not None:
        print(
            f"\nRange errors one frame apart correlate at {correlation:.3f}; "
            f"simulated, {format_number(simulated, 3)}."
        )
    print(
        f"\n{file}\n{file.with_suffix('.png')}\nIn a world: sensors: [{{model: {_quoted(file)}}}]"
    )


def _drive(
    motions: list[Motion],
    clocks: dict[str, Any],
    model: RobotModel,
    keep: list[str],
    file: Path,
    overwrite: bool,
    as_json: bool,
) -> None:
    from rbl_sim.logs.calibration.car_fit import fit_car
    from rbl_sim.logs.calibration.catalogue_files import robot_text, urdf_copy
    from rbl_sim.logs.calibration.response_fit import fit_response
    from rbl_sim.logs.output import check_free, write_all
    from rbl_sim.logs.plots import drive_plot
    from rbl_sim.messages import TURN

    excluded = report_motions(motions)
    if len({motion.is_raw for motion in motions}) > 1:
        raise InputError(
            "some logs hold throttle, and others speed commands; fit each kind separately"
        )
    files: dict[Path, str | bytes] = {}
    if urdf := urdf_copy(model):
        copy, content = file.with_name(urdf.name), urdf.read_bytes()
        if not (copy.is_file() and copy.read_bytes() == content):
            check_free([copy], overwrite)
            files[copy] = content
    with progress("Fitting"):
        fit = (fit_car if motions[0].is_raw else fit_response)(motions, model, keep)
    files[file] = robot_text(model, fit.after, [one.path for one in motions], file.parent)
    write_all(files | {file.with_suffix(".png"): drive_plot(fit)})
    before, after = fit.rmse(fit.predicted_before), fit.rmse(fit.predicted_after)
    measured_rms = fit.rmse([(0 * speeds, 0 * turns) for speeds, turns in fit.predicted_after])
    for what, error, size in zip(("speed", "yaw rate"), after, measured_rms, strict=True):
        if error and size and error > _POOR_FIT * size + 0.05:
            say(f"warning: the {what} fits poorly; check its unit and sign, and see the plot")
    if as_json:
        result = {"robot": model.name, "settings": fit.after, "before": fit.before}
        errors = {"speed_rmse": after[0], "yaw_rate_rmse": after[1]}
        errors |= {"speed_rmse_before": before[0], "yaw_rate_rmse_before": before[1]}
        print_json(_head("drive", file) | result | errors | excluded | clocks)
        return
    seconds = sum(motion.end for motion in motions)
    without = ", without the excluded intervals" * bool(excluded["excluded"])
    print(f"The drive of a {model.name}, fitted to {seconds:.0f} s of logs{without}:\n")
    rows = [
        [key, f"{old:.4g}", f"{round(fit.after[key], 4):z.4g}" if key in fit.after else "kept"]
        for key, old in fit.before.items()
    ]
    for label, old, new in zip(
        ("Speed RMSE (m/s)", "Yaw rate RMSE (rad/s)"), before, after, strict=True
    ):
        rows.append([label, format_number(old, 3), format_number(new, 3)])
    print_table([["", "Before", "Fitted"], *rows])
    fastest = max(abs(motion.speed.values).max() for motion in motions)
    turns = [f(motion.commands.values[:, TURN]) for motion in motions for f in (min, max)]
    print(
        f"\nThe logs reach {fastest:.2f} m/s, with turn commands from {min(turns):z.2f} to "
        f"{max(turns):z.2f}. Beyond that, the fit is an extrapolation."
    )
    if len(fit.after) < len(fit.before):
        print("A parameter is kept if the logs do not determine it, or if --keep names it.")
    print(f"\n{file}\n{file.with_suffix('.png')}\nIn a world: robot: {_quoted(file)}")
    print("To validate the fit, run 'rbl-sim compare' with this --robot on other logs.")


def _head(fit: str, file: Path) -> dict[str, Any]:
    return {"fit": fit, "file": str(file), "picture": str(file.with_suffix(".png"))}


def _quoted(file: Path) -> str:
    return json.dumps(file.as_posix(), ensure_ascii=False)
