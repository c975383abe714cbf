"""One robot's account of the margin that it lost.

It starts from the robot's last decision that was safe by its own lights: it took itself to be
outside the other body's circle by its margin, and planned to use no more than its share of the room
between them. What it believed then, and what both did afterwards, add up exactly:

    clearance = margin + spare - (the sum of all causes)
"""

import math
from dataclasses import dataclass

from rbl_sim.scenario.scenario import Scenario
from rbl_sim.studies.explain.execution import Execution
from rbl_sim.studies.explain.replay import Decision, Log
from rbl_sim.studies.explain.sighting import Observer, Sighting, spot

CAUSES = {
    "position_error": "position error",
    "radius_error": "radius error",
    "stale_data": "stale data",
    "missed_detection": "missed detection",
    "tracking_error": "tracking error",
    "solver_fallback": "solver fallback",
    "shared_gap": "both claiming one gap",
}
_APPROACH = 3.0  # s before the closest approach, in which a robot that saw nothing is answerable


@dataclass(frozen=True)
class Account:
    time: float  # s, of the decision
    sighting: Sighting
    margin: float  # m
    spare: float  # m of the gap that nobody used
    losses: dict[str, float]  # m, by cause; an error on the careful side is negative


def account(
    scenario: Scenario, log: Log, robot: int, other: int, end: int, clearance: float
) -> Account:
    """Of the approach that ended on step ``end``."""
    observer, rate = Observer(scenario, log, robot, other), scenario.physics_rate
    margin = scenario.robots[robot].settings.controller.margin
    share = 0.5 if other < len(scenario.robots) else 1.0
    decisions = [decision for decision in log.decisions[robot] if decision.step < end]
    first, seen = 0, observer.truth(0)
    for first in reversed(range(len(decisions))):
        seen = observer.sighting(decisions[first])
        if _looked_safe(observer, decisions[first], seen, margin, share):
            break
    start = decisions[first].step if decisions else 0

    losses = dict.fromkeys(CAUSES, 0.0)
    for cause in ("position_error", "radius_error", "stale_data"):
        losses[cause] = getattr(seen, cause)
    if seen.believed_gap == math.inf:
        steps = range(max(end - round(_APPROACH * rate), 0), end)
        cause = "stale_data" if observer.news_is_on_its_way(start) else "missed_detection"
        later = {cause: sum(_closing(observer, log, robot, step) for step in steps)}
    else:
        execution = Execution(scenario, log, observer, robot, seen.towards, end)
        later = execution.losses(decisions[first:], seen.believed_gap - margin)
    # These explain no more than is left to explain, and the rest is the gap that both took.
    rest = margin - clearance - sum(losses.values())
    total = sum(max(loss, 0.0) for loss in later.values())
    for cause, loss in later.items():
        losses[cause] += loss * min(max(rest, 0.0) / total, 1.0) if loss > 0 else 0.0
    rest = margin - clearance - sum(losses.values())
    losses["shared_gap"] = max(rest, 0.0)
    return Account(start / rate, seen, margin, max(-rest, 0.0), losses)


def _looked_safe(
    observer: Observer, decision: Decision, seen: Sighting, margin: float, share: float
) -> bool:
    room = seen.believed_gap - margin
    if decision.plan is None or room == math.inf:
        return room >= 0
    planned = observer.planned_way(decision, seen.believed_towards).max()
    return not decision.fell_back and planned <= share * room


def _closing(observer: Observer, log: Log, robot: int, step: int) -> float:
    """By how much the robot's own motion narrowed the gap in one step, if it did."""
    way = spot(log.state(robot, step + 1)) - spot(log.state(robot, step))
    return max((way / observer.truth(step).towards).real, 0.0)
