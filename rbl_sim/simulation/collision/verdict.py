"""The verdict of a run, as in summary.json."""

from typing import Any

import numpy as np

from rbl_sim.runs.run import FORMAT_VERSION
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.simulation.collision.monitor import FLOOR, Monitor
from rbl_sim.simulation.metrics.arrival import Arrival


def summarise(scenario: Scenario, monitor: Monitor, arrival: Arrival, end: float) -> dict[str, Any]:
    """The keys that tell of safety and arrival."""
    names = scenario.names
    hit = {party for event in monitor.collisions for party in (event.first, event.second)}
    succeeded = [inside and robot not in hit for robot, inside in enumerate(arrival.inside)]
    safe, arrived = not monitor.collisions, arrival.travel_time is not None
    people = range(len(succeeded), len(succeeded) + len(scenario.settings.people))
    sudden = sum(event.sudden for event in monitor.collisions)
    standstills = sum(
        event.first in event.standing and event.second in people and not event.sudden
        for event in monitor.collisions
    )
    return {
        "format_version": FORMAT_VERSION,
        "world": scenario.name,
        "seed": scenario.seed,
        "engine": scenario.settings.engine,
        "robots": len(succeeded),
        "success": safe and arrived,
        "safe": safe,
        "arrived": arrived,
        "min_clearance": monitor.min_clearance if monitor.min_clearance < np.inf else None,
        "closest_approach": monitor.closest
        and {"time": monitor.closest[0], "parties": [names[i] for i in monitor.closest[1:]]},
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
                "stood_still": [names[robot] for robot in event.standing],
                "sudden": event.sudden,
                "approach_speed": event.approach_speed,
            }
            for event in monitor.collisions
        ],
        "moving_collisions": len(monitor.collisions) - standstills - sudden,
        "standstill_collisions": standstills,
        "sudden_collisions": sudden,
        "not_arrived": [names[robot] for robot in np.flatnonzero(~arrival.inside)],
        "travel_time": arrival.travel_time,
        "mean_speed": arrival.mean_speed(end),
        "robot_success_rate": float(np.mean(succeeded)),
    }
