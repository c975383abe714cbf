"""``rbl-robust`` indoors: python -m benchmarks.buildings CONDITIONS [--seeds N].

Each finished run is added to the file that ``--log`` names, and is not run again. Delete that file
after a change to the code. The exit status is 1 if a target is missed.
"""

import argparse
from collections.abc import Callable, Iterator
from itertools import cycle, product
from pathlib import Path
from typing import Any

from benchmarks.building_scenes import SCENES, building_world
from benchmarks.campaign import Row, arrived_fraction, group_of, median_time, print_table, run_all
from benchmarks.common import Figure
from benchmarks.mazes import KINDS, maze_world
from benchmarks.narrow_door import narrow_door_worlds
from benchmarks.people import people_world
from benchmarks.standard import stall_world

FIRST_SEED = 700_000  # lower seeds were used for tuning
ROBOTS, CAR = ("jackal", "dingo", "turtlebot3", "jetracer"), "jetracer"
_MAX_SLOWDOWNS = {"doorway": 3, "corridor": 3, "doorway8": 5}  # over one robot alone
_MAZES = 15  # of each kind


class Campaign:
    """The options of the command, and the runs that they select."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options

    def seeds(self, default: int) -> range:
        first = self.options.first_seed
        return range(first, first + (self.options.seeds or default))

    def run(self, worlds: list[dict[str, Any]], groups: tuple[int, ...] = (0, 1)) -> list[Row]:
        log = self.options.log or Path(f"runs/buildings-{self.options.conditions}.jsonl")
        rows = run_all(worlds, log, self.options.workers)
        print_table(rows, groups)
        return rows


def _collisions(rows: list[Row]) -> Figure:
    return Figure("runs that collided", sum(not row["safe"] for row in rows), "", maximum=0)


def _arrival(name: str, rows: list[Row], percent: float) -> Figure:
    return Figure(f"{name} arrived", 100 * arrived_fraction(rows), "%", minimum=percent)


def _scene_figures(rows: list[Row]) -> Iterator[Figure]:
    yield _collisions(rows)
    yield _arrival("cars", [row for row in rows if group_of(row, 1) == CAR], 95)
    yield _arrival("other robots", [row for row in rows if group_of(row, 1) != CAR], 98)


def scenes(campaign: Campaign) -> Iterator[Figure]:
    seeds, others = campaign.seeds(15), [robot for robot in ROBOTS if robot != CAR]
    cases = product(seeds, SCENES, ROBOTS)
    rows = campaign.run([building_world(scene, robot, seed) for seed, scene, robot in cases])
    yield from _scene_figures(rows)
    alone = campaign.run(
        [building_world(*case, alone=True) for case in product(_MAX_SLOWDOWNS, others, seeds)]
    )
    for (scene, limit), robot in product(_MAX_SLOWDOWNS.items(), others):
        fleet, one = (
            median_time([r for r in part if (group_of(r, 0), group_of(r, 1)) == (scene, robot)])
            for part in (rows, alone)
        )
        detail = f"{fleet:.1f} s against {one:.1f} s alone"
        yield Figure(f"{scene}, {robot}", fleet / one, "×", detail, maximum=limit)


def bullet(campaign: Campaign) -> Iterator[Figure]:
    """60 of the scenes. As 9 and 4 have no common factor, any 36 in a row cover all pairs."""
    cases = zip(cycle(SCENES), cycle(ROBOTS), list(campaign.seeds(15)) * 4, strict=False)
    yield from _scene_figures(campaign.run([building_world(*case, "bullet") for case in cases]))


def mazes(campaign: Campaign) -> Iterator[Figure]:
    if campaign.options.mazes is None:
        raise SystemExit("give --mazes FOLDER; see benchmarks/mazes.py")

    def run(sensor: str, *kinds: str) -> list[Row]:
        folder, seed = campaign.options.mazes, campaign.options.first_seed
        cases = product(kinds, range(1, (campaign.options.seeds or _MAZES) + 1))
        return campaign.run([maze_world(folder, *case, sensor, seed) for case in cases], (0,))

    rows = run("oracle", *KINDS)
    dense = [row for row in rows if row["description"].startswith("dense")]
    yield _collisions(rows)
    yield _arrival("forests and sparse mazes", [row for row in rows if row not in dense], 100)
    yield _arrival("dense mazes", dense, 100 * 14 / 15)
    rows = run("lidar", "forest", "sparse")
    yield _collisions(rows)
    yield _arrival("forests and sparse mazes on lidars", rows, 100 * 28 / 30)


def narrow_door(campaign: Campaign) -> Iterator[Figure]:
    rows = campaign.run(narrow_door_worlds("oracle", campaign.options.first_seed))
    yield from (_collisions(rows), _arrival("variants", rows, 100))
    yield Figure("median time", median_time(rows), " s", maximum=20)


def tight_on_lidars(campaign: Campaign) -> Iterator[Figure]:
    """The narrow door and the dense mazes, whose gaps are about as small as a lidar's errors."""
    seed, folder = campaign.options.first_seed, campaign.options.mazes
    worlds = narrow_door_worlds("rplidar_a2", seed)
    numbers = range(1, (campaign.options.seeds or _MAZES) + 1) if folder else ()
    worlds += [maze_world(folder, "dense", number, "lidar", seed) for number in numbers]
    yield _collisions(campaign.run(worlds, (0,)))


def stall(campaign: Campaign) -> Iterator[Figure]:
    worlds = [stall_world(seed) | {"description": "stall"} for seed in campaign.seeds(300)]
    yield _collisions(campaign.run(worlds, ()))


def people(campaign: Campaign) -> Iterator[Figure]:
    rows = campaign.run([people_world(seed) for seed in campaign.seeds(200)])
    count = sum(row["moving_collisions"] for row in rows)
    yield Figure("collisions of a moving robot", count, "", maximum=0)
    yield _arrival("runs", rows, 95)


CONDITIONS: dict[str, Callable[[Campaign], Iterator[Figure]]] = {
    one.__name__.replace("_", "-"): one
    for one in (scenes, bullet, mazes, narrow_door, tight_on_lidars, stall, people)
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("conditions", choices=CONDITIONS)
    parser.add_argument("--seeds", type=int, help="how many; for mazes, how many of each kind")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--mazes", type=Path, help="the folder of the LSC-DR benchmark")
    parser.add_argument("--workers", type=int, help="default: one per core")
    parser.add_argument("--log", type=Path, help="default: runs/buildings-CONDITIONS.jsonl")
    options = parser.parse_args()
    figures = list(CONDITIONS[options.conditions](Campaign(options)))
    print(*figures, sep="\n")
    return int(not all(figure.met for figure in figures))


if __name__ == "__main__":
    raise SystemExit(main())
