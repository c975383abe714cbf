"""Nothing passes unjudged between two steps, and a run that breaks down is never safe."""

import json
import re
import shutil
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

import rbl_sim
from rbl_sim.config.catalogue import entries
from rbl_sim.messages import VX, Z
from rbl_sim.physics.kinematic import KinematicEngine
from rbl_sim.simulation.collision import monitor
from rbl_sim.simulation.collision.clearance import RoundedBox, segment_distance
from rbl_sim.studies.runners import runner
from rbl_sim.studies.runners.job import execute
from tests.plugin.packages import on_path, write_package

FAULTY = """
import sys
from rbl_sim.plugin import SimpleController
class Faulty(SimpleController):
    fault: str
    def velocity(self, situation):
        return {"nan": lambda: (float("nan"), 0), "exit": sys.exit}[self.fault]()
"""


def bolt(robot, start, goal, **keys):
    """Blind, and 4.5 m along after one step of 1/10 s if it has no limits."""
    controller = {"kind": "lb", "rate": 10, "phase": 0, "gain": 5, "cell_radius": 10}
    return {
        "robot": robot,
        "start": start,
        "goal": goal,
        "sensors": [],
        "controller": controller,
    } | keys


def run(**keys):
    world = {"engine": "kinematic", "physics_rate": 10, "duration": 0.3}
    return rbl_sim.run(rbl_sim.load_scenario(world | keys), beliefs=False)


def test_the_distance_along_a_step_is_exact():
    random, fractions = np.random.default_rng(0), np.linspace(0, 1, 4001)
    for _ in range(300):
        half, rounding = random.uniform(0, 1, 2) * random.integers(2), random.uniform(0, 0.3)
        yaw = random.choice([0, random.uniform(-3, 3)])
        end, motion = (
            random.uniform(-1.5, 1.5, 2),
            random.uniform(-3, 3, 2) * random.integers(0, 2, 2),
        )
        local = (complex(*end) - fractions * complex(*motion) - 0.1) * np.exp(-1j * yaw)
        over = np.abs([local.real, local.imag]) - half[:, None]
        minimum = (np.hypot(*over.clip(0)) + over.max(axis=0).clip(None, 0)).min() - rounding
        with np.errstate(all="ignore"):
            box = RoundedBox.view(np.array([[0.1, 0, *half, rounding, yaw, 1]]))[0]
            found = segment_distance(box, *end, *motion)
        assert minimum - 1e-3 < found < minimum + 1e-12


@pytest.mark.parametrize("position", [1.0013, 2.7051, 3.3377])
def test_a_tiny_fast_robot_cannot_pass_a_thin_wall(position):
    wall = {"kind": "box", "center": [position, 0], "size": [1e-4, 2, 1]}
    result = run(fleet=[bolt("point", [0, 0], [9, 0], radius=1e-3)], obstacles=[wall])
    assert result.positions[1, 0, 0] > 4 and not result.summary["safe"]
    assert result.summary["min_clearance"] == pytest.approx(-1.05e-3)


@pytest.mark.parametrize(("aside", "safe"), [(0.3, False), (0.6, True)])
@pytest.mark.parametrize("other", ["robot", "post", "person"])
def test_bodies_larger_than_their_circles_cannot_pass_through(other, aside, safe):
    """A Jackal is 0.43 m wide, and the other party 0.2 m."""
    parked = bolt("jackal", [2, aside, 0], [2, aside], radius=0.01)
    world = {"fleet": [parked, bolt("point", [0, 0], [9, 0], radius=0.1)]}
    if other == "person":
        walker = {"start": [0, 0], "goal": [9, 0], "speed": 45, "radius": 0.2}
        world = {"fleet": [parked], "people": [walker]}
    if other == "post":  # the robot is moved by hand, since no Jackal is so fast
        post = {"kind": "cylinder", "center": [4, 0], "radius": 0.1}
        scenario = rbl_sim.load_scenario({"fleet": [parked], "obstacles": [post]})
        states = np.array([[2, aside, *[0] * 9]], float)
        watch = monitor.Monitor(scenario, states, lambda *_: False)
        states[0, 0] = 6
        watch.check(0.1)
        assert watch.min_clearance > 0 and (not watch.collisions) == safe
    else:
        summary = run(**world).summary
        assert summary["min_clearance"] > 0 and summary["safe"] == safe


