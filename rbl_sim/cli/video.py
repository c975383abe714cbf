"""``video``: a film or a still of one run, or of two side by side."""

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
    "scene (the default), map, sensor or clearance; several, as in scene,map, are tiled. "
    "scene:top has its own camera, and sensor:1 is the second sensor."
)
_SHOW = f"More overlays: {', '.join(BELIEFS)}; or 'beliefs' for all of these."
_HIDE = f"Fewer overlays: {', '.join(DEFAULT_OVERLAYS)}; or 'all'."
_OUT = "An .mp4 or .gif, or a .png or .jpg for a still. Default: RUN/video.mp4 or RUN/still.png."
_ROBOT = "Whom to follow, and whose sensors and beliefs to show. Default: the first."
_SLOW = "Run N times slower about each collision, or else about the closest approach."


def video(
    run: RunFolder,
    other: Annotated[
        Path | None, typer.Argument(metavar="[OTHER]", help="A second one, to show beside it.")
    ] = None,
    out: Annotated[Path | None, _option("FILE", _OUT)] = None,
    view: Annotated[list[str] | None, _option("NAMES", _VIEW)] = None,
    camera: Annotated[str, _option("NAME", f"{', '.join(CAMERAS)}.")] = "fixed",
    heading: Annotated[float | None, _option("DEG", "Where the camera looks, from x.")] = None,
    elevation: Annotated[float | None, _option("DEG", "How far it looks down: 15 to 90.")] = None,
    robot: Annotated[str | None, _option("NAME", _ROBOT)] = None,
    show: Annotated[list[str] | None, _option("NAMES", _SHOW)] = None,
    hide: Annotated[list[str] | None, _option("NAMES", _HIDE)] = None,
    title: Annotated[list[str] | None, _option("TEXT", "A heading; once for each run.")] = None,
    size: Annotated[str, _option("WxH", "In pixels.")] = "1280x720",
    fps: Annotated[float | None, _option("N", "Frames per second. Default: 30.")] = None,
    speed: Annotated[float | None, _option("N", "Times real time. Default: 1.")] = None,
    start: Annotated[float | None, _option("S", "The simulated time to start at.")] = None,
    end: Annotated[float | None, _option("S", "The simulated time to end at.")] = None,
    at: Annotated[float | None, _option("S", "The time of a still. Default: the end.")] = None,
    slow_motion: Annotated[float | None, _option("N", _SLOW)] = None,
    bitrate: Annotated[float | None, _option("N", "The most Mbit/s of an .mp4.")] = None,
    renderer: Annotated[str, _option("NAME", f"For scene: {', '.join(RENDERERS)}.")] = "auto",
) -> None:
    """Render a recorded run, or two side by side."""
    from rbl_sim.render.encoder import STILLS
    from rbl_sim.runs.folder import STILL, VIDEO, check_writable

    sides = re.fullmatch(r"(\d{1,9})\s*[x×]\s*(\d{1,9})", size.strip().lower())
    if not sides:
        raise InputError(f"--size takes WIDTHxHEIGHT, such as 1280x720; not '{size}'")
    folders = [folder_of(one) for one in (run, other) if one]
    look = Look(
        views=_names(view) or ("scene",),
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
    film = {"fps": fps, "speed": speed, "start": start, "end": end, "slow_motion": slow_motion}
    film["bitrate"] = bitrate
    film = {name: value for name, value in film.items() if value is not None}
    still = out.suffix.lower() in STILLS
    if still and film:
        option = next(iter(film)).replace("_", "-")
        raise InputError(f"--{option} is for an .mp4 or a .gif; a still takes --at")
    runs = [rbl_sim.load_run(one) for one in (run, other) if one]
    if not out.exists():
        check_writable(out.parent)
    shape = int(sides[1]), int(sides[2])
    if still or at is not None:
        from rbl_sim.render.video import write_still

        with _tidy_exit(), progress("Rendering"):
            write_still(runs, out, look=look, size=shape, at=at)
    else:
        render(runs, out, look=look, size=shape, **film)
    print(out)


def render(runs: Run | Sequence[Run], path: Path, **options: Any) -> None:
    from rbl_sim.render.video import write_video

    with _tidy_exit(), progress("Rendering") as show:
        write_video(
            runs, path, progress=lambda n, of: show(n / of, f"frame {n} of {of}"), **options
        )


def _names(options: list[str] | None) -> tuple[str, ...]:
    return tuple(name.strip().lower() for option in options or () for name in option.split(","))


def _titles(folders: list[Path]) -> list[str]:
    names = [folder.resolve().name for folder in folders]
    return names if len(set(names)) == len(names) else [str(folder) for folder in folders]


@contextmanager
def _tidy_exit() -> Iterator[None]:
    """Let SIGTERM unwind as Ctrl-C does, so that the unfinished scratch file goes."""

    def leave(number: int, _: object) -> None:
        raise SystemExit(128 + number)

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, leave)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
