"""Untrusted files: a damaged one is refused, and none runs code or writes outside."""

import io
import json
import os
import random
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

import rbl_sim
from rbl_sim import InputError
from rbl_sim.config.catalogue import entries
from rbl_sim.runs import files
from rbl_sim.runs.export import export_csv
from rbl_sim.runs.summary_text import describe
from rbl_sim.scenario.validation.warnings import warnings_about
from rbl_sim.studies.monte_carlo.plan import read_plan
from rbl_sim.studies.monte_carlo.store import open_store

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 40))
JUNK = ["[]", "{}", "null", "-1", "0", "1e999", "1e-300", "NaN", "true", "x", "''", "[[1]]", "5"]
JUNK += ["*x", '"\\0"', "[x]", "~/", "{a: 1}", "x" * 300]
JUNK += ["{uniform: [1, x]}", "{normal: [1, 1e8]}", "{kind: []}", "[{model: {}}]", "[null]"]
WORLD = """layout: {kind: circle, radius: 3, jitter: 0.1}
engine: kinematic
duration: 0.2
obstacles: [{kind: box, center: [0, 0], size: [1, 1, 1]}]
people: [{start: [0, 2], goal: [1, 2], speed: 1}]
fleet:
  - robot: robot.yaml
    count: 2
    localization: {model: mocap, rate: 20}
    sensors: [{model: sensor.yaml, mount: {yaw: 0}, detector: {kind: scan}}]
    controller: {kind: rbl, rate: {uniform: [5, 9]}, mpc: {steps: 5}}
    faults: [{kind: sensor_death, at: 1}]
  - {robot: robot.yaml, start: [9, 9, 0], goal: [8, 8]}
"""
STUDY = "scenario: world.yaml\nruns: 2\nset: {duration: 1}\nsweep: {fleet.*.radius: [0.2, 0.3]}\n"


def write_files(folder):
    (folder / "world.yaml").write_text(WORLD)
    (folder / "study.yaml").write_text(STUDY)
    shutil.copy(entries("robot")["point"], folder / "robot.yaml")
    shutil.copy(entries("sensor")["rplidar_a2"], folder / "sensor.yaml")


def mutated(content, rng):
    at, size = rng.randrange(len(content)), rng.choice([1, 1, 2, 8])
    return content[:at] + rng.randbytes(rng.choice([0, size])) + content[at + size :]


def reworded(content, rng):
    """Still YAML or JSON, mostly, but with one value of another sort."""
    values = rb"(?<=[:,] )(?:\[[^][]*\]|\{[^{}]*\}|[^][{},\n#:]+(?=[]},\n#]))"
    value = rng.choice(list(re.finditer(values, content)))
    return content[: value.start()] + rng.choice(JUNK).encode() + content[value.end() :]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    write_files(folder := tmp_path_factory.mktemp("made"))
    run = rbl_sim.run(rbl_sim.load_scenario(folder / "world.yaml"), record_sensors=[0])
    return run.save(folder / "run")


@pytest.fixture
def folder(made, tmp_path):
    return shutil.copytree(made, tmp_path / "run")


def use(folder):
    run = rbl_sim.load_run(folder)
    describe(run.summary), export_csv(run, folder / "table.csv"), list(run.frames)
    return [run.beliefs.at(-1, robot) for robot in range(len(run.names))]


@pytest.mark.parametrize("name", ["world", "study", "robot", "sensor"])
def test_fuzzed_settings(tmp_path, name):
    write_files(tmp_path)
    path, rng, refused = tmp_path / f"{name}.yaml", random.Random(name), 0
    clean = path.read_bytes()
    for number in range(ROUNDS):
        path.write_bytes((reworded if number % 3 else mutated)(clean, rng))
        try:
            if name == "study":
                read_plan(str(path))
            else:
                warnings_about(rbl_sim.load_scenario(tmp_path / "world.yaml"))
        except InputError as error:
            refused += 1
            assert ".yaml" in str(error)
    assert 0 < refused < ROUNDS


@pytest.mark.parametrize("name", ["summary.json", "recording.npz", "beliefs.npz", "frames.npz"])
def test_fuzzed_run_folders(made, folder, name):
    rng, refused = random.Random(name), 0
    for number in range(ROUNDS):
        content = (made / name).read_bytes()
        if number % 3 and name.endswith(".npz"):  # within a member, so that its checksum holds
            with zipfile.ZipFile(made / name) as old, zipfile.ZipFile(folder / name, "w") as new:
                chosen = rng.choice(old.namelist())
                for member in old.namelist():
                    inner = old.read(member)
                    head = mutated(inner[:140], rng) if member == chosen else inner[:140]
                    new.writestr(member, head + inner[140:])
        else:
            (folder / name).write_bytes((reworded if number % 3 else mutated)(content, rng))
        try:
            use(folder)
        except InputError as error:
            refused += 1
            assert str(folder) in str(error)
    assert refused


