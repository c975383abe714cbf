"""The collision verdict: whether a run is safe. See docs/concepts/verdict.md.

A run is safe if it has no collision. In any physics step, each of these is a collision:

1. A robot's safety circle overlaps another party, so that their clearance is negative.
2. A robot's body touches another party, whatever their clearance.
3. A robot has fallen: an aerial robot is on the floor, or a ground robot has tipped over.

A party is a robot, a pedestrian, an obstacle or the map, numbered as in ``Scenario.names``.
``monitor.Monitor`` applies these rules to the ground truth after every step.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rbl_sim.compiled import compiled
from rbl_sim.messages import PITCH, ROLL, Floats
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.simulation.constants import CRASH_HEIGHT, TOPPLED_COSINE

FLOOR = -1  # the second party of a fall


@dataclass
class Collision:
    """An interval of time in which a robot was in collision with one other party."""

    first: int  # the robot
    second: int  # the other party, or FLOOR
    time: float  # s, when it began
    end: float  # s
    position: tuple[float, float]  # m, of the first party when it began
    stood_still: tuple[int, ...]  # those of its robots that were at rest just before it began
    sudden: bool = False  # a pedestrian appeared too late for the robot to stop
    approach_speed: float | None = None  # m/s of the first party towards a robot or pedestrian
    depth: float = 0.0  # m, the deepest overlap of the safety circles
    contact: bool = False  # whether the bodies touched


def is_collision(clearance: float, bodies_touch: bool) -> bool:
    """Rules 1 and 2. ``clearance`` (m) is the pair's minimum over the step."""
    return clearance < 0 or bodies_touch


@compiled
def has_fallen(state: Floats, lowest_point: float, is_aerial: bool) -> bool:
    """Rule 3. ``lowest_point`` (m) is the height of the robot's body above the floor."""
    if is_aerial:
        return lowest_point <= CRASH_HEIGHT
    return not math.cos(state[ROLL]) * math.cos(state[PITCH]) > TOPPLED_COSINE


def is_safe(collisions: Sequence[Collision]) -> bool:
    """Every collision makes a run unsafe, whoever caused it."""
    return not collisions


def collision_summary(scenario: Scenario, collisions: Sequence[Collision]) -> dict[str, Any]:
    """Return the keys of summary.json that list the collisions and count them by kind."""
    names, robots = scenario.names, len(scenario.robots)
    pedestrians = range(robots, robots + len(scenario.settings.people))
    sudden = sum(event.sudden for event in collisions)
    at_standstill = sum(
        event.first in event.stood_still and event.second in pedestrians and not event.sudden
        for event in collisions
    )
    return {
        "collisions": [
            {
                "time": event.time,
                "parties": [
                    names[event.first],
                    "floor" if event.second == FLOOR else names[event.second],
                ],
                "depth": event.depth,
                "contact": bool(event.contact),
                "end": event.end,
                "position": list(event.position),
                "stood_still": [names[robot] for robot in event.stood_still],
                "sudden": event.sudden,
                "approach_speed": event.approach_speed,
            }
            for event in collisions
        ],
        "moving_collisions": len(collisions) - at_standstill - sudden,
        "standstill_collisions": at_standstill,
        "sudden_collisions": sudden,
    }
