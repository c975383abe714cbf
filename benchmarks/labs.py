"""``rbl-robust`` on lidar in a real map, or among recorded pedestrians.

    python -m benchmarks.labs --map depot.yaml --runs 10
    python -m benchmarks.labs --tracks biwi_hotel.txt --runs 20

In a map, starts and goals are drawn from all of its floor. Among pedestrians, robots cross the
scene in both directions, at times that are spread evenly over the recording.
"""

import argparse
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import yaml

import rbl_sim
from rbl_sim.formats.csv import read_table
from rbl_sim.simulation.constants import STANDSTILL_SPEED

_FRAME_RATE = 25.0  # Hz
_KERB = 1.0  # m from the outermost track to the starts and goals
_KINDS = ("moving", "standstill", "sudden")


def in_map(options, number):
    kinds = options.robot.split(",")
    fleet = [{"robot": kinds[index % len(kinds)]} for index in range(options.count or 6)]
    world = {"map": str(options.map.resolve()), "layout": {"kind": "room"}, "duration": 180}
    return world | {"fleet": fleet}


def among_people(options, number):
    """The robots cross the main flow, along the scene's shorter side."""
    table = read_table(options.tracks)
    times = (table.numbers(0) - table.numbers(0).min()) / _FRAME_RATE
    positions = np.column_stack([table.numbers(2), table.numbers(3)])
    across = int(np.ptp(positions, axis=0).argmin())
    sides = positions[:, across].min() - _KERB, positions[:, across].max() + _KERB
    kinds, count, fleet = options.robot.split(","), options.count or 4, []
    lanes = np.linspace(*np.quantile(positions[:, 1 - across], [0.2, 0.8]), count).tolist()
    for index, lane in enumerate(lanes):
        ends = [[float(side), lane][:: 1 - 2 * across] for side in sides][:: (-1) ** index]
        fleet.append({"robot": kinds[index % len(kinds)], "start": ends[0], "goal": ends[1]})
    frames = np.unique(times)  # so that no run falls in a gap of the recording
    start = frames[int(len(frames) * (number + options.phase) / options.runs)]
    people = {"file": str(options.tracks.resolve()), "start_time": float(start)}
    return {"people": [people], "fleet": fleet, "duration": 90}


def scenarios(options):
    with TemporaryDirectory() as folder:
        for number in range(options.runs):
            world = (in_map if options.map else among_people)(options, number)
            world |= {"engine": options.engine, "seed": options.seed + number}
            path = Path(folder, "lab.yaml")
            path.write_text(yaml.safe_dump(world))
            yield rbl_sim.load_scenario(path)


def parse(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--map", type=Path, help="a ROS map's YAML file")
    source.add_argument("--tracks", type=Path, help="frame, id, x and y, at 25 frames a second")
    parser.add_argument("--robot", default="jackal,dingo", help="types, taken in turn")
    parser.add_argument("--count", type=int, help="robots: 6 in a map, 4 among people")
    parser.add_argument("--engine", default="bullet")
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1000, help="the first")
    parser.add_argument("--phase", type=float, default=0.5, help="shifts the start times; 0 to 1")
    return parser.parse_args(arguments)


def _drove_into(event):
    return event["approach_speed"] is None or event["approach_speed"] > STANDSTILL_SPEED


def _details(event, scenario):
    other = scenario.names.index(event["parties"][1]) - len(scenario.robots)
    if event["approach_speed"] is None or other < 0:
        return " and ".join(event["parties"])
    since = event["time"] - scenario.settings.people[other].presence[0]
    return f"at {event['approach_speed']:.2f} m/s, {since:.2f} s after the person appeared"


def main():
    totals, summaries = Counter(), []
    for scenario in scenarios(parse()):
        started = time.process_time()
        summary = rbl_sim.run(scenario, beliefs=False).summary
        counts = {kind: summary[f"{kind}_collisions"] for kind in _KINDS} | {"drove into": 0}
        for event in filter(_drove_into, summary["collisions"]):
            kind = "drove into, sudden" if event["sudden"] else "drove into"
            counts[kind] = counts.get(kind, 0) + 1
            print(f"  {kind}: {_details(event, scenario)}")
        totals.update(counts | {key: int(summary[key]) for key in ("safe", "arrived")})
        summaries.append(summary)
        print(
            f"seed {scenario.seed}: {summary['sim_time']:5.1f} s in "
            f"{time.process_time() - started:4.1f} s, clearance {summary['min_clearance']:6.3f} m, "
            f"collisions {counts}, not arrived {summary['not_arrived']}",
            flush=True,
        )
    print(
        f"{len(summaries)} runs: {dict(totals)}, median time "
        f"{np.median([one['sim_time'] for one in summaries]):.1f} s, minimum clearance "
        f"{min(one['min_clearance'] for one in summaries):.3f} m"
    )


if __name__ == "__main__":
    main()
