"""Real processes: the same results from any workers, and a resume after any stop."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time

import psutil

from rbl_sim.config.catalogue import entries
from rbl_sim.studies.monte_carlo.plan import read_plan
from rbl_sim.studies.monte_carlo.store import open_store
from rbl_sim.studies.runners import local
from rbl_sim.studies.runners.job import Job
from rbl_sim.studies.sweep import run_study
from tests.studies.tools import STUDY, Fatal, InlineRunner, rows, start, write_study

LONG = "scenario: world.yaml\nruns: 100\n"


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def finish(process):
    out, err = process.communicate(timeout=300)
    assert process.returncode == 0, err
    return json.loads(out)


def test_one_worker_two_workers_and_a_cluster_agree(tmp_path):
    """The cluster's workers cannot read the user's robot and sensor: they are gone by then."""
    files = tmp_path / "files"
    shutil.copytree(entries("robot")["dingo"].parent, files / "mine")
    (files / "eye.yaml").write_text("kind: oracle\nnoise: 0.03\n")
    world = "duration: 1\nlayout: {kind: circle, radius: 0.8, jitter: 0.1}\n"
    world += "fleet: [{robot: mine, count: 2, sensors: [eye.yaml]}]\n"
    study = write_study(files, STUDY.replace("runs: 6", "runs: 2"), world)
    for count in "12":
        finish(start("study", study, "--out", tmp_path / count, "--workers", count, "--json"))

    address = tmp_path / "scheduler.json"
    common = ["--host", "127.0.0.1", "--scheduler-file", address, "--no-dashboard"]
    common += ["--dashboard-address", "127.0.0.1:0"]
    dask, quiet = [sys.executable, "-m", "dask"], {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
    cluster = [subprocess.Popen([*dask, "scheduler", "--port", "0", *common], **quiet)]
    try:
        wait_until(lambda: address.exists() and address.read_text().endswith("}"))
        scheduler = json.loads(address.read_text())["address"]
        client = start("study", study, "--out", tmp_path / "dask", "--cluster", scheduler, "--json")
        assert any("no worker yet" in line for line in client.stderr)
        shutil.rmtree(files)
        worker = [*dask, "worker", "--nthreads", "1", "--no-nanny", *common]
        cluster += [subprocess.Popen(worker, **quiet) for _ in range(2)]
        assert finish(client)["computed"] == 8
    finally:
        for process in cluster:
            process.kill()
            process.wait()
    assert rows(tmp_path / "1") == rows(tmp_path / "2") == rows(tmp_path / "dask")
    assert len({row["min_clearance"] for row in rows(tmp_path / "1")}) > 2


def test_a_study_survives_ctrl_c_kill_a_full_disk_and_a_workers_crash(tmp_path):
    study, out = write_study(tmp_path, LONG), tmp_path / "out"
    plan, results = read_plan(str(study)), out / "results.sqlite"
    run_study(plan, tmp_path / "calm", InlineRunner())
    command = ["study", study, "--out", out, "--workers", 2, "--json"]

    def under_way():
        size = max(results.stat().st_size if results.exists() else 0, 16_384)
        process = start(*command)
        wait_until(lambda: results.exists() and results.stat().st_size > size + 16_384)
        return process

    def stored():
        with open_store(out, plan) as store:
            return int(store.finished().sum())

    process = under_way()
    os.killpg(process.pid, signal.SIGINT)
    _, err = process.communicate()
    assert process.returncode == 130 and "same command resumes" in err and "Traceback" not in err
    counts = [stored()]

    process = under_way()
    process.kill()
    process.communicate()  # this ends only once its workers have gone too
    counts.append(stored())

    room = (results.stat().st_size + 20_000,) * 2
    process = start(*command, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, room))
    _, err = process.communicate()
    assert process.returncode == 2 and "same command resumes" in err
    counts.append(stored())
    assert 0 < counts[0] < counts[1] < counts[2] < 100 and not (out / "runs.csv").exists()

    process = under_way()
    children = psutil.Process(process.pid).children()
    next(child for child in children if "spawn_main" in str(child.cmdline())).kill()
    found = finish(process)
    assert (found["reused"], found["computed"]) == (counts[2], 100 - counts[2])
    assert rows(out) == rows(tmp_path / "calm")


def test_a_folder_in_use_is_refused(tmp_path):
    study = write_study(tmp_path, LONG)
    with open_store(tmp_path / "out", read_plan(str(study))):
        process = start("study", study, "--out", tmp_path / "out")
        _, err = process.communicate()
    assert process.returncode == 2 and "another command is working" in err


def test_a_job_that_kills_or_hangs_its_worker_is_listed(monkeypatch):
    monkeypatch.setattr(local, "GRACE", 3)
    runner = local.LocalRunner(2)
    jobs = [Job(0, Fatal("exit", {}, {}), 600), Job(1, Fatal("hang", {}, {}), 0.1)]
    outcomes = {job.number: outcome for job, outcome in runner.run(jobs)}
    runner.close()
    assert (outcomes[0].status, outcomes[1].status) == ("died", "timeout")
    assert "code 7" in outcomes[0].error
