"""The metrics of a row's runs."""

import time
from collections.abc import Sequence
from contextlib import closing
from typing import Any

import numpy as np

from rbl_sim.messages import Belief, Floats, Ints
from rbl_sim.runs.run import Run
from rbl_sim.scenario.profiles import profiles_of
from rbl_sim.scenario.scenario import Scenario
from rbl_sim.studies.reproduce.table_file import Published
from rbl_sim.studies.runners.job import Outcome

_MAX_TIME_RATIO = 1.25  # times the published time, up to which a row counts as reproduced
_TIMED_STEPS = 3_000
_REPEATS = 3


def travel(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """Time and speed are means over the runs that succeeded. One with no verdict is a failure."""
    finished = [one.summary for one in outcomes if one.status == "ok"]
    succeeded = [summary for summary in finished if summary["success"]]
    times = [summary["travel_time"] for summary in succeeded]
    clearances = [one["min_clearance"] for one in finished if one["min_clearance"] is not None]
    wall_time = sum(summary["wall_time"] for summary in finished)
    return {
        "runs": len(outcomes),
        "succeeded": len(succeeded),
        "arrived": sum(summary["arrived"] for summary in finished),
        "collided": sum(not summary["safe"] for summary in finished),
        "no_verdict": len(outcomes) - len(finished),
        "error": next((one.error for one in outcomes if one.status != "ok"), None),
        "success": len(succeeded) / len(outcomes),
        "time": float(np.mean(times)) if times else None,
        "time_sd": float(np.std(times, ddof=1)) if len(times) > 1 else None,
        "longest_time": max(times, default=None),
        "speed": float(np.mean([one["mean_speed"] for one in succeeded])) if succeeded else None,
        "min_clearance": min(clearances, default=None),
        "real_time_factor": sum(one["sim_time"] for one in finished) / wall_time
        if finished
        else None,
    }


def time_ratio(ours: dict[str, Any], paper: Published) -> float | None:
    return ours["time"] / paper.time if ours["time"] is not None and paper.time else None


def differences(ours: dict[str, Any], paper: Published) -> list[str]:
    """The differences from the published results. A success rate may differ by one run."""
    found = []
    if ours["no_verdict"]:
        found.append(f"{ours['no_verdict']} with no verdict")
    if paper.success is not None and ours["no_verdict"] < ours["runs"]:
        slack = 0 if paper.success in (0, 1) else 1 / ours["runs"]
        if abs(ours["success"] - paper.success) > slack:
            found.append(f"succeeds {'less' if ours['success'] < paper.success else 'more'} often")
    if (
        ratio := time_ratio(ours, paper)
    ) is not None and not 1 / _MAX_TIME_RATIO <= ratio <= _MAX_TIME_RATIO:
        found.append("slower" if ratio > 1 else "faster")
    return found


def arrival_times(run: Run, tolerance: float) -> Floats:
    """(N,) s: the first recorded instant with each robot in its goal region; NaN if none."""
    inside = np.linalg.norm(run.positions[:, :, :2] - run.goals, axis=2) <= tolerance
    return np.where(inside.any(axis=0), run.times[inside.argmax(axis=0)], np.nan)


def rank_correlation(first: Floats, second: Floats) -> float | None:
    """Spearman's, over the pairs with no NaN; None if either side does not vary."""
    from scipy.stats import spearmanr

    known = ~np.isnan(first + second)
    if min(len(set(first[known])), len(set(second[known]))) < 2:
        return None
    return float(spearmanr(first[known], second[known]).statistic)


def step_time(scenario: Scenario) -> float:
    """CPU seconds for one robot's control step, from its belief to its command.

    The run's first steps are replayed one robot a call, as on a robot's own computer, through a
    new controller and its MPC, if it has one. The fastest of a few replays counts.
    """
    from rbl_sim.control.follower import Follower
    from rbl_sim.simulation.engines import start_engine
    from rbl_sim.simulation.loop import Loop

    calls: list[tuple[Ints, Belief]] = []

    def keep(step: int, robots: Ints) -> None:
        for robot in robots[: max(_TIMED_STEPS - len(calls), 0), None].copy():
            calls.append((robot, simulation.belief(robot, step)))

    with closing(start_engine(scenario)) as engine:
        simulation = Loop(scenario, engine)
        simulation.watcher = keep
        simulation.run()
    profiles = profiles_of(scenario)
    only, seconds = np.zeros(1, np.int64), []
    for _ in range(_REPEATS):
        controllers = [type(profile.controller).build([profile]) for profile in profiles]
        follower, started = Follower(profiles), time.process_time()
        for robot, belief in calls:
            guidance = controllers[robot[0]].guide(only, belief)
            follower.commands(robot, belief.states, belief.time, guidance)
        seconds.append(time.process_time() - started)
    return min(seconds) / max(len(calls), 1)
