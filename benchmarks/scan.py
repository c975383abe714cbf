"""A 1,081-ray scan with all its errors, among 50 moving Jackals, against ``rayTestBatch``."""

from contextlib import AbstractContextManager

import numpy as np

from benchmarks.common import Comparison, side_by_side
from rbl_sim.config.catalogue import RobotModel, load_robot
from rbl_sim.messages import STATE_SIZE, VX, VY, YAW, YAW_RATE
from rbl_sim.physics.quiet import pybullet
from tests.sensing.scenes import settings
from tests.sensing.twin import Twin, twin


def crowd(robot: RobotModel, others: int) -> AbstractContextManager[Twin]:
    """Robots about 1.5 m apart, around the one that carries the sensor."""
    random = np.random.default_rng(0)
    cells = sorted(np.ndindex(11, 11), key=lambda cell: np.hypot(cell[0] - 5, cell[1] - 5))
    states = np.zeros((others + 1, STATE_SIZE))
    states[:, :2] = 1.5 * (np.array(cells[: others + 1]) - 5)
    states[1:, :2] += random.uniform(-0.4, 0.4, (others, 2))
    states[1:, YAW] = random.uniform(-np.pi, np.pi, others)
    return twin([robot.urdf] * (others + 1), states)


def measure() -> list[Comparison]:
    jackal = load_robot("jackal")
    lidar = settings("ust10lx", jackal.file.mounts["lidar"])
    sensor = lidar.build(0, 1)
    with crowd(jackal, 50) as world:
        world.scene.states[:, [VX, VY, YAW_RATE]] = np.random.default_rng(0).uniform(-1, 1, (51, 3))
        angles = sensor.capture(world.scene, 0, 0.0).angles
        starts = np.tile(lidar.mount.position, (len(angles), 1))
        ends = starts + lidar.range * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        rays = starts.tolist(), ends.tolist()
        ours, theirs = side_by_side(
            lambda: sensor.capture(world.scene, 0, 0.0),
            lambda: pybullet.rayTestBatch(*rays, **world.on),
        )
    return [Comparison("1,081-ray scan among 50 Jackals", "rayTestBatch", ours, theirs, 50)]


if __name__ == "__main__":
    print(*measure(), sep="\n")
