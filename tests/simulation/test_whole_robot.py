"""A run in which PyBullet has two robots in contact is never safe.

``python -m tests.simulation.test_whole_robot DRAWS`` tries more generated robots than the suite.
"""

import sys
from collections import Counter
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import pytest

import rbl_sim
from rbl_sim.formats.meshes import stl_bytes
from rbl_sim.geometry.mesh_surfaces import hull
from rbl_sim.messages import PITCH, X, Z
from rbl_sim.physics.footprints import overlap
from rbl_sim.physics.quiet import pybullet
from rbl_sim.runs.summary_text import describe
from rbl_sim.simulation.collision.monitor import Monitor
from rbl_sim.simulation.engines import start_engine
from tests.physics.urdfs import box, cylinder, limit, part, quadrotor, rover, shape, words

JOINTS = ["fixed", "revolute", "continuous", "prismatic", "floating", "planar"]


def blind(robot, start, goal, **keys):
    return {"robot": robot, "start": start, "goal": goal, "sensors": [], "controller": "sbc"} | keys


@contextmanager
def watching_pybullet():
    """Yields the list of steps in which two robots touched, according to PyBullet alone."""
    step, hits = pybullet.stepSimulation, []

    def watched(client):
        step(client)
        for point in pybullet.getContactPoints(physicsClientId=client):
            are_robots = all(pybullet.getNumJoints(body, client) for body in point[1:3])
            if are_robots and (point[8] < 0 or point[9] > 0):
                hits.append(point)

    with patch.object(pybullet, "stepSimulation", watched):
        yield hits


@contextmanager
def with_loose_joints():
    """Turns off the locking of rotary joints, so that a part can leave its robot's circle."""
    with patch(
        "rbl_sim.config.simulated_urdf.passive_joints", lambda tree, *_, **__: {*tree.joints}
    ):
        yield


def random_robot(random, folder, flies, irregular):
    """A mesh is an offset box unless ``irregular``: covering any other takes seconds."""
    folder.mkdir()
    parts, parent = "", "base"
    for index in range(random.integers(1, 4)):
        size = random.uniform(0.02, 0.15, 3)
        kind = random.choice(["box", "cylinder", "sphere", "mesh"])
        if kind == "mesh":
            cloud = random.uniform(-1, 1, (4, 3, 3))
            if not irregular:
                cloud = np.resize(list(product((-1, 1), repeat=3)), (4, 3, 3)) + cloud[0, 0]
            cloud = cloud * size / 2
            (folder / f"{index}.stl").write_bytes(stl_bytes(hull(cloud)))
        solid = {
            "box": box(*size),
            "cylinder": cylinder(size[0] / 2, size[1]),
            "sphere": f'<sphere radius="{size[0] / 2}"/>',
            "mesh": f'<mesh filename="{index}.stl"/>',
        }[kind]
        center, lower = (
            random.uniform((-0.15, -0.15, 0.1), (0.15, 0.15, 0.3)),
            random.uniform(-1, 0.2),
        )
        parts += part(
            f"part{index}",
            random.choice(JOINTS),
            random.uniform((-0.1, -0.1, 0.05), (0.1, 0.1, 0.15)),
            np.eye(3)[random.integers(3)],
            shape(solid, center, words(random.uniform(-3, 3, 3))),
            limit(lower, lower + 1.5, effort=random.choice([0, 50])),
            parent,
            mass=0.02 if flies else random.uniform(0.05, 0.5),
            center=center,
        )
        parent = random.choice(["base", f"part{index}"])
    if not flies:
        return rover(folder, parts)
    radius = random.uniform(0.05, 0.13)
    rotor = random.choice([shape(box(2 * radius, 0.01, 0.005)), shape(cylinder(radius, 0.005)), ""])
    return quadrotor(folder, rotor, parts + f'<properties prop_radius="{radius}"/>')


def random_encounter(seed, folder, irregular):
    """Two generated robots pass each other blindly. Gives the summary and PyBullet's contacts."""
    random, fleet = np.random.default_rng(seed), []
    flies, shrunk, loose = random.random(3) < (0.4, 0.5, 0.3)
    for side in (-1, 1):
        y = side * random.uniform(0, 0.35)
        start, goal = [0.9 * side, y, np.pi * (side > 0)], [-2 * side, y]
        keys = {"radius": 0.01} if shrunk else {}
        keys |= {"altitude": random.uniform(1.4, 1.6)} if flies else {}
        robot = random_robot(random, folder / f"robot{side}", flies, irregular)
        fleet.append(blind(robot, start, goal, max_speed=1, **keys))
    world = {"duration": 2.2, "physics_rate": int(random.choice([120, 240])), "fleet": fleet}
    if loose:
        with with_loose_joints():
            scenario = rbl_sim.load_scenario(world)
    else:
        scenario = rbl_sim.load_scenario(world)
    with watching_pybullet() as hits:
        return rbl_sim.run(scenario, beliefs=False).summary, hits


