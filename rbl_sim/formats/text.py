"""Read a file within a size limit, and detect its encoding."""

import codecs
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rbl_sim.errors import InputError

_MAX_BYTES = 128 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_windows(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("rbl_sim.windows", _as_windows)


def read_bytes(path: Path, max_bytes: int = _MAX_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            is_too_large = path.stat().st_size > max_bytes  # a pipe reports no size
            raw = b"" if is_too_large else file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{str(path)!r} cannot be the name of a file") from None
    if is_too_large or len(raw) > max_bytes:
        raise InputError(f"{path}: the file is larger than the limit of {max_bytes >> 20} MB")
    return raw


def read_text(
    path: Path, max_bytes: int = _MAX_BYTES, warn: Callable[[str], None] | None = None
) -> str:
    """Decode by the byte-order mark, else as UTF-8. Other bytes are guessed, with a warning."""
    raw = read_bytes(path, max_bytes)
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        text = raw.decode(encoding, errors="rbl_sim.windows")
        line = raw.count(b"\n", 0, error.start) + 1
        (warn or logging.getLogger(__name__).warning)(
            f"{path}:{line}: not UTF-8, so read as Windows-1252; if that is wrong, save it as UTF-8"
        )
    return text.rstrip("\x1a")
