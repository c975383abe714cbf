"""The explanation of a run's closest approach, from the breakdowns of both bodies."""

import math
from typing import Any

from rbl_sim.scenario.scenario import Scenario
from rbl_sim.simulation.loop import Progress
from rbl_sim.studies.explain.breakdown import CAUSES, Breakdown, breakdown
from rbl_sim.studies.explain.replay import replay

_MIN_LOSS = 0.001  # m; a smaller loss is not named as a cause. Chosen by hand


def explain(
    scenario: Scenario, summary: dict[str, Any], progress: Progress = None
) -> dict[str, Any]:
    """Run the scenario again, and record the pair that ``summary`` names. Lengths are in m, except
    under the keys that end in ``_cm``.

    ``repeated`` is False if the new run differs from the summary's; the new one is then explained.
    """
    approach = _closest_approach(summary)
    if approach is None or not set(approach["parties"]) <= set(scenario.names):
        return {"finding": _no_pair(summary), "cause": None, "repeated": None}
    first, second = map(scenario.names.index, approach["parties"])
    log = replay(scenario, (first, second), progress)
    if any(log.summary[key] != summary.get(key) for key in ("min_clearance", "sim_time")):
        if summary.get("is_replay"):
            return {"finding": "The run does not repeat.", "cause": None, "repeated": False}
        return explain(scenario, log.summary | {"is_replay": True}, progress) | {"repeated": False}

    end, clearance = round(approach["time"] * scenario.physics_rate), approach["clearance"]
    breakdowns = {
        scenario.names[robot]: breakdown(scenario, log, robot, other, end, clearance)
        for robot, other in ((first, second), (second, first))
        if robot < len(scenario.robots)
    }
    # An error is the pair's if either robot made it. A gap is shared only if both say so: to a
    # robot without errors, any error of the other robot looks like a shared gap.
    losses = {cause: max(one.losses[cause] for one in breakdowns.values()) for cause in CAUSES}
    losses["shared_gap"] = min(one.losses["shared_gap"] for one in breakdowns.values())
    margin = max(one.margin for one in breakdowns.values())
    largest = max(losses, key=losses.__getitem__)
    cause = largest if clearance < margin or losses[largest] >= _MIN_LOSS else None
    finding = _finding(approach, cause, losses, margin, len(breakdowns), summary)
    return {
        "finding": finding + _sudden(approach, log.summary),
        "time": approach["time"],
        "parties": approach["parties"],
        "clearance": clearance,
        "cause": cause,
        "lost_cm": {name: 100 * loss for name, loss in losses.items()},
        "robots": [_as_dict(name, one) for name, one in breakdowns.items()],
        "repeated": True,
    }


def _closest_approach(summary: dict[str, Any]) -> dict[str, Any] | None:
    closest = summary.get("closest_approach")
    return closest and closest | {"clearance": summary["min_clearance"]}


def _sudden(approach: dict[str, Any], summary: dict[str, Any]) -> str:
    for event in summary["collisions"]:
        is_it = event["parties"] == approach["parties"]
        if is_it and event["sudden"] and event["time"] <= approach["time"] <= event["end"]:
            robot, person = event["parties"]
            return f" But {person} appeared suddenly, too near for {robot} to stop."
    return ""


def _no_pair(summary: dict[str, Any]) -> str:
    return f"No pair of bodies could collide.{_other_collisions(summary)}"


def _other_collisions(summary: dict[str, Any]) -> str:
    """The explanation for a run that is unsafe although no circles overlapped."""
    if summary["safe"] or (summary["min_clearance"] or 0) < 0:
        return ""
    event = summary["collisions"][0]
    robot, other = event["parties"]
    what = "crashed or fell over" if other == "floor" else f"touched {other}"
    why = "" if other == "floor" else ": a body reaches beyond its radius"
    return f" The run is unsafe because {robot} {what} at {event['time']:.2f} s{why}."


def _finding(
    approach: dict[str, Any],
    cause: str | None,
    losses: dict[str, float],
    margin: float,
    robots: int,
    summary: dict[str, Any],
) -> str:
    (first, second), size = approach["parties"], 100 * approach["clearance"]
    how = f"overlapped by {-size:.1f} cm" if size < 0 else f"came within {size:.1f} cm"
    words = f"{first} and {second} {how} at {approach['time']:.2f} s"
    if cause is None:
        return f"{words}, and lost none of their margin.{_other_collisions(summary)}"
    name = CAUSES[cause]
    if cause == "shared_gap" and robots == 1:
        name = f"{second} moving into the gap that {first} planned to use"
    lead = "The main cause is" if approach["clearance"] < margin else "The margin held, despite"
    words += f". {lead} {name} ({100 * losses[cause]:.1f} cm)."
    return words + _other_collisions(summary)


def _as_dict(name: str, one: Breakdown) -> dict[str, Any]:
    seen = one.estimate
    return {
        "name": name,
        "decided_at": one.time,
        "true_gap": seen.gap,
        "believed_gap": seen.believed_gap if math.isfinite(seen.believed_gap) else None,
        "data_age": seen.age,
        "margin": one.margin,
        "spare": one.spare,
        "lost_cm": {cause: 100 * loss for cause, loss in one.losses.items()},
    }
