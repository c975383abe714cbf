"""Warnings about worlds that can run, but cannot be safe or cannot arrive."""

import math
from collections.abc import Iterator

import numpy as np

from rbl_sim.config.scenario import Robot, Scenario
from rbl_sim.config.sight import Target, about_sight, targets_in

_SAFE_STEP = 0.5  # of the way to the centroid; beyond it, two robots can claim the same gap


def warnings_about(scenario: Scenario) -> list[str]:
    """One line per problem, naming the robots that have it."""
    problems: dict[str, list[str]] = {}
    site = scenario.site()
    paddings = np.array([robot.padding for robot in scenario.robots])
    targets = targets_in(scenario)
    for index, robot in enumerate(scenario.robots):
        at_goal = site.clearances(index, site.goals[index], site.goals)
        found = list(_about_motion(robot, scenario))
        if np.isfinite(site.clearances(index, site.starts[index], site.starts)).any():
            found += _about_safety(robot, targets)  # there is something at its level
        if at_goal.min() < 0:
            found.append("the goal overlaps another goal or an obstacle, so it may be out of reach")
        peers = paddings[np.isfinite(at_goal[: len(paddings)])]
        if peers.max(initial=0) > robot.padding + robot.settings.controller.margin + 0.01:
            found.append(
                "another robot's radius exceeds its body by more than this one allows for, and "
                "sensors see only bodies; pad all robots alike, or raise the margin"
            )
        for problem in found:
            problems.setdefault(problem, []).append(robot.name)
    return [f"{_listed(names)}: {problem}" for problem, names in problems.items()]


def _about_motion(robot: Robot, scenario: Scenario) -> Iterator[str]:
    way = math.dist(robot.start[:2], robot.goal) - scenario.settings.goal_tolerance
    time = scenario.settings.duration - scenario.settings.settle_time
    if way > (robot.vehicle.max_speed or math.inf) * time:
        yield "the goal is too far to reach at max_speed within the duration"
    if 2 * robot.settings.localization.noise > scenario.settings.goal_tolerance:
        yield "its fixes err by more than half the goal_tolerance, so it may never truly arrive"


def _about_safety(robot: Robot, targets: dict[Target, int]) -> Iterator[str]:
    sensors, controller = robot.settings.sensors, robot.settings.controller
    if not any(sensor.dropout < 1 for sensor in sensors):
        yield "is blind, so it will avoid nothing"
    else:
        yield from about_sight(robot, targets)
    if robot.radius + controller.margin < robot.body.radius - 1e-3:
        yield (
            f"radius and margin together are less than the body's {robot.body.radius:.3f} m, "
            "so bodies can touch while their circles are clear"
        )
    is_ideal = robot.vehicle.kind == "point" and robot.vehicle.max_speed is None
    if is_ideal and getattr(controller, "gain", 0) / controller.rate > _SAFE_STEP:
        yield (
            f"gain / rate is above {_SAFE_STEP}, so two robots can step into the same gap; "
            "lower the gain or raise the rate"
        )


def _listed(names: list[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
