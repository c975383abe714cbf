"""A calibrated sensor against the real one: ``python -m benchmarks.real_sensor FILE``.

Give a table of detections with ground truth, such as one made from a UTIAS MRCLAM set. The fitted
oracle then looks at the same scenes. Exits 1 if its errors are too unlike the real ones.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from rbl_sim.logs.calibration.sensor_check import check_sensor
from rbl_sim.logs.calibration.sensor_fit import fit_sensor
from rbl_sim.logs.log import MatchedDetections
from rbl_sim.logs.readers.read import read_log

EDGES = np.array([0, 2, 3, 4, np.inf])  # m
MAX_SHARE, MAX_CORRELATION = 0.2, 0.05


def part(real, rows):
    return MatchedDetections(real.times[rows], real.pairs[rows], real.seen[rows], real.truth[rows])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    path = parser.parse_args().file
    real = read_log(path).matches
    keys = fit_sensor(real, str(path))
    check, worst = check_sensor(keys, real), 0.0
    print(
        keys,
        "\n\n| Range (m) | Detections | Range σ (m) | Simulated | Bearing σ (rad) | Simulated |",
    )
    print("|---" * 6 + "|")
    for band in check.bands(EDGES):
        cells = [f"{band['from']:.1f}–{band['to']:.1f}", f"{band['count']:,}"]
        for key, digits in (("range_sigma", 3), ("bearing_sigma", 4)):
            logged, ours = band[key], band[f"simulated_{key}"]
            cells += [f"{logged:.{digits}f}", f"{ours:.{digits}f} ({ours / logged - 1:+.0%})"]
            worst = max(worst, abs(ours / logged - 1))
        print("|", " | ".join(cells), "|")
    logged, ours = check.correlations()
    print(f"\nCorrelation of consecutive range errors: {logged:.3f}; simulated {ours:.3f}")
    early = real.times < np.median(real.times)
    for name, fitted in (("first", early), ("second", ~early)):
        bands = check_sensor(fit_sensor(part(real, fitted), name), part(real, ~fitted)).bands(EDGES)
        for key in ("range_sigma", "bearing_sigma"):
            shares = ", ".join(f"{one[f'simulated_{key}'] / one[key] - 1:+.0%}" for one in bands)
            print(f"Fitted to the {name} half, on the other: {key} {shares}")
    sys.exit(int(worst > MAX_SHARE or abs(logged - ours) > MAX_CORRELATION))


if __name__ == "__main__":
    main()
