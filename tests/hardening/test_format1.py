"""Files that this format's first version wrote must keep opening. Never make them anew."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest

import rbl_sim
from rbl_sim.messages import Scan
from rbl_sim.runs.export import export_csv
from rbl_sim.runs.summary_text import describe
from rbl_sim.studies.monte_carlo.plan import read_plan
from rbl_sim.studies.monte_carlo.results import Results
from rbl_sim.studies.monte_carlo.store import open_store

KEPT = Path(__file__).parent / "format1"


def test_the_world_means_what_it_meant():
    now, then = (rbl_sim.load_scenario(KEPT / name) for name in ("world.yaml", "run"))
    assert now.names == then.names == ("point-0", "point-1", "person-0", "obstacle-0", "obstacle-1")
    for new, old in zip(now.robots, then.robots, strict=True):
        assert (new.start, new.goal, new.vehicle) == (old.start, old.goal, old.vehicle)
        assert new.settings.sensors[0].latency == 0.1 and new.radius == 0.3


def test_the_run_folder_opens(tmp_path):
    run = rbl_sim.load_run(KEPT / "run")
    assert "SAFE; NOT ARRIVED" in describe(run.summary) and run.positions.shape == (7, 2, 3)
    assert run.summary["min_clearance"] == pytest.approx(0.31791, abs=1e-5)
    assert run.positions[-1, 0] == pytest.approx([0.52307, 0.07411, 0], abs=1e-5)
    neighbour = run.beliefs.at(-1, 0).tracks[:, :2] - run.positions[-1, 1, :2]
    assert np.linalg.norm(neighbour, axis=1).min() < 0.2
    assert [(type(frame.data), len(frame.data.ranges)) for frame in run.frames] == [(Scan, 90)] * 6
    export_csv(run, tmp_path / "run.csv")
    assert len(list(csv.DictReader((tmp_path / "run.csv").read_text().splitlines()))) == 14


def test_the_study_resumes_with_nothing_to_compute(tmp_path):
    plan = read_plan(str(KEPT / "study.yaml"))
    with open_store(shutil.copytree(KEPT / "results", tmp_path / "results"), plan) as store:
        assert store.finished().tolist() == [True] * 4
        assert [cell.collisions for cell in Results.load(plan, store, 0.95).cells] == [0, 2]
