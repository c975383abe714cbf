"""The scan detector's error on real scans of a car under motion capture.

    python -m benchmarks.real_scans BAG...

The bags are those of the repository kostaskonkk/datmo (commit 25aaf8a), which are not shipped.
"""

import sys
from pathlib import Path

import numpy as np

from rbl_sim.geometry.shapes import transform
from rbl_sim.logs.readers.options import Options, parse_mapping
from rbl_sim.logs.readers.read import read_log
from rbl_sim.logs.tracks import Lidar, detect

LIDAR = Lidar(mount=transform((-0.12, 0, 0), 0, 0, 0))  # m from the carrier's marker
RADIUS = 0.237  # m, of the observed car, which measures 0.43 × 0.20 m in the scans
CENTRE_AHEAD = 0.09  # m from the observed car's marker
MIN_RETURNS = 5  # on the car, for a scan to be scored
GATE = 0.5  # m within which a detection is the car's


def centre_errors(bag: Path) -> np.ndarray:
    """In metres, for each scored scan; inf where the car was not detected."""
    carrier, car = (
        read_log(bag, Options(parse_mapping([f"pose={topic}"])))
        for topic in ("/ego_pose", "/red_pose")
    )
    found = detect(carrier, LIDAR)
    errors = []
    for index, (own, other) in enumerate(
        zip(carrier.pose.at(found.times), car.pose.at(found.times), strict=True)
    ):
        centre = complex(*other[:2]) + CENTRE_AHEAD * np.exp(1j * other[2])
        centre = (centre - complex(*own[:2])) * np.exp(-1j * own[2])
        ranges = found.scans.ranges[found.numbers[index]]
        valid = np.isfinite(ranges) & (ranges > found.scans.limits[0])
        returns = found.in_heading(ranges[valid] * np.exp(1j * found.scans.angles[valid]), index)
        if (abs(returns - centre) < RADIUS + 0.05).sum() >= MIN_RETURNS:
            error = abs(found.bodies(index) - centre).min(initial=np.inf)
            errors.append(error if error < GATE else np.inf)
    return np.array(errors)


if __name__ == "__main__":
    print("| Bag | Scans | Recall | Centre RMSE (cm) |\n|---|---|---|---|")
    for path in map(Path, sys.argv[1:]):
        errors = centre_errors(path)
        detected = errors[np.isfinite(errors)]
        rmse = 100 * np.sqrt(np.mean(detected**2))
        print(f"| `{path.stem}` | {len(errors)} | {len(detected) / len(errors):.1%} | {rmse:.1f} |")
