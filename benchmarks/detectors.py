"""Survey the lidar detectors' accuracy: ``python -m benchmarks.detectors``."""

import argparse
import math
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import side_by_side
from tests.perception.rig import FLYING, GROUND, OTHERS, Rig, crowd, room
from tests.perception.survey import alone, crowded, half_hidden, people_found, real_scans

HEADER = (
    "| Sensor | Target | Range (m) | Centre RMSE | Range bias | Radius RMSE | Radius bias"
    " | Recall | False per frame | Coverage | Median bound |\n" + "|---" * 11 + "|"
)
ON_FLOOR = (*GROUND, "disc")
NEAR, FAR = (0.7, 4), (4, 7)
SPEED = 1.0  # m/s, the maximum speed of carriers and targets
STRESS = {"outlier_probability": 0.02, "mixed_probability": 0.8, "loss_probability": 0.03}
MISALIGNED = {"mount": {"position_error": 0.005, "angle_error": math.radians(0.5)}}

# By detector: sensor, carrier, a note and the changes to the sensor, then lone targets by range,
# half-hidden targets, and the kinds in a crowd.
SURVEYS = {
    "scan": [
        ("ust10lx", "jackal", "", {}, {NEAR: (*ON_FLOOR, *OTHERS), FAR: GROUND}, GROUND, ON_FLOOR),
        ("ust10lx", "jackal", ", noise 0.1", {"noise": 0.1}, {}, (), ON_FLOOR),
        ("ust10lx", "jackal", ", stressed", STRESS, {NEAR: ("jackal",)}, (), ON_FLOOR),
        ("ust10lx", "jackal", ", misaligned", MISALIGNED, {NEAR: ("jackal", "dingo")}, (), ()),
        ("lms111", "jackal", "", {}, {(1, 4): (*GROUND, "person"), FAR: ("jackal",)}, (), ON_FLOOR),
        ("rplidar_a2", "dingo", "", {}, {NEAR: GROUND}, (), ON_FLOOR),
        ("ydlidar_x4", "jetracer", "", {}, {NEAR: GROUND}, (), ON_FLOOR),
    ],
    "cloud": [
        ("os0", "f450", "", {}, {(0.8, 4): FLYING, FAR: FLYING}, ("x500",), FLYING),
        ("mid360", "f450", "", {}, {(0.8, 4): FLYING, FAR: FLYING}, ("x500",), FLYING),
        ("os0", "jackal", "", {}, {NEAR: (*GROUND, "person", "L")}, (), ON_FLOOR),
        ("mid360", "jackal", "", {}, {NEAR: (*GROUND, "person")}, (), ON_FLOOR),
    ],
}


def row(sensor, target, band, f):
    return (
        f"| {sensor} | {target} | {band} | {f.centre_rmse * 100:.1f} | {f.range_bias * 100:+.1f}"
        f" | {f.radius_rmse * 100:.1f} | {f.radius_bias * 100:+.1f} | {f.recall:.1%}"
        f" | {f.false_positives:.2f} | {f.coverage:.1%} | {f.bound * 100:.1f} |"
    )


def survey(detector, trials, seed):
    print(f"\n### `{detector}`\n\n{HEADER}")
    for sensor, carrier, note, changes, lone, hidden, kinds in SURVEYS[detector]:
        rig, label = Rig(sensor, carrier, **changes), f"{sensor} on {carrier}{note}"
        for (near, far), targets in lone.items():
            for target in targets:
                metrics = alone(rig, target, near, far, trials, seed, SPEED)
                print(row(label, target, f"{near}–{far}", metrics))
        if (sensor, carrier) == ("mid360", "f450"):
            for target in FLYING:
                metrics = alone(rig, target, 0.8, 4, trials, seed, SPEED, tilt=0)
                print(row(f"{label}, level", target, "0.8–4", metrics))
        for target in hidden:
            metrics = half_hidden(rig, target, 2, 4, trials, seed, SPEED)
            print(row(label, f"half-hidden {target}", "2–4", metrics))
        if kinds:
            print(row(label, "crowd", "", crowded(rig, kinds, 20, trials // 4, seed, SPEED)))
    sensor, carrier, *_, kinds = SURVEYS[detector][0]
    rig = Rig(sensor, carrier)
    frame = rig.capture(crowd(kinds, 20, 3.3, np.random.default_rng(0)) + room(4.0))
    (seconds,) = side_by_side(partial(rig.detector.detect, *frame))
    print(f"\nOne {sensor} frame of the crowd takes {seconds * 1e6:,.0f} µs.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200, help="frames per row")
    parser.add_argument("--seed", type=int, default=2025, help="one that was not used in tuning")
    parser.add_argument("--only", choices=list(SURVEYS), help="survey one detector")
    parser.add_argument("--laser", type=Path, help="an .npz file of real scans and labelled people")
    options = parser.parse_args()
    for detector in [options.only] if options.only else SURVEYS:
        survey(detector, options.trials, options.seed)
    if options.laser:
        found, _, people = real_scans(options.laser)
        print(
            f"\nReal scans: {people_found(found, people):.1%} of {len(people)} people found;"
            f" {np.mean([len(bodies) for bodies in found]):.1f} detections per scan."
        )


if __name__ == "__main__":
    main()
