"""Sensors in the user's own client, against analytic answers."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

from rbl_sim import AttachedSensor, InputError
from rbl_sim.perception.camera.lens import PlumbBob
from rbl_sim.physics.quiet import pybullet, quiet

# Its centre of mass is off its origin and turned, and its head can pan.
MAST = """<robot name="mast">
<link name="foot"><inertial><origin xyz="0.1 0.2 0.05" rpy="0.3 0 1"/><mass value="1"/>
<inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial>
<collision><origin xyz="0 0 0.2"/><geometry><box size="0.4 0.4 0.4"/></geometry></collision>
<collision><origin xyz="0.3 0 0.3"/><geometry><box size="0.1 0.3 0.6"/></geometry></collision>
<visual><origin xyz="0 0 0.2"/><geometry><box size="0.4 0.4 0.4"/></geometry></visual></link>
<link name="head"><inertial><origin xyz="0.05 0 0"/><mass value="1"/>
<inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial></link>
<joint name="pan" type="continuous"><parent link="foot"/><child link="head"/>
<origin xyz="0 0 0.5"/><axis xyz="0 0 1"/></joint></robot>"""
AT, YAW, WALL = np.array([0.5, -1.0]), 0.4, 3.0


@pytest.fixture
def room(tmp_path):
    """A client that is not the first, with the mast in a square room of one concave mesh."""
    (tmp_path / "mast.urdf").write_text(MAST)
    (tmp_path / "lidar.yaml").write_text("{kind: lidar2d, rate: 20, range: 10, rays: 1500}")
    (tmp_path / "cloud.yaml").write_text("{kind: lidar3d, rate: 9, range: 20, lines: 6}")
    (tmp_path / "depth.yaml").write_text("{kind: rgbd, rate: 9, range: 20, width: 64, height: 48}")
    with quiet():
        other, client = pybullet.connect(pybullet.DIRECT), pybullet.connect(pybullet.DIRECT)
    on = {"physicsClientId": client}
    square = [(-WALL, -WALL), (WALL, -WALL), (WALL, WALL), (-WALL, WALL)]
    faces = [(i, i + 4, (i + 1) % 4, (i + 1) % 4, i + 4, (i + 1) % 4 + 4) for i in range(4)]
    mesh = {"vertices": [(*xy, z) for z in (-9, 9) for xy in square], **on}
    mesh["indices"] = np.ravel(faces).tolist()
    shapes = pybullet.createCollisionShape, pybullet.createVisualShape
    pybullet.createMultiBody(0, *(make(pybullet.GEOM_MESH, **mesh) for make in shapes), **on)
    turn = pybullet.getQuaternionFromEuler((0, 0, YAW))
    yield client, pybullet.loadURDF(str(tmp_path / "mast.urdf"), (*AT, 0), turn, **on)
    for one in (other, client):
        if pybullet.isConnected(one):
            pybullet.disconnect(one)


def to_wall(position, bearings):
    directions = np.array([np.cos(bearings), np.sin(bearings)])
    return (
        (np.sign(directions) * WALL - np.reshape(position, (2,) + (1,) * bearings.ndim))
        / directions
    ).min(0)


def add_ball(client, position, radius, **keys):
    shape = {"radius": radius, "physicsClientId": client}
    solid = pybullet.createCollisionShape(pybullet.GEOM_SPHERE, **shape)
    look = pybullet.createVisualShape(pybullet.GEOM_SPHERE, rgbaColor=(1, 0, 0, 1), **shape)
    return pybullet.createMultiBody(1, solid, look, position, physicsClientId=client, **keys)


@pytest.mark.parametrize(("link", "pan"), [(-1, 0), ("head", 0.7)])
def test_a_lidar_sees_a_mesh_through_its_own_body(room, tmp_path, link, pan):
    mount = {"position": [0, 0, 0.05], "yaw": "90 deg"}
    lidar = AttachedSensor(*room, tmp_path / "lidar.yaml", link=link, mount=mount)
    pybullet.resetJointState(room[1], 0, pan, physicsClientId=room[0])
    scan = lidar.capture(1.5)
    assert scan.ranges == pytest.approx(to_wall(AT, scan.angles + YAW + pan + np.pi / 2), abs=2e-3)
    assert np.abs(lidar.detect(scan).obstacles).max(axis=1) == pytest.approx(WALL, abs=0.02)
    pose = lidar.pose()
    assert [pose[key] for key in ("x", "y", "z", "yaw")] == pytest.approx([*AT, 0, YAW], abs=0.01)


def test_a_lidar_has_its_noise_and_finds_a_body_that_was_moved(room, tmp_path):
    keys = {"noise": "2 cm", "mount": {"position": [0, 0, 0.3]}}
    lidar, twin = (AttachedSensor(*room, tmp_path / "lidar.yaml", **keys) for _ in range(2))
    scan = lidar.capture()
    assert np.std(scan.ranges - to_wall(AT, scan.angles + YAW)) == pytest.approx(0.02, rel=0.1)
    assert np.array_equal(scan.ranges, twin.capture().ranges)
    ball = add_ball(room[0], (9, 9, 9), 0.3, useMaximalCoordinates=True)
    pybullet.resetBasePositionAndOrientation(ball, (-1, 1, 0.3), (0, 0, 0, 1), room[0])
    assert lidar.detect(lidar.capture(1)).bodies == pytest.approx(
        np.array([[-1, 1, 0.3]]), abs=0.03
    )
    scan = AttachedSensor(room[0], ball, tmp_path / "lidar.yaml").capture()
    assert scan.ranges[[0, 750, 1125]] == pytest.approx([2, 4, 2], abs=2e-3)


def test_a_3d_lidar_and_a_depth_camera_see_the_walls(room, tmp_path):
    points = AttachedSensor(*room, tmp_path / "cloud.yaml", link="head").capture().points
    assert len(points) == 6 * 512
    expected = to_wall(AT, np.arctan2(points[:, 1], points[:, 0]) + YAW)
    assert np.hypot(points[:, 0], points[:, 1]) == pytest.approx(expected, abs=2e-3)
    mount = {"position": [0, 0, 0.5]}
    image = AttachedSensor(*room, tmp_path / "depth.yaml", link="head", mount=mount).capture()
    bearings = np.arctan((image.intrinsics[2] - np.arange(64)) / image.intrinsics[0])
    expected = to_wall(AT, bearings + YAW) * np.cos(bearings)
    assert image.depth == pytest.approx(np.tile(expected, (48, 1)), abs=2e-3)


def test_a_camera_shows_a_ball_where_its_lens_puts_it(room):
    ahead, left, up = 1.5, 0.65, 0.4
    position = complex(*AT) + complex(ahead, left) * np.exp(1j * YAW)
    add_ball(room[0], (position.real, position.imag, 0.5 + up), 0.06)
    keys = {"distortion": [-0.2, 0.05, 0, 0, 0], "noise": 0, "mount": {"angle_error": 0}}
    keys["mount"] |= {"position_error": 0, "pitch": 0}
    image = AttachedSensor(*room, "imx219", link="head", **keys).capture()
    rows, columns = np.nonzero(image.color[:, :, 0] > image.color[:, :, 1].astype(int) + 60)
    expected = PlumbBob(image.intrinsics, image.distortion).pixels(left / ahead, up / ahead)
    assert (columns.mean(), rows.mean()) == pytest.approx(expected, abs=0.5)


def test_a_camera_that_sees_its_own_body_warns(room, tmp_path, caplog):
    mount = {"position": [-0.5, 0, 0.2]}
    image = AttachedSensor(*room, tmp_path / "depth.yaml", mount=mount).capture()
    assert image.depth[24, 32] == pytest.approx(0.3, abs=1e-3) and "sees that body" in caplog.text


def test_frames_come_at_their_rate_late_and_some_are_lost(room, tmp_path):
    keys = {"rays": 8, "latency": "100 ms", "unstamped_latency": "25 ms"}
    for dropout, minimum, maximum in ((0, 98, 98), (0.5, 35, 63)):
        lidar = AttachedSensor(*room, tmp_path / "lidar.yaml", dropout=dropout, **keys)
        times = 7 + np.arange(600) / 120
        stamps, arrivals = np.array([(s.stamp, t) for t in times for s in lidar.poll(t)]).T
        assert minimum <= len(stamps) <= maximum and arrivals - stamps == pytest.approx(0.1)
        assert (stamps - 0.025) * 20 == pytest.approx(np.round((stamps - 0.025) * 20))
    with pytest.raises(InputError, match="increases steadily"):
        lidar.poll(3.0)


def test_mistakes_are_named(room):
    for model, keys, message in [
        ("ust10lx", {"link": "hed"}, "Did you mean 'head'"),
        ("ust10lx", {"noize": 0}, "Did you mean 'noise'"),
        ("ust10lx", {"sweep_time": 0.1}, "at once"),
        ("uvdar", {}, "Valid kinds: lidar2d"),
        ("ust10", {}, "Did you mean 'ust10lx'"),
    ]:
        with pytest.raises(InputError, match=message):
            AttachedSensor(*room, model, **keys)
    with pytest.raises(InputError, match="has no body 7"):
        AttachedSensor(room[0], 7, "ust10lx")
    lidar = AttachedSensor(*room, "ust10lx")
    pybullet.disconnect(room[0])
    with pytest.raises(InputError, match="not connected"):
        lidar.capture()


def test_the_example_finds_the_duck(capfd):
    runpy.run_path(str(Path(__file__).parents[2] / "examples/own_client.py"))
    found = re.findall(r"(lidar|camera) +at .*?\((.*), (.*)\)", capfd.readouterr().out)
    assert {sensor for sensor, _, _ in found} == {"lidar", "camera"}
    assert all(np.hypot(float(x) - 3, float(y) - 0.5) < 0.25 for _, x, y in found)
