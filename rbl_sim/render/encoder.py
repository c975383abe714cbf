"""Stream frames through FFmpeg into an MP4 or a GIF, or save one. A file appears only whole."""

import errno
import shutil
import subprocess
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import imageio_ffmpeg
import numpy as np
from PIL import Image

from rbl_sim.errors import InputError
from rbl_sim.messages import Pixels
from rbl_sim.runs.files import replacing

STILLS = (".png", ".jpg", ".jpeg")

_SMALLEST, _LARGEST = (160, 120), 4096  # px
_BITRATES = 0.05, 1000.0  # Mbit/s
_SLOWEST = 0.1  # frames/s
_FASTEST = {".mp4": 240.0, ".gif": 50.0}  # viewers slow down a GIF that is any faster

# OpenCV converts to YUV faster than FFmpeg, by BT.601. The file says so, or players would guess
# from its size. The number of threads is fixed because it changes the bits.
_H264 = (
    "-vf setparams=range=tv:colorspace=smpte170m:color_primaries=bt709:color_trc=iec61966-2-1 "
    "-c:v libx264 -crf 21 -threads 1 -movflags +faststart -f mp4"
)
_QUICK = "-preset veryfast -x264-params me=dia:subme=0:weightp=0:bframes=0"
_THRIFTY = "-preset faster -maxrate {:.0f} -bufsize {:.0f}"  # few bits are worth spending well
_GIF = "-lavfi paletteuse=dither=none:diff_mode=rectangle -loop 0 -f gif"
# FFmpeg remembers every colour that it has matched to a GIF's palette. Six bits a channel keep
# that memory small, however long the video.
_SIX_BITS = np.round(np.round(np.arange(256) * 63 / 255) * 255 / 63).astype(np.uint8)


def check_format(
    path: Path, size: tuple[int, int], fps: float, bitrate: float | None = None
) -> None:
    """Refuse what cannot be encoded as asked."""
    suffix, (width, height) = path.suffix.lower(), size
    if suffix not in (*_FASTEST, *STILLS):
        raise InputError(f"{path}: the name must end in .mp4 or .gif, or for a still .png or .jpg")
    if not (_SMALLEST[0] <= width <= _LARGEST and _SMALLEST[1] <= height <= _LARGEST):
        limits = f"{_SMALLEST[0]}x{_SMALLEST[1]} and {_LARGEST}x{_LARGEST}"
        raise InputError(f"size {width}x{height}: it must lie between {limits}")
    if bitrate is not None and suffix != ".mp4":
        raise InputError("only an .mp4 takes a bitrate; a GIF shrinks with its size and its fps")
    if bitrate is not None and not _BITRATES[0] <= bitrate <= _BITRATES[1]:
        limits = f"{_BITRATES[0]:g} and {_BITRATES[1]:g}"
        raise InputError(f"bitrate {bitrate:g}: it must lie between {limits} Mbit/s")
    if suffix in STILLS:
        return
    if width % 2 or height % 2:
        even = f"{width + -width % 2:.0f}x{height + -height % 2:.0f}"
        raise InputError(f"size {width}x{height}: width and height must be even; try {even}")
    if not _SLOWEST <= fps <= _FASTEST[suffix]:
        limits = f"{_SLOWEST:g} and {_FASTEST[suffix]:g}"
        raise InputError(f"fps {fps:g}: for a {suffix} file it must lie between {limits}")


def save_still(image: Pixels, path: Path) -> None:
    with replacing(path) as scratch:
        Image.fromarray(image).save(scratch, quality=92, subsampling=0)


def encode(
    frames: Iterable[Pixels],
    path: Path,
    size: tuple[int, int],
    fps: float,
    samples: Callable[[], Iterable[Pixels]],
    bitrate: float | None = None,
) -> None:
    """``samples`` gives a few typical frames, from which a GIF takes its 256 colours.

    FFmpeg could choose them itself, but only by holding every frame in memory.
    """
    with replacing(path) as scratch, TemporaryDirectory() as folder:
        command = [_ffmpeg(), "-y", "-loglevel", "error", "-f", "rawvideo"]
        command += ["-s", f"{size[0]}x{size[1]}", "-r", f"{fps}"]
        if path.suffix.lower() == ".gif":
            frames = (cv2.LUT(frame, _SIX_BITS) for frame in frames)
            _palette(cv2.LUT(frame, _SIX_BITS) for frame in samples()).save(
                palette := Path(folder, "palette.png")
            )
            command += ["-pix_fmt", "rgb24", "-i", "-", "-i", str(palette), *_GIF.split()]
        else:
            frames = (cv2.cvtColor(frame, cv2.COLOR_RGB2YUV_I420) for frame in frames)
            command += ["-pix_fmt", "yuv420p", "-i", "-", *_H264.split()]
            command += (
                _THRIFTY.format(1e6 * bitrate, 2e6 * bitrate) if bitrate else _QUICK
            ).split()
        log = Path(folder, "log")
        if not _feed([*command, f"file:{scratch}"], frames, log):
            reason = log.read_text(errors="replace").strip().partition("\n")[0]
            raise InputError(f"cannot write {path}: {reason or 'FFmpeg stopped early'}")


def _ffmpeg() -> str:
    """imageio-ffmpeg has no binary for some platforms, and does not check the user's own."""
    with suppress(RuntimeError):
        if shutil.which(program := imageio_ffmpeg.get_ffmpeg_exe()):
            return str(program)
    raise InputError("a video needs FFmpeg: install it, or set IMAGEIO_FFMPEG_EXE to its program")


def _feed(command: list[str], frames: Iterable[Pixels], log: Path) -> bool:
    """Returns whether FFmpeg took every frame and finished."""
    with log.open("wb") as errors:
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=errors, stderr=errors)
    assert process.stdin is not None
    try:
        for frame in frames:
            process.stdin.write(frame.data)
        process.stdin.close()
        return process.wait() == 0
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the latter is Windows' broken pipe
            raise
        return False
    finally:
        process.kill()
        process.wait()
        with suppress(OSError):
            process.stdin.close()


def _palette(samples: Iterable[Pixels]) -> Image.Image:
    """16 × 16 colours. Counts are flattened, or the floor would leave none for the robots."""
    pixels = np.concatenate([frame[::2, ::2].reshape(-1, 3) for frame in samples]).astype(np.uint32)
    codes, counts = np.unique(pixels @ np.array([1 << 16, 1 << 8, 1]), return_counts=True)
    codes = np.repeat(codes, np.sqrt(counts).astype(int))
    colors = (codes[None, :, None] >> np.array([16, 8, 0])).astype(np.uint8)
    chosen = Image.fromarray(colors).quantize(256, kmeans=1).getpalette() or []
    return Image.fromarray(np.resize(np.array(chosen, np.uint8), (16, 16, 3)))
