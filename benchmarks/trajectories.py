"""Check that a change to the code leaves every trajectory the same, bit for bit.

    python -m benchmarks.trajectories before.json --save     # before the change
    python -m benchmarks.trajectories before.json [NAME...]  # after it; exits 1 on a difference

The worlds cover every robot, sensor, controller and engine. The script uses only public names, so
it also runs against an earlier release. Digests hold for one processor and one set of libraries.
"""

import argparse
import fnmatch
import hashlib
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

import rbl_sim

ROBOTS = ("point", "unicycle", "car", "jetracer", "jackal", "dingo", "f450", "x500")
CONTROLLERS = ("rbl", "lb", "rbl-robust", "orca", "bvc", "buavc", "sbc", "llb", "llb-robust")
GROUND_SENSORS = ("ust10lx", "lms111", "rplidar_a2", "ydlidar_x4", "os0", "mid360", "d435")
PILLAR = {"kind": "cylinder", "center": [0.4, 0.5], "radius": 0.2, "height": 2}
BOX = {"kind": "box", "center": [-1, -0.6], "size": [0.8, 0.3, 1], "yaw": 0.5}
WALKER = {"start": [0.3, -4.5], "goal": [0, 4.5]}
NOISY_ORACLE = {"model": "oracle", "rate": 10, "noise": 0.05, "correlation": 0.9, "latency": 0.2}


def circle(fleet: list[dict[str, Any]], duration: float, radius: float = 3, **keys: Any) -> dict:
    layout = {"kind": "circle", "radius": radius, "jitter": 0.1}
    return {"engine": "kinematic", "duration": duration, "layout": layout, "fleet": fleet} | keys


def walled_room(robot: str, count: int, seed: int, **entry: Any) -> dict[str, Any]:
    """A crowded room, where robots yield, park and reverse."""
    entry |= {"robot": robot, "count": count, "controller": {"rate": {"uniform": [5, 15]}}}
    room = {"kind": "room", "size": [4.5, 4.5], "walls": True}
    keys = {"physics_rate": 60, "goal_tolerance": 0.15, "settle_time": 2, "seed": seed}
    return circle([entry], 30, layout=room, **keys)


def worlds() -> dict[str, Any]:
    found: dict[str, Any] = {"demo": "demo", "lab": "lab", "crossing": "crossing"}
    for engine in ("kinematic", "bullet"):
        fleet = [{"robot": robot, "sensors": [NOISY_ORACLE]} for robot in ROBOTS]
        found[f"engine/{engine}"] = circle(fleet, 8, 4, engine=engine, people=[WALKER])
    fleet = [{"robot": robot, "mass_error": 0.1} for robot in ("jackal", "jetracer", "f450")]
    found["engine/bullet-wind"] = circle(fleet, 3, engine="bullet", wind={"speed": 3, "gusts": 1})
    for kind in CONTROLLERS:
        entry = {"controller": {"kind": kind}, "sensors": [NOISY_ORACLE]}
        fleet = [{"robot": robot} | entry for robot in ROBOTS if robot != "x500"]
        found[f"controller/{kind}"] = circle(fleet, 10, 3.5, obstacles=[PILLAR], physics_rate=60)
    for kind in ("rbl", "learned"):
        fleet = [{"robot": "point", "count": 8, "controller": {"kind": kind}}]
        found[f"controller/{kind}-exact"] = circle(fleet, 4)
    scene = {"obstacles": [PILLAR, BOX], "people": [WALKER | {"start": [0.3, -1.6]}]}
    marker = {"model": "imx219", "detector": {"kind": "color", "ranging": "marker"}}
    sensors = {name: name for name in (*GROUND_SENSORS, "imx219")} | {"imx219-marker": marker}
    for name, sensor in sensors.items():
        fleet = [
            {"robot": "jackal", "sensors": [sensor]},
            {"robot": "dingo"},
            {"robot": "jetracer"},
        ]
        found[f"sensor/{name}"] = circle(fleet, 2.5, 2.5, **scene)
    for name in ("os0", "mid360", "d435", "uvdar"):
        others = [{"robot": "x500", "count": 2, "sensors": ["oracle"]}]
        fleet = [{"robot": "f450", "sensors": [name]}, *others]
        found[f"sensor/{name}-aerial"] = circle(fleet, 2, 2, obstacles=[PILLAR])
    faults = [
        {"kind": "sensor_freeze", "sensor": 0, "at": 1, "duration": 1},
        {"kind": "controller_stall", "at": 3, "duration": 0.4},
        {"kind": "sensor_death", "sensor": 0, "at": 5, "duration": 1},
    ]
    lidar = {"model": "rplidar_a2", "latency": 0.15, "dropout": 0.1, "noise": 0.03}
    entry = {"robot": "dingo", "count": 2, "sensors": [lidar], "controller": {"latency": 0.05}}
    fleet = [entry | {"faults": faults}, entry | {"localization": "rtk"}]
    found["faults"] = circle(fleet, 9)
    for seed, robot in enumerate(("jetracer", "jackal", "dingo")):
        found[f"room/{robot}"] = walled_room(robot, 5, seed, sensors=[lidar])
    found["room/f450"] = walled_room("f450", 3, 3, sensors=[NOISY_ORACLE])
    return found


def digest(world: Any) -> dict[str, str]:
    run = rbl_sim.run(rbl_sim.load_scenario(world))
    names = ("states", "commands", "targets", "clearances", "people_states", "perception_totals")
    parts = {name: np.ascontiguousarray(getattr(run, name)).tobytes() for name in names}
    verdict = [run.summary[key] for key in ("safe", "arrived", "min_clearance", "travel_time")]
    parts["verdict"] = json.dumps(verdict).encode()
    return {name: hashlib.sha256(content).hexdigest()[:16] for name, content in parts.items()}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, help="the digests, as JSON")
    parser.add_argument("names", nargs="*", default=["*"], help="patterns, such as 'sensor/*'")
    parser.add_argument("--save", action="store_true", help="write the file instead of checking it")
    arguments = parser.parse_args()
    saved = {} if arguments.save else json.loads(arguments.file.read_text())
    checked = different = 0
    for name, world in worlds().items():
        if any(fnmatch.fnmatch(name, pattern) for pattern in arguments.names):
            found = digest(world)
            expected = saved.setdefault(name, found) if arguments.save else saved[name]
            if changed := [key for key in found if found[key] != expected[key]]:
                print(f"{name} differs in {', '.join(changed)}", flush=True)
            checked, different = checked + 1, different + bool(changed)
    if arguments.save:
        arguments.file.write_text(json.dumps(saved, indent=1))
    print(f"{checked} worlds, {different} different")
    return int(different > 0 or not checked)


if __name__ == "__main__":
    sys.exit(main())
