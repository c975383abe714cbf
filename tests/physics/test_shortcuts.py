"""What the engine does not ask PyBullet in every step is still what PyBullet would say."""

from contextlib import closing

import numpy as np
import pytest

from rbl_sim.config.schema.obstacles import Box
from rbl_sim.messages import VX, VZ
from rbl_sim.physics.bullet import BulletEngine
from rbl_sim.physics.floor_collision_filter import FloorCollisionFilter
from rbl_sim.physics.quiet import pybullet
from tests.physics.fleet import DRIVEN, drive, spawn
from tests.physics.test_bullet import edited


@pytest.mark.parametrize("name", DRIVEN[:4])
def test_velocities_are_pybullets_through_a_crash_and_a_tumble(name):
    with closing(BulletEngine([spawn(name)], [Box(center=(1, 0), size=(1, 9, 3))], 240)) as engine:
        body, client = engine.body_ids[0], engine.client
        pybullet.resetBaseVelocity(body, (3, 1, 2), (9, -5, 20), client)
        for _ in range(150):
            engine.step()
            velocity, spin = pybullet.getBaseVelocity(body, client)
            arm = engine.states[0, :3] - pybullet.getBasePositionAndOrientation(body, client)[0]
            assert engine._motions[0].angular_velocity == pytest.approx(spin, abs=1e-8)
            wanted = velocity + np.cross(spin, arm)
            assert engine.states[0, VX : VZ + 1] == pytest.approx(wanted, abs=1e-8)


@pytest.mark.parametrize("name", DRIVEN[:4])
def test_a_chassis_meets_the_floor_as_if_it_were_always_tested(name, monkeypatch):
    def thrown():
        with closing(BulletEngine([spawn(name, altitude=0.5)], [], 240)) as engine:
            body, client, hit = engine.body_ids[0], engine.client, []
            drive(engine, [(0.5, 0, 0)], 0.1)
            climb = -6 if name == "f450" else 2
            pybullet.resetBaseVelocity(body, (0, 0, climb), (8, 0, 0), client)
            while not hit and engine._steps < 240:
                engine.step()
                hit = pybullet.getContactPoints(body, engine.floor, -1, -1, client)
            assert hit
            return engine._steps, engine.states

    steps, states = thrown()
    monkeypatch.setattr(FloorCollisionFilter, "_set_mask", lambda *_: None)
    wanted_steps, wanted = thrown()
    assert steps == wanted_steps
    assert states == pytest.approx(wanted, abs=1e-3)


def test_wheels_that_fall_short_of_their_set_speed_drive_no_faster(tmp_path):
    axis = '<axis xyz="0 0 -1"/>'
    robot = edited(tmp_path, "jackal", axis, f'{axis}<dynamics damping="1"/>')
    with closing(BulletEngine([spawn(robot)], [], 240)) as engine:
        speeds = drive(engine, [(2, 0, 0)], 1.5)[:, 0, VX]
    assert speeds[-1] == pytest.approx(8 / 1 * 0.098, rel=0.01)  # max_torque / damping × radius
    assert speeds.max() < 1.2 * speeds[-1]
