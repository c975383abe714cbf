"""imageio hides FFmpeg's exit status, so each way in which FFmpeg can fail is checked here."""

import os
import tempfile
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import psutil
import pytest

from rbl_sim import InputError
from rbl_sim.render.encoder import encode

FRAME = np.full((120, 160, 3), 90, np.uint8)


def write(frames, path):
    encode(frames, path, (160, 120), 10, lambda: [FRAME])


@pytest.mark.parametrize("name", ["a.mp4", "a.gif"])
def test_an_encoder_killed_after_the_last_frame_leaves_no_file(tmp_path, name):
    def frames():
        yield from [FRAME] * 3
        for child in psutil.Process().children():
            if any(str(tmp_path) in word for word in child.cmdline()):
                child.kill()

    with pytest.raises(InputError, match="FFmpeg stopped early"):
        write(frames(), tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no device that is always full")
def test_a_full_disk_is_reported_whatever_the_temporary_folder_is_called(tmp_path, monkeypatch):
    (folder := tmp_path / "it's: 100%").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setattr(
        "rbl_sim.render.encoder.replacing", lambda _: nullcontext(Path("/dev/full"))
    )
    with pytest.raises(InputError, match="No space left"):
        write([FRAME] * 3, tmp_path / "a.mp4")
    assert "FFREPORT" not in os.environ
