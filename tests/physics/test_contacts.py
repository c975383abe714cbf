"""The broad phase drops no contact that PyBullet has found."""

from contextlib import closing

import numpy as np
import pytest

from rbl_sim.config.schema.obstacles import Box, Cylinder
from rbl_sim.physics.bullet import BulletEngine
from rbl_sim.physics.quiet import pybullet
from tests.physics.fleet import DRIVEN, spawn


def all_contacts(engine):
    numbers = {body: number for number, body in engine.body_ids.items()}
    return {
        tuple(sorted(numbers[body] for body in point[1:3]))
        for point in pybullet.getContactPoints(physicsClientId=engine.client)
        if engine.floor not in point[1:3] and (point[8] < 0 or point[9] > 0)
    }


@pytest.mark.parametrize("seed", range(4))
def test_tumbling_robots_have_exactly_pybullets_contacts(seed):
    random = np.random.default_rng(seed)
    starts = 1.5 * np.exp(2j * np.pi * np.arange(len(DRIVEN)) / len(DRIVEN))
    robots = [
        spawn(name, start.real, start.imag, random.uniform(-3, 3), altitude=0.3)
        for name, start in zip(DRIVEN, starts, strict=True)
    ]
    seen = set()
    with closing(BulletEngine(robots, [Cylinder(center=(0, 0), radius=0.1)], 120)) as engine:
        engine.add_obstacle(Box(center=(2.4, 0), size=(0.1, 9, 3), yaw=0.1))
        for step in range(240):
            for robot in range(len(robots)) if step % 60 == 0 else ():
                velocity = -random.uniform(1, 6) * engine.states[robot, :3] + (0, 0, 1)
                spin = random.uniform(-8, 8, 3)
                pybullet.resetBaseVelocity(engine.body_ids[robot], velocity, spin, engine.client)
            engine.step()
            assert set(engine.contacts()) == all_contacts(engine)
            seen |= all_contacts(engine)
    assert {second < len(robots) for _, second in seen} == {True, False}


def test_a_pile_with_more_pairs_than_robots_has_exactly_pybullets_contacts():
    robots = [spawn("jackal", x, y) for x in (0, 0.45, 0.9) for y in (0, 0.4)]
    with closing(BulletEngine(robots, [], 240)) as engine:
        engine.step()
        assert set(engine.contacts()) == all_contacts(engine)
        assert len(engine.contacts()) > len(robots)


def test_pybullet_is_not_asked_about_robots_that_are_far_apart(monkeypatch):
    with closing(BulletEngine([spawn("jackal"), spawn("jackal", 1.2)], [], 240)) as engine:
        monkeypatch.delattr(pybullet, "getContactPoints")
        engine.step()
        assert not engine.contacts()
