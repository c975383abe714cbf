"""Unpack a zipped or zstd-compressed bag into a temporary folder."""

import importlib
import io
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, Any

from rbl_sim.errors import InputError

BAG_SUFFIXES = (".bag", ".mcap", ".db3")
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_ZSTD_SUFFIXES = (".zstd", ".zst")
_OTHER_SUFFIXES = (".gz", ".tgz", ".tar", ".bz2", ".xz", ".lz4", ".7z", ".rar")
_BLOCK = 1 << 20  # bytes copied at a time
_DISK_RESERVE = 1 << 28  # bytes that unpacking leaves free
_MAX_MESSAGE = 1 << 26  # bytes; a scan of 20,000 rays has 160 kB


def is_compressed(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() in (".zip", *_ZSTD_SUFFIXES, *_OTHER_SUFFIXES)


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """The bag itself, or its unpacked copy, which is deleted afterwards."""
    if not is_compressed(path):
        yield path
        return
    with TemporaryDirectory(prefix="rbl-sim-") as folder:
        try:
            bag = _unzip(path, Path(folder)) if path.suffix.lower() == ".zip" else path
            if is_compressed(bag):
                bag = _decompress(bag, Path(folder))
        except InputError:
            raise
        except Exception as error:  # zipfile, zlib and zstd each have their own
            raise InputError(
                f"{path}: cannot unpack the file: {error}. Unpack it, and name the log in it"
            ) from None
        yield bag


def decompress_message(raw: bytes) -> bytes:
    """A message of a bag that was recorded with ``--compression-mode message``."""
    with _zstd().open(io.BytesIO(raw), "rb") as stream:
        return bytes(stream.read(_MAX_MESSAGE))


def _decompress(path: Path, folder: Path) -> Path:
    target = folder / path.stem
    if path.suffix.lower() not in _ZSTD_SUFFIXES or target.suffix.lower() not in BAG_SUFFIXES:
        raise InputError(f"{path}: the file is compressed; unpack it, and name the log in it")
    with _zstd().open(path, "rb") as stream:
        _copy(stream, target)
    return target


def _unzip(path: Path, folder: Path) -> Path:
    """Members are written under their bare names, so that none can leave the folder."""
    with zipfile.ZipFile(path) as archive:
        members = {
            name: member
            for member in archive.infolist()
            if not member.is_dir()
            and not (name := PurePosixPath(member.filename.replace("\\", "/"))).name.startswith(".")
        }
        storage = [name for name in members if _is_storage(name)]
        folders = {name.parent for name in storage if name.with_name("metadata.yaml") in members}
        bags = sorted(folders | {name for name in storage if name.parent not in folders})
        if len(bags) != 1:
            found = f"{len(bags)} bags ({', '.join(map(str, bags[:6]))})" if bags else "no bag"
            raise InputError(f"{path}: the file holds {found}; unpack it, and name a log in it")
        wanted = [*storage, *(name / "metadata.yaml" for name in folders)]
        for name in wanted:
            with archive.open(members[name]) as stream:
                _copy(stream, folder / name.name)
    return folder if folders else folder / bags[0].name


def _is_storage(name: PurePosixPath) -> bool:
    open_loop = name.with_suffix("") if name.suffix.lower() in _ZSTD_SUFFIXES else name
    return open_loop.suffix.lower() in BAG_SUFFIXES


def _copy(stream: IO[bytes], target: Path) -> None:
    room = shutil.disk_usage(target.parent).free - _DISK_RESERVE
    with target.open("wb") as file:
        while block := stream.read(_BLOCK):
            if (room := room - len(block)) < 0:
                raise OSError(f"the temporary folder {target.parent.parent} has too little room")
            file.write(block)


def _zstd() -> Any:
    """rosbags brings one of these modules, depending on its version and on Python's."""
    for name in ("compression.zstd", "backports.zstd"):
        with suppress(ImportError):
            return importlib.import_module(name)
    return importlib.import_module("zstandard")
