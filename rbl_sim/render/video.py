"""The video of a recorded run."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from rbl_sim.errors import InputError
from rbl_sim.messages import Pixels
from rbl_sim.render.encoder import check_format, encode
from rbl_sim.render.timeline import Timeline
from rbl_sim.render.view import SceneView
from rbl_sim.runs.run import Run

_MOST_FRAMES = 10_000_000


def write_video(
    run: Run,
    path: Path,
    *,
    size: tuple[int, int] = (1280, 720),
    fps: float = 30.0,
    speed: float = 1.0,
    progress: Callable[[int, int], None] | None = None,
) -> None:
    """Write an H.264 MP4 or a GIF, by the suffix of ``path``.

    ``size`` is the width and height in pixels, and ``speed`` the simulated seconds per second of
    video. ``progress`` is called after each frame, with the frames done and their total.
    """
    path = Path(path)
    check_format(path, size, fps)
    if not 0 < speed < math.inf:
        raise InputError(f"speed {speed:g}: it must be a number above 0, where 1 is real time")
    size = int(size[0]), int(size[1])
    timeline = Timeline(float(run.times[0]), float(run.times[-1]), fps, speed)
    if (timeline.end - timeline.start) * fps / speed > _MOST_FRAMES:
        raise InputError(f"speed {speed:g} would take over {_MOST_FRAMES:,} frames; raise it")

    def frames() -> Iterator[Pixels]:
        view = SceneView(run, size, timeline)
        for frame in range(timeline.frames):
            yield view.draw(timeline.time(frame))
            if progress:
                progress(frame + 1, timeline.frames)

    def samples() -> Iterator[Pixels]:
        view = SceneView(run, size, timeline)
        return map(view.draw, np.linspace(timeline.start, timeline.end, 5).tolist())

    encode(frames(), path, size, fps, samples)
