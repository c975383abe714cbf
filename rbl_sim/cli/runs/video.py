"""``video``: a video or a still image of one run, or of two side by side."""

from __future__ import annotations

import re
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import rbl_sim
from rbl_sim.cli.options import RunFolder, folder_of
from rbl_sim.cli.terminal import progress
from rbl_sim.errors import InputError
from rbl_sim.render.look import BELIEFS, CAMERAS, DEFAULT_OVERLAYS, RENDERERS, Look, choose_overlays

if TYPE_CHECKING:
    from rbl_sim.runs.run import Run


def _option(metavar: str, text: str, *name: str) -> Any:
    return typer.Option(*name, metavar=metavar, help=text)


_VIEW = (
    "The view: scene (the default), map, sensor or clearance. Several views, as in scene,map, are "
    "tiled. scene:top gives a view its own camera, and sensor:1 shows the second sensor."
)
_SHOW = f"Overlays to add: {', '.join(BELIEFS)}; or 'beliefs' for all of these."
_HIDE = f"Overlays to remove: {', '.join(DEFAULT_OVERLAYS)}; or 'all'."
_OUT = (
    "An .mp4 or .gif; a .png or .jpg for a still; or a .pdf or .svg for a vector still of the map. "
    "Default: RUN/video.mp4 or RUN/still.png."
)
_AT = "The time of a still: seconds, collision, collision:N or closest. Default: the end."
_ROBOT = "The robot to follow, whose sensors and beliefs are shown. Default: the first robot."
_SLOW = "Play N times slower around each collision, or otherwise around the closest approach."


def video(
    run: RunFolder,
    other: Annotated[
        Path | None, typer.Argument(metavar="[OTHER]", help="A second run, shown beside the first.")
    ] = None,
    out: Annotated[Path | None, _option("FILE", _OUT)] = None,
    view: Annotated[list[str] | None, _option("NAMES", _VIEW)] = None,
    camera: Annotated[str, _option("NAME", f"The camera: {', '.join(CAMERAS)}.")] = "fixed",
    heading: Annotated[
        float | None, _option("DEG", "The camera's viewing direction, from the x axis.")
    ] = None,
    elevation: Annotated[
        float | None, _option("DEG", "The camera's angle below the horizontal: 15 to 90.")
    ] = None,
    robot: Annotated[str | None, _option("NAME", _ROBOT)] = None,
    show: Annotated[list[str] | None, _option("NAMES", _SHOW)] = None,
    hide: Annotated[list[str] | None, _option("NAMES", _HIDE)] = None,
    title: Annotated[list[str] | None, _option("TEXT", "A title. Give one for each run.")] = None,
    size: Annotated[str, _option("WxH", "The width and height in pixels.")] = "1280x720",
    fps: Annotated[float | None, _option("N", "Frames per second. Default: 30.")] = None,
    speed: Annotated[
        float | None, _option("N", "The playback speed, as a multiple of real time. Default: 1.")
    ] = None,
    start: Annotated[float | None, _option("S", "The simulated time to start at.")] = None,
    end: Annotated[float | None, _option("S", "The simulated time to end at.")] = None,
    at: Annotated[str | None, _option("S", _AT)] = None,
    slow_motion: Annotated[float | None, _option("N", _SLOW)] = None,
    bitrate: Annotated[
        float | None, _option("N", "The maximum bitrate of an .mp4, in Mbit/s.")
    ] = None,
    renderer: Annotated[
        str, _option("NAME", f"The renderer of the scene view: {', '.join(RENDERERS)}.")
    ] = "auto",
) -> None:
    """Render a video or a still image of a recorded run, or of two runs side by side."""
    from rbl_sim.render.encoder import STILLS, VECTOR_STILLS
    from rbl_sim.runs.folder import STILL, VIDEO, check_writable

    sides = re.fullmatch(r"(\d{1,9})\s*[x×]\s*(\d{1,9})", size.strip().lower())
    if not sides:
        raise InputError(f"--size takes WIDTHxHEIGHT, such as 1280x720; not '{size}'")
    folders = [folder_of(one) for one in (run, other) if one]
    look = Look(
        views=_names(view) or ("map" if out and out.suffix.lower() in VECTOR_STILLS else "scene",),
        camera=camera.lower(),
        overlays=choose_overlays(_names(show), _names(hide)),
        robot=robot,
        heading=heading,
        elevation=elevation,
        titles=tuple(title or (_titles(folders) if other else ())),
        renderer=renderer.lower(),
    )
    if other and not out:
        raise InputError("two runs need --out FILE, since the video belongs to neither")
    out = out or folders[0] / (VIDEO if at is None else STILL)
    video_options = {
        "fps": fps,
        "speed": speed,
        "start": start,
        "end": end,
        "slow_motion": slow_motion,
    }
    video_options["bitrate"] = bitrate
    video_options = {name: value for name, value in video_options.items() if value is not None}
    still = out.suffix.lower() in STILLS
    if still and video_options:
        option = next(iter(video_options)).replace("_", "-")
        raise InputError(f"--{option} is for an .mp4 or a .gif; a still takes --at")
    runs = [rbl_sim.load_run(one) for one in (run, other) if one]
    if not out.exists():
        check_writable(out.parent)
    shape = int(sides[1]), int(sides[2])
    if still or at is not None:
        from rbl_sim.render.video import write_still

        with _clean_up_on_sigterm(), progress("Rendering"):
            write_still(runs, out, look=look, size=shape, at=at)
    else:
        render(runs, out, look=look, size=shape, **video_options)
    print(out)


def render(runs: Run | Sequence[Run], path: Path, **options: Any) -> None:
    from rbl_sim.render.video import write_video

    with _clean_up_on_sigterm(), progress("Rendering") as show:
        write_video(
            runs, path, progress=lambda n, of: show(n / of, f"frame {n} of {of}"), **options
        )


def _names(options: list[str] | None) -> tuple[str, ...]:
    return tuple(name.strip().lower() for option in options or () for name in option.split(","))


def _titles(folders: list[Path]) -> list[str]:
    names = [folder.resolve().name for folder in folders]
    return names if len(set(names)) == len(names) else [str(folder) for folder in folders]


@contextmanager
def _clean_up_on_sigterm() -> Iterator[None]:
    """Let SIGTERM unwind as Ctrl-C does, so that the unfinished file is deleted."""

    def exit_on_signal(number: int, _: object) -> None:
        raise SystemExit(128 + number)

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, exit_on_signal)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
