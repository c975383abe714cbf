"""Joints outside the drive are held at the pose that gave the radius, and rotors are discs."""

import math
from contextlib import closing

import numpy as np
import pytest

from rbl_sim import InputError, load_scenario
from rbl_sim.config.catalogue import load_robot
from rbl_sim.formats.urdf.body import read_body
from rbl_sim.formats.urdf.elements import origin_element, origin_of
from rbl_sim.geometry.shapes import transform
from rbl_sim.messages import X
from rbl_sim.physics.bullet import BulletEngine
from rbl_sim.physics.quiet import pybullet
from rbl_sim.scenario.validation.warnings import warnings_about
from tests.physics.fleet import DRIVEN, drive, model, spawn
from tests.physics.test_bullet import edited
from tests.physics.urdfs import ON_ITS_SIDE, box, cylinder, limit, part, quadrotor, rover, shape

BALL = shape('<sphere radius="0.02"/>', (0, 0, 0.5))
LEADER = part("leader", "revolute", (0, 0, 0), extra=limit(0.2, 1))
BLADE = box(0.2, 0.01, 0.004)


def tilted(angle):
    return 0.5 * math.sin(angle), 0, 0.5 * math.cos(angle)


def warnings(robot):
    fleet = [{"robot": robot, "start": [0, 0], "goal": [1, 0]}]
    return "\n".join(warnings_about(load_scenario({"fleet": fleet})))


@pytest.mark.parametrize(
    ("kind", "extra", "mass", "tip"),
    [
        ("revolute", limit(-1.5, 1.5), 0.5, tilted(0)),
        ("revolute", limit(-1.5, 1.5, effort=0), 4, tilted(0)),
        ("revolute", limit(0.6, 1.5), 0.5, tilted(0.6)),
        ("revolute", limit(-3, -math.pi / 2), 0.5, tilted(-math.pi / 2)),
        ("continuous", "", 0.5, tilted(0)),
        ("continuous", '<mimic joint="leader" multiplier="2" offset="0.3"/>', 0.5, tilted(0.7)),
        ("prismatic", limit(-1, 1), 0.5, tilted(0)),
        ("prismatic", limit(0.3, 1), 0.5, (0, 0.3, 0.5)),
        ("floating", "", 0.5, tilted(0)),
        ("planar", "", 0.5, tilted(0)),
    ],
)
def test_an_arm_stays_where_the_radius_has_it(tmp_path, kind, extra, mass, tip):
    arm = part("arm", kind, (0, 0, 0.07), shapes=BALL, extra=extra, mass=mass, center=(0, 0, 0.5))
    robot = load_robot(rover(tmp_path, arm + LEADER))
    wanted = np.add(tip, (0, 0, 0.07)) - robot.body.origin
    assert math.hypot(*wanted[:2]) + 0.02 < robot.body.radius + 1e-4
    assert robot.body.band[1] == pytest.approx(max(wanted[2] + 0.02, 0.13))
    with closing(BulletEngine([spawn(robot, max_acceleration=0.5)], [], 240)) as engine:
        state = drive(engine, [(0.4, 0, 0.8)], 1)[-1, 0]
        body, client = engine.body_ids[0], engine.client
        names = [pybullet.getJointInfo(body, index, client)[1] for index in range(6)]
        found = pybullet.getLinkState(body, names.index(b"arm"), 0, 1, client)[0]
    assert state[X] > 0.1
    assert found == pytest.approx((transform(state[:3], *state[3:6]) @ (*wanted, 1))[:3], abs=1e-5)
    assert "held still: arm, leader" in warnings(str(tmp_path))


def caster(x, parent="base", floor=-0.06):
    tyre = shape(cylinder(0.02, 0.01), rpy=ON_ITS_SIDE)
    swivel = part("swivel", "continuous", (x, 0, floor + 0.04), (0, 0, 1), parent=parent)
    return swivel + part("caster", "continuous", (-0.02, 0, -0.02), shapes=tyre, parent="swivel")


