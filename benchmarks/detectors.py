"""Survey the detectors' accuracy: ``python -m benchmarks.detectors``."""

import argparse
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import side_by_side
from tests.perception.rig import FLYING, GROUND, Rig, crowd, room
from tests.perception.survey import alone, crowded, people_found, real_scans

HEADER = (
    "| Sensor | Target | Range (m) | Centre RMSE | Range bias | Radius RMSE | Radius bias"
    " | Recall | False per frame | Coverage | Median bound |\n" + "|---" * 11 + "|"
)
ON_FLOOR = (*GROUND, "disc")
NEAR_AND_FAR = ((0.7, 4), (4, 7))

# By detector: sensor, carrier, changes to the sensor, lone targets, their ranges, a crowd's kinds.
SURVEYS = {
    "scan": [
        ("ust10lx", "jackal", {}, ON_FLOOR, NEAR_AND_FAR, ON_FLOOR),
        ("ust10lx", "jackal", {"noise": 0}, (), (), ON_FLOOR),
        ("ust10lx", "jackal", {"noise": 0.1}, (), (), ON_FLOOR),
        ("rplidar_a2", "dingo", {}, GROUND, ((0.7, 4),), ON_FLOOR),
        ("ydlidar_x4", "jetracer", {}, GROUND, ((0.7, 4),), ON_FLOOR),
    ],
    "cloud": [
        ("os0", "f450", {}, FLYING, ((0.8, 4), (4, 7)), FLYING),
        ("os0", "f450", {"noise": 0.1}, (), (), FLYING),
        ("os0", "jackal", {}, GROUND, ((0.7, 4),), ON_FLOOR),
    ],
    "depth": [
        ("d435", "jackal", {}, ON_FLOOR, ((0.7, 4), (4, 5.5)), ON_FLOOR),
        ("d435", "dingo", {}, GROUND, ((0.7, 4),), ON_FLOOR),
        ("d435", "f450", {}, FLYING, ((0.8, 4),), FLYING),
    ],
}


def row(sensor, target, band, f):
    return (
        f"| {sensor} | {target} | {band} | {f.centre_rmse * 100:.1f} | {f.range_bias * 100:+.1f}"
        f" | {f.radius_rmse * 100:.1f} | {f.radius_bias * 100:+.1f} | {f.recall:.1%}"
        f" | {f.false_positives:.2f} | {f.coverage:.1%} | {f.bound * 100:.1f} |"
    )


def survey(detector, trials):
    print(f"\n### `{detector}`\n\n{HEADER}")
    for sensor, carrier, changes, targets, bands, kinds in SURVEYS[detector]:
        rig = Rig(sensor, carrier, **changes)
        label = f"{sensor} on {carrier}" + "".join(f", {k} {v}" for k, v in changes.items())
        for target in targets:
            for near, far in bands:
                print(row(label, target, f"{near}–{far}", alone(rig, target, near, far, trials)))
        print(row(label, "crowd", "", crowded(rig, kinds, 20, trials // 2)), flush=True)
    sensor, carrier, *_, kinds = SURVEYS[detector][0]
    rig = Rig(sensor, carrier)
    frame = rig.capture(crowd(kinds, 20, 3.3, np.random.default_rng(0)) + room(4.0))
    (seconds,) = side_by_side(partial(rig.detector.detect, *frame))
    print(f"\nOne {sensor} frame of the crowd takes {seconds * 1e6:,.0f} µs.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200, help="frames per row")
    parser.add_argument("--only", choices=list(SURVEYS), help="survey one detector")
    parser.add_argument("--laser", type=Path, help="an .npz file of real scans and labelled people")
    options = parser.parse_args()
    for detector in [options.only] if options.only else SURVEYS:
        survey(detector, options.trials)
    if options.laser:
        found, _, people = real_scans(options.laser)
        print(
            f"\nReal scans: {people_found(found, people):.1%} of {len(people)} people found;"
            f" {np.mean([len(bodies) for bodies in found]):.1f} detections per scan."
        )


if __name__ == "__main__":
    main()
