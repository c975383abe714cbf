"""720p frames against real time and against PyBullet's TinyRenderer, and memory against length.

The runs are synthetic, since the cost of drawing does not depend on the origin of a recording.
"""

import itertools
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from benchmarks.common import Comparison, side_by_side
from rbl_sim.config.schema.obstacles import Box, Cylinder
from rbl_sim.physics.quiet import pybullet, quiet
from rbl_sim.render.look import Look
from rbl_sim.render.panels.world_view import SceneView
from rbl_sim.render.picture import Picture
from rbl_sim.render.scene.egl import egl_device
from rbl_sim.render.scene.egl_worker import gl_matrices
from rbl_sim.render.timeline import Timeline, states_at
from rbl_sim.render.video import write_video
from rbl_sim.runs.run import Run
from tests.render.runs import crossing, robot

SIZE, FPS = (1280, 720), 30
FLEET = ["jackal", "f450", "jetracer", "dingo", "x500"] * 4
OBSTACLES = Box(center=(-2, -1.5), size=(1, 1, 0.6)), Cylinder(center=(1.5, 2), radius=0.3)


def fleet(duration: float = 10.0) -> Run:
    return crossing(FLEET, radius=5, duration=duration, obstacles=OBSTACLES)


@contextmanager
def tiny_renderer(run: Run, view: SceneView) -> Iterator[Callable[[float], object]]:
    """The same robots, obstacles, floor and camera: no shadows, anti-aliasing or overlays."""
    on = {"physicsClientId": pybullet.connect(pybullet.DIRECT)}
    with quiet():
        robots = [pybullet.loadURDF(str(robot(model).urdf), **on) for model in run.models]
    for kind, sizes, position in (
        (pybullet.GEOM_BOX, {"halfExtents": (15, 15, 0.01)}, (0, 0, -0.01)),
        (pybullet.GEOM_BOX, {"halfExtents": (0.5, 0.5, 0.3)}, (-2, -1.5, 0.3)),
        (pybullet.GEOM_CYLINDER, {"radius": 0.3, "length": 1}, (1.5, 2, 0.5)),
    ):
        shape = pybullet.createVisualShape(kind, **sizes, **on)
        pybullet.createMultiBody(baseVisualShapeIndex=shape, basePosition=position, **on)

    def draw(now: float) -> object:
        for body, state in zip(robots, states_at(run, now), strict=True):
            orientation = pybullet.getQuaternionFromEuler(state[3:6])
            pybullet.resetBasePositionAndOrientation(body, state[:3], orientation, **on)
        matrices, flags = gl_matrices(view.camera, SIZE, 1, 100), pybullet.ER_NO_SEGMENTATION_MASK
        return pybullet.getCameraImage(*SIZE, *matrices, flags=flags, **on)

    try:
        yield draw
    finally:
        pybullet.disconnect(**on)


def _playing(draw: Callable[[float], object]) -> Callable[[], object]:
    times = itertools.cycle(0.37 * step for step in range(27))
    return lambda: draw(next(times))


def _picture(run: Run, **look: object) -> Picture:
    return Picture([run], SIZE, Timeline(0, 10, FPS, 1), replace(Look(renderer="tracer"), **look))


def _scene(camera: str) -> Comparison:
    run = fleet()
    with _picture(run, camera=camera) as picture, tiny_renderer(run, picture.views[-1][0]) as tiny:
        ours, theirs = side_by_side(_playing(picture.draw), _playing(tiny), rounds=5, seconds=0.3)
    return Comparison(f"720p scene of 20 robots, {camera} camera", "TinyRenderer", ours, theirs, 3)


def _map(run: Run, wanted: float) -> list[Comparison]:
    """The CPU time of drawing, and of the whole MP4. FFmpeg can encode on a second core."""
    with TemporaryDirectory() as folder:
        write_video(run, Path(folder, "warm.mp4"), look=Look(("map",)), end=0.1)
        start = os.times()
        write_video(run, Path(folder, "map.mp4"), look=Look(("map",)))
        spent = np.subtract(os.times(), start) / len(run.times)
    job = f"720p map of {len(run.names)} robots"
    return [
        Comparison(f"{job}, drawn", "real time", spent[:2].sum(), 1 / FPS, wanted),
        Comparison(f"{job}, drawn and encoded", "real time", spent[:4].sum(), 1 / FPS, wanted),
    ]


def measure() -> list[Comparison]:
    crowd = crossing(["point"] * 300, radius=40, duration=5)
    return [*_map(fleet(), 1), *_map(crowd, 0.5), *map(_scene, ("fixed", "orbit", "follow"))]


def egl_and_tracer() -> tuple[float, float]:
    """CPU seconds a frame, EGL's own process included."""

    def spent() -> float:
        children = psutil.Process().children()
        return time.process_time() + sum(sum(child.cpu_times()[:2]) for child in children)

    run, seconds = fleet(), []
    for renderer in ("egl", "tracer"):
        with _picture(run, renderer=renderer) as picture:
            draw = _playing(picture.draw)
            draw()
            start = spent()
            for _ in range(12):
                draw()
            seconds.append((spent() - start) / 12)
    return seconds[0], seconds[1]


def peak_memory(folder: Path, suffix: str, speed: float) -> float:
    """The peak memory (MB) of ``rbl-sim video`` and FFmpeg together."""
    options = f"--size 640x360 --speed {speed} --view scene,map,clearance --renderer tracer".split()
    command = [sys.executable, "-m", "rbl_sim", "video", folder, "--out", folder / f"v{suffix}"]
    process, peak = psutil.Popen([*command, *options], stdout=subprocess.DEVNULL), 0
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = [process, *(one for one in process.children() if "ffmpeg" in one.name())]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.2)
    if process.returncode:
        raise RuntimeError(f"the video ended with status {process.returncode}")
    return peak / 2**20


if __name__ == "__main__":
    comparisons = measure()
    print(*comparisons, sep="\n", flush=True)
    failed = any(one.speedup < one.wanted for one in comparisons)
    if device := egl_device():
        egl, tracer = egl_and_tracer()
        print(f"720p scene: EGL on {device} {egl * 1e3:.0f} ms; the tracer {tracer * 1e3:.0f} ms")
    with TemporaryDirectory() as scratch:
        saved = fleet().save(scratch)
        for suffix in (".mp4", ".gif"):
            short, long = (peak_memory(saved, suffix, speed) for speed in (2, 0.2))
            print(f"peak memory, {suffix}: {short:.0f} MB for 151 frames, {long:.0f} MB for 1,501")
            failed |= long > 1.1 * short
    sys.exit(int(failed))
