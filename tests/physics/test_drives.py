"""The drive trains deliver the vehicle's response, by forces alone."""

import math
from contextlib import closing

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from rbl_sim import load_scenario
from rbl_sim.messages import PITCH, ROLL, STEERING, VX, VY, YAW, YAW_RATE, X, Y, Z
from rbl_sim.physics.bullet import BulletEngine
from rbl_sim.physics.drives.ackermann import AckermannDrive
from rbl_sim.physics.kinematic import KinematicEngine
from rbl_sim.physics.quiet import pybullet
from tests.physics.fleet import DRIVEN, as_command, drive, spawn
from tests.physics.manoeuvres import altitude_error, disagreement, tracking_error


@pytest.mark.parametrize("engine", [BulletEngine, KinematicEngine])
@pytest.mark.parametrize("name", DRIVEN)
def test_steady_commands_are_tracked_at_any_heading(name, engine):
    assert tracking_error(engine, name, 240, headings=2) < 0.1


@pytest.mark.parametrize("rate", [100, 240, 1000])
def test_the_engines_agree_within_a_robots_own_limits(rate):
    positions, velocities = disagreement(DRIVEN[:4], rate)
    assert positions.max() < 0.06, positions
    assert velocities.max() < 0.12, velocities


def test_a_jackal_slides_as_coulomb_says_and_within_a_tenth_by_default(world):
    fleet = [{"robot": "jackal", "start": [0, 0], "goal": [1, 0]}]
    vehicle = load_scenario(world(fleet=fleet)).robots[0].vehicle
    commands = np.array([(0.2, 0, 4), (1, 0, -4), (0.2, 0, 0.6)])
    robots = [spawn("jackal", 0, 9 * i, i, **vehicle.model_dump()) for i in range(3)]
    with closing(BulletEngine(robots, [], 240)) as engine:
        forward, left, turn = as_command(drive(engine, commands, 1.5)[-1], vehicle).T
    assert turn == pytest.approx([1.3, -1.3, 0.6], rel=0.01)
    assert (np.hypot(forward - commands[:, 0], left) < 0.1 * commands[:, 0]).all()
    ratio, half_track = 0.131 / 0.187795, 0.187795
    share = turn**2 * half_track * (1 + ratio**2) ** 1.5 / (0.9 * 9.81 * ratio)
    assert left == pytest.approx(-np.sign(turn) * share * forward, rel=0.05)


@pytest.mark.parametrize("rate", [120, 240])
@pytest.mark.parametrize("name", ["f450", "x500"])
def test_quadrotors_hold_their_altitude(name, rate):
    assert altitude_error(name, rate) < 0.1


def test_all_start_at_rest_and_stay():
    robots = [spawn(name, 2 * i, 1, i - 2) for i, name in enumerate(DRIVEN)]
    with closing(BulletEngine(robots, [], 240)) as engine:
        poses = np.array([robot.pose for robot in robots])
        assert engine.states[:, [X, Y, Z, YAW]] == pytest.approx(poses, abs=1e-9)
        states = drive(engine, np.zeros((5, 3)), 1)
    assert np.abs(states[..., [X, Y, Z, YAW]] - poses).max() < 1e-3


@pytest.mark.parametrize("name", DRIVEN[:4])
def test_drives_reject_a_steady_push_and_a_wrong_mass(name):
    robot = spawn(name)
    with closing(BulletEngine([robot], [], 120)) as engine:
        body, client = engine.body_ids[0], engine.client
        mass = pybullet.getDynamicsInfo(body, -1, client)[0]
        pybullet.changeDynamics(body, -1, mass=1.15 * mass, physicsClientId=client)
        pybullet.setGravity(-0.8, 0, -9.81, client)
        state = drive(engine, [(0.5, 0, 0)], 6, 120)[-1, 0]
    assert state[[VX, VY, Z]] == pytest.approx((0.5, 0, robot.pose[2]), abs=0.01)


