"""``run --gui``, on a display of the test's own."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import ImageGrab

import rbl_sim
from rbl_sim.render.draw.style import identity_colors
from rbl_sim.simulation.gui.window import Window
from tests.runs.worlds import robot

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs X")

BLURRED = {"model": "oracle", "noise": 0.05}  # so that tracks stand clear of the bodies
# They creep along, one to the upper left and the other to the lower right.
FLEET = [robot("point", [-s, s], [-s, 2.2 * s], max_speed=0.05, sensors=[BLURRED]) for s in (1, -1)]


@pytest.fixture
def display(monkeypatch):
    if not shutil.which("Xvfb"):
        pytest.skip("needs Xvfb")
    read, write = os.pipe()
    options = ["-displayfd", str(write), "-screen", "0", "1280x720x24", "-nolisten", "tcp"]
    with subprocess.Popen(
        ["Xvfb", *options], pass_fds=[write], stderr=subprocess.DEVNULL
    ) as server:
        os.close(write)
        with os.fdopen(read) as answer:
            monkeypatch.setenv("DISPLAY", f":{int(answer.readline())}")
        yield server
        server.terminate()


def painted(picture, color):
    """The column and row of each pixel of about this colour."""
    return np.argwhere(np.abs(picture - color).max(axis=2) < 40)[:, ::-1]


def test_the_window_shows_cells_and_tracks_and_changes_nothing(display, world, tmp_path):
    scenario = rbl_sim.load_scenario(world(engine="bullet", duration=4, fleet=FLEET))
    seen = []

    def look(now, _arrived):
        """Holds the run back until the window has drawn the cells."""
        if not seen:
            time.sleep(0.3)
            screen = ImageGrab.grab(xdisplay=os.environ["DISPLAY"])
            screen.save(tmp_path / "window.png", compress_level=1)
            pixels = [painted(np.array(screen), color) for color in identity_colors(2)]
            if min(map(len, pixels)) > 500:
                seen.extend([now, time.monotonic(), *pixels])

    shown = rbl_sim.run(scenario, look, gui=True)
    now, wall, first, second = seen
    assert time.monotonic() - wall > 4 - now - 0.3  # no faster than real time
    assert (first.min(axis=0) < second.min(axis=0)).all()
    assert (first.max(axis=0) < second.max(axis=0)).all()
    assert (
        (first > np.array([640, 360]) + 50).all(axis=1).any()
    )  # the first one's track of the second

    plain = rbl_sim.run(scenario)
    assert np.array_equal(shown.states, plain.states)
    assert np.array_equal(shown.beliefs.poses, plain.beliefs.poses)
    assert shown.summary | {"wall_time": 0} == plain.summary | {"wall_time": 0}


def test_losing_the_window_stops_the_run_with_no_verdict(display, cli, world, monkeypatch):
    """Closing it cuts its link to the X server, and so does ending the server."""
    on_step = Window.on_step

    def closing(self, step, acted):
        if step == 5:
            display.terminate()
        on_step(self, step, acted)

    monkeypatch.setattr(Window, "on_step", closing)
    path = world(engine="kinematic", duration=60, settle_time=60, fleet=FLEET)
    status, out, err = cli("run", path, "--gui", "--no-beliefs")
    assert (status, out) == (130, "") and "the window was closed" in err
    assert not list(Path("runs").iterdir())


def test_no_display_is_bad_input(cli, world, monkeypatch):
    path = world(engine="kinematic", fleet=FLEET)
    monkeypatch.delenv("DISPLAY", raising=False)
    status, _, err = cli("run", path, "--gui")
    assert status == 2 and "DISPLAY is not set" in err and not Path("runs").exists()
    monkeypatch.setenv("DISPLAY", "nonsense")
    status, _, err = cli("run", path, "--gui")
    assert status == 2 and "cannot open a window on the display 'nonsense'" in err
