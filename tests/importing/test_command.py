"""``import-robot`` from end to end, against what mechanics says its test drive must find."""

import json
import math
import shutil

import pytest

import rbl_sim
from rbl_sim.config.catalogue import load_robot
from rbl_sim.physics.quiet import pybullet, quiet
from tests.importing.robots import car, drone, inertial, mesh_file, prism, rover, solid


@pytest.fixture
def imported(cli, tmp_path):
    def run(text, drive, *options):
        (tmp_path / "in.urdf").write_text(text, "utf-8")
        command = "import-robot", "in.urdf", "--drive", drive, "--out", "own", "--json"
        status, out, err = cli(*command, *options)
        assert status == 0, err
        found = json.loads(out)
        assert err.splitlines() == [f"warning: {one}" for one in found["warnings"]]
        return found, load_robot("./own").file

    return run


def test_a_mesh_rover_with_weak_motors_crosses(imported, tmp_path, world):
    (tmp_path / "shell.dae").write_bytes(mesh_file(prism(0.2, 0.1, 32), "dae"))
    shell = solid('<mesh filename="package://own/shell.dae"/>', (0, 0, 0.04))
    text = rover(shell=shell, effort=0.1).replace('"left"', '"null: #1"')
    found, file = imported(text, "Differential")
    # Two motors of 0.1 N m, on wheels of 0.05 m, push 4.41 kg.
    assert (found["acceleration"], found["braking"]) == pytest.approx([4 / 4.41] * 2, rel=0.08)
    assert file.vehicle.max_acceleration < 4 / 4.41
    assert (file.vehicle.max_speed, file.drive.wheels) == (1.0, ("null: #1", "right"))
    assert found["radius"] == pytest.approx(0.2, abs=1e-3)

    shutil.move(tmp_path / "own", tmp_path / "moved")
    for name in ("shell.dae", "in.urdf"):
        (tmp_path / name).unlink()
    with quiet():
        client = pybullet.connect(pybullet.DIRECT)
        body = pybullet.loadURDF(str(tmp_path / "moved/robot.urdf"), physicsClientId=client)
    assert pybullet.getNumJoints(body, client) == 2
    pybullet.disconnect(client)
    path = world("layout: {kind: circle, radius: 1}\nfleet: [{robot: ./moved, count: 2}]")
    assert rbl_sim.run(rbl_sim.load_scenario(path)).summary["success"]


def test_braking_ends_where_it_tips_and_a_high_lidar_costs_margin(imported):
    text = rover().replace('xyz="-0.06 0 0"', 'xyz="-0.02 0 0.05"')
    found, file = imported(text, "differential", "--lidar", "LASER", "--max-speed", "2")
    behind, height = 4 * 0.02 + 0.01 * 0.18, 4 * 0.1 + 0.4 * 0.05 + 0.01 * 0.015  # kg m
    assert found["braking"] == pytest.approx(9.81 * behind / height, rel=0.12)
    assert found["acceleration"] > 2 * found["braking"]
    assert file.vehicle.max_acceleration < 9.81 * behind / height
    assert file.mounts["lidar"] == pytest.approx((0.03, 0, 0.17), abs=1e-3)
    assert found["margin"] >= 0.25 - 0.03  # it sees only the other's lidar


def test_a_car_with_all_but_weightless_wheels(imported):
    text = car().replace(inertial(0.1, 0.025), inertial(0.001, 0.0001))
    found, file = imported(text, "ackermann", "--max-torque", "0.1")
    assert found["acceleration"] == pytest.approx(2 * 0.1 / 0.05 / 3.004, rel=0.08)
    assert (file.vehicle.wheelbase, file.vehicle.rear_axle) == pytest.approx((0.3, 0.15), abs=1e-3)
    inner = math.atan(0.3 / (0.3 / math.tan(file.vehicle.max_steering) - 0.1))
    assert inner == pytest.approx(0.6, abs=1e-3)


def test_a_drone(imported):
    found, file = imported(drone(), "quadrotor", "--thrust-to-weight", "1.15")
    assert file.drive.thrust_coefficient == pytest.approx(8e-6 * (math.tau / 60) ** 2, rel=1e-3)
    assert 4 * file.drive.thrust_coefficient * file.drive.max_rpm**2 == pytest.approx(
        1.15 * 1.24 * 9.81, rel=2e-3
    )
    assert 0.5 < found["acceleration"] / (9.81 * math.sqrt(1.15**2 - 1)) < 1.05
    assert found["peers_seen"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--drive", "diferential"], "Did you mean 'differential'"),
        (["--rotors", "a"], "--rotors does not apply to --drive differential"),
        (["--mass", "nan"], "must lie between"),
        (["--arg", "a=1"], "holds no xacro"),
        (["--lidar", "lazer"], "Did you mean 'laser'"),
        (["--out", "taken"], "--overwrite"),
        (["--out", ".", "--overwrite"], "is the file to import"),
        (["--max-torque", "1e-4"], "robot.urdf: in the test drive the robot cannot speed up"),
    ],
)
def test_a_failed_import_writes_nothing(cli, tmp_path, options, message):
    (tmp_path / "robot.urdf").write_text(rover())
    (tmp_path / "taken").mkdir()
    (tmp_path / "taken/robot.yaml").write_text("mine")
    before = {path: path.is_dir() or path.read_bytes() for path in tmp_path.rglob("*")}
    command = "import-robot", "robot.urdf", "--drive", "differential", "--out", "own"
    status, out, err = cli(*command, *options)
    assert (status, out) == (2, "")
    assert message in err
    assert before == {path: path.is_dir() or path.read_bytes() for path in tmp_path.rglob("*")}
