"""The tracks' errors on real scans of a car under motion capture, and on their simulated replay.

    python -m benchmarks.real_scans BAG...

The bags are those of the repository kostaskonkk/datmo (commit 25aaf8a), which are not shipped.
The exit status is 1 if a target is missed.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from rbl_sim.cli.logs.log_options import format_number
from rbl_sim.config.interfaces import TrackerSettings
from rbl_sim.geometry.shapes import transform
from rbl_sim.logs.readers.options import Options, parse_mapping
from rbl_sim.logs.readers.read import read_log
from rbl_sim.logs.scoring.ground_truth import EVERY_BODY, Outline, TrueSizes, true_bodies
from rbl_sim.logs.scoring.sensor_gap import SensorGap, agrees, measure_sensor_gap
from rbl_sim.logs.scoring.track_errors import Scores, scores
from rbl_sim.logs.tracks import Lidar
from rbl_sim.perception.detectors.settings import ScanDetectorSettings

MOUNT = transform((-0.12, 0, 0), 0, 0, 0)  # m from the carrier's marker
FOOTPRINT = (0.43, 0.20)  # m, of the observed car, as measured in the scans
CENTRE_AHEAD = 0.09  # m from the observed car's marker

# The targets. All but the ids and the replay apply to the pooled samples.
MAX_CENTRE_RMSE = {"unknown": 0.08, "given": 0.05}  # m, by what the detector knows of the shape
MIN_RECALL = 0.99
MIN_COVERAGE = 0.98
MAX_BOUND_RATIO = 4.0  # of the median bound to the centre RMSE
MAX_IDS = 2  # in each bag


def measure(bag: Path, shape: str) -> SensorGap:
    log = read_log(bag, Options(parse_mapping(["pose=/ego_pose", "truth=/red_pose"])))
    sizes = TrueSizes({EVERY_BODY: Outline(*FOOTPRINT)}, {EVERY_BODY: CENTRE_AHEAD})
    detector = ScanDetectorSettings(footprints=(FOOTPRINT,) if shape == "given" else ())
    lidar = Lidar(mount=MOUNT, detector=detector)
    return measure_sensor_gap(log, true_bodies(log, sizes), lidar, TrackerSettings())


def missed_pooled_targets(pooled: Scores, shape: str) -> list[str]:
    if pooled.centre_rmse is None:
        return ["the car is never tracked"]
    targets = {
        f"centre RMSE ≤ {MAX_CENTRE_RMSE[shape]} m": pooled.centre_rmse <= MAX_CENTRE_RMSE[shape],
        f"recall ≥ {MIN_RECALL:.0%}": pooled.recall >= MIN_RECALL,
        f"coverage ≥ {MIN_COVERAGE:.0%}": pooled.coverage >= MIN_COVERAGE,
        f"median bound ≤ {MAX_BOUND_RATIO:g} × RMSE": (
            pooled.median_bound <= MAX_BOUND_RATIO * pooled.centre_rmse
        ),
    }
    return [target for target, holds in targets.items() if not holds]


def print_row(name: str, shape: str, gaps: Sequence[SensorGap]) -> tuple[Scores, Scores]:
    real = scores([gap.real for gap in gaps])
    simulated = scores([run for gap in gaps for run in gap.simulated])
    values = real.recall, real.centre_rmse, real.radius_rmse, real.coverage, real.median_bound
    cells = [name, shape, real.samples, *(format_number(value, 1, 100) for value in values)]
    cells += [real.ids, real.identity_switches, format_number(simulated.centre_rmse, 1, 100)]
    print("| " + " | ".join(map(str, cells)) + " |")
    return real, simulated


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bags", nargs="+", type=Path, metavar="BAG")
    bags, missed = parser.parse_args().bags, []
    print(
        "| Bag | Shape | Scans | Recall (%) | Centre RMSE (cm) | Radius RMSE (cm) | Coverage (%) "
        "| Median bound (cm) | Ids | Identity switches | Simulated centre RMSE (cm) |\n"
        + "|---" * 11
        + "|"
    )
    for shape in MAX_CENTRE_RMSE:
        gaps = [measure(bag, shape) for bag in bags]
        for bag, gap in zip(bags, gaps, strict=True):
            real, simulated = print_row(f"`{bag.stem}`", shape, [gap])
            if real.ids > MAX_IDS:
                missed.append(f"{bag.stem}, shape {shape}: at most {MAX_IDS} ids")
            if not agrees(real, simulated):
                missed.append(f"{bag.stem}, shape {shape}: the replay agrees with the real RMSE")
        pooled, _ = print_row("Pooled", shape, gaps)
        missed += [f"pooled, shape {shape}: {one}" for one in missed_pooled_targets(pooled, shape)]
    for target in missed:
        print(f"Missed: {target}", file=sys.stderr)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
