"""Read an untrusted ``.npz`` file, with no pickles and with bounded memory."""

import math
import struct
import tokenize
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from rbl_sim.errors import InputError

MAX_BYTES = 16 << 30  # of the arrays that are read at once, unpacked
READ_ERRORS = (
    *(OSError, EOFError, ValueError, TypeError, LookupError, SyntaxError, OverflowError),
    *(RuntimeError, struct.error, tokenize.TokenError, zipfile.BadZipFile, zlib.error),
)
_MAX_COMPRESSION_RATIO = 1100  # deflate cannot reach this ratio


def read_arrays(path: Path) -> dict[str, Any]:
    """Return the arrays by name. A damaged file raises one of ``READ_ERRORS``."""
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > MAX_BYTES:
            raise InputError(f"{path} unpacks to more than the limit of {MAX_BYTES >> 30} GB")
        require(size <= _MAX_COMPRESSION_RATIO * path.stat().st_size)
        names = [name.removesuffix(".npy") for name in archive.namelist()]
        return {name: read_array(archive, name) for name in names}


def read_array(archive: zipfile.ZipFile, name: str, max_bytes: int = MAX_BYTES) -> Any:
    """Check the header first, because NumPy would reserve all the memory that it claims."""
    member = archive.getinfo(f"{name}.npy")
    require(member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED))
    with archive.open(member) as stream:
        is_short = np.lib.format.read_magic(stream) == (1, 0)
        read = (
            np.lib.format.read_array_header_1_0 if is_short else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = read(stream)
        require(math.prod(shape) * max(dtype.itemsize, 1) <= member.file_size <= max_bytes)
        stream.seek(0)
        return np.lib.format.read_array(stream, allow_pickle=False)


def require(condition: Any) -> None:
    if not condition:
        raise ValueError("the arrays do not fit together")


def require_table(array: Any, kinds: str, *shape: int | None, finite: bool = True) -> None:
    """Check an array. ``kinds`` are NumPy's dtype kinds, and a length of None matches any."""
    require(array.dtype.kind in kinds and array.dtype.isnative and array.ndim == len(shape))
    require(
        all(wanted in (None, length) for wanted, length in zip(shape, array.shape, strict=True))
    )
    if array.dtype.kind == "f":
        require(array.itemsize in (4, 8))
        ends = array.min(initial=0), array.max(initial=0)  # NaN if any is
        require(not finite or max(map(abs, ends)) < 1e12)
