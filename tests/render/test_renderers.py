"""The choice between EGL and the tracer, and the command where there is no display or GL."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from PIL import Image

from rbl_sim.config.schema.obstacles import Box
from rbl_sim.errors import InputError
from rbl_sim.render.scene import egl
from tests.render.projection import picture_of
from tests.render.runs import crossing

WALL = Box(center=(1.4, -0.6), size=(1.5, 0.1, 1))
RUN = crossing(["jackal", "x500", "dingo"], radius=1.5, obstacles=[WALL])
SIZE = (700, 400)  # more than one window of the plugin


def draw(renderer):
    with picture_of(RUN, size=SIZE, renderer=renderer, hide=["all"]) as picture:
        return picture.draw(0.1).astype(int)


def test_egl_on_a_graphics_card_is_chosen_and_draws_what_the_tracer_does(monkeypatch):
    if egl.egl_device() is None:
        pytest.skip("EGL does not start here")
    monkeypatch.setattr(egl, "egl_device", lambda: "a graphics card")
    ours, theirs = draw("tracer"), draw("auto")
    yellow = [image[..., 0] - image[..., 2] > 60 for image in (ours, theirs)]
    assert (ours != theirs).any()
    assert (yellow[0] & yellow[1]).sum() > 0.85 * (yellow[0] | yellow[1]).sum() > 500
    assert (np.abs(ours - theirs).max(axis=2) > 80).mean() < 0.001


def test_software_gl_is_not_chosen(monkeypatch):
    monkeypatch.setattr(egl, "egl_device", lambda: "llvmpipe (LLVM 15.0.6, 256 bits)")
    monkeypatch.setattr(egl, "EglPainter", None)
    assert (draw("auto") == draw("tracer")).all()


@pytest.mark.parametrize("fault", ["import os; os._exit(1)", "import time; time.sleep(60)"])
def test_a_driver_that_dies_or_hangs_leaves_the_tracer(monkeypatch, fault):
    monkeypatch.setattr(egl, "_WORKER", (sys.executable, "-c", fault))
    monkeypatch.setattr(egl, "EGL_TIMEOUT", 0.2)
    assert egl.egl_device.__wrapped__() is None
    monkeypatch.setattr(egl, "egl_device", lambda: "a graphics card")
    assert (draw("auto") == draw("tracer")).all()
    with pytest.raises(InputError, match="--renderer tracer"):
        draw("egl")


def command(*arguments):
    return [sys.executable, "-m", "rbl_sim", "video", *map(str, arguments)]


def test_the_command_needs_no_display_and_no_gl(tmp_path):
    """Empty files shadow the GL libraries, so that loading any of them fails."""
    for name in ("libEGL.so.1", "libEGL.so", "libGL.so.1", "libGL.so", "libOpenGL.so.0"):
        (tmp_path / name).touch()
    bare = {key: value for key, value in os.environ.items() if "DISPLAY" not in key}
    options = "--at", 0.1, "--size", "700x400", "--hide", "all"
    expected = draw("tracer")
    environment = bare | {"LD_LIBRARY_PATH": str(tmp_path)}
    subprocess.run(command(RUN.save(tmp_path / "run"), *options), env=environment, check=True)
    assert (np.array(Image.open(tmp_path / "run" / "still.png")) == expected).all()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_terminated_command_leaves_the_earlier_file_and_no_other(tmp_path):
    out = tmp_path / "out" / "film.mp4"
    out.parent.mkdir()
    out.write_text("earlier")
    options = "--out", out, "--view", "map", "--size", "320x180", "--speed", 0.001
    with subprocess.Popen(command(RUN.save(tmp_path / "run"), *options)) as process:
        while process.poll() is None and max(p.stat().st_size for p in out.parent.iterdir()) < 20:
            time.sleep(0.05)
        process.terminate()
    assert process.returncode == 128 + signal.SIGTERM
    assert [path.read_text() for path in out.parent.iterdir()] == ["earlier"]
