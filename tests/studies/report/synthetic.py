"""Studies and runs with made-up results, so that nothing is simulated."""

from dataclasses import replace

import numpy as np
import yaml

from rbl_sim.studies.monte_carlo.plan import read_plan
from rbl_sim.studies.monte_carlo.results import Results
from rbl_sim.studies.monte_carlo.store import open_store
from rbl_sim.studies.report.study import write_study_report
from rbl_sim.studies.runners.job import Outcome
from tests.render.runs import crossing

LATENCY, NOISE = "fleet.*.sensors.*.latency", "fleet.*.sensors.*.noise"
KIND = "fleet.*.controller.kind"
WORLD = {
    "engine": "kinematic",
    "layout": {"kind": "circle", "radius": 3},
    "fleet": [{"robot": "point", "count": 2, "controller": {"kind": "rbl"}}],
}


def make_plan(folder, sweep=None, runs=20, name="study", world=WORLD, **keys):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "world.yaml").write_text(yaml.safe_dump(world))
    study = {"scenario": "world.yaml", "runs": runs, "sweep": sweep or {}, **keys}
    (folder / f"{name}.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    return read_plan(str(folder / f"{name}.yaml"))


def outcome(clearance, time=10.0, parties=("a", "b")):
    """``clearance`` is None if nothing could meet, and ``time`` if the robots did not arrive."""
    safe = clearance is None or clearance >= 0
    summary = {
        "safe": bool(safe),
        "success": bool(safe and time is not None),
        "min_clearance": clearance,
        "travel_time": time,
        "closest_approach": None if clearance is None else {"time": 4.0, "parties": parties},
        "collisions": [] if safe else [{"time": 3.9, "parties": parties}],
    }
    if clearance is None:
        return Outcome("ok", "", summary)
    curve = [[t, clearance + abs(t - 4) ** 1.5 / 4] for t in np.arange(0, 10, 0.25).tolist()]
    explanation = {
        "finding": f"{' and '.join(parties)} overlapped. The main cause is stale data (7.5 cm).",
        "lost_cm": {"radius_error": -0.4, "stale_data": 7.5, "tracking_error": 1.25},
        "repeated": True,
    }
    return Outcome("ok", "", summary, curve, None if safe else explanation)


def fill(plan, folder, make, write=False):
    """Store ``make(number)`` for every run, and return the results."""
    with open_store(folder, plan) as store:
        for number in range(len(plan)):
            store.put(number, make(number))
        results = Results.load(plan, store, 0.95)
        if write:
            write_study_report(results, store, folder)
    return results


def report(plan, folder, make):
    fill(plan, folder, make, write=True)
    return (folder / "report.html").read_text("utf-8")


def make_run(models=("jackal", "jackal"), totals=None, **options):
    summary = {
        "world": "made-up",
        "seed": 3,
        "engine": "kinematic",
        "robots": len(models),
        "success": not options.get("collisions"),
        "min_clearance": 0.2,
        "closest_approach": {"time": 1.0, "parties": ["a", "b"]},
        "mean_speed": 1.0,
        "solver_failures": 0,
        "wall_time": 1.0,
        "perception": {"recall": None, "position_rmse": None},
    }
    run = crossing(models, **(summary | options))
    return run if totals is None else replace(run, perception_totals=totals)


def collision(*parties):
    times = {"time": 1.0, "end": 1.25}
    return times | {"parties": parties, "depth": 0.031, "contact": True, "position": [0.5, 1.0]}