@pytest.mark.parametrize("seed", range(8))
def test_a_person_cannot_turn_unchecked_between_two_steps(seed):
    """Against both paths sampled finely, with three knots of the track in each step."""
    random = np.random.default_rng(seed)
    times = np.sort([0, *random.uniform(0, 0.3, 9), 0.3])
    positions = random.uniform((0, -1), (9, 4), (len(times), 2))
    positions[0] = 0, 5
    person = {"track": np.column_stack([times, positions])}
    result = run(fleet=[bolt("point", [0, 0], [30, 0], max_speed=30)], people=[person])
    fine = np.linspace(0, 0.3, 300_001)
    robot = np.interp(fine, result.times, result.positions[:, 0, :2] @ (1, 1j))
    minimum = np.abs(np.interp(fine, times, positions @ (1, 1j)) - robot).min() - 0.6
    assert result.summary["min_clearance"] == pytest.approx(minimum, abs=2e-3)
    assert result.summary["safe"] == (minimum > 0)


@pytest.mark.parametrize(("robot", "safe"), [("point", False), ("f450", True)])
def test_a_dash_within_one_step_meets_only_what_is_at_its_level(robot, safe):
    track = [[0, 3, 0], [0.11, 3, 0], [0.12, 0, 0], [0.13, 3, 0], [1, 3, 0]]
    parked = bolt(robot, [0, 0], [0, 0]) | ({"altitude": 3} if safe else {})
    assert run(fleet=[parked], people=[{"track": track}], settle_time=1).summary["safe"] == safe


@pytest.mark.parametrize(("column", "value"), [(Z, 3.0), (VX, 90.0), (VX, np.nan), (Z, np.inf)])
def test_physics_that_diverges_gives_no_verdict(monkeypatch, column, value):
    def step(engine):
        engine.states[0, column] = value

    monkeypatch.setattr(KinematicEngine, "step", step)
    with pytest.raises(rbl_sim.SimulationError, match="diverged"):
        run(fleet=[bolt("jackal", [0, 0], [9, 0])], duration=0.1)


def test_a_pile_up_is_stopped_before_it_fills_the_memory(monkeypatch):
    monkeypatch.setattr(monitor, "MAX_COLLISIONS", 50)
    robots = bolt("point", None, None, count=20)
    with pytest.raises(rbl_sim.SimulationError, match="more than 50 pairs"):
        run(fleet=[robots], layout={"kind": "circle", "radius": 3})


@pytest.mark.parametrize("fault", ["nan", "exit", "raise"])
def test_studies_and_searches_take_no_fault_for_safety(cli, world, tmp_path, monkeypatch, fault):
    here = SimpleNamespace(run=lambda jobs: [(job, execute(job)) for job in jobs], close=lambda: 0)
    monkeypatch.setattr(runner, "open_runner", lambda *_: closing(here))
    monkeypatch.setattr("rbl_sim.studies.report.study.write_study_report", lambda *_: None)
    write_package(tmp_path, "odd", FAULTY, controllers=["faulty = odd:Faulty"])
    robot = {"robot": "point", "controller": {"kind": "faulty", "fault": fault}}
    path = world(engine="kinematic", layout="circle", fleet=[robot])
    (tmp_path / "study.yaml").write_text("{scenario: world.yaml, runs: 2}")
    vary = "--vary", "fleet.*.max_speed", "--between", 1, 2, "--risk", 0.9
    with on_path(tmp_path):
        study = cli("study", "study.yaml", "--out", "out", "--require-risk", 0.9, "--json")
        envelope, falsify = (
            cli("envelope", path, *vary, "--json"),
            cli("falsify", path, "--runs", 2),
        )
    assert (study[0], envelope[0], falsify[0]) == (1, 1, 3)
    assert json.loads(study[1])["no_verdict"] == 2 and json.loads(envelope[1])["value"] is None
    assert "true" not in (tmp_path / "out/runs.csv").read_text().lower()


@pytest.mark.parametrize(
    ("pattern", "value", "error", "message"),
    [
        ("mass value", "nan", rbl_sim.InputError, "finite"),
        ("ixx|iyy|izz", "-1", rbl_sim.InputError, "no valid inertia"),
        ("mass value", "1e14", rbl_sim.SimulationError, "diverged"),
    ],
)
def test_an_absurd_urdf_is_not_safe(tmp_path, pattern, value, error, message):
    folder = shutil.copytree(entries("robot")["jackal"].parent, tmp_path / "robot")
    text = re.sub(rf'({pattern})="[^"]*"', rf'\1="{value}"', (folder / "jackal.urdf").read_text())
    (folder / "jackal.urdf").write_text(text)
    robot = bolt(folder, [0, 0], [3, 1], controller="sbc")
    with pytest.raises(error, match=message):
        run(engine="bullet", physics_rate=240, duration=1, fleet=[robot])