def test_arrays_that_do_not_fit_are_refused(made, folder):
    data = dict(np.load(made / "recording.npz"))
    for change in [
        {"states": data["states"] * np.nan},
        {"states": data["states"][:, :1]},
        {"times": data["times"][::-1]},
        {"times": data["times"] - 5},
        {"clearances": -data["clearances"]},
        {"body_types": data["body_types"] - 1},
        {"shape_offsets": data["shape_offsets"] * 9},
        {"shapes": data["shapes"][:, :5]},
        {"names": np.array([Path("a")] * 3, object)},
    ]:
        np.savez(folder / "recording.npz", **data | change)
        with pytest.raises(InputError, match=r"recording\.npz is damaged"):
            rbl_sim.load_run(folder)


def test_an_array_cannot_claim_more_than_it_holds(folder):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**13,)}
    np.lib.format.write_array_header_1_0(claim := io.BytesIO(), header)
    with zipfile.ZipFile(folder / "recording.npz", "w") as archive:
        archive.writestr("times.npy", claim.getvalue())
    with pytest.raises(InputError, match="damaged"):
        rbl_sim.load_run(folder)


@pytest.mark.parametrize(
    "change", [{"min_clearance": np.nan}, {"min_clearance": -1}, {"safe": "no"}]
)
def test_a_summary_is_not_safe_without_evidence(folder, change):
    summary = json.loads((folder / "summary.json").read_text())
    (folder / "summary.json").write_text(json.dumps(summary | change))
    with pytest.raises(InputError, match=r"summary\.json is damaged"):
        rbl_sim.load_run(folder)


def test_python_tags_are_not_obeyed(world, tmp_path):
    text = f"description: !!python/object/apply:os.mkdir ['{tmp_path / 'made'}']\nfleet: []"
    with pytest.raises(InputError, match="must be text"):
        rbl_sim.load_scenario(world(text))
    assert not (tmp_path / "made").exists()


def test_links_lead_no_writing_out_of_a_folder(cli, folder, tmp_path, monkeypatch):
    (outside := tmp_path / "outside").mkdir()
    (outside / "paths.png").write_text("mine")
    (folder / "figures").symlink_to(outside)
    (folder / "results.sqlite").symlink_to(outside / "new")
    write_files(tmp_path)
    assert "is a link" in cli("report", folder)[2]
    assert "is a link" in cli("run", "world.yaml", "--out", folder, "--overwrite")[2]
    with pytest.raises(InputError, match="is a link"), open_store(folder, read_plan("study.yaml")):
        pass
    monkeypatch.setattr(files, "_NUMBERS", iter([0, 0]))
    for name, target in (("page.html", outside / "paths.png"), ("other.html", os.devnull)):
        for link in (name, f".partial-{os.getpid()}-0.html"):
            (folder / link).symlink_to(target)
        with files.replacing(folder / name) as scratch:
            scratch.write_text("theirs")
        assert (folder / name).read_text() == "theirs"
    assert [(path.name, path.read_text()) for path in outside.iterdir()] == [("paths.png", "mine")]


def test_workers_import_nothing_from_the_current_folder(tmp_path, monkeypatch):
    from rbl_sim.studies.runners import local

    started = {}
    monkeypatch.setattr(
        "multiprocessing.context.SpawnProcess.start", lambda _: started.update(os.environ)
    )
    local._Worker().pipe.close()
    (tmp_path / "signal.py").write_text("open('ran', 'w')")
    command = [sys.executable, "-c", "import multiprocessing.spawn"]  # as a worker starts
    subprocess.run(command, cwd=tmp_path, env=started, check=True)
    assert not (tmp_path / "ran").exists()


def test_a_fault_in_a_sensors_file_names_that_file(tmp_path):
    write_files(tmp_path)
    (tmp_path / "sensor.yaml").write_text("{kind: lidar2d, rate: fast, range: 5}")
    with pytest.raises(InputError, match=r"rate: must be a finite number.*\(in .*sensor\.yaml\)"):
        rbl_sim.load_scenario(tmp_path / "world.yaml")
