"""URDF 1.1: quaternions and capsules, in our geometry and in PyBullet's."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rbl_sim.config.catalogue import load_robot
from rbl_sim.config.simulated_urdf import read_simulated_urdf
from rbl_sim.errors import InputError
from rbl_sim.physics.loadable import loadable
from rbl_sim.physics.quiet import pybullet, quiet
from tests.importing.robots import QUARTER, box, cylinder, inertial, part, rover, solid, words

CAPSULE = '<capsule radius="0.05" length="0.8"/>'


def with_boom(shape, rotation, version="1.1"):
    """A rover with a boom 0.5 m above its axle, turned by the attributes ``rotation``."""
    boom = part("boom", "base", "fixed", (0, 0, 0.5), solid(shape), rpy=(9, 9, 9))
    text = rover().replace("</robot>", boom.replace('rpy="9 9 9"', rotation) + "</robot>")
    return text.replace("<robot ", f'<robot version="{version}" ')


def test_a_quaternion_gives_the_body_of_its_angles(repaired):
    by_angles = repaired(with_boom(cylinder(0.02, 0.9), f'rpy="0 {QUARTER} 0"'))[2]
    by_quaternion = repaired(with_boom(cylinder(0.02, 0.9), 'quat_xyzw="0 2 0 2"'))[2]
    assert by_quaternion.radius == pytest.approx(np.hypot(0.45, 0.02), abs=1e-4)
    assert by_quaternion.shapes == pytest.approx(by_angles.shapes, abs=1e-6)


@pytest.mark.parametrize("tag", ["collision", "visual"])
def test_a_capsule_reaches_beyond_its_length_by_its_radius(repaired, tag):
    text = with_boom(CAPSULE, 'quat_xyzw="0 1 0 1"')
    body = repaired(text.replace(solid(CAPSULE), solid(CAPSULE, tag=tag)))[2]
    assert body.radius == pytest.approx(0.45, abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_pybullet_and_the_sensors_get_the_same_capsule(tmp_path, seed):
    joint, shape = Rotation.random(2, np.random.default_rng(seed))
    capsule = solid(CAPSULE, (0.1, 0, 0), (9, 9, 9)) + inertial(1, 0.1)
    capsule = capsule.replace('rpy="9 9 9"', f'quat_xyzw="{words(shape.as_quat())}"')
    boom = part("boom", "base", "fixed", (0, 0, 0), capsule, rpy=(9, 9, 9))
    boom = boom.replace('rpy="9 9 9"', f'quat_xyzw="{words(joint.as_quat())}"')
    base = f'<link name="base">{inertial(1, 0.1)}{solid(box(0.01, 0.01, 0.01))}</link>'
    (path := tmp_path / "a.urdf").write_text(f'<robot name="a" version="1.1">{base}{boom}</robot>')
    center, axis = joint.apply((0.1, 0, 0)), (joint * shape).apply((0, 0, 1))
    quadrotor = load_robot("f450").file
    simulated = read_simulated_urdf(path, quadrotor.drive, quadrotor.vehicle)
    body = simulated.body
    highest = center + 0.4 * np.abs(axis) + 0.05
    assert (body.outline + body.origin).max(axis=0) == pytest.approx(highest, abs=1e-4)

    with quiet(), loadable(simulated) as plain:
        client = pybullet.connect(pybullet.DIRECT)
        pybullet.loadURDF(str(plain), physicsClientId=client)
    hit = pybullet.rayTest(center + axis, center, physicsClientId=client)[0][3]
    pybullet.disconnect(client)
    assert hit == pytest.approx(center + 0.45 * axis, abs=2e-3)


def test_a_quaternion_without_its_version_is_read_with_a_warning(repaired):
    _, _, body, notes = repaired(with_boom(CAPSULE, 'quat_xyzw="0 1 0 1"', "1.0"))
    assert body.radius == pytest.approx(0.45, abs=1e-4)
    assert 'needs <robot version="1.1">' in notes


@pytest.mark.parametrize(
    ("shape", "rotation", "message"),
    [
        (CAPSULE, 'rpy="0 0 0" quat_xyzw="0 0 0 1"', "both rpy and quat_xyzw"),
        (CAPSULE, 'quat_xyzw="0 0 0 0"', "must not be zero"),
        (CAPSULE, 'quat_xyzw="0 0 1"', "must hold 4"),
        ('<capsule radius="-1" length="1"/>', "", "sizes of a capsule"),
    ],
)
def test_errors_name_the_line(repaired, shape, rotation, message):
    with pytest.raises(InputError, match=rf"in.urdf:\d+: .*{message}"):
        repaired(with_boom(shape, rotation))
