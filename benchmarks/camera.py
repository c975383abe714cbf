"""A 320 × 240 RGB-D frame with all of the catalogue's effects, against PyBullet's TinyRenderer."""

import itertools

from benchmarks.common import Comparison, side_by_side
from benchmarks.scan import crowd
from rbl_sim.config.catalogue import load_robot
from rbl_sim.messages import VX, YAW_RATE
from rbl_sim.physics.quiet import pybullet
from tests.sensing.scenes import settings


def _among(others: int) -> Comparison:
    jackal = load_robot("jackal")
    camera = settings("d435", jackal.file.mounts["camera"])
    sensor = camera.build(0, 1)
    with crowd(jackal, others) as world:
        world.scene.states[0, [VX, YAW_RATE]] = 1.0  # it drives and turns, so the frame is blurred
        frames = itertools.count()
        view = world.camera(camera) | {"flags": pybullet.ER_NO_SEGMENTATION_MASK}
        ours, theirs = side_by_side(
            lambda: sensor.capture(world.scene, next(frames), 0.0),
            lambda: pybullet.getCameraImage(**view),
        )
    job = f"320 × 240 RGB-D frame among {others} Jackals"
    return Comparison(job, "TinyRenderer", ours, theirs, 10)


def measure() -> list[Comparison]:
    return [_among(8), _among(50)]


if __name__ == "__main__":
    print(*measure(), sep="\n")