@pytest.mark.parametrize(
    ("parts", "held"),
    [
        (caster(0.05), ()),
        (caster(0.25), ("swivel",)),  # it would swing out of the circle
        (
            part(
                "roller",
                "continuous",
                (0, 0, 0.05),
                (1, 1, 0),
                shape('<sphere radius="0.005"/>'),
                parent="w0",
            ),
            (),
        ),
        (part("pan", "continuous", (0, 0, 0.1), (0, 0, 1), shape(cylinder(0.03, 0.03))), ("pan",)),
        (part("leg", "continuous", (0, 0, 0), shapes=shape(box(0.02, 0.02, 0.12))), ("leg",)),
    ],
    ids=["caster", "outer caster", "roller", "pan unit", "leg"],
)
def test_only_passive_wheels_and_their_swivels_stay_free(tmp_path, parts, held):
    assert load_robot(rover(tmp_path, parts)).simulated.held_joints == held


def test_a_knuckle_that_no_servo_turns_follows_the_car(tmp_path):
    robot = edited(tmp_path, "jetracer", ", front_right_steering]", "]")
    assert len(robot.file.drive.steering) == 1 and not robot.simulated.held_joints


@pytest.mark.parametrize("name", DRIVEN)
def test_the_catalogue_is_simulated_as_written(name):
    robot = model(name)
    assert not list(robot.simulated.warnings())
    assert np.array_equal(robot.body.shapes, read_body(robot.urdf, robot.file.vehicle.flies).shapes)


@pytest.mark.parametrize(("leader", "message"), [("arm", "in a loop"), ("amr", "unknown joint")])
def test_a_faulty_mimic_is_refused(tmp_path, leader, message):
    arm = part("arm", "continuous", (0, 0, 0), extra=f'<mimic joint="{leader}"/>')
    with pytest.raises(InputError, match=f"r.urdf:1: .*{message}"):
        load_robot(rover(tmp_path, arm))


@pytest.mark.parametrize("pitch", [0.3, math.pi / 2, -math.pi / 2, 2.5])
def test_an_origin_states_any_pose(pitch):
    pose = transform((1, 2, 3), 0.4, pitch, -2)
    (holder := origin_element(np.eye(4))).append(origin_element(pose))
    assert origin_of(holder) == pytest.approx(pose, abs=1e-9)


@pytest.mark.parametrize("kind", ["continuous", "fixed"])
@pytest.mark.parametrize(
    ("rotor", "properties"),
    [
        (shape(BLADE), ""),
        (shape(BLADE, tag="visual"), ""),
        ("", '<properties prop_radius="0.1"/>'),
        (shape(cylinder(0.01, 0.02)), '<properties prop_radius="0.1"/>'),
        (shape(cylinder(0.012, 0.02)) + shape(box(0.2, 0.002, 0.002), tag="visual"), ""),
    ],
    ids=["blade", "visual blade", "prop_radius", "motor and prop_radius", "motor and visual blade"],
)
def test_the_radius_covers_what_the_rotors_sweep(tmp_path, kind, rotor, properties):
    robot = quadrotor(tmp_path, rotor, properties, kind)
    assert load_robot(robot).body.radius == pytest.approx(0.3, abs=5e-4)
    assert "rotor" not in warnings(robot)


@pytest.mark.parametrize(
    "rotor", ["", shape('<mesh filename="lost.stl"/>', tag="visual"), shape(cylinder(0.012, 0.02))]
)
def test_rotors_of_unknown_size_are_named(tmp_path, rotor):
    assert "rotors front_left_rotor, " in warnings(quadrotor(tmp_path, rotor))


def test_a_damaged_visual_mesh_of_a_rotor_does_not_stop_a_run(tmp_path):
    (tmp_path / "blade.stl").write_text("not a mesh")
    rotor = shape(cylinder(0.1, 0.002)) + shape('<mesh filename="blade.stl"/>', tag="visual")
    assert "rotor" not in warnings(quadrotor(tmp_path, rotor))


@pytest.mark.parametrize(("length", "is_named"), [(0.3, False), (1.0, True)])
def test_a_visual_part_outside_the_circle_is_named(tmp_path, length, is_named):
    bumper = part(
        "bumper", "fixed", (0, 0, 0.1), shapes=shape(box(length, 0.02, 0.02), tag="visual")
    )
    assert (
        "visual shapes of bumper reach 0.500 m" in warnings(rover(tmp_path, bumper))
    ) == is_named
