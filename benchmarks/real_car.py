"""The jetracer in bullet against a real car: ``python -m benchmarks.real_car THROTTLE STEERING``.

Give the folders of TU Delft DART's throttle steps and steering runs. In each, by name, the first,
third, ... log serves for fitting, and the others for judging. Exits 1 if the gap is too wide.
"""

import argparse
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from rbl_sim.config.catalogue import load_robot
from rbl_sim.logs.car_fit import fit_car
from rbl_sim.logs.catalogue_files import robot_text
from rbl_sim.logs.gap import figures, measure_gap
from rbl_sim.logs.motion import motion_of
from rbl_sim.logs.readers.read import read_log

TOP_SPEED = 2.5  # m/s; faster steps are reported apart
MOST_RMSE, MOST_MISS = 0.10, 0.05  # m/s, m
MARKER = 0.115  # m from the rear axle to the point that Vicon tracks
KEPT = "servo.lag", "delay"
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


def changed(model, values, folder):
    """The robot with these figures, by way of a file."""
    folder.mkdir()
    shutil.copy(model.urdf, folder)
    (folder / "robot.yaml").write_text(robot_text(model, values, [], folder), encoding="utf-8")
    return load_robot(str(folder))


def judge(name, model, steps, runs):
    ahead = MARKER - model.file.vehicle.rear_axle
    gaps = [measure_gap(motion, model) for motion in steps]
    slow = [gap for gap in gaps if gap.motion.speed.values.max() <= TOP_SPEED]
    rmse, worst = figures(slow)["speed_rmse"], max(figures([gap])["speed_rmse"] for gap in slow)
    each = [measure_gap(motion, model, ahead=ahead) for motion in runs]
    turns = figures(each)
    medians = ", ".join(f"{100 * figures([gap])['position_error_median']:.1f}" for gap in each)
    print(
        f"| {name} | {rmse:.3f} ({len(slow)} logs; worst {worst:.3f})"
        f" | {figures(gaps)['speed_rmse']:.3f} ({len(gaps)} logs)"
        f" | {100 * turns['position_error_median']:.1f}"
        f" ({turns['windows']} windows; by log {medians})"
        f" | {100 * turns['position_error_p95']:.1f} | {turns['speed_rmse']:.3f} |",
        flush=True,
    )
    return rmse <= MOST_RMSE and turns["position_error_median"] <= MOST_MISS


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("throttle", type=Path)
    parser.add_argument("steering", type=Path)
    parser.add_argument("--quick", action="store_true", help="judge only the catalogue's car")
    options = parser.parse_args()
    jetracer = load_robot("jetracer")
    steps, runs = (
        [motion_of(read_log(path), jetracer) for path in sorted(folder.glob("*.csv"))]
        for folder in (options.throttle, options.steering)
    )
    print(
        f"| Car | Speed RMSE, steps up to {TOP_SPEED} m/s | All steps | Median error after 1 s (cm)"
        " | 95% (cm) | Speed RMSE while steering |\n" + "|---" * 6 + "|"
    )
    passed = judge("`jetracer`", jetracer, steps[1::2], runs[1::2])
    with TemporaryDirectory() as scratch:
        if not options.quick:
            published, neutral = (
                changed(
                    jetracer,
                    {f"drive.{k}": v for k, v in zip(KEYS, values, strict=True)},
                    Path(scratch, name),
                )
                for name, values in (("published", PUBLISHED), ("neutral", NEUTRAL))
            )
            fit = fit_car(steps[::2] + runs[::2], neutral, KEPT)
            fitted = changed(neutral, fit.after, Path(scratch, "fitted"))
            judge("Fitted from round numbers", fitted, steps[1::2], runs[1::2])
            fit = fit_car(runs[::2], neutral, KEPT)
            fitted = changed(neutral, fit.after, Path(scratch, "day"))
            judge("The same, to the steering runs alone", fitted, steps[1::2], runs[1::2])
            judge("DART's published figures", published, steps[1::2], runs[1::2])
    sys.exit(int(not passed))


if __name__ == "__main__":
    main()
