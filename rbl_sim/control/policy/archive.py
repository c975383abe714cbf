"""Named arrays of numbers and JSON metadata, in one .npz file that holds no pickle."""

import io
import json
import math
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.lib import format as npy

from rbl_sim.errors import InputError

FORMAT_VERSION = 1
MAX_BYTES = 64 << 20  # of the file, and of all that it unpacks to
MAX_ARRAYS = 256
_MAX_METADATA = 1 << 20  # bytes
_METADATA = "about.json"
FIX = "use a file that 'rbl-sim train' wrote"


def pack(about: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> bytes:
    """Return the file's bytes. Equal contents give equal bytes."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        metadata = {"format_version": FORMAT_VERSION, **about}
        archive.writestr(
            zipfile.ZipInfo(_METADATA), json.dumps(metadata, indent=2, allow_nan=False)
        )
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as file:
                npy.write_array(file, np.ascontiguousarray(array), allow_pickle=False)
    return packed.getvalue()


def unpack(name: str, content: bytes) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return the metadata and the arrays, all finite. An ``InputError`` starts with ``name``."""
    try:
        about, arrays = _read(name, content)
    except InputError:
        raise
    except Exception:  # zipfile, its codecs and NumPy's header parser raise many kinds
        raise InputError(f"{name}: is damaged, or of another format; {FIX}") from None
    if (version := about.get("format_version")) != FORMAT_VERSION:
        raise InputError(
            f"{name}: has format_version {version!r}, and this rbl-sim reads {FORMAT_VERSION}; "
            "upgrade rbl-sim, or train again"
        )
    for key, array in arrays.items():
        if not np.isfinite(array).all():
            raise InputError(f"{name}: '{key}' holds NaN or inf; train again")
    return about, arrays


def _read(name: str, content: bytes) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    too_large = InputError(
        f"{name}: is beyond the limits of {MAX_BYTES >> 20} MB, {MAX_ARRAYS} arrays and "
        f"{_MAX_METADATA >> 20} MB of metadata; {FIX}"
    )
    if len(content) > MAX_BYTES:
        raise too_large
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        entries = archive.infolist()
        if len(entries) > MAX_ARRAYS or sum(one.file_size for one in entries) > MAX_BYTES:
            raise too_large
        if archive.getinfo(_METADATA).file_size > _MAX_METADATA:
            raise too_large
        contents = {}
        for entry in entries:
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("other codecs unpack without a bound")
            with archive.open(entry) as file:
                contents[entry.filename] = file.read(entry.file_size + 1)
    about = dict(json.loads(contents.pop(_METADATA)))
    return about, {key.removesuffix(".npy"): _array(raw) for key, raw in contents.items()}


def _array(raw: bytes) -> np.ndarray:
    """The header must agree with the bytes that follow, before any memory is allocated."""
    file = io.BytesIO(raw)
    npy.read_magic(file)
    shape, fortran, dtype = npy.read_array_header_1_0(file)
    if dtype.kind not in "fiu" or math.prod(shape) * dtype.itemsize != len(raw) - file.tell():
        raise ValueError("not an array of numbers")
    flat = np.frombuffer(raw, dtype, offset=file.tell())
    return flat.reshape(shape, order="F" if fortran else "C").copy()