def survey(seeds, irregular=()):
    counts = Counter()
    for seed in seeds:
        with TemporaryDirectory() as folder:
            summary, hits = random_encounter(seed, Path(folder), seed in irregular)
        counts["runs"] += 1
        counts["safe"] += summary["safe"]
        if hits:
            counts["contact"] += 1
            counts["contact with clear circles"] += summary["min_clearance"] > 0
            counts["contact but safe"] += summary["safe"]
            counts["contact not reported"] += not any(
                event["contact"] and "floor" not in event["parties"]
                for event in summary["collisions"]
            )
    return counts


def test_no_run_with_a_contact_is_safe():
    counts = survey(range(20))
    assert counts["contact but safe"] == counts["contact not reported"] == 0
    assert counts["contact"] >= 5 and counts["contact with clear circles"] and counts["safe"]


@pytest.mark.parametrize("other", ["robot", "obstacle"])
def test_a_part_that_leaves_its_circle_is_caught_and_a_locked_one_does_not_leave(tmp_path, other):
    mast = shape(box(0.04, 0.04, 0.9), (0, 0, 0.45))
    arm = part("arm", "continuous", (0, 0, 0.07), shapes=mast, center=(-0.02, 0, 0.45))
    world = {"duration": 1.5, "settle_time": 1.4, "people": [{"start": [5, 5], "goal": [6, 5]}]}
    world["fleet"] = [blind(rover(tmp_path / "arm", arm), [0, 0, 0], [0, 0])]
    if other == "robot":
        world["fleet"].append(blind(rover(tmp_path / "plain"), [-0.8, 0, 0], [-0.8, 0]))
    else:
        world["obstacles"] = [{"kind": "cylinder", "center": [-0.8, 0], "radius": 0.1}]
    held = rbl_sim.run(rbl_sim.load_scenario(world)).summary
    assert held["safe"]
    with with_loose_joints():
        summary = rbl_sim.run(rbl_sim.load_scenario(world)).summary
    event = summary["collisions"][0]
    assert event["parties"] == ["arm-0", "plain-1" if other == "robot" else "obstacle-0"]
    assert not summary["safe"] and event["contact"] and event["depth"] == 0
    assert summary["min_clearance"] > 0.3
    assert "outside their safety radii" in describe(summary).splitlines()[0]
    assert "circles clear, bodies touched" in describe(summary)


def test_a_contact_of_one_step_counts_between_bodies_at_different_heights():
    fleet = [blind("jackal", [0, 0], [0, 0]), blind("f450", [3, 0], [3, 0])]
    scenario = rbl_sim.load_scenario({"engine": "kinematic", "fleet": fleet})
    states, contacts = start_engine(scenario).states, iter([(), [(0, 1)], ()])
    monitor = Monitor(scenario, states, lambda *_: False, contacts.__next__)
    for step in range(3):
        monitor.check(step / 240)
    (event,) = monitor.collisions
    assert event.contact and event.time == event.end == 1 / 240
    assert monitor.min_clearance == pytest.approx(3 - 0.333 - 0.335, abs=1e-3)


@pytest.mark.parametrize("engine", ["bullet", "kinematic"])
@pytest.mark.parametrize(("robot", "aside"), [("f450", 0.5), ("x500", 0.6)])
@pytest.mark.parametrize(("above", "safe"), [(0, False), (0.7, True)])
def test_rotors_that_graze_are_a_collision(engine, robot, aside, above, safe):
    """At this distance only the rotors can meet, and the tiny circles stay clear."""
    fleet = [
        blind(robot, [-0.8, 0, 0], [2, 0], radius=0.01, altitude=1.5),
        blind(robot, [0.8, aside, np.pi], [-2, aside], radius=0.01, altitude=1.5 + above),
    ]
    summary = rbl_sim.run(
        rbl_sim.load_scenario({"engine": engine, "duration": 2, "fleet": fleet})
    ).summary
    assert summary["safe"] == safe


@pytest.mark.parametrize("name", ["f450", "x500"])
def test_a_tilted_rotor_reaches_a_robot_at_another_altitude(name):
    fleet = [blind(name, [x, 0], [x, 0], altitude=1.5) for x in (0, 3)]
    scenario = rbl_sim.load_scenario({"engine": "kinematic", "fleet": fleet})
    states, body = start_engine(scenario).states, scenario.robots[0].body
    states[1, [X, Z]] = 0.3, 1.5 + np.ptp(body.band) + 0.02
    monitor = Monitor(scenario, states, lambda *_: overlap((body, states[0]), (body, states[1])))
    monitor.check(0)
    assert not monitor.collisions
    states[0, PITCH] = -0.6  # the front rotors rise
    monitor.check(0.01)
    assert monitor.collisions[0].contact


if __name__ == "__main__":
    draws = range(1000, 1000 + int(sys.argv[1]))
    print(dict(survey(draws, irregular=draws[::20])))
