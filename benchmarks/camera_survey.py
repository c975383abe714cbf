"""Survey the cameras' detectors: ``python -m benchmarks.camera_survey``.

The carrier drives and turns, and each frame is from another unit of the sensor, with a mounting
error and a depth scale of its own. Seeds 0, 1 and 1000 were used in tuning.
"""

import argparse
import time

import numpy as np

from benchmarks.detectors import HEADER, row
from tests.perception.camera_survey import MARKER, Survey
from tests.perception.rig import FLYING, GROUND, Rig, crowd

NEAR, HIDDEN = (0.7, 4), (2, 4)
OTHERS = ("disc", "L", "person")

# By table: sensor, carrier, changes to the sensor, robots, their ranges, other shapes.
SURVEYS = {
    "depth": [
        ("d435", "jackal", {}, GROUND, (NEAR, (4, 5.5)), OTHERS),
        ("d435", "jetracer", {}, GROUND, (NEAR,), ()),
        ("d435", "f450", {}, FLYING, ((0.8, 4),), ()),
    ],
    "contact": [
        ("imx219", "jackal", {}, GROUND, (NEAR, (4, 5.5)), OTHERS),
        ("imx219", "jetracer", {}, GROUND, (NEAR,), ()),
    ],
    "marker": [
        ("imx219", "jackal", MARKER, GROUND, (NEAR, (4, 7)), ("disc",)),
        ("imx219", "f450", MARKER, FLYING, ((0.8, 4),), ()),
    ],
    "spots": [("uvdar", "f450", {}, FLYING, ((0.8, 4), (4, 8), (8, 14)), ("hexarotor",))],
}


def table(name, trials, seed):
    print(f"\n### `{name}`\n\n{HEADER}")
    for index, (sensor, carrier, changes, robots, bands, others) in enumerate(SURVEYS[name]):
        survey, label = Survey(Rig(sensor, carrier, **changes), seed), f"on {carrier}"
        cases = [(robot, band) for robot in robots for band in bands]
        for target, band in cases + [(other, bands[0]) for other in others]:
            print(row(label, target, "{}–{}".format(*band), survey.alone(target, *band, trials)))
        if index == 0:
            for robot in robots:
                metrics = survey.half_hidden(robot, *HIDDEN, trials)
                print(row(label, f"half-hidden {robot}", "{}–{}".format(*HIDDEN), metrics))
            print(row(label, "crowd", "", survey.crowded(robots, 10, trials // 2)), flush=True)
    sensor, carrier, changes, robots, *_ = SURVEYS[name][0]
    rig, targets = Rig(sensor, carrier, **changes), crowd(robots, 10, 3.3, np.random.default_rng(0))
    rig.see(targets)
    start = time.process_time()
    for _ in range(30):
        rig.see(targets)
    print(f"\nA frame and its detection take {(time.process_time() - start) / 0.03:.1f} ms.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100, help="frames per row")
    parser.add_argument("--seed", type=int, default=2000)
    parser.add_argument("--only", choices=list(SURVEYS), nargs="+", help="the tables to make")
    options = parser.parse_args()
    for name in options.only or SURVEYS:
        table(name, options.trials, options.seed)


if __name__ == "__main__":
    main()
