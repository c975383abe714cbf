"""The time to detect and track in one scan, against another version of the package.

    python -m benchmarks.tracking_speed REFERENCE [BAG...]

REFERENCE is the other version's PYTHONPATH. The scans are those of the simulated crowd, and of the
bags that ``real_scans`` reads. Each version runs in a process of its own, and the two take turns.
The exit status is 1 if the target is missed.
"""

import argparse
import dataclasses
import os
import pickle
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np

MAX_RATIO = 1.25  # of this version's time to the reference's
ROUNDS = 15
ROOT = Path(__file__).resolve().parents[1]

# One robot's scans in order, each as the fields of a ``Scan`` and the robot's state. The package is
# imported inside the functions, because this file also runs with the other version.
Recording = list[tuple[dict[str, Any], np.ndarray]]


def record_scans(job: Any) -> list[Recording]:
    """Call ``job``, and return what each scan detector was given for each robot."""
    from rbl_sim.perception.detectors.scan import ScanDetector

    recordings: dict[ScanDetector, Recording] = {}
    detect = ScanDetector.detect_together

    def record(detectors: Any, scans: Any, states: np.ndarray, backgrounds: Any) -> Any:
        for detector, scan, state in zip(detectors, scans, states, strict=True):
            recordings.setdefault(detector, []).append((dataclasses.asdict(scan), state.copy()))
        return detect(detectors, scans, states, backgrounds)

    with mock.patch.object(ScanDetector, "detect_together", staticmethod(record)):
        job()
    return [one for one in recordings.values() if len(one) > 1]


def crowd_scans() -> list[Recording]:
    import rbl_sim

    scenario = rbl_sim.load_scenario(ROOT / "benchmarks/crowd.yaml", {"duration": 4})
    return record_scans(lambda: rbl_sim.run(scenario))


def bag_scans(bag: Path) -> list[Recording]:
    from benchmarks.real_scans import MOUNT
    from rbl_sim.logs.readers.options import Options, parse_mapping
    from rbl_sim.logs.readers.read import read_log
    from rbl_sim.logs.tracks import Lidar, detect

    log = read_log(bag, Options(parse_mapping(["pose=/ego_pose"])))
    return record_scans(lambda: detect(log, Lidar(mount=MOUNT)))


def _find(name: str, *modules: str) -> Any:
    """A class from the first of these modules that the imported version has."""
    for module in modules:
        try:
            return getattr(import_module(f"rbl_sim.{module}"), name)
        except ModuleNotFoundError:
            continue
    raise SystemExit(f"this version of rbl_sim has no {name}")


def serve(path: str) -> None:
    """For each line of input, process the recordings once and print the seconds per scan."""
    scan_type = _find("Scan", "messages")
    tracker_type = _find("Tracker", "perception.tracking.tracker", "perception.tracker")
    tracking = _find("TrackerSettings", "config.interfaces", "config.parts")()
    settings = _find("ScanDetectorSettings", "perception.detectors.settings", "perception.settings")
    robot, profile = np.zeros(1, np.int64), SimpleNamespace(band=(0.0, 0.3))
    recordings = [
        [(scan_type(**fields), state, state[None]) for fields, state in one]
        for one in pickle.loads(Path(path).read_bytes())
    ]
    for _ in sys.stdin:
        spent = 0.0
        for scans in recordings:
            detector, tracker = settings().build(profile), tracker_type([tracking])
            start, epoch = time.process_time(), scans[0][0].stamp
            for scan, state, states in scans:
                stamp = float(scan.stamp - epoch)
                tracker.update(robot, detector.detect(scan, state), states, stamp, stamp)
                tracker.tracks(robot, stamp)
            spent += time.process_time() - start
        print(spent / sum(map(len, recordings)), flush=True)


def compare(recordings: list[Recording], reference: str) -> tuple[float, float, float]:
    """The median seconds per scan of this version and of the reference, and the median ratio."""
    paths = [Path(one).resolve() for one in reference.split(os.pathsep)]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "scans").write_bytes(pickle.dumps(recordings))
        workers = []
        for own in ([ROOT], paths):
            search = os.pathsep.join([*map(str, own), os.environ.get("PYTHONPATH", "")])
            worker = subprocess.Popen(
                [sys.executable, "-P", __file__, "--serve", "scans"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                cwd=folder,
                env=os.environ | {"PYTHONPATH": search},
                text=True,
            )
            workers.append(stack.enter_context(worker))
        rounds = [[_ask(worker) for worker in workers] for _ in range(ROUNDS + 1)]
    ours, theirs = np.array(rounds[1:]).T  # the first round compiles
    return statistics.median(ours), statistics.median(theirs), statistics.median(ours / theirs)


def _ask(worker: subprocess.Popen[str]) -> float:
    assert worker.stdin and worker.stdout
    print(file=worker.stdin, flush=True)
    if not (answer := worker.stdout.readline()):
        raise SystemExit("a version failed; its error is above")
    return float(answer)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("reference", help="the other version's PYTHONPATH")
    parser.add_argument("bags", nargs="*", type=Path)
    arguments = parser.parse_args()
    if not any(Path(one, "rbl_sim").is_dir() for one in arguments.reference.split(os.pathsep)):
        parser.error(f"{arguments.reference} has no folder rbl_sim")
    jobs = {"crowd": crowd_scans()} | {bag.stem: bag_scans(bag) for bag in arguments.bags}
    missed = False
    for name, recordings in jobs.items():
        ours, theirs, ratio = compare(recordings, arguments.reference)
        missed |= ratio > MAX_RATIO
        print(
            f"{name}: {ours * 1e6:.1f} µs a scan; the reference: {theirs * 1e6:.1f} µs; "
            f"{ratio:.2f}× (at most {MAX_RATIO}×) {'ok' if ratio <= MAX_RATIO else 'TOO SLOW'}",
            flush=True,
        )
    return int(missed)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--serve"]:
        serve(sys.argv[2])
    else:
        sys.exit(main())