@pytest.mark.parametrize("name", DRIVEN[:3])
def test_wheels_roll_and_need_the_floor(name):
    robot = spawn(name)
    radius = {"jetracer": 0.0233, "jackal": 0.098, "dingo": 0.05}[name]
    with closing(BulletEngine([robot], [], 240)) as engine:
        drive(engine, [(0.5, 0, 0)], 1.2)
        body, client = engine.body_ids[0], engine.client
        last = pybullet.getNumJoints(body, client) - 1
        spin = pybullet.getJointState(body, last, client)[1]
        assert spin * radius == pytest.approx(0.5, rel=0.01)
        pybullet.removeBody(engine.floor, client)
        drive(engine, [(0.5, 0, 0)], 0.1)
        before = pybullet.getBaseVelocity(body, client)[0][0]  # near the centre of mass
        drive(engine, [(1.2, 0, 0)], 0.4)
        assert pybullet.getBaseVelocity(body, client)[0][0] == pytest.approx(before, abs=0.01)


def test_the_car_follows_darts_model_on_raw_inputs(monkeypatch):
    mass = 1.58 + 4 * 8.14e-6 / 0.0233**2  # with the wheels' spin

    def dart(_, state):
        speed, throttle, angle = state
        motor = (30.74 - 6.149 * speed) * max(throttle - 0.1815, 0)
        dry = 0.9152 + 9.666 * abs(angle) + 3.267 * angle**2
        friction = dry * math.tanh(2.842 * speed) + 1.293 * speed - 0.2603 * speed**2
        servo = 0.6319 * math.tanh(0.7834 * (-0.1 - 0.01497))
        return (motor - friction) / mass, (0.45 - throttle) / 0.03569, (servo - angle) / 0.129

    inputs = np.array([(0.45, -0.1)])
    monkeypatch.setattr(AckermannDrive, "actuate", lambda self, *_: self.car.apply(inputs))
    robot = spawn("jetracer")
    with closing(BulletEngine([robot], [], 240)) as engine:
        states = drive(engine, [(0, 0, 0)], 2.5)[:, 0]
    times = np.arange(1, len(states) + 1) / 240
    speed, _, angle = solve_ivp(dart, (0, 2.5), (0, 0, 0), t_eval=times, rtol=1e-8).y
    assert speed[-1] > 2.5  # beyond PyBullet's default limit on a joint's speed
    assert as_command(states, robot.vehicle)[:, 0] == pytest.approx(speed, abs=0.05)
    assert states[:, STEERING] == pytest.approx(angle, abs=0.003)


def test_the_front_wheels_have_ackermann_geometry():
    with closing(BulletEngine([spawn("jetracer")], [], 240)) as engine:
        drive(engine, [(0.3, 0, 0.3)], 1.2)
        left, right = pybullet.getJointStates(engine.body_ids[0], (0, 2), engine.client)
    radius = 0.1735 / math.tan(0.3)
    assert left[0] == pytest.approx(math.atan(0.1735 / (radius - 0.075)), abs=2e-3)
    assert right[0] == pytest.approx(math.atan(0.1735 / (radius + 0.075)), abs=2e-3)


def test_rotor_speeds_are_limited_and_lag():
    with closing(BulletEngine([spawn("f450", altitude=50)], [], 240)) as engine:
        rotors = engine._drives[0][0]
        assert rotors.rpms == pytest.approx(math.sqrt(1.7 * 9.81 / 4 / 1.2216e-7))
        pybullet.resetBaseVelocity(engine.body_ids[0], (0, 0, 0), (30, 0, 0), engine.client)
        rpms = [rotors.rpms.copy() for _ in range(60) if not engine.step()]
    assert 1360 <= np.min(rpms) < 3000
    assert 8000 < np.max(rpms) <= 9068
    assert np.abs(np.diff(rpms, axis=0)).max() <= (9068 - 1360) * (1 - math.exp(-1 / 240 / 0.03))


def test_states_are_consistent_with_their_rates():
    with closing(BulletEngine([spawn("x500", yaw=-1)], [], 240)) as engine:
        states = drive(engine, [(4, 3, 1)], 1.5)[:, 0]
    assert np.abs(states[:, [ROLL, PITCH]]).max() > 0.25
    rates = np.diff(states[:, [X, Y, YAW]], axis=0) * 240
    assert rates == pytest.approx(states[1:, [VX, VY, YAW_RATE]], abs=0.01)
