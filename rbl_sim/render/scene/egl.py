"""Paint robots and people with OpenGL, by PyBullet's EGL plugin.

The plugin ends its process where EGL does not start, so it lives in a process of its own
(``egl_worker``), which is sent pickled requests and answers each in turn.
"""

import logging
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

from rbl_sim.errors import InputError
from rbl_sim.geometry.shapes import ROLE, ROTOR
from rbl_sim.messages import Floats, Pixels
from rbl_sim.render.constants import EGL_TIMEOUT
from rbl_sim.render.draw.body_tracer import SUN_AXES
from rbl_sim.render.draw.camera import Camera
from rbl_sim.render.draw.style import OCCLUDED_OPACITY
from rbl_sim.render.draw.text import paste

_WORKER = (sys.executable, "-P", "-m", "rbl_sim.render.scene.egl_worker")
_SOFTWARE = ("llvmpipe", "softpipe", "swrast", "swiftshader", "software")


class _Worker:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            _WORKER, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )

    def call(self, *request: object) -> Any:
        """The answer, or None if the process has died or hangs."""
        process, watchdog = self._process, threading.Timer(EGL_TIMEOUT, self._process.kill)
        assert process.stdin and process.stdout
        watchdog.start()
        try:
            pickle.dump(request, process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        finally:
            watchdog.cancel()

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:  # closes the pipes, and waits
            pass


@cache
def egl_device() -> str | None:
    """The name of the OpenGL renderer that EGL starts, or None if it starts none."""
    worker = _Worker()
    try:
        return worker.call("device")
    finally:
        worker.close()


class EglPainter:
    """Holds one OpenGL object for each shape. Rotors' discs are left out, as blades show."""

    def __init__(self, shapes: Floats, size: tuple[int, int]) -> None:
        self._solid, self._worker = shapes[:, ROLE] != ROTOR, _Worker()
        self.started = bool(self._worker.call("build", shapes[self._solid], size, SUN_AXES[2]))
        if not self.started:
            self.close()

    def paint(self, image: Pixels, camera: Camera, shapes: Floats, obstacle_depths: Floats) -> None:
        """``shapes`` are those of the start, in the world frame, where they now are."""
        answer = self._worker.call("draw", shapes[self._solid], tuple(camera))
        if answer is None:
            raise InputError("EGL stopped while it drew; use --renderer tracer")
        for left, top, sprite, depths in answer:
            rows, columns = depths.shape
            behind = depths > obstacle_depths[top : top + rows, left : left + columns]
            dimmed = sprite.copy()
            dimmed[behind, 3] = OCCLUDED_OPACITY * sprite[behind, 3]
            paste(image, dimmed, left, top)

    def close(self) -> None:
        self._worker.close()


def start_painter(
    renderer: str, shapes: Callable[[], Floats], size: tuple[int, int]
) -> EglPainter | None:
    """None stands for the tracer, which ``auto`` keeps unless EGL starts on a graphics card."""
    if renderer == "tracer":
        return None
    if renderer == "auto":
        device = egl_device()
        if device is None or any(word in device.lower() for word in _SOFTWARE):
            return None
    painter = EglPainter(shapes(), size)
    if painter.started:
        return painter
    if renderer == "egl":
        raise InputError(
            "EGL does not start here: it needs Linux, libEGL and a driver. Use --renderer tracer"
        )
    logging.getLogger(__name__).warning("EGL could not draw this scene, so the tracer does")
    return None
