"""Contacts, repeatability, users' own robots, and refusals."""

import math
import subprocess
import sys
from contextlib import closing
from functools import cache

import numpy as np
import pytest

from rbl_sim import load_scenario
from rbl_sim.config.catalogue import load_robot
from rbl_sim.config.schema.obstacles import Box, Cylinder
from rbl_sim.errors import InputError, SimulationError
from rbl_sim.messages import VX, YAW, X, Y, Z
from rbl_sim.physics.bullet import BulletEngine
from rbl_sim.physics.kinematic import KinematicEngine
from rbl_sim.physics.quiet import pybullet
from tests.physics.fleet import DRIVEN, as_command, drive, model, spawn

ENGINES = [BulletEngine, KinematicEngine]
NOSE = {"jetracer": 0.15, "jackal": 0.254, "dingo": 0.343, "f450": 0.269, "point": 0.35}


def first_touch(engine, commands):
    """The states when bodies 0 and 1 first touch."""
    engine.command(np.arange(len(commands)), np.array(commands, dtype=float))
    for _ in range(600):
        engine.step()
        if engine.touching(0, 1):
            return engine.states
    pytest.fail("they never touched")


@pytest.mark.parametrize("engine_type", ENGINES)
@pytest.mark.parametrize(
    "pair", ["jetracer jackal", "dingo jetracer", "point jackal", "point point", "f450 f450"]
)
def test_robots_touch_when_their_fronts_meet(engine_type, pair):
    first, second = pair.split()
    robots = [spawn(first), spawn(second, NOSE[first] + NOSE[second] + 0.2, 0, math.pi)]
    with closing(engine_type(robots, [], 240)) as engine:
        states = first_touch(engine, [(0.4, 0, 0)] * 2)
    assert states[1, X] - states[0, X] == pytest.approx(NOSE[first] + NOSE[second], abs=0.008)


@pytest.mark.parametrize("engine_type", ENGINES)
@pytest.mark.parametrize("name", NOSE)
def test_robots_touch_a_wall(engine_type, name):
    wall = Box(center=(0.7, 0), size=(3, 0.2, 2), yaw=math.pi / 2)
    with closing(engine_type([spawn(name, 0.45 - NOSE[name])], [wall], 240)) as engine:
        assert first_touch(engine, [(0.5, 0, 0)])[0, X] == pytest.approx(
            0.6 - NOSE[name], abs=0.005
        )


@pytest.mark.parametrize("name", DRIVEN[:3])
def test_a_post_stops_a_robot_which_can_then_back_away(name):
    with closing(BulletEngine([spawn(name)], [Cylinder(center=(1, 0), radius=0.5)], 120)) as engine:
        assert drive(engine, [(1, 0, 0)], 1.5, 120)[:, 0, X].max() < 0.52 - NOSE[name]
        state = drive(engine, [(-0.5, 0, 0)], 2.5, 120)[-1, 0]
        assert not engine.touching(0, 1)
    assert as_command(state, model(name).file.vehicle)[0] == pytest.approx(-0.5, rel=0.05)


def test_a_near_miss_is_no_contact():
    distance = 0.254 + 0.5 + 5e-5
    post = Cylinder(center=(distance * math.cos(0.7), distance * math.sin(0.7)), radius=0.5)
    with closing(BulletEngine([spawn("jackal", yaw=0.7)], [post], 240)) as engine:
        engine.step()
        assert pybullet.getContactPoints(*engine.body_ids.values(), physicsClientId=engine.client)
        assert not engine.touching(0, 1)


def pile_up(engine_type):
    names = [*DRIVEN, "point", "jackal"]
    angles = np.linspace(0, math.tau, len(names), endpoint=False)
    places = zip(names, angles, strict=True)
    robots = [spawn(name, -math.cos(a), -math.sin(a), a) for name, a in places]
    with closing(engine_type(robots, [Cylinder(center=(0, 0.1), radius=0.1)], 240)) as engine:
        return drive(engine, [(1, 0, 0.05)] * len(names), 2)


first_pile_up = cache(pile_up)


@pytest.mark.parametrize("engine_type", ENGINES)
def test_a_pile_up_repeats_bit_for_bit(engine_type):
    first = first_pile_up(engine_type)
    with closing(BulletEngine([spawn("dingo")], [], 500)):  # another client changes nothing
        assert pile_up(engine_type).tobytes() == first.tobytes()


def test_discs_are_the_same_in_both_engines():
    assert (first_pile_up(BulletEngine)[:, 5] == first_pile_up(KinematicEngine)[:, 5]).all()


def test_divergence_is_an_error():
    with closing(BulletEngine([spawn("f450")], [], 240)) as engine:
        pybullet.setGravity(math.nan, 0, 0, engine.client)
        with pytest.raises(SimulationError, match="robot 0 diverged"):
            drive(engine, [(0, 0, 0)], 0.1)


