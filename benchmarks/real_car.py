"""The jetracer in bullet against a real car: ``python -m benchmarks.real_car FOLDER...``.

Give the folders of TU Delft DART's throttle steps and steering runs, or one folder that holds them.
Each model is judged only on logs that were left out of its fit. Exits 1 if a gap is too wide.
"""

import argparse
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from rbl_sim.config.catalogue import load_robot
from rbl_sim.logs.calibration.car_fit import fit_car
from rbl_sim.logs.calibration.catalogue_files import robot_text
from rbl_sim.logs.gap import gap_metrics, measure_gap
from rbl_sim.logs.motion_outliers import filtered_motion
from rbl_sim.logs.readers.read import read_log

MAX_SPEED_RMSE, MAX_POSITION_ERROR = 0.10, 0.05  # m/s, m; targets over all logs that are judged
MARKER = 0.115  # m from the rear axle to the point that Vicon tracks
KEPT = "servo.lag", "delay"
# The logs that the catalogue's jetracer was fitted to, by the time of day that ends their names.
CATALOGUE_LOGS = (
    *("14_45_52", "14_47_45", "14_50_29", "14_52_57", "14_55_34", "15_01_02", "15_06_31"),
    *("09_53_24", "09_57_26"),
)
KEYS = (
    *("motor.force", "motor.force_per_speed", "motor.dead_band", "motor.lag"),
    *("resistance.dry", "resistance.sharpness", "resistance.linear", "resistance.quadratic"),
    *("resistance.scrub.0", "resistance.scrub.1", "servo.offset", "servo.lag"),
    *("servo.left.0", "servo.left.1", "servo.right.0", "servo.right.1"),
)
# From the Lorenzo-Lyons/DART repository; and round numbers that owe nothing to the logs.
PUBLISHED = 25.36, 4.815, 0.164, 0.084, 1.266, 7.666, 0.739, -0.112, 0, 0, 0.027, 0.129
PUBLISHED += 0.366, 1.393, 0.515, 1.023
NEUTRAL = 20, 4, 0.1, 0.1, 1, 10, 1, 0, 0, 0, 0, 0.1, 0.5, 1, 0.5, 1


def changed(model, values, scratch):
    """The robot with these parameters, loaded through a file."""
    folder = Path(mkdtemp(dir=scratch))
    shutil.copy(model.urdf, folder)
    (folder / "robot.yaml").write_text(robot_text(model, values, [], folder), encoding="utf-8")
    return load_robot(str(folder))


def gap_of(motion, model):
    return measure_gap(motion, model, ahead=MARKER - model.file.vehicle.rear_axle)


def cross_validated(motions, start, scratch):
    """Leave-one-out: each log's gap to a model that was fitted to all the other logs."""
    gaps = []
    for motion in motions:
        fit = fit_car([one for one in motions if one is not motion], start, KEPT)
        gaps.append(gap_of(motion, changed(start, fit.after, scratch)))
    return gaps


def summary(gaps, key, scale, digits):
    """The value over all these logs, and its range from log to log."""
    if not gaps:
        return "-"
    each = [scale * gap_metrics([gap])[key] for gap in gaps]
    pooled = scale * gap_metrics(gaps)[key]
    return f"{pooled:.{digits}f} ({min(each):.{digits}f}–{max(each):.{digits}f}; {len(gaps)} logs)"


def report(name, steps, runs):
    """Print a row of the table, and return whether the model meets the targets."""
    cells = (
        name,
        summary(steps, "speed_rmse", 1, 3),
        summary(runs, "position_error_median", 100, 1),
        f"{100 * gap_metrics(runs)['position_error_p95']:.1f}" if runs else "-",
        ", ".join(
            f"{gap.motion.path.stem[-8:]}: {100 * gap_metrics([gap])['position_error_median']:.1f}"
            for gap in runs
        ),
    )
    print("|", " | ".join(cells), "|", flush=True)
    return (not steps or gap_metrics(steps)["speed_rmse"] <= MAX_SPEED_RMSE) and (
        not runs or gap_metrics(runs)["position_error_median"] <= MAX_POSITION_ERROR
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--quick", action="store_true", help="judge only the catalogue's car")
    options = parser.parse_args()
    jetracer = load_robot("jetracer")
    paths = {path for folder in options.folders for path in folder.rglob("*.csv")}
    motions = [
        filtered_motion(read_log(path), jetracer) for path in sorted(paths, key=lambda p: p.name)
    ]
    steps, runs = [m for m in motions if not m.pose], [m for m in motions if m.pose]
    if min(len(steps), len(runs)) < 2:
        parser.error("the folders must hold at least two throttle steps and two steering runs")
    outliers = sum(len(motion.exclusions) for motion in motions)
    print(
        f"{len(steps)} throttle steps, {len(runs)} steering runs, {outliers} stretches left out\n"
    )
    print(
        "| Model | Speed RMSE on throttle steps (m/s) | Median error after 1 s (cm) | 95% (cm)"
        " | Median by run (cm) |\n" + "|---" * 5 + "|"
    )
    unseen = (
        [gap_of(one, jetracer) for one in logs if not one.path.stem.endswith(CATALOGUE_LOGS)]
        for logs in (steps, runs)
    )
    passed = report("The catalogue's `jetracer`", *unseen)
    if not options.quick:
        with TemporaryDirectory() as scratch:
            published, neutral = (
                changed(
                    jetracer, {f"drive.{k}": v for k, v in zip(KEYS, one, strict=True)}, scratch
                )
                for one in (PUBLISHED, NEUTRAL)
            )
            same_day = (cross_validated(logs, neutral, scratch) for logs in (steps, runs))
            passed &= report("Calibrated on the other logs of the same day", *same_day)
            gaps = cross_validated(steps + runs, neutral, scratch)
            report(
                "Calibrated on the other logs of both days", gaps[: len(steps)], gaps[len(steps) :]
            )
            gaps = ([gap_of(one, published) for one in logs] for logs in (steps, runs))
            report("DART's published parameters", *gaps)
    sys.exit(int(not passed))


if __name__ == "__main__":
    main()
