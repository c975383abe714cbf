"""Import third-party robots as they are, and let four of each cross a circle on their lidars.

``python -m benchmarks.imports [--urdfs FOLDER] [--runs N] [--only NAME] [--out FOLDER]``
``python -m benchmarks.imports --mesh FILE [--mesh FILE]...``

The racecar and the Husky come with PyBullet. ``--urdfs`` is searched for the other files named
below. Exits 1 if a run is unsafe or does not arrive. ``--mesh`` compares a lidar's rays on one
mesh with PyBullet's instead, and exits 1 if one passes through.
"""

import argparse
import json
import logging
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pybullet_data

import rbl_sim
from rbl_sim.formats.meshes import read_mesh
from rbl_sim.importing.request import Request
from rbl_sim.importing.robot import import_robot
from rbl_sim.messages import Z
from tests.importing.rays import compare

ROBOTS = {
    "jackal": ("clearpathJackal.urdf", "differential"),
    "turtlebot3": ("robotisTurtleBot3Burger.urdf", "differential"),
    "turtlebot3-xacro": ("turtlebot3_burger_xacro_inside.urdf", "differential"),
    "racecar": ("racecar.urdf", "ackermann"),
    "husky": ("husky.urdf", "differential"),
    "crazyflie": ("cf2x.urdf", "quadrotor"),
}


def check(name: str, source: Path, drive: str, out: Path, runs: int) -> bool:
    found = import_robot(Request(source, drive), out / name, overwrite=True)
    world = out / f"{name}.json"
    layout = {"kind": "circle", "radius": 4 if found.radius > 0.2 else 2}
    world.write_text(json.dumps({"layout": layout, "fleet": [{"robot": f"./{name}", "count": 4}]}))
    results = [rbl_sim.run(rbl_sim.load_scenario(world, {"seed": seed})) for seed in range(runs)]
    results[0].save(out / f"{name}-run", overwrite=True)
    summaries = [run.summary for run in results]
    times = [summary["travel_time"] or np.inf for summary in summaries]
    sag = max(np.ptp(run.states[..., Z]) for run in results)
    print(
        f"| {name} | {found.radius:.3f} m | {found.shapes} | {found.acceleration:.1f}, "
        f"{found.braking:.1f} m/s² | {found.mount[2]:.2f} m | {found.margin:.2f} m | "
        f"{sum(summary['success'] for summary in summaries)} of {runs} | "
        f"{min(summary['min_clearance'] for summary in summaries):.2f} m | "
        f"{np.median(times):.1f} s | {sag:.3f} m |",
        flush=True,
    )
    return all(summary["success"] for summary in summaries) and sag < 0.1


def compare_rays(path: Path, folder: Path) -> bool:
    triangles = read_mesh(path)
    body, early, extra = compare(triangles, folder, views=100)
    median, p95 = 1000 * np.quantile(early, (0.5, 0.95))
    late = int((early < -1e-4).sum())
    print(
        f"| {path.name} | {np.ptp(triangles, axis=(0, 1)).max():.2f} m | {len(triangles):,} | "
        f"{len(body.shapes)} | {median:.1f} mm | {p95:.1f} mm | {late} of {len(early):,} | "
        f"{extra:.1%} |"
    )
    return not late


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--urdfs", type=Path, help="A folder that holds the third-party files")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--only", choices=ROBOTS, action="append")
    parser.add_argument("--out", type=Path, help="Keep the robots, and a run of each, here")
    parser.add_argument("--mesh", type=Path, action="append", help="A mesh in metres")
    options = parser.parse_args()
    if options.mesh:
        print("| Mesh | Size | Triangles | Shapes | Early, median | 95% | Late | Other hits |")
        with TemporaryDirectory() as scratch:
            passes = [compare_rays(path, Path(scratch)) for path in options.mesh]
        sys.exit(not all(passes))
    logging.getLogger("rbl_sim").setLevel(logging.ERROR)
    folders = filter(None, (options.urdfs, Path(pybullet_data.getDataPath())))
    files = {path.name: path for folder in folders for path in sorted(folder.rglob("*.urdf"))}
    print(
        "| Robot | Radius | Shapes | Speeds up, brakes | Lidar at | Margin | Safe and arrived "
        "| Minimum clearance | Median time | Change of height |"
    )
    passed = True
    with TemporaryDirectory() as scratch:
        for name in options.only or ROBOTS:
            file, drive = ROBOTS[name]
            if file in files:
                passed &= check(
                    name, files[file], drive, options.out or Path(scratch), options.runs
                )
            else:
                print(f"{name}: not checked, as --urdfs holds no {file}", file=sys.stderr)
                passed &= options.urdfs is None
    sys.exit(not passed)


if __name__ == "__main__":
    main()