def edited(folder, name, old, new):
    for path in (model(name).path, model(name).urdf):
        (folder / path.name).write_text(path.read_text().replace(old, new))
    return load_robot(str(folder))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("jackal", "[front_left_wheel", "[front_lft_wheel", "wheels: unknown joint.*Did you mean"),
        ("jackal", "[front_left_wheel", "[rear_left_wheel", "names a joint twice"),
        ("jackal", "kind: unicycle", "kind: omni", "vehicle.kind: must be unicycle"),
        ("jackal", '"16.523"', '"0"', "needs a mass"),
        ("jackal", '"continuous"', '"revolute"', "cannot load"),
        ("dingo", 'axis xyz="0 0 -1"', 'axis xyz="1 0 0"', "must turn about the robot's y"),
        ("jetracer", "[front_left_steering", "[nose", "drive.steering: unknown joint 'nose'"),
        ("jetracer", "max_steering: 0.32", "max_steering: 0.4", "reaches only 0.384 "),
        ("jetracer", "wheelbase: 0.1735", "wheelbase: 0.3", "vehicle.wheelbase"),
        ("f450", "[front_left_rotor", "[fan", "drive.rotors: unknown joint 'fan'"),
        ("f450", "max_rpm: 9068", "max_rpm: 5000", "a hover takes"),
        ("f450", "tilt_lag: 0.15", "tilt_lag: 0.05", "need at least 0.14 s"),
    ],
)
def test_a_faulty_robot_is_refused(tmp_path, name, old, new, message):
    with pytest.raises(InputError, match=message):
        BulletEngine([spawn(edited(tmp_path, name, old, new))], [], 240)


@pytest.mark.parametrize("name", DRIVEN)
def test_a_low_rate_is_refused(name):
    fleet = [{"robot": name, "start": [0, 0], "goal": [3, 0]}]
    with pytest.raises(InputError, match=r"60 Hz is too low for its drive train.*100 Hz"):
        load_scenario({"engine": "bullet", "physics_rate": 60, "fleet": fleet})


@pytest.mark.parametrize(
    ("name", "old", "new", "maximum"),
    [
        ("jackal", "friction: 0.9", "friction: 0.05", 0.05 * 9.81),
        ("dingo", "max_torque: 3", "max_torque: 0.1", 4 * 0.1 / 0.05 / 17.5 / math.sqrt(2)),
        ("jetracer", "friction: 1.0", "friction: 0.05", 0.05 * 9.81),
    ],
)
def test_friction_and_torque_bound_the_acceleration(tmp_path, name, old, new, maximum):
    with closing(BulletEngine([spawn(edited(tmp_path, name, old, new))], [], 240)) as engine:
        assert drive(engine, [(1.3, 0, 0)], 1)[-1, 0, VX] == pytest.approx(maximum, rel=0.1)


def two_wheeler(folder):
    """Its root link is off centre, its inertial frame is turned, and its axles oppose."""
    inertia = '<inertia ixx="{0}" iyy="{0}" izz="{0}" ixy="0" ixz="0" iyz="0"/>'
    shape = '<collision><origin xyz="{}"/><geometry>{}</geometry></collision>'
    wheels = "".join(
        f"""<link name="{name}"><inertial><mass value="0.1"/>{inertia.format(1e-4)}</inertial>
        {shape.format("0 0 0", '<cylinder radius="0.04" length="0.02"/>')}</link>
        <joint name="{name}" type="continuous"><parent link="base"/><child link="{name}"/>
        <origin xyz="0.3 {0.1 + side * 0.1} -0.06" rpy="{side * math.pi / 2} 0 0"/>
        <axis xyz="0 0 1"/></joint>"""
        for name, side in (("left", 1), ("right", -1))
    )
    (folder / "own.urdf").write_text(
        f"""<robot name="own"><link name="base"><inertial><mass value="2"/>{inertia.format(0.02)}
        <origin xyz="0.26 0.1 -0.05" rpy="0.3 0.2 1"/></inertial>
        {shape.format("0.3 0.1 0", '<box size="0.3 0.24 0.05"/>')}
        {shape.format("0.19 0.1 -0.08", '<sphere radius="0.02"/>')}</link>{wheels}
        <link name="tag"><inertial><mass value="0.01"/>{inertia.format(1e-6)}</inertial></link>
        <joint name="tag" type="fixed"><parent link="base"/><child link="tag"/></joint></robot>"""
    )
    (folder / "robot.yaml").write_text(
        "urdf: own.urdf\ndrive: {kind: differential, wheels: [right, left], max_torque: 1}\n"
        "vehicle: {kind: unicycle, max_speed: 1, max_acceleration: 1, max_turn_rate: 2, lag: 0.1}"
    )
    return load_robot(str(folder))


def test_a_users_two_wheeled_robot(tmp_path):
    robot, paths = spawn(two_wheeler(tmp_path), 1, 2, 0.5), []
    assert robot.body.origin == pytest.approx((0.3, 0.1, -0.1), abs=1e-4)
    for engine_type in ENGINES:
        with closing(engine_type([robot], [], 240)) as engine:
            paths.append(drive(engine, [(0.5, 0, -1)], 3)[:, 0, [X, Y, Z, YAW]])
    assert paths[0] == pytest.approx(paths[1], abs=0.015)


def test_pybullet_prints_nothing(tmp_path):
    edited(tmp_path, "f450", "inertial>", "other>")  # PyBullet warns of each link with no inertia
    script = f"""
from rbl_sim.physics.quiet import pybullet, quiet
print("before")
with quiet():
    pybullet.connect(pybullet.DIRECT)
    pybullet.loadURDF({str(tmp_path / "f450.urdf")!r})
print("after")
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (result.stdout, result.stderr) == ("before\nafter\n", "")
