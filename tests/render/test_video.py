"""The files, read back by OpenCV and Pillow."""

import tracemalloc
from functools import partial

import cv2
import numpy as np
import pytest
from PIL import Image, ImageSequence

from rbl_sim.errors import InputError
from rbl_sim.render import encoder
from rbl_sim.render.video import write_still
from rbl_sim.render.video import write_video as write
from tests.render.projection import look_of, picture_of
from tests.render.runs import crossing, recording

RUN = crossing(["jackal", "f450"], radius=1.5)
SIZE = (330, 186)  # no multiples of 16
write_video = partial(write, look=look_of())


def read(path):
    capture, frames = cv2.VideoCapture(str(path)), []
    while (frame := capture.read()[1]) is not None:
        frames.append(frame[..., ::-1])
    return np.array(frames), capture.get(cv2.CAP_PROP_FPS)


def first_frame():
    return picture_of(RUN, size=SIZE).draw(0.0).astype(int)


@pytest.mark.parametrize(("fps", "speed", "length"), [(30, 1, 61), (12.5, 2, 14), (10, 0.5, 41)])
def test_size_rate_and_length(tmp_path, fps, speed, length):
    calls, path = [], tmp_path / "new folder: é" / "run.MP4"
    write_video(RUN, path, size=SIZE, fps=fps, speed=speed, progress=lambda *a: calls.append(a))
    frames, rate = read(path)
    assert frames.shape == (length, 186, 330, 3)
    assert rate == pytest.approx(fps)
    assert calls == [(done + 1, length) for done in range(length)]


def test_the_mp4_suits_browsers_repeats_and_shows_the_picture(tmp_path, capfd):
    for name in ("a.mp4", "b.mp4"):
        write_video(RUN, tmp_path / name, size=SIZE, fps=10)
    data = (tmp_path / "a.mp4").read_bytes()
    assert data == (tmp_path / "b.mp4").read_bytes()
    assert data.index(b"moov") < data.index(b"mdat")
    assert data[data.index(b"avcC") + 5] == 100  # the High profile, which is 8-bit 4:2:0
    assert np.abs(read(tmp_path / "a.mp4")[0][0] - first_frame()).mean() < 4
    assert capfd.readouterr() == ("", "")


def test_the_gif_keeps_time_and_colours(tmp_path):
    write_video(RUN, tmp_path / "run.gif", size=SIZE, fps=10)
    with Image.open(tmp_path / "run.gif") as gif:
        errors = np.abs(np.array(gif.convert("RGB")) - first_frame())
        assert sum(frame.info["duration"] for frame in ImageSequence.Iterator(gif)) == 2100
    assert errors.mean() < 2 and np.quantile(errors, 0.999) < 25


@pytest.mark.parametrize("name", ["run.mp4", "run.gif"])
def test_a_single_instant_is_a_single_frame(tmp_path, name):
    write_video(recording(["point"], [[(0, 0, 0)]], [0]), tmp_path / name, size=SIZE)
    assert len(read(tmp_path / name)[0]) == 1


@pytest.mark.parametrize("name", ["run.mp4", "run.gif"])
@pytest.mark.parametrize("earlier", [[], [b"an earlier video"]])
def test_an_interrupted_render_changes_nothing(tmp_path, name, earlier):
    def interrupt(done, total):
        if done == 20:
            raise KeyboardInterrupt

    for content in earlier:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(KeyboardInterrupt):
        write_video(RUN, tmp_path / name, size=SIZE, progress=interrupt)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == earlier


def test_a_failed_encoder_is_reported_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(encoder, "_H264", "-c:v absent")
    with pytest.raises(InputError, match=r"cannot write .*absent"):
        write_video(RUN, tmp_path / "run.mp4", size=SIZE)
    assert not list(tmp_path.iterdir())


def test_a_still_is_the_picture_at_its_time(tmp_path):
    write_still(RUN, tmp_path / "a.png", look=look_of(), size=(331, 187), at=0.71)
    expected = picture_of(RUN, size=(331, 187)).draw(0.71)
    assert (np.array(Image.open(tmp_path / "a.png")) == expected).all()


def test_a_time_range_starts_and_ends_where_asked(tmp_path):
    write_video(RUN, tmp_path / "a.mp4", size=SIZE, fps=10, start=0.5, end=1.2)
    frames, picture = read(tmp_path / "a.mp4")[0].astype(int), picture_of(RUN, size=SIZE)
    errors = [np.abs(frames - picture.draw(time)).mean(axis=(1, 2, 3)) for time in (0.5, 0.9, 1.2)]
    assert len(frames) == 8 and np.argmin(errors, axis=1).tolist() == [0, 4, 7]


def test_slow_motion_adds_frames_about_a_collision(tmp_path):
    event = {"time": 1.0, "end": 1.1, "parties": ["point-0", "point-1"]}
    run = crossing(["point"] * 2, collisions=[event])
    write_video(run, tmp_path / "a.mp4", size=SIZE, fps=5, slow_motion=4)
    assert len(read(tmp_path / "a.mp4")[0]) == 5 * (1 + 4) + 1


def test_the_bitrate_caps_the_size(tmp_path):
    for name, bitrate in (("free.mp4", None), ("capped.mp4", 0.05)):
        write_video(RUN, tmp_path / name, size=SIZE, bitrate=bitrate)
    free, capped = ((tmp_path / name).stat().st_size for name in ("free.mp4", "capped.mp4"))
    assert capped < 0.05e6 / 8 * (2 + 2) + 3000 < free  # two seconds, the buffer and the header


def test_frames_are_not_kept(tmp_path):
    held = []

    def measure(done, total):
        held.append(tracemalloc.get_traced_memory()[0])

    tracemalloc.start()
    try:
        write_video(RUN, tmp_path / "run.mp4", size=SIZE, progress=measure)
    finally:
        tracemalloc.stop()
    assert held[-1] - held[10] < 3 * SIZE[0] * SIZE[1]


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("run.avi", {}, r"\.mp4 or \.gif"),
        ("run.mp4", {"size": (641, 360)}, "even; try 642x360"),
        ("run.mp4", {"size": (0, 360)}, "between 160x120"),
        ("run.mp4", {"fps": 0}, "fps 0"),
        ("run.mp4", {"fps": float("nan")}, "fps nan"),
        ("run.gif", {"fps": 60}, "and 50"),
        ("run.mp4", {"speed": -1}, "above 0"),
        ("run.mp4", {"speed": 1e-320}, "frames"),
        ("run.mp4", {"start": 3}, "from 0 to 2 s"),
        ("run.mp4", {"start": float("nan")}, "start nan"),
        ("run.mp4", {"start": 1, "end": 0.5}, "after the start"),
        ("run.mp4", {"slow_motion": 0.25}, "how many times slower"),
        ("run.mp4", {"bitrate": 0}, "Mbit/s"),
        ("run.gif", {"bitrate": 1}, "only an .mp4"),
        ("run.png", {}, "write_still"),
        ("run.mp4", {"size": (160, 120), "look": look_of("scene", "map")}, "too small"),
        ("run.mp4", {"look": look_of(robot="jakal-0")}, "Did you mean 'jackal-0'"),
        ("run.mp4", {"look": look_of(titles=("a", "b"))}, "a title for each run"),
        ("run.mp4", {"look": look_of(show=["cells"])}, "without --no-beliefs"),
        ("run.mp4", {"look": look_of("sensor")}, "--record-sensors jackal-0"),
    ],
)
def test_bad_options_are_refused(tmp_path, name, options, words):
    with pytest.raises(InputError, match=words):
        write_video(RUN, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
